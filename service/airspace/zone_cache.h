// The prepared zones of the regions that were used last. Regions and versions share the zones that
// they have in common, so after a change only the changed zones are read and prepared again.
#pragma once

#include "service/engine/zones.h"
#include "storage/db.h"

typedef struct tw_zone_cache tw_zone_cache;
// Immutable and reference-counted.
typedef struct tw_zone_set tw_zone_set;

// Null when memory runs out.
tw_zone_cache *tw_zone_cache_create(void);
void tw_zone_cache_free(tw_zone_cache *cache);

// At least the zones that can matter within `bounds`, no older than `version`. Null on failure.
tw_zone_set *tw_zone_cache_borrow(tw_zone_cache *cache, tw_db *db, int64_t version,
                                  tw_bounds bounds, tw_error *error);
// Null is allowed.
void tw_zone_cache_return(tw_zone_set *set);

// tw_zone_select for each zone, in the order of their ids.
bool tw_zone_set_select(const tw_zone_set *set, tw_bounds bounds, tw_range span_s, tw_arena *arena,
                        tw_zone_array *zones, tw_error *error);
