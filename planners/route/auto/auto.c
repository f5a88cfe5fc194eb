// The default planner. It reckons where the aircraft will be in time while it lays the legs, and
// plans again with a wider time buffer if the finished route turns out to meet something that
// moves.
#include "planners/route/auto/headings.h"
#include "planners/route/rotor_flight.h"
#include "planners/route/sampling.h"

// A multirotor's slope on a ground track; it stands for "straight up".
static const double STEEPEST = 1000;
static const double MOST_LATENESS = 3;
static const double HOLDS_S[] = {0, 10, 30, 70, 150, 300, 600};
static const tw_time_buffer TIME_BUFFERS[] = {
    {0.1, 0.001}, {0.5, 0.01}, {2, 0.04}, {6, 0.15}, {20, 0.5}};

static const tw_leg_effort WING_EFFORTS[] = {
    [TW_EFFORT_FAST] = {.cells = 22,
                        .heuristic_weight = 1.2,
                        .least_gain = 3e-4,
                        .passes = 3,
                        .retry_ratio = INFINITY,
                        .most_rounds = 1},
    [TW_EFFORT_DEFAULT] = {.cells = 32,
                           .heuristic_weight = 1.11,
                           .least_gain = 1e-4,
                           .passes = 8,
                           .retry_ratio = 1.03,
                           .most_rounds = 2},
    [TW_EFFORT_BEST] = {.cells = 32,
                        .heuristic_weight = 1.11,
                        .least_gain = 2e-5,
                        .passes = 16,
                        .retry_ratio = 0,
                        .most_rounds = 5},
};
static const tw_leg_effort ROTOR_EFFORTS[] = {
    [TW_EFFORT_FAST] = {.cells = 50,
                        .heuristic_weight = 1.3,
                        .least_gain = 2e-4,
                        .passes = 3,
                        .retry_ratio = INFINITY,
                        .most_rounds = 1},
    [TW_EFFORT_DEFAULT] = {.cells = 70,
                           .heuristic_weight = 1.1,
                           .least_gain = 5e-5,
                           .passes = 8,
                           .retry_ratio = INFINITY,
                           .most_rounds = 1},
    [TW_EFFORT_BEST] = {.cells = 100,
                        .heuristic_weight = 1.03,
                        .least_gain = 1e-5,
                        .passes = 16,
                        .retry_ratio = 0,
                        .most_rounds = 4},
};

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

static bool list_corners(const tw_journey *trip, tw_route *route) {
    const tw_problem *problem = trip->problem;
    route->hover_s = trip->hold_s;
    route->corners.count = 0;
    for (size_t i = 0; i < trip->track.count; i++) {
        const tw_piece *piece = &trip->track.items[i];
        if (!TW_PUSH(problem->scratch, &route->corners,
                     (tw_xyz){piece->from.x, piece->from.y, piece->from_z})) {
            return false;
        }
    }
    return TW_PUSH(problem->scratch, &route->corners, trip->end);
}

// Hands the track over, and checks it at the times at which it will really be flown.
static bool deliver(tw_journey *trip, tw_route *route, bool *on_time, tw_error *error) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    double taken_s = tw_track_flown_m(&trip->track) / vehicle->speed_mps, flat_m = 0;
    tw_trajectory flown;
    *on_time = true;
    if (vehicle->type == TW_FIXED_WING) {
        route->track = trip->track;
        if (route->track.count && tw_scene_changes(problem->scene, problem->start_s + taken_s)) {
            if (!tw_track_sample(&route->track, vehicle->speed_mps, 0, problem->scratch, &flown,
                                 error)) {
                return false;
            }
            *on_time =
                tw_scene_flown_clear(problem->scene, flown.items, flown.count, problem->start_s);
        }
    } else if (!list_corners(trip, route)) {
        return tw_no_memory(error);
    } else if (tw_scene_changes(problem->scene, TW_MAX_DURATION_S)) {
        if (!tw_rotor_fly(problem, route, 0, &flown, on_time, error)) {
            return false;
        }
        double allowed_s = route->hover_s +
                           2 * trip->leg.clock.ramp_s * (double)(problem->stop_count - 1) +
                           (problem->stops->has_lead ? problem->start_s : 0);
        taken_s = tw_max(taken_s, flown.items[flown.count - 1].t - allowed_s);
    }
    for (size_t i = 0; i < trip->track.count; i++) {
        flat_m += trip->track.items[i].length_m;
    }
    trip->lateness =
        tw_clamp(taken_s * vehicle->speed_mps / tw_max(flat_m, 1) - 1, 0, MOST_LATENESS);
    return true;
}

// A heading that points into a slope or a zone is the usual reason why a wing has no route.
static const char *heading_at_fault(tw_journey *trip, size_t index) {
    const tw_waypoint *stops = trip->problem->stops;
    if (trip->problem->flight->vehicle.type != TW_FIXED_WING) {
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
    return tw_no_route(outcome, TW_UNREACHABLE,
                       "%s: the search found no way to the %s at %.6f, %.6f past the zones and the "
                       "ground, within the vehicle's limits%s",
                       id, index + 1 == problem->stop_count ? "goal" : "via point", place.lat,
                       place.lon, heading_at_fault(trip, index));
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    bool wing = problem->flight->vehicle.type == TW_FIXED_WING;
    tw_journey trip = {
        .problem = problem,
        .stops = TW_NEW(problem->scratch, tw_waypoint, problem->stop_count),
        .leg = {.problem = problem,
                .scene = problem->scene,
                .arena = problem->scratch,
                .section = {.arena = problem->scratch},
                .limits = {tw_scene_agl(problem->scene), wing ? problem->wing.climb : STEEPEST,
                           wing ? problem->wing.descent : STEEPEST},
                .effort = (wing ? WING_EFFORTS : ROTOR_EFFORTS)[problem->effort]}};
    if (!trip.stops) {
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
    route->stats = (tw_route_stats){.iterations = trip.leg.iterations,
                                    .first_route_iteration = trip.leg.iterations,
                                    .first_route_ms = tw_elapsed_ms(problem->monitor) - began_ms,
                                    .first_length_m = length_m,
                                    .cost = length_m};
    route->outcome.cut_short = trip.leg.stopped;
    return on_time || give_up(&trip, &route->outcome);
}

const tw_planner tw_auto_planner = {"auto", TW_FIXED_WING | TW_MULTIROTOR, plan};
