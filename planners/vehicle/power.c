#include "planners/vehicle/power.h"

#include "planners/vehicle/motion_model.h"

double tw_power_w(const tw_vehicle *vehicle, const tw_air_motion *motion) {
    return tw_motion_model_of(vehicle)->power_w(&vehicle->energy, motion);
}

tw_height_prices tw_height_prices_of(const tw_vehicle *vehicle) {
    const double gentle_mps = 0.01 * vehicle->speed_mps;
    tw_air_motion motion = {.phase = tw_cruise_phase(vehicle),
                            .airspeed_mps = vehicle->speed_mps,
                            .density_kg_m3 = TW_SEA_LEVEL_DENSITY_KG_M3};
    double level_w = tw_power_w(vehicle, &motion), shares[3];
    const double climbs_mps[] = {gentle_mps, -gentle_mps, -0.5 * vehicle->speed_mps};
    for (int i = 0; i < 3; i++) {
        motion.climb_mps = climbs_mps[i];
        shares[i] = tw_power_w(vehicle, &motion) / level_w;
    }
    double slope = gentle_mps / vehicle->speed_mps;
    return (tw_height_prices){(shares[0] - 1) / slope, (1 - shares[1]) / slope,
                              tw_min(shares[2], 1)};
}
