#include "planners/vehicle/course.h"

// A lighter wind is a calm, and favours no course.
static const double CALM_MPS = 1;
// At this angle to the wind, half of it is still a headwind.
static const double WIDEST_SWING_RAD = 60 * TW_RAD;
static const double STEP_RAD = 15 * TW_RAD;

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
