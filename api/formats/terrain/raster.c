#include "api/formats/terrain/raster.h"

#include <stdlib.h>

// A void is filled as if the ground rose this steeply, 30 degrees, from all round its rim.
static const double FILL_SLOPE = 0.577;
static const double LARGEST_FILLED_VOID_M2 = 1e6;

bool tw_raster_allocate(tw_raster *raster, double cols, double rows, const tw_arena *arena,
                        tw_error *error) {
    if (cols < 2 || rows < 2) {
        return tw_invalid(error, NULL, "a raster needs at least 2 by 2 cells, not %.0f by %.0f",
                          cols, rows);
    }
    if (cols * rows > TW_MAX_RASTER_CELLS) {
        return tw_too_large(error, "the raster has %g by %g cells, and the limit is %d in all",
                            cols, rows, TW_MAX_RASTER_CELLS);
    }
    raster->cols = (uint32_t)cols;
    raster->rows = (uint32_t)rows;
    size_t bytes = (size_t)raster->cols * raster->rows * sizeof *raster->heights;
    raster->heights = !arena->limit_bytes || bytes <= arena->limit_bytes ? malloc(bytes) : NULL;
    return raster->heights || tw_no_memory(error);
}

typedef struct {
    uint32_t *samples;
    size_t count;
    float rim_m; // the highest sample beside it
    bool enclosed;
} hollow;

// Gathers the void around `first`, marking its samples as infinite.
static void gather(tw_raster *raster, uint32_t first, hollow *found) {
    *found = (hollow){.samples = found->samples, .count = 1, .rim_m = -INFINITY, .enclosed = true};
    found->samples[0] = first;
    raster->heights[first] = INFINITY;
    for (size_t i = 0; i < found->count; i++) {
        for (uint32_t near = 0; near < 9; near++) {
            uint32_t col = found->samples[i] % raster->cols + near % 3 - 1;
            uint32_t row = found->samples[i] / raster->cols + near / 3 - 1;
            if (col >= raster->cols || row >= raster->rows) {
                found->enclosed = false;
                continue;
            }
            uint32_t index = row * raster->cols + col;
            float *height = &raster->heights[index];
            if (isnan(*height)) {
                *height = INFINITY;
                found->samples[found->count++] = index;
            } else if (isfinite(*height) && *height > found->rim_m) {
                found->rim_m = *height;
            }
        }
    }
}

bool tw_voids_fill(tw_raster *raster, double cell_m, size_t *filled, tw_error *error) {
    uint32_t count = raster->cols * raster->rows;
    hollow found = {.samples = malloc(count * sizeof *found.samples)};
    if (!found.samples) {
        return tw_no_memory(error);
    }
    *filled = 0;
    for (uint32_t first = 0; first < count; first++) {
        if (!isnan(raster->heights[first])) {
            continue;
        }
        gather(raster, first, &found);
        double area_m2 = (double)found.count * cell_m * cell_m;
        if (found.enclosed && area_m2 <= LARGEST_FILLED_VOID_M2) {
            // No place in a void is farther from the rim than the middle of a round one.
            float height_m = found.rim_m + (float)(FILL_SLOPE * sqrt(area_m2 / M_PI));
            for (size_t i = 0; i < found.count; i++) {
                raster->heights[found.samples[i]] = height_m;
            }
            *filled += found.count;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        raster->heights[i] = isinf(raster->heights[i]) ? NAN : raster->heights[i];
    }
    free(found.samples);
    return true;
}
