// ASCII grids, ZIP archives and CRS text, and all that is done with what GDAL reads.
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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    // The size chooses the options, so that each input is still a whole file.
    static char *const SYSTEMS[] = {"", "", "EPSG:4326", "EPSG:32632"};
    Talweg__V1__TerrainOptions options = TALWEG__V1__TERRAIN_OPTIONS__INIT;
    options.crs = SYSTEMS[size % 4];
    options.fill_voids = true;
    options.alt_ref = size % 3 ? 0 : TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID;

    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    tw_tile *tile;
    Talweg__V1__Tile *summary;
    if (tw_terrain_file_read(&(tw_file){"tile", data, size}, &options, &arena, &tile, &summary,
                             &error)) {
        check_heights(tile);
        fuzz_check_json(&summary->base, &arena);
        tw_tile_free(tile);
    } else {
        fuzz_check_refusal(&error);
    }
    tw_arena_free(&arena);
    return 0;
}
