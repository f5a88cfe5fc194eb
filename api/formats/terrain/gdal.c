// GDAL sees only a copy-free view of the upload under a name made here, through one driver that is
// chosen here, so nothing in the upload can lead it to a file or a host.
#include <ctype.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include <cpl_conv.h>
#include <gdal.h>
#include <gdal_frmts.h>
#include <ogr_srs_api.h>

#include "api/formats/terrain/crs.h"
#include "api/formats/terrain/raster.h"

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
    X(GDALRegister_SRTMHGT);                                                                       \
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
    CACHE_BYTES = 64 << 20,
    SMALL_BLOCK_CELLS = 2048 * 2048,
    SRTM_NAME_LENGTH = sizeof "N45E007" - 1,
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
    gdal.GDALRegister_SRTMHGT();
    gdal.GDALRegister_DTED();
}

static bool is_tiff(const tw_file *file) {
    return tw_file_begins_with(file, "II*", 4) || tw_file_begins_with(file, "MM\0*", 4) ||
           tw_file_begins_with(file, "II+", 4) || tw_file_begins_with(file, "MM\0+", 4);
}

static bool is_dted(const tw_file *file) {
    return tw_file_begins_with(file, "UHL1", 4) || tw_file_begins_with(file, "HDR1", 4) ||
           tw_file_begins_with(file, "VOL1", 4);
}

static bool has_srtm_size(const tw_file *file) {
    static const size_t SAMPLES[] = {1201UL * 1201, 3601UL * 3601, 1801UL * 3601};
    return file->size == 2 * SAMPLES[0] || file->size == 2 * SAMPLES[1] ||
           file->size == 2 * SAMPLES[2];
}

bool tw_gdal_recognises(const tw_file *file) {
    return is_tiff(file) || is_dted(file) || tw_name_ends_in(file->name, ".hgt") ||
           has_srtm_size(file);
}

// The "N45E007" within a file's name, or null.
static const char *srtm_name(const char *name) {
    static const char DIGITS[] = "0123456789";
    for (; *name; name++) {
        if (strchr("NSns", name[0]) && strspn(name + 1, DIGITS) == 2 && name[3] &&
            strchr("EWew", name[3]) && strspn(name + 4, DIGITS) == 3) {
            return name;
        }
    }
    return NULL;
}

static bool check_srtm(const tw_file *file, tw_error *error) {
    if (!has_srtm_size(file)) {
        return tw_invalid(error, NULL,
                          "the .hgt tile is truncated or padded: %zu bytes are neither 1201 by "
                          "1201 nor 3601 by 3601 samples",
                          file->size);
    }
    return srtm_name(file->name) ||
           tw_invalid(error, "name", "an .hgt tile is placed by its name, such as N45E007.hgt");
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
    return (double)cols * rows <= tw_max(cells, SMALL_BLOCK_CELLS) ||
           tw_too_large(error, "the raster's blocks of %d by %d cells are too large", cols, rows);
}

static bool read_position(GDALDatasetH dataset, tw_arena *arena, tw_raster *raster,
                          tw_error *error) {
    double to_crs[6];
    if (gdal.GDALGetGeoTransform(dataset, to_crs) != CE_None) {
        return tw_invalid(error, NULL, "the raster is not georeferenced, or is truncated");
    }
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
    const char *unit = gdal.GDALGetRasterUnitType(gdal.GDALGetRasterBand(dataset, 1));
    raster->unit = *unit ? tw_arena_text(arena, unit, strlen(unit)) : NULL;
    return ((raster->crs || !stated) && (raster->unit || !*unit)) || tw_no_memory(error);
}

static bool read_all(GDALRasterBandH band, const tw_raster *raster, GDALDataType type, void *into) {
    int cols = (int)raster->cols, rows = (int)raster->rows;
    return gdal.GDALRasterIO(band, GF_Read, 0, 0, cols, rows, into, cols, rows, type, 0, 0) ==
           CE_None;
}

// The mask covers a nodata value, an alpha band and a mask of the file's own alike.
static bool mark_voids(GDALRasterBandH band, tw_raster *raster, tw_error *error) {
    if (gdal.GDALGetMaskFlags(band) & GMF_ALL_VALID) {
        int coverage = gdal.GDALGetDataCoverageStatus(band, 0, 0, (int)raster->cols,
                                                      (int)raster->rows, 0, NULL);
        return !(coverage & GDAL_DATA_COVERAGE_STATUS_EMPTY) ||
               tw_invalid(error, NULL,
                          "the raster leaves blocks out and has no nodata value, so their heights "
                          "would read as 0");
    }
    size_t count = (size_t)raster->cols * raster->rows;
    tw_arena scratch = {0};
    uint8_t *known = tw_arena_reserve(&scratch, count, 1);
    bool read = (known || tw_no_memory(error)) &&
                (read_all(gdal.GDALGetMaskBand(band), raster, GDT_Byte, known) || damaged(error));
    for (size_t i = 0; read && i < count; i++) {
        raster->heights[i] = known[i] ? raster->heights[i] : NAN;
    }
    tw_arena_free(&scratch);
    return read;
}

static bool read_dataset(GDALDatasetH dataset, tw_arena *arena, tw_raster *raster,
                         tw_error *error) {
    if (!tw_raster_allocate(raster, gdal.GDALGetRasterXSize(dataset),
                            gdal.GDALGetRasterYSize(dataset), arena, error) ||
        !check_layout(dataset, error) || !read_position(dataset, arena, raster, error)) {
        return false;
    }
    GDALRasterBandH band = gdal.GDALGetRasterBand(dataset, 1);
    if (!read_all(band, raster, GDT_Float32, raster->heights)) {
        return damaged(error);
    }
    double scale = gdal.GDALGetRasterScale(band, NULL);
    double offset = gdal.GDALGetRasterOffset(band, NULL);
    for (size_t i = 0; i < (size_t)raster->cols * raster->rows; i++) {
        raster->heights[i] = (float)(raster->heights[i] * scale + offset);
    }
    return mark_voids(band, raster, error);
}

static bool read_as(const tw_file *file, const char *driver, const char *name, tw_arena *arena,
                    tw_raster *raster, tw_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static atomic_ulong uploads;
    pthread_once(&once, load_gdal);
    if (!gdal.ready) {
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "gdal_unavailable", NULL,
                       "reading terrain needs GDAL, and %s could not be loaded", TW_GDAL_SONAME);
    }
    char path[64];
    snprintf(path, sizeof path, "/vsimem/%lu/%s", uploads++, name);
    VSILFILE *view = gdal.VSIFileFromMemBuffer(path, (GByte *)file->data, file->size, FALSE);
    if (!view) {
        return tw_no_memory(error);
    }
    gdal.VSIFCloseL(view);
    gdal.CPLErrorReset();
    GDALDatasetH dataset =
        gdal.GDALOpenEx(path, GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR,
                        (const char *[]){driver, NULL}, NULL, (const char *[]){name, NULL});
    bool read = dataset ? read_dataset(dataset, arena, raster, error) : damaged(error);
    if (dataset) {
        gdal.GDALClose(dataset);
    }
    gdal.VSIUnlink(path);
    return read;
}

bool tw_gdal_read(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error) {
    if (is_tiff(file)) {
        return check_citations(file, error) &&
               read_as(file, "GTiff", "upload.tif", arena, raster, error);
    }
    raster->amsl = true;
    if (is_dted(file)) {
        return read_as(file, "DTED", "upload.dt1", arena, raster, error);
    }
    if (!check_srtm(file, error)) {
        return false;
    }
    char name[sizeof "N45E007.hgt"];
    snprintf(name, sizeof name, "%.*s.hgt", SRTM_NAME_LENGTH, srtm_name(file->name));
    return read_as(file, "SRTMHGT", name, arena, raster, error);
}
