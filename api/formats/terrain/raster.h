// An elevation raster as its file gives it. Opening one reads only its header, and its values are
// then read a window at a time.
#pragma once

#include "api/formats/archive.h"
#include "api/formats/warnings.h"
#include "planners/world/tile.h"

#define TW_MAX_RASTER_CELLS 2147483648.0
enum {
    // The most samples that are decoded at once.
    TW_MAX_BLOCK_CELLS = 64 * 1024 * 1024,
    // A raster of up to this many samples is not cut into pieces. A 1" tile has 3601 by 3601.
    TW_MAX_UNCUT_CELLS = 4097 * 4097
};

typedef struct {
    uint32_t col, row, cols, rows;
} tw_raster_window;

typedef struct tw_raster {
    uint32_t cols, rows;
    // Sample (c, r) lies at origin + c * along + r * down in the CRS, if the raster is `placed`.
    tw_xy origin, along, down;
    bool placed;
    const char *crs;        // a code or WKT that is safe to give to PROJ; null if the file has none
    bool crs_is_in_metres;  // the file says so, whatever the unit of the code in `crs` is
    const char *other_unit; // a second statement that contradicts `unit`, or null
    const char *unit;       // of the heights, as the file spells it; null if it does not say
    bool amsl;              // the format itself says that heights are above sea level
    bool zero_is_sea;     // the format is one that is published with seas at 0 and is never warped
    double scale, offset; // a height is value * scale + offset
    float nodata;         // a value that a side file declares void; NaN for none

    // Gives the window's values row by row, with NaN for a void.
    bool (*read)(const struct tw_raster *raster, tw_raster_window window, float *values,
                 tw_error *error);
    void (*close)(void *decoder); // may be null
    void *decoder;
} tw_raster;

#define TW_RASTER_INIT ((tw_raster){.scale = 1, .nodata = NAN})

// Checks the size against the limits, and sets it.
bool tw_raster_set_size(tw_raster *raster, double cols, double rows, tw_error *error);

// Gives a file's bytes when they are first needed.
typedef bool tw_file_loader(void *context, tw_file *file, tw_error *error);

// These fill in a raster that starts as TW_RASTER_INIT. The file and the arena must outlive it, and
// its `close` is called even if they fail.
bool tw_has_srtm_size(size_t bytes);
bool tw_srtm_open(const char *name, size_t bytes, tw_file_loader *load, void *context,
                  tw_arena *arena, tw_raster *raster, tw_error *error);
bool tw_is_tiff(const tw_file *file);
bool tw_is_dted(const tw_file *file);
// For a TIFF or DTED file.
bool tw_gdal_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);
// Leaves `raster->read` null for a TIFF that only GDAL can be trusted with.
bool tw_plain_tiff_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);
// Any other text is refused as an unknown format.
bool tw_ascii_grid_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);

#define TW_SIDE_FILE_LIST ".tfw", ".tifw", ".tiffw", ".wld", ".prj", ".aux.xml"
extern const char *const TW_SIDE_FILE_EXTENSIONS[]; // the same, ending in null
// Whether a file is a world file, a .prj or an .aux.xml, by its name.
bool tw_is_side_file(const char *name);
// Adds what such a file says, where the raster itself is silent.
bool tw_side_file_read(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error);
// Notes one more statement of the heights' unit, which must outlive the raster.
void tw_raster_state_unit(tw_raster *raster, const char *unit);

// Fills the voids that are enclosed and small, and counts the samples filled.
bool tw_voids_fill(const tw_grid *grid, float *heights, size_t *filled, tw_error *error);
