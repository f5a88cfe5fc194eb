// Removing the zones of something that its publisher has deleted, such as an operational intent.
#pragma once

#include "service/service.h"
#include "talweg/v1/airspace.pb-c.h"

// Removes the zones that were imported for the entity with this id, and says so in a warning. A
// UUID is looked for in every import. Any other id might mean something else in another file, so it
// is looked for in `source` alone.
bool tw_withdraw_zones(tw_service *service, const tw_caller *caller, const char *source,
                       const char *entity_id, tw_arena *arena, Talweg__V1__ZoneList **response,
                       tw_error *error);
