// Flies the point-mass model in short steps, with the controls held over each.
#pragma once

#include "planners/route/common/sampler.h"
#include "planners/vehicle/fixed_wing/point_mass.h"

typedef struct {
    const tw_problem *problem;
    tw_airframe airframe;
    double step_m, step_s;
} tw_pilot;

// A state of the model.
typedef struct {
    tw_state state;
    double path_rad;
} tw_pilot_state;

// Sizes the wing if its area is 0.
tw_pilot tw_pilot_for(const tw_problem *problem, tw_airframe airframe);

// Flies one step along a stride, of which `along_m` has been flown already. The control law steers
// for a point ahead on the stride, and takes up its slope as fast as lift and thrust allow. False
// if the airframe cannot stay within the vehicle's limits.
bool tw_pilot_follow(const tw_pilot *pilot, const tw_stride *stride, double along_m,
                     tw_pilot_state *aircraft, tw_segment *segment);

// The number of steps in which a segment is flown.
size_t tw_pilot_step_count(const tw_pilot *pilot, const tw_segment *segment);

// Flies exactly along step `index` of a segment. False if the airframe does not have the controls.
bool tw_pilot_hold(const tw_pilot *pilot, const tw_segment *segment, size_t index,
                   tw_pilot_state *aircraft, tw_point_mass_controls *controls);
