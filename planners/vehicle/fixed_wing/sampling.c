#include "planners/vehicle/fixed_wing/sampling.h"

// Rounding would swamp the direction and speed of a shorter line.
static const double SHORTEST_STEP_M = 0.3;
// A chord of a wider turn would be noticeably steeper than its arc.
static const double WIDEST_CHORD_RAD = 0.1;

// In a forecast, a step is at most this long. It is halved, down to the shortest, while the wind
// along it changes by more than this share of the airspeed.
static const double FORECAST_STEP_M = 100, SHORTEST_FORECAST_STEP_M = 10, WIND_CHANGE_SHARE = 0.01;

static double step_along_m(const tw_dynamics *dynamics, const tw_segment *segment,
                           double spacing_m) {
    double step_m =
        tw_min(tw_longest_step_m(spacing_m), dynamics->air.varies ? FORECAST_STEP_M : INFINITY);
    double curvature = fabs(segment->curvature);
    if (curvature == 0) {
        return step_m;
    }
    return tw_min(step_m,
                  tw_min(sqrt(8 * TW_CHORD_SAGITTA_M / curvature), WIDEST_CHORD_RAD / curvature));
}

// Adds `steps` points spread evenly over (from_m, to_m], counted along the slope from the start
// of the segment, which is passed at `start_s`.
static void add_steps(const tw_segment *segment, double from_m, double to_m, size_t steps,
                      double start_s, double speed_mps, tw_trajectory *trajectory) {
    double flown_m = tw_segment_flown_m(segment), step_m = (to_m - from_m) / (double)steps;
    double flat = segment->length_m / flown_m, rise = (segment->to_z - segment->from_z) / flown_m;
    tw_pose from = tw_pose_advance(segment->from, segment->curvature, from_m * flat);
    tw_xy at = tw_pose_xy(from);
    tw_xy chord =
        tw_xy_sub(tw_pose_xy(tw_pose_advance(from, segment->curvature, step_m * flat)), at);
    tw_xy turn = tw_xy_unit(segment->curvature * step_m * flat);
    for (size_t i = 1; i <= steps; i++) {
        double along_m = from_m + step_m * (double)i;
        at = tw_xy_add(at, chord);
        chord = tw_xy_turned(chord, turn);
        trajectory->items[trajectory->count++] =
            (tw_xyzt){at.x, at.y, segment->from_z + rise * along_m, start_s + along_m / speed_mps};
    }
}

typedef struct {
    const tw_dynamics *dynamics;
    double start_s;
    tw_arena *arena;
    tw_trajectory *trajectory;
} sampler;

static tw_xyzt point_along(const tw_segment *segment, double along_m, double t_s, tw_xyz *way) {
    double flown_m = tw_segment_flown_m(segment);
    double flat = segment->length_m / flown_m, rise = (segment->to_z - segment->from_z) / flown_m;
    tw_pose pose = tw_pose_advance(segment->from, segment->curvature, along_m * flat);
    if (way) {
        *way = (tw_xyz){flat * cos(pose.yaw), flat * sin(pose.yaw), rise};
    }
    return (tw_xyzt){pose.x, pose.y, segment->from_z + rise * along_m, t_s};
}

// Flies a range of distances along a segment, in one step or more. False when memory runs out.
static bool step_in_forecast(const sampler *flight, const tw_segment *segment, tw_range along_m) {
    const tw_dynamics *dynamics = flight->dynamics;
    const tw_air *air = &dynamics->air;
    tw_xyzt from = flight->trajectory->items[flight->trajectory->count - 1];
    double step_m = along_m.high - along_m.low, middle_m = along_m.low + step_m / 2;
    double guess_s = tw_cruise_time_s(dynamics->vehicle, step_m);
    from.t += flight->start_s;
    tw_xyz way;
    tw_xy wind_mps = tw_air_at(air, point_along(segment, middle_m, from.t + guess_s / 2, &way));
    double step_s = step_m / tw_ground_cruise_mps(dynamics, way, wind_mps);
    tw_xyzt to = point_along(segment, along_m.high, from.t + step_s, NULL);
    if (step_m > 2 * SHORTEST_FORECAST_STEP_M &&
        tw_xy_distance(tw_air_at(air, from), wind_mps) +
                tw_xy_distance(tw_air_at(air, to), wind_mps) >
            WIND_CHANGE_SHARE * dynamics->vehicle->speed_mps) {
        return step_in_forecast(flight, segment, (tw_range){along_m.low, middle_m}) &&
               step_in_forecast(flight, segment, (tw_range){middle_m, along_m.high});
    }
    to.t -= flight->start_s;
    return TW_PUSH(flight->arena, flight->trajectory, to);
}

// Gives the last `steps` points the times that a uniform wind makes of them.
static void retime_steps(const sampler *flight, size_t steps, double step_m) {
    tw_xyzt *end = flight->trajectory->items + flight->trajectory->count;
    for (tw_xyzt *to = end - steps; to < end; to++) {
        tw_xyz chord = tw_xyz_sub(tw_xyzt_place(to[0]), tw_xyzt_place(to[-1]));
        tw_xy wind_mps = tw_air_at(&flight->dynamics->air, tw_xyzt_mix(to[-1], to[0], 0.5));
        tw_xyz way = tw_xyz_scale(chord, 1 / tw_xyz_length(chord));
        to->t = to[-1].t + step_m / tw_ground_cruise_mps(flight->dynamics, way, wind_mps);
    }
}

// As add_steps, in any air. The segment begins `done_m` along the track. False when memory runs
// out.
static bool fly_steps(const sampler *flight, const tw_segment *segment, tw_range along_m,
                      size_t steps, double done_m) {
    const tw_dynamics *dynamics = flight->dynamics;
    double step_m = (along_m.high - along_m.low) / (double)steps;
    if (dynamics->air.varies) {
        bool stored = true;
        for (size_t i = 0; stored && i < steps; i++) {
            double from_m = along_m.low + step_m * (double)i;
            stored = step_in_forecast(flight, segment, (tw_range){from_m, from_m + step_m});
        }
        return stored;
    }
    double speed_mps = dynamics->vehicle->speed_mps;
    add_steps(segment, along_m.low, along_m.high, steps, done_m / speed_mps, speed_mps,
              flight->trajectory);
    if (!tw_air_is_still(&dynamics->air)) {
        retime_steps(flight, steps, step_m);
    }
    return true;
}

bool tw_track_sample(const tw_dynamics *dynamics, const tw_track *track, double start_s,
                     double spacing_m, tw_arena *arena, tw_trajectory *trajectory,
                     tw_error *error) {
    sampler flight = {dynamics, start_s, arena, trajectory};
    // Against a strong wind, a short step over the ground is a long one through the air.
    double shortest_m =
        SHORTEST_STEP_M * (1 - tw_min(dynamics->air.strongest_mps / dynamics->vehicle->speed_mps,
                                      TW_MOST_WIND_SHARE));
    double most_points = 2;
    for (size_t i = 0; i < track->count; i++) {
        most_points += (tw_segment_flown_m(&track->items[i]) + 2 * SHORTEST_STEP_M) /
                           step_along_m(dynamics, &track->items[i], spacing_m) +
                       1;
    }
    if (most_points > TW_MAX_POINTS) {
        return tw_too_many_points(error);
    }
    *trajectory = (tw_trajectory){0};
    if (!tw_arena_grow(arena, &trajectory->items, &trajectory->capacity, (size_t)most_points,
                       sizeof(tw_xyzt))) {
        return tw_no_memory(error);
    }
    const tw_segment *first = track->items;
    trajectory->items[trajectory->count++] =
        (tw_xyzt){first->from.x, first->from.y, first->from_z, 0};
    // A segment too short for a step of its own is taken with the next one, or at the end the last.
    double total_m = tw_track_flown_m(track), done_m = 0, owed_m = 0;
    for (size_t i = 0; i < track->count; i++) {
        const tw_segment *segment = &track->items[i];
        double flown_m = tw_segment_flown_m(segment), left_m = total_m - done_m - flown_m;
        bool last = left_m < shortest_m;
        if (flown_m > 0 && (last || owed_m + flown_m >= shortest_m)) {
            double to_m = flown_m + (last ? left_m : 0);
            size_t steps =
                (size_t)ceil((to_m + owed_m) / step_along_m(dynamics, segment, spacing_m));
            if (!fly_steps(&flight, segment, (tw_range){-owed_m, to_m}, steps, done_m)) {
                return tw_no_memory(error);
            }
            owed_m = 0;
            if (last) {
                break;
            }
        } else {
            owed_m += flown_m;
        }
        done_m += flown_m;
    }
    return trajectory->count <= TW_MAX_POINTS || tw_too_many_points(error);
}
