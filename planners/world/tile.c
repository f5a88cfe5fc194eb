#include "planners/world/tile.h"

#include <stdlib.h>

static const tw_extent NOTHING = {INFINITY, -INFINITY}, ANYTHING = {-INFINITY, INFINITY};

static tw_extent joined(tw_extent a, tw_extent b) {
    return (tw_extent){a.low < b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}

static tw_extent block_extent(const tw_tile *tile, size_t block_col, size_t block_row) {
    size_t col0 = block_col << TW_BLOCK_SHIFT, row0 = block_row << TW_BLOCK_SHIFT;
    size_t side = (size_t)1 << TW_BLOCK_SHIFT;
    tw_extent extent = NOTHING;
    for (size_t row = row0; row <= row0 + side && row < tile->grid.rows; row++) {
        for (size_t col = col0; col <= col0 + side && col < tile->grid.cols; col++) {
            float height = tile->heights[row * tile->grid.cols + col];
            if (isnan(height)) {
                return ANYTHING;
            }
            extent = joined(extent, (tw_extent){height, height});
        }
    }
    return extent;
}

// Joins a level's entries in [col0, col1] x [row0, row1], as far as the level reaches.
static tw_extent level_extent(const tw_tile *tile, uint32_t level, size_t col0, size_t row0,
                              size_t col1, size_t row1) {
    size_t cols = tile->levels[level].cols, rows = tile->levels[level].rows;
    tw_extent extent = NOTHING;
    for (size_t row = row0; row <= row1 && row < rows; row++) {
        for (size_t col = col0; col <= col1 && col < cols; col++) {
            extent = joined(extent, tile->levels[level].extents[row * cols + col]);
        }
    }
    return extent;
}

static bool build_pyramid(tw_tile *tile) {
    for (uint32_t level = 0; level < TW_MAX_LEVELS; level++) {
        size_t cols = ((tile->grid.cols - 2) >> (TW_BLOCK_SHIFT + level)) + 1;
        size_t rows = ((tile->grid.rows - 2) >> (TW_BLOCK_SHIFT + level)) + 1;
        tw_extent *extents = malloc(cols * rows * sizeof *extents);
        if (!extents) {
            return false;
        }
        for (size_t row = 0; row < rows; row++) {
            for (size_t col = 0; col < cols; col++) {
                extents[row * cols + col] =
                    level == 0
                        ? block_extent(tile, col, row)
                        : level_extent(tile, level - 1, 2 * col, 2 * row, 2 * col + 1, 2 * row + 1);
            }
        }
        tile->levels[level].cols = (uint32_t)cols;
        tile->levels[level].rows = (uint32_t)rows;
        tile->levels[level].extents = extents;
        tile->level_count++;
        tile->bytes += cols * rows * sizeof *extents;
        if (cols * rows == 1) {
            break;
        }
    }
    return true;
}

bool tw_tile_create(const tw_grid *grid, tw_mesh mesh, float *heights, tw_tile **tile,
                    tw_error *error) {
    const uint32_t longest_side = 1U << TW_MAX_LEVELS;
    bool sound = grid->cols >= 2 && grid->rows >= 2 && grid->cols <= longest_side &&
                 grid->rows <= longest_side &&
                 (grid->crs_key == 0 || (mesh.nodes && mesh.cols >= 4 && mesh.rows >= 4));
    tw_tile *made = sound ? malloc(sizeof *made) : NULL;
    if (!made) {
        free(heights);
        free(mesh.nodes);
        return sound
                   ? tw_no_memory(error)
                   : tw_invalid(error, NULL, "a tile needs at least 2 by 2 samples and a position");
    }
    *made = (tw_tile){.grid = *grid, .mesh = mesh, .heights = heights};
    made->bytes = sizeof *made + (size_t)grid->cols * grid->rows * sizeof *heights +
                  (size_t)mesh.cols * mesh.rows * sizeof *mesh.nodes;
    if (!build_pyramid(made)) {
        tw_tile_free(made);
        return tw_no_memory(error);
    }
    *tile = made;
    return true;
}

void tw_tile_free(tw_tile *tile) {
    if (!tile) {
        return;
    }
    for (uint32_t level = 0; level < tile->level_count; level++) {
        free(tile->levels[level].extents);
    }
    free(tile->heights);
    free(tile->mesh.nodes);
    free(tile);
}

// Lagrange weights of the four nodes around `share` of a row of `count`; gives the first's index.
static size_t cubic_weights(double share, uint32_t count, double weights[4]) {
    double at = share * (count - 1);
    double first = tw_clamp(floor(at) - 1, 0, count - 4), t = at - first;
    weights[0] = (1 - t) * (t - 2) * (t - 3) * (1 / 6.0);
    weights[1] = t * (t - 2) * (t - 3) * 0.5;
    weights[2] = t * (1 - t) * (t - 3) * 0.5;
    weights[3] = t * (t - 1) * (t - 2) * (1 / 6.0);
    return (size_t)first;
}

tw_xy tw_grid_locate(const tw_grid *grid, const tw_mesh *mesh, tw_geo place) {
    const tw_bounds *bounds = &grid->bounds;
    double middle = grid->crs_key ? (bounds->west + bounds->east) / 2
                                  : grid->origin.x + grid->step.x * (grid->cols - 1) / 2;
    double lon =
        fabs(place.lon - middle) <= 180 ? place.lon : middle + tw_wrap_lon(place.lon - middle);
    if (grid->crs_key == 0) {
        return (tw_xy){(lon - grid->origin.x) / grid->step.x,
                       (place.lat - grid->origin.y) / grid->step.y};
    }
    double across[4], up[4];
    size_t col =
        cubic_weights((lon - bounds->west) / (bounds->east - bounds->west), mesh->cols, across);
    size_t row = cubic_weights((place.lat - bounds->south) / (bounds->north - bounds->south),
                               mesh->rows, up);
    tw_xy sum = {0, 0};
    for (size_t j = 0; j < 4; j++) {
        const tw_xy *nodes = &mesh->nodes[(row + j) * mesh->cols + col];
        tw_xy along = {0, 0};
        for (size_t i = 0; i < 4; i++) {
            along = tw_xy_add(along, tw_xy_scale(nodes[i], across[i]));
        }
        sum = tw_xy_add(sum, tw_xy_scale(along, up[j]));
    }
    return sum;
}

tw_extent tw_tile_extent(const tw_tile *tile, int64_t col0, int64_t row0, int64_t col1,
                         int64_t row1) {
    if (col0 < 0 || row0 < 0 || col1 > (int64_t)tile->grid.cols - 2 ||
        row1 > (int64_t)tile->grid.rows - 2) {
        return ANYTHING;
    }
    uint32_t shift = TW_BLOCK_SHIFT;
    while ((col1 >> shift) - (col0 >> shift) > 1 || (row1 >> shift) - (row0 >> shift) > 1) {
        shift++;
    }
    return level_extent(tile, shift - TW_BLOCK_SHIFT, (size_t)col0 >> shift, (size_t)row0 >> shift,
                        (size_t)col1 >> shift, (size_t)row1 >> shift);
}
