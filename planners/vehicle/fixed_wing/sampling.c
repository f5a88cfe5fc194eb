#include "planners/vehicle/fixed_wing/sampling.h"

// Rounding would swamp the direction and speed of a shorter line.
static const double SHORTEST_STEP_M = 0.3;
// A chord of a wider turn would be noticeably steeper than its arc.
static const double WIDEST_CHORD_RAD = 0.1;

static double step_along_m(const tw_segment *segment, double spacing_m) {
    double step_m = tw_longest_step_m(spacing_m), curvature = fabs(segment->curvature);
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

bool tw_track_sample(const tw_dynamics *dynamics, const tw_track *track, double spacing_m,
                     tw_arena *arena, tw_trajectory *trajectory, tw_error *error) {
    double speed_mps = dynamics->vehicle->speed_mps, most_points = 2;
    for (size_t i = 0; i < track->count; i++) {
        most_points += (tw_segment_flown_m(&track->items[i]) + 2 * SHORTEST_STEP_M) /
                           step_along_m(&track->items[i], spacing_m) +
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
        bool last = left_m < SHORTEST_STEP_M;
        if (flown_m > 0 && (last || owed_m + flown_m >= SHORTEST_STEP_M)) {
            double to_m = flown_m + (last ? left_m : 0);
            size_t steps = (size_t)ceil((to_m + owed_m) / step_along_m(segment, spacing_m));
            add_steps(segment, -owed_m, to_m, steps, done_m / speed_mps, speed_mps, trajectory);
            owed_m = 0;
            if (last) {
                break;
            }
        } else {
            owed_m += flown_m;
        }
        done_m += flown_m;
    }
    return true;
}
