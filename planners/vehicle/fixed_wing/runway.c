#include "planners/vehicle/fixed_wing/runway.h"

#include "planners/vehicle/course.h"

// PX4 refuses a steeper landing unless it is told otherwise.
static const double DEFAULT_GLIDE_DEG = 5;
// The line is followed in these steps, and no further than this.
static const double STEP_M = 10, LONGEST_M = 10000;
// The line counts as in the band this far above the floor, and ends this far under the ceiling.
static const double FLOOR_ROOM_M = 1, CEILING_ROOM_M = 3;
// It meets the ground this far above it, so that rounding cannot put it below.
static const double ABOVE_GROUND_M = 0.01;

// The line as it is seen from the ground, so a glide is followed backward.
typedef struct {
    const tw_dynamics *dynamics;
    const tw_flight_end *end;
    bool departs;
    double course_yaw;
    tw_xy outward;
    double slope;
} runway_line;

static tw_xyz point_at(const runway_line *line, double out_m) {
    const tw_flight_end *end = line->end;
    tw_xy place = tw_xy_add(tw_xyz_flat(end->stop.at), tw_xy_scale(line->outward, out_m));
    return (tw_xyz){place.x, place.y, end->ground_m + ABOVE_GROUND_M + line->slope * out_m};
}

// The slope over the ground that keeps to the limit through the air, in the wind at `at`.
static double steepest_slope(const runway_line *line, tw_xyz at) {
    const tw_dynamics *dynamics = line->dynamics;
    double limit = line->departs ? dynamics->air_limits.climb : dynamics->air_limits.descent;
    double level_mps = dynamics->vehicle->speed_mps / hypot(1, limit);
    tw_xy way = tw_xy_unit(line->course_yaw);
    tw_xy wind_mps = tw_wind_at_most(tw_air_at(&dynamics->air, tw_xyz_at(at, line->end->t_s)),
                                     TW_MOST_WIND_SHARE * level_mps);
    return limit * level_mps /
           tw_speed_made_good_mps((tw_xyz){way.x, way.y, 0}, level_mps, wind_mps);
}

static double slope_of(const runway_line *line) {
    const tw_vehicle *vehicle = line->dynamics->vehicle;
    double given_deg = line->departs ? vehicle->climb_out_deg : vehicle->glide_deg;
    double default_deg = line->departs ? vehicle->max_climb_deg
                                       : tw_min(DEFAULT_GLIDE_DEG, vehicle->max_descent_deg);
    return tw_min(
        tan((given_deg > 0 ? given_deg : default_deg) * TW_RAD),
        tw_min(steepest_slope(line, point_at(line, 0)), steepest_slope(line, line->end->stop.at)));
}

// NaN over unknown ground.
static double agl_m(const runway_line *line, double out_m) {
    tw_xyz at = point_at(line, out_m);
    return at.z - tw_scene_ground_m(line->end->scene, tw_xyz_flat(at));
}

// The first distance from `out_m` on at which the line is as high as its stop, either above the sea
// or above the ground.
static double top_m(const runway_line *line, double out_m) {
    const tw_flight_end *end = line->end;
    double height_m = end->stop.at.z - end->ground_m;
    // It has to be able to level off under the ceiling.
    const tw_vehicle *vehicle = line->dynamics->vehicle;
    double climb_mps = (vehicle->speed_mps + line->dynamics->air.strongest_mps) * line->slope;
    double room_m = CEILING_ROOM_M + line->slope * STEP_M +
                    climb_mps * climb_mps / tw_vertical_accel_mps2(vehicle);
    double highest_m = tw_min(height_m, tw_scene_agl(end->scene).high - room_m);
    double level_m = tw_clamp((height_m - ABOVE_GROUND_M) / line->slope, out_m, LONGEST_M);
    while (out_m < level_m && agl_m(line, out_m) < highest_m) {
        out_m += STEP_M;
    }
    return tw_min(out_m, level_m);
}

static tw_segment part_of(const runway_line *line, tw_range out_m, tw_phase phase) {
    tw_xyz inner = point_at(line, out_m.low), outer = point_at(line, out_m.high);
    return line->departs ? tw_line_segment(inner, outer, phase)
                         : tw_line_segment(outer, inner, phase);
}

// The part of the line that keeps to every rule of cruise. It begins as low as it can.
static tw_range part_in_band(const runway_line *line) {
    const tw_flight_end *end = line->end;
    tw_range band = tw_scene_agl(end->scene);
    double settling_m =
        tw_cruise_distance_m(line->dynamics->vehicle, tw_settling_s(line->dynamics->vehicle));
    double out_m = STEP_M;
    while (out_m < LONGEST_M && agl_m(line, out_m) > 0 && agl_m(line, out_m) < band.high) {
        double travel_s = line->departs ? tw_cruise_time_s(line->dynamics->vehicle, out_m) : 0;
        tw_xyzt under = tw_xyz_at(point_at(line, out_m), end->t_s + travel_s);
        under.z -= FLOOR_ROOM_M;
        if (agl_m(line, out_m) > band.low && tw_scene_clear(end->scene, under, under)) {
            tw_range part_m = {out_m, top_m(line, out_m + settling_m)};
            tw_segment part = part_of(line, part_m, TW_PHASE_WING);
            if (tw_segments_clear(line->dynamics, end->scene, &part, 1, under.t)) {
                return part_m;
            }
        }
        out_m += STEP_M;
    }
    return (tw_range){out_m, out_m + settling_m};
}

static bool lay_lead(const tw_dynamics *dynamics, const tw_flight_end *end, bool departs,
                     int choice, tw_lead *lead) {
    *lead = (tw_lead){.joint = end->stop};
    if (!end->on_ground) {
        return choice == 0;
    }
    tw_courses courses = tw_courses_at(dynamics, end);
    if (choice >= courses.count) {
        return false;
    }
    double yaw = tw_course_yaw(&courses, choice);
    runway_line line = {dynamics, end, departs, yaw, tw_xy_unit(departs ? yaw : yaw + M_PI), 0};
    line.slope = slope_of(&line);
    tw_range high_m = part_in_band(&line);
    tw_segment low = part_of(&line, (tw_range){0, high_m.low}, TW_PHASE_GROUND);
    tw_segment high = part_of(&line, high_m, TW_PHASE_WING);
    lead->joint = (tw_waypoint){.at = point_at(&line, high_m.high), .has_yaw = true, .yaw = yaw};
    for (int i = 0; i < 2; i++) {
        const tw_segment *next = departs == (i == 0) ? &low : &high;
        tw_lead_add(lead, *next, tw_segment_time_s(dynamics, next, end->t_s + lead->time_s));
    }
    return true;
}

bool tw_wing_lead_in(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                     tw_lead *lead) {
    return lay_lead(dynamics, start, true, choice, lead);
}

bool tw_wing_lead_out(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                      tw_lead *lead) {
    return lay_lead(dynamics, goal, false, choice, lead);
}

// The time of the first point, from `end` on in `direction`, that is as far off as `leg` is long.
static double far_end_s(const tw_xyzt *end, int direction, size_t count, const tw_segment *leg) {
    const tw_xyzt *point = end;
    for (size_t i = 1;
         i < count && hypot(point->x - end->x, point->y - end->y) < leg->length_m - 0.01; i++) {
        point += direction;
    }
    return point->t;
}

bool tw_mark_runway_legs(const tw_track *track, tw_arena *arena, tw_trajectory *trajectory) {
    const tw_segment *first = track->items, *last = first + track->count - 1;
    const tw_xyzt *points = trajectory->items;
    size_t count = trajectory->count;
    return (first->phase != TW_PHASE_GROUND ||
            (tw_mark_phase(trajectory, arena, 0, TW_STEP_CLIMB_OUT) &&
             tw_mark_phase(trajectory, arena, far_end_s(points, 1, count, first),
                           TW_STEP_UNMARKED))) &&
           (last->phase != TW_PHASE_GROUND ||
            tw_mark_phase(trajectory, arena, far_end_s(points + count - 1, -1, count, last),
                          TW_STEP_GLIDE));
}
