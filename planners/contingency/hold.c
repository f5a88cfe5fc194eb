#include "planners/contingency/hold.h"

#include "planners/route/sampling.h"

static const double RADIUS_MARGIN = 1.02;
static const double BRAKING_SHARE = 0.97;
// How far braking may run ahead of the straight lines that stand for it.
static const double BRAKING_LAG_M = 0.1;
static const double SHORTEST_BRAKING_S = 0.05;

double tw_hold_radius_m(const tw_vehicle *vehicle, double alt_m) {
    return RADIUS_MARGIN * tw_turn_radius_m(vehicle, alt_m);
}

static bool circle(const tw_vehicle *vehicle, const tw_motion *aircraft, const tw_frame *frame,
                   double side, double spacing_m, tw_arena *arena, tw_trajectory *path,
                   tw_error *error) {
    double radius_m = tw_hold_radius_m(vehicle, aircraft->alt_m), lap_m = 2 * M_PI * radius_m;
    tw_piece laps = {.from = {0, 0, tw_frame_yaw(frame, (tw_xy){0, 0}, aircraft->heading_deg)},
                     .curvature = side / radius_m,
                     .length_m = lap_m * ceil(TW_HOLD_S * vehicle->speed_mps / lap_m),
                     .from_z = aircraft->alt_m,
                     .to_z = aircraft->alt_m};
    return tw_track_sample(&(tw_track){&laps, 1, 1}, vehicle->speed_mps, spacing_m, arena, path,
                           error);
}

static bool brake(const tw_vehicle *vehicle, const tw_motion *aircraft, double spacing_m,
                  tw_arena *arena, tw_trajectory *path) {
    tw_xyz velocity = tw_motion_velocity_mps(aircraft), start = {0, 0, aircraft->alt_m};
    double speed_mps = tw_xyz_length(velocity);
    double braking_s =
        tw_max(speed_mps / (BRAKING_SHARE * vehicle->max_accel_mps2), SHORTEST_BRAKING_S);
    double step_s = sqrt(8 * BRAKING_LAG_M / vehicle->max_accel_mps2);
    if (spacing_m > 0) {
        step_s = tw_min(step_s, BRAKING_SHARE * spacing_m / speed_mps);
    }
    size_t steps = (size_t)ceil(braking_s / step_s);
    tw_xyz at = start;
    for (size_t i = 0; i <= steps; i++) {
        double t_s = braking_s * (double)i / (double)steps;
        at = tw_xyz_add(start, tw_xyz_scale(velocity, t_s - t_s * t_s / (2 * braking_s)));
        if (!TW_PUSH(arena, path, tw_xyz_at(at, t_s))) {
            return false;
        }
    }
    return TW_PUSH(arena, path, tw_xyz_at(at, braking_s + TW_HOLD_S));
}

bool tw_hold_plan(const tw_vehicle *vehicle, const tw_motion *aircraft, double side,
                  double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error) {
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_trajectory path = {0};
    bool traced = vehicle->type == TW_FIXED_WING
                      ? circle(vehicle, aircraft, &frame, side, spacing_m, arena, &path, error)
                      : brake(vehicle, aircraft, spacing_m, arena, &path) || tw_no_memory(error);
    *plan = (tw_plan){.vehicle_id = vehicle->id, .depart_s = aircraft->time_s};
    return traced && tw_plan_from_trajectory(&path, &frame, spacing_m, arena, plan, error);
}
