#include "planners/fleet/departure.h"

#include "planners/plan/splice.h"

// A flight that cannot leave on time is searched for this many more times at most.
enum {
    MAX_RETRIES = 8
};
// A departure is moved forward until it is this near to the earliest that its path allows.
static const double PRECISION_S = 1;

double tw_delayed_s(const tw_flight *flight, double delay_s) {
    double longest_s = floor(flight->max_delay_s / TW_TICK_S) * TW_TICK_S;
    return tw_whole_ms(flight->depart_s + tw_min(delay_s, longest_s));
}

bool tw_try_departure(const tw_flight *flight, const tw_route_settings *settings, double depart_s,
                      tw_arena *arena, tw_route_result *route, bool *moved, tw_error *error) {
    tw_plan plan = route->plan;
    plan.depart_s = depart_s;
    tw_verdict verdict;
    if (!tw_verify(&plan, flight, settings->airspace, &settings->rules, arena, &verdict, error)) {
        return false;
    }
    *moved = verdict.fault.kind == TW_FAULT_NONE &&
             tw_keeps_reserve(&plan, &flight->vehicle, &settings->airspace->wind);
    if (*moved) {
        route->plan = plan;
        route->margins = verdict.margins;
    }
    return true;
}

bool tw_plan_departure(const tw_flight *flight, const tw_route_settings *settings, double depart_s,
                       tw_arena *arena, tw_route_result *route, tw_error *error) {
    tw_flight moved = *flight;
    moved.depart_s = depart_s;
    moved.max_delay_s = 0;
    tw_arena scratch = tw_arena_scratch(arena);
    bool ok = tw_plan_flight(&moved, settings, &scratch, route, error);
    if (ok && route->outcome.reason == TW_FOUND) {
        tw_arena_adopt(arena, &scratch);
    }
    tw_arena_free(&scratch);
    return ok;
}

// The next delay after `delay_s` that is worth a search, or INFINITY if waiting changes nothing.
static double next_delay_s(const tw_flight *flight, const tw_airspace *airspace, double delay_s) {
    if (delay_s >= flight->max_delay_s) {
        return INFINITY;
    }
    double now_s = flight->depart_s + delay_s, next_s = INFINITY;
    double soonest_s = delay_s + flight->max_delay_s / MAX_RETRIES;
    if (!tw_wind_is_uniform(&airspace->wind)) {
        next_s = soonest_s;
    }
    tw_bounds region = tw_flight_region(flight);
    for (size_t i = 0; i < airspace->zone_count; i++) {
        const tw_zone *zone = &airspace->zones[i];
        if (zone->until_s < now_s) {
            continue;
        }
        if (zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0) {
            next_s = soonest_s;
        } else if (isfinite(zone->until_s) &&
                   (zone->keep_in || zone->inverted ||
                    tw_bounds_overlap(
                        region, tw_bounds_grown(tw_bounds_of(zone->centre), zone->radius_m)))) {
            double over_s = zone->until_s - flight->depart_s + PRECISION_S;
            next_s = tw_min(next_s, tw_max(over_s, soonest_s));
        }
    }
    return isfinite(next_s) ? tw_min(next_s, flight->max_delay_s) : INFINITY;
}

bool tw_leave_sooner(const tw_flight *flight, const tw_route_settings *settings, double blocked_s,
                     tw_arena *arena, tw_route_result *route, tw_error *error) {
    while (route->plan.depart_s - blocked_s > PRECISION_S) {
        double middle_s = tw_whole_ms((blocked_s + route->plan.depart_s) / 2);
        bool moved;
        if (!tw_try_departure(flight, settings, middle_s, arena, route, &moved, error)) {
            return false;
        }
        blocked_s = moved ? blocked_s : middle_s;
    }
    return true;
}

bool tw_plan_alone(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                   tw_route_result *route, tw_error *error) {
    tw_airspace empty_sky = *settings->airspace;
    empty_sky.traffic_count = 0;
    tw_route_settings alone = *settings;
    alone.airspace = &empty_sky;
    if (!tw_plan_departure(flight, &alone, flight->depart_s, arena, route, error)) {
        return false;
    }
    tw_reason reason = route->outcome.reason;
    for (double delay_s = 0;
         reason != TW_FOUND && reason != TW_NO_TERRAIN && reason != TW_TIME_LIMIT;) {
        double blocked_s = tw_delayed_s(flight, delay_s);
        delay_s = next_delay_s(flight, &empty_sky, delay_s);
        if (!isfinite(delay_s)) {
            break;
        }
        tw_route_result later;
        if (!tw_plan_departure(flight, &alone, tw_delayed_s(flight, delay_s), arena, &later,
                               error)) {
            return false;
        }
        reason = later.outcome.reason;
        if (reason == TW_FOUND) {
            *route = later;
            return tw_leave_sooner(flight, &alone, blocked_s, arena, route, error);
        }
        route->outcome.cut_short |= later.outcome.cut_short;
    }
    return true;
}
