// Warping or clipping a raster without a nodata value fills what lies outside the data with zeros.
// Taken for ground at sea level, they would pass a flight through a mountain.
#pragma once

#include "api/formats/terrain/raster.h"

typedef enum {
    TW_BORDER_NONE,     // no zeros at the edge, or zeros that the land slopes down to: the sea
    TW_BORDER_DOUBTFUL, // a level block that stands on a wide plain at 0, as in a drawn test world
    TW_BORDER_FILL,
} tw_border;

// Looks at up to a few hundred rows. `values` holds the whole raster, or is null to have them read.
bool tw_border_find(const tw_raster *raster, const float *values, tw_border *border,
                    tw_error *error);
