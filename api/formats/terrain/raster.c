#include "api/formats/terrain/raster.h"

#include <stdlib.h>

#include "api/formats/terrain/heights.h"
#include "api/formats/text.h"

// A void is filled as if the ground rose this steeply, 30 degrees, from all round its rim.
static const double FILL_SLOPE = 0.577;
static const double LARGEST_FILLED_VOID_M2 = 1e6;

bool tw_raster_set_size(tw_raster *raster, double cols, double rows, tw_error *error) {
    const double longest_side = 1 << 24;
    if (cols < 2 || rows < 2) {
        return tw_invalid(error, NULL, "a raster needs at least 2 by 2 cells, not %.0f by %.0f",
                          cols, rows);
    }
    if (cols * rows > TW_MAX_RASTER_CELLS || tw_max(cols, rows) > longest_side) {
        return tw_too_large(
            error, "the raster has %g by %g cells, and the limit is %.0f in all and %.0f a side",
            cols, rows, TW_MAX_RASTER_CELLS, longest_side);
    }
    raster->cols = (uint32_t)cols;
    raster->rows = (uint32_t)rows;
    return true;
}

void tw_raster_state_unit(tw_raster *raster, const char *unit) {
    if (tw_text_is_blank(unit)) {
        return;
    }
    if (!raster->unit) {
        raster->unit = unit;
    } else if (fabs(tw_named_unit_m(unit) - tw_named_unit_m(raster->unit)) > TW_SAME_UNIT_M) {
        raster->other_unit = unit;
    }
}

typedef struct {
    uint32_t *samples;
    size_t count;
    float rim_m; // the highest sample beside it
    bool enclosed;
} hollow;

// Gathers the void around `first`, marking its samples as infinite.
static void gather(const tw_grid *grid, float *heights, uint32_t first, hollow *found) {
    *found = (hollow){.samples = found->samples, .count = 1, .rim_m = -INFINITY, .enclosed = true};
    found->samples[0] = first;
    heights[first] = INFINITY;
    for (size_t i = 0; i < found->count; i++) {
        for (uint32_t near = 0; near < 9; near++) {
            uint32_t col = found->samples[i] % grid->cols + near % 3 - 1;
            uint32_t row = found->samples[i] / grid->cols + near / 3 - 1;
            if (col >= grid->cols || row >= grid->rows) {
                found->enclosed = false;
                continue;
            }
            uint32_t index = row * grid->cols + col;
            float *height = &heights[index];
            if (isnan(*height)) {
                *height = INFINITY;
                found->samples[found->count++] = index;
            } else if (isfinite(*height) && *height > found->rim_m) {
                found->rim_m = *height;
            }
        }
    }
}

bool tw_voids_fill(const tw_grid *grid, float *heights, size_t *filled, tw_error *error) {
    uint32_t count = grid->cols * grid->rows;
    hollow found = {.samples = malloc(count * sizeof *found.samples)};
    if (!found.samples) {
        return tw_no_memory(error);
    }
    *filled = 0;
    for (uint32_t first = 0; first < count; first++) {
        if (!isnan(heights[first])) {
            continue;
        }
        gather(grid, heights, first, &found);
        double area_m2 = (double)found.count * grid->cell_m * grid->cell_m;
        if (found.enclosed && area_m2 <= LARGEST_FILLED_VOID_M2) {
            // No place in a void is farther from the rim than the middle of a round one.
            float height_m = found.rim_m + (float)(FILL_SLOPE * sqrt(area_m2 / M_PI));
            for (size_t i = 0; i < found.count; i++) {
                heights[found.samples[i]] = height_m;
            }
            *filled += found.count;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        heights[i] = isinf(heights[i]) ? NAN : heights[i];
    }
    free(found.samples);
    return true;
}
