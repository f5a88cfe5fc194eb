// The Copernicus DEM as it is published on the AWS Registry of Open Data: one GeoTIFF for each
// square degree that has land.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "planners/world/geodesy.h"

// The notice that the data's licence asks for.
extern const char TW_COPERNICUS_CREDIT[];

typedef struct {
    int south, west;
    char name[48]; // of its folder, and with ".tif" of its file
} tw_copernicus_tile;

typedef struct {
    tw_copernicus_tile *items;
    size_t count, capacity;
} tw_copernicus_tiles;

// `resolution_m` is 30 or 90.
const char *tw_copernicus_address(int resolution_m);
bool tw_copernicus_tiles_within(tw_bounds bounds, int resolution_m, tw_arena *arena,
                                tw_copernicus_tiles *tiles, tw_error *error);

// Refuses a file that cannot be read whole, or that lies elsewhere than the tile.
bool tw_copernicus_check(const tw_copernicus_tile *tile, const tw_file *file, tw_error *error);
