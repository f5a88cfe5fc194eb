#include "api/formats/terrain/piece.h"

#include <stdlib.h>

#include "api/formats/pages.h"
#include "api/formats/terrain/border.h"

// The cells along a piece's side. A piece then takes 19 MB and loads in a few tens of milliseconds.
enum {
    PIECE_CELLS = 2048
};

static bool open_crs(tw_placed_raster *placed, const char *option, tw_arena *arena,
                     tw_warnings *warnings, tw_error *error) {
    const tw_raster *raster = &placed->raster;
    if (*option && !tw_crs_is_code(option) && !tw_crs_is_plain_wkt(option)) {
        return tw_invalid(error, "crs", "must be a code such as EPSG:4326, or plain WKT 1");
    }
    if (!*option && !raster->crs) {
        return tw_invalid(error, "crs",
                          "the file does not say which coordinate system it is in: give crs, such "
                          "as EPSG:4326");
    }
    if (*option && raster->crs) {
        tw_warn(warnings, "crs overrides the file's own coordinate system");
    }
    tw_xy middle = tw_raster_point(raster, (tw_xy){raster->cols / 2.0, raster->rows / 2.0});
    return tw_crs_open(*option ? option : raster->crs, middle, arena, &placed->crs, error) &&
           (*option || !raster->crs_is_in_metres || placed->crs.unit_m == 1 ||
            tw_invalid(error, "crs", "the file says that its grid is in metres, which %s is not",
                       raster->crs));
}

bool tw_raster_prepare(tw_placed_raster *placed, const Talweg__V1__TerrainOptions *options,
                       tw_arena *arena, tw_warnings *warnings, tw_error *error) {
    const tw_raster *raster = &placed->raster;
    if (!raster->placed) {
        return tw_invalid(error, NULL,
                          "the raster is not georeferenced, or is truncated; a world file must "
                          "come with it in a ZIP archive");
    }
    return open_crs(placed, options->crs, arena, warnings, error) &&
           tw_raster_locate(raster, &placed->crs, &placed->grid, warnings, error) &&
           tw_height_rule_choose(raster, &placed->crs, options, &placed->heights, warnings, error);
}

void tw_placed_raster_close(tw_placed_raster *placed) {
    if (placed->raster.close) {
        placed->raster.close(placed->raster.decoder);
    }
    tw_crs_close(&placed->crs);
    *placed = (tw_placed_raster){0};
}

// A void that a cut runs through could not be filled, so filling keeps larger rasters whole.
static bool is_cut(const tw_raster *raster, const Talweg__V1__TerrainOptions *options) {
    return (double)raster->cols * raster->rows >
           (options->fill_voids ? TW_MAX_BLOCK_CELLS : TW_MAX_UNCUT_CELLS);
}

static size_t pieces_along(uint32_t samples) {
    return (samples - 2) / PIECE_CELLS + 1;
}

size_t tw_piece_count(const tw_raster *raster, const Talweg__V1__TerrainOptions *options) {
    return is_cut(raster, options) ? pieces_along(raster->cols) * pieces_along(raster->rows) : 1;
}

tw_raster_window tw_piece_window(const tw_raster *raster, const Talweg__V1__TerrainOptions *options,
                                 size_t piece) {
    if (!is_cut(raster, options)) {
        return (tw_raster_window){0, 0, raster->cols, raster->rows};
    }
    uint32_t col = (uint32_t)(piece % pieces_along(raster->cols)) * PIECE_CELLS;
    uint32_t row = (uint32_t)(piece / pieces_along(raster->cols)) * PIECE_CELLS;
    return (tw_raster_window){col, row, (uint32_t)tw_min(raster->cols - col, PIECE_CELLS + 1),
                              (uint32_t)tw_min(raster->rows - row, PIECE_CELLS + 1)};
}

// The window as a raster of its own, for its position alone.
static tw_raster cropped(const tw_raster *raster, tw_raster_window window) {
    tw_raster part = *raster;
    part.origin = tw_raster_point(raster, (tw_xy){window.col, window.row});
    part.cols = window.cols;
    part.rows = window.rows;
    return part;
}

static bool is_whole(const tw_raster *raster, tw_raster_window window) {
    return window.cols == raster->cols && window.rows == raster->rows;
}

bool tw_piece_grid(const tw_placed_raster *placed, tw_raster_window window, tw_grid *grid,
                   tw_error *error) {
    if (is_whole(&placed->raster, window)) {
        *grid = placed->grid;
        return true;
    }
    tw_raster part = cropped(&placed->raster, window);
    bool located = tw_raster_locate(&part, &placed->crs, grid, NULL, error);
    // All pieces rank alike against other tiles.
    grid->cell_m = placed->grid.cell_m;
    return located;
}

// A published tile, such as one of Copernicus, has its first sample on whole degrees and spans one.
// A warp lines up the edges of its cells instead, if anything.
static bool is_published_tile(const tw_grid *grid) {
    const double rounding_deg = 1e-7;
    return grid->crs_key == 0 && fabs(remainder(grid->origin.x, 1)) < rounding_deg &&
           fabs(remainder(grid->origin.y, 1)) < rounding_deg &&
           fabs(grid->step.x * grid->cols - 1) < rounding_deg &&
           fabs(grid->step.y * grid->rows + 1) < rounding_deg;
}

// `whole` holds all of the raster's values, or is null.
static bool settle_zeros(const tw_placed_raster *placed, const float *whole,
                         Talweg__V1__Zeros *zeros, tw_warnings *warnings, tw_error *error) {
    tw_border border = TW_BORDER_NONE;
    if (*zeros) {
        return true;
    }
    if (!placed->raster.zero_is_sea && !is_published_tile(&placed->grid) &&
        !tw_border_find(&placed->raster, whole, &border, error)) {
        return false;
    }
    if (border == TW_BORDER_FILL) {
        tw_warn(warnings, "the raster has a border of zeros, as warping or clipping leaves, so its "
                          "zeros are read as voids; if they are the sea, give zeros as ground");
    } else if (border == TW_BORDER_DOUBTFUL) {
        tw_warn(warnings, "the raster's border of zeros is read as ground; if it stands for "
                          "missing data, give zeros as void");
    }
    *zeros =
        border == TW_BORDER_FILL ? TALWEG__V1__ZEROS__ZEROS_VOID : TALWEG__V1__ZEROS__ZEROS_GROUND;
    return true;
}

bool tw_piece_read(const tw_placed_raster *placed, tw_raster_window window,
                   const Talweg__V1__TerrainOptions *options, Talweg__V1__Zeros *zeros,
                   tw_piece_counts *counts, tw_warnings *warnings, tw_tile **tile,
                   tw_error *error) {
    const tw_raster *raster = &placed->raster;
    tw_raster part = cropped(raster, window);
    size_t bytes = sizeof(float) * window.cols * window.rows;
    float *heights = malloc(bytes);
    tw_prefer_huge_pages(heights, bytes);
    tw_grid grid;
    tw_mesh mesh = {0};
    size_t filled = 0;
    bool read =
        (heights || tw_no_memory(error)) && tw_piece_grid(placed, window, &grid, error) &&
        tw_raster_mesh(&part, &placed->crs, &grid, &mesh, warnings, error) &&
        raster->read(raster, window, heights, error) &&
        settle_zeros(placed, is_whole(raster, window) ? heights : NULL, zeros, warnings, error) &&
        tw_values_to_heights(&part, placed->heights, *zeros == TALWEG__V1__ZEROS__ZEROS_VOID,
                             heights, &counts->unreal, error) &&
        (!placed->heights.ellipsoid ||
         tw_subtract_geoid(&part, &placed->crs, grid.cell_m, heights, error)) &&
        (!options->fill_voids || tw_voids_fill(&grid, heights, &filled, error));
    counts->filled += filled;
    if (!read) {
        free(heights);
        free(mesh.nodes);
        return false;
    }
    return tw_tile_create(&grid, mesh, heights, tile, error);
}
