// The plainest GeoTIFFs, read with libtiff alone, because loading GDAL takes longer than planning
// most routes. Plain means one band of heights, north up, in a CRS that an EPSG code gives in full,
// with no unit, scale, mask or vertical datum. Any doubt leaves the file to GDAL.
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>

#include "api/formats/terrain/raster.h"
#include "api/formats/text.h"

// Tags, keys and codes of OGC GeoTIFF 1.1, and GDAL's own two tags.
enum {
    TAG_PIXEL_SCALE = 33550,
    TAG_TIEPOINTS = 33922,
    TAG_TRANSFORMATION = 34264,
    TAG_KEYS = 34735,
    TAG_GDAL_METADATA = 42112,
    TAG_GDAL_NODATA = 42113,
    KEY_MODEL = 1024,
    KEY_RASTER_TYPE = 1025,
    KEY_CITATION = 1026,
    KEY_GEOGRAPHIC_CRS = 2048,
    KEY_GEOGRAPHIC_CITATION = 2049,
    KEY_ANGULAR_UNIT = 2054,
    KEY_SEMI_MAJOR_AXIS = 2057,
    KEY_INVERSE_FLATTENING = 2059,
    KEY_PROJECTED_CRS = 3072,
    KEY_LINEAR_UNIT = 3076,
    MODEL_PROJECTED = 1,
    MODEL_GEOGRAPHIC = 2,
    PIXEL_IS_POINT = 2,
    CODE_WGS84 = 4326,
    CODE_METRE = 9001,
    CODE_DEGREE = 9102,
    CODE_USER_DEFINED = 32767,
};

typedef struct {
    tw_file file;
    toff_t position;
    TIFF *tiff;
    bool complained; // libtiff has reported an error
    bool is_float;   // or else 16-bit signed integers
    uint32_t block_cols, block_rows;
    float nodata;
} tiff_decoder;

static tmsize_t read_bytes(thandle_t handle, void *into, tmsize_t wanted) {
    tiff_decoder *decoder = handle;
    if (wanted < 0 || decoder->position >= decoder->file.size) {
        return 0;
    }
    size_t left = decoder->file.size - decoder->position;
    size_t count = (size_t)wanted < left ? (size_t)wanted : left;
    memcpy(into, (const char *)decoder->file.data + decoder->position, count);
    decoder->position += count;
    return (tmsize_t)count;
}

static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    tiff_decoder *decoder = handle;
    toff_t base = whence == SEEK_CUR ? decoder->position : 0;
    return decoder->position = offset + (whence == SEEK_END ? decoder->file.size : base);
}

static toff_t size_of(thandle_t handle) {
    return ((tiff_decoder *)handle)->file.size;
}

static int close_nothing(thandle_t handle) {
    (void)handle;
    return 0;
}

// `flag` is null for warnings, which include each GeoTIFF tag that libtiff does not know.
static int note_complaint(TIFF *tiff, void *flag, const char *module, const char *format,
                          va_list arguments) {
    (void)tiff, (void)module, (void)format, (void)arguments;
    if (flag) {
        *(bool *)flag = true;
    }
    return 1;
}

static void close_tiff(void *decoder) {
    TIFFClose(((tiff_decoder *)decoder)->tiff);
}

// The values of a tag, or null. How libtiff passes them depends on whether GDAL or PROJ has told it
// of the tag by now. TIFF_ANY asks only whether the tag is there.
static const void *tag_values(TIFF *tiff, uint32_t tag, TIFFDataType type, uint32_t *count) {
    const TIFFField *field = TIFFFindField(tiff, tag, TIFF_ANY);
    void *values = NULL;
    uint16_t short_count = 0;
    *count = 0;
    if (!field || (type != TIFF_ANY && TIFFFieldDataType(field) != type)) {
        return NULL;
    }
    if (!TIFFFieldPassCount(field)) {
        *count = TIFFGetField(tiff, tag, &values) && type == TIFF_ASCII ? strlen(values) : 0;
    } else if (TIFFFieldSetGetCountSize(field) == sizeof short_count) {
        *count = TIFFGetField(tiff, tag, &short_count, &values) ? short_count : 0;
    } else {
        TIFFGetField(tiff, tag, count, &values);
    }
    return values;
}

static bool has_tag(TIFF *tiff, uint32_t tag) {
    uint32_t count;
    return tag_values(tiff, tag, TIFF_ANY, &count);
}

static uint16_t short_tag(TIFF *tiff, uint32_t tag) {
    uint16_t value = 0;
    TIFFGetFieldDefaulted(tiff, tag, &value);
    return value;
}

static bool read_layout(tiff_decoder *decoder, tw_raster *raster) {
    TIFF *tiff = decoder->tiff;
    uint16_t format = short_tag(tiff, TIFFTAG_SAMPLEFORMAT);
    uint16_t bits = short_tag(tiff, TIFFTAG_BITSPERSAMPLE);
    uint16_t packing = short_tag(tiff, TIFFTAG_COMPRESSION);
    decoder->is_float = format == SAMPLEFORMAT_IEEEFP && bits == 32;
    TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &raster->cols);
    TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &raster->rows);
    if (TIFFIsTiled(tiff)) {
        TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &decoder->block_cols);
        TIFFGetField(tiff, TIFFTAG_TILELENGTH, &decoder->block_rows);
    } else {
        TIFFGetFieldDefaulted(tiff, TIFFTAG_ROWSPERSTRIP, &decoder->block_rows);
        decoder->block_cols = raster->cols;
        decoder->block_rows = (uint32_t)tw_min(decoder->block_rows, raster->rows);
    }
    double block_cells = (double)decoder->block_cols * decoder->block_rows;
    return (decoder->is_float || (format == SAMPLEFORMAT_INT && bits == 16)) &&
           (packing == COMPRESSION_NONE || packing == COMPRESSION_LZW ||
            packing == COMPRESSION_ADOBE_DEFLATE) &&
           short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL) == 1 &&
           short_tag(tiff, TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_MINISBLACK &&
           short_tag(tiff, TIFFTAG_ORIENTATION) == ORIENTATION_TOPLEFT && TIFFLastDirectory(tiff) &&
           raster->cols >= 2 && raster->rows >= 2 &&
           (double)raster->cols * raster->rows <= TW_MAX_UNCUT_CELLS && block_cells > 0 &&
           block_cells <= TW_MAX_UNCUT_CELLS;
}

// Whether a block lies past the end of the file. `*is_sparse` is set if one is left out.
static bool is_cut_short(const tiff_decoder *decoder, bool *is_sparse) {
    TIFF *tiff = decoder->tiff;
    uint32_t blocks = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    for (uint32_t i = 0; i < blocks && i < decoder->file.size; i++) {
        uint64_t start = TIFFGetStrileOffset(tiff, i), size = TIFFGetStrileByteCount(tiff, i);
        if (start > decoder->file.size || size > decoder->file.size - start) {
            return true;
        }
        *is_sparse |= start == 0 || size == 0;
    }
    return false;
}

// The EPSG code, or 0 if the keys say anything more than that. Each key is four numbers: its id,
// the tag that holds its value or 0, a count, and its value.
static unsigned read_keys(TIFF *tiff, bool *is_point) {
    uint32_t count;
    const uint16_t *keys = tag_values(tiff, TAG_KEYS, TIFF_SHORT, &count);
    unsigned model = 0, geographic = 0, projected = 0, linear_unit = CODE_METRE;
    bool has_ellipsoid = false;
    for (uint32_t i = 4; i + 4 <= count; i += 4) {
        unsigned id = keys[i], value = keys[i + 1] == 0 ? keys[i + 3] : CODE_USER_DEFINED;
        if (id == KEY_MODEL) {
            model = value;
        } else if (id == KEY_RASTER_TYPE) {
            *is_point = value == PIXEL_IS_POINT;
        } else if (id == KEY_GEOGRAPHIC_CRS) {
            geographic = value;
        } else if (id == KEY_PROJECTED_CRS) {
            projected = value;
        } else if (id == KEY_LINEAR_UNIT) {
            linear_unit = value;
        } else if (id == KEY_SEMI_MAJOR_AXIS || id == KEY_INVERSE_FLATTENING) {
            has_ellipsoid = true;
        } else if (id != KEY_CITATION && id != KEY_GEOGRAPHIC_CITATION &&
                   (id != KEY_ANGULAR_UNIT || value != CODE_DEGREE)) {
            return 0;
        }
    }
    if (model == MODEL_GEOGRAPHIC && geographic == CODE_WGS84 && !projected) {
        return CODE_WGS84;
    }
    bool is_whole = model == MODEL_PROJECTED && !geographic && !has_ellipsoid &&
                    linear_unit == CODE_METRE && projected < CODE_USER_DEFINED;
    return is_whole ? projected : 0;
}

static bool read_position(TIFF *tiff, bool is_point, tw_raster *raster) {
    uint32_t scale_count, tie_count;
    const double *scale = tag_values(tiff, TAG_PIXEL_SCALE, TIFF_DOUBLE, &scale_count);
    const double *tie = tag_values(tiff, TAG_TIEPOINTS, TIFF_DOUBLE, &tie_count);
    if (scale_count != 3 || tie_count != 6 || !(scale[0] > 0 && scale[1] > 0) ||
        (scale[2] != 0 && scale[2] != 1) || tie[2] != 0 || tie[5] != 0) {
        return false;
    }
    double centre = is_point ? 0 : 0.5;
    raster->along = (tw_xy){scale[0], 0};
    raster->down = (tw_xy){0, -scale[1]};
    raster->origin =
        (tw_xy){tie[3] + (centre - tie[0]) * scale[0], tie[4] - (centre - tie[1]) * scale[1]};
    raster->placed = true;
    return true;
}

// Only whole numbers are taken, since they need no rounding to match a sample.
static bool read_nodata(tiff_decoder *decoder) {
    uint32_t length;
    const char *stored = tag_values(decoder->tiff, TAG_GDAL_NODATA, TIFF_ASCII, &length);
    char text[32] = "";
    if (!stored || length >= sizeof text) {
        return !has_tag(decoder->tiff, TAG_GDAL_NODATA);
    }
    const char *at = memcpy(text, stored, length);
    double value;
    if (!tw_text_take_number(&at, &value) || !tw_text_is_blank(at) || fabs(value) > 1e6) {
        return tw_text_is(text, "nan");
    }
    decoder->nodata = (float)value;
    return value == floor(value);
}

// Copies the part of a block that lies in the window.
static void copy_block(const tiff_decoder *decoder, const void *block, tw_raster_window part,
                       tw_raster_window window, float *values) {
    for (size_t row = part.row; row < part.row + part.rows; row++) {
        size_t from =
            row % decoder->block_rows * decoder->block_cols + part.col % decoder->block_cols;
        float *into = values + (row - window.row) * window.cols + (part.col - window.col);
        for (size_t i = 0; i < part.cols; i++) {
            float value = decoder->is_float ? ((const float *)block)[from + i]
                                            : (float)((const int16_t *)block)[from + i];
            into[i] = value == decoder->nodata ? NAN : value;
        }
    }
}

static bool decode_block(tiff_decoder *decoder, uint32_t col, uint32_t row, void *block) {
    TIFF *tiff = decoder->tiff;
    tmsize_t size = TIFFIsTiled(tiff)
                        ? TIFFReadTile(tiff, block, col, row, 0, 0)
                        : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, row, 0), block, -1);
    return size > 0 && !decoder->complained;
}

// How many samples lie from `at` to the end of its block, or to `end` if that is nearer.
static uint32_t span_in_block(uint32_t at, uint32_t block, uint32_t end) {
    return (uint32_t)tw_min(block - at % block, end - at);
}

static bool read_window(const tw_raster *raster, tw_raster_window window, float *values,
                        tw_error *error) {
    tiff_decoder *decoder = raster->decoder;
    void *block = calloc((size_t)decoder->block_cols * decoder->block_rows, sizeof(float));
    if (!block) {
        return tw_no_memory(error);
    }
    bool read = true;
    tw_raster_window part = window;
    for (; read && part.row < window.row + window.rows; part.row += part.rows) {
        part.rows = span_in_block(part.row, decoder->block_rows, window.row + window.rows);
        for (part.col = window.col; read && part.col < window.col + window.cols;
             part.col += part.cols) {
            part.cols = span_in_block(part.col, decoder->block_cols, window.col + window.cols);
            read = decode_block(decoder, part.col, part.row, block);
            copy_block(decoder, block, part, window, values);
        }
    }
    free(block);
    return read || tw_invalid(error, NULL, "the raster is truncated or damaged");
}

static bool open_tiff(tiff_decoder *decoder) {
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options) {
        return false;
    }
    TIFFOpenOptionsSetMaxSingleMemAlloc(options, (tmsize_t)sizeof(float) * TW_MAX_UNCUT_CELLS);
    TIFFOpenOptionsSetErrorHandlerExtR(options, note_complaint, &decoder->complained);
    TIFFOpenOptionsSetWarningHandlerExtR(options, note_complaint, NULL);
    // A file that is opened for reading is never written, so one function serves as both.
    decoder->tiff = TIFFClientOpenExt("upload", "rm", decoder, read_bytes, read_bytes, seek,
                                      close_nothing, size_of, NULL, NULL, options);
    TIFFOpenOptionsFree(options);
    return decoder->tiff;
}

bool tw_plain_tiff_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error) {
    tiff_decoder *decoder = TW_NEW(arena, tiff_decoder, 1);
    if (!decoder) {
        return tw_no_memory(error);
    }
    *decoder = (tiff_decoder){.file = *file, .nodata = NAN};
    if (!open_tiff(decoder)) {
        return true;
    }
    TIFF *tiff = decoder->tiff;
    tw_raster plain = *raster;
    bool is_point = false, is_sparse = false;
    if (is_cut_short(decoder, &is_sparse)) {
        close_tiff(decoder);
        return tw_invalid(error, NULL, "the raster is truncated: its blocks reach past its end");
    }
    unsigned code = read_keys(tiff, &is_point);
    if (!code || is_sparse || has_tag(tiff, TAG_GDAL_METADATA) ||
        has_tag(tiff, TAG_TRANSFORMATION) || !read_layout(decoder, &plain) ||
        !read_position(tiff, is_point, &plain) || !read_nodata(decoder) || decoder->complained) {
        close_tiff(decoder);
        return true;
    }
    *raster = plain;
    raster->decoder = decoder;
    raster->read = read_window;
    raster->close = close_tiff;
    raster->crs = tw_arena_printf(arena, "EPSG:%u", code);
    raster->crs_is_in_metres = code != CODE_WGS84;
    return raster->crs || tw_no_memory(error);
}
