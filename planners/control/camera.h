// The spherical camera of De Filippis, Guglieri and Quagliotti (ICAS 2012). Its axes are forward,
// right and down. Images are turned level with the known attitude, so only yaw moves the axes.
#pragma once

#include "planners/base/vector.h"

// Where a point appears, in radians: sigma from straight down, zeta clockwise from ahead.
typedef struct {
    double sigma, zeta;
} tw_feature;

// An east, north and up vector in the axes of a camera that looks along `yaw`.
tw_xyz tw_camera_axes(tw_xyz vector, double yaw);

tw_feature tw_feature_of(tw_xyz offset_m);

// How fast the feature moves, by the paper's equations 5 to 9, when the camera moves at
// `velocity_mps` relative to the point and turns at `spin_radps`. All is in the camera's axes.
tw_feature tw_feature_rates(tw_feature feature, double range_m, tw_xyz velocity_mps,
                            tw_xyz spin_radps);
