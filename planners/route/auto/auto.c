// The default planner. It estimates where the aircraft will be in time while it lays the legs. If
// the finished route turns out to meet something that moves, it plans again with a wider buffer.
#include "planners/route/auto/headings.h"
#include "planners/route/legs.h"

static const double MOST_LATENESS = 3;
static const double HOLDS_S[] = {0, 10, 30, 70, 150, 300, 600};
static const tw_time_buffer TIME_BUFFERS[] = {
    {0.1, 0.001}, {0.5, 0.01}, {2, 0.04}, {6, 0.15}, {20, 0.5}};

static const tw_leg_method *const METHODS[] = {
    [TW_PHASE_WING] = &tw_wing_method, [TW_PHASE_HOVER] = &tw_hover_method};

// Where the clock matters, a wait is tried before the dearer searches are.
static bool fly_or_wait(tw_journey *trip) {
    trip->hurried = true;
    for (size_t i = 0; i < sizeof HOLDS_S / sizeof *HOLDS_S; i++) {
        trip->hold_s = HOLDS_S[i];
        if (tw_journey_fly(trip)) {
            return true;
        }
        if (!trip->clock_mattered) {
            return false;
        }
    }
    trip->hurried = false;
    trip->hold_s = 0;
    return tw_journey_fly(trip);
}

// Hands the track over, and checks it at the times at which it will really be flown.
static bool deliver(tw_journey *trip, tw_route *route, bool *on_time, tw_error *error) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    route->track = trip->track;
    *on_time = true;
    if (trip->track.count == 0 || !tw_scene_changes(problem->scene, TW_MAX_DURATION_S)) {
        return true;
    }
    tw_trajectory flown;
    if (!tw_fly_track(problem, &trip->track, 0, &flown, error)) {
        return false;
    }
    *on_time = tw_flown_clear(problem, &flown);
    double allowed_s = tw_track_wait_s(&trip->track) + problem->lead_in.time_s +
                       2 * trip->leg.clock.ramp_s * (double)(problem->stop_count - 1);
    double taken_s = flown.items[flown.count - 1].t - allowed_s, level_s = 0;
    if (!trip->leg.wind) {
        taken_s = tw_max(taken_s, tw_cruise_time_s(vehicle, tw_track_flown_m(&trip->track)));
    }
    for (size_t i = 0; i < trip->track.count; i++) {
        tw_segment level = trip->track.items[i];
        level.to_z = level.from_z;
        level_s +=
            tw_segment_time_s(problem->dynamics, &level, problem->start_s + level_s) - level.wait_s;
    }
    trip->lateness =
        tw_clamp(taken_s / tw_max(level_s, tw_cruise_time_s(vehicle, 1)) - 1, 0, MOST_LATENESS);
    return true;
}

// A heading that points into a slope or a zone is the usual reason why a wing has no route.
static const char *heading_at_fault(tw_journey *trip, size_t index) {
    const tw_waypoint *stops = trip->problem->stops;
    if (!trip->leg.method->has_headings) {
        return "";
    }
    if (index == 1 && stops->has_yaw && !tw_heading_has_room(trip, stops, false, INFINITY)) {
        return "; the start's heading leaves little room to turn or fly on";
    }
    return stops[index].has_yaw && !tw_heading_has_room(trip, &stops[index], true, INFINITY)
               ? "; there is little room to approach it on its heading"
               : "";
}

static bool give_up(tw_journey *trip, tw_outcome *outcome) {
    const tw_problem *problem = trip->problem;
    const char *id = problem->flight->vehicle.id;
    if (trip->leg.stopped) {
        return tw_no_route(outcome, TW_TIME_LIMIT, "%s: time ran out before a route was found", id);
    }
    size_t index = trip->furthest ? trip->furthest : problem->stop_count - 1;
    tw_geo place =
        tw_frame_to_geo(tw_scene_frame(problem->scene), tw_xyz_flat(problem->stops[index].at));
    if (trip->wind.met_limit) {
        return tw_no_route(outcome, TW_WIND,
                           "%s: the search found no way to %.6f, %.6f that keeps out of winds of "
                           "more than %.1f m/s",
                           id, place.lat, place.lon, tw_wind_limit_mps(&problem->flight->vehicle));
    }
    return tw_no_route(outcome, TW_UNREACHABLE,
                       "%s: the search found no way to the %s at %.6f, %.6f past the zones and the "
                       "ground, within the vehicle's limits%s",
                       id, index + 1 == problem->stop_count ? "goal" : "via point", place.lat,
                       place.lon, heading_at_fault(trip, index));
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    const tw_dynamics *dynamics = problem->dynamics;
    const tw_leg_method *method = METHODS[dynamics->model->cruise_phase];
    tw_journey trip = {.problem = problem,
                       .stops = TW_NEW(problem->scratch, tw_waypoint, problem->stop_count),
                       .estimates = TW_NEW(problem->scratch, double, problem->stop_count),
                       .leg = {.problem = problem,
                               .method = method,
                               .cost = tw_problem_cost(problem),
                               .scene = problem->scene,
                               .arena = problem->scratch,
                               .section = {.arena = problem->scratch},
                               .limits = {tw_scene_agl(problem->scene), dynamics->air_limits.climb,
                                          dynamics->air_limits.descent},
                               .effort = method->efforts[problem->effort]}};
    if (!tw_air_is_still(&dynamics->air)) {
        trip.leg.wind = &trip.wind;
    }
    if (!trip.stops || !trip.estimates ||
        (trip.leg.wind &&
         !tw_leg_wind_start(&trip.wind, dynamics, problem->scene,
                            tw_xyz_at(problem->stops->at, problem->start_s),
                            problem->stops[problem->stop_count - 1].at, problem->scratch))) {
        return tw_no_memory(error);
    }
    double began_ms = tw_elapsed_ms(problem->monitor);
    bool on_time = false;
    for (size_t i = 0; !on_time && i < sizeof TIME_BUFFERS / sizeof *TIME_BUFFERS; i++) {
        trip.time_buffer = TIME_BUFFERS[i];
        trip.far_sighted = i > 0;
        if (!fly_or_wait(&trip)) {
            break;
        }
        if (!deliver(&trip, route, &on_time, error)) {
            return false;
        }
    }
    if (trip.leg.out_of_memory) {
        return tw_no_memory(error);
    }
    double length_m = tw_track_flown_m(&trip.track);
    route->stats =
        (tw_route_stats){.iterations = trip.leg.iterations,
                         .first_route_iteration = trip.leg.iterations,
                         .first_route_ms = tw_elapsed_ms(problem->monitor) - began_ms,
                         .first_length_m = length_m,
                         .cost = tw_track_cost(&trip.leg.cost, &trip.track, problem->start_s)};
    route->outcome.cut_short = trip.leg.stopped;
    return on_time || give_up(&trip, &route->outcome);
}

const tw_planner tw_auto_planner = {
    .name = "auto", .cruise_phases = TW_ANY_CRUISE, .plan = plan, .weighs_penalties = true};
