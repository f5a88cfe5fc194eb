// ASCII grids, plain GeoTIFFs, side files, archives and CRS text, and all that is done with what
// GDAL reads.
#include "api/formats/terrain_file.h"
#include "tests/fuzz/support.h"

static void check_heights(const tw_tile *tile) {
    for (size_t i = 0; i < (size_t)tile->grid.cols * tile->grid.rows; i++) {
        fuzz_require(!isinf(tile->heights[i]), "a height is finite or a void", NULL);
    }
    tw_bounds bounds = tile->grid.bounds;
    fuzz_require(bounds.south >= -90 && bounds.south < bounds.north && bounds.north <= 90 &&
                     bounds.west >= -180 && bounds.west < 180 && bounds.east <= bounds.west + 360,
                 "a tile lies on Earth", NULL);
}

// A few pieces show what a file of many does.
static bool read_pieces(tw_terrain_file *terrain, tw_error *error) {
    const size_t most = 3;
    for (size_t i = 0; i < tw_terrain_file_piece_count(terrain) && i < most; i++) {
        tw_tile *tile;
        bool has_ground;
        if (!tw_terrain_file_read_piece(terrain, i, &tile, &has_ground, error)) {
            return false;
        }
        check_heights(tile);
        tw_tile_free(tile);
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    // The size chooses the options, so that each input is still a whole file.
    static char *const SYSTEMS[] = {"", "", "EPSG:4326", "EPSG:32632"};
    Talweg__V1__TerrainOptions options = TALWEG__V1__TERRAIN_OPTIONS__INIT;
    options.crs = SYSTEMS[size % 4];
    options.fill_voids = true;
    options.alt_ref = size % 3 ? 0 : TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID;

    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    tw_terrain_file *terrain;
    Talweg__V1__Tile *summary;
    if (tw_terrain_file_open(&(tw_file){"tile", data, size}, NULL, &options, &arena, &terrain,
                             &error) &&
        read_pieces(terrain, &error) && tw_terrain_file_summarise(terrain, &summary, &error)) {
        fuzz_check_json(&summary->base, &arena);
    } else {
        fuzz_check_refusal(&error);
    }
    tw_terrain_file_close(terrain);
    tw_arena_free(&arena);
    return 0;
}
