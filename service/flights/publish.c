#include "service/flights/publish.h"

#include <string.h>

#include "planners/verify/separation.h"
#include "service/engine/engine.h"
#include "service/flights/traffic.h"
#include "storage/events.h"
#include "storage/flights_replans.h"
#include "storage/system/clock.h"

typedef struct {
    tw_db *db;
    const tw_changes *changes;
    tw_legs legs;             // of all the changes, in their order
    size_t *leg_ends;         // for each change
    tw_flight_rows near;      // the other flights
    tw_swept_volume *volumes; // for each of those
    struct {
        const char **items;
        size_t count, capacity;
    } crowded; // flights that must now make room
    double now_s;
    tw_arena *arena;
    tw_refusal *refusal;
    tw_error *error;
} reservation;

const tw_change *tw_change_to(const tw_changes *changes, const char *flight_id) {
    for (size_t i = 0; i < changes->count; i++) {
        if (strcmp(changes->items[i].row.id, flight_id) == 0) {
            return &changes->items[i];
        }
    }
    return NULL;
}

bool tw_change_set_region(tw_change *change, const tw_flight *flight, tw_arena *arena,
                          tw_error *error) {
    tw_legs legs = {0};
    if (!tw_add_course_legs(&change->row, -INFINITY, arena, &legs)) {
        return tw_no_memory(error);
    }
    tw_bounds region = tw_bounds_of(flight->stops[0].place);
    for (size_t i = 1; i < flight->stop_count; i++) {
        region = tw_bounds_with(region, flight->stops[i].place);
    }
    region = change->row.state == TW_STATE(NO_ROUTE) ? tw_flight_region(flight)
                                                     : tw_bounds_grown(region, change->row.zone_m);
    change->region = legs.count ? tw_bounds_union(region, tw_legs_union(&legs).bounds) : region;
    return true;
}

bool tw_courses_conflict(const tw_flight_row *a, const tw_flight_row *b, double from_s,
                         tw_arena *arena, bool *conflict) {
    tw_plan rest;
    *conflict = false;
    if (a->course.count == 0 || b->course.count == 0 || from_s > tw_plan_arrival_s(&a->course)) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    bool ok = tw_plan_cut(&a->course, from_s, INFINITY, &scratch, &rest);
    *conflict = ok && tw_plans_conflict(&rest, &b->course, tw_minima_between(a, b), NULL);
    tw_arena_free(&scratch);
    return ok;
}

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

static bool load_neighbours(reservation *work) {
    tw_flight_rows *near = &work->near;
    if (!tw_flights_near(work->db, &work->legs, work->arena, near, work->error)) {
        return false;
    }
    work->volumes = TW_NEW(work->arena, tw_swept_volume, near->count);
    size_t kept = 0;
    for (size_t i = 0; work->volumes && i < near->count; i++) {
        const tw_flight_row *other = &near->items[i];
        if (other->course.count == 0 || tw_change_to(work->changes, other->id)) {
            continue;
        }
        tw_swept_volume_of(&other->course, &work->volumes[kept]);
        near->items[kept++] = *other;
    }
    near->count = kept;
    return work->volumes || tw_no_memory(work->error);
}

static bool check_pair(reservation *work, const tw_change *change, const tw_flight_row *other) {
    bool firm, early = false;
    if (!tw_courses_conflict(&change->row, other, change->firm_s, work->arena, &firm) ||
        (!firm && change->firm_s > work->now_s &&
         !tw_courses_conflict(&change->row, other, work->now_s, work->arena, &early))) {
        return false;
    }
    return (!firm || TW_PUSH(work->arena, work->refusal, (tw_clash){change, other})) &&
           (!early || TW_PUSH(work->arena, &work->crowded, other->id));
}

static bool check_change(reservation *work, const tw_change *change) {
    tw_swept_volume own;
    if (change->row.course.count == 0 || work->near.count == 0) {
        return true;
    }
    tw_swept_volume_of(&change->row.course, &own);
    bool ok = true;
    for (size_t i = 0; ok && i < work->near.count; i++) {
        const tw_flight_row *other = &work->near.items[i];
        ok = !tw_swept_volumes_meet(&own, &work->volumes[i],
                                    tw_minima_between(&change->row, other)) ||
             check_pair(work, change, other);
    }
    return ok || tw_no_memory(work->error);
}

static bool save_changes(reservation *work) {
    bool saved = true;
    for (size_t i = 0, first = 0; saved && i < work->changes->count; first = work->leg_ends[i++]) {
        const tw_change *change = &work->changes->items[i];
        size_t count = work->leg_ends[i] - first;
        tw_legs legs = {count ? work->legs.items + first : NULL, count, count};
        if (!tw_flights_save(work->db, &change->row, change->revision, change->region, &legs,
                             work->arena, &saved, work->error)) {
            return false;
        }
    }
    work->refusal->overtaken = !saved;
    return true;
}

// A change to the airspace that came after a course was verified could not yet see that course.
// Queueing it here, rather than refusing it, means that constant changes cannot starve a flight.
static bool queue_checks(const reservation *work, tw_airspace_version version) {
    for (size_t i = 0; i < work->changes->count; i++) {
        const tw_change *change = &work->changes->items[i];
        bool zones = change->version.zones != version.zones;
        if ((zones || change->version.terrain != version.terrain) &&
            !tw_replans_queue(work->db, change->row.id,
                              zones ? TW_CAUSE(ZONE_CHANGED) : TW_CAUSE(TERRAIN_CHANGED), "", NAN,
                              work->error)) {
            return false;
        }
    }
    for (size_t i = 0; i < work->crowded.count; i++) {
        if (!tw_replans_queue(work->db, work->crowded.items[i], TW_CAUSE(TRAFFIC), "", NAN,
                              work->error)) {
            return false;
        }
    }
    return true;
}

bool tw_reserve(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_refusal *refusal,
                tw_error *error) {
    *refusal = (tw_refusal){0};
    reservation work = {.db = db,
                        .changes = changes,
                        .now_s = tw_now_s(),
                        .arena = arena,
                        .refusal = refusal,
                        .error = error};
    tw_airspace_version version;
    bool ok = list_legs(&work) && tw_airspace_hold(db, &version, error) &&
              tw_flights_lock_cells(db, &work.legs, arena, error) && load_neighbours(&work);
    for (size_t i = 0; ok && i < changes->count; i++) {
        ok = check_change(&work, &changes->items[i]);
    }
    ok = ok && (tw_is_refused(refusal) || save_changes(&work));
    return ok && (tw_is_refused(refusal) || queue_checks(&work, version));
}

bool tw_announce(tw_db *db, const tw_changes *changes, tw_arena *arena, tw_error *error) {
    tw_array ids = {.arena = arena};
    for (size_t i = 0; i < changes->count; i++) {
        tw_array_add(&ids, tw_param_text(changes->items[i].row.id));
    }
    return tw_events_announce(db, &ids, error);
}
