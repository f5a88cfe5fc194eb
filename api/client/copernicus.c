#include "api/client/copernicus.h"

#include <stdio.h>
#include <stdlib.h>

#include "api/formats/terrain_file.h"

const char TW_COPERNICUS_CREDIT[] =
    "Copernicus DEM: © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided "
    "under COPERNICUS by the European Union and ESA; all rights reserved.";

const char *tw_copernicus_address(int resolution_m) {
    return resolution_m == 30 ? "https://copernicus-dem-30m.s3.amazonaws.com"
                              : "https://copernicus-dem-90m.s3.amazonaws.com";
}

bool tw_copernicus_tiles_within(tw_bounds bounds, int resolution_m, tw_arena *arena,
                                tw_copernicus_tiles *tiles, tw_error *error) {
    int south = (int)tw_min(floor(bounds.south), 89), west = (int)floor(bounds.west);
    int north = (int)tw_max(ceil(bounds.north), south + 1);
    int east = (int)tw_clamp(ceil(bounds.east), west + 1, west + 360);
    for (int lat = south; lat < north; lat++) {
        for (int lon = west; lon < east; lon++) {
            tw_copernicus_tile tile = {.south = lat, .west = (int)tw_wrap_lon(lon)};
            // The name gives the spacing in tenths of an arc second.
            snprintf(tile.name, sizeof tile.name, "Copernicus_DSM_COG_%s_%c%02d_00_%c%03d_00_DEM",
                     resolution_m == 30 ? "10" : "30", lat < 0 ? 'S' : 'N', abs(lat) % 100,
                     tile.west < 0 ? 'W' : 'E', abs(tile.west) % 1000);
            if (!TW_PUSH(arena, tiles, tile)) {
                return tw_no_memory(error);
            }
        }
    }
    return true;
}

bool tw_copernicus_check(const tw_copernicus_tile *tile, const tw_file *file, tw_error *error) {
    tw_arena scratch = {0};
    tw_tile *heights;
    Talweg__V1__Tile *summary;
    bool read = tw_terrain_file_read(file, NULL, &scratch, &heights, &summary, error);
    tw_arena_free(&scratch);
    if (!read) {
        return false;
    }
    bool is_there =
        tw_bounds_contain(heights->grid.bounds, (tw_geo){tile->south + 0.5, tile->west + 0.5});
    tw_tile_free(heights);
    return is_there || tw_invalid(error, NULL, "it does not lie where its name says");
}
