// What a formation promises beyond the airspace and each vehicle's limits. The plans may be parts
// of plans: any points with rising times.
#pragma once

#include "planners/verify/verify.h"

// A box that trails each aircraft, level and along its path through the air. Length 0 is none.
typedef struct {
    double length_m, width_m, height_m;
} tw_wake;

// An aircraft that is slower than this through the air, seen from above, leaves no wake.
#define TW_MIN_WAKE_SPEED_MPS 3.0

// Sets `fault`, unless it is set already, if `plan` ever enters the wake of `other`.
void tw_verify_wake(const tw_plan *plan, const tw_plan *other, tw_wake wake, tw_xy wind_mps,
                    tw_fault *fault);

// From the leader, along its heading.
typedef struct {
    double forward_m, right_m, up_m;
} tw_slot;

#define TW_SLOT_TOLERANCE_M 2.0
#define TW_SLOT_TOLERANCE_MPS 0.5

typedef struct {
    double position_m;
    double velocity_mps; // over the last half second
} tw_slot_error;

// How far the end of `plan` is from its slot. Sets `fault`, unless it is set already, if that is
// more than the tolerances.
tw_slot_error tw_verify_slot(const tw_plan *plan, const tw_plan *leader, tw_slot slot,
                             tw_fault *fault);
