#include "service/airspace/forecast_cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

typedef struct cached_forecast {
    int64_t revision;
    tw_forecast *forecast;
    size_t borrowers;
    TAILQ_ENTRY(cached_forecast) link;
} cached_forecast;

struct tw_forecast_cache {
    size_t limit_bytes;
    // Held while a forecast loads, so that all who need it do not each load their own. It is taken
    // before `lock`, and never by a thread that finds what it needs.
    pthread_mutex_t loading;
    pthread_mutex_t lock; // guards all below
    int64_t version;
    tw_arena catalogue_arena;
    tw_stored_forecasts catalogue;
    TAILQ_HEAD(, cached_forecast) loaded; // least recently used first
    size_t bytes;
};

struct tw_forecast_lease {
    tw_forecast_cache *cache;
    cached_forecast **items;
    size_t count;
};

tw_forecast_cache *tw_forecast_cache_create(size_t limit_bytes) {
    tw_forecast_cache *cache = malloc(sizeof *cache);
    if (cache) {
        *cache = (tw_forecast_cache){.limit_bytes = limit_bytes,
                                     .loading = PTHREAD_MUTEX_INITIALIZER,
                                     .lock = PTHREAD_MUTEX_INITIALIZER,
                                     .version = -1};
        TAILQ_INIT(&cache->loaded);
    }
    return cache;
}

// The one used last stays in any case, or a forecast past the limit would load for every job.
static void evict(tw_forecast_cache *cache, bool all) {
    for (cached_forecast *each = TAILQ_FIRST(&cache->loaded), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (all || (next && !each->borrowers && cache->bytes > cache->limit_bytes)) {
            TAILQ_REMOVE(&cache->loaded, each, link);
            cache->bytes -= tw_forecast_bytes(each->forecast);
            free(each->forecast);
            free(each);
        }
    }
}

void tw_forecast_cache_free(tw_forecast_cache *cache) {
    if (cache) {
        evict(cache, true);
        tw_arena_free(&cache->catalogue_arena);
        free(cache);
    }
}

// Counts one more borrower of a forecast, or gives null if it is not loaded. `fresh`, which may be
// null, is taken as that forecast if need be, and otherwise freed.
static cached_forecast *lend(tw_forecast_cache *cache, int64_t revision, tw_forecast *fresh) {
    pthread_mutex_lock(&cache->lock);
    cached_forecast *found = TAILQ_FIRST(&cache->loaded);
    while (found && found->revision != revision) {
        found = TAILQ_NEXT(found, link);
    }
    if (found) {
        TAILQ_REMOVE(&cache->loaded, found, link);
    } else if (fresh && (found = malloc(sizeof *found))) {
        *found = (cached_forecast){.revision = revision, .forecast = fresh};
        cache->bytes += tw_forecast_bytes(fresh);
        fresh = NULL;
    }
    if (found) {
        found->borrowers++;
        TAILQ_INSERT_TAIL(&cache->loaded, found, link);
    }
    pthread_mutex_unlock(&cache->lock);
    free(fresh);
    return found;
}

void tw_forecast_cache_return(tw_forecast_lease *lease) {
    if (lease && lease->count > 0) {
        pthread_mutex_lock(&lease->cache->lock);
        while (lease->count > 0) {
            lease->items[--lease->count]->borrowers--;
        }
        evict(lease->cache, false);
        pthread_mutex_unlock(&lease->cache->lock);
    }
}

void tw_forecast_cache_adopt(tw_forecast_cache *cache, int64_t revision, tw_forecast *forecast) {
    cached_forecast *kept = lend(cache, revision, forecast);
    tw_forecast_cache_return(&(tw_forecast_lease){cache, &kept, kept != NULL});
}

static bool matters(const tw_stored_forecast *stored, const tw_job_region *region) {
    tw_range reach_s = tw_forecast_reach_s(stored->span_s);
    return reach_s.low <= region->until_s && reach_s.high >= region->from_s &&
           tw_bounds_overlap(tw_forecast_reach(stored->bounds), region->bounds);
}

// Lists the forecasts that matter in the region, and says whether there are any at all.
static bool choose(tw_forecast_cache *cache, tw_db *db, int64_t version,
                   const tw_job_region *region, tw_arena *arena, tw_stored_forecasts *chosen,
                   bool *any, tw_error *error) {
    bool ok = true;
    pthread_mutex_lock(&cache->lock);
    if (cache->version != version) {
        pthread_mutex_unlock(&cache->lock);
        tw_arena fresh_arena = {0};
        tw_stored_forecasts fresh = {0};
        ok = tw_forecasts_catalogue(db, &fresh_arena, &fresh, error);
        pthread_mutex_lock(&cache->lock);
        tw_arena_free(&cache->catalogue_arena);
        cache->catalogue_arena = fresh_arena;
        cache->catalogue = fresh;
        cache->version = ok ? version : -1;
    }
    *any = cache->catalogue.count > 0;
    for (size_t i = 0; ok && i < cache->catalogue.count; i++) {
        const tw_stored_forecast *stored = &cache->catalogue.items[i];
        ok = !matters(stored, region) || TW_PUSH(arena, chosen, *stored) || tw_no_memory(error);
    }
    pthread_mutex_unlock(&cache->lock);
    return ok;
}

// `*lent` is null if the forecast has been deleted since it was listed.
static bool fetch(tw_forecast_cache *cache, tw_db *db, const tw_stored_forecast *stored,
                  cached_forecast **lent, tw_error *error) {
    *lent = lend(cache, stored->revision, NULL);
    if (*lent) {
        return true;
    }
    pthread_mutex_lock(&cache->loading);
    tw_forecast *fresh = NULL;
    *lent = lend(cache, stored->revision, NULL);
    bool ok = *lent || tw_forecasts_load(db, stored, &fresh, error);
    if (fresh) {
        *lent = lend(cache, stored->revision, fresh);
        ok = *lent || tw_no_memory(error);
    }
    pthread_mutex_unlock(&cache->loading);
    return ok;
}

bool tw_forecast_cache_borrow(tw_forecast_cache *cache, tw_db *db, int64_t version,
                              const tw_job_region *region, tw_arena *arena,
                              tw_forecast_lease **result, tw_wind *wind, tw_error *error) {
    *result = NULL;
    tw_stored_forecasts chosen = {0};
    bool any;
    if (!choose(cache, db, version, region, arena, &chosen, &any, error)) {
        return false;
    }
    tw_forecast_lease *lease = TW_NEW(arena, tw_forecast_lease, 1);
    cached_forecast **items = TW_NEW(arena, cached_forecast *, chosen.count);
    const tw_forecast **forecasts = TW_NEW(arena, const tw_forecast *, chosen.count);
    if (!lease || !items || !forecasts) {
        return tw_no_memory(error);
    }
    *lease = (tw_forecast_lease){cache, items, 0};
    *result = lease;
    for (size_t i = 0; i < chosen.count; i++) {
        if (!fetch(cache, db, &chosen.items[i], &items[lease->count], error)) {
            return false;
        }
        if (items[lease->count]) {
            forecasts[lease->count] = items[lease->count]->forecast;
            lease->count++;
        }
    }
    if (!tw_wind_of(arena, forecasts, lease->count, wind)) {
        return tw_no_memory(error);
    }
    wind->from_forecasts = any;
    return true;
}
