// From a raster's own unit and datum to metres AMSL.
#pragma once

#include "api/formats/terrain/placement.h"
#include "talweg/v1/airspace.pb-c.h"

// Converts in place. A unit or datum that neither the options nor the file give is assumed, with a
// warning, where one is usual, and else refused by the option's name.
bool tw_heights_to_amsl(tw_raster *raster, const tw_crs *crs, double cell_m,
                        const Talweg__V1__TerrainOptions *options, tw_warnings *warnings,
                        tw_error *error);
