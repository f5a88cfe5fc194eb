// Elevation files: SRTM .hgt, GeoTIFF, DTED and ESRI ASCII grids, bare, gzipped or in a ZIP
// archive. A file gives one or more pieces, each of which becomes a tile when it is read. A large
// raster is cut into several, and an archive has at least one for each of its rasters.
#pragma once

#include "api/formats/archive.h"
#include "planners/world/tile.h"
#include "talweg/v1/airspace.pb-c.h"

// It reads from memory alone. One thread uses it at a time.
typedef struct tw_terrain_file tw_terrain_file;

// Finds where the pieces lie, and reads no heights. `side_files`, such as a world file, and
// `options` may be null; they, the file's bytes and `arena` must outlive `*terrain`. Close it even
// on failure.
bool tw_terrain_file_open(const tw_file *file, const tw_files *side_files,
                          const Talweg__V1__TerrainOptions *options, tw_arena *arena,
                          tw_terrain_file **terrain, tw_error *error);
void tw_terrain_file_close(tw_terrain_file *terrain); // null is allowed

size_t tw_terrain_file_piece_count(const tw_terrain_file *terrain);
const tw_grid *tw_terrain_file_grid(const tw_terrain_file *terrain, size_t piece);

// Reads a piece, each at most once. The caller frees `*tile` with tw_tile_free. `*has_ground` is
// false if it holds only voids.
bool tw_terrain_file_read_piece(tw_terrain_file *terrain, size_t piece, tw_tile **tile,
                                bool *has_ground, tw_error *error);

// Call it once, last. It describes the pieces that were read, and refuses a file that was read
// whole and holds only voids. `*summary`, in the arena, lacks only its `id` and `created_at`.
bool tw_terrain_file_summarise(tw_terrain_file *terrain, Talweg__V1__Tile **summary,
                               tw_error *error);

// All of the above for a file of one piece. Any other is refused.
bool tw_terrain_file_read(const tw_file *file, const Talweg__V1__TerrainOptions *options,
                          tw_arena *arena, tw_tile **tile, Talweg__V1__Tile **summary,
                          tw_error *error);
