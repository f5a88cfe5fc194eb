#include "planners/vehicle/vtol/transition.h"

// Room for rounding, and for a frame that stretches lengths.
static const double LENGTH_GUARD = 1.003;
// A point's phase is that of the step after it. The last step is kept this short, so that the
// points of a transition span nearly all of it.
static const double LAST_STEP_S = 0.05;
static const double ROUNDING_S = 0.002;

double tw_wing_speed_mps(const tw_dynamics *dynamics, tw_xyzt at, double yaw) {
    return tw_ground_cruise_mps(dynamics, (tw_xyz){cos(yaw), sin(yaw), 0},
                                tw_air_at(&dynamics->air, at));
}

double tw_transition_length_m(const tw_dynamics *dynamics, double wing_mps, double from_mps,
                              double to_mps) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    double gained_mps = tw_min(
        wing_mps, tw_max(vehicle->speed_mps - dynamics->air.margin_mps, vehicle->speed_mps / 2));
    return LENGTH_GUARD * vehicle->transition_m * fabs(to_mps * to_mps - from_mps * from_mps) /
           (gained_mps * gained_mps);
}

bool tw_fly_transition(const tw_segment *line, double from_mps, double to_mps, double spacing_m,
                       tw_arena *arena, tw_trajectory *trajectory) {
    double start_s = trajectory->items[trajectory->count - 1].t;
    double duration_s = 2 * line->length_m / (from_mps + to_mps);
    double accel_mps2 = (to_mps - from_mps) / duration_s;
    double step_s = tw_min(sqrt(8 * TW_CHORD_SAGITTA_M / fabs(accel_mps2)),
                           tw_longest_step_m(spacing_m) / tw_max(from_mps, to_mps) - ROUNDING_S);
    bool ends_short = to_mps > from_mps && tw_min(step_s, duration_s) > 2 * LAST_STEP_S;
    double even_s = duration_s - (ends_short ? LAST_STEP_S : 0);
    size_t steps = (size_t)ceil(even_s / tw_max(step_s, ROUNDING_S));
    bool stored = tw_mark_phase(trajectory, arena, start_s, TW_STEP_TRANSITION);
    for (size_t i = 1; stored && i <= steps + ends_short; i++) {
        double t_s = i <= steps ? even_s * (double)i / (double)steps : duration_s;
        tw_pose at = tw_pose_advance(line->from, 0, (from_mps + accel_mps2 * t_s / 2) * t_s);
        stored = TW_PUSH(arena, trajectory, (tw_xyzt){at.x, at.y, line->from_z, start_s + t_s});
    }
    return stored;
}
