#include "api/formats/terrain_file.h"

#include <stdlib.h>
#include <string.h>

#include "api/formats/archive.h"
#include "api/formats/terrain/heights.h"
#include "api/formats/text.h"
#include "proto/message.h"

typedef struct {
    const Talweg__V1__TerrainOptions *options;
    tw_arena *arena, scratch;
    tw_warnings warnings;
    tw_raster raster;
    tw_crs crs;
    tw_grid grid;
    tw_mesh mesh;
} reading;

static bool read_raster(const tw_file *file, reading *state, tw_error *error) {
    return tw_gdal_recognises(file)
               ? tw_gdal_read(file, &state->scratch, &state->raster, error)
               : tw_ascii_grid_read(file, &state->scratch, &state->raster, error);
}

static bool read_projection(const tw_file *file, reading *state, tw_error *error) {
    tw_text text;
    if (!tw_text_decode(file->data, file->size, &state->scratch, &text, error)) {
        return false;
    }
    state->raster.crs = tw_crs_is_plain_wkt(text.chars) ? tw_text_trim(text.chars) : NULL;
    return true;
}

static bool read_archive(const tw_file *file, reading *state, tw_error *error) {
    static const char *const EXTENSIONS[] = {".hgt", ".tif", ".tiff", ".geotiff", ".dt0",
                                             ".dt1", ".dt2", ".asc",  ".prj",     NULL};
    tw_files members = {0};
    if (!tw_archive_read(file, EXTENSIONS, &state->scratch, &members, error)) {
        return false;
    }
    const tw_file *raster = NULL, *projection = NULL;
    for (size_t i = 0; i < members.count; i++) {
        const tw_file *member = &members.items[i];
        const tw_file **kind = tw_name_ends_in(member->name, ".prj") ? &projection : &raster;
        if (*kind) {
            return tw_invalid(error, NULL, "the archive holds both %s and %s: send one at a time",
                              (*kind)->name, member->name);
        }
        *kind = member;
    }
    if (!raster) {
        return tw_unrecognised(error, "the archive holds no .hgt, .tif, .dt0 to .dt2 or .asc file");
    }
    return read_raster(raster, state, error) &&
           (state->raster.crs || !projection || read_projection(projection, state, error));
}

static bool open_crs(reading *state, tw_error *error) {
    const tw_raster *raster = &state->raster;
    const char *option = state->options->crs;
    if (*option && !tw_crs_is_code(option) && !tw_crs_is_plain_wkt(option)) {
        return tw_invalid(error, "crs", "must be a code such as EPSG:4326, or plain WKT 1");
    }
    if (!*option && !raster->crs) {
        return tw_invalid(error, "crs",
                          "the file does not say which coordinate system it is in: give crs, such "
                          "as EPSG:4326");
    }
    if (*option && raster->crs) {
        tw_warn(&state->warnings, "crs overrides the file's own coordinate system");
    }
    tw_xy middle = tw_raster_point(raster, (tw_xy){raster->cols / 2.0, raster->rows / 2.0});
    return tw_crs_open(*option ? option : raster->crs, middle, state->arena, &state->crs, error);
}

static bool fill_voids(reading *state, tw_error *error) {
    size_t filled;
    if (!tw_voids_fill(&state->raster, state->grid.cell_m, &filled, error)) {
        return false;
    }
    if (filled) {
        tw_warn(&state->warnings, "%zu void samples were filled to above the ground around them",
                filled);
    }
    return true;
}

static bool summarise(const tw_file *file, reading *state, Talweg__V1__Tile *summary,
                      tw_error *error) {
    const tw_grid *grid = &state->grid;
    tw_range heights_m = {INFINITY, -INFINITY};
    for (size_t i = 0; i < (size_t)grid->cols * grid->rows; i++) {
        double height_m = state->raster.heights[i];
        summary->void_count += isnan(height_m) != 0;
        heights_m = (tw_range){tw_min(height_m, heights_m.low), tw_max(height_m, heights_m.high)};
    }
    if (heights_m.low > heights_m.high) {
        return tw_invalid(error, NULL, "the raster holds only voids");
    }
    summary->name = tw_arena_text(state->arena, file->name, strlen(file->name));
    summary->bounds = TW_MESSAGE(state->arena, bounds);
    if (!summary->name || !summary->bounds) {
        return tw_no_memory(error);
    }
    summary->bounds->south = grid->bounds.south;
    summary->bounds->west = grid->bounds.west;
    summary->bounds->north = grid->bounds.north;
    summary->bounds->east = grid->bounds.east - (grid->bounds.east > 180 ? 360 : 0);
    summary->columns = grid->cols;
    summary->rows = grid->rows;
    summary->resolution_m = grid->cell_m;
    summary->min_alt_m = heights_m.low;
    summary->max_alt_m = heights_m.high;
    summary->crs = (char *)state->crs.name;
    return tw_warnings_finish(&state->warnings, &summary->warnings, &summary->n_warnings, error);
}

bool tw_terrain_file_read(const tw_file *file, const Talweg__V1__TerrainOptions *options,
                          tw_arena *arena, tw_tile **tile, Talweg__V1__Tile **summary,
                          tw_error *error) {
    static const Talweg__V1__TerrainOptions DEFAULTS = TALWEG__V1__TERRAIN_OPTIONS__INIT;
    *summary = TW_MESSAGE(arena, tile);
    if (!*summary) {
        return tw_no_memory(error);
    }
    reading state = {.options = options ? options : &DEFAULTS,
                     .arena = arena,
                     .scratch = tw_arena_scratch(arena),
                     .warnings.arena = arena};
    tw_raster *raster = &state.raster;
    bool read =
        (tw_is_archive(file) ? read_archive : read_raster)(file, &state, error) &&
        open_crs(&state, error) &&
        tw_raster_locate(raster, &state.crs, &state.grid, &state.mesh, &state.warnings, error) &&
        tw_heights_to_amsl(raster, &state.crs, state.grid.cell_m, state.options, &state.warnings,
                           error) &&
        (!state.options->fill_voids || fill_voids(&state, error)) &&
        summarise(file, &state, *summary, error);
    tw_crs_close(&state.crs);
    tw_arena_free(&state.scratch);
    if (!read) {
        free(raster->heights);
        free(state.mesh.nodes);
        return false;
    }
    return tw_tile_create(&state.grid, state.mesh, raster->heights, tile, error);
}
