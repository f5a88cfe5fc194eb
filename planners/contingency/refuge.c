#include "planners/contingency/refuge.h"

#include "planners/contingency/hold.h"
#include "planners/world/scene.h"

enum {
    DIRECTIONS = 36,
    LEVELS = 3, // level, climbing and descending
    CIRCLE_SAMPLES = 12,
};
// The sweep advances by this much, and by this share of the way it has come.
static const double STEP_M = 2, STEP_SHARE = 0.02;
// After the first refuge it goes on to this many times as far, for ways that leave danger sooner.
static const double OVERSHOOT = 2;
// Ways are drawn gentler than the vehicle can fly, so that a planner can follow them.
static const double TURN_MARGIN = 1.05, SLOPE_SHARE = 0.9;
// A refuge keeps this far inside the band, and this far along its way from danger.
static const double BAND_ROOM_M = 0.7, DANGER_ROOM_M = 3;

// A turn, and then a straight line. A multirotor has no turn.
typedef struct {
    tw_pose from;
    double curvature, turn_m;
    double flat, rise; // for each metre flown
    double speed_mps;
    double lost_s;    // in getting up to speed
    double blocked_m; // the furthest that it was found blocked
    bool done;
} way;

typedef struct {
    const tw_vehicle *vehicle;
    tw_dynamics dynamics;
    double alt_m;
    tw_scene *scene;
    way ways[DIRECTIONS * LEVELS];
    size_t way_count;
} sweep;

static double speed_toward_mps(const sweep *all, double yaw) {
    return tw_ground_cruise_mps(&all->dynamics, (tw_xyz){cos(yaw), sin(yaw), 0},
                                all->dynamics.air.usual_mps);
}

static void add_wing_ways(sweep *all, double yaw) {
    tw_path_limits limits = tw_limits_at(&all->dynamics, all->alt_m);
    double radius_m = TURN_MARGIN * limits.radius_m;
    double angles[LEVELS] = {0, atan(limits.climb), -atan(limits.descent)};
    for (int level = 0; level < LEVELS; level++) {
        double angle = SLOPE_SHARE * angles[level];
        for (int i = 0; i < DIRECTIONS; i++) {
            double turn = tw_wrap(2 * M_PI * i / DIRECTIONS);
            all->ways[all->way_count++] = (way){.from = {0, 0, yaw},
                                                .curvature = copysign(1 / radius_m, turn),
                                                .turn_m = fabs(turn) * radius_m,
                                                .flat = cos(angle),
                                                .rise = sin(angle),
                                                .speed_mps = speed_toward_mps(all, yaw + turn)};
        }
    }
}

static void add_rotor_way(sweep *all, tw_xyz velocity, double yaw, double rise, double speed_mps) {
    double flat = 1 - fabs(rise);
    tw_xyz wanted = tw_xyz_scale((tw_xyz){flat * cos(yaw), flat * sin(yaw), rise}, speed_mps);
    tw_xyz change = tw_xyz_sub(wanted, velocity);
    double change_s = tw_xyz_length(change) / all->vehicle->max_accel_mps2;
    all->ways[all->way_count++] =
        (way){.from = {0, 0, yaw},
              .flat = flat,
              .rise = rise,
              .speed_mps = speed_mps,
              .lost_s = change_s * tw_xyz_dot(change, wanted) / (2 * speed_mps * speed_mps)};
}

static void add_rotor_ways(sweep *all, tw_xyz velocity) {
    const tw_vehicle *vehicle = all->vehicle;
    for (int i = 0; i < DIRECTIONS; i++) {
        double yaw = 2 * M_PI * i / DIRECTIONS;
        add_rotor_way(all, velocity, yaw, 0, speed_toward_mps(all, yaw));
    }
    add_rotor_way(all, velocity, 0, 1, tw_min(vehicle->max_climb_mps, vehicle->speed_mps));
    add_rotor_way(all, velocity, 0, -1, tw_min(vehicle->max_descent_mps, vehicle->speed_mps));
}

// Narrows `heights` to the band at a place. Unknown ground leaves none.
static tw_range within_band(tw_scene *scene, tw_pose pose, tw_range heights) {
    tw_range band = tw_scene_band(scene, tw_pose_xy(pose));
    return isnan(band.low) ? (tw_range){INFINITY, -INFINITY}
                           : (tw_range){tw_max(heights.low, band.low + BAND_ROOM_M),
                                        tw_min(heights.high, band.high - BAND_ROOM_M)};
}

// Whether a fixed wing can circle from `pose`, at a height near `at->z`, which it then sets.
static bool can_circle(const sweep *all, tw_pose pose, double side, tw_xyzt *at) {
    double radius_m = tw_hold_radius_m(&all->dynamics, at->z), lap_m = 2 * M_PI * radius_m;
    tw_range heights = {-INFINITY, INFINITY};
    for (int i = 0; i < CIRCLE_SAMPLES; i++) {
        heights = within_band(all->scene,
                              tw_pose_advance(pose, side / radius_m, lap_m * i / CIRCLE_SAMPLES),
                              heights);
    }
    if (heights.low > heights.high) {
        return false;
    }
    // The ground between the samples is unseen, so it keeps away from the ends of the range.
    double room_m = tw_min((heights.high - heights.low) / 2, radius_m / CIRCLE_SAMPLES);
    double z = at->z < heights.low    ? heights.low + room_m
               : at->z > heights.high ? heights.high - room_m
                                      : at->z;
    tw_segment lap = tw_arc_segment(pose, side / tw_hold_radius_m(&all->dynamics, z), lap_m, z, z);
    if (!tw_segments_clear(&all->dynamics, all->scene, &lap, 1, at->t)) {
        return false;
    }
    at->z = z;
    return true;
}

static bool can_hold(const sweep *all, const way *path, tw_pose pose, double flown_m, tw_xyzt *at) {
    tw_xyzt later = {at->x, at->y, at->z, at->t + TW_HOLD_S};
    if (flown_m < path->blocked_m + DANGER_ROOM_M || !tw_scene_clear(all->scene, *at, later)) {
        return false;
    }
    if (all->dynamics.model->cruise_phase == TW_PHASE_HOVER) {
        return true;
    }
    // Without a straight run, a planner could not reach this pose by the way drawn here.
    bool run_in = flown_m * path->flat > path->turn_m + 1 / fabs(path->curvature) / 2;
    return run_in && (can_circle(all, pose, 1, at) || can_circle(all, pose, -1, at));
}

static void keep_if_among_best(tw_refuges *refuges, tw_refuge refuge) {
    size_t at = refuges->count;
    refuges->count += refuges->count < TW_MAX_REFUGES;
    for (; at > 0 && refuges->items[at - 1].exit_s > refuge.exit_s; at--) {
        if (at < TW_MAX_REFUGES) {
            refuges->items[at] = refuges->items[at - 1];
        }
    }
    if (at < TW_MAX_REFUGES) {
        refuges->items[at] = refuge;
    }
}

static void probe(const sweep *all, way *path, double t_s, tw_refuges *refuges) {
    double flown_m = (t_s - path->lost_s) * path->speed_mps;
    if (path->done || flown_m <= 0) {
        return;
    }
    double ground_m = flown_m * path->flat, turn_m = tw_min(ground_m, path->turn_m);
    tw_pose pose =
        tw_pose_advance(tw_pose_advance(path->from, path->curvature, turn_m), 0, ground_m - turn_m);
    tw_range band = within_band(all->scene, pose, (tw_range){-INFINITY, INFINITY});
    tw_xyzt at = {pose.x, pose.y, tw_clamp(all->alt_m + flown_m * path->rise, band.low, band.high),
                  t_s};
    if (band.low > band.high || !tw_scene_clear(all->scene, at, at)) {
        path->blocked_m = flown_m;
    } else if (can_hold(all, path, pose, flown_m, &at)) {
        const tw_frame *frame = tw_scene_frame(all->scene);
        tw_stop stop = {.place = tw_frame_to_geo(frame, tw_pose_xy(pose)),
                        .altitude = {at.z, false},
                        .has_heading = all->dynamics.model->cruise_phase == TW_PHASE_WING,
                        .heading_deg = tw_frame_heading_deg(frame, tw_pose_xy(pose), pose.yaw)};
        double exit_s = path->blocked_m > 0 ? path->lost_s + path->blocked_m / path->speed_mps : 0;
        keep_if_among_best(refuges, (tw_refuge){stop, exit_s});
        path->done = true;
    }
}

bool tw_find_refuges(const tw_vehicle *vehicle, const tw_motion *aircraft,
                     const tw_airspace *airspace, const tw_rules *rules, const tw_arena *arena,
                     tw_refuges *refuges, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_box box = {{-TW_REFUGE_REACH_M, -TW_REFUGE_REACH_M}, {TW_REFUGE_REACH_M, TW_REFUGE_REACH_M}};
    sweep all = {.vehicle = vehicle,
                 .dynamics = tw_hold_dynamics(vehicle, &airspace->wind, aircraft, &frame),
                 .alt_m = aircraft->alt_m};
    if (all.dynamics.model->cruise_phase == TW_PHASE_WING) {
        add_wing_ways(&all, tw_frame_yaw(&frame, (tw_xy){0, 0}, aircraft->heading_deg));
    } else {
        add_rotor_ways(&all, tw_motion_velocity_mps(aircraft));
    }
    refuges->count = 0;
    bool ok = tw_scene_create(&scratch, airspace, rules, vehicle->error, &frame, box,
                              aircraft->time_s, &all.scene, error);
    double t_s = 0, until_s = tw_cruise_time_s(vehicle, TW_REFUGE_REACH_M);
    while (ok && t_s < until_s) {
        t_s += tw_cruise_time_s(vehicle, STEP_M) + STEP_SHARE * t_s;
        for (size_t i = 0; i < all.way_count; i++) {
            probe(&all, &all.ways[i], t_s, refuges);
        }
        if (refuges->count > 0) {
            until_s = tw_min(until_s, OVERSHOOT * t_s);
        }
    }
    ok = ok && tw_scene_intact(all.scene, error);
    tw_arena_free(&scratch);
    return ok;
}
