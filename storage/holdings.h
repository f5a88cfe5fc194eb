// How much of the sky an owner's live flights hold.
#pragma once

#include "storage/db.h"

typedef struct {
    int64_t flights;
    // Each flight holds a disc, with its horizontal minimum and error as the radius, for the time
    // it has left. An error in time makes that a row of discs.
    double airspace_km2h;
} tw_holdings;

// Counts each radius as lying within `radius_m`. No other transaction can measure this owner's
// flights until this one ends, so two commits cannot both take the last of an allowance.
bool tw_holdings_lock_and_measure(tw_db *db, const char *owner, tw_range radius_m,
                                  tw_holdings *holdings, tw_error *error);
