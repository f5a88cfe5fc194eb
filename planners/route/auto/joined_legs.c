#include "planners/route/auto/joined_legs.h"

// A wrong heading costs little beside the errors of the guide, so a smaller excess is looked into
// than on a single leg.
static const double DOUBT_RATIO = 1.015;

bool tw_legs_can_be_joined(const tw_journey *trip) {
    const tw_problem *problem = trip->problem;
    size_t last = problem->stop_count - 1;
    if (!trip->leg.method->has_headings || last > TW_MOST_JOINED_LEGS || trip->hold_s > 0 ||
        problem->flight->vehicle.thin_air) {
        return false;
    }
    bool has_choice = false;
    for (size_t i = 1; i <= last; i++) {
        const tw_waypoint *stop = &trip->stops[i];
        if (stop->dwell_s > 0 && i < last) {
            return false;
        }
        has_choice |= stop->has_yaw ? stop->yaw_tolerance > 0 : i < last;
    }
    return has_choice;
}

// Makes a leg of its own, with its own map of the wind, for the one that leaves stop `index`.
static bool copy_leg(tw_journey *trip, size_t index, tw_leg *leg, tw_leg_wind *wind) {
    tw_leg_effort effort = trip->leg.effort;
    if (trip->problem->effort != TW_EFFORT_BEST) {
        effort = trip->leg.method->efforts[TW_EFFORT_DEFAULT];
        effort.doubt_ratio = DOUBT_RATIO;
    }
    *leg = trip->leg;
    leg->section = (tw_section){.arena = leg->arena};
    leg->wind = leg->wind ? wind : NULL;
    leg->effort = effort;
    leg->radius_m = trip->problem->dynamics->limits.radius_m;
    leg->estimate = trip->estimates[index];
    if (!tw_journey_set_up(trip, index, &trip->stops[index], &trip->stops[index + 1], leg)) {
        return false;
    }
    // Via points that were taken from a plan lie on the band's limits, with nothing to spare.
    tw_leg_set_allowances(leg, true);
    return true;
}

tw_two_way_end tw_search_joined_legs(tw_journey *trip, double cost) {
    tw_arena *arena = trip->leg.arena;
    size_t count = trip->problem->stop_count - 1;
    tw_leg *legs = TW_NEW(arena, tw_leg, count);
    tw_leg_wind *winds = TW_NEW(arena, tw_leg_wind, count);
    tw_bends *outlines = TW_NEW(arena, tw_bends, count);
    bool stored = legs && winds && outlines;
    for (size_t i = 0; stored && i < count; i++) {
        stored = copy_leg(trip, i, &legs[i], &winds[i]);
    }
    trip->leg.out_of_memory |= !stored;
    if (!stored || (cost < INFINITY && (!tw_cost_is_uniform(&legs->cost) ||
                                        tw_two_way_work(legs, count, cost) == 0))) {
        return TW_TWO_WAY_GAVE_UP;
    }
    tw_two_way_end end = tw_search_two_way(legs, count, cost, outlines);
    for (size_t i = 0; i < count; i++) {
        trip->estimates[i] = legs[i].estimate;
    }
    trip->leg.iterations = legs->iterations;
    trip->leg.stopped |= legs->stopped;
    trip->leg.out_of_memory |= legs->out_of_memory;
    trip->wind.met_limit |= winds->met_limit;
    trip->outlines = end == TW_TWO_WAY_FOUND ? outlines : NULL;
    return end;
}
