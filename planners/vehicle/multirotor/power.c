#include "planners/vehicle/multirotor/power.h"

// In a slow vertical climb the rotors meet fresh air, which saves half of the work of climbing.
// From this airspeed on they meet it anyway, and the saving is gone. It is about one and a half
// times the downwash of a small multirotor.
static const double FRESH_AIR_MPS = 10;
// The share of the work of gravity that a descent saves, as on the Matrice 100's flights, and the
// most that it saves of the power of level flight.
static const double DESCENT_SAVING = 0.25, MOST_DESCENT_SAVING = 0.2;

static double level_power_w(const tw_energy *energy, const tw_air_motion *motion) {
    double density = motion->density_kg_m3 / TW_SEA_LEVEL_DENSITY_KG_M3;
    tw_xyz lift_mps2 = {motion->along_mps2, motion->across_mps2, TW_GRAVITY_MPS2};
    double thrust =
        (1 + energy->payload_kg / energy->mass_kg) * tw_xyz_length(lift_mps2) / TW_GRAVITY_MPS2;
    double lifting = sqrt(thrust * thrust * thrust / density);
    double speed = motion->airspeed_mps / energy->cruise_mps;
    double extra_w = energy->cruise_w - energy->hover_w;
    // Cruise that is dearer than a hover is put down to drag, and cheaper cruise to better lift.
    return extra_w >= 0 ? energy->hover_w * lifting + extra_w * density * speed * speed * speed
                        : (energy->hover_w + extra_w * tw_min(speed * speed, 1)) * lifting;
}

double tw_rotor_power_w(const tw_energy *energy, const tw_air_motion *motion) {
    double level_w = level_power_w(energy, motion);
    double work_w = (energy->mass_kg + energy->payload_kg) * TW_GRAVITY_MPS2 * motion->climb_mps;
    if (work_w < 0) {
        return level_w - tw_min(-work_w * DESCENT_SAVING, level_w * MOST_DESCENT_SAVING);
    }
    double share = tw_mix(0.5, 1, tw_min(motion->airspeed_mps / FRESH_AIR_MPS, 1));
    return level_w + share * work_w / energy->efficiency;
}
