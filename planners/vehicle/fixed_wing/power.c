#include "planners/vehicle/fixed_wing/power.h"

// At the speed of longest range, half of the drag is induced. Most aircraft cruise faster than
// that, so this share errs on the dear side for payload, turns and thin air.
static const double INDUCED_SHARE = 0.5;
// Wings do not carry the aircraft much below this share of its cruise speed, and the formula for
// induced drag grows without bound there.
static const double SLOWEST_SHARE = 0.5;
// The share of the cruise power that is drawn even in a glide. No energy is won back.
static const double IDLE_SHARE = 0.1;

double tw_wing_power_w(const tw_energy *energy, const tw_air_motion *motion) {
    double mass_kg = energy->mass_kg + energy->payload_kg, load = mass_kg / energy->mass_kg;
    double speed =
        tw_max(tw_xy_length((tw_xy){motion->airspeed_mps, motion->climb_mps}) / energy->cruise_mps,
               SLOWEST_SHARE);
    double density = motion->density_kg_m3 / TW_SEA_LEVEL_DENSITY_KG_M3;
    double tan_bank = motion->across_mps2 / TW_GRAVITY_MPS2;
    double parasite = density * speed * speed * speed;
    double induced = load * load * (1 + tan_bank * tan_bank) / (density * speed);
    double climb_w = mass_kg * TW_GRAVITY_MPS2 * motion->climb_mps / energy->efficiency;
    return tw_max(energy->cruise_w * tw_mix(parasite, induced, INDUCED_SHARE) + climb_w,
                  IDLE_SHARE * energy->cruise_w);
}
