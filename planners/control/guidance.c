#include "planners/control/guidance.h"

// The arc meets the path this far through the horizon. Later references are on the path.
#define LOOK_AHEAD_SHARE 0.6
// Slower than this, the velocity gives no direction worth keeping.
#define MIN_SPEED_MPS 0.3

// The point `share` of the way along the arc from `from` to `to` that leaves along `velocity`.
// With eta the angle from velocity to chord, its curvature is the law's 2 sin(eta) / chord.
static tw_xy along_arc(tw_xy from, tw_xy velocity_mps, tw_xy to, double share) {
    tw_xy chord = tw_xy_sub(to, from);
    double eta = atan2(tw_xy_cross(velocity_mps, chord), tw_xy_dot(velocity_mps, chord));
    if (tw_xy_length(velocity_mps) < MIN_SPEED_MPS || fabs(eta) > M_PI / 2 || fabs(eta) < 1e-6) {
        return tw_xy_mix(from, to, share);
    }
    double curvature = 2 * sin(eta) / tw_xy_length(chord);
    tw_pose start = {from.x, from.y, atan2(velocity_mps.y, velocity_mps.x)};
    return tw_pose_xy(tw_pose_advance(start, curvature, share * 2 * eta / curvature));
}

// Moves the first references sideways, from the path onto the arc, and keeps their spacing.
static void bend_onto_arc(tw_xyz on_path, const tw_rotor_state *state, size_t target,
                          tw_xyz *reference) {
    double along_m[TW_MPC_MAX_STEPS], total_m = 0;
    for (size_t i = 0; i <= target; i++) {
        tw_xyz before = i > 0 ? reference[i - 1] : on_path;
        total_m += tw_xy_distance(tw_xyz_flat(before), tw_xyz_flat(reference[i]));
        along_m[i] = total_m;
    }
    for (size_t i = 0; i < target && total_m > 0; i++) {
        tw_xy on_arc = along_arc(tw_xyz_flat(state->position_m), tw_xyz_flat(state->velocity_mps),
                                 tw_xyz_flat(reference[target]), along_m[i] / total_m);
        reference[i].x = on_arc.x;
        reference[i].y = on_arc.y;
    }
}

void tw_guidance_reference(tw_guidance_law law, const tw_trajectory *path, double t_s,
                           const tw_rotor_state *state, const tw_mpc_options *options,
                           tw_xyz *reference) {
    for (size_t i = 0; i < options->horizon_steps; i++) {
        reference[i] = tw_trajectory_until_end(path, t_s + (double)(i + 1) * options->step_s);
    }
    if (law == TW_GUIDANCE_NONLINEAR) {
        size_t target = (size_t)(LOOK_AHEAD_SHARE * (double)(options->horizon_steps - 1));
        bend_onto_arc(tw_trajectory_until_end(path, t_s), state, target, reference);
    }
}
