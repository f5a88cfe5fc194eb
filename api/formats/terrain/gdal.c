// GDAL sees only a copy-free view of the upload under a name made here, through one driver that is
// chosen here, so nothing in the upload can lead it to a file or a host.
#include <ctype.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cpl_conv.h>
#include <gdal.h>
#include <gdal_frmts.h>
#include <ogr_srs_api.h>

#include "api/formats/terrain/heights.h"

#define GDAL_FUNCTIONS(X)                                                                          \
    X(CPLGetLastErrorMsg);                                                                         \
    X(CPLErrorReset);                                                                              \
    X(CPLQuietErrorHandler);                                                                       \
    X(CPLSetErrorHandler);                                                                         \
    X(CPLSetConfigOption);                                                                         \
    X(VSIFileFromMemBuffer);                                                                       \
    X(VSIFCloseL);                                                                                 \
    X(VSIUnlink);                                                                                  \
    X(VSIFree);                                                                                    \
    X(GDALRegister_GTiff);                                                                         \
    X(GDALRegister_DTED);                                                                          \
    X(GDALSetCacheMax64);                                                                          \
    X(GDALOpenEx);                                                                                 \
    X(GDALClose);                                                                                  \
    X(GDALGetRasterXSize);                                                                         \
    X(GDALGetRasterYSize);                                                                         \
    X(GDALGetRasterCount);                                                                         \
    X(GDALGetGeoTransform);                                                                        \
    X(GDALGetSpatialRef);                                                                          \
    X(OSRExportToWktEx);                                                                           \
    X(GDALGetRasterBand);                                                                          \
    X(GDALGetBlockSize);                                                                           \
    X(GDALGetRasterScale);                                                                         \
    X(GDALGetRasterOffset);                                                                        \
    X(GDALGetMetadataItem);                                                                        \
    X(GDALGetRasterUnitType);                                                                      \
    X(GDALGetMaskFlags);                                                                           \
    X(GDALGetMaskBand);                                                                            \
    X(GDALGetDataCoverageStatus);                                                                  \
    X(GDALRasterIO);                                                                               \
    X(GDALGetRasterColorInterpretation)

#define DECLARE(name) __typeof__ (&(name))(name)
static struct {
    GDAL_FUNCTIONS(DECLARE);
    bool ready;
} gdal;

enum {
    // It holds a row of pieces of a raster 20,000 wide, so that each strip is decoded only once.
    CACHE_BYTES = 192 << 20,
    SMALL_BLOCK_CELLS = 2048 * 2048,
    LONGEST_CITATION = 2400 // as GDAL reads it
};

static void *find_function(void *library, const char *name) {
    void *function = library ? dlsym(library, name) : NULL;
    gdal.ready = gdal.ready && function;
    return function;
}

static void load_gdal(void) {
    void *library = dlopen(TW_GDAL_SONAME, RTLD_LAZY | RTLD_LOCAL);
    gdal.ready = library;
#define FIND(name) (gdal.name = find_function(library, #name))
    GDAL_FUNCTIONS(FIND);
    if (!gdal.ready) {
        return;
    }
    gdal.CPLSetErrorHandler(gdal.CPLQuietErrorHandler);
    gdal.CPLSetConfigOption("GDAL_PAM_ENABLED", "NO");
    gdal.CPLSetConfigOption("GTIFF_REPORT_COMPD_CS", "YES");
    gdal.CPLSetConfigOption("DTED_VERIFY_CHECKSUM", "YES");
    gdal.GDALSetCacheMax64(CACHE_BYTES);
    gdal.GDALRegister_GTiff();
    gdal.GDALRegister_DTED();
}

bool tw_is_tiff(const tw_file *file) {
    return tw_file_begins_with(file, "II*", 4) || tw_file_begins_with(file, "MM\0*", 4) ||
           tw_file_begins_with(file, "II+", 4) || tw_file_begins_with(file, "MM\0+", 4);
}

bool tw_is_dted(const tw_file *file) {
    return tw_file_begins_with(file, "UHL1", 4) || tw_file_begins_with(file, "HDR1", 4) ||
           tw_file_begins_with(file, "VOL1", 4);
}

// A GeoTIFF can carry WKT in a citation, which GDAL hands to PROJ. Its tag may store each character
// in a wider number, so zero bytes are passed over.
static bool check_citations(const tw_file *file, tw_error *error) {
    static const char MARK[] = "ESRI PE String = ";
    const char *end = (const char *)file->data + file->size;
    for (const char *at = file->data; (at = memchr(at, *MARK, (size_t)(end - at))); at++) {
        char text[LONGEST_CITATION + 1];
        size_t length = 0, marked = sizeof MARK - 1;
        for (const char *c = at; c < end && length < LONGEST_CITATION; c++) {
            if (*c && length < marked && *c != MARK[length]) {
                break;
            }
            text[length] = *c;
            length += *c != '\0';
        }
        text[length] = '\0';
        if (length >= marked && !tw_crs_is_plain_wkt(text + marked)) {
            return tw_invalid(error, NULL,
                              "the GeoTIFF describes its CRS in more than plain WKT 1");
        }
    }
    return true;
}

static bool damaged(tw_error *error) {
    // GDAL's messages begin with the made-up path, and may quote any bytes of the file.
    const char *message = gdal.CPLGetLastErrorMsg(), *colon = strrchr(message, ':');
    char cause[200];
    snprintf(cause, sizeof cause, "%s", colon ? colon + 1 + (colon[1] == ' ') : message);
    for (char *c = cause; *c; c++) {
        *c = isprint((unsigned char)*c) ? *c : '?';
    }
    return tw_invalid(error, NULL, "the raster is truncated or damaged: %s", cause);
}

static bool check_layout(GDALDatasetH dataset, tw_error *error) {
    int bands = gdal.GDALGetRasterCount(dataset);
    GDALRasterBandH band = bands > 0 ? gdal.GDALGetRasterBand(dataset, 1) : NULL;
    bool has_alpha = bands == 2 && gdal.GDALGetMaskFlags(band) & GMF_ALPHA;
    if ((bands != 1 && !has_alpha) ||
        gdal.GDALGetRasterColorInterpretation(band) == GCI_PaletteIndex) {
        return tw_invalid(error, NULL,
                          "the raster is a picture or has several bands; it needs one, of heights");
    }
    int cols, rows;
    gdal.GDALGetBlockSize(band, &cols, &rows);
    double cells = (double)gdal.GDALGetRasterXSize(dataset) * gdal.GDALGetRasterYSize(dataset);
    return (double)cols * rows <= tw_clamp(cells, SMALL_BLOCK_CELLS, TW_MAX_BLOCK_CELLS) ||
           tw_too_large(error, "the raster's blocks of %d by %d cells are too large", cols, rows);
}

static bool read_position(GDALDatasetH dataset, tw_arena *arena, tw_raster *raster,
                          tw_error *error) {
    double to_crs[6];
    raster->placed = gdal.GDALGetGeoTransform(dataset, to_crs) == CE_None;
    raster->along = (tw_xy){to_crs[1], to_crs[4]};
    raster->down = (tw_xy){to_crs[2], to_crs[5]};
    raster->origin =
        tw_xy_add((tw_xy){to_crs[0], to_crs[3]}, tw_xy_mix(raster->along, raster->down, 0.5));

    OGRSpatialReferenceH crs = gdal.GDALGetSpatialRef(dataset);
    char *wkt = NULL;
    bool stated = crs && gdal.OSRExportToWktEx(crs, &wkt, (const char *[]){"FORMAT=WKT2", NULL}) ==
                             OGRERR_NONE;
    raster->crs = stated ? tw_arena_text(arena, wkt, strlen(wkt)) : NULL;
    gdal.VSIFree(wkt);
    return raster->crs || !stated || tw_no_memory(error);
}

static bool state_unit(const char *unit, tw_arena *arena, tw_raster *raster, tw_error *error) {
    const char *copy = unit ? tw_arena_text(arena, unit, strlen(unit)) : "";
    if (!copy) {
        return tw_no_memory(error);
    }
    tw_raster_state_unit(raster, copy);
    return true;
}

// Beside the band's own field, writers state the unit in metadata items. Plain "units" on the file
// as a whole is often the unit of the grid, so it counts only if it is a length.
static bool read_units(GDALDatasetH dataset, tw_arena *arena, tw_raster *raster, tw_error *error) {
    static const char *const ITEMS[] = {"UNITS",          "UNIT",    "UNITTYPE", "VERTICAL_UNIT",
                                        "VERTICAL_UNITS", "Z_UNITS", "ZUNITS",   "ELEVATION_UNITS"};
    const size_t plain_items = 2;
    GDALRasterBandH band = gdal.GDALGetRasterBand(dataset, 1);
    bool read = state_unit(gdal.GDALGetRasterUnitType(band), arena, raster, error);
    for (size_t i = 0; read && i < sizeof ITEMS / sizeof *ITEMS; i++) {
        const char *of_file = gdal.GDALGetMetadataItem(dataset, ITEMS[i], NULL);
        bool counts = of_file && (i >= plain_items || tw_named_unit_m(of_file) > 0);
        read = state_unit(counts ? of_file : NULL, arena, raster, error) &&
               state_unit(gdal.GDALGetMetadataItem(band, ITEMS[i], NULL), arena, raster, error);
    }
    return read;
}

typedef struct {
    char path[64];
    GDALDatasetH dataset;
} gdal_decoder;

static bool read_band(GDALRasterBandH band, tw_raster_window window, GDALDataType type, void *into,
                      tw_error *error) {
    int cols = (int)window.cols, rows = (int)window.rows;
    return gdal.GDALRasterIO(band, GF_Read, (int)window.col, (int)window.row, cols, rows, into,
                             cols, rows, type, 0, 0) == CE_None ||
           damaged(error);
}

// The mask covers a nodata value, an alpha band and a mask of the file's own alike.
static bool read_window(const tw_raster *raster, tw_raster_window window, float *values,
                        tw_error *error) {
    const gdal_decoder *decoder = raster->decoder;
    GDALRasterBandH band = gdal.GDALGetRasterBand(decoder->dataset, 1);
    if (!read_band(band, window, GDT_Float32, values, error)) {
        return false;
    }
    if (gdal.GDALGetMaskFlags(band) & GMF_ALL_VALID) {
        return true;
    }
    size_t count = (size_t)window.cols * window.rows;
    uint8_t *known = malloc(count);
    bool read = (known || tw_no_memory(error)) &&
                read_band(gdal.GDALGetMaskBand(band), window, GDT_Byte, known, error);
    for (size_t i = 0; read && i < count; i++) {
        values[i] = known[i] ? values[i] : NAN;
    }
    free(known);
    return read;
}

static void close_dataset(void *context) {
    gdal_decoder *decoder = context;
    if (decoder->dataset) {
        gdal.GDALClose(decoder->dataset);
    }
    gdal.VSIUnlink(decoder->path);
}

static bool check_coverage(GDALRasterBandH band, const tw_raster *raster, tw_error *error) {
    return !(gdal.GDALGetMaskFlags(band) & GMF_ALL_VALID) ||
           !(gdal.GDALGetDataCoverageStatus(band, 0, 0, (int)raster->cols, (int)raster->rows, 0,
                                            NULL) &
             GDAL_DATA_COVERAGE_STATUS_EMPTY) ||
           tw_invalid(error, NULL,
                      "the raster leaves blocks out and has no nodata value, so their heights "
                      "would read as 0");
}

static bool read_header(GDALDatasetH dataset, tw_arena *arena, tw_raster *raster, tw_error *error) {
    if (!tw_raster_set_size(raster, gdal.GDALGetRasterXSize(dataset),
                            gdal.GDALGetRasterYSize(dataset), error) ||
        !check_layout(dataset, error)) {
        return false;
    }
    GDALRasterBandH band = gdal.GDALGetRasterBand(dataset, 1);
    raster->scale = gdal.GDALGetRasterScale(band, NULL);
    raster->offset = gdal.GDALGetRasterOffset(band, NULL);
    raster->read = read_window;
    return read_position(dataset, arena, raster, error) &&
           read_units(dataset, arena, raster, error) && check_coverage(band, raster, error);
}

static bool open_as(const tw_file *file, const char *driver, const char *name, tw_arena *arena,
                    tw_raster *raster, tw_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static atomic_ulong uploads;
    pthread_once(&once, load_gdal);
    if (!gdal.ready) {
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "gdal_unavailable", NULL,
                       "reading terrain needs GDAL, and %s could not be loaded", TW_GDAL_SONAME);
    }
    gdal_decoder *decoder = TW_NEW(arena, gdal_decoder, 1);
    if (!decoder) {
        return tw_no_memory(error);
    }
    snprintf(decoder->path, sizeof decoder->path, "/vsimem/%lu/%s", uploads++, name);
    VSILFILE *view =
        gdal.VSIFileFromMemBuffer(decoder->path, (GByte *)file->data, file->size, FALSE);
    if (!view) {
        return tw_no_memory(error);
    }
    gdal.VSIFCloseL(view);
    raster->decoder = decoder;
    raster->close = close_dataset;
    gdal.CPLErrorReset();
    decoder->dataset =
        gdal.GDALOpenEx(decoder->path, GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR,
                        (const char *[]){driver, NULL}, NULL, (const char *[]){name, NULL});
    return decoder->dataset ? read_header(decoder->dataset, arena, raster, error) : damaged(error);
}

bool tw_gdal_open(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error) {
    if (tw_is_tiff(file)) {
        return check_citations(file, error) &&
               open_as(file, "GTiff", "upload.tif", arena, raster, error);
    }
    raster->amsl = raster->zero_is_sea = true;
    return open_as(file, "DTED", "upload.dt1", arena, raster, error);
}
