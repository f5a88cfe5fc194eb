#include "service/flights/traffic.h"

#include <assert.h>
#include <string.h>

#include "planners/fleet/footprint.h"
#include "service/engine/engine.h"
#include "service/engine/privacy.h"
#include "service/flights/owners.h"

static const double SHORTEST_LEG_S = 30, MAX_LEGS = 64;
// Covers the bow of the lines between points.
static const double LEG_SLACK_M = 1;
// A new flight that starts this near to an aircraft with the same id is taken to be its next.
static const double HANDOVER_M = 500;

bool tw_add_path_legs(const tw_flight_row *flight, const tw_plan *path, double from_s,
                      double extra_m, tw_arena *arena, tw_legs *legs) {
    if (path->count == 0) {
        return true;
    }
    double leg_s = tw_max(SHORTEST_LEG_S, tw_plan_duration_s(path) / MAX_LEGS);
    double margin_m = LEG_SLACK_M + extra_m + path->error.horizontal_m +
                      tw_max(tw_max(flight->zone_m, flight->separation.horizontal_m),
                             flight->formation_separation.horizontal_m);
    double slip_s = path->error.time_s;
    const tw_point *last = &path->points[path->count - 1];
    const tw_point *point =
        &path->points[tw_plan_step(path, tw_plan_position(path, from_s - slip_s - path->depart_s))];
    while (point < last) {
        tw_bounds bounds = tw_bounds_of(tw_point_place(point));
        double start_s = point->t_s;
        while (point < last && point->t_s < start_s + leg_s) {
            bounds = tw_bounds_with(bounds, tw_point_place(++point));
        }
        tw_range span_s = {path->depart_s + start_s - slip_s,
                           path->depart_s + point->t_s + slip_s + TW_TICK_S};
        if (!TW_PUSH(arena, legs, (tw_occupancy){tw_bounds_grown(bounds, margin_m), span_s})) {
            return false;
        }
    }
    return true;
}

bool tw_add_course_legs(const tw_flight_row *flight, double from_s, tw_arena *arena,
                        tw_legs *legs) {
    return tw_add_path_legs(flight, &flight->course, from_s, 0, arena, legs);
}

bool tw_add_reserve_legs(const tw_flight_row *flight, double from_s, tw_arena *arena,
                         tw_legs *legs) {
    tw_reserve_stretches stretches = {0};
    bool ok = tw_list_holdings(flight, TW_HOLDS_LIKELY | TW_HOLDS_FORMER, flight->owner, from_s,
                               arena, &stretches);
    for (size_t i = 0; ok && i < stretches.count; i++) {
        ok = tw_add_path_legs(flight, &stretches.items[i].path, from_s,
                              stretches.items[i].margin.horizontal_m, arena, legs);
    }
    return ok;
}

tw_occupancy tw_legs_union(const tw_legs *legs) {
    assert(legs->count > 0);
    tw_occupancy all = legs->items[0];
    for (const tw_occupancy *leg = legs->items + 1; leg < legs->items + legs->count; leg++) {
        all = (tw_occupancy){
            tw_bounds_union(all.bounds, leg->bounds),
            {tw_min(all.span_s.low, leg->span_s.low), tw_max(all.span_s.high, leg->span_s.high)}};
    }
    return all;
}

tw_separation tw_minima_between(const tw_flight_row *a, const tw_flight_row *b) {
    if (strcmp(a->owner, b->owner) != 0) {
        return tw_imposed_minima(tw_separation_between(a->separation, b->separation));
    }
    return strcmp(a->leader_id, b->leader_id) == 0
               ? tw_separation_between(a->formation_separation, b->formation_separation)
               : tw_separation_between(a->separation, b->separation);
}

bool tw_may_displace(const char *owner, int priority, const tw_flight_row *other) {
    return priority > other->priority && tw_takes_plans(other->supervision.conformance) &&
           strcmp(owner, other->owner) == 0;
}

const char *tw_flight_label(const char *owner, const tw_flight_row *flight, tw_arena *arena) {
    return strcmp(owner, flight->owner) == 0
               ? tw_arena_printf(arena, "%s (flight %s)", flight->vehicle_id, flight->id)
               : tw_arena_printf(arena, TW_OTHER_OWNERS_FLIGHT);
}

bool tw_waits_on_ground(const tw_flight_row *flight, double time_s) {
    const tw_supervision *state = &flight->supervision;
    bool missed_departure = state->conformance == TW_ON_GROUND && state->strayed;
    return !tw_is_airborne(state->conformance) &&
           (flight->course.count == 0 || flight->course.depart_s >= time_s || missed_departure);
}

static bool add_whole(const tw_plan *path, double from_s, tw_arena *arena,
                      tw_reserve_stretches *stretches) {
    return path->count == 0 || tw_plan_arrival_s(path) + path->error.time_s < from_s ||
           TW_PUSH(arena, stretches, (tw_reserve_stretch){.path = *path});
}

bool tw_list_holdings(const tw_flight_row *flight, unsigned holdings, const char *owner,
                      double from_s, tw_arena *arena, tw_reserve_stretches *stretches) {
    const tw_supervision *state = &flight->supervision;
    bool believed = !state->doubted || strcmp(owner, flight->owner) == 0;
    // An ended flight keeps its last course only to tell its likely track by.
    bool former = state->conformance != TW_UNPLANNED &&
                  (holdings & TW_HOLDS_FORMER ||
                   (holdings & TW_HOLDS_STUBBORN_FORMER && !tw_takes_plans(state->conformance)));
    return (!(holdings & TW_HOLDS_COURSE) ||
            add_whole(&flight->course, from_s, arena, stretches)) &&
           (!former || add_whole(&state->former, from_s, arena, stretches)) &&
           (!(holdings & TW_HOLDS_LIKELY && believed) ||
            tw_cut_reserve(&state->likely, state->widens_s, from_s, arena, stretches));
}

bool tw_add_traffic(const char *owner, const tw_flight_row *flight, unsigned holdings,
                    tw_separation minima, double from_s, tw_arena *arena,
                    tw_traffic_list *traffic) {
    if (strcmp(owner, flight->owner) != 0) {
        minima = tw_imposed_minima(minima);
    }
    tw_reserve_stretches stretches = {0};
    const char *label = tw_flight_label(owner, flight, arena);
    bool ok = label && tw_list_holdings(flight, holdings, owner, from_s, arena, &stretches);
    for (size_t i = 0; ok && i < stretches.count; i++) {
        tw_reserve_stretch *stretch = &stretches.items[i];
        stretch->path.vehicle_id = label;
        ok = TW_PUSH(arena, traffic,
                     (tw_traffic){.plan = &stretch->path,
                                  .separation = tw_with_margin(minima, stretch->margin)});
    }
    return ok;
}

bool tw_hands_over(const tw_flight_row *flight, const char *owner, const char *vehicle_id,
                   tw_geo start, double depart_s) {
    const tw_supervision *state = &flight->supervision;
    return state->conformance == TW_UNPLANNED && state->likely.count > 0 &&
           strcmp(owner, flight->owner) == 0 && strcmp(vehicle_id, flight->vehicle_id) == 0 &&
           tw_geo_distance_m(tw_plan_motion(&state->likely, depart_s).place, start, NULL) <=
               HANDOVER_M;
}
