// Keeping a flight within its battery, and spending as little of it as may be.
//
// The cost model only approximates energy, since a search cannot know the speeds, the turns and the
// density of the air along a route. So the route of least energy is chosen from a few finished
// plans, by what each really takes. The shortest route is one of them, and so is never the cheaper.
#include "planners/energy/consumption.h"
#include "planners/energy/speed.h"
#include "planners/route/route.h"
#include "planners/verify/reserve.h"

// The planner's account is asked too once the verifier's comes this near to the limit.
static const double CLOSE_SHARE = 0.97;
// No other way is sought for a plan that is this near to the cost of straight lines.
static const double NEARLY_STRAIGHT = 1.01;

typedef struct {
    tw_flight flight;
    tw_route_settings settings;
    tw_route_result best; // TW_FOUND once `best_wh` is finite
    double best_wh;       // with its penalties
    bool cut_short;
    tw_arena *arena;
    tw_error *error;
} choice;

static const tw_wind *wind_of(const choice *work) {
    return &work->settings.airspace->wind;
}

// A penalty counts as so many more metres at the plan's mean energy for a metre. A plan that keeps
// the reserve beats any that does not, and among those penalties do not count.
static bool offer(choice *work, const tw_route_result *route) {
    work->cut_short |= route->outcome.cut_short;
    if (route->outcome.reason != TW_FOUND) {
        work->best = isfinite(work->best_wh) ? work->best : *route;
        return false;
    }
    const tw_vehicle *vehicle = &work->flight.vehicle;
    double usable_wh = tw_usable_wh(&vehicle->energy);
    double wh = tw_plan_energy_wh(&route->plan, vehicle, wind_of(work), NULL);
    double penalty_wh = wh * route->penalty_m / tw_max(route->plan.length_m, 1);
    double rank_wh = wh > usable_wh ? wh : tw_min(wh + penalty_wh, usable_wh);
    bool better = rank_wh < work->best_wh;
    if (better) {
        work->best = *route;
        work->best_wh = rank_wh;
    }
    return better;
}

static bool try_route(choice *work, const tw_flight *flight, tw_objective objective) {
    if (work->cut_short) {
        return true;
    }
    tw_route_settings settings = work->settings;
    settings.objective = objective;
    tw_arena scratch = tw_arena_scratch(work->arena);
    tw_route_result route;
    bool ran = tw_plan_route(flight, &settings, &scratch, &route, work->error);
    if (ran && offer(work, &route)) {
        tw_arena_adopt(work->arena, &scratch);
    }
    tw_arena_free(&scratch);
    return ran;
}

// A wing wins back the work of a climb only in a descent that is no steeper than its glide. A
// search that is held to that slope goes round what the best route so far dives over.
static bool try_gentle_descents(choice *work) {
    tw_flight gliding = work->flight;
    const tw_vehicle *vehicle = &gliding.vehicle;
    double slope = tw_free_descent_slope(vehicle);
    double waste_wh = tw_steep_descent_wh(&work->best.plan, vehicle);
    gliding.vehicle.max_descent_deg = atan(slope) / TW_RAD;
    return !isfinite(slope) || waste_wh <= (NEARLY_STRAIGHT - 1) * work->best_wh ||
           try_route(work, &gliding, TW_OBJECTIVE_ENERGY);
}

// `first` is the route for the settings' own objective.
static bool find_least_energy(choice *work, const tw_route_result *first) {
    tw_flight *flight = &work->flight;
    tw_objective tried = work->settings.objective;
    // The other planners take no notice of the objective, so only their speed is chosen.
    bool steerable = !flight->planner || flight->planner == &tw_auto_planner;
    offer(work, first);
    if (steerable &&
        ((tried != TW_OBJECTIVE_ENERGY && !try_route(work, flight, TW_OBJECTIVE_ENERGY)) ||
         (tried == TW_OBJECTIVE_ENERGY && !try_route(work, flight, TW_OBJECTIVE_LENGTH)) ||
         (isfinite(work->best_wh) && !try_gentle_descents(work)))) {
        return false;
    }
    if (!isfinite(work->best_wh)) {
        return true;
    }
    tw_flight slower = *flight;
    slower.vehicle.speed_mps =
        tw_thriftiest_speed_mps(&work->best.plan, &flight->vehicle, wind_of(work),
                                tw_xyz_length(flight->start_velocity_mps));
    return slower.vehicle.speed_mps == flight->vehicle.speed_mps ||
           try_route(work, &slower, TW_OBJECTIVE_ENERGY);
}

bool tw_keeps_reserve(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind) {
    if (!tw_counts_energy(&vehicle->energy)) {
        return true;
    }
    double usable_wh = tw_usable_wh(&vehicle->energy);
    double audited_wh = tw_audited_energy_wh(plan, vehicle, wind, NULL);
    return audited_wh <= CLOSE_SHARE * usable_wh ||
           (audited_wh <= usable_wh && tw_plan_energy_wh(plan, vehicle, wind, NULL) <= usable_wh);
}

bool tw_plan_flight(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                    tw_route_result *result, tw_error *error) {
    const tw_vehicle *vehicle = &flight->vehicle;
    const tw_wind *wind = &settings->airspace->wind;
    if (!tw_plan_route(flight, settings, arena, result, error)) {
        return false;
    }
    bool found = result->outcome.reason == TW_FOUND;
    bool asked = settings->objective == TW_OBJECTIVE_ENERGY && tw_counts_energy(&vehicle->energy);
    if (!asked && (!found || tw_keeps_reserve(&result->plan, vehicle, wind))) {
        return true;
    }
    choice work = {*flight, *settings, .best_wh = INFINITY, .arena = arena, .error = error};
    if (!find_least_energy(&work, result)) {
        return false;
    }
    *result = work.best;
    result->outcome.cut_short = work.cut_short;
    if (result->outcome.reason == TW_FOUND && !tw_keeps_reserve(&result->plan, vehicle, wind)) {
        result->outcome.reason = TW_OUT_OF_RANGE;
        tw_describe_shortfall(vehicle, tw_needed_wh(&result->plan, vehicle, wind),
                              result->outcome.message, sizeof result->outcome.message);
    }
    return true;
}
