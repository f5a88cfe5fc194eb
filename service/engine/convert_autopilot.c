#include "service/engine/mission.h"

#define AUTOPILOT(name) TALWEG__V1__AUTOPILOT__AUTOPILOT_##name

const tw_autopilot *tw_autopilot_from_proto(Talweg__V1__Autopilot autopilot) {
    return tw_autopilot_of(autopilot == AUTOPILOT(ARDUPILOT) ? TW_AUTOPILOT_ARDUPILOT
                           : autopilot == AUTOPILOT(PX4)     ? TW_AUTOPILOT_PX4
                           : autopilot == AUTOPILOT(DJI)     ? TW_AUTOPILOT_DJI
                                                             : TW_AUTOPILOT_ANY);
}

void tw_vehicle_complete(tw_vehicle *vehicle) {
    const double bank_deg = 30, slope_deg = 15, climb_mps = 2.5, descent_mps = 1.5;
    vehicle->type = vehicle->type ? vehicle->type : TW_MULTIROTOR;
    if (vehicle->turn_radius_m == 0) {
        vehicle->turn_radius_m =
            pow(vehicle->speed_mps, 2) / (TW_GRAVITY_MPS2 * tan(bank_deg * TW_RAD));
    }
    vehicle->max_climb_deg = vehicle->max_climb_deg ? vehicle->max_climb_deg : slope_deg;
    vehicle->max_descent_deg = vehicle->max_descent_deg ? vehicle->max_descent_deg : slope_deg;
    vehicle->max_climb_mps = vehicle->max_climb_mps ? vehicle->max_climb_mps : climb_mps;
    vehicle->max_descent_mps = vehicle->max_descent_mps ? vehicle->max_descent_mps : descent_mps;
}
