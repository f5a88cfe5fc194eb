#include "service/flights/publish.h"

#include "service/flights/directives.h"
#include "service/flights/traffic.h"
#include "storage/events.h"
#include "storage/flights_reports.h"
#include "storage/system/clock.h"

typedef struct {
    tw_service *service;
    tw_db *db;
    const tw_changes *changes;
    tw_legs legs;     // of all the changes, in their order
    size_t *leg_ends; // for each change
    double now_s;
    tw_arena *arena;
    tw_error *error;
} reservation;

static bool list_legs(reservation *work) {
    work->leg_ends = TW_NEW(work->arena, size_t, work->changes->count);
    for (size_t i = 0; work->leg_ends && i < work->changes->count; i++) {
        const tw_change *change = &work->changes->items[i];
        if (!tw_add_course_legs(&change->row, tw_min(work->now_s, change->firm_s), work->arena,
                                &work->legs)) {
            return tw_no_memory(work->error);
        }
        work->leg_ends[i] = work->legs.count;
    }
    return work->leg_ends || tw_no_memory(work->error);
}

static bool load_locked(const reservation *work, const char *id, tw_flight_row *row) {
    return tw_flights_lock(work->db, id, work->error) &&
           tw_load_supervised(work->service, work->db, NULL, id, work->arena, row, work->error);
}

static bool save_supervision(const reservation *work, const tw_flight_row *row, bool *saved) {
    tw_legs legs = {0};
    return (tw_add_reserve_legs(row, work->now_s, work->arena, &legs) ||
            tw_no_memory(work->error)) &&
           tw_reports_save(work->db, row, work->arena, saved, work->error) &&
           (!row->telemetry ||
            tw_flights_save_reserve_legs(work->db, row->id, &legs, work->arena, work->error));
}

static bool save_change(const reservation *work, tw_change *change, const tw_legs *legs,
                        bool *saved) {
    bool is_new = change->row.revision == 1;
    tw_flight_row stored;
    if (!is_new) {
        if (!load_locked(work, change->row.id, &stored)) {
            return false;
        }
        tw_change_supervise(change, &stored, work->now_s);
    }
    return tw_flights_save(work->db, &change->row, change->revision, change->region, legs,
                           work->arena, saved, work->error) &&
           (is_new || !*saved || save_supervision(work, &change->row, saved));
}

static bool release(const reservation *work, const char *id, bool *saved) {
    tw_flight_row row;
    if (!load_locked(work, id, &row)) {
        return false;
    }
    tw_supervise_release(&row.supervision);
    return save_supervision(work, &row, saved);
}

static bool save_changes(const reservation *work, tw_fitting *fitting) {
    bool ok = true, saved = true;
    for (size_t i = 0, first = 0; ok && saved && i < work->changes->count;
         first = work->leg_ends[i++]) {
        size_t count = work->leg_ends[i] - first;
        tw_legs legs = {count ? work->legs.items + first : NULL, count, count};
        ok = save_change(work, &work->changes->items[i], &legs, &saved);
    }
    for (size_t i = 0; ok && saved && i < fitting->handed_over.count; i++) {
        ok = release(work, fitting->handed_over.items[i], &saved);
    }
    fitting->refusal.overtaken = !saved;
    return ok;
}

bool tw_reserve(tw_service *service, tw_db *db, const tw_changes *changes, tw_arena *arena,
                tw_fitting *fitting, tw_error *error) {
    reservation work = {.service = service,
                        .db = db,
                        .changes = changes,
                        .now_s = tw_now_s(),
                        .arena = arena,
                        .error = error};
    tw_flight_rows near;
    return list_legs(&work) && tw_flights_lock_cells(db, &work.legs, arena, error) &&
           tw_flights_near(db, &work.legs, arena, &near, error) &&
           (tw_fit_changes(changes, &near, tw_now_s(), &service->config, arena, fitting) ||
            tw_no_memory(error)) &&
           (tw_is_refused(&fitting->refusal) || save_changes(&work, fitting));
}

// A change to the airspace that came after a course was verified could not yet see that course.
// Queueing it here, rather than refusing it, means that constant changes cannot starve a flight.
bool tw_queue_followers(tw_db *db, const tw_changes *changes, tw_fitting *fitting, tw_arena *arena,
                        tw_error *error) {
    tw_airspace_version version;
    if (!tw_airspace_hold(db, &version, error)) {
        return false;
    }
    double now_s = tw_now_s();
    for (const tw_change *change = changes->items; change < changes->items + changes->count;
         change++) {
        bool zones = change->version.zones != version.zones;
        tw_trigger check = {change->row.id,
                            zones ? TW_CAUSE(ZONE_CHANGED) : TW_CAUSE(TERRAIN_CHANGED), now_s,
                            now_s};
        if ((zones || change->version.terrain != version.terrain) &&
            !TW_PUSH(arena, &fitting->triggers, check)) {
            return tw_no_memory(error);
        }
    }
    return tw_replans_queue(db, &fitting->triggers, arena, error);
}

bool tw_announce(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_error *error) {
    tw_array ids = {.arena = arena};
    for (size_t i = 0; i < changes->count; i++) {
        tw_array_add(&ids, tw_param_text(changes->items[i].row.id));
    }
    return tw_events_announce(db, &ids, error);
}
