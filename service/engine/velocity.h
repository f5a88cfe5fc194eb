// The Velocity message, as wind and intruders use it. A null message is at rest.
#pragma once

#include "planners/base/vector.h"
#include "service/engine/validate.h"

static inline tw_xy tw_velocity_from_proto(const Talweg__V1__Velocity *velocity) {
    return velocity ? (tw_xy){velocity->east_mps, velocity->north_mps} : (tw_xy){0};
}

static inline bool tw_validate_velocity(const Talweg__V1__Velocity *velocity, double max_mps,
                                        const char *field, tw_error *error) {
    double speed_mps = tw_xy_length(tw_velocity_from_proto(velocity));
    return speed_mps <= max_mps ||
           tw_invalid(error, field, "must be at most %g m/s, not %g", max_mps, speed_mps);
}
