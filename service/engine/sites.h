// From the Site message to the landing sites that the library plans for.
#pragma once

#include "planners/world/airspace.h"
#include "talweg/v1/site.pb-c.h"

enum {
    TW_MAX_SITES = 10000 // in one file or request
};

// Refuses a malformed site, naming the field. An empty id is allowed.
bool tw_site_validate(const Talweg__V1__Site *site, tw_error *error);
// The same for each, under "sites[i]". It also refuses an id that is given twice.
bool tw_sites_validate(Talweg__V1__Site *const *sites, size_t count, tw_error *error);

// Puts valid sites in front of the airspace's own, in a new list that borrows from the messages.
// One without an id is called "sites[i]".
bool tw_sites_add(Talweg__V1__Site *const *messages, size_t count, tw_arena *arena,
                  tw_airspace *airspace, tw_error *error);
