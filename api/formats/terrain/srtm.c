// SRTM .hgt: big-endian 16-bit metres, north row first, with no header.
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/terrain/raster.h"

typedef struct {
    tw_file_loader *load;
    void *context;
} srtm_decoder;

static const struct { uint32_t cols, rows; } SHAPES[] = {{1201, 1201}, {3601, 3601}, {1801, 3601}};

// The index in SHAPES, or -1.
static int shape_of(size_t bytes) {
    for (int i = 0; i < (int)(sizeof SHAPES / sizeof *SHAPES); i++) {
        if (bytes == sizeof(int16_t) * SHAPES[i].cols * SHAPES[i].rows) {
            return i;
        }
    }
    return -1;
}

bool tw_has_srtm_size(size_t bytes) {
    return shape_of(bytes) >= 0;
}

// Finds the "N45E007" within a file's name, which is the tile's south-west corner.
static bool find_corner(const char *name, tw_geo *corner) {
    static const char DIGITS[] = "0123456789";
    for (; *name; name++) {
        if (strchr("NSns", name[0]) && strspn(name + 1, DIGITS) == 2 && name[3] &&
            strchr("EWew", name[3]) && strspn(name + 4, DIGITS) == 3) {
            long lat = strtol(name + 1, NULL, 10), lon = strtol(name + 4, NULL, 10);
            *corner = (tw_geo){(double)(toupper(name[0]) == 'S' ? -lat : lat),
                               (double)(toupper(name[3]) == 'W' ? -lon : lon)};
            return corner->lat >= -90 && corner->lat < 90 && fabs(corner->lon) <= 180;
        }
    }
    return false;
}

static inline void decode(const uint8_t *restrict bytes, size_t count, float *restrict values) {
    for (size_t i = 0; i < count; i++) {
        int16_t height_m = (int16_t)(bytes[2 * i] << 8 | bytes[2 * i + 1]);
        values[i] = (float)height_m + (height_m == INT16_MIN ? NAN : 0.0F);
    }
}

// Runs of a fixed length let the compiler use vector instructions.
static void decode_row(const uint8_t *bytes, size_t count, float *values) {
    const size_t run = 16;
    size_t done = 0;
    for (; done + run <= count; done += run) {
        decode(bytes + 2 * done, run, values + done);
    }
    decode(bytes + 2 * done, count - done, values + done);
}

static bool read_window(const tw_raster *raster, tw_raster_window window, float *values,
                        tw_error *error) {
    const srtm_decoder *decoder = raster->decoder;
    tw_file file;
    if (!decoder->load(decoder->context, &file, error)) {
        return false;
    }
    for (size_t row = window.row; row < window.row + window.rows; row++) {
        const uint8_t *bytes = (const uint8_t *)file.data + 2 * (row * raster->cols + window.col);
        decode_row(bytes, window.cols, values + (row - window.row) * window.cols);
    }
    return true;
}

bool tw_srtm_open(const char *name, size_t bytes, tw_file_loader *load, void *context,
                  tw_arena *arena, tw_raster *raster, tw_error *error) {
    int shape = shape_of(bytes);
    if (shape < 0) {
        return tw_invalid(error, NULL,
                          "the .hgt tile is truncated or padded: %zu bytes are neither 1201 by "
                          "1201 nor 3601 by 3601 samples",
                          bytes);
    }
    tw_geo corner;
    if (!find_corner(name, &corner)) {
        return tw_invalid(error, "name", "an .hgt tile is placed by its name, such as N45E007.hgt");
    }
    raster->cols = SHAPES[shape].cols;
    raster->rows = SHAPES[shape].rows;
    raster->origin = (tw_xy){corner.lon, corner.lat + 1};
    raster->along = (tw_xy){1.0 / (raster->cols - 1), 0};
    raster->down = (tw_xy){0, -1.0 / (raster->rows - 1)};
    raster->placed = raster->amsl = raster->zero_is_sea = true;
    raster->crs = "EPSG:4326";
    raster->unit = "m";
    raster->read = read_window;
    raster->decoder = tw_arena_copy(arena, &(srtm_decoder){load, context}, sizeof(srtm_decoder));
    return raster->decoder || tw_no_memory(error);
}
