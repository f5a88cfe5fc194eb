// Waiting is tried first, since it needs no search. A search costs more with each flight that it
// is shown, so it sees only those near the path, and is repeated if its answer meets others.
#include "planners/fleet/fit.h"

#include "planners/base/work_budget.h"
#include "planners/fleet/departure.h"
#include "planners/plan/progress.h"
#include "planners/plan/splice.h"

static const double SHORTEST_DELAY_STEP_S = 0.5;
static const double MAX_DELAY_STEPS = 4096;
// A wait up to this long, or up to this share of the flight, is taken without seeking a detour.
static const double SHORT_WAIT_S = 5;
static const double SHORT_WAIT_SHARE = 0.05;
// A wait this long is worth a search that is unlikely to succeed.
static const double LONG_WAIT_S = 30;
// After a search has failed, the next one sets out at least this much later.
static const double RETRY_GAP_S = 3;
// A second more in the air is as bad as this many more on the ground.
static const double AIR_TIME_WEIGHT = 3;
// A search is shown the flights that pass within this many separation minima.
static const double NEAR_MINIMA = 1.2;

enum {
    MAX_NARROW_SEARCHES = 6,    // the one after these is shown every flight
    LATE_DETOURS = 6,           // later departures at which a detour is sought
    DETOURS_WITH_FREE_ENDS = 6, // and those that are tried before them
    MAX_ZONE_REFUSALS = 8,      // of waits that clear the traffic but meet a zone
    // Among this many flights, the way found matters far more than how well it is shortened.
    CROWD = 6,
    // A search may take a multiple of the work of planning alone, and so much more.
    WORK_MULTIPLE = 4,
    WORK_OF_A_GLANCE = 1,
    WORK_TO_FIND_ROOM = 48,
};

typedef struct {
    const tw_flight *flight;
    const tw_placement *alone;
    const tw_footprint_list *others;
    tw_route_settings settings; // with `airspace` below
    tw_airspace airspace;       // its traffic is `shown`
    struct {
        tw_traffic *items;
        size_t count, capacity;
    } shown;
    bool *is_shown; // for each of `others`
    bool thorough;
    size_t work_limit; // for each search
    tw_arena *results, *scratch;
    tw_error *error;
} fitting;

static void show_none(fitting *fit) {
    fit->airspace.traffic_count = fit->shown.count = 0;
    for (size_t i = 0; i < fit->others->count; i++) {
        fit->is_shown[i] = false;
    }
}

// Adds the flights that come within so many minima of `footprint` to the airspace.
static bool show_near(fitting *fit, const tw_footprint *footprint, double minima) {
    for (size_t i = 0; i < fit->others->count; i++) {
        const tw_footprint *other = fit->others->items[i];
        double near_m =
            minima * tw_max(footprint->separation.horizontal_m, other->separation.horizontal_m);
        if (fit->is_shown[i] ||
            (isfinite(minima) && !tw_footprints_near(footprint, other, near_m))) {
            continue;
        }
        fit->is_shown[i] = true;
        if (!TW_PUSH(fit->scratch, &fit->shown, (tw_traffic){&other->plan, other->separation})) {
            return tw_no_memory(fit->error);
        }
    }
    fit->airspace.traffic = fit->shown.items;
    fit->airspace.traffic_count = fit->shown.count;
    return true;
}

// Starts at `*blocker` and leaves it at the flight in the way, which is likely to be so again.
static bool meets_any(const tw_footprint *footprint, const tw_footprint_list *others,
                      size_t *blocker) {
    for (size_t i = 0; i < others->count; i++) {
        if (tw_footprints_conflict(footprint, others->items[*blocker])) {
            return true;
        }
        *blocker = *blocker + 1 < others->count ? *blocker + 1 : 0;
    }
    return false;
}

static bool is_clear(const fitting *fit, const tw_footprint *footprint) {
    size_t blocker = 0;
    return !meets_any(footprint, fit->others, &blocker);
}

static double delay_of_s(const fitting *fit, const tw_placement *placement) {
    return placement->route.plan.depart_s - fit->flight->depart_s;
}

static double cost_s(const fitting *fit, const tw_placement *placement) {
    const tw_route_result *route = &placement->route;
    if (route->outcome.reason != TW_FOUND) {
        return INFINITY;
    }
    double penalty_s = tw_cruise_time_s(&fit->flight->vehicle, route->penalty_m);
    return delay_of_s(fit, placement) +
           AIR_TIME_WEIGHT * (tw_plan_duration_s(&route->plan) + penalty_s);
}

// The shortest wait after which the flight's own path is clear.
static bool find_wait(fitting *fit, tw_placement *placed) {
    const tw_flight *flight = fit->flight;
    double step_s = tw_max(SHORTEST_DELAY_STEP_S, flight->max_delay_s / MAX_DELAY_STEPS);
    double delay_s = delay_of_s(fit, fit->alone), last_s = tw_delayed_s(flight, INFINITY);
    *placed = *fit->alone;
    tw_footprint *footprint = &placed->footprint;
    size_t blocker = 0, refusals = 0;
    while (footprint->plan.depart_s < last_s && refusals < MAX_ZONE_REFUSALS) {
        delay_s += step_s;
        footprint->plan.depart_s = tw_delayed_s(flight, delay_s);
        if (meets_any(footprint, fit->others, &blocker)) {
            continue;
        }
        bool moved;
        show_none(fit);
        if (!show_near(fit, footprint, 1) ||
            !tw_try_departure(flight, &fit->settings, footprint->plan.depart_s, fit->scratch,
                              &placed->route, &moved, fit->error)) {
            return false;
        }
        if (moved) {
            return true;
        }
        refusals++;
        delay_s += flight->max_delay_s / MAX_ZONE_REFUSALS;
    }
    placed->route.outcome = (tw_outcome){.reason = TW_CONFLICT};
    return true;
}

// One search among the flights shown. It settles the matter unless its route meets another flight.
static bool search(fitting *fit, double depart_s, tw_placement *placed, bool *settled) {
    tw_arena memory = tw_arena_scratch(fit->results);
    tw_work_budget budget;
    tw_work_budget_start(&budget, fit->settings.monitor, fit->work_limit, false);
    tw_route_settings budgeted = fit->settings;
    budgeted.monitor = &budget.monitor;
    if (!fit->thorough && fit->shown.count >= CROWD && budgeted.effort == TW_EFFORT_DEFAULT) {
        budgeted.effort = TW_EFFORT_FAST;
    }
    bool ok =
        tw_plan_departure(fit->flight, &budgeted, depart_s, &memory, &placed->route, fit->error);
    placed->route.outcome.cut_short = budget.outer_stopped;
    *settled = true;
    if (ok && placed->route.outcome.reason == TW_FOUND) {
        ok = tw_footprint_of(&placed->route.plan, fit->settings.rules.separation, &memory,
                             &placed->footprint) ||
             tw_no_memory(fit->error);
        *settled = ok && is_clear(fit, &placed->footprint);
    }
    tw_arena_adopt(*settled ? fit->results : fit->scratch, &memory);
    return ok;
}

static bool find_detour(fitting *fit, double delay_s, tw_placement *placed) {
    double depart_s = tw_delayed_s(fit->flight, delay_s);
    placed->footprint = fit->alone->footprint;
    placed->footprint.plan.depart_s = depart_s;
    show_none(fit);
    bool settled = false;
    for (int i = 0; !settled && i <= MAX_NARROW_SEARCHES; i++) {
        if (!show_near(fit, &placed->footprint, i < MAX_NARROW_SEARCHES ? NEAR_MINIMA : INFINITY) ||
            !search(fit, depart_s, placed, &settled)) {
            return false;
        }
    }
    tw_outcome *outcome = &placed->route.outcome;
    if (!settled || outcome->reason != TW_FOUND) {
        *outcome = (tw_outcome){.reason = TW_CONFLICT, .cut_short = outcome->cut_short};
    }
    return true;
}

// Replaces `placed` with a detour at this delay, if one is found that costs no more.
static bool try_detour(fitting *fit, double delay_s, bool can_wait, tw_placement *placed) {
    tw_placement detour;
    if (!find_detour(fit, delay_s, &detour)) {
        return false;
    }
    bool cut_short = placed->route.outcome.cut_short || detour.route.outcome.cut_short;
    // No flight hovers for long in the air if it could wait on the ground.
    bool hovers = can_wait && detour.route.outcome.reason == TW_FOUND &&
                  tw_plan_waits(fit->flight, &detour.route.plan).total_s >
                      SHORT_WAIT_S + tw_plan_waits(fit->flight, &placed->route.plan).total_s;
    if (!hovers && cost_s(fit, &detour) <= cost_s(fit, placed)) {
        *placed = detour;
    }
    placed->route.outcome.cut_short = cut_short;
    return true;
}

// Seeks a detour at ever later departures, until one has room.
static bool find_room(fitting *fit, size_t work_limit, int late_detours, tw_placement *placed) {
    double first_s = delay_of_s(fit, fit->alone), last_s = fit->flight->max_delay_s;
    fit->work_limit = work_limit;
    for (int i = 0; i <= late_detours && placed->route.outcome.reason == TW_CONFLICT; i++) {
        if (!try_detour(fit, tw_mix(first_s, last_s, (double)i / LATE_DETOURS), false, placed)) {
            return false;
        }
    }
    return true;
}

// The start and the end of a flight, where it has no time to get out of another's way.
typedef struct {
    tw_footprint footprint;
    double offset_s; // from the flight's departure
    size_t blocker;
} flight_end;

// Each reaches one separation minimum into the cruise.
static bool cut_ends(fitting *fit, flight_end ends[2]) {
    const tw_plan *plan = &fit->alone->route.plan;
    tw_separation minima = fit->settings.rules.separation;
    tw_range cruise_s = tw_cruise_s(fit->flight, plan);
    double span_s =
        tw_max(tw_cruise_time_s(&fit->flight->vehicle, minima.horizontal_m), SHORTEST_DELAY_STEP_S);
    const tw_range times_s[] = {{plan->depart_s, cruise_s.low + span_s},
                                {cruise_s.high - span_s, tw_plan_arrival_s(plan)}};
    for (size_t i = 0; i < 2; i++) {
        tw_plan part;
        if (!tw_plan_cut(plan, times_s[i].low, times_s[i].high, fit->scratch, &part) ||
            !tw_footprint_of(&part, minima, fit->scratch, &ends[i].footprint)) {
            return tw_no_memory(fit->error);
        }
        ends[i].offset_s = part.depart_s - plan->depart_s;
        ends[i].blocker = 0;
    }
    return true;
}

static bool end_is_taken(const fitting *fit, flight_end *end, double delay_s) {
    end->footprint.plan.depart_s = tw_delayed_s(fit->flight, delay_s) + end->offset_s;
    return meets_any(&end->footprint, fit->others, &end->blocker);
}

// A search that sets out when an end is taken is long, and mostly fails. So detours are sought at
// the first delays that leave both ends free, for as long as one could gain more than `short_s`.
static bool wait_for_ends(fitting *fit, double short_s, tw_placement *placed) {
    flight_end ends[2];
    if (!cut_ends(fit, ends)) {
        return false;
    }
    const tw_flight *flight = fit->flight;
    double step_s = tw_max(SHORTEST_DELAY_STEP_S, flight->max_delay_s / MAX_DELAY_STEPS);
    double first_s = delay_of_s(fit, fit->alone), flying_s = cost_s(fit, fit->alone) - first_s;
    bool tried_first = false;
    double delay_s = first_s;
    for (int tries = 0; tries < DETOURS_WITH_FREE_ENDS && delay_s <= flight->max_delay_s &&
                        flying_s + delay_s + short_s < cost_s(fit, placed);) {
        bool taken = end_is_taken(fit, &ends[1], delay_s) || end_is_taken(fit, &ends[0], delay_s);
        if (!taken && !try_detour(fit, delay_s, placed->route.outcome.reason == TW_FOUND, placed)) {
            return false;
        }
        tried_first |= !taken && delay_s == first_s;
        tries += !taken;
        delay_s += taken ? step_s : tw_max(step_s, RETRY_GAP_S);
    }
    // The flight may yet be able to leave or to arrive from another side.
    bool is_dear = cost_s(fit, placed) > cost_s(fit, fit->alone) + LONG_WAIT_S;
    return tried_first || !is_dear || placed->route.outcome.reason != TW_FOUND ||
           try_detour(fit, first_s, true, placed);
}

static bool find_best(fitting *fit, tw_placement *placed) {
    if (!find_wait(fit, placed)) {
        return false;
    }
    double first_s = delay_of_s(fit, fit->alone);
    double short_s =
        tw_max(SHORT_WAIT_S, SHORT_WAIT_SHARE * tw_plan_duration_s(&fit->alone->route.plan));
    if (cost_s(fit, placed) <= cost_s(fit, fit->alone) + short_s) {
        return true;
    }
    size_t usual = WORK_MULTIPLE * fit->alone->work;
    bool found = placed->route.outcome.reason == TW_FOUND;
    if (fit->thorough || fit->flight->max_delay_s - first_s < TW_TICK_S) {
        fit->work_limit = fit->thorough ? SIZE_MAX : usual + WORK_TO_FIND_ROOM;
        return try_detour(fit, first_s, found, placed);
    }
    fit->work_limit = usual;
    if (!wait_for_ends(fit, short_s, placed)) {
        return false;
    }
    // A search that takes long has mostly found its goal occupied, and ends in a long way round.
    // Leaving later is then both cheaper to fly and quicker to find.
    return (usual >= WORK_TO_FIND_ROOM ||
            find_room(fit, usual + WORK_OF_A_GLANCE, LATE_DETOURS, placed)) &&
           find_room(fit, usual + WORK_TO_FIND_ROOM, LATE_DETOURS, placed);
}

bool tw_fit_flight(const tw_flight *flight, const tw_placement *alone,
                   const tw_footprint_list *others, const tw_route_settings *settings,
                   bool thorough, tw_arena *arena, tw_placement *placed, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    fitting fit = {.flight = flight,
                   .alone = alone,
                   .others = others,
                   .settings = *settings,
                   .airspace = *settings->airspace,
                   .thorough = thorough,
                   .results = arena,
                   .scratch = &scratch,
                   .error = error};
    fit.settings.airspace = &fit.airspace;
    if (is_clear(&fit, &alone->footprint)) {
        *placed = *alone;
        return true;
    }
    fit.is_shown = TW_NEW(&scratch, bool, others->count);
    bool ok = fit.is_shown ? find_best(&fit, placed) : tw_no_memory(error);
    tw_arena_free(&scratch);
    return ok;
}
