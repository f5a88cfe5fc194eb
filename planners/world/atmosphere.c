#include "planners/world/atmosphere.h"

#include <stddef.h>

#include "planners/base/vector.h"

static const double EARTH_RADIUS_M = 6356766;
static const double GAS_CONSTANT_J_KG_K = 8314.32 / 28.9644;
static const double SEA_LEVEL_K = 288.15, SEA_LEVEL_PA = 101325;

// Heights are geopotential.
static const struct {
    double top_m, lapse_k_m;
} LAYERS[] = {{11000, -0.0065}, {20000, 0},       {32000, 0.001}, {47000, 0.0028},
              {51000, 0},       {71000, -0.0028}, {84852, -0.002}};

static tw_atmosphere risen(tw_atmosphere air, double rise_m, double lapse_k_m) {
    double fall_k_m = TW_GRAVITY_MPS2 / GAS_CONSTANT_J_KG_K;
    double top_k = air.temperature_k + lapse_k_m * rise_m;
    air.pressure_pa *= lapse_k_m == 0 ? exp(-fall_k_m * rise_m / top_k)
                                      : pow(air.temperature_k / top_k, fall_k_m / lapse_k_m);
    air.temperature_k = top_k;
    return air;
}

tw_atmosphere tw_standard_air(double alt_m) {
    double height_m = EARTH_RADIUS_M * alt_m / (EARTH_RADIUS_M + alt_m), base_m = 0;
    tw_atmosphere air = {.temperature_k = SEA_LEVEL_K, .pressure_pa = SEA_LEVEL_PA};
    for (size_t i = 0; i < sizeof LAYERS / sizeof *LAYERS; i++) {
        air = risen(air, tw_min(height_m, LAYERS[i].top_m) - base_m, LAYERS[i].lapse_k_m);
        base_m = LAYERS[i].top_m;
        if (height_m <= base_m) {
            break;
        }
    }
    air.density_kg_m3 = air.pressure_pa / (GAS_CONSTANT_J_KG_K * air.temperature_k);
    return air;
}
