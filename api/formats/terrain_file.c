#include "api/formats/terrain_file.h"

#include <string.h>

#include "api/formats/terrain/bundle.h"
#include "api/formats/terrain/piece.h"
#include "proto/message.h"
#include "service/engine/engine.h"

typedef struct {
    size_t raster;
    tw_raster_window window;
    tw_grid grid;
} file_piece;

typedef struct {
    tw_grid grid;
    Talweg__V1__Zeros zeros;
} file_raster;

struct tw_terrain_file {
    const Talweg__V1__TerrainOptions *options;
    tw_arena *arena;
    tw_warnings warnings;
    tw_raster_bundle bundle;
    file_raster *rasters;
    struct {
        file_piece *items;
        size_t count, capacity;
    } pieces;
    const char *crs_name;
    double cells;

    // One raster is open at a time, so an archive needs no more memory than its largest member.
    size_t open_index; // SIZE_MAX for none
    tw_placed_raster open;
    tw_arena scratch;

    size_t pieces_read, voids;
    tw_piece_counts counts;
    tw_extent heights_m;
};

static void close_raster(tw_terrain_file *terrain) {
    tw_placed_raster_close(&terrain->open);
    tw_arena_free(&terrain->scratch);
    terrain->open_index = SIZE_MAX;
}

// Among several rasters, an error names the one at fault. Always false.
static bool fail_in(const tw_terrain_file *terrain, size_t raster, tw_error *error) {
    return terrain->bundle.rasters.count > 1 &&
           tw_fail_at(error, "%s", tw_bundle_name(&terrain->bundle, raster));
}

static bool open_raster(tw_terrain_file *terrain, size_t index, tw_error *error) {
    if (terrain->open_index == index) {
        return true;
    }
    close_raster(terrain);
    if (!tw_bundle_open_raster(&terrain->bundle, index, &terrain->scratch, &terrain->open.raster,
                               error) ||
        !tw_raster_prepare(&terrain->open, terrain->options, terrain->arena, &terrain->warnings,
                           error)) {
        return false;
    }
    terrain->open_index = index;
    return true;
}

static tw_geo middle_of(tw_bounds bounds) {
    return (tw_geo){(bounds.south + bounds.north) / 2,
                    tw_wrap_lon((bounds.west + bounds.east) / 2)};
}

// Downloads often put a mask, an error map or a shaded picture beside the heights. Nothing in such
// a raster tells it from ground, except that it covers the same place.
static bool check_apart(const tw_terrain_file *terrain, size_t index, tw_error *error) {
    tw_bounds own = terrain->rasters[index].grid.bounds;
    for (size_t other = 0; other < index; other++) {
        tw_bounds bounds = terrain->rasters[other].grid.bounds;
        if (tw_bounds_contain(bounds, middle_of(own)) ||
            tw_bounds_contain(own, middle_of(bounds))) {
            return tw_invalid(error, NULL,
                              "the archive also holds %s for the same ground: send the heights "
                              "alone, or one at a time",
                              tw_bundle_name(&terrain->bundle, other));
        }
    }
    return true;
}

static bool list_pieces(tw_terrain_file *terrain, size_t index, tw_error *error) {
    if (!open_raster(terrain, index, error)) {
        return false;
    }
    const tw_raster *raster = &terrain->open.raster;
    terrain->rasters[index] = (file_raster){terrain->open.grid, terrain->options->zeros};
    terrain->crs_name = index == 0 ? terrain->open.crs.name : terrain->crs_name;
    terrain->cells += (double)raster->cols * raster->rows;
    if (terrain->cells > TW_MAX_RASTER_CELLS) {
        return tw_too_large(error, "the archive has more than %.0f cells", TW_MAX_RASTER_CELLS);
    }
    for (size_t i = 0; i < tw_piece_count(raster, terrain->options); i++) {
        file_piece piece = {.raster = index,
                            .window = tw_piece_window(raster, terrain->options, i)};
        if (!tw_piece_grid(&terrain->open, piece.window, &piece.grid, error)) {
            return false;
        }
        if (!TW_PUSH(terrain->arena, &terrain->pieces, piece)) {
            return tw_no_memory(error);
        }
    }
    return check_apart(terrain, index, error);
}

bool tw_terrain_file_open(const tw_file *file, const tw_files *side_files,
                          const Talweg__V1__TerrainOptions *options, tw_arena *arena,
                          tw_terrain_file **result, tw_error *error) {
    static const Talweg__V1__TerrainOptions DEFAULTS = TALWEG__V1__TERRAIN_OPTIONS__INIT;
    tw_terrain_file *terrain = *result = TW_NEW(arena, tw_terrain_file, 1);
    if (!terrain) {
        return tw_no_memory(error);
    }
    *terrain = (tw_terrain_file){.options = options ? options : &DEFAULTS,
                                 .arena = arena,
                                 .warnings.arena = arena,
                                 .open_index = SIZE_MAX,
                                 .scratch = tw_arena_scratch(arena),
                                 .heights_m = {INFINITY, -INFINITY}};
    if ((unsigned)terrain->options->zeros > TALWEG__V1__ZEROS__ZEROS_VOID) {
        return tw_invalid(error, "zeros", "must be ground or void");
    }
    if (!tw_bundle_open(file, side_files, arena, &terrain->bundle, error)) {
        return false;
    }
    terrain->rasters = TW_NEW(arena, file_raster, terrain->bundle.rasters.count);
    if (!terrain->rasters) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < terrain->bundle.rasters.count; i++) {
        if (!list_pieces(terrain, i, error)) {
            return fail_in(terrain, i, error);
        }
    }
    return true;
}

void tw_terrain_file_close(tw_terrain_file *terrain) {
    if (terrain) {
        close_raster(terrain);
        tw_bundle_close(&terrain->bundle);
    }
}

size_t tw_terrain_file_piece_count(const tw_terrain_file *terrain) {
    return terrain->pieces.count;
}

const tw_grid *tw_terrain_file_grid(const tw_terrain_file *terrain, size_t piece) {
    return &terrain->pieces.items[piece].grid;
}

// Gives whether the tile has any ground. Samples that it shares with an earlier piece count there.
static bool tally(tw_terrain_file *terrain, const tw_tile *tile, tw_raster_window window) {
    tw_extent extent = tile->levels[tile->level_count - 1].extents[0];
    if (isinf(extent.high)) {
        extent = (tw_extent){INFINITY, -INFINITY};
        for (size_t row = 0; row < window.rows; row++) {
            for (size_t col = 0; col < window.cols; col++) {
                float height_m = tile->heights[row * window.cols + col];
                bool is_shared = (row == 0 && window.row > 0) || (col == 0 && window.col > 0);
                terrain->voids += isnan(height_m) && !is_shared;
                extent.low = height_m < extent.low ? height_m : extent.low;
                extent.high = height_m > extent.high ? height_m : extent.high;
            }
        }
    }
    terrain->heights_m = (tw_extent){fminf(terrain->heights_m.low, extent.low),
                                     fmaxf(terrain->heights_m.high, extent.high)};
    terrain->pieces_read++;
    return extent.low <= extent.high;
}

bool tw_terrain_file_read_piece(tw_terrain_file *terrain, size_t index, tw_tile **tile,
                                bool *has_ground, tw_error *error) {
    const file_piece *piece = &terrain->pieces.items[index];
    size_t limit_bytes = terrain->arena->limit_bytes;
    if (limit_bytes && sizeof(float) * piece->window.cols * piece->window.rows > limit_bytes) {
        return tw_no_memory(error);
    }
    if (!open_raster(terrain, piece->raster, error) ||
        !tw_piece_read(&terrain->open, piece->window, terrain->options,
                       &terrain->rasters[piece->raster].zeros, &terrain->counts, &terrain->warnings,
                       tile, error)) {
        return fail_in(terrain, piece->raster, error);
    }
    *has_ground = tally(terrain, *tile, piece->window);
    return true;
}

// An archive of several rasters has the bounds of all, and the size of the finest.
static void describe_rasters(const tw_terrain_file *terrain, Talweg__V1__Tile *summary) {
    const tw_grid *finest = &terrain->rasters[0].grid;
    tw_bounds bounds = finest->bounds;
    for (size_t i = 1; i < terrain->bundle.rasters.count; i++) {
        const tw_grid *grid = &terrain->rasters[i].grid;
        bounds = tw_bounds_union(bounds, grid->bounds);
        finest = grid->cell_m < finest->cell_m ? grid : finest;
    }
    summary->bounds->south = bounds.south;
    summary->bounds->west = bounds.west;
    summary->bounds->north = bounds.north;
    summary->bounds->east = bounds.east - (bounds.east > 180 ? 360 : 0);
    summary->columns = finest->cols;
    summary->rows = finest->rows;
    summary->resolution_m = finest->cell_m;
    summary->raster_count = (uint32_t)terrain->bundle.rasters.count;
    summary->crs = (char *)terrain->crs_name;
}

bool tw_terrain_file_summarise(tw_terrain_file *terrain, Talweg__V1__Tile **result,
                               tw_error *error) {
    if (terrain->pieces_read == terrain->pieces.count &&
        terrain->heights_m.low > terrain->heights_m.high) {
        return tw_invalid(error, NULL, "the raster holds only voids");
    }
    const char *name = terrain->bundle.file.name;
    Talweg__V1__Tile *summary = *result = TW_MESSAGE(terrain->arena, tile);
    if (!summary || !(summary->name = tw_arena_text(terrain->arena, name, strlen(name))) ||
        !(summary->bounds = TW_MESSAGE(terrain->arena, bounds))) {
        return tw_no_memory(error);
    }
    describe_rasters(terrain, summary);
    summary->min_alt_m = terrain->heights_m.low;
    summary->max_alt_m = terrain->heights_m.high;
    summary->void_count = (uint32_t)terrain->voids;
    if (terrain->counts.unreal) {
        tw_warn(&terrain->warnings, "%zu heights outside %g to %g m are read as voids",
                terrain->counts.unreal, TW_LOWEST_LAND_M, TW_HIGHEST_LAND_M);
    }
    if (terrain->counts.filled) {
        tw_warn(&terrain->warnings, "%zu void samples were filled to above the ground around them",
                terrain->counts.filled);
    }
    return tw_warnings_finish(&terrain->warnings, &summary->warnings, &summary->n_warnings, error);
}

bool tw_terrain_file_read(const tw_file *file, const Talweg__V1__TerrainOptions *options,
                          tw_arena *arena, tw_tile **tile, Talweg__V1__Tile **summary,
                          tw_error *error) {
    tw_terrain_file *terrain;
    bool has_ground;
    *tile = NULL;
    bool read =
        tw_terrain_file_open(file, NULL, options, arena, &terrain, error) &&
        (terrain->pieces.count == 1 || tw_too_large(error, "the file has several pieces")) &&
        tw_terrain_file_read_piece(terrain, 0, tile, &has_ground, error) &&
        tw_terrain_file_summarise(terrain, summary, error);
    tw_terrain_file_close(terrain);
    if (!read) {
        tw_tile_free(*tile);
    }
    return read;
}
