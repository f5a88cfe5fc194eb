#include "planners/vehicle/fixed_wing/thin_air.h"

#include "planners/vehicle/vehicle.h"

enum {
    NEWTON_STEPS = 20
};
static const double PANEL_RAD = 0.5; // of the quadrature
static const double SLOPE_STEP_RAD = 1e-6, MAX_NEWTON_STEP_RAD = 0.5, CONVERGED_M = 1e-6;

static tw_xyz direction_after(const tw_thin_turn *turn, double angle_rad) {
    return tw_xyz_add(tw_xyz_scale(turn->from.direction, cos(angle_rad)),
                      tw_xyz_scale(turn->inward, sin(angle_rad)));
}

// Per radian turned, the curvature falls by the direction's vertical part over the scale height.
static double radius_after(const tw_thin_turn *turn, double angle_rad) {
    double risen = turn->from.direction.z * sin(angle_rad) + turn->inward.z * (1 - cos(angle_rad));
    return 1 / tw_max(turn->curvature - risen / TW_AIR_SCALE_HEIGHT_M, 0);
}

tw_ray tw_thin_turn_after(const tw_thin_turn *turn, double angle_rad) {
    // Four-point Gauss-Legendre on [0, 1].
    static const struct {
        double at, weight;
    } POINTS[] = {{0.0694318442029737, 0.1739274225687269},
                  {0.3300094782075719, 0.3260725774312731},
                  {0.6699905217924281, 0.3260725774312731},
                  {0.9305681557970263, 0.1739274225687269}};
    int panels = 1 + (int)(fabs(angle_rad) / PANEL_RAD);
    double width_rad = angle_rad / panels;
    tw_xyz at = turn->from.at;
    for (int panel = 0; panel < panels; panel++) {
        for (int i = 0; i < 4; i++) {
            double turned_rad = (panel + POINTS[i].at) * width_rad;
            double flown_m = POINTS[i].weight * width_rad * radius_after(turn, turned_rad);
            at = tw_xyz_add(at, tw_xyz_scale(direction_after(turn, turned_rad), flown_m));
        }
    }
    return (tw_ray){at, direction_after(turn, angle_rad)};
}

static tw_thin_turn turn_toward(tw_ray from, tw_xyz direction, double sea_level_radius_m) {
    double along = tw_xyz_dot(direction, from.direction);
    tw_xyz across = tw_xyz_sub(direction, tw_xyz_scale(from.direction, along));
    double width = tw_xyz_length(across);
    return (tw_thin_turn){from, tw_xyz_scale(across, width > 0 ? 1 / width : 0),
                          exp(-from.at.z / TW_AIR_SCALE_HEIGHT_M) / sea_level_radius_m,
                          atan2(width, along)};
}

typedef struct {
    tw_ray from, to;
    double sea_level_radius_m;
} ray_pair;

// Lays both turns for a straight part with this yaw (x) and pitch (y). Gives the gap between the
// turns' ends: to the left of the straight part, above it, and along it.
static tw_xyz lay_turns(const ray_pair *ends, tw_xy angles, tw_thin_curve *curve) {
    tw_xyz left = {-sin(angles.x), cos(angles.x), 0};
    tw_xyz straight = {left.y * cos(angles.y), -left.x * cos(angles.y), sin(angles.y)};
    curve->first = turn_toward(ends->from, straight, ends->sea_level_radius_m);
    tw_thin_turn backward = turn_toward(ends->to, straight, ends->sea_level_radius_m);
    backward.inward = tw_xyz_scale(backward.inward, -1);
    tw_xyz leave = tw_thin_turn_after(&curve->first, curve->first.angle_rad).at;
    tw_ray join = {tw_thin_turn_after(&backward, -backward.angle_rad).at, straight};
    curve->last = turn_toward(join, ends->to.direction, ends->sea_level_radius_m);
    tw_xyz gap = tw_xyz_sub(join.at, leave);
    return (tw_xyz){tw_xyz_dot(gap, left), tw_xyz_dot(gap, tw_xyz_cross(straight, left)),
                    tw_xyz_dot(gap, straight)};
}

static tw_xy gap_slope(const ray_pair *ends, tw_xy angles, tw_xy gap, tw_xy axis) {
    tw_thin_curve unused;
    tw_xyz moved = lay_turns(ends, tw_xy_add(angles, tw_xy_scale(axis, SLOPE_STEP_RAD)), &unused);
    return tw_xy_scale(tw_xy_sub(tw_xyz_flat(moved), gap), 1 / SLOPE_STEP_RAD);
}

bool tw_thin_curve_between(tw_ray from, tw_ray to, double sea_level_radius_m,
                           tw_thin_curve *curve) {
    ray_pair ends = {from, to, sea_level_radius_m};
    tw_xyz chord = tw_xyz_sub(to.at, from.at);
    tw_xy angles = {atan2(chord.y, chord.x), atan2(chord.z, tw_xy_length(tw_xyz_flat(chord)))};
    for (int i = 0; i < NEWTON_STEPS && isfinite(angles.x + angles.y); i++) {
        tw_xyz gap = lay_turns(&ends, angles, curve);
        tw_xy miss = tw_xyz_flat(gap);
        if (tw_xy_length(miss) < CONVERGED_M) {
            return gap.z > 0;
        }
        tw_xy by_yaw = gap_slope(&ends, angles, miss, (tw_xy){1, 0});
        tw_xy by_pitch = gap_slope(&ends, angles, miss, (tw_xy){0, 1});
        tw_xy step = tw_xy_scale((tw_xy){tw_xy_cross(by_pitch, miss), tw_xy_cross(miss, by_yaw)},
                                 1 / tw_xy_cross(by_yaw, by_pitch));
        double damping = tw_min(MAX_NEWTON_STEP_RAD / tw_xy_length(step), 1);
        angles = tw_xy_add(angles, tw_xy_scale(step, damping));
    }
    return false;
}
