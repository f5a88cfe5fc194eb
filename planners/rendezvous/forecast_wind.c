#include "planners/rendezvous/forecast_wind.h"

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

#define MAX_WIND_SHARE 0.8 // of a fixed wing's least speed, or a multirotor's top speed
// The next attempt takes other paths, so it allows for this much more than the last one met.
#define MARGIN_SHARE 1.3
#define MARGIN_EXTRA_MPS 0.05
// Less than this is lost in the rounding of a plan's points.
#define NEGLIGIBLE_MPS 0.01
#define WIND_STEP_S 2.0
enum {
    MAX_ATTEMPTS = 3
};

double tw_follower_wind_limit_mps(const tw_vehicle *vehicle) {
    tw_range speeds = tw_follower_envelope(vehicle, (tw_xy){0}).speed_mps;
    return MAX_WIND_SHARE * (speeds.low > 0 ? speeds.low : speeds.high);
}

tw_xy tw_rendezvous_wind_mps(const tw_rendezvous *rendezvous, const tw_airspace *airspace) {
    const tw_stop *start =
        rendezvous->leader_plan ? &rendezvous->followers->start : &rendezvous->leader_start;
    return tw_wind_at(&airspace->wind, start->place,
                      tw_amsl_at_m(start->altitude, airspace->terrain, start->place),
                      rendezvous->depart_s, NULL);
}

static bool bears(const tw_vehicle *vehicle, double wind_mps, double limit_mps,
                  tw_outcome *outcome) {
    limit_mps = vehicle->max_wind_mps > 0 ? tw_min(vehicle->max_wind_mps, limit_mps) : limit_mps;
    if (wind_mps > limit_mps + 1e-9) {
        tw_no_route(outcome, TW_WIND, "%s meets a wind of %.1f m/s, and can take %.1f m/s",
                    vehicle->id, wind_mps, limit_mps);
    }
    return outcome->reason == TW_FOUND;
}

static bool narrow(tw_vehicle *vehicle, double margin_mps, tw_outcome *outcome) {
    if (margin_mps == 0) {
        return true;
    }
    tw_envelope envelope = tw_follower_envelope(vehicle, (tw_xy){0});
    tw_range range = envelope.speed_mps;
    vehicle->max_accel_mps2 = envelope.accel_mps2;
    vehicle->min_speed_mps = range.low > 0 ? range.low + margin_mps : 0;
    vehicle->max_speed_mps = range.high - margin_mps;
    if (vehicle->max_speed_mps <= vehicle->min_speed_mps) {
        tw_no_route(outcome, TW_WIND,
                    "the wind varies by about %.1f m/s over the rendezvous, which the speeds of %s "
                    "cannot make up for",
                    margin_mps / MARGIN_SHARE, vehicle->id);
        return false;
    }
    vehicle->speed_mps =
        tw_clamp(vehicle->speed_mps, vehicle->min_speed_mps, vehicle->max_speed_mps);
    return true;
}

// Narrows the speeds of a copy of the rendezvous. False, with an outcome, if the wind leaves none.
static bool prepare(tw_rendezvous *copy, tw_follower *followers, double margin_mps,
                    tw_outcome *outcome) {
    double wind_mps = tw_xy_length(copy->wind_mps);
    bool ok = copy->leader_plan || narrow(&copy->leader, margin_mps, outcome);
    if (ok && !copy->leader_plan) {
        bool makes_way = tw_leader_speed_mps(copy) > NEGLIGIBLE_MPS;
        ok = bears(&copy->leader, wind_mps,
                   makes_way ? INFINITY : copy->leader.speed_mps - 2 * NEGLIGIBLE_MPS, outcome);
    }
    for (size_t i = 0; ok && i < copy->follower_count; i++) {
        followers[i] = copy->followers[i];
        tw_vehicle *vehicle = &followers[i].vehicle;
        ok = narrow(vehicle, margin_mps, outcome) &&
             bears(vehicle, wind_mps, tw_follower_wind_limit_mps(vehicle), outcome);
    }
    copy->followers = followers;
    return ok;
}

// Gives the spread of the wind on the plans, and sets the outcome if it is too strong for one.
static double measure(const tw_rendezvous *rendezvous, const tw_wind *wind,
                      tw_rendezvous_result *result) {
    double spread_mps = 0;
    for (size_t i = rendezvous->leader_plan != NULL; i <= rendezvous->follower_count; i++) {
        const tw_plan *plan = &result->members[i].plan;
        double strongest_mps = 0;
        for (const tw_point *from = plan->points; from + 1 < plan->points + plan->count; from++) {
            int steps = (int)ceil((from[1].t_s - from->t_s) / WIND_STEP_S);
            for (int step = from > plan->points; step <= steps; step++) {
                tw_point at = tw_point_between(from, from + 1, (double)step / steps);
                tw_xy met_mps =
                    tw_wind_at(wind, tw_point_place(&at), at.alt_m, plan->depart_s + at.t_s, NULL);
                spread_mps = tw_max(spread_mps, tw_xy_distance(met_mps, rendezvous->wind_mps));
                strongest_mps = tw_max(strongest_mps, tw_xy_length(met_mps));
            }
        }
        const tw_vehicle *vehicle = i ? &rendezvous->followers[i - 1].vehicle : &rendezvous->leader;
        if (!bears(vehicle, strongest_mps, INFINITY, &result->outcome)) {
            break;
        }
    }
    return spread_mps;
}

bool tw_plan_rendezvous_in_wind(const tw_rendezvous *rendezvous, const tw_route_settings *settings,
                                tw_arena *arena, tw_rendezvous_result *result, double *spread_mps,
                                tw_error *error) {
    const tw_wind *wind = &settings->airspace->wind;
    double margin_mps = *spread_mps = 0;
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        tw_rendezvous narrowed = *rendezvous;
        tw_follower followers[TW_MAX_FOLLOWERS];
        *result = (tw_rendezvous_result){0};
        if (!prepare(&narrowed, followers, margin_mps, &result->outcome)) {
            return true;
        }
        if (!tw_plan_rendezvous(&narrowed, settings, arena, result, error)) {
            return false;
        }
        if (result->outcome.reason == TW_FOUND && !tw_wind_is_uniform(wind)) {
            *spread_mps = measure(rendezvous, wind, result);
        }
        if (result->outcome.reason != TW_FOUND || *spread_mps <= margin_mps + NEGLIGIBLE_MPS) {
            return true;
        }
        margin_mps = MARGIN_SHARE * *spread_mps + MARGIN_EXTRA_MPS;
    }
    return tw_no_route(
        &result->outcome, TW_WIND,
        "the wind varies by %.1f m/s over the rendezvous, and more with each attempt", *spread_mps);
}
