// One raster with all that is decided about it, and the pieces that it is cut into.
#pragma once

#include "api/formats/terrain/heights.h"

// `raster` is set by the caller, and the rest is zero at first.
typedef struct {
    tw_raster raster;
    tw_crs crs;
    tw_height_rule heights;
    tw_grid grid; // of the whole raster
} tw_placed_raster;

// Finds where the raster lies and what its values mean. Close it even on failure.
bool tw_raster_prepare(tw_placed_raster *placed, const Talweg__V1__TerrainOptions *options,
                       tw_arena *arena, tw_warnings *warnings, tw_error *error);
void tw_placed_raster_close(tw_placed_raster *placed);

// Pieces are numbered row by row. Neighbours share their outermost samples, so together they have
// exactly the cells of the whole raster.
size_t tw_piece_count(const tw_raster *raster, const Talweg__V1__TerrainOptions *options);
tw_raster_window tw_piece_window(const tw_raster *raster, const Talweg__V1__TerrainOptions *options,
                                 size_t piece);
bool tw_piece_grid(const tw_placed_raster *placed, tw_raster_window window, tw_grid *grid,
                   tw_error *error);

// What was done to the samples of the pieces read so far.
typedef struct {
    size_t unreal, filled;
} tw_piece_counts;

// `*zeros` is what the raster's zeros are. If it is unspecified, this finds out and sets it.
bool tw_piece_read(const tw_placed_raster *placed, tw_raster_window window,
                   const Talweg__V1__TerrainOptions *options, Talweg__V1__Zeros *zeros,
                   tw_piece_counts *counts, tw_warnings *warnings, tw_tile **tile, tw_error *error);
