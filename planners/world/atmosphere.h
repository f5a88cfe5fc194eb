// The U.S. Standard Atmosphere, 1976 (NOAA-S/T 76-1562), in its layers up to 86 km.
#pragma once

typedef struct {
    double temperature_k, pressure_pa, density_kg_m3;
} tw_atmosphere;

// `alt_m` is geometric height AMSL. Below sea level the lowest layer goes on.
tw_atmosphere tw_standard_air(double alt_m);
