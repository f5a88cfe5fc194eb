#include "planners/vehicle/course.h"

// A lighter wind is a calm, and favours no course.
static const double CALM_MPS = 1;
// At this angle to the wind, half of it is still a headwind.
static const double WIDEST_SWING_RAD = 60 * TW_RAD;
static const double STEP_RAD = 15 * TW_RAD;
static const double LEAST_SETTLING_S = 1.5, SETTLING_MARGIN = 1.3;

// The rounding of the greatest change of slope has half of its length on each side of the corner.
double tw_settling_s(const tw_vehicle *vehicle) {
    double change_mps = vehicle->speed_mps * (sin(vehicle->max_climb_deg * TW_RAD) +
                                              sin(vehicle->max_descent_deg * TW_RAD));
    return tw_max(LEAST_SETTLING_S,
                  SETTLING_MARGIN * change_mps / (2 * tw_vertical_accel_mps2(vehicle)));
}

static tw_courses fan(double yaw, double swing_rad) {
    int steps = (int)ceil(swing_rad / STEP_RAD - 1e-9);
    return (tw_courses){yaw, steps > 0 ? swing_rad / steps : 0, 2 * steps + (swing_rad < M_PI)};
}

tw_courses tw_courses_at(const tw_dynamics *dynamics, const tw_flight_end *end) {
    const tw_waypoint *stop = &end->stop;
    if (stop->has_yaw) {
        return fan(stop->yaw, tw_min(stop->yaw_tolerance, M_PI));
    }
    tw_xy wind_mps = tw_air_at(&dynamics->air, tw_xyz_at(stop->at, end->t_s));
    if (tw_xy_length(wind_mps) >= CALM_MPS) {
        return fan(tw_xy_yaw(wind_mps) + M_PI, WIDEST_SWING_RAD);
    }
    return fan(end->direct_yaw, M_PI);
}
