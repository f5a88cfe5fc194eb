#include "planners/vehicle/vtol/power.h"

#include "planners/vehicle/fixed_wing/power.h"
#include "planners/vehicle/multirotor/power.h"

double tw_vtol_power_w(const tw_energy *energy, const tw_air_motion *motion) {
    if (motion->phase == TW_PHASE_WING) {
        return tw_wing_power_w(energy, motion);
    }
    // `cruise_w` is that of wing flight, and says nothing about the rotors.
    tw_energy rotors = *energy;
    rotors.cruise_w = energy->hover_w;
    if (motion->phase != TW_PHASE_TRANSITION) {
        return tw_rotor_power_w(&rotors, motion);
    }
    // Both drives run. The wings take over more and more of the weight, so this errs on the dear
    // side.
    tw_air_motion hovering = {.density_kg_m3 = motion->density_kg_m3}, cruising = hovering;
    cruising.airspeed_mps = energy->cruise_mps;
    return tw_rotor_power_w(&rotors, &hovering) + tw_wing_power_w(energy, &cruising);
}
