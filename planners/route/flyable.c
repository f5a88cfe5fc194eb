#include "planners/route/flyable.h"

#include "planners/route/alternatives.h"
#include "planners/route/legs.h"

// A try after the first: the share of its slopes that the planner may use, and how many times the
// room that a corner lacked is taken from the band.
typedef struct {
    double slope_share, inset_share;
} retry;
// The earlier ones cost less length. A narrower band can close a pass, so some differ from the
// first try by little but their seed, which shifts the corners.
static const retry RETRIES[] = {{1, 1.5},    {1, 0},   {1, 0.7}, {0.99, 0}, {0.97, 1.5},
                                {0.88, 2.5}, {0.9, 0}, {0.7, 4}, {0.4, 0}};
// So many are mild enough to be worth a try when a route is in hand that costs more than this
// multiple of the first.
enum {
    MILD_RETRIES = 4
};
static const double NEAR_FIRST = 1.015;
// A stop keeps this much room from a band that has been narrowed.
static const double STOP_ROOM_M = 0.3;
// A retry also leaves a little more room to the sides, for the times that rounding shifts.
static const double RETRY_SAGITTA_M = 2 * TW_CHORD_SAGITTA_M;

// Adds the least that the vehicle has to fly, and the final circle if one was asked for.
static bool complete_track(const tw_problem *problem, tw_route *route, tw_error *error) {
    const tw_dynamics *dynamics = problem->dynamics;
    tw_track *track = &route->track;
    const tw_waypoint *start = problem->stops, *goal = start + problem->stop_count - 1;
    double least_m = dynamics->model->least_flight_m;
    if (tw_track_flown_m(track) < least_m) {
        tw_pose from = {start->at.x, start->at.y, start->has_yaw ? start->yaw : goal->yaw};
        track->count = 0;
        if (!TW_PUSH(problem->scratch, track,
                     tw_arc_segment(from, 0, least_m, start->at.z, start->at.z))) {
            return tw_no_memory(error);
        }
    }
    if (!problem->flight->end_in_loiter || track->items[track->count - 1].phase == TW_PHASE_DWELL) {
        return true;
    }
    tw_waypoint end = tw_arrival(track, goal);
    double t_s = problem->start_s +
                 tw_segments_time_s(dynamics, track->items, track->count, problem->start_s);
    tw_segment circle;
    if (!tw_find_wait(problem, &end, (tw_range){t_s, t_s}, 0, &circle)) {
        return tw_no_route(&route->outcome, TW_GOAL_BLOCKED,
                           "%s: there is no room to circle at the end of the route",
                           problem->flight->vehicle.id);
    }
    return TW_PUSH(problem->scratch, track, circle) || tw_no_memory(error);
}

// The band is never narrowed past a stop.
static tw_range inset_for(const tw_problem *problem, double wanted_m) {
    tw_range inset_m = {wanted_m, wanted_m};
    for (const tw_waypoint *stop = problem->stops; stop < problem->stops + problem->stop_count;
         stop++) {
        tw_range band = tw_scene_band(problem->scene, tw_xyz_flat(stop->at));
        inset_m = (tw_range){tw_min(stop->at.z - band.low - STOP_ROOM_M, inset_m.low),
                             tw_min(band.high - stop->at.z - STOP_ROOM_M, inset_m.high)};
    }
    return (tw_range){tw_max(inset_m.low, 0), tw_max(inset_m.high, 0)};
}

static bool find_gentler_route(const tw_problem *problem, const tw_route_settings *settings,
                               size_t index, double lacking_m, tw_route *route, tw_error *error) {
    double slope_share = RETRIES[index].slope_share;
    tw_dynamics dynamics = *problem->dynamics;
    dynamics.limits.climb *= slope_share;
    dynamics.limits.descent *= slope_share;
    dynamics.air_limits.climb *= slope_share;
    dynamics.air_limits.descent *= slope_share;
    tw_problem gentler = *problem;
    gentler.dynamics = &dynamics;
    gentler.seed += 2 * index;
    tw_range inset = inset_for(problem, RETRIES[index].inset_share * lacking_m);
    tw_rules rules = settings->rules;
    rules.min_agl_m += inset.low;
    rules.max_agl_m -= inset.high;
    const tw_flight *flight = problem->flight;
    if (!tw_scene_create(problem->scratch, settings->airspace, &rules, flight->vehicle.error,
                         tw_scene_frame(problem->scene), tw_scene_box(problem->scene),
                         flight->depart_s, &gentler.scene, error)) {
        return false;
    }
    tw_scene_allow_sagitta(gentler.scene, RETRY_SAGITTA_M);
    return tw_find_route(&gentler, route, error) && tw_scene_intact(gentler.scene, error);
}

// `*lacking_m` is 0 unless the route has a corner that cannot be rounded.
static bool fly_found(const tw_problem *problem, double spacing_m, tw_route *route,
                      tw_trajectory *trajectory, double *lacking_m, tw_error *error) {
    const tw_flight *flight = problem->flight;
    tw_pitch pitch = {.climb_mps = {flight->resumes ? flight->start_climb_mps : NAN,
                                    flight->ends_level ? 0 : NAN},
                      .may_kink = {true, true}};
    *lacking_m = 0;
    if (route->outcome.reason == TW_FOUND && !complete_track(problem, route, error)) {
        return false;
    }
    if (route->outcome.reason != TW_FOUND) {
        return true;
    }
    if (!tw_fly_rounded(problem, &route->track, spacing_m, &pitch, trajectory, error)) {
        return false;
    }
    // Rounding shifts the times a little, which can use up the room from something that moves.
    bool spoilt = pitch.lacking_m == 0 && pitch.changed && !tw_flown_clear(problem, trajectory);
    *lacking_m = spoilt ? TW_GUARD_M : pitch.lacking_m;
    return true;
}

// Replaces a route that lacks `most_lacking_m` of room at a corner with the cheapest that the
// retries find. `*flyable` is false if there is none.
static bool fly_gentler(const tw_problem *problem, const tw_route_settings *settings,
                        double most_lacking_m, tw_route *route, tw_trajectory *trajectory,
                        bool *flyable, tw_error *error) {
    const double first_cost = route->stats.cost;
    *flyable = false;
    for (size_t i = 0; i < (*flyable ? MILD_RETRIES : sizeof RETRIES / sizeof *RETRIES); i++) {
        tw_route other = {0};
        tw_trajectory flown = {0};
        double lacking_m;
        if (!find_gentler_route(problem, settings, i, most_lacking_m, &other, error) ||
            !fly_found(problem, settings->rules.sample_spacing_m, &other, &flown, &lacking_m,
                       error)) {
            return false;
        }
        most_lacking_m = tw_max(most_lacking_m, lacking_m);
        route->outcome.cut_short = other.outcome.cut_short |= route->outcome.cut_short;
        if (other.outcome.reason == TW_TIME_LIMIT) {
            *route = *flyable ? *route : other;
            return true;
        }
        if (other.outcome.reason == TW_FOUND && lacking_m == 0 &&
            (!*flyable || other.stats.cost < route->stats.cost)) {
            *route = other;
            route->stats.retried = true;
            *trajectory = flown;
            *flyable = true;
        }
        if (*flyable && route->stats.cost <= NEAR_FIRST * first_cost) {
            break;
        }
    }
    return true;
}

bool tw_fly_route(const tw_problem *problem, const tw_route_settings *settings, tw_route *route,
                  tw_trajectory *trajectory, tw_error *error) {
    double lacking_m;
    bool flyable = true;
    if (!tw_find_route(problem, route, error) ||
        !fly_found(problem, settings->rules.sample_spacing_m, route, trajectory, &lacking_m,
                   error) ||
        (lacking_m > 0 &&
         !fly_gentler(problem, settings, lacking_m, route, trajectory, &flyable, error))) {
        return false;
    }
    if (flyable || route->outcome.reason == TW_TIME_LIMIT) {
        return true;
    }
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    return tw_no_route(&route->outcome, TW_UNREACHABLE,
                       "%s: the only routes found change their slope more quickly than "
                       "max_vertical_accel_mps2 %g allows",
                       vehicle->id, tw_vertical_accel_mps2(vehicle));
}
