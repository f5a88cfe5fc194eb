// Elevation files: SRTM .hgt, GeoTIFF, DTED and ESRI ASCII grids, each also zipped.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "planners/world/tile.h"
#include "talweg/v1/airspace.pb-c.h"

// Reads from memory alone, on any thread. `options` may be null. The caller frees `*tile` with
// tw_tile_free. `*summary`, in `arena`, lacks only its `id` and `created_at`.
bool tw_terrain_file_read(const tw_file *file, const Talweg__V1__TerrainOptions *options,
                          tw_arena *arena, tw_tile **tile, Talweg__V1__Tile **summary,
                          tw_error *error);
