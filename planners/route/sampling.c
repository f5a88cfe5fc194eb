#include "planners/route/sampling.h"

#include "planners/world/scene.h"

// Rounding would swamp the direction and speed of a shorter line.
static const double SHORTEST_STEP_M = 0.3;
// A chord of a wider turn would be noticeably steeper than its arc.
static const double WIDEST_CHORD_RAD = 0.1;
// Within this distance, north turns evenly with longitude to the last decimal of a heading.
static const double SAME_NORTH_DEG = 0.005;

bool tw_too_many_points(tw_error *error) {
    return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_points", "sample_spacing_m",
                   "the plan would have more than %d points", TW_MAX_POINTS);
}

double tw_longest_step_m(double spacing_m) {
    // Rounding must not carry a step past the limit.
    return (spacing_m > 0 ? tw_min(spacing_m, TW_MAX_STEP_M) : TW_MAX_STEP_M) - 0.005;
}

static double step_along_m(const tw_piece *piece, double spacing_m) {
    double step_m = tw_longest_step_m(spacing_m), curvature = fabs(piece->curvature);
    if (curvature == 0) {
        return step_m;
    }
    return tw_min(step_m,
                  tw_min(sqrt(8 * TW_CHORD_SAGITTA_M / curvature), WIDEST_CHORD_RAD / curvature));
}

// Adds `steps` points spread evenly over (from_m, to_m], counted along the slope from the start
// of the piece, which is passed at `start_s`.
static void add_steps(const tw_piece *piece, double from_m, double to_m, size_t steps,
                      double start_s, double speed_mps, tw_trajectory *trajectory) {
    double flown_m = tw_piece_flown_m(piece), step_m = (to_m - from_m) / (double)steps;
    double flat = piece->length_m / flown_m, rise = (piece->to_z - piece->from_z) / flown_m;
    tw_pose from = tw_pose_advance(piece->from, piece->curvature, from_m * flat);
    tw_xy at = tw_pose_xy(from);
    tw_xy chord = tw_xy_sub(tw_pose_xy(tw_pose_advance(from, piece->curvature, step_m * flat)), at);
    tw_xy turn = tw_xy_unit(piece->curvature * step_m * flat);
    for (size_t i = 1; i <= steps; i++) {
        double along_m = from_m + step_m * (double)i;
        at = tw_xy_add(at, chord);
        chord = tw_xy_turned(chord, turn);
        trajectory->items[trajectory->count++] =
            (tw_xyzt){at.x, at.y, piece->from_z + rise * along_m, start_s + along_m / speed_mps};
    }
}

bool tw_track_sample(const tw_track *track, double speed_mps, double spacing_m, tw_arena *arena,
                     tw_trajectory *trajectory, tw_error *error) {
    double most_points = 2;
    for (size_t i = 0; i < track->count; i++) {
        most_points += (tw_piece_flown_m(&track->items[i]) + 2 * SHORTEST_STEP_M) /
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
    const tw_piece *first = track->items;
    trajectory->items[trajectory->count++] =
        (tw_xyzt){first->from.x, first->from.y, first->from_z, 0};
    // A piece too short for a step of its own is taken with the next one, or at the end the last.
    double total_m = tw_track_flown_m(track), done_m = 0, owed_m = 0;
    for (size_t i = 0; i < track->count; i++) {
        const tw_piece *piece = &track->items[i];
        double flown_m = tw_piece_flown_m(piece), left_m = total_m - done_m - flown_m;
        bool last = left_m < SHORTEST_STEP_M;
        if (flown_m > 0 && (last || owed_m + flown_m >= SHORTEST_STEP_M)) {
            double to_m = flown_m + (last ? left_m : 0);
            size_t steps = (size_t)ceil((to_m + owed_m) / step_along_m(piece, spacing_m));
            add_steps(piece, -owed_m, to_m, steps, done_m / speed_mps, speed_mps, trajectory);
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

static double rounded(double value, double per_unit) {
    // Adding 1.5 * 2^52 leaves no bits for a fraction. It also turns -0 into 0.
    const double shift = 0x1.8p52;
    return ((value * per_unit + shift) - shift) / per_unit;
}

double tw_rounded_heading_deg(double heading_deg) {
    double result = rounded(heading_deg < 0 ? heading_deg + 360 : heading_deg, 1e3);
    return result >= 360 ? result - 360 : result;
}

static tw_xy flat_step(const tw_xyzt *a, const tw_xyzt *b) {
    return (tw_xy){b->x - a->x, b->y - a->y};
}

static size_t parts_of(const tw_xyzt *a, const tw_xyzt *b, double longest_m) {
    tw_xyz step = {b->x - a->x, b->y - a->y, b->z - a->z};
    double squared = tw_xyz_dot(step, step), limit_m = longest_m + 0.001;
    return squared <= limit_m * limit_m
               ? 1
               : (size_t)tw_min(ceil(sqrt(squared) / longest_m), TW_MAX_POINTS);
}

// The direction of travel, which holds while the aircraft hovers or moves straight up or down, and
// that of north near the last place where it was worked out.
typedef struct {
    tw_xy way;
    double yaw;
    tw_geo place;
    double north_yaw;
} course;

static inline void steer(course *held, tw_xy way) {
    double along = tw_xy_dot(held->way, way), across = tw_xy_cross(held->way, way);
    if (tw_xy_dot(way, way) <= 1e-6 || fabs(across) < 1e-7 * along) {
        return;
    }
    // Along an arc, the series for the small turn is much cheaper than an arctangent.
    double t = fabs(across) < 0.06 * along ? across / along : NAN, t2 = t * t;
    held->yaw =
        isnan(t) ? tw_xy_yaw(way)
                 : tw_wrap(held->yaw + t * (1 - t2 * (1 / 3.0 - t2 * (1 / 5.0 - t2 * (1 / 7.0)))));
    held->way = way;
}

static inline tw_point point_at(const tw_frame *frame, tw_xyzt at, course *held) {
    tw_geo place = tw_frame_to_geo(frame, (tw_xy){at.x, at.y});
    if (!(fabs(place.lat - held->place.lat) + fabs(place.lon - held->place.lon) < SAME_NORTH_DEG)) {
        held->place = place;
        held->north_yaw = tw_frame_north_yaw(frame, place);
    }
    double north_yaw = held->north_yaw + frame->sin_lat * TW_RAD * (place.lon - held->place.lon);
    return (tw_point){rounded(at.t, 1e3), rounded(place.lat, 1e8), rounded(place.lon, 1e8),
                      rounded(at.z, 1e3),
                      tw_rounded_heading_deg((north_yaw - held->yaw) * (1 / TW_RAD))};
}

bool tw_plan_from_trajectory(const tw_trajectory *trajectory, const tw_frame *frame,
                             double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error) {
    const tw_xyzt *items = trajectory->items, *last = &items[trajectory->count - 1];
    double longest_m = tw_longest_step_m(spacing_m);
    course held = {.yaw = M_PI_2, .place = {NAN, NAN}};
    size_t count = 1;
    for (const tw_xyzt *a = items; a < last; a++) {
        count += parts_of(a, a + 1, longest_m);
        if (tw_xy_dot(held.way, held.way) == 0) {
            steer(&held, flat_step(a, a + 1));
        }
    }
    if (count > TW_MAX_POINTS) {
        return tw_too_many_points(error);
    }
    plan->points = tw_arena_reserve(arena, count, sizeof *plan->points);
    if (!plan->points) {
        return tw_no_memory(error);
    }
    plan->points[0] = point_at(frame, items[0], &held);
    plan->count = 1;
    double length_m = 0;
    for (const tw_xyzt *a = items, *b = a + 1; a < last; a++, b++) {
        size_t parts = parts_of(a, b, longest_m);
        for (size_t i = 1; i < parts; i++) {
            steer(&held, flat_step(a, b));
            plan->points[plan->count++] =
                point_at(frame, tw_xyzt_mix(*a, *b, (double)i / (double)parts), &held);
        }
        steer(&held, flat_step(a, b < last ? b + 1 : b));
        plan->points[plan->count++] = point_at(frame, *b, &held);
        double flat_m = tw_xy_length(flat_step(a, b)) / tw_frame_scale(frame, (tw_xy){a->x, a->y});
        length_m += tw_xy_length((tw_xy){flat_m, b->z - a->z});
    }
    plan->length_m = rounded(length_m, 1e3);
    return true;
}
