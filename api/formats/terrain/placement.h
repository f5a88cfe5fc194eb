// Where a raster lies on the Earth.
#pragma once

#include "api/formats/terrain/crs.h"
#include "api/formats/terrain/raster.h"

// The point in the CRS, and the place on Earth, of grid coordinates.
tw_xy tw_raster_point(const tw_raster *raster, tw_xy cell);
tw_geo tw_raster_place(const tw_raster *raster, const tw_crs *crs, tw_xy cell);

// `warnings` may be null.
bool tw_raster_locate(const tw_raster *raster, const tw_crs *crs, tw_grid *grid,
                      tw_warnings *warnings, tw_error *error);

// Makes the mesh that a located raster needs, if any. The caller frees `mesh->nodes`, on success
// and on failure alike.
bool tw_raster_mesh(const tw_raster *raster, const tw_crs *crs, const tw_grid *grid, tw_mesh *mesh,
                    tw_warnings *warnings, tw_error *error);
