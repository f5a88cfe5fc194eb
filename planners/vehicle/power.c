#include "planners/vehicle/power.h"

#include "planners/vehicle/fixed_wing/power.h"
#include "planners/vehicle/multirotor/power.h"

double tw_power_w(const tw_vehicle *vehicle, const tw_air_motion *motion) {
    return vehicle->type == TW_FIXED_WING ? tw_wing_power_w(&vehicle->energy, motion)
                                          : tw_rotor_power_w(&vehicle->energy, motion);
}
