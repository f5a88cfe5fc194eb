// The limits that keep one owner's flights from taking the sky from the others.
#pragma once

#include "service/config.h"
#include "storage/db.h"

// Call this once, before there are threads.
void tw_owners_set_imposed_limit(const tw_config *config);

// What is left of a flight's minima towards a flight of another owner.
tw_separation tw_imposed_minima(tw_separation asked);

// TW_ERROR_CONFLICT, with the code `owner_limit`, if the owner's live flights are too many or hold
// too much airspace. Call it in the transaction that has stored new ones, just before their events.
bool tw_owner_check_holdings(tw_db *db, const tw_config *config, const char *owner,
                             tw_error *error);
