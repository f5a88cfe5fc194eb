#include "service/flights/report_cache.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "storage/flights_reports.h"
#include "storage/system/clock.h"
#include "storage/uuid.h"

enum {
    BUCKETS = 1 << 14,
    MAX_TELEMETRY_BYTES = 160,
    // One statement locks this many rows, for a few milliseconds.
    FLUSH_BATCH = 250,
};
static const size_t MAX_BYTES = 256 * TW_MIB;
static const double IDLE_S = 30;

// It lies at the start of one allocation, which also holds all that `row` and `flight` point to.
typedef struct entry {
    struct entry *next;
    TAILQ_ENTRY(entry) waiting; // while `dirty`
    tw_uuid id;
    tw_flight_row row; // without the texts and messages that judging does not need
    tw_flight flight;
    uint8_t telemetry[MAX_TELEMETRY_BYTES];
    size_t telemetry_size, size;
    double used_s;
    bool dirty, stale;
} entry;

struct tw_report_cache {
    pthread_mutex_t lock, flush_lock;
    TAILQ_HEAD(, entry) waiting;
    size_t bytes, waiting_count;
    double trimmed_s;
    struct {
        entry *first;
        uint64_t epoch; // rises whenever a flight of this bucket is forgotten
    } buckets[BUCKETS];
};

tw_report_cache *tw_report_cache_create(void) {
    tw_report_cache *cache = calloc(1, sizeof *cache);
    if (cache) {
        pthread_mutex_init(&cache->lock, NULL);
        pthread_mutex_init(&cache->flush_lock, NULL);
        TAILQ_INIT(&cache->waiting);
    }
    return cache;
}

// FNV-1a.
static size_t bucket_of(const char *id) {
    uint32_t hash = 2166136261U;
    for (; *id; id++) {
        hash = (hash ^ (uint8_t)*id) * 16777619U;
    }
    return hash % BUCKETS;
}

// The link that points to the flight's entry, or else the null one that ends its bucket.
static entry **find(tw_report_cache *cache, const char *id) {
    entry **link = &cache->buckets[bucket_of(id)].first;
    while (*link && strcmp((*link)->id.text, id) != 0) {
        link = &(*link)->next;
    }
    return link;
}

static void set_dirty(tw_report_cache *cache, entry *copy, bool dirty) {
    if (dirty && !copy->dirty) {
        TAILQ_INSERT_TAIL(&cache->waiting, copy, waiting);
        cache->waiting_count++;
    } else if (!dirty && copy->dirty) {
        TAILQ_REMOVE(&cache->waiting, copy, waiting);
        cache->waiting_count--;
    }
    copy->dirty = dirty;
}

static void drop(tw_report_cache *cache, entry **link) {
    entry *copy = *link;
    set_dirty(cache, copy, false);
    *link = copy->next;
    cache->bytes -= copy->size;
    free(copy);
}

void tw_report_cache_free(tw_report_cache *cache) {
    if (!cache) {
        return;
    }
    for (size_t i = 0; i < BUCKETS; i++) {
        while (cache->buckets[i].first) {
            drop(cache, &cache->buckets[i].first);
        }
    }
    pthread_mutex_destroy(&cache->lock);
    pthread_mutex_destroy(&cache->flush_lock);
    free(cache);
}

// Takes all of a supervision but its paths, which no routine report changes.
static void take_state(tw_supervision *to, const tw_supervision *from) {
    tw_plan former = to->former, likely = to->likely;
    *to = *from;
    to->former = former;
    to->likely = likely;
}

static bool take_report(tw_report_cache *cache, entry *copy, const tw_flight_row *row) {
    if (!row->telemetry) {
        return true;
    }
    if (talweg__v1__telemetry__get_packed_size(row->telemetry) > MAX_TELEMETRY_BYTES) {
        return false;
    }
    copy->telemetry_size = talweg__v1__telemetry__pack(row->telemetry, copy->telemetry);
    take_state(&copy->row.supervision, &row->supervision);
    copy->used_s = tw_monotonic_s();
    set_dirty(cache, copy, true);
    return true;
}

bool tw_report_cache_judge(tw_report_cache *cache, const char *owner, const char *id,
                           tw_report_judge *judge, void *context) {
    pthread_mutex_lock(&cache->lock);
    entry *copy = *find(cache, id);
    bool routine = copy && !copy->stale && strcmp(copy->row.owner, owner ? owner : "") == 0;
    if (routine) {
        tw_flight_row row = copy->row;
        routine = judge(context, &row, &copy->flight) && take_report(cache, copy, &row);
    }
    pthread_mutex_unlock(&cache->lock);
    return routine;
}

uint64_t tw_report_cache_epoch(tw_report_cache *cache, const char *id) {
    pthread_mutex_lock(&cache->lock);
    uint64_t epoch = cache->buckets[bucket_of(id)].epoch;
    pthread_mutex_unlock(&cache->lock);
    return epoch;
}

// Copies `size` bytes to `*end`, and moves that on.
static void *append(uint8_t **end, const void *data, size_t size) {
    void *copy = size ? memcpy(*end, data, size) : NULL;
    *end += size;
    return copy;
}

static entry *entry_new(const tw_flight_row *row, const tw_flight *flight) {
    const tw_supervision *state = &row->supervision;
    size_t points = row->course.count + state->former.count + state->likely.count;
    size_t stop_bytes = flight->stop_count * sizeof(tw_stop), owner_bytes = strlen(row->owner) + 1;
    size_t via_bytes = row->via_count * sizeof(double);
    size_t size = sizeof(entry) + points * sizeof(tw_point) + stop_bytes + via_bytes + owner_bytes;
    entry *copy = malloc(size);
    if (!copy) {
        return NULL;
    }
    *copy = (entry){.row = {.separation = row->separation,
                            .revision = row->revision,
                            .course = row->course,
                            .supervision = *state,
                            .flat_terrain_m = row->flat_terrain_m,
                            .state = row->state,
                            .via_count = row->via_count,
                            .ends_s = row->ends_s,
                            .report_version = row->report_version},
                    .flight = *flight,
                    .size = size};
    memcpy(copy->id.text, row->id, sizeof copy->id.text);
    copy->row.id = copy->flight.vehicle.id = copy->id.text;
    uint8_t *end = (uint8_t *)(copy + 1);
    tw_plan *paths[] = {&copy->row.course, &copy->row.supervision.former,
                        &copy->row.supervision.likely};
    for (size_t i = 0; i < sizeof paths / sizeof(tw_plan *); i++) {
        paths[i]->vehicle_id = "";
        paths[i]->points = append(&end, paths[i]->points, paths[i]->count * sizeof(tw_point));
    }
    copy->flight.stops = append(&end, flight->stops, stop_bytes);
    copy->row.via_times_s = append(&end, row->via_times_s, via_bytes);
    copy->row.owner = append(&end, row->owner, owner_bytes);
    return copy;
}

bool tw_report_cache_keep(tw_report_cache *cache, const tw_flight_row *row, const tw_flight *flight,
                          uint64_t epoch) {
    entry *copy = row->report_version > 0 ? entry_new(row, flight) : NULL;
    if (!copy) {
        return false;
    }
    pthread_mutex_lock(&cache->lock);
    entry **link = find(cache, row->id);
    bool kept = cache->buckets[bucket_of(row->id)].epoch == epoch &&
                cache->bytes + copy->size <= MAX_BYTES && take_report(cache, copy, row);
    if (kept) {
        if (*link) {
            drop(cache, link);
        }
        copy->next = *link;
        *link = copy;
        cache->bytes += copy->size;
    }
    pthread_mutex_unlock(&cache->lock);
    if (!kept) {
        free(copy);
    }
    return kept;
}

bool tw_report_cache_update(tw_report_cache *cache, tw_flight_row *row, tw_arena *arena,
                            tw_error *error) {
    pthread_mutex_lock(&cache->lock);
    const entry *copy = *find(cache, row->id);
    bool newer = copy && copy->telemetry_size > 0 &&
                 copy->row.report_version == row->report_version &&
                 copy->row.supervision.aircraft.time_s >= row->supervision.aircraft.time_s;
    if (newer) {
        take_state(&row->supervision, &copy->row.supervision);
        row->telemetry = tw_message_unpack(arena, &talweg__v1__telemetry__descriptor,
                                           copy->telemetry, copy->telemetry_size);
    }
    pthread_mutex_unlock(&cache->lock);
    return !newer || row->telemetry || tw_no_memory(error);
}

void tw_report_cache_forget(tw_report_cache *cache, const char *id) {
    pthread_mutex_lock(&cache->lock);
    size_t first = id ? bucket_of(id) : 0, end = id ? first + 1 : BUCKETS;
    for (size_t i = first; i < end; i++) {
        cache->buckets[i].epoch++;
        for (entry *copy = cache->buckets[i].first; copy; copy = copy->next) {
            copy->stale |= !id || strcmp(copy->id.text, id) == 0;
        }
    }
    pthread_mutex_unlock(&cache->lock);
}

static size_t count_waiting(tw_report_cache *cache) {
    pthread_mutex_lock(&cache->lock);
    size_t count = cache->waiting_count;
    pthread_mutex_unlock(&cache->lock);
    return count;
}

bool tw_report_cache_is_dirty(tw_report_cache *cache) {
    return count_waiting(cache) > 0;
}

typedef struct {
    tw_routine_report reports[FLUSH_BATCH];
    tw_uuid ids[FLUSH_BATCH];
    uint8_t telemetry[FLUSH_BATCH][MAX_TELEMETRY_BYTES];
    size_t count;
} batch;

static void take_batch(tw_report_cache *cache, batch *taken) {
    pthread_mutex_lock(&cache->lock);
    for (taken->count = 0; taken->count < FLUSH_BATCH && cache->waiting_count > 0; taken->count++) {
        entry *copy = TAILQ_FIRST(&cache->waiting);
        size_t i = taken->count;
        taken->ids[i] = copy->id;
        memcpy(taken->telemetry[i], copy->telemetry, copy->telemetry_size);
        taken->reports[i] =
            (tw_routine_report){.flight_id = taken->ids[i].text,
                                .version = copy->row.report_version,
                                .supervision = copy->row.supervision,
                                .telemetry = {copy->telemetry_size, taken->telemetry[i]}};
        set_dirty(cache, copy, false);
    }
    pthread_mutex_unlock(&cache->lock);
}

// A copy whose report was not stored is out of date, or may be: its next report loads it again.
static void settle_batch(tw_report_cache *cache, const batch *taken, bool reached_database) {
    pthread_mutex_lock(&cache->lock);
    for (const tw_routine_report *report = taken->reports; report < taken->reports + taken->count;
         report++) {
        entry *copy = report->stored ? NULL : *find(cache, report->flight_id);
        if (copy && copy->row.report_version == report->version) {
            copy->stale = true;
            set_dirty(cache, copy, copy->dirty || !reached_database);
        }
    }
    pthread_mutex_unlock(&cache->lock);
}

bool tw_report_cache_flush(tw_report_cache *cache, tw_db *db, tw_error *error) {
    pthread_mutex_lock(&cache->flush_lock);
    size_t batches = (count_waiting(cache) + FLUSH_BATCH - 1) / FLUSH_BATCH;
    batch *taken = batches ? malloc(sizeof *taken) : NULL;
    bool ok = taken || batches == 0 || tw_no_memory(error);
    for (size_t i = 0; ok && i < batches; i++) {
        tw_arena scratch = {0};
        take_batch(cache, taken);
        ok = tw_reports_save_routine(db, taken->reports, taken->count, &scratch, error);
        settle_batch(cache, taken, ok);
        tw_arena_free(&scratch);
    }
    free(taken);
    pthread_mutex_unlock(&cache->flush_lock);
    return ok;
}

void tw_report_cache_trim(tw_report_cache *cache) {
    double now_s = tw_monotonic_s();
    pthread_mutex_lock(&cache->lock);
    bool due = cache->bytes > 0 && now_s >= cache->trimmed_s + IDLE_S;
    for (size_t i = 0; due && i < BUCKETS; i++) {
        for (entry **link = &cache->buckets[i].first; *link;) {
            if (!(*link)->dirty && (*link)->used_s < now_s - IDLE_S) {
                drop(cache, link);
            } else {
                link = &(*link)->next;
            }
        }
    }
    cache->trimmed_s = due ? now_s : cache->trimmed_s;
    pthread_mutex_unlock(&cache->lock);
}
