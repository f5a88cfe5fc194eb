// What the Aerosonde's controller learns from its sensors: its state, the wind, and the
// accelerations that its model misses.
#pragma once

#include "planners/control/navigation.h"
#include "planners/control/rollout.h"

// The aircraft as it really is. Only the sensors look at it.
typedef struct {
    const float *state, *command;
    const tw_conditions *conditions;
    tw_xyz position_m;
} tw_wing_truth;

typedef struct {
    tw_xyz attitude_error_rad;
    float rates_radps[3]; // the gyroscopes' last reading
} tw_wing_observer;

// Both set the `state`, `command`, wind and `unmodelled` rates of `known`. The first is for an
// aircraft that has been in steady flight, and the second for each tick after that.
void tw_wing_observer_start(tw_wing_observer *observer, const tw_wing_truth *truth,
                            tw_navigation *navigation, tw_rollout *known);
void tw_wing_observe(tw_wing_observer *observer, const tw_wing_truth *truth,
                     tw_navigation *navigation, tw_rollout *known);

// The velocity over the ground of a state, to the east, north and up.
tw_xyz tw_wing_velocity_mps(const float *state);
