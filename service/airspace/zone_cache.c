#include "service/airspace/zone_cache.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "storage/zones.h"

// A set reaches this far beyond the region that it was read for, so that it serves the neighbours.
#define MARGIN_M 2000.0

enum {
    KEPT_SETS = 32
};

// The zones that were read together share their memory, which goes with the last reference.
typedef struct {
    tw_arena arena;
    size_t references;
} batch;

typedef struct {
    int64_t revision;
    size_t references;
    batch *batch;
    tw_prepared_zone prepared;
} entry;

struct tw_zone_set {
    tw_zone_cache *cache;
    int64_t version;
    tw_bounds bounds;
    size_t references;
    size_t count;
    entry *entries[]; // only while the set is being read can one be null
};

struct tw_zone_cache {
    pthread_mutex_t lock;         // guards all below and every count of references
    void *entries;                // a tsearch tree, by revision
    tw_zone_set *kept[KEPT_SETS]; // most recently used first
    size_t kept_count;
};

static int compare_entries(const void *first, const void *second) {
    const entry *a = first, *b = second;
    return (a->revision > b->revision) - (a->revision < b->revision);
}

static void release_batch(batch *memory) {
    if (--memory->references == 0) {
        tw_arena_free(&memory->arena);
        free(memory);
    }
}

static void release_set(tw_zone_set *set) {
    if (--set->references) {
        return;
    }
    for (size_t i = 0; i < set->count; i++) {
        entry *each = set->entries[i];
        if (each && --each->references == 0) {
            tdelete(each, &set->cache->entries, compare_entries);
            release_batch(each->batch);
        }
    }
    free(set);
}

tw_zone_cache *tw_zone_cache_create(void) {
    tw_zone_cache *cache = calloc(1, sizeof *cache);
    if (cache) {
        pthread_mutex_init(&cache->lock, NULL);
    }
    return cache;
}

void tw_zone_cache_free(tw_zone_cache *cache) {
    if (!cache) {
        return;
    }
    for (size_t i = 0; i < cache->kept_count; i++) {
        release_set(cache->kept[i]);
    }
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

void tw_zone_cache_return(tw_zone_set *set) {
    if (set) {
        tw_zone_cache *cache = set->cache;
        pthread_mutex_lock(&cache->lock);
        release_set(set);
        pthread_mutex_unlock(&cache->lock);
    }
}

static bool covers(tw_bounds outer, tw_bounds inner) {
    double turn = inner.west < outer.west ? 360 : 0;
    return outer.south <= inner.south && inner.north <= outer.north &&
           (inner.east + turn <= outer.east || outer.east - outer.west >= 360);
}

// Puts a set first, over the one at `index`.
static void put_first(tw_zone_cache *cache, size_t index, tw_zone_set *set) {
    memmove(cache->kept + 1, cache->kept, index * sizeof(tw_zone_set *));
    cache->kept[0] = set;
}

static tw_zone_set *find_kept(tw_zone_cache *cache, int64_t version, tw_bounds bounds) {
    tw_zone_set *found = NULL;
    pthread_mutex_lock(&cache->lock);
    for (size_t i = 0; i < cache->kept_count && !found; i++) {
        if (cache->kept[i]->version == version && covers(cache->kept[i]->bounds, bounds)) {
            found = cache->kept[i];
            found->references++;
            put_first(cache, i, found);
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return found;
}

// An outdated set is kept for the zones that it can pass on, until a newer one has taken them.
static void keep(tw_zone_cache *cache, tw_zone_set *set) {
    pthread_mutex_lock(&cache->lock);
    size_t count = 0;
    for (size_t i = 0; i < cache->kept_count; i++) {
        tw_zone_set *old = cache->kept[i];
        if (count == KEPT_SETS - 1 ||
            (old->version != set->version && tw_bounds_overlap(old->bounds, set->bounds))) {
            release_set(old);
        } else {
            cache->kept[count++] = old;
        }
    }
    set->references++;
    put_first(cache, count, set);
    cache->kept_count = count + 1;
    pthread_mutex_unlock(&cache->lock);
}

// Makes a set from the rows in `db`, with the zones that are already known, and lists the rest.
static tw_zone_set *gather_known(tw_zone_cache *cache, const tw_db *db, tw_array *missing) {
    size_t count = tw_db_row_count(db);
    tw_zone_set *set = calloc(1, sizeof *set + count * sizeof(entry *));
    if (!set) {
        return NULL;
    }
    *set = (tw_zone_set){.cache = cache, .references = 1, .count = count};
    pthread_mutex_lock(&cache->lock);
    for (size_t row = 0; row < count; row++) {
        entry key = {.revision = tw_db_int(db, row, TW_ZONE_REVISION_COLUMN)};
        entry **known = tfind(&key, &cache->entries, compare_entries);
        if (known) {
            set->entries[row] = *known;
            set->entries[row]->references++;
        } else {
            tw_array_add(missing, tw_param_int(key.revision));
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return set;
}

// Another thread may have added the same zone meanwhile; then that one is shared.
static entry *share(tw_zone_cache *cache, entry *fresh) {
    pthread_mutex_lock(&cache->lock);
    entry **node = tsearch(fresh, &cache->entries, compare_entries);
    entry *shared = node ? *node : NULL;
    if (shared && shared->references++ == 0) {
        shared->batch->references++;
    }
    pthread_mutex_unlock(&cache->lock);
    return shared;
}

static bool prepare_row(tw_zone_cache *cache, const tw_db *db, size_t row, batch *memory,
                        entry **result, tw_error *error) {
    tw_arena scratch = {0};
    const Talweg__V1__Zone *message =
        tw_db_message(db, row, TW_ZONE_MESSAGE_COLUMN, &talweg__v1__zone__descriptor, &scratch);
    entry *fresh = TW_NEW(&memory->arena, entry, 1);
    bool prepared = message && fresh
                        ? tw_zone_prepare(message, &memory->arena, &fresh->prepared, error)
                        : tw_no_memory(error);
    tw_arena_free(&scratch);
    if (!prepared) {
        return false;
    }
    fresh->revision = tw_db_int(db, row, TW_ZONE_REVISION_COLUMN);
    fresh->batch = memory;
    *result = share(cache, fresh);
    return *result || tw_no_memory(error);
}

// Fills the set's gaps from the rows in `db`, which are one for each zone or one for each gap.
// `*complete` is false if a zone has been deleted meanwhile.
static bool fill_gaps(tw_zone_set *set, const tw_db *db, bool *complete, tw_error *error) {
    batch *memory = calloc(1, sizeof *memory);
    if (!memory) {
        return tw_no_memory(error);
    }
    memory->references = 1;
    bool row_for_each = tw_db_row_count(db) == set->count;
    bool filled = true;
    for (size_t i = 0, gap = 0; i < set->count && filled && *complete; i++) {
        if (!set->entries[i]) {
            size_t row = row_for_each ? i : gap++;
            *complete = !tw_db_is_null(db, row, TW_ZONE_MESSAGE_COLUMN);
            filled =
                !*complete || prepare_row(set->cache, db, row, memory, &set->entries[i], error);
        }
    }
    pthread_mutex_lock(&set->cache->lock);
    release_batch(memory);
    pthread_mutex_unlock(&set->cache->lock);
    return filled;
}

// Reading `at_once` fetches even the zones that are known. Otherwise it takes two statements, and
// `*result` is null if a change came between them.
static bool read_set(tw_zone_cache *cache, tw_db *db, tw_bounds bounds, bool at_once,
                     tw_zone_set **result, tw_error *error) {
    if (!tw_zones_query_region(db, bounds, at_once, error)) {
        return false;
    }
    tw_arena scratch = {0};
    tw_array missing = {.arena = &scratch};
    tw_zone_set *set = gather_known(cache, db, &missing);
    bool complete = true;
    bool read = set && !missing.failed ? true : tw_no_memory(error);
    if (read && missing.count) {
        read = (at_once || tw_zones_query_revisions(db, &missing, error)) &&
               fill_gaps(set, db, &complete, error);
    }
    tw_arena_free(&scratch);
    if (read && complete) {
        *result = set;
    } else {
        tw_zone_cache_return(set);
    }
    return read;
}

tw_zone_set *tw_zone_cache_borrow(tw_zone_cache *cache, tw_db *db, int64_t version,
                                  tw_bounds bounds, tw_error *error) {
    tw_zone_set *set = find_kept(cache, version, bounds);
    if (set) {
        return set;
    }
    bounds = tw_bounds_grown(bounds, MARGIN_M);
    for (bool at_once = false; !set; at_once = true) {
        if (!read_set(cache, db, bounds, at_once, &set, error)) {
            return NULL;
        }
    }
    set->version = version;
    set->bounds = bounds;
    keep(cache, set);
    return set;
}

bool tw_zone_set_select(const tw_zone_set *set, tw_bounds bounds, tw_range span_s, tw_arena *arena,
                        tw_zone_array *zones, tw_error *error) {
    for (size_t i = 0; i < set->count; i++) {
        if (!tw_zone_select(&set->entries[i]->prepared, bounds, span_s, arena, zones, error)) {
            return false;
        }
    }
    return true;
}
