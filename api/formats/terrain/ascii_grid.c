// ESRI ASCII grids. GDAL reads a mistyped height as 0, so they are read here, strictly.
#include <ctype.h>
#include <float.h>
#include <string.h>

#include "api/formats/terrain/raster.h"
#include "api/formats/text.h"

typedef enum {
    NCOLS,
    NROWS,
    XLLCORNER,
    YLLCORNER,
    XLLCENTER,
    YLLCENTER,
    CELLSIZE,
    DX,
    DY,
    NODATA,
    KEY_COUNT
} header_key;

static const char *const KEYS[KEY_COUNT] = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                            "xllcenter", "yllcenter",   "cellsize",  "dx",
                                            "dy",        "nodata_value"};

static size_t line_of(const tw_text *text, const char *at) {
    size_t line = 1;
    for (const char *c = text->chars; c < at || isspace((unsigned char)*c); c++) {
        line += *c == '\n' || (*c == '\r' && c[1] != '\n');
    }
    return line;
}

static bool take_value(const char **at, double *value) {
    const char *end = *at;
    *value = NAN;
    if (!tw_text_take_number(&end, value) && !tw_text_take(&end, "nan") &&
        !tw_text_take(&end, "-nan")) {
        return false;
    }
    if (*end && isgraph((unsigned char)*end)) {
        return false;
    }
    *at = end;
    return true;
}

// Leaves absent keys as NaN.
static bool read_header(const tw_text *text, const char **at, double values[KEY_COUNT],
                        tw_error *error) {
    for (size_t key = 0; key < KEY_COUNT; key++) {
        values[key] = NAN;
    }
    for (size_t key = 0; key < KEY_COUNT;) {
        if (!tw_text_take(at, KEYS[key])) {
            key++;
        } else if (take_value(at, &values[key])) {
            key = 0;
        } else {
            return tw_invalid(error, NULL, "line %zu: %s needs a number, with a decimal point",
                              line_of(text, *at), KEYS[key]);
        }
    }
    return *at != text->chars ||
           tw_unrecognised(error, "the file is not SRTM .hgt, GeoTIFF, DTED or an ESRI ASCII grid");
}

static double either(double first, double second) {
    return isnan(first) ? second : first;
}

static bool place_grid(const double header[KEY_COUNT], tw_raster *raster, tw_error *error) {
    tw_xy cell = {either(header[CELLSIZE], header[DX]), either(header[CELLSIZE], header[DY])};
    tw_xy south_west = {either(header[XLLCENTER], header[XLLCORNER] + cell.x / 2),
                        either(header[YLLCENTER], header[YLLCORNER] + cell.y / 2)};
    if (!(cell.x > 0 && cell.y > 0) || isnan(south_west.x + south_west.y)) {
        return tw_invalid(error, NULL,
                          "the grid's header needs xllcorner, yllcorner and a positive cellsize");
    }
    raster->origin = (tw_xy){south_west.x, south_west.y + (header[NROWS] - 1) * cell.y};
    raster->along = (tw_xy){cell.x, 0};
    raster->down = (tw_xy){0, -cell.y};
    raster->placed = true;
    return true;
}

// Text cannot be entered in the middle, so all of it is parsed for the first window.
typedef struct {
    tw_text text;
    const char *first_height;
    double nodata;
    float *heights;
    bool parsed;
} ascii_decoder;

static bool read_heights(const ascii_decoder *decoder, size_t count, tw_error *error) {
    const tw_text *text = &decoder->text;
    const char *at = decoder->first_height;
    for (size_t i = 0; i < count; i++) {
        double height;
        if (tw_text_is_blank(at)) {
            return tw_invalid(error, NULL, "the grid is truncated: it has %zu of its %zu heights",
                              i, count);
        }
        if (!take_value(&at, &height)) {
            return tw_invalid(error, NULL,
                              "line %zu: heights must be numbers with a decimal point, "
                              "separated by spaces",
                              line_of(text, at));
        }
        decoder->heights[i] =
            height == decoder->nodata || fabs(height) > FLT_MAX ? NAN : (float)height;
    }
    return tw_text_is_blank(at) ||
           tw_invalid(error, NULL, "line %zu: there are more heights than ncols times nrows",
                      line_of(text, at));
}

static bool read_window(const tw_raster *raster, tw_raster_window window, float *values,
                        tw_error *error) {
    ascii_decoder *decoder = raster->decoder;
    decoder->parsed =
        decoder->parsed || read_heights(decoder, (size_t)raster->cols * raster->rows, error);
    for (size_t row = 0; decoder->parsed && row < window.rows; row++) {
        memcpy(values + row * window.cols,
               decoder->heights + (window.row + row) * raster->cols + window.col,
               window.cols * sizeof *values);
    }
    return decoder->parsed;
}

bool tw_ascii_grid_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error) {
    tw_text text;
    if (!tw_text_decode(file->data, file->size, arena, &text, error)) {
        if (error->kind != TW_ERROR_INVALID) {
            return false;
        }
        text = (tw_text){.chars = ""};
    }
    const char *at = text.chars;
    double header[KEY_COUNT];
    if (!read_header(&text, &at, header, error)) {
        return false;
    }
    if (header[NCOLS] != floor(header[NCOLS]) || header[NROWS] != floor(header[NROWS])) {
        return tw_invalid(error, NULL, "the grid's header needs whole numbers for ncols and nrows");
    }
    if (!place_grid(header, raster, error) ||
        !tw_raster_set_size(raster, header[NCOLS], header[NROWS], error)) {
        return false;
    }
    // Each height takes a character and a space, whatever the header claims.
    size_t most = (size_t)tw_min(header[NCOLS] * header[NROWS], (double)text.size / 2 + 1);
    ascii_decoder decoder = {text, at, header[NODATA], tw_arena_reserve(arena, most, sizeof(float)),
                             false};
    raster->read = read_window;
    raster->decoder = tw_arena_copy(arena, &decoder, sizeof decoder);
    return (decoder.heights && raster->decoder) || tw_no_memory(error);
}
