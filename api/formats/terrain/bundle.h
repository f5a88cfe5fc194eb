// The rasters that one terrain file holds, whether bare, gzipped or in a ZIP archive.
#pragma once

#include "api/formats/terrain/raster.h"

enum {
    TW_MAX_BUNDLED_RASTERS = 1000
};

typedef struct {
    tw_file file;
    tw_files side_files; // of a file that is no archive
    tw_archive archive;
    struct {
        const tw_archive_entry **items; // one null entry for a file that is no archive
        size_t count, capacity;
    } rasters;
} tw_raster_bundle;

// `side_files` may be null. The files' bytes must outlive the bundle. Close it even on failure.
bool tw_bundle_open(const tw_file *file, const tw_files *side_files, tw_arena *arena,
                    tw_raster_bundle *bundle, tw_error *error);
void tw_bundle_close(tw_raster_bundle *bundle);

const char *tw_bundle_name(const tw_raster_bundle *bundle, size_t index);

// Opens one raster with its side files. All that it unzips goes into `arena`, which must stay at
// its address while the raster is open.
bool tw_bundle_open_raster(const tw_raster_bundle *bundle, size_t index, tw_arena *arena,
                           tw_raster *raster, tw_error *error);
