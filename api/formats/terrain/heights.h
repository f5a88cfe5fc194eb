// From a raster's values to metres above mean sea level.
#pragma once

#include "api/formats/terrain/placement.h"
#include "talweg/v1/airspace.pb-c.h"

// No dry land lies outside this range. What lies below is sea floor or stands for "no data".
#define TW_LOWEST_LAND_M (-500.0)
#define TW_HIGHEST_LAND_M 9000.0

// The international foot and the US survey foot count as the same unit.
#define TW_SAME_UNIT_M 1e-5

// The metres in a unit such as "feet", or 0 if the name is not known.
double tw_named_unit_m(const char *name);

typedef struct {
    double unit_m;
    bool ellipsoid;
} tw_height_rule;

// Takes the unit and the datum from the options, the file and its CRS, or refuses to guess.
bool tw_height_rule_choose(const tw_raster *raster, const tw_crs *crs,
                           const Talweg__V1__TerrainOptions *options, tw_height_rule *rule,
                           tw_warnings *warnings, tw_error *error);

// These change all of the raster's `values` in place. Heights that no land has become voids, and
// are added to `*unreal`.
bool tw_values_to_heights(const tw_raster *raster, tw_height_rule rule, bool zero_is_void,
                          float *values, size_t *unreal, tw_error *error);
bool tw_subtract_geoid(const tw_raster *raster, const tw_crs *crs, double cell_m, float *values,
                       tw_error *error);
