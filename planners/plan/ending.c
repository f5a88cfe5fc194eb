#include "planners/plan/ending.h"

#include "planners/plan/splice.h"

// A manoeuvre counts as an escape once it has lasted this long, and two whole circles.
static const double HORIZON_S = 45;
static const double STEP_M = 15;
// Each is flown both ways, and then straight on. The first is a circle that never ends.
static const double TURNS_DEG[] = {INFINITY, 0, 30, 60, 90, 120, 150, 180, 225, 270};

typedef struct {
    const tw_vehicle *vehicle;
    tw_terrain *terrain;
    tw_frame frame;
    tw_motion end;
    tw_xy wind_mps;
} way_on;

static double time_clear_s(const way_on *from, double side, double turn_rad) {
    const tw_vehicle *vehicle = from->vehicle;
    double radius_m = tw_turn_radius_m(vehicle, from->end.alt_m), speed_mps = vehicle->speed_mps;
    double step_s = tw_min(STEP_M, radius_m / 3) / speed_mps, z = from->end.alt_m;
    double horizon_s = isinf(turn_rad) ? 4 * M_PI * radius_m / speed_mps
                                       : HORIZON_S + turn_rad * radius_m / speed_mps;
    double climb_mps = from->end.climb_mps,
           best_mps = speed_mps * sin(vehicle->max_climb_deg * TW_RAD);
    double yaw =
        tw_xy_yaw(tw_xy_sub(tw_xyz_flat(tw_motion_velocity_mps(&from->end)), from->wind_mps));
    tw_xy at = {0, 0};
    for (int step = 1; step * step_s <= horizon_s; step++) {
        climb_mps = tw_min(climb_mps + tw_vertical_accel_mps2(vehicle) * step_s, best_mps);
        double run_m = step_s * sqrt(tw_max(speed_mps * speed_mps - climb_mps * climb_mps, 0));
        double turned = tw_min(run_m / radius_m, turn_rad);
        at = tw_xy_add(at, tw_xy_add(tw_xy_scale(tw_xy_unit(yaw + side * turned / 2), run_m),
                                     tw_xy_scale(from->wind_mps, step_s)));
        yaw += side * turned;
        turn_rad -= turned;
        z += climb_mps * step_s;
        if (z - vehicle->error.vertical_m <
            tw_terrain_height_m(from->terrain, tw_frame_to_geo(&from->frame, at))) {
            return step * step_s;
        }
    }
    return INFINITY;
}

double tw_time_to_ground_s(const tw_plan *plan, const tw_vehicle *vehicle,
                           const tw_airspace *airspace) {
    if (airspace->terrain->flat) {
        return INFINITY;
    }
    tw_motion end = tw_plan_motion(plan, tw_plan_arrival_s(plan));
    way_on from = {vehicle, airspace->terrain, tw_frame_at(end.place), end,
                   tw_wind_at(&airspace->wind, end.place, end.alt_m, end.time_s, NULL)};
    double longest_s = 0;
    for (size_t i = 0; i < 2 * (sizeof TURNS_DEG / sizeof *TURNS_DEG) && isfinite(longest_s); i++) {
        longest_s =
            tw_max(longest_s, time_clear_s(&from, i % 2 ? -1 : 1, TURNS_DEG[i / 2] * TW_RAD));
    }
    return longest_s;
}

bool tw_ends_too_close(const tw_plan *a, const tw_plan *b, tw_separation minima) {
    const tw_point *first = &a->points[a->count - 1], *second = &b->points[b->count - 1];
    tw_tracking_error both = tw_errors_added(a->error, b->error);
    double apart_m = minima.horizontal_m + both.horizontal_m;
    return fabs(first->alt_m - second->alt_m) < minima.vertical_m + both.vertical_m &&
           fabs(first->lat - second->lat) * TW_LEAST_M_PER_LAT_DEG < apart_m &&
           tw_geo_distance_m(tw_point_place(first), tw_point_place(second), NULL) < apart_m;
}
