#include "planners/supervision/likely_track.h"

#include "planners/world/frame.h"

// A climb or descent is taken to last this long. A slower rate than the second figure is noise.
static const double LEVEL_OFF_S = 15, LEAST_CLIMB_MPS = 0.5;
// An aircraft that lands is given this long to touch down.
static const double TOUCHDOWN_S = 3;
// Autopilots sink at about this rate when they return to land, and no slower than the second.
static const double SINK_MPS = 1.5, LANDING_MPS = 1;
static const double TURNING_STEP_S = 1, AT_HOME_M = 5;
static const double SHORTEST_STEP_S = 0.01;

typedef struct {
    tw_point *items;
    size_t count, capacity;
} point_list;

// Leaves out a point that would not be later than the one before.
static bool append(point_list *points, tw_point point, tw_arena *arena) {
    point.t_s = tw_whole_ms(point.t_s);
    return (points->count > 0 &&
            point.t_s < points->items[points->count - 1].t_s + TW_TICK_S / 2) ||
           TW_PUSH(arena, points, point);
}

static tw_point point_of(const tw_motion *motion, double depart_s) {
    return (tw_point){.t_s = motion->time_s - depart_s,
                      .lat = motion->place.lat,
                      .lon = motion->place.lon,
                      .alt_m = motion->alt_m,
                      .heading_deg = motion->heading_deg,
                      .phase = motion->phase};
}

static tw_plan plan_of(const point_list *points, double depart_s) {
    return (tw_plan){
        .vehicle_id = "", .depart_s = depart_s, .points = points->items, .count = points->count};
}

// Appends where dead reckoning from the last point has the aircraft after `duration_s`.
static bool coast(point_list *points, tw_motion motion, double duration_s, tw_arena *arena) {
    const tw_point *last = &points->items[points->count - 1];
    motion.time_s = last->t_s;
    motion.place = tw_point_place(last);
    motion.alt_m = last->alt_m;
    motion = tw_motion_at(&motion, last->t_s + tw_max(duration_s, SHORTEST_STEP_S));
    return append(points, point_of(&motion, 0), arena);
}

static double time_left_s(const point_list *points, double duration_s) {
    return duration_s - points->items[points->count - 1].t_s;
}

bool tw_track_along(const tw_plan *path, const tw_motion *aircraft, double progress_s, double pace,
                    bool lands, double until_s, tw_arena *arena, tw_plan *track) {
    double duration_s = until_s - aircraft->time_s, from_s = progress_s - path->depart_s;
    double position = tw_plan_position(path, from_s), to_s = from_s + pace * duration_s;
    tw_point first = tw_plan_at(path, position);
    point_list points = {0};
    bool ok = append(&points, point_of(aircraft, aircraft->time_s), arena);
    for (size_t i = (size_t)position + 1; ok && i < path->count; i++) {
        bool beyond = path->points[i].t_s >= to_s;
        tw_point point = beyond ? tw_plan_at(path, tw_plan_position(path, to_s)) : path->points[i];
        point.t_s = (point.t_s - from_s) / pace;
        point.lat = tw_clamp(point.lat + aircraft->place.lat - first.lat, -90, 90);
        point.lon = tw_wrap_lon(point.lon + aircraft->place.lon - first.lon);
        point.alt_m += aircraft->alt_m - first.alt_m;
        ok = append(&points, point, arena);
        if (beyond) {
            break;
        }
    }
    if (ok && (points.count < 2 || time_left_s(&points, duration_s) > SHORTEST_STEP_S)) {
        tw_motion end = tw_plan_motion(path, tw_plan_arrival_s(path));
        end.ground_mps = end.ground_mps < TW_STILL_MPS ? 0 : end.ground_mps;
        end.climb_mps = 0;
        ok = coast(&points, end, lands ? TOUCHDOWN_S : time_left_s(&points, duration_s), arena);
    }
    *track = plan_of(&points, aircraft->time_s);
    return ok;
}

bool tw_track_straight(const tw_motion *aircraft, double ground_m, double until_s, tw_arena *arena,
                       tw_plan *track) {
    tw_motion motion = *aircraft;
    double duration_s = until_s - motion.time_s, climbing_s = tw_min(LEVEL_OFF_S, duration_s);
    if (motion.climb_mps < 0 && !isnan(ground_m)) {
        // One that sinks without moving on is landing.
        climbing_s = motion.ground_mps < TW_STILL_MPS && motion.climb_mps <= -LANDING_MPS
                         ? duration_s
                         : climbing_s;
        climbing_s = tw_clamp((ground_m - motion.alt_m) / motion.climb_mps, 0, climbing_s);
    }
    point_list points = {0};
    bool ok =
        append(&points, point_of(&motion, motion.time_s), arena) &&
        (fabs(motion.climb_mps) < LEAST_CLIMB_MPS || coast(&points, motion, climbing_s, arena));
    if (ok) {
        motion.heading_deg = points.items[points.count - 1].heading_deg;
        motion.climb_mps = 0;
        ok = coast(&points, motion, time_left_s(&points, duration_s), arena);
    }
    *track = plan_of(&points, aircraft->time_s);
    return ok;
}

bool tw_track_round(const tw_motion *aircraft, double turn_deg_s, double until_s, tw_arena *arena,
                    tw_plan *track) {
    tw_motion motion = *aircraft;
    motion.climb_mps = 0;
    point_list points = {0};
    bool ok = append(&points, point_of(&motion, motion.time_s), arena);
    while (ok && (points.count < 2 || time_left_s(&points, until_s - aircraft->time_s) > 0)) {
        // Each chord has the heading of the middle of its arc.
        double turned_deg = turn_deg_s * ((double)points.count - 0.5) * TURNING_STEP_S;
        motion.heading_deg = remainder(aircraft->heading_deg + turned_deg - 180, 360) + 180;
        ok = coast(&points, motion, TURNING_STEP_S, arena);
    }
    *track = plan_of(&points, aircraft->time_s);
    return ok;
}

bool tw_track_home(const tw_motion *aircraft, const tw_way_home *home, double ground_m,
                   double until_s, tw_arena *arena, tw_plan *track) {
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_xy at = {0, 0}, target = tw_frame_from_geo(&frame, home->place);
    tw_xy velocity = tw_xyz_flat(tw_motion_velocity_mps(aircraft));
    tw_motion motion = *aircraft;
    double level_s =
        aircraft->time_s +
        (fabs(aircraft->climb_mps) < LEAST_CLIMB_MPS ? 0 : tw_min(home->climbing_s, LEVEL_OFF_S));
    double lowest_m = isnan(ground_m) ? -INFINITY : tw_min(ground_m, aircraft->alt_m);
    point_list points = {0};
    bool ok = append(&points, point_of(&motion, aircraft->time_s), arena);
    while (ok && (points.count < 2 || motion.time_s < until_s)) {
        tw_xy way = tw_xy_sub(target, at);
        double distance_m = tw_xy_length(way);
        tw_xy next = tw_homing_velocity_mps(home, way, velocity, TURNING_STEP_S);
        at = tw_xy_add(at, tw_xy_scale(tw_xy_add(velocity, next), TURNING_STEP_S / 2));
        velocity = next;
        motion.time_s += TURNING_STEP_S;
        motion.place = tw_frame_to_geo(&frame, at);
        if (distance_m < AT_HOME_M && motion.alt_m > home->alt_m) {
            motion.alt_m = tw_max(motion.alt_m - SINK_MPS * TURNING_STEP_S, home->alt_m);
        } else if (motion.time_s <= level_s) {
            motion.alt_m = tw_max(motion.alt_m + aircraft->climb_mps * TURNING_STEP_S, lowest_m);
        }
        ok = append(&points, point_of(&motion, aircraft->time_s), arena);
    }
    *track = plan_of(&points, aircraft->time_s);
    return ok;
}
