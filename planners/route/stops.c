#include "planners/route/stops.h"

#include <stdio.h>

#include "planners/plan/points.h"
#include "planners/route/free_place.h"
#include "planners/route/legs.h"
#include "planners/route/straight_leads.h"
#include "planners/route/weather.h"

// A plan meets a stop within a metre. This much of it may go to getting off a limit.
static const double MOST_NUDGE_M = 0.68;
// Of a stop's radius, this much is left unused.
static const double RADIUS_SPARE_M = 0.1;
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

// The goal of a hop may be a via point of the whole flight.
static bool is_final(const tw_flight *flight, size_t index) {
    return is_goal(flight, index) && !flight->hop.ends_at_via;
}

static bool refuse(const placing *work, size_t index, tw_reason reason, const char *cause) {
    const tw_flight *flight = work->problem->flight;
    char name[48];
    snprintf(name, sizeof name,
             flight->hop.first_stop + index == 0 ? "start"
             : is_final(flight, index)           ? "goal"
                                                 : "via point %zu",
             flight->hop.first_stop + index - 1);
    return tw_no_route(work->outcome, reason, "%s: the %s at %.6f, %.6f %s", flight->vehicle.id,
                       name, flight->stops[index].place.lat, flight->stops[index].place.lon, cause);
}

static tw_reason blocked_reason(const tw_flight *flight, size_t index) {
    return flight->hop.first_stop + index == 0 ? TW_START_BLOCKED
           : is_final(flight, index)           ? TW_GOAL_BLOCKED
                                               : TW_VIA_BLOCKED;
}

static double free_height(placing *work, tw_xy place, double z, double t_s) {
    return tw_free_height(work->problem->scene, &work->section, place, z, t_s);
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

static void describe_height(const tw_rules *rules, const tw_fault *fault, double agl_m,
                            bool has_error, char *text, size_t size) {
    bool low = fault->kind == TW_FAULT_TOO_LOW;
    char measured[100] = "";
    if (has_error || rules->nearest) {
        snprintf(measured, sizeof measured, " and %s%.1f m %s",
                 has_error ? "with the vehicle's error may be " : "", fault->clearance_m,
                 rules->nearest ? "from the nearest ground" : "above it");
    }
    snprintf(text, size, "is %.1f m above the ground%s, %s %g", agl_m, measured,
             low ? "under min_agl_m" : "over max_agl_m", low ? rules->min_agl_m : rules->max_agl_m);
}

// Asks the verifier what an aircraft would break by being at the stop at `t_s`.
static bool explain(placing *work, size_t index, double t_s, tw_error *error) {
    const tw_problem *problem = work->problem;
    const tw_flight *flight = problem->flight;
    tw_geo place = flight->stops[index].place;
    double z = work->waypoints[index].at.z;
    tw_point points[2] = {{0, place.lat, place.lon, z, 0, 0},
                          {0.001, place.lat, place.lon, z, 0, 0}};
    tw_plan there = {flight->vehicle.id,   flight->depart_s + t_s, points, 2, 0,
                     flight->vehicle.error};
    tw_verdict verdict;
    if (!tw_verify_airspace(&there, NULL, work->settings->airspace, &work->settings->rules,
                            problem->scratch, &verdict, error)) {
        return false;
    }
    const tw_rules *rules = &work->settings->rules;
    double agl_m = z - tw_terrain_height_m(work->settings->airspace->terrain, place);
    bool has_error = tw_has_error(there.error);
    tw_reason reason = blocked_reason(flight, index);
    char cause[300];
    switch (verdict.fault.kind) {
    case TW_FAULT_TOO_LOW:
    case TW_FAULT_TOO_HIGH:
        describe_height(rules, &verdict.fault, agl_m, has_error, cause, sizeof cause);
        break;
    case TW_FAULT_NO_TERRAIN:
        reason = TW_NO_TERRAIN;
        snprintf(cause, sizeof cause, "is so near to ground of unknown height that %s",
                 has_error ? "the vehicle's error reaches it" : "it is within min_agl_m");
        break;
    case TW_FAULT_ZONE:
        snprintf(cause, sizeof cause, "is on the wrong side of zone \"%s\", or within %g m of it%s",
                 verdict.fault.culprit, rules->zone_m,
                 has_error ? " plus the vehicle's error" : "");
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
            .radius_m = stop->radius_m,
            .dwell_s = stop->dwell_s};
    }
    return true;
}

static tw_flight_end end_at(const placing *work, const tw_waypoint *stop, bool on_ground) {
    tw_geo place = tw_frame_to_geo(tw_scene_frame(work->problem->scene), tw_xyz_flat(stop->at));
    return (tw_flight_end){.stop = *stop,
                           .on_ground = on_ground,
                           .scene = work->problem->scene,
                           .ground_m =
                               tw_terrain_height_m(work->settings->airspace->terrain, place)};
}

// Where the flight goes first, or last comes from. In a search, that is the area.
static tw_xy neighbour_of(const placing *work, size_t index) {
    const tw_flight *flight = work->problem->flight;
    const tw_bounds *area = &flight->extra_region;
    if (area->north != area->south) {
        const tw_frame *frame = tw_scene_frame(work->problem->scene);
        return tw_xy_mix(tw_frame_from_geo(frame, (tw_geo){area->south, area->west}),
                         tw_frame_from_geo(frame, (tw_geo){area->north, area->east}), 0.5);
    }
    return tw_xyz_flat(work->waypoints[index > 0 ? index - 1 : flight->stop_count > 1].at);
}

static tw_flight_end start_of(const placing *work) {
    const tw_flight *flight = work->problem->flight;
    tw_flight_end start = end_at(work, work->waypoints, flight->take_off);
    double north_yaw =
        tw_frame_yaw(tw_scene_frame(work->problem->scene), tw_xyz_flat(start.stop.at), 0);
    tw_xy flat =
        tw_xy_turned(tw_xyz_flat(flight->start_velocity_mps), tw_xy_unit(north_yaw - M_PI_2));
    start.velocity_mps = (tw_xyz){flat.x, flat.y, flight->start_velocity_mps.z};
    start.in_hover = tw_starts_in_hover(flight);
    start.direct_yaw = tw_xy_yaw(tw_xy_sub(neighbour_of(work, 0), tw_xyz_flat(start.stop.at)));
    return start;
}

static tw_flight_end goal_of(const placing *work, double t_s) {
    const tw_flight *flight = work->problem->flight;
    size_t index = flight->stop_count - 1;
    tw_flight_end goal = end_at(work, &work->waypoints[index], flight->land);
    goal.in_hover = tw_ends_in_hover(flight);
    goal.t_s = t_s;
    goal.direct_yaw = tw_xy_yaw(tw_xy_sub(tw_xyz_flat(goal.stop.at), neighbour_of(work, index)));
    return goal;
}

// Whether the aircraft can be at the stop of a straight lead, or else the outcome says why not. A
// fixed wing passes under that stop, which only says how high the lead goes. `times_s` are tried in
// turn.
static bool admit_end(placing *work, size_t index, const tw_flight_end *end,
                      const double times_s[2], tw_error *error) {
    const tw_dynamics *dynamics = work->problem->dynamics;
    const tw_transition_model *transitions = dynamics->model->transitions;
    tw_xyz *at = &work->waypoints[index].at;
    bool is_exact = index == 0 && work->problem->flight->hop.continues;
    if (transitions ? !is_exact && !nudge(work, at, times_s[0]) && !nudge(work, at, times_s[1])
                    : at->z - end->ground_m > work->settings->rules.max_agl_m + MOST_NUDGE_M) {
        return explain(work, index, times_s[0], error);
    }
    tw_vehicle vehicle =
        transitions ? transitions->flown_as(dynamics->vehicle, TW_STEP_HOVER) : *dynamics->vehicle;
    tw_dynamics there = tw_dynamics_in(&vehicle, &dynamics->air, (tw_box){0});
    tw_wind_allows(&there, tw_xyz_at(*at, times_s[0]),
                   transitions  ? "place where it hovers"
                   : index == 0 ? "start"
                                : "goal",
                   work->outcome);
    return true;
}

// Places the start or the goal of a flight that has a climb-out, a glide or a transition there.
static bool place_straight_lead(placing *work, size_t index, const double times_s[2],
                                tw_error *error) {
    tw_problem *problem = work->problem;
    bool departs = index == 0;
    tw_flight_end end = departs ? start_of(work) : goal_of(work, times_s[0]);
    if (!admit_end(work, index, &end, times_s, error)) {
        return false;
    }
    tw_lead_choice choice = {0};
    for (int i = 0; i < (departs ? 1 : 2) && !choice.found && work->outcome->reason == TW_FOUND;
         i++) {
        end = departs ? start_of(work) : goal_of(work, times_s[i]);
        if (!tw_choose_straight_lead(problem, work->settings, &end, departs, &choice, error)) {
            return false;
        }
    }
    if (!choice.found) {
        return work->outcome->reason != TW_FOUND ||
               refuse(work, index, blocked_reason(problem->flight, index), choice.cause);
    }
    *(departs ? &problem->lead_in : &problem->lead_out) = choice.lead;
    work->waypoints[index] = choice.lead.joint;
    problem->start_s = problem->lead_in.time_s;
    return true;
}

// Whether a lead that begins at `t_s` is clear, and a planner can work from its joint.
static bool lead_is_clear(placing *work, const tw_lead *lead, const tw_waypoint *stop, double t_s,
                          double joint_s) {
    const tw_problem *problem = work->problem;
    tw_xyz joint = lead->joint.at;
    return tw_segments_clear(problem->dynamics, problem->scene, lead->segments, lead->count, t_s) &&
           (tw_xyz_distance(joint, stop->at) == 0 ||
            free_height(work, tw_xyz_flat(joint), joint.z, joint_s) == joint.z);
}

static bool place_start(placing *work, tw_error *error) {
    tw_problem *problem = work->problem;
    const tw_dynamics *dynamics = problem->dynamics;
    tw_waypoint *start = work->waypoints;
    tw_lead *lead = &problem->lead_in;
    if (!tw_wind_allows(dynamics, tw_xyz_at(start->at, 0), "start", work->outcome)) {
        return true;
    }
    tw_flight_end end = start_of(work);
    double t_s = dynamics->model->lead_in(dynamics, &end, 0, lead) ? lead->ground_s : 0;
    if (tw_has_straight_lead(dynamics, &end)) {
        return place_straight_lead(work, 0, (double[]){t_s, t_s}, error);
    }
    if (!problem->flight->hop.continues && !nudge(work, &start->at, t_s)) {
        return explain(work, 0, t_s, error);
    }
    end = start_of(work);
    for (int choice = 0; dynamics->model->lead_in(dynamics, &end, choice, lead); choice++) {
        if (lead_is_clear(work, lead, start, 0, lead->time_s)) {
            *start = lead->joint;
            problem->start_s = lead->time_s;
            return true;
        }
    }
    return refuse(work, 0, TW_START_BLOCKED,
                  end.on_ground ? "leaves no room to take off" : "leaves no room to stop");
}

static bool place_lead_out(placing *work, tw_waypoint *goal, double t_s) {
    tw_problem *problem = work->problem;
    const tw_dynamics *dynamics = problem->dynamics;
    tw_flight_end end = goal_of(work, t_s);
    tw_lead *lead = &problem->lead_out;
    for (int choice = 0; dynamics->model->lead_out(dynamics, &end, choice, lead); choice++) {
        if (lead_is_clear(work, lead, goal, t_s, t_s)) {
            *goal = lead->joint;
            return true;
        }
    }
    return false;
}

// Finds a heading, as near the direct approach as may be, on which there is room to wait at a stop.
// A planner may choose another at a via point, but the goal is given this one.
static bool find_room_to_wait(const tw_problem *problem, tw_waypoint *stop, bool fix, double t_s) {
    double wanted = stop->has_yaw
                        ? stop->yaw
                        : tw_xy_yaw(tw_xy_sub(tw_xyz_flat(stop->at), tw_xyz_flat(stop[-1].at)));
    double tolerance = stop->has_yaw ? tw_min(stop->yaw_tolerance, M_PI) : M_PI;
    for (int i = 0; i <= (tolerance > 0 ? LOITER_HEADINGS : 0); i++) {
        tw_waypoint aimed = {.at = stop->at,
                             .has_yaw = true,
                             .yaw = wanted + 2 * tolerance * tw_alternating(i) / LOITER_HEADINGS,
                             .dwell_s = stop->dwell_s};
        tw_segment wait;
        if (tw_find_wait(problem, &aimed, (tw_range){t_s, t_s}, 0, &wait)) {
            *stop = fix && tw_segment_has_heading(&wait) ? aimed : *stop;
            return true;
        }
    }
    return false;
}

// A stop with a radius is free wherever any of it is. If its centre is blocked, this moves it to
// the free place that is least out of the way, and leaves it what remains of its radius.
static void move_within_radius(placing *work, size_t index, double t_s, double late_s) {
    tw_waypoint *stop = &work->waypoints[index];
    tw_xyz place = stop->at;
    if (stop->radius_m <= RADIUS_SPARE_M || nudge(work, &place, t_s)) {
        return;
    }
    bool has_next = index + 1 < work->problem->stop_count;
    tw_place_wanted wanted = {stop->at, stop->radius_m - RADIUS_SPARE_M, stop[-1].at,
                              stop[has_next ? 1 : -1].at, t_s};
    bool found = tw_find_free_place(work->problem->scene, &work->section, &wanted, &place);
    wanted.t_s = late_s;
    if (found || tw_find_free_place(work->problem->scene, &work->section, &wanted, &place)) {
        stop->radius_m -= tw_xyz_distance(place, stop->at);
        stop->at = place;
    }
}

// The aircraft can be at stop `index` from `t_s` on.
static bool place_stop(placing *work, size_t index, double t_s, tw_error *error) {
    const tw_problem *problem = work->problem;
    const tw_flight *flight = problem->flight;
    tw_waypoint *stop = &work->waypoints[index];
    bool last = is_goal(flight, index);
    double late_s = 2 * t_s + PATIENCE_S;
    move_within_radius(work, index, t_s, late_s);
    tw_flight_end goal = last ? goal_of(work, t_s) : (tw_flight_end){0};
    if (tw_has_straight_lead(problem->dynamics, &goal)) {
        return place_straight_lead(work, index, (double[]){t_s, late_s}, error);
    }
    if (!nudge(work, &stop->at, t_s) && !nudge(work, &stop->at, late_s)) {
        return explain(work, index, t_s, error);
    }
    if (!tw_wind_allows(problem->dynamics, tw_xyz_at(stop->at, t_s), last ? "goal" : "via point",
                        work->outcome)) {
        return true;
    }
    if (last && !place_lead_out(work, stop, t_s) && !place_lead_out(work, stop, late_s)) {
        return refuse(work, index, TW_GOAL_BLOCKED, "leaves no room to land");
    }
    bool waits = stop->dwell_s > 0 || (last && flight->end_in_loiter);
    if (waits && !find_room_to_wait(problem, stop, last, t_s) &&
        !find_room_to_wait(problem, stop, last, late_s)) {
        refuse(work, index, blocked_reason(flight, index), "leaves no room to circle");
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
        const tw_waypoint *stop = &work.waypoints[i];
        t_s += tw_air_is_still(&problem->dynamics->air)
                   ? tw_cruise_time_s(problem->dynamics->vehicle,
                                      tw_xyz_distance(stop->at, stop[-1].at))
                   : tw_line_time_s(problem->dynamics, tw_xyz_at(stop[-1].at, t_s), stop->at);
        if (!place_stop(&work, i, t_s, error)) {
            return false;
        }
        t_s += stop->dwell_s;
    }
    return t_s <= TW_MAX_DURATION_S || tw_flight_too_long(error);
}
