#include "planners/rendezvous/guide.h"

#include "planners/plan/points.h"
#include "planners/vehicle/fixed_wing/dubins.h"

#define SEARCH_STEP_S 0.25
// The slot must be free for this many steps before and after it is met.
#define FREE_STEPS 2.0
// A meeting that has no route is put off by this much, and by twice as much the next time.
#define POSTPONE_S 10.0
enum {
    MAX_ROUTES = 6
};

// The guide leaves the MILP room, where the stops allow that.
#define SPARE_ZONE_M 10.0
#define SPARE_HEIGHT_M 8.0
#define SPARE_RADIUS_SHARE 1.05
#define SPARE_SLOPE_SHARE 0.85

// A pursuer has strayed when it is this many steps' flight from its guide, or this late.
#define STRAYED_STEPS 1.0
#define LATE_STEPS 10.0

// Each degree of caution keeps this share of the time to the meeting in hand, up to so many steps.
#define RESERVE_SHARE 0.06
#define RESERVE_STEPS 3.0

static tw_air_state state_of(const tw_pursuer *pursuer) {
    return pursuer->states.items[tw_steps_flown(pursuer)];
}

static tw_pose pose_of(tw_air_state motion) {
    return (tw_pose){motion.at.x, motion.at.y, tw_xy_yaw(tw_xyz_flat(motion.air_mps))};
}

// At top speed, but turning as tightly as its acceleration allows at its usual speed.
static tw_vehicle guide_vehicle(const tw_pursuer *pursuer) {
    tw_vehicle vehicle = pursuer->given->vehicle;
    if (tw_is_wing(pursuer)) {
        double radius_m = vehicle.speed_mps * vehicle.speed_mps / pursuer->limits.accel_mps2;
        vehicle.turn_radius_m = tw_max(vehicle.turn_radius_m, radius_m);
    }
    vehicle.speed_mps = pursuer->limits.speed_mps.high;
    return vehicle;
}

// The shortest and the longest that the direct way to the slot's place at `meet_s` can take.
static tw_range direct_time_s(const tw_formation *formation, const tw_pursuer *pursuer,
                              double meet_s) {
    const tw_envelope *limits = &pursuer->limits;
    tw_air_state from = state_of(pursuer), to = tw_slot_at(formation, pursuer, meet_s);
    double span_s = meet_s - tw_pursuer_time_s(formation, pursuer);
    double ground_m = tw_xyz_distance(from.at, to.at);
    to.at = tw_xyz_sub(to.at, tw_xyz_scale(formation->wind_mps, span_s));
    if (!tw_is_wing(pursuer)) {
        double rise_m = to.at.z - from.at.z;
        double climb_s = tw_max(rise_m / limits->climb_mps, -rise_m / limits->descent_mps);
        double way_m = tw_max(tw_xyz_distance(from.at, to.at), ground_m);
        return (tw_range){tw_max(way_m / limits->speed_mps.high, climb_s), INFINITY};
    }
    tw_vehicle vehicle = guide_vehicle(pursuer);
    tw_path_limits wing = {tw_turn_radius_m(&vehicle, from.at.z), tan(limits->climb_deg * TW_RAD),
                           tan(limits->descent_deg * TW_RAD)};
    double length_m =
        tw_dubins_airplane(pose_of(from), from.at.z, pose_of(to), to.at.z, &wing).length_m;
    return (tw_range){length_m / limits->speed_mps.high, length_m / limits->speed_mps.low};
}

// The verifier's word on flying in the slot around `meet_s`.
static bool judge_slot(const tw_formation *formation, const tw_pursuer *pursuer, double meet_s,
                       tw_fault *fault, tw_error *error) {
    tw_xyzt points[5];
    for (size_t i = 0; i < 5; i++) {
        double t_s = meet_s + FREE_STEPS * formation->step_s * ((double)i / 2 - 1);
        points[i] = tw_xyz_at(tw_trajectory_until_end(&pursuer->slot, tw_max(t_s, 0)), t_s);
    }
    tw_arena scratch = tw_arena_scratch(formation->arena);
    tw_plan plan = {pursuer->given->vehicle.id,   formation->request->depart_s, NULL, 0, 0,
                    pursuer->given->vehicle.error};
    tw_verdict verdict = {0};
    bool ran = tw_plan_from_trajectory(&(tw_trajectory){.items = points, .count = 5},
                                       &formation->frame, 0, &scratch, &plan, error) &&
               tw_judge_member(formation, &plan, NULL, 0, &scratch, &verdict, error);
    tw_arena_free(&scratch);
    *fault = verdict.fault;
    return ran;
}

// The time that a pursuer keeps in hand if it could never make up for being late. It uses that up
// by flying slower, and so waits for its slot.
static double reserve_s(const tw_formation *formation, const tw_pursuer *pursuer, double meet_s) {
    double span_s = meet_s - tw_pursuer_time_s(formation, pursuer);
    bool must_not_be_late =
        tw_is_hardly_faster(formation, pursuer, tw_slot_at(formation, pursuer, meet_s).air_mps);
    return must_not_be_late ? formation->caution *
                                  tw_min(RESERVE_SHARE * span_s, RESERVE_STEPS * formation->step_s)
                            : 0;
}

// The first time from `*meet_s` on at which the slot is free and can be reached, if the way takes
// `extra_s` longer than the direct one.
static bool find_meeting(const tw_formation *formation, const tw_pursuer *pursuer, double extra_s,
                         double *meet_s, tw_outcome *outcome, tw_error *error) {
    const tw_envelope *limits = &pursuer->limits;
    const char *id = pursuer->given->vehicle.id;
    double now_s = tw_pursuer_time_s(formation, pursuer);
    tw_fault fault = {0};
    while (*meet_s <= formation->limit_s) {
        double speed_mps = tw_limited_speed_mps(formation, pursuer,
                                                tw_slot_at(formation, pursuer, *meet_s).air_mps);
        tw_range way_s = direct_time_s(formation, pursuer, *meet_s);
        double spare_s = *meet_s - now_s - extra_s;
        if (speed_mps >= limits->speed_mps.low &&
            speed_mps <= limits->speed_mps.high + TW_SHORTFALL_MPS &&
            spare_s >= way_s.low + reserve_s(formation, pursuer, *meet_s) &&
            spare_s <= way_s.high + formation->step_s) {
            if (!judge_slot(formation, pursuer, *meet_s, &fault, error)) {
                return false;
            }
            if (fault.kind == TW_FAULT_NONE) {
                return true;
            }
            *meet_s += formation->step_s;
        }
        *meet_s += SEARCH_STEP_S;
    }
    if (fault.kind != TW_FAULT_NONE) {
        return tw_no_route(outcome, tw_reason_for(&fault, TW_GOAL_BLOCKED),
                           "%s: its slot is never free once it can be reached: %s", id,
                           fault.message);
    }
    tw_envelope given = tw_follower_envelope(&pursuer->given->vehicle, limits->wind_mps);
    return tw_no_route(
        outcome, TW_UNREACHABLE,
        "%s cannot catch and hold its slot within %.0f s: it flies at %g to %g m/s, "
        "and the slot at %.1f m/s",
        id, formation->limit_s, given.speed_mps.low, given.speed_mps.high,
        tw_limited_speed_mps(formation, pursuer, tw_slot_at(formation, pursuer, now_s).air_mps));
}

static tw_stop stop_at(const tw_formation *formation, const tw_pursuer *pursuer,
                       tw_air_state motion) {
    tw_xy at = tw_xyz_flat(motion.at);
    double yaw = tw_xy_yaw(tw_xyz_flat(tw_xyz_add(motion.air_mps, formation->wind_mps)));
    return (tw_stop){.place = tw_frame_to_geo(&formation->frame, at),
                     .altitude = {motion.at.z, false},
                     .has_heading = tw_is_wing(pursuer),
                     .heading_deg = tw_frame_heading_deg(&formation->frame, at, yaw)};
}

// Tightens the band as far as the stops allow, and all else by a fixed amount.
static void leave_room(const tw_formation *formation, tw_flight *flight, tw_rules *rules) {
    tw_range agl_m = {rules->min_agl_m + SPARE_HEIGHT_M, rules->max_agl_m - SPARE_HEIGHT_M};
    double room_m = 1 + flight->vehicle.error.vertical_m + flight->vehicle.error.horizontal_m;
    for (size_t i = 0; i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        double stop_m = stop->altitude.metres -
                        tw_terrain_height_m(formation->settings.airspace->terrain, stop->place);
        agl_m = (tw_range){tw_min(stop_m - room_m, agl_m.low), tw_max(stop_m + room_m, agl_m.high)};
    }
    rules->min_agl_m = tw_max(rules->min_agl_m, agl_m.low);
    rules->max_agl_m = tw_min(rules->max_agl_m, agl_m.high);
    rules->zone_m += SPARE_ZONE_M;
    flight->vehicle.turn_radius_m *= SPARE_RADIUS_SHARE;
    flight->vehicle.max_climb_deg *= SPARE_SLOPE_SHARE;
    flight->vehicle.max_descent_deg *= SPARE_SLOPE_SHARE;
}

// Other aircraft are left to the MILP, which knows exactly when the pursuer is where.
static bool plan_route(const tw_formation *formation, const tw_pursuer *pursuer, double meet_s,
                       bool roomy, tw_arena *arena, tw_route_result *route, tw_error *error) {
    tw_stop stops[] = {stop_at(formation, pursuer, state_of(pursuer)),
                       stop_at(formation, pursuer, tw_slot_at(formation, pursuer, meet_s))};
    double now_s = tw_pursuer_time_s(formation, pursuer);
    tw_flight flight = {.vehicle = guide_vehicle(pursuer),
                        .stops = stops,
                        .stop_count = 2,
                        .depart_s = formation->request->depart_s + round(now_s * 1000) / 1000};

    tw_airspace airspace = *formation->settings.airspace;
    airspace.traffic_count = 0;
    airspace.wind =
        (tw_wind){0}; // the guide is only a path, which is timed for the wind afterwards
    tw_route_settings settings = formation->settings;
    settings.airspace = &airspace;
    settings.rules.sample_spacing_m = 0;
    if (roomy) {
        leave_room(formation, &flight, &settings.rules);
    }
    return tw_plan_route(&flight, &settings, arena, route, error);
}

// The least time for the line that ends at `point`, by speed, turn and climb.
static double line_time_s(const tw_pursuer *pursuer, const tw_xyzt *point, bool has_next) {
    const tw_envelope *limits = &pursuer->limits;
    tw_xyz line = tw_xyz_sub(tw_xyzt_place(point[0]), tw_xyzt_place(point[-1]));
    double length_m = tw_xyz_length(line);
    double speed_mps = tw_pursuit_speed_mps(pursuer, tw_direction_of(line), limits->speed_mps.high);
    if (has_next && tw_is_wing(pursuer)) {
        tw_xy next = {point[1].x - point[0].x, point[1].y - point[0].y};
        double turn_rad = fabs(tw_wrap(tw_xy_yaw(next) - tw_xy_yaw(tw_xyz_flat(line))));
        double radius_m = tw_max(length_m, tw_xy_length(next)) / turn_rad;
        speed_mps = tw_min(sqrt(limits->accel_mps2 * radius_m), speed_mps);
    }
    double climb_s = tw_max(line.z / limits->climb_mps, -line.z / limits->descent_mps);
    return tw_max(tw_max(length_m / speed_mps, climb_s), 1e-6);
}

// Times the route to end at `meet_s`, and gives how long it would really take.
static double retime(const tw_pursuer *pursuer, double now_s, double meet_s, tw_trajectory *route) {
    tw_xyzt *points = route->items;
    points[0].t = 0;
    for (size_t i = 1; i < route->count; i++) {
        points[i].t = points[i - 1].t + line_time_s(pursuer, &points[i], i + 1 < route->count);
    }
    double needed_s = tw_trajectory_end_s(route);
    for (size_t i = 0; i < route->count; i++) {
        points[i].t = tw_mix(now_s, meet_s, points[i].t / needed_s);
    }
    return needed_s;
}

static bool try_meeting(const tw_formation *formation, tw_pursuer *pursuer, double meet_s,
                        double *needed_s, tw_outcome *outcome, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(formation->arena);
    tw_route_result route = {0};
    bool ran = plan_route(formation, pursuer, meet_s, true, &scratch, &route, error) &&
               (route.outcome.reason == TW_FOUND ||
                plan_route(formation, pursuer, meet_s, false, &scratch, &route, error));
    *outcome = route.outcome;
    if (ran && outcome->reason == TW_FOUND) {
        double now_s = tw_pursuer_time_s(formation, pursuer);
        ran = tw_trajectory_from_plan(&route.plan, &formation->frame, 0, formation->arena,
                                      &pursuer->guide) ||
              tw_no_memory(error);
        *needed_s = ran ? retime(pursuer, now_s, meet_s, &pursuer->guide) : 0;
        pursuer->guide_s = now_s;
    }
    tw_arena_free(&scratch);
    return ran;
}

// The meeting depends on the route and the route on the meeting, so the two are found in turn.
bool tw_find_guide(const tw_formation *formation, tw_pursuer *pursuer, tw_outcome *outcome,
                   tw_error *error) {
    double now_s = tw_pursuer_time_s(formation, pursuer);
    double earliest_s = now_s + formation->step_s, postpone_s = POSTPONE_S, extra_s = 0;
    bool found = false;
    for (int i = 0; i < MAX_ROUTES; i++) {
        double meet_s = earliest_s, needed_s = 0;
        tw_outcome attempt = {0};
        if (!find_meeting(formation, pursuer, extra_s, &meet_s, &attempt, error) ||
            (attempt.reason == TW_FOUND &&
             !try_meeting(formation, pursuer, meet_s, &needed_s, &attempt, error))) {
            return false;
        }
        found |= attempt.reason == TW_FOUND;
        if (i == 0 || attempt.reason == TW_FOUND) {
            *outcome = attempt;
        }
        if (attempt.reason == TW_FOUND &&
            fabs(now_s + needed_s + reserve_s(formation, pursuer, meet_s) - meet_s) >
                2 * SEARCH_STEP_S) {
            extra_s = needed_s - direct_time_s(formation, pursuer, meet_s).low;
        } else if (!found && meet_s <= formation->limit_s &&
                   (attempt.reason == TW_UNREACHABLE || attempt.reason == TW_GOAL_BLOCKED)) {
            earliest_s = meet_s + postpone_s;
            postpone_s *= 2;
        } else {
            break;
        }
    }
    return true;
}

static const tw_trajectory *path_at(const tw_pursuer *pursuer, double guide_s) {
    return guide_s < tw_trajectory_end_s(&pursuer->guide) ? &pursuer->guide : &pursuer->slot;
}

bool tw_follow_guide(const tw_formation *formation, tw_pursuer *pursuer) {
    double now_s = tw_pursuer_time_s(formation, pursuer),
           end_s = tw_trajectory_end_s(&pursuer->guide);
    tw_xyz at = state_of(pursuer).at;
    if (pursuer->guide_s < end_s) {
        tw_range window_s = {pursuer->guide_s, tw_min(now_s, end_s)};
        pursuer->guide_s = tw_trajectory_nearest_s(&pursuer->guide, at, window_s);
    }
    if (pursuer->guide_s >= end_s - 1e-6) {
        tw_range window_s = {tw_max(pursuer->guide_s, end_s), tw_max(now_s, end_s)};
        pursuer->guide_s = tw_trajectory_nearest_s(&pursuer->slot, at, window_s);
    }
    tw_xyz abreast = tw_trajectory_at(path_at(pursuer, pursuer->guide_s), pursuer->guide_s);
    double step_m = pursuer->limits.speed_mps.high * formation->step_s;
    return tw_xyz_distance(abreast, at) < STRAYED_STEPS * step_m &&
           now_s - pursuer->guide_s < LATE_STEPS * formation->step_s;
}

tw_horizon_states tw_aim_along_guide(const tw_formation *formation, const tw_pursuer *pursuer,
                                     double speed_mps) {
    const int parts = 8;
    double part_s = formation->step_s / parts, guide_s = pursuer->guide_s;
    double t_s = tw_pursuer_time_s(formation, pursuer);
    tw_horizon_states aim = {.states = {state_of(pursuer)},
                             .steps = formation->request->horizon_steps};
    double airspeed_mps = tw_xyz_length(aim.states[0].air_mps);
    for (size_t step = 1; step <= aim.steps; step++) {
        tw_xyz ground_mps = {0};
        for (int i = 0; i < parts; i++) {
            airspeed_mps = tw_min(airspeed_mps + pursuer->limits.accel_mps2 * part_s, speed_mps);
            tw_xyz along = tw_trajectory_velocity(path_at(pursuer, guide_s), guide_s, 2 * part_s);
            double pace = tw_pursuit_speed_mps(pursuer, tw_direction_of(along), airspeed_mps) /
                          tw_xyz_length(along);
            t_s += part_s;
            double advance_s = tw_min(pace * part_s, t_s - guide_s);
            ground_mps = tw_xyz_scale(along, advance_s / part_s);
            guide_s += advance_s;
        }
        aim.states[step] = (tw_air_state){tw_trajectory_at(path_at(pursuer, guide_s), guide_s),
                                          tw_xyz_sub(ground_mps, formation->wind_mps)};
    }
    return aim;
}
