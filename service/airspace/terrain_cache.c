#include "service/airspace/terrain_cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "service/log.h"
#include "service/metrics.h"

enum {
    LOADING_CONNECTIONS = 2
};

typedef struct entry {
    int64_t revision;
    tw_tile *tile; // null while it loads, and if that failed
    bool loading;
    size_t borrowers;
    TAILQ_ENTRY(entry) link;
} entry;

typedef struct {
    int64_t version;
    tw_arena arena;
    tw_stored_grid *grids;
    size_t count;
} catalogue;

struct tw_terrain_cache {
    tw_pool *pool;
    size_t limit_bytes;
    pthread_mutex_t lock; // guards all below, and the leases' entries
    pthread_cond_t loaded;
    catalogue catalogue;
    TAILQ_HEAD(, entry) entries; // least recently used first
    size_t bytes;
};

typedef struct {
    tw_stored_grid stored;
    entry *entry; // null until the tile is first touched
} leased_tile;

struct tw_terrain_lease {
    tw_terrain_cache *cache;
    leased_tile *items;
    size_t count, capacity;
};

tw_terrain_cache *tw_terrain_cache_create(const char *database_url, size_t limit_bytes) {
    tw_terrain_cache *cache = calloc(1, sizeof *cache);
    tw_pool *pool = tw_pool_create(database_url, LOADING_CONNECTIONS);
    if (!cache || !pool) {
        free(cache);
        tw_pool_free(pool);
        return NULL;
    }
    cache->pool = pool;
    cache->limit_bytes = limit_bytes;
    cache->catalogue.version = -1;
    pthread_mutex_init(&cache->lock, NULL);
    pthread_cond_init(&cache->loaded, NULL);
    TAILQ_INIT(&cache->entries);
    return cache;
}

static void evict(tw_terrain_cache *cache) {
    for (entry *each = TAILQ_FIRST(&cache->entries), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (each->borrowers || (each->tile && cache->bytes <= cache->limit_bytes)) {
            continue;
        }
        TAILQ_REMOVE(&cache->entries, each, link);
        if (each->tile) {
            cache->bytes -= each->tile->bytes;
            tw_tile_free(each->tile);
        }
        free(each);
    }
    tw_metric_set(TW_METRIC_TERRAIN_CACHE_BYTES, (int64_t)cache->bytes);
}

void tw_terrain_cache_free(tw_terrain_cache *cache) {
    if (!cache) {
        return;
    }
    cache->limit_bytes = 0;
    evict(cache);
    tw_arena_free(&cache->catalogue.arena);
    tw_pool_free(cache->pool);
    pthread_cond_destroy(&cache->loaded);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

// Finds or makes the entry, as the most recently used. Null when memory runs out.
static entry *use_entry(tw_terrain_cache *cache, int64_t revision) {
    entry *found = TAILQ_FIRST(&cache->entries);
    while (found && found->revision != revision) {
        found = TAILQ_NEXT(found, link);
    }
    if (found) {
        TAILQ_REMOVE(&cache->entries, found, link);
    } else {
        found = calloc(1, sizeof *found);
    }
    if (found) {
        found->revision = revision;
        TAILQ_INSERT_TAIL(&cache->entries, found, link);
    }
    return found;
}

static void fill_entry(tw_terrain_cache *cache, entry *empty, tw_tile *tile) {
    empty->tile = tile;
    cache->bytes += tile->bytes;
    evict(cache);
}

void tw_terrain_cache_adopt(tw_terrain_cache *cache, int64_t revision, tw_tile *tile) {
    pthread_mutex_lock(&cache->lock);
    entry *place = use_entry(cache, revision);
    if (place && !place->tile && !place->loading) {
        fill_entry(cache, place, tile);
    } else {
        tw_tile_free(tile);
    }
    pthread_mutex_unlock(&cache->lock);
}

static tw_tile *read_tile(tw_pool *pool, const tw_stored_grid *stored) {
    tw_error error;
    tw_tile *tile = NULL;
    tw_db *db = tw_db_acquire(pool, &error);
    if (db && tw_tiles_load(db, stored, &tile, &error)) {
        tw_metric_add(TW_METRIC_TILE_LOADS, 1);
    } else {
        tw_log(TW_LOG_WARN, "tile_load_failed", TW_LOG_CAUSE(&error));
        tile = NULL;
    }
    tw_db_release(db);
    return tile;
}

// One thread reads the tile, with the lock released, while any others wait for it.
static void complete_entry(tw_terrain_cache *cache, entry *wanted, const tw_stored_grid *stored) {
    while (wanted->loading) {
        pthread_cond_wait(&cache->loaded, &cache->lock);
    }
    if (wanted->tile) {
        return;
    }
    wanted->loading = true;
    pthread_mutex_unlock(&cache->lock);
    tw_tile *tile = read_tile(cache->pool, stored);
    pthread_mutex_lock(&cache->lock);
    wanted->loading = false;
    if (tile) {
        fill_entry(cache, wanted, tile);
    }
    pthread_cond_broadcast(&cache->loaded);
}

static const tw_tile *load_tile(void *context, size_t index) {
    tw_terrain_lease *lease = context;
    tw_terrain_cache *cache = lease->cache;
    leased_tile *leased = &lease->items[index];
    const tw_tile *tile = NULL;
    pthread_mutex_lock(&cache->lock);
    if (!leased->entry) {
        leased->entry = use_entry(cache, leased->stored.revision);
        if (leased->entry) {
            leased->entry->borrowers++;
        }
    }
    if (leased->entry) {
        complete_entry(cache, leased->entry, &leased->stored);
        tile = leased->entry->tile;
    }
    pthread_mutex_unlock(&cache->lock);
    return tile;
}

// Leaves the lock held, on success and on failure alike.
static bool lock_at_version(tw_terrain_cache *cache, tw_db *db, int64_t version, tw_error *error) {
    pthread_mutex_lock(&cache->lock);
    if (cache->catalogue.version == version) {
        return true;
    }
    pthread_mutex_unlock(&cache->lock);
    catalogue fresh = {.version = version};
    bool read = tw_tiles_list_grids(db, &fresh.arena, &fresh.grids, &fresh.count, error);
    pthread_mutex_lock(&cache->lock);
    if (!read) {
        tw_arena_free(&fresh.arena);
        return false;
    }
    tw_arena_free(&cache->catalogue.arena);
    cache->catalogue = fresh;
    return true;
}

static bool choose_tiles(const catalogue *all, tw_bounds bounds, tw_arena *arena,
                         tw_terrain_lease *lease, tw_error *error) {
    // A cell on a tile's rim borrows samples from neighbours, which may lie just outside the
    // bounds.
    const double rim_cells = 3;
    double cell_m = 0;
    for (size_t i = 0; i < all->count; i++) {
        const tw_grid *grid = &all->grids[i].grid;
        cell_m = tw_bounds_overlap(grid->bounds, bounds) ? tw_max(cell_m, grid->cell_m) : cell_m;
    }
    bounds = tw_bounds_grown(bounds, rim_cells * cell_m);
    for (size_t i = 0; i < all->count; i++) {
        if (tw_bounds_overlap(all->grids[i].grid.bounds, bounds) &&
            !TW_PUSH(arena, lease, (leased_tile){.stored = all->grids[i]})) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_terrain_cache_borrow(tw_terrain_cache *cache, tw_db *db, int64_t version, tw_bounds bounds,
                             tw_arena *arena, tw_terrain_lease **result, tw_terrain **terrain,
                             tw_error *error) {
    tw_terrain_lease *lease = TW_NEW(arena, tw_terrain_lease, 1);
    if (!lease) {
        return tw_no_memory(error);
    }
    lease->cache = cache;
    bool chosen = lock_at_version(cache, db, version, error) &&
                  choose_tiles(&cache->catalogue, bounds, arena, lease, error);
    pthread_mutex_unlock(&cache->lock);
    if (!chosen) {
        return false;
    }
    tw_grid *grids = TW_NEW(arena, tw_grid, lease->count);
    if (!grids) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < lease->count; i++) {
        grids[i] = lease->items[i].stored.grid;
    }
    *result = lease;
    *terrain = tw_terrain_lazy(arena, grids, lease->count, load_tile, lease);
    return *terrain || tw_no_memory(error);
}

void tw_terrain_cache_return(tw_terrain_lease *lease) {
    if (!lease) {
        return;
    }
    pthread_mutex_lock(&lease->cache->lock);
    for (size_t i = 0; i < lease->count; i++) {
        if (lease->items[i].entry) {
            lease->items[i].entry->borrowers--;
        }
    }
    evict(lease->cache);
    pthread_mutex_unlock(&lease->cache->lock);
}
