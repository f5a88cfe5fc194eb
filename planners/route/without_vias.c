#include "planners/route/without_vias.h"

// A route that is within this share of the straight lines between its stops is left as it is.
static const double NEAR_ENOUGH = 1.02;

// No route that ignores a via point dwells there, and a replan keeps to its old route.
static bool can_be_left_out(const tw_flight *flight, const tw_route_settings *settings) {
    for (size_t i = 1; i + 1 < flight->stop_count; i++) {
        if (flight->stops[i].dwell_s > 0) {
            return false;
        }
    }
    return flight->stop_count > 2 && !flight->open_ended && !settings->previous &&
           (!flight->planner || flight->planner == &tw_auto_planner) &&
           tw_motion_model_of(&flight->vehicle)->cruise_phase == TW_PHASE_WING;
}

static bool may_be_beaten(const tw_flight *flight, const tw_route_result *result) {
    tw_reason reason = result->outcome.reason;
    if (reason != TW_FOUND) {
        return reason == TW_UNREACHABLE || reason == TW_VIA_BLOCKED;
    }
    double straight_m = 0;
    for (size_t i = 1; i < flight->stop_count; i++) {
        straight_m += tw_geo_distance_m(flight->stops[i - 1].place, flight->stops[i].place, NULL);
    }
    return result->plan.length_m > NEAR_ENOUGH * straight_m;
}

// The airspace is only complete within the flight's own region.
static bool stays_in_region(const tw_flight *flight, const tw_plan *plan) {
    tw_bounds region = tw_flight_region(flight);
    for (const tw_point *point = plan->points; point < plan->points + plan->count; point++) {
        if (!tw_bounds_contain(region, (tw_geo){point->lat, point->lon})) {
            return false;
        }
    }
    return true;
}

bool tw_plan_with_and_without_vias(const tw_flight *flight, const tw_route_settings *settings,
                                   tw_hop_planner *plan, tw_arena *arena, tw_route_result *result,
                                   tw_error *error) {
    if (!plan(flight, settings, arena, result, error)) {
        return false;
    }
    if (!can_be_left_out(flight, settings) || !may_be_beaten(flight, result)) {
        return true;
    }
    const tw_stop ends[] = {flight->stops[0], flight->stops[flight->stop_count - 1]};
    tw_flight unbound = *flight;
    unbound.stops = ends;
    unbound.stop_count = 2;
    tw_route_result other;
    if (!plan(&unbound, settings, arena, &other, error)) {
        return false;
    }
    result->outcome.cut_short |= other.outcome.cut_short;
    if (other.outcome.reason != TW_FOUND || !stays_in_region(flight, &other.plan) ||
        (result->outcome.reason == TW_FOUND && other.stats.cost >= result->stats.cost)) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_verdict verdict;
    bool ran = tw_verify(&other.plan, flight, settings->airspace, &settings->rules, &scratch,
                         &verdict, error);
    tw_arena_free(&scratch);
    if (ran && verdict.fault.kind == TW_FAULT_NONE) {
        other.outcome.cut_short = result->outcome.cut_short;
        *result = other;
    }
    return ran;
}
