#include "planners/plan/points.h"

#include "planners/world/local_map.h"

// Within this distance, north turns evenly with longitude to the last decimal of a heading.
static const double SAME_NORTH_DEG = 0.005;
// A quadratic stands in for the frame over this distance each way, if it is within a fiftieth of
// the last decimal of a place.
static const double FIT_REACH_M = 500, FIT_TOLERANCE_DEG = 2e-10;

static inline tw_xy_lanes both_rounded(double first, double second, double per_unit) {
    // Adding 1.5 * 2^52 leaves no bits for a fraction. It also turns -0 into 0.
    const double shift = 0x1.8p52;
    return (((tw_xy_lanes){first, second} * per_unit + shift) - shift) / per_unit;
}

static inline double rounded(double value, double per_unit) {
    return both_rounded(value, value, per_unit)[0];
}

double tw_rounded_heading_deg(double heading_deg) {
    double result = rounded(heading_deg < 0 ? heading_deg + 360 : heading_deg, 1e3);
    return result >= 360 ? result - 360 : result;
}

static tw_xy flat_step(const tw_xyzt *a, const tw_xyzt *b) {
    return (tw_xy){b->x - a->x, b->y - a->y};
}

static inline size_t parts_of(const tw_xyzt *a, const tw_xyzt *b, double longest_m) {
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
    if (fabs(across) < 1e-7 * along || tw_xy_dot(way, way) <= 1e-6) {
        return;
    }
    // Along an arc, the series for the small turn is much cheaper than an arctangent.
    double t = fabs(across) < 0.06 * along ? across / along : NAN, t2 = t * t;
    held->yaw =
        isnan(t) ? tw_xy_yaw(way)
                 : tw_wrap(held->yaw + t * (1 - t2 * (1 / 3.0 - t2 * (1 / 5.0 - t2 * (1 / 7.0)))));
    held->way = way;
}

static tw_xy unproject(const void *frame, tw_xy at) {
    tw_geo place = tw_frame_to_geo(frame, at);
    return (tw_xy){place.lat, place.lon};
}

__attribute__((always_inline)) static inline tw_point point_at(tw_local_map *map, tw_xyzt at,
                                                               course *held) {
    const tw_frame *frame = map->context;
    tw_xy lat_lon = tw_local_map_at(map, (tw_xy){at.x, at.y});
    tw_geo place = {lat_lon.x, lat_lon.y};
    if (!(fabs(place.lat - held->place.lat) + fabs(place.lon - held->place.lon) < SAME_NORTH_DEG)) {
        held->place = place;
        held->north_yaw = tw_frame_north_yaw(frame, place);
    }
    double north_yaw = held->north_yaw + frame->sin_lat * TW_RAD * (place.lon - held->place.lon);
    tw_xy_lanes degrees = both_rounded(place.lat, place.lon, 1e8);
    tw_xy_lanes time_and_height = both_rounded(at.t, at.z, 1e3);
    return (tw_point){time_and_height[0],
                      degrees[0],
                      degrees[1],
                      time_and_height[1],
                      tw_rounded_heading_deg((north_yaw - held->yaw) * (1 / TW_RAD)),
                      TW_STEP_UNMARKED};
}

static void copy_phases(const tw_trajectory *trajectory, tw_plan *plan) {
    size_t next = plan->count;
    for (size_t mark = trajectory->marks.count; mark-- > 0;) {
        double from_s = rounded(trajectory->marks.items[mark].from_s, 1e3);
        while (next > 0 && plan->points[next - 1].t_s >= from_s) {
            plan->points[--next].phase = trajectory->marks.items[mark].phase;
        }
    }
}

bool tw_plan_from_trajectory(const tw_trajectory *trajectory, const tw_frame *frame,
                             double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error) {
    const tw_xyzt *items = trajectory->items, *last = &items[trajectory->count - 1];
    double longest_m = tw_longest_step_m(spacing_m);
    course held = {.yaw = M_PI_2, .place = {NAN, NAN}};
    size_t count = 1;
    for (const tw_xyzt *a = items; a < last; a++) {
        count += parts_of(a, a + 1, longest_m);
    }
    for (const tw_xyzt *a = items; a < last && tw_xy_dot(held.way, held.way) == 0; a++) {
        steer(&held, flat_step(a, a + 1));
    }
    if (count > TW_MAX_POINTS) {
        return tw_too_many_points(error);
    }
    plan->points = tw_arena_reserve(arena, count, sizeof *plan->points);
    if (!plan->points) {
        return tw_no_memory(error);
    }
    tw_local_map map = tw_local_map_of(unproject, frame, FIT_REACH_M, FIT_TOLERANCE_DEG);
    tw_point *made = plan->points;
    *made++ = point_at(&map, items[0], &held);
    plan->count = count;
    bool splits = count > trajectory->count;
    double length_m = 0, per_diameter_m2 = 1 / (frame->diameter_m * frame->diameter_m);
    for (const tw_xyzt *a = items, *b = a + 1; a < last; a++, b++) {
        size_t parts = splits ? parts_of(a, b, longest_m) : 1;
        for (size_t i = 1; i < parts; i++) {
            steer(&held, flat_step(a, b));
            *made++ = point_at(&map, tw_xyzt_mix(*a, *b, (double)i / (double)parts), &held);
        }
        steer(&held, flat_step(a, b < last ? b + 1 : b));
        *made++ = point_at(&map, *b, &held);
        // The frame's scale is 1 + (d / diameter)^2 at a distance d from its origin.
        double scale = 1 + (a->x * a->x + a->y * a->y) * per_diameter_m2, rise_m = b->z - a->z;
        length_m +=
            sqrt(tw_xy_dot(flat_step(a, b), flat_step(a, b)) / (scale * scale) + rise_m * rise_m);
    }
    plan->length_m = rounded(length_m, 1e3);
    copy_phases(trajectory, plan);
    return true;
}
