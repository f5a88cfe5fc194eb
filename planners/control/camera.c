#include "planners/control/camera.h"

// Zeta has no meaning straight above or below, where its rate would be infinite.
#define MIN_SIN_SIGMA 1e-3

tw_xyz tw_camera_axes(tw_xyz vector, double yaw) {
    tw_xy ahead = {cos(yaw), sin(yaw)}, flat = tw_xyz_flat(vector);
    return (tw_xyz){tw_xy_dot(flat, ahead), tw_xy_cross(flat, ahead), -vector.z};
}

tw_feature tw_feature_of(tw_xyz offset_m) {
    return (tw_feature){atan2(tw_xy_length(tw_xyz_flat(offset_m)), offset_m.z),
                        atan2(offset_m.y, offset_m.x)};
}

tw_feature tw_feature_rates(tw_feature feature, double range_m, tw_xyz velocity_mps,
                            tw_xyz spin_radps) {
    double sin_sigma = tw_max(sin(feature.sigma), MIN_SIN_SIGMA), cos_sigma = cos(feature.sigma);
    double sin_zeta = sin(feature.zeta), cos_zeta = cos(feature.zeta);
    tw_xyz down_image = {cos_sigma * cos_zeta, cos_sigma * sin_zeta, -sin_sigma};
    tw_xyz across_image = {-sin_zeta, cos_zeta, 0};
    tw_xyz parallax = tw_xyz_scale(velocity_mps, 1 / range_m);
    return (tw_feature){
        -tw_xyz_dot(down_image, parallax) - tw_xyz_dot(across_image, spin_radps),
        (tw_xyz_dot(down_image, spin_radps) - tw_xyz_dot(across_image, parallax)) / sin_sigma,
    };
}
