// Where and when each stored forecast applies, and as many loaded forecasts as fit, the least
// recently used going first. A forecast that is lent out stays, even past the limit.
#pragma once

#include "service/engine/engine.h"
#include "storage/forecasts.h"

typedef struct tw_forecast_cache tw_forecast_cache;
typedef struct tw_forecast_lease tw_forecast_lease;

// Null when memory runs out.
tw_forecast_cache *tw_forecast_cache_create(size_t limit_bytes);
void tw_forecast_cache_free(tw_forecast_cache *cache);

// Takes a forecast that has just been stored, to spare loading it.
void tw_forecast_cache_adopt(tw_forecast_cache *cache, int64_t revision, tw_forecast *forecast);

// The wind within `region`, no older than `version`. Both results live in `arena`. Return the lease
// whether this succeeds or not.
bool tw_forecast_cache_borrow(tw_forecast_cache *cache, tw_db *db, int64_t version,
                              const tw_job_region *region, tw_arena *arena,
                              tw_forecast_lease **lease, tw_wind *wind, tw_error *error);
// Null is allowed.
void tw_forecast_cache_return(tw_forecast_lease *lease);
