#include "planners/route/stops.h"

#include <stdio.h>

#include "planners/route/heights.h"
#include "planners/route/sampling.h"
#include "planners/vehicle/rotor.h"

// A plan meets a stop within a metre. This much of it may go to getting off a limit.
static const double MOST_NUDGE_M = 0.68;
// What a planner's own bounds may give away beside a stop.
static const double SPARE_M = 0.08;
// A stop is blocked for good if it still is, this long after twice its earliest time.
static const double PATIENCE_S = 300;
enum {
    NUDGE_DIRECTIONS = 16,
    LOITER_HEADINGS = 24
};

typedef struct {
    tw_problem *problem;
    const tw_route_settings *settings;
    tw_waypoint *waypoints;
    tw_section section;
    tw_outcome *outcome;
} placing;

static bool is_goal(const tw_flight *flight, size_t index) {
    return index > 0 && index + 1 == flight->stop_count && !flight->open_ended;
}

static bool refuse(const placing *work, size_t index, tw_reason reason, const char *cause) {
    const tw_flight *flight = work->problem->flight;
    char name[48];
    snprintf(name, sizeof name,
             index == 0               ? "start"
             : is_goal(flight, index) ? "goal"
                                      : "via point %zu",
             index - 1);
    return tw_no_route(work->outcome, reason, "%s: the %s at %.6f, %.6f %s", flight->vehicle.id,
                       name, flight->stops[index].place.lat, flight->stops[index].place.lon, cause);
}

static tw_reason blocked_reason(const tw_flight *flight, size_t index) {
    return index == 0               ? TW_START_BLOCKED
           : is_goal(flight, index) ? TW_GOAL_BLOCKED
                                    : TW_VIA_BLOCKED;
}

// The nearest free height over `place`, or infinity.
static double free_height(placing *work, tw_xy place, double z, double t_s) {
    tw_scene *scene = work->problem->scene;
    tw_chord spot = {place,   place, 0, 1, {t_s, t_s}, {t_s, t_s}, 2 * TW_CHORD_SAGITTA_M,
                     SPARE_M, false};
    tw_range agl = tw_scene_agl(scene);
    tw_heights heights = tw_heights_of(-INFINITY, INFINITY);
    tw_section_reset(&work->section);
    if (!tw_scene_cut(scene, &spot, &work->section) ||
        !tw_heights_carry(&work->section, 0, work->section.gates.count - 1,
                          &(tw_height_limits){agl, 0, 0}, &heights)) {
        return INFINITY;
    }
    for (size_t i = 0; i < heights.count; i++) {
        heights.items[i] =
            (tw_range){heights.items[i].low + SPARE_M, heights.items[i].high - SPARE_M};
    }
    return tw_heights_nearest(&heights, z);
}

static bool nudge(placing *work, tw_xyz *at, double t_s) {
    for (int i = 0; i <= 2 * NUDGE_DIRECTIONS; i++) {
        double aside_m = i == 0                  ? 0
                         : i <= NUDGE_DIRECTIONS ? 0.5 * MOST_NUDGE_M
                                                 : 0.9 * MOST_NUDGE_M;
        tw_xy place = tw_xy_add(tw_xyz_flat(*at),
                                tw_xy_scale(tw_xy_unit(2 * M_PI * i / NUDGE_DIRECTIONS), aside_m));
        tw_xyz moved = {place.x, place.y, free_height(work, place, at->z, t_s)};
        if (tw_xyz_distance(moved, *at) <= MOST_NUDGE_M) {
            *at = moved;
            return true;
        }
    }
    return false;
}

// Asks the verifier what an aircraft would break by being at the stop at `t_s`.
static bool explain(placing *work, size_t index, double t_s, tw_error *error) {
    const tw_problem *problem = work->problem;
    const tw_flight *flight = problem->flight;
    tw_geo place = flight->stops[index].place;
    double z = work->waypoints[index].at.z;
    tw_point points[2] = {{0, place.lat, place.lon, z, 0}, {0.001, place.lat, place.lon, z, 0}};
    tw_plan there = {flight->vehicle.id, flight->depart_s + t_s, points, 2, 0};
    tw_verdict verdict;
    if (!tw_verify_airspace(&there, NULL, work->settings->airspace, &work->settings->rules,
                            problem->scratch, &verdict, error)) {
        return false;
    }
    const tw_rules *rules = &work->settings->rules;
    double agl_m = z - tw_terrain_height_m(work->settings->airspace->terrain, place);
    tw_reason reason = blocked_reason(flight, index);
    char cause[300];
    switch (verdict.fault.kind) {
    case TW_FAULT_TOO_LOW:
        snprintf(cause, sizeof cause, "is %.1f m above the ground, under min_agl_m %g", agl_m,
                 rules->min_agl_m);
        break;
    case TW_FAULT_TOO_HIGH:
        snprintf(cause, sizeof cause, "is %.1f m above the ground, over max_agl_m %g", agl_m,
                 rules->max_agl_m);
        break;
    case TW_FAULT_ZONE:
        snprintf(cause, sizeof cause, "is on the wrong side of zone \"%s\", or within %g m of it",
                 verdict.fault.culprit, rules->zone_m);
        break;
    case TW_FAULT_SEPARATION:
        reason = TW_CONFLICT;
        snprintf(cause, sizeof cause, "is too close to %s", verdict.fault.culprit);
        break;
    default:
        snprintf(cause, sizeof cause,
                 "leaves no room to fly: it touches the limits of the band, a zone, other traffic "
                 "or the known ground");
    }
    return refuse(work, index, reason, cause);
}

static bool locate_stops(placing *work) {
    const tw_flight *flight = work->problem->flight;
    const tw_frame *frame = tw_scene_frame(work->problem->scene);
    for (size_t i = 0; i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        double ground_m = tw_terrain_height_m(work->settings->airspace->terrain, stop->place);
        if (isnan(ground_m)) {
            refuse(work, i, TW_NO_TERRAIN, "is over ground of unknown height");
            return false;
        }
        tw_xy place = tw_frame_from_geo(frame, stop->place);
        work->waypoints[i] = (tw_waypoint){
            .at = {place.x, place.y, tw_amsl_over_m(stop->altitude, ground_m)},
            .has_yaw = stop->has_heading,
            .yaw = stop->has_heading ? tw_frame_yaw(frame, place, stop->heading_deg) : 0,
            .yaw_tolerance = stop->heading_tolerance_deg * TW_RAD,
            .radius_m = stop->radius_m};
        if (flight->vehicle.type == TW_MULTIROTOR &&
            (i == 0 ? flight->take_off : is_goal(flight, i) && flight->land)) {
            work->waypoints[i].has_lead = true;
            work->waypoints[i].radius_m = 0;
        }
    }
    return true;
}

// Leads go straight down from where the stop ended up, to the millimetre above the ground.
static void lead_to_ground(const placing *work, tw_waypoint *stop) {
    tw_geo place = tw_frame_to_geo(tw_scene_frame(work->problem->scene), tw_xyz_flat(stop->at));
    stop->lead = (tw_xyz){stop->at.x, stop->at.y,
                          tw_terrain_height_m(work->settings->airspace->terrain, place) + 0.01};
}

static double take_off_s(const tw_vehicle *vehicle, const tw_waypoint *start) {
    tw_corner corners[2] = {{.at = start->lead}, {.at = start->at}};
    tw_rotor_shape(vehicle, corners, 2);
    tw_rotor_pace(vehicle, 0, corners, 2);
    return corners[1].t_s;
}

// An aircraft that is already flying goes straight on, far enough to slow down for any turn.
static bool lead_from_motion(placing *work) {
    const tw_flight *flight = work->problem->flight;
    tw_scene *scene = work->problem->scene;
    tw_waypoint *start = work->waypoints;
    tw_xy north =
        tw_xy_unit(tw_frame_yaw(tw_scene_frame(scene), tw_xyz_flat(start->at), 0) - M_PI_2);
    tw_xy flat = tw_xy_turned(tw_xyz_flat(flight->start_velocity_mps), north);
    tw_xyz velocity = {flat.x, flat.y, flight->start_velocity_mps.z};
    double speed_mps = tw_xyz_length(velocity),
           braking_s = speed_mps / tw_rotor_accel_mps2(&flight->vehicle);
    static const double STOPPING_DISTANCES[] = {2, 1.001};
    for (size_t i = 0; i < 2; i++) {
        tw_xyz ahead =
            tw_xyz_add(start->at, tw_xyz_scale(velocity, STOPPING_DISTANCES[i] * braking_s / 2));
        if (tw_scene_clear(scene, tw_xyz_at(start->at, 0), tw_xyz_at(ahead, braking_s)) &&
            free_height(work, tw_xyz_flat(ahead), ahead.z, braking_s) == ahead.z) {
            *start = (tw_waypoint){
                .at = ahead, .has_lead = true, .lead = start->at, .lead_speed_mps = speed_mps};
            work->problem->start_s = braking_s;
            return true;
        }
    }
    return false;
}

bool tw_find_loiter(const tw_problem *problem, tw_pose pose, double z, double t_s,
                    tw_piece *circle) {
    double radius_m = tw_wing_limits_at(problem, z).radius_m;
    for (int side = 1; side >= -1; side -= 2) {
        *circle = (tw_piece){pose, side / radius_m, 2 * M_PI * radius_m, z, z};
        if (tw_scene_piece_clear(problem->scene, circle, t_s, problem->flight->vehicle.speed_mps)) {
            return true;
        }
    }
    return false;
}

// Fixes the goal's heading to one, as near the direct approach as may be, that has room to circle.
static bool aim_for_loiter(const tw_problem *problem, tw_waypoint *goal, double t_s) {
    double wanted = goal->has_yaw
                        ? goal->yaw
                        : tw_xy_yaw(tw_xy_sub(tw_xyz_flat(goal->at), tw_xyz_flat(goal[-1].at)));
    double tolerance = goal->has_yaw ? tw_min(goal->yaw_tolerance, M_PI) : M_PI;
    for (int i = 0; i <= (tolerance > 0 ? LOITER_HEADINGS : 0); i++) {
        tw_pose pose = {goal->at.x, goal->at.y,
                        wanted + 2 * tolerance * tw_alternating(i) / LOITER_HEADINGS};
        tw_piece circle;
        if (tw_find_loiter(problem, pose, goal->at.z, t_s, &circle)) {
            *goal = (tw_waypoint){.at = goal->at, .has_yaw = true, .yaw = pose.yaw};
            return true;
        }
    }
    return false;
}

static bool place_start(placing *work, tw_error *error) {
    const tw_flight *flight = work->problem->flight;
    tw_waypoint *start = work->waypoints;
    if (start->has_lead) {
        lead_to_ground(work, start);
        work->problem->start_s =
            start->at.z > start->lead.z ? take_off_s(&flight->vehicle, start) : 0;
    }
    if (!nudge(work, &start->at, work->problem->start_s)) {
        return explain(work, 0, work->problem->start_s, error);
    }
    if (start->has_lead) {
        lead_to_ground(work, start);
    } else if (flight->vehicle.type == TW_MULTIROTOR &&
               tw_xyz_length(flight->start_velocity_mps) > 0.1 && !lead_from_motion(work)) {
        refuse(work, 0, TW_START_BLOCKED, "leaves no room to stop");
    }
    return true;
}

bool tw_place_stops(tw_problem *problem, const tw_route_settings *settings, tw_outcome *outcome,
                    tw_error *error) {
    const tw_flight *flight = problem->flight;
    placing work = {problem,
                    settings,
                    TW_NEW(problem->scratch, tw_waypoint, flight->stop_count),
                    {.arena = problem->scratch},
                    outcome};
    if (!work.waypoints) {
        return tw_no_memory(error);
    }
    problem->stops = work.waypoints;
    problem->stop_count = flight->stop_count;
    if (locate_stops(&work) && !place_start(&work, error)) {
        return false;
    }
    double t_s = problem->start_s;
    for (size_t i = 1; i < flight->stop_count && outcome->reason == TW_FOUND; i++) {
        tw_waypoint *stop = &work.waypoints[i];
        t_s += tw_xyz_distance(stop->at, stop[-1].at) / flight->vehicle.speed_mps;
        double late_s = 2 * t_s + PATIENCE_S;
        if (!nudge(&work, &stop->at, t_s) && !nudge(&work, &stop->at, late_s)) {
            return explain(&work, i, t_s, error);
        }
        if (stop->has_lead) {
            lead_to_ground(&work, stop);
        }
        if (flight->end_in_loiter && is_goal(flight, i) && !aim_for_loiter(problem, stop, t_s) &&
            !aim_for_loiter(problem, stop, late_s)) {
            refuse(&work, i, TW_GOAL_BLOCKED, "leaves no room to circle");
        }
    }
    return t_s <= TW_MAX_DURATION_S || tw_flight_too_long(error);
}
