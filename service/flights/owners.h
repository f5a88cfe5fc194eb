// The limits that keep one owner's flights from taking the sky from the others.
#pragma once

#include "service/config.h"
#include "storage/db.h"
#include "talweg/v1/requests.pb-c.h"

// Call this once, before there are threads.
void tw_owners_set_imposed_limit(const tw_config *config);

// What is left of a flight's minima towards a flight of another owner.
tw_separation tw_imposed_minima(tw_separation asked);

// An error is added to the minima in full, since leaving it out would be unsafe. So a plan whose
// error is past the same limits is refused, as TW_ERROR_CONFLICT with the code `owner_limit`.
bool tw_owner_may_impose(const char *owner, const tw_plan *plan, tw_error *error);

// Warns in `job` if other owners would not be held to the request's minima. On a server without
// credentials, where the owner is empty, there are no others.
bool tw_owner_warn_of_minima(const char *owner, const Talweg__V1__JobRequest *request,
                             Talweg__V1__Job *job, tw_arena *arena, tw_error *error);

// TW_ERROR_CONFLICT, with the code `owner_limit`, if the owner's live flights are too many or hold
// too much airspace. Call it in the transaction that has stored new ones, just before their events.
bool tw_owner_check_holdings(tw_db *db, const tw_config *config, const char *owner,
                             tw_error *error);
