// An elevation raster as its file gives it, and the steps that make a tile of it.
#pragma once

#include "api/formats/file.h"
#include "api/formats/warnings.h"
#include "planners/world/tile.h"

enum {
    TW_MAX_RASTER_CELLS = 64 * 1024 * 1024
};

typedef struct {
    uint32_t cols, rows;
    float *heights; // from malloc, row by row, NaN for a void; its owner frees it even on failure
    // Sample (c, r) lies at origin + c * along + r * down in the CRS.
    tw_xy origin, along, down;
    const char *crs;  // a code or WKT that is safe to give to PROJ; null if the file has none
    const char *unit; // of the heights, as the file spells it; null if it does not say
    bool amsl;        // the format itself says that heights are above sea level
} tw_raster;

// Checks the size against the limit, and against the arena's own, and allocates `heights`.
bool tw_raster_allocate(tw_raster *raster, double cols, double rows, const tw_arena *arena,
                        tw_error *error);

// Whether a file is one for GDAL: a TIFF or DTED by its content, or SRTM by its name or size.
bool tw_gdal_recognises(const tw_file *file);
bool tw_gdal_read(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);

// Any other text is refused as an unknown format.
bool tw_ascii_grid_read(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);

// Fills the voids that are enclosed and small, and counts the samples filled.
bool tw_voids_fill(tw_raster *raster, double cell_m, size_t *filled, tw_error *error);
