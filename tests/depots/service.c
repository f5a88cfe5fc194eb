// The service without its database: the same decisions, carried out in memory.
#include <stdio.h>
#include <string.h>

#include "api/formats/json.h"
#include "service/flights/directives.h"
#include "service/flights/encounters.h"
#include "service/flights/request.h"
#include "service/flights/traffic.h"
#include "tests/depots/world.h"

static const double MAX_DELAY_S = 900, NOTICE_S = 15;
enum {
    MAX_REPLANS_PER_STEP = 400
};

static double now_s(void *context) {
    return ((const world *)context)->now_s;
}

static size_t index_of(const char *id) {
    return (size_t)strtoul(id, NULL, 10);
}

static bool load_commitment(void *context, const char *job_id, tw_arena *arena,
                            Talweg__V1__JobRequest **request, tw_error *error) {
    (void)arena;
    (void)error;
    *request = ((const world *)context)->flights[index_of(job_id)].request;
    return true;
}

static bool legs_meet(const tw_legs *a, const tw_legs *b) {
    for (const tw_occupancy *one = a->items; one < a->items + a->count; one++) {
        for (const tw_occupancy *other = b->items; other < b->items + b->count; other++) {
            if (one->bounds.south <= other->bounds.north &&
                other->bounds.south <= one->bounds.north &&
                one->bounds.west <= other->bounds.east && other->bounds.west <= one->bounds.east &&
                one->span_s.low <= other->span_s.high && other->span_s.low <= one->span_s.high) {
                return true;
            }
        }
    }
    return false;
}

static bool find_flights(void *context, const tw_legs *legs, tw_arena *arena, tw_flight_rows *rows,
                         tw_error *error) {
    const world *all = context;
    *rows = (tw_flight_rows){0};
    for (const stored_flight *each = all->flights; each < all->flights + all->setup.aircraft;
         each++) {
        if (each->exists && legs_meet(legs, &each->legs) && !TW_PUSH(arena, rows, each->row)) {
            return tw_no_memory(error);
        }
    }
    return true;
}

static bool open_airspace(void *context, const tw_job_region *region, tw_arena *arena,
                          tw_snapshot *snapshot, tw_error *error) {
    (void)context;
    (void)region;
    (void)arena;
    (void)error;
    *snapshot = (tw_snapshot){0};
    return true;
}

// Copies what the row points to, which may be the flight's own old paths.
static bool store(world *all, stored_flight *stored, tw_flight_row row) {
    tw_arena fresh = {0};
    tw_plan *paths[] = {&row.course, &row.unflown, &row.supervision.former,
                        &row.supervision.likely};
    row.via_times_s = tw_arena_copy(&fresh, row.via_times_s, row.via_count * sizeof(double));
    bool ok = row.via_times_s;
    for (size_t i = 0; ok && i < sizeof paths / sizeof(tw_plan *); i++) {
        paths[i]->vehicle_id = row.vehicle_id;
        paths[i]->points =
            tw_arena_copy(&fresh, paths[i]->points, paths[i]->count * sizeof(tw_point));
        ok = paths[i]->points;
    }
    stored->legs = (tw_legs){0};
    ok = ok && tw_add_course_legs(&row, all->now_s, &fresh, &stored->legs) &&
         tw_add_reserve_legs(&row, all->now_s, &fresh, &stored->legs);
    tw_arena_free(&stored->paths);
    stored->paths = fresh;
    stored->row = row;
    return ok || tw_no_memory(all->error);
}

static void queue(world *all, tw_trigger trigger) {
    stored_flight *stored = &all->flights[index_of(trigger.flight_id)];
    bool urgent = trigger.cause != TW_CAUSE(RETRY);
    if (!stored->queued) {
        stored->replan = (tw_replan){.cause = TALWEG__V1__CAUSE__INIT, .due_s = INFINITY};
        stored->danger_s = INFINITY;
    }
    stored->queued = true;
    stored->replan.cause.kind =
        stored->replan.urgent > urgent ? stored->replan.cause.kind : trigger.cause;
    stored->replan.urgent |= urgent;
    stored->replan.due_s = tw_min(stored->replan.due_s, trigger.due_s);
    stored->danger_s = tw_min(stored->danger_s, trigger.danger_s);
}

static void queue_all(world *all, const tw_triggers *triggers) {
    for (size_t i = 0; i < triggers->count; i++) {
        queue(all, triggers->items[i]);
    }
}

static bool carry_out(world *all, stored_flight *stored, tw_flight_row row,
                      const tw_directives *directives, tw_arena *arena) {
    if (tw_is_routine(directives)) {
        stored->row = row;
        return true;
    }
    if (directives->ending) {
        row.state = tw_ending_state(directives);
        row.course.count = 0;
    }
    if (directives->replan || directives->review_wait) {
        queue(all, (tw_trigger){row.id, directives->replan ? TW_CAUSE(STRAYED) : TW_CAUSE(RETRY),
                                all->now_s, all->now_s});
    }
    tw_legs legs = {0};
    tw_flight_rows near;
    tw_encounters encounters = {0};
    if (directives->holds_changed && row.supervision.likely.count > 0 &&
        !(tw_add_reserve_legs(&row, all->now_s, arena, &legs) &&
          find_flights(all, &legs, arena, &near, all->error) &&
          tw_find_encounters(&row, &near, all->now_s, all->config.replan_lead_s, arena,
                             &encounters))) {
        return tw_no_memory(all->error);
    }
    queue_all(all, &encounters.triggers);
    return store(all, stored, row);
}

// Gives the state machine a report, or else the time.
static bool supervise(world *all, stored_flight *stored, const tw_report *report) {
    tw_arena arena = {0};
    tw_flight_row row = stored->row;
    tw_assignment assignment = tw_assignment_of(&all->config, &row, &stored->flight);
    tw_directives directives;
    bool ok =
        report ? tw_supervise_report(&row.supervision, &assignment, report, &arena, &directives)
               : tw_supervise_time(&row.supervision, &assignment, all->now_s, &arena, &directives);
    ok = ok ? carry_out(all, stored, row, &directives, &arena) : tw_no_memory(all->error);
    tw_arena_free(&arena);
    return ok;
}

static void trace_report(const world *all, size_t index) {
    const aircraft *own = &all->fleet[index];
    const tw_supervision *state = &all->flights[index].row.supervision;
    tw_xyz seen = tw_motion_velocity_mps(&state->aircraft);
    fprintf(stderr,
            "%.2f s: %zu at %.0f %.0f %.0f, moving %.1f %.1f %.1f on revision %u, is taken to move "
            "%.1f %.1f %.1f in state %d%s%s\n",
            all->now_s - all->start_s, index, own->at.x, own->at.y, own->at.z, own->velocity.x,
            own->velocity.y, own->velocity.z, own->flying.revision, seen.x, seen.y, seen.z,
            state->conformance, state->follows ? ", on its path" : "",
            state->turning_home ? ", turning home" : "");
}

bool take_report(world *all, size_t index, const tw_report *report) {
    all->results->reports++;
    bool ok = all->setup.unsupervised || supervise(all, &all->flights[index], report);
    if (is_traced(all, index)) {
        trace_report(all, index);
    }
    return ok;
}

static bool publish(world *all, stored_flight *stored, tw_change *change, tw_arena *arena) {
    tw_legs legs = {0};
    tw_flight_rows near;
    tw_fitting fitting;
    if (!tw_add_course_legs(&change->row, all->now_s, arena, &legs) ||
        !find_flights(all, &legs, arena, &near, all->error) ||
        !tw_fit_changes(&(tw_changes){change, 1, 1}, &near, all->now_s, &all->config, arena,
                        &fitting)) {
        return tw_no_memory(all->error);
    }
    if (tw_is_refused(&fitting.refusal)) {
        return tw_fail(
            all->error, TW_ERROR_INTERNAL, "internal", NULL,
            "revision %u of flight %s clashes with flight %s, which it was planned round",
            change->row.revision, change->row.id, fitting.refusal.items->other->id);
    }
    size_t index = index_of(stored->row.id);
    if (is_traced(all, index)) {
        fprintf(stderr, "%.2f s: %zu gets revision %u from %.2f s to %.0f s, contingency %d: %s\n",
                all->now_s - all->start_s, index, change->row.revision,
                change->due_s - all->start_s, change->row.ends_s - all->start_s,
                change->row.contingency, change->revision->reason->message);
    }
    tw_change_supervise(change, &stored->row, all->now_s);
    judge_revision(all, index, change->revision);
    receive_revision(all, &all->fleet[index], change->revision);
    for (size_t i = 0; i < fitting.triggers.count; i++) {
        fitting.triggers.items[i].due_s += STEP_S;
    }
    queue_all(all, &fitting.triggers);
    return store(all, stored, change->row);
}

static bool replan(world *all, stored_flight *stored) {
    tw_arena arena = {0};
    tw_replan claimed = stored->replan;
    tw_reviser reviser = {
        .surroundings = {all, now_s, load_commitment, find_flights, open_airspace, NULL},
        .config = &all->config,
        .replan = &claimed,
        .lead_s = all->config.replan_lead_s,
        .untimed = true,
        .arena = &arena};
    tw_change change;
    stored->queued = false;
    bool ok = !tw_flight_is_live(&stored->row) ||
              (tw_revise(&reviser, &stored->row, &change, all->error) &&
               (!change.revision || publish(all, stored, &change, &arena)));
    double retry_s = tw_retry_s(&all->config, &stored->row, all->now_s);
    if (!isnan(retry_s)) {
        queue(all, (tw_trigger){stored->row.id, TW_CAUSE(RETRY), retry_s, retry_s});
    }
    tw_arena_free(&arena);
    return ok;
}

static stored_flight *next_due(world *all) {
    stored_flight *next = NULL;
    for (stored_flight *each = all->flights; each < all->flights + all->setup.aircraft; each++) {
        if (each->queued && each->replan.due_s <= all->now_s &&
            (!next || each->danger_s < next->danger_s)) {
            next = each;
        }
    }
    return next;
}

bool run_service(world *all) {
    bool ok = true;
    for (stored_flight *each = all->flights; ok && each < all->flights + all->setup.aircraft;
         each++) {
        tw_flight_row *row = &each->row;
        if (each->exists && row->supervision.review_s <= all->now_s) {
            ok = supervise(all, each, NULL);
        }
        if (each->exists && tw_flight_is_live(row) && row->ends_s < all->now_s &&
            !tw_is_airborne(row->supervision.conformance)) {
            row->state = TW_STATE(EXPIRED);
            row->course.count = each->legs.count = 0;
        }
    }
    stored_flight *next;
    for (int i = 0; ok && i < MAX_REPLANS_PER_STEP && (next = next_due(all)); i++) {
        ok = replan(all, next);
    }
    return ok;
}

static const char *stop_json(const world *all, tw_xy at, double alt_m, tw_arena *arena) {
    tw_geo place = tw_frame_to_geo(&all->frame, at);
    return tw_arena_printf(arena,
                           "{\"lat\": %.8f, \"lon\": %.8f, \"alt_m\": %.1f, \"alt_ref\": \"amsl\"}",
                           place.lat, place.lon, alt_m);
}

// A round trip to a customer up to 2 km away.
static char *request_json(world *all, const aircraft *own, tw_arena *arena) {
    static const char ROTOR[] =
        "\"take_off\": true, \"land\": true, \"vehicle\": {\"type\": \"multirotor\","
        " \"speed_mps\": 12, \"max_climb_mps\": 4, \"max_descent_mps\": 3, \"max_accel_mps2\": 3}";
    static const char WING[] =
        "\"vehicle\": {\"type\": \"fixed_wing\", \"speed_mps\": 23,"
        " \"turn_radius_m\": 80, \"max_climb_deg\": 8, \"max_descent_deg\": 8}";
    tw_xy way = tw_xy_unit(2 * M_PI * tw_random_between(&all->random, 0, 1));
    tw_xy customer = tw_xy_add(
        own->pad, tw_xy_scale(way, tw_mix(600, 2000, tw_random_between(&all->random, 0, 1))));
    const char *depot = stop_json(all, own->pad, own->has_wings ? 100 : 40, arena);
    const char *via =
        stop_json(all, customer, tw_mix(40, 110, tw_random_between(&all->random, 0, 1)), arena);
    return depot && via
               ? tw_arena_printf(arena,
                                 "{\"flights\": [{%s, \"start\": %s, \"via\": [%s], \"goal\": %s,"
                                 " \"max_delay_s\": %g}], \"flat_terrain_m\": 0,"
                                 " \"clearance\": {\"max_agl_m\": 120}}",
                                 own->has_wings ? WING : ROTOR, depot, via, depot, MAX_DELAY_S)
               : NULL;
}

// A new flight starts as one that is waiting for a route, and the replanner gives it its first.
bool commit_trip(world *all, size_t index) {
    stored_flight *stored = &all->flights[index];
    tw_arena_free(&stored->trip);
    char *json = request_json(all, &all->fleet[index], &stored->trip);
    char *id = tw_arena_printf(&stored->trip, "%zu", index);
    if (!json || !id) {
        return tw_no_memory(all->error);
    }
    stored->request = tw_json_read(&stored->trip, &talweg__v1__job_request__descriptor, json,
                                   strlen(json), all->error);
    if (!stored->request) {
        return false;
    }
    stored->request->flights[0]->vehicle->id = id;
    double depart_s = all->now_s + NOTICE_S, via_time_s = INFINITY;
    tw_flight_row row = {.id = id,
                         .owner = "",
                         .vehicle_id = id,
                         .leader_id = id,
                         .job_id = id,
                         .separation = {MINIMUM_ACROSS_M, MINIMUM_UP_M},
                         .supervision = tw_supervision_start(),
                         .first_depart_s = depart_s,
                         .state = TW_STATE(NO_ROUTE),
                         .via_times_s = &via_time_s,
                         .via_count = 1,
                         .clear_s = -INFINITY,
                         .hold_s = NAN,
                         .stranded_s = all->now_s,
                         .ends_s = depart_s + MAX_DELAY_S,
                         .request = stored->request->flights[0]};
    stored->exists = true;
    stored->queued = false;
    queue(all, (tw_trigger){id, TW_CAUSE(RETRY), all->now_s, depart_s});
    return tw_flight_outline(&row, &stored->trip, &stored->flight, all->error) &&
           store(all, stored, row);
}
