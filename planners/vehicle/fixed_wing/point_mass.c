#include "planners/vehicle/fixed_wing/point_mass.h"

#include "planners/world/atmosphere.h"

// Newtons per unit of lift or drag coefficient.
static double wing_force_n(const tw_airframe *airframe, const tw_point_mass_motion *motion) {
    return tw_standard_air(motion->alt_m).density_kg_m3 * motion->speed_mps * motion->speed_mps *
           airframe->wing_area_m2 / 2;
}

// The acceleration that lift must give: to the left (x), and up from the path (y).
static tw_xy lift_mps2(const tw_point_mass_motion *motion) {
    double level_mps = motion->speed_mps * cos(motion->path_rad);
    return (tw_xy){level_mps * level_mps * motion->curvature,
                   motion->speed_mps * motion->path_rate_rad_s +
                       TW_GRAVITY_MPS2 * cos(motion->path_rad)};
}

tw_point_mass_controls tw_point_mass_controls_for(const tw_airframe *airframe,
                                                  const tw_point_mass_motion *motion) {
    tw_xy lift = lift_mps2(motion);
    double force_n = wing_force_n(airframe, motion);
    double coefficient = airframe->mass_kg * tw_xy_length(lift) / force_n;
    double drag_n = force_n * (airframe->zero_lift_drag_coefficient +
                               airframe->induced_drag_factor * coefficient * coefficient);
    return (tw_point_mass_controls){coefficient, atan2(-lift.x, lift.y),
                                    drag_n + airframe->mass_kg * TW_GRAVITY_MPS2 *
                                                 sin(motion->path_rad)};
}

void tw_point_mass_limit_lift(const tw_airframe *airframe, tw_point_mass_motion *motion) {
    double most_mps2 =
        airframe->max_lift_coefficient * wing_force_n(airframe, motion) / airframe->mass_kg;
    tw_xy lift = lift_mps2(motion);
    double up_mps2 = tw_clamp(lift.y, 0, most_mps2);
    double aside_mps2 = sqrt(most_mps2 * most_mps2 - up_mps2 * up_mps2);
    motion->path_rate_rad_s += (up_mps2 - lift.y) / motion->speed_mps;
    if (fabs(lift.x) > aside_mps2) {
        motion->curvature *= aside_mps2 / fabs(lift.x);
    }
}

double tw_point_mass_steepest_rad(const tw_airframe *airframe, const tw_point_mass_motion *motion) {
    double spare_n = airframe->max_thrust_n - tw_point_mass_controls_for(airframe, motion).thrust_n;
    return asin(
        tw_clamp(sin(motion->path_rad) + spare_n / (airframe->mass_kg * TW_GRAVITY_MPS2), -1, 1));
}
