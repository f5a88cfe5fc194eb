#include "api/formats/terrain/bundle.h"

#include <string.h>
#include <strings.h>

// Side files are a few lines long. One that is read for every raster must not be large.
enum {
    MOST_SIDE_FILE_BYTES = 1 << 20
};
static const double MOST_UNZIPPED_GIB = 16;

static bool list_rasters(tw_raster_bundle *bundle, tw_arena *arena, tw_error *error) {
    static const char *const EXTENSIONS[] = {
        ".hgt", ".hgt.gz", ".tif", ".tiff",   ".geotiff",        ".dt0",
        ".dt1", ".dt2",    ".asc", ".asc.gz", TW_SIDE_FILE_LIST, NULL};
    if (!tw_archive_open(&bundle->file, EXTENSIONS, arena, &bundle->archive, error)) {
        return false;
    }
    double total_gib = 0;
    for (size_t i = 0; i < bundle->archive.count; i++) {
        const tw_archive_entry *entry = &bundle->archive.items[i];
        total_gib += (double)entry->size / (1 << 30);
        if (!tw_is_side_file(entry->name) && !TW_PUSH(arena, &bundle->rasters, entry)) {
            return tw_no_memory(error);
        }
    }
    if (bundle->rasters.count > TW_MAX_BUNDLED_RASTERS || total_gib > MOST_UNZIPPED_GIB) {
        return tw_too_large(error, "an archive holds at most %d rasters, and %g GiB unzipped",
                            TW_MAX_BUNDLED_RASTERS, MOST_UNZIPPED_GIB);
    }
    return bundle->rasters.count > 0 ||
           tw_unrecognised(error, "the archive holds no .hgt, .tif, .dt0 to .dt2 or .asc file");
}

bool tw_bundle_open(const tw_file *file, const tw_files *side_files, tw_arena *arena,
                    tw_raster_bundle *bundle, tw_error *error) {
    *bundle = (tw_raster_bundle){.file = *file};
    if (tw_is_archive(file)) {
        return list_rasters(bundle, arena, error);
    }
    bundle->side_files = side_files ? *side_files : (tw_files){0};
    return TW_PUSH(arena, &bundle->rasters, NULL) || tw_no_memory(error);
}

void tw_bundle_close(tw_raster_bundle *bundle) {
    tw_archive_close(&bundle->archive);
}

const char *tw_bundle_name(const tw_raster_bundle *bundle, size_t index) {
    const tw_archive_entry *entry = bundle->rasters.items[index];
    return entry ? entry->name : bundle->file.name;
}

// A raster's file, which is unzipped when it is first needed.
typedef struct {
    const tw_raster_bundle *bundle;
    const tw_archive_entry *entry;
    tw_arena *arena;
    tw_file file; // its data is null until then
} packed_file;

static bool unpack(void *context, tw_file *file, tw_error *error) {
    packed_file *packed = context;
    if (!packed->file.data) {
        tw_file outer = packed->bundle->file;
        if (packed->entry && !tw_archive_unzip(&packed->bundle->archive, packed->entry,
                                               packed->arena, &outer, error)) {
            return false;
        }
        tw_file inner = outer;
        if (tw_is_gzip(&outer) && !tw_has_srtm_size(outer.size) &&
            !tw_gunzip(&outer, packed->arena, &inner, error)) {
            return false;
        }
        packed->file = inner;
    }
    *file = packed->file;
    return true;
}

static bool open_by_content(packed_file *packed, tw_raster *raster, tw_error *error) {
    const tw_archive_entry *entry = packed->entry;
    tw_arena *arena = packed->arena;
    // An .hgt file has no header, so it is placed without being unzipped.
    if (entry && tw_name_ends_in(entry->name, ".hgt") && tw_has_srtm_size(entry->size)) {
        return tw_srtm_open(entry->name, entry->size, unpack, packed, arena, raster, error);
    }
    tw_file file;
    if (!unpack(packed, &file, error) ||
        (tw_is_tiff(&file) && !tw_plain_tiff_open(&file, arena, raster, error))) {
        return false;
    }
    if (tw_is_tiff(&file) || tw_is_dted(&file)) {
        return raster->read || tw_gdal_open(&file, arena, raster, error);
    }
    return tw_name_ends_in(file.name, ".hgt") || tw_has_srtm_size(file.size)
               ? tw_srtm_open(file.name, file.size, unpack, packed, arena, raster, error)
               : tw_ascii_grid_open(&file, arena, raster, error);
}

// "a/dem.tif" goes with "a/dem.tfw" and with "a/dem.tif.aux.xml".
static bool is_named_alike(const char *raster, const char *side_file) {
    size_t length = strlen(raster);
    size_t stem = (size_t)(strrchr(raster, '.') - raster);
    const char *rest = strncasecmp(raster, side_file, length) == 0 && side_file[length] == '.'
                           ? side_file + length
                       : strncasecmp(raster, side_file, stem) == 0 ? side_file + stem
                                                                   : "";
    for (const char *const *each = TW_SIDE_FILE_EXTENSIONS; *each; each++) {
        if (strcasecmp(rest, *each) == 0) {
            return true;
        }
    }
    return false;
}

static bool read_side_entry(const tw_raster_bundle *bundle, const tw_archive_entry *entry,
                            tw_arena *arena, tw_raster *raster, tw_error *error) {
    tw_file file;
    return (entry->size <= MOST_SIDE_FILE_BYTES ||
            tw_too_large(error, "%s is larger than 1 MiB", entry->name)) &&
           tw_archive_unzip(&bundle->archive, entry, arena, &file, error) &&
           tw_side_file_read(&file, arena, raster, error);
}

// A raster that has no CRS yet takes the archive's .prj of whatever name, if there is only one.
static bool read_side_entries(const tw_raster_bundle *bundle, const tw_archive_entry *own,
                              tw_arena *arena, tw_raster *raster, tw_error *error) {
    const tw_archive_entry *projection = NULL;
    size_t projections = 0;
    for (size_t i = 0; i < bundle->archive.count; i++) {
        const tw_archive_entry *entry = &bundle->archive.items[i];
        if (is_named_alike(own->path, entry->path) &&
            !read_side_entry(bundle, entry, arena, raster, error)) {
            return false;
        }
        if (tw_name_ends_in(entry->name, ".prj")) {
            projection = entry;
            projections++;
        }
    }
    return raster->crs || projections != 1 ||
           read_side_entry(bundle, projection, arena, raster, error);
}

bool tw_bundle_open_raster(const tw_raster_bundle *bundle, size_t index, tw_arena *arena,
                           tw_raster *raster, tw_error *error) {
    *raster = TW_RASTER_INIT;
    packed_file *packed = TW_NEW(arena, packed_file, 1);
    if (!packed) {
        return tw_no_memory(error);
    }
    *packed =
        (packed_file){.bundle = bundle, .entry = bundle->rasters.items[index], .arena = arena};
    bool opened = open_by_content(packed, raster, error);
    for (size_t i = 0; opened && i < bundle->side_files.count; i++) {
        opened = tw_side_file_read(&bundle->side_files.items[i], arena, raster, error);
    }
    return opened &&
           (!packed->entry || read_side_entries(bundle, packed->entry, arena, raster, error));
}
