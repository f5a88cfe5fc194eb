// The default planner: chooses how each stop is passed, plans the legs in turn, and plans again
// with a looser clock if the finished route is not where the legs took it to be in time.
#include <string.h>

#include "planners/route/auto/solve.h"
#include "planners/route/rotor_flight.h"
#include "planners/route/sampling.h"
#include "planners/vehicle/rotor.h"

// A multirotor's slope on a ground track; it stands for "straight up".
static const double STEEPEST = 1000;
// Of a stop's radius and tolerance, this much is left unused.
static const double RADIUS_SPARE_M = 1, TOLERANCE_SPARE = 0.999;
static const double HORIZON_PACES = 3, HORIZON_S = 300;
static const double MOST_LATENESS = 3;
static const double HOLDS_S[] = {0, 10, 30, 70, 150, 300, 600};
enum {
    HEADING_CHOICES = 72,
    MOST_FAILED_LEGS = 6,
    THIN_AIR_ROUNDS = 4
};

// How much later than planned the aircraft may be: seconds, and a share of the time flown.
static const struct {
    double slack_s, stretch;
} CLOCKS[] = {{0.1, 0.001}, {0.5, 0.01}, {2, 0.04}, {6, 0.15}, {20, 0.5}};

typedef struct {
    const tw_problem *problem;
    tw_waypoint *stops;
    tw_leg leg;      // what all legs have in common
    double lateness; // how much longer than at full speed the last attempt took
    size_t clock;
    double hold_s; // spent at the start, circling or hovering, to let something pass
    bool was_timed, hurried;
    tw_track track;
    tw_xyz end;
    int failed_legs;
    size_t furthest; // the last stop that no route was found to
} journey;

static tw_leg_effort effort_of(const tw_problem *problem) {
    bool wing = problem->flight->vehicle.type == TW_FIXED_WING;
    if (wing) {
        return (tw_leg_effort){32, 1.11, 1e-4, 8, 1.03, 2};
    }
    return (tw_leg_effort){70, 1.1, 5e-5, 8, 1, 1};
}

static tw_clock clock_of(const journey *trip, size_t index) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    double stretch = CLOCKS[trip->clock].stretch,
           flown_s = tw_track_flown_m(&trip->track) / vehicle->speed_mps;
    double start_s =
        problem->start_s + flown_s + (vehicle->type == TW_MULTIROTOR ? trip->hold_s : 0);
    double pace = (1 + trip->lateness) / vehicle->speed_mps;
    tw_clock clock = {
        .start_s = {start_s, start_s},
        .pace = {tw_max(pace * (1 - stretch), 1 / vehicle->speed_mps), pace * (1 + stretch)},
        .slack_s = CLOCKS[trip->clock].slack_s};
    if (vehicle->type == TW_MULTIROTOR) {
        clock.ramp_s = vehicle->speed_mps / (2 * tw_rotor_accel_mps2(vehicle));
        clock.ramp_m = vehicle->speed_mps * clock.ramp_s;
        clock.starts_at_rest = true;
        clock.ends_at_rest = true;
        // At each via point it may or may not have to stop.
        clock.start_s.high +=
            flown_s * (trip->lateness + stretch) + (double)index * 2 * clock.ramp_s;
        clock.start_s.low -= index > 0 || problem->stops->lead_speed_mps > 0 ? clock.ramp_s : 0;
    }
    return clock;
}

static double highest_turn_m(const tw_track *track, size_t first) {
    double highest_m = -INFINITY;
    for (size_t i = first; i < track->count; i++) {
        highest_m = track->items[i].curvature != 0
                        ? tw_max(highest_m, tw_max(track->items[i].from_z, track->items[i].to_z))
                        : highest_m;
    }
    return highest_m;
}

static bool fly_leg(journey *trip, size_t index, const tw_waypoint *from, const tw_waypoint *to) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    tw_leg *leg = &trip->leg;
    leg->from = *from;
    leg->to = *to;
    leg->clock = clock_of(trip, index);
    // What changes long after the leg should be over is only heeded if the route turns out to meet
    // it.
    double due_s = leg->clock.start_s.high +
                   HORIZON_PACES * tw_xyz_distance(from->at, to->at) * leg->clock.pace.high +
                   HORIZON_S;
    leg->timed = tw_scene_changes(leg->scene, trip->clock == 0 ? due_s : TW_MAX_DURATION_S);
    trip->was_timed |= leg->timed;
    leg->hurried = leg->timed && trip->hurried;
    const tw_auto_options *options = problem->options;
    if (options && options->height_weight > 0) {
        // Costs are scaled so that a metre over the lower stop costs one.
        double ground_m = tw_min(tw_scene_ground_m(leg->scene, tw_xyz_flat(from->at)),
                                 tw_scene_ground_m(leg->scene, tw_xyz_flat(to->at)));
        leg->level_cost = 1 / (1 + options->height_weight * tw_max(ground_m, 0));
        leg->height_cost = options->height_weight * leg->level_cost;
    }
    if (vehicle->type == TW_MULTIROTOR) {
        leg->from.has_yaw = leg->to.has_yaw = false;
        tw_piece vertical = {{from->at.x, from->at.y, 0}, 0, 0, from->at.z, to->at.z};
        if (tw_xy_distance(tw_xyz_flat(from->at), tw_xyz_flat(to->at)) * STEEPEST <=
                fabs(to->at.z - from->at.z) &&
            tw_scene_clear(leg->scene, tw_xyz_at(from->at, leg->clock.start_s.low),
                           tw_xyz_at(to->at, leg->clock.start_s.high))) {
            leg->out_of_memory |= !TW_PUSH(leg->arena, &trip->track, vertical);
            return !leg->out_of_memory;
        }
        return tw_leg_solve(leg, &trip->track);
    }
    // In thin air, all of a leg's turns are as wide as its highest one must be.
    size_t first = trip->track.count;
    double ceiling_m = tw_max(from->at.z, to->at.z) + 1;
    for (int round = 0; round < THIN_AIR_ROUNDS; round++) {
        leg->radius_m = tw_wing_limits_at(problem, ceiling_m).radius_m;
        if (!tw_leg_solve(leg, &trip->track)) {
            return false;
        }
        double highest_m = highest_turn_m(&trip->track, first);
        if (!vehicle->thin_air || highest_m <= ceiling_m) {
            return true;
        }
        ceiling_m = highest_m + 100 * (round + 1);
        trip->track.count = first;
    }
    return false;
}

// Whether a fixed wing has room to fly some way on from a stop, or, going `backward`, to come to
// it.
static bool has_room(journey *trip, const tw_waypoint *stop, bool backward) {
    tw_leg *leg = &trip->leg;
    tw_height_limits limits = leg->limits;
    leg->limits = backward ? (tw_height_limits){limits.agl, limits.descent, limits.climb} : limits;
    bool room = false;
    for (int side = -1; side <= 1 && !room; side++) {
        tw_bend bend =
            tw_bend_from(tw_xyz_flat(stop->at), tw_xy_unit(stop->yaw + (backward ? M_PI : 0)),
                         side * leg->radius_m);
        bend.sweep = side ? M_PI : 0;
        bend.line_m = side ? 0 : 4 * leg->radius_m;
        tw_passage passage = {.heights = tw_heights_of(stop->at.z, stop->at.z)};
        room = tw_leg_fly_arc(leg, &bend, &passage) && tw_leg_fly_line(leg, &bend, &passage);
    }
    leg->limits = limits;
    return room;
}

// The best heading at stop `index` that has room and is not near one in `tried`; false for none.
static bool choose_heading(journey *trip, const tw_waypoint *from, size_t index,
                           const double *tried, int tried_count, tw_waypoint *chosen) {
    const tw_waypoint *stop = &trip->stops[index];
    bool is_goal = index + 1 == trip->problem->stop_count;
    tw_leg *leg = &trip->leg;
    double tolerance = stop->has_yaw ? tw_min(stop->yaw_tolerance * TOLERANCE_SPARE, M_PI) : M_PI;
    double middle = stop->has_yaw
                        ? stop->yaw
                        : tw_xy_yaw(tw_xy_sub(tw_xyz_flat(stop->at), tw_xyz_flat(from->at)));
    leg->radius_m = tw_wing_limits_at(trip->problem, stop->at.z).radius_m;
    leg->timed = false;
    tw_leg_set_allowances(leg, true);
    double best_m = INFINITY;
    // The middle comes first, and then the headings further and further from it.
    for (int i = 0; i <= HEADING_CHOICES; i++) {
        int steps = i % 2 ? (i + 1) / 2 : -i / 2;
        tw_waypoint candidate = {.at = stop->at,
                                 .has_yaw = true,
                                 .yaw = middle + 2 * tolerance * steps / HEADING_CHOICES};
        bool fresh = true;
        for (int k = 0; k < tried_count; k++) {
            fresh &= fabs(tw_wrap(candidate.yaw - tried[k])) > tolerance / 4;
        }
        tw_pose ends[2];
        double length_m =
            tw_leg_direct_m(from, &candidate, leg->radius_m, ends) +
            (is_goal ? 0 : tw_leg_direct_m(&candidate, stop + 1, leg->radius_m, ends));
        if (fresh && length_m < best_m - 0.01 && has_room(trip, &candidate, true) &&
            (is_goal || has_room(trip, &candidate, false))) {
            best_m = length_m;
            *chosen = candidate;
        }
    }
    return best_m < INFINITY;
}

static bool fly_on(journey *trip, size_t index, const tw_waypoint *from);

// Flies the leg to `to` and all that follow it, or leaves the track as it was.
static bool fly_through(journey *trip, size_t index, const tw_waypoint *from, tw_waypoint to) {
    size_t first = trip->track.count;
    if (!fly_leg(trip, index, from, &to)) {
        trip->failed_legs++;
        trip->furthest = index + 1 > trip->furthest ? index + 1 : trip->furthest;
        return false;
    }
    if (trip->leg.radius_m > 0 && trip->track.count > 0) {
        tw_pose end = tw_piece_end(&trip->track.items[trip->track.count - 1]);
        to = (tw_waypoint){.at = {end.x, end.y, to.at.z}, .has_yaw = true, .yaw = end.yaw};
    }
    if (fly_on(trip, index + 1, &to)) {
        return true;
    }
    trip->track.count = first;
    return false;
}

static bool fly_on(journey *trip, size_t index, const tw_waypoint *from) {
    const tw_problem *problem = trip->problem;
    if (index + 1 == problem->stop_count) {
        return true;
    }
    const tw_waypoint *stop = &trip->stops[index + 1];
    bool is_goal = index + 2 == problem->stop_count;
    if (problem->flight->vehicle.type == TW_MULTIROTOR ||
        (stop->has_yaw ? stop->yaw_tolerance == 0 : is_goal)) {
        return fly_through(trip, index, from, *stop);
    }
    double tried[MOST_FAILED_LEGS];
    int tried_count = 0;
    tw_waypoint chosen;
    while (trip->failed_legs < MOST_FAILED_LEGS && tried_count < MOST_FAILED_LEGS &&
           tw_leg_goes_on(&trip->leg) &&
           choose_heading(trip, from, index + 1, tried, tried_count, &chosen)) {
        if (fly_through(trip, index, from, chosen)) {
            return true;
        }
        tried[tried_count++] = chosen.yaw;
    }
    return tried_count == 0 && trip->failed_legs < MOST_FAILED_LEGS &&
           fly_through(trip, index, from, *stop);
}

// Moves each stop within its radius toward the straight way past it, where that place is clear.
static bool use_radii(journey *trip) {
    const tw_problem *problem = trip->problem;
    bool moved = false;
    double t_s = problem->start_s;
    for (size_t i = 1; i < problem->stop_count; i++) {
        tw_waypoint *stop = &trip->stops[i];
        tw_xyz before = stop[-1].at, after = i + 1 < problem->stop_count ? stop[1].at : before;
        tw_xyz line = tw_xyz_sub(after, before);
        tw_xyz target = tw_xyz_mix(before, after,
                                   tw_clamp(tw_xyz_dot(tw_xyz_sub(stop->at, before), line) /
                                                tw_max(tw_xyz_dot(line, line), 1e-9),
                                            0, 1));
        double share = tw_clamp((stop->radius_m - RADIUS_SPARE_M) /
                                    tw_max(tw_xyz_distance(stop->at, target), 1e-9),
                                0, 1);
        tw_xyz place = tw_xyz_mix(stop->at, target, share);
        t_s += tw_xyz_distance(before, place) / problem->flight->vehicle.speed_mps;
        if (share > 0 &&
            tw_scene_clear(problem->scene, (tw_xyzt){place.x, place.y, place.z - 1, t_s},
                           (tw_xyzt){place.x, place.y, place.z + 1, t_s})) {
            stop->at = place;
            moved = true;
        }
    }
    return moved;
}

// Waits at the start for about `hold_s`. False if that is not safe.
static bool hold(journey *trip) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    tw_waypoint *start = trip->stops;
    if (vehicle->type == TW_MULTIROTOR) {
        return tw_scene_clear(problem->scene, tw_xyz_at(start->at, problem->start_s),
                              tw_xyz_at(start->at, problem->start_s + trip->hold_s));
    }
    double radius_m = tw_wing_limits_at(problem, start->at.z).radius_m,
           circle_m = 2 * M_PI * radius_m;
    double yaw = start->has_yaw
                     ? start->yaw
                     : tw_xy_yaw(tw_xy_sub(tw_xyz_flat(start[1].at), tw_xyz_flat(start->at)));
    for (int side = 1; side >= -1; side -= 2) {
        tw_piece circles = {{start->at.x, start->at.y, yaw},
                            side / radius_m,
                            circle_m * ceil(trip->hold_s * vehicle->speed_mps / circle_m),
                            start->at.z,
                            start->at.z};
        if (tw_scene_piece_clear(problem->scene, &circles, problem->start_s, vehicle->speed_mps)) {
            *start = (tw_waypoint){.at = start->at, .has_yaw = true, .yaw = yaw};
            trip->leg.out_of_memory |= !TW_PUSH(problem->scratch, &trip->track, circles);
            return !trip->leg.out_of_memory;
        }
    }
    return false;
}

static bool fly_stops(journey *trip) {
    trip->track = (tw_track){0};
    trip->failed_legs = 0;
    trip->end = trip->stops[trip->problem->stop_count - 1].at;
    return (trip->hold_s == 0 || hold(trip)) && fly_on(trip, 0, trip->stops);
}

// Using a stop's radius shortens the straight lines, but can leave too little room to turn.
static bool fly_journey(journey *trip) {
    const tw_problem *problem = trip->problem;
    size_t size = problem->stop_count * sizeof *trip->stops;
    memcpy(trip->stops, problem->stops, size);
    if (!use_radii(trip)) {
        return fly_stops(trip);
    }
    bool found = fly_stops(trip);
    tw_track first = trip->track;
    tw_xyz first_end = trip->end;
    if (found && problem->flight->vehicle.type == TW_MULTIROTOR) {
        return true;
    }
    memcpy(trip->stops, problem->stops, size);
    if (fly_stops(trip) && (!found || tw_track_flown_m(&trip->track) < tw_track_flown_m(&first))) {
        return true;
    }
    trip->track = first;
    trip->end = first_end;
    return found;
}

// Where the clock matters, a wait is tried before the dearer searches are.
static bool fly_or_wait(journey *trip) {
    trip->hurried = true;
    for (size_t i = 0; i < sizeof HOLDS_S / sizeof *HOLDS_S; i++) {
        trip->hold_s = HOLDS_S[i];
        if (fly_journey(trip)) {
            return true;
        }
        if (!trip->was_timed) {
            return false;
        }
    }
    trip->hurried = false;
    trip->hold_s = 0;
    return fly_journey(trip);
}

static bool list_corners(const journey *trip, tw_route *route) {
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
static bool deliver(journey *trip, tw_route *route, bool *on_time, tw_error *error) {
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

static bool give_up(const journey *trip, tw_outcome *outcome) {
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
                       "ground, within the vehicle's limits",
                       id, index + 1 == problem->stop_count ? "goal" : "via point", place.lat,
                       place.lon);
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    bool wing = problem->flight->vehicle.type == TW_FIXED_WING;
    journey trip = {
        .problem = problem,
        .stops = TW_NEW(problem->scratch, tw_waypoint, problem->stop_count),
        .leg = {.problem = problem,
                .scene = problem->scene,
                .arena = problem->scratch,
                .section = {.arena = problem->scratch},
                .limits = {tw_scene_agl(problem->scene), wing ? problem->wing.climb : STEEPEST,
                           wing ? problem->wing.descent : STEEPEST},
                .effort = effort_of(problem),
                .level_cost = 1}};
    if (!trip.stops) {
        return tw_no_memory(error);
    }
    double began_ms = tw_elapsed_ms(problem->watch);
    bool on_time = false;
    for (; !on_time && trip.clock < sizeof CLOCKS / sizeof *CLOCKS && fly_or_wait(&trip);
         trip.clock++) {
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
                                    .first_route_ms = tw_elapsed_ms(problem->watch) - began_ms,
                                    .first_length_m = length_m,
                                    .cost = length_m};
    route->outcome.cut_short = trip.leg.stopped;
    return on_time || give_up(&trip, &route->outcome);
}

const tw_planner tw_auto_planner = {"auto", TW_FIXED_WING | TW_MULTIROTOR, plan};
