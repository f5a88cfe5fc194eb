// What holds for every file reader, tried on the fuzzers' seeds.
#include <glob.h>
#include <string.h>

#include "api/formats/mission_file.h"
#include "api/formats/site_file.h"
#include "api/formats/terrain/crs.h"
#include "api/formats/terrain_file.h"
#include "api/formats/zone_file.h"
#include "api/local_file.h"
#include "proto/message.h"
#include "tests/unit/support/check.h"

typedef const ProtobufCMessage *reader(const tw_file *file, tw_arena *arena, tw_error *error);

static const ProtobufCMessage *read_zones(const tw_file *file, tw_arena *arena, tw_error *error) {
    Talweg__V1__ZoneList *list;
    return tw_zone_file_read(file, NULL, arena, &list, error) ? &list->base : NULL;
}

static double level_ground_m(void *context, tw_geo place) {
    (void)context;
    (void)place;
    return 400;
}

static const ProtobufCMessage *read_mission(const tw_file *file, tw_arena *arena, tw_error *error) {
    Talweg__V1__Mission *mission;
    tw_ground ground = {level_ground_m, NULL};
    return tw_mission_file_read(file, NULL, &ground, arena, &mission, error) ? &mission->base
                                                                             : NULL;
}

static const ProtobufCMessage *read_sites(const tw_file *file, tw_arena *arena, tw_error *error) {
    Talweg__V1__SiteList *list;
    return tw_site_file_read(file, arena, &list, error) ? &list->base : NULL;
}

static const ProtobufCMessage *read_terrain(const tw_file *file, tw_arena *arena, tw_error *error) {
    Talweg__V1__TerrainOptions options = TALWEG__V1__TERRAIN_OPTIONS__INIT;
    options.crs = tw_name_ends_in(file->name, ".asc") ? "EPSG:4326" : "";
    tw_tile *tile;
    Talweg__V1__Tile *summary;
    if (!tw_terrain_file_read(file, &options, arena, &tile, &summary, error)) {
        return NULL;
    }
    tw_tile_free(tile);
    return &summary->base;
}

// Raises the limit step by step, until the result is there and the same as without one.
static void starve(reader *read, const tw_file *file, size_t steps) {
    tw_arena unlimited = {0};
    tw_error error;
    const ProtobufCMessage *whole = read(file, &unlimited, &error), *result = NULL;
    assert_non_null(whole);
    size_t step_bytes = unlimited.used_bytes / steps + 16, size, expected_size;
    const uint8_t *expected = tw_message_pack(&unlimited, whole, &expected_size);
    for (size_t limit = 1; !result; limit += step_bytes + limit / steps) {
        tw_arena arena = {.limit_bytes = limit};
        result = read(file, &arena, &error);
        if (result) {
            const uint8_t *packed = tw_message_pack(&unlimited, result, &size);
            assert_int_equal(size, expected_size);
            assert_memory_equal(packed, expected, size);
        } else {
            assert_int_equal(error.kind, TW_ERROR_NO_MEMORY);
        }
        tw_arena_free(&arena);
    }
    tw_arena_free(&unlimited);
}

static void starve_each(reader *read, const char *pattern, size_t steps) {
    glob_t paths;
    assert_int_equal(glob(pattern, 0, NULL, &paths), 0);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        tw_arena arena = {0};
        tw_file file;
        tw_error error;
        assert_true(tw_local_file_read(paths.gl_pathv[i], &arena, &file, &error));
        // A notice of deletion is no file of zones. Files of sites are fuzzed with the missions.
        if (!tw_name_ends_in(file.name, "-deleted.json")) {
            starve(tw_name_ends_in(file.name, "sites.geojson") ? read_sites : read, &file, steps);
        }
        tw_arena_free(&arena);
    }
    globfree(&paths);
}

static void running_out_of_memory_never_changes_a_result(void **state) {
    (void)state;
    starve_each(read_zones, "tests/fuzz/seeds/zones/*", 100);
    starve_each(read_mission, "tests/fuzz/seeds/missions/*", 100);
    starve_each(read_terrain, "tests/fuzz/seeds/terrain/*", 4);
}

static void crs_text_cannot_name_a_file(void **state) {
    (void)state;
    assert_true(tw_crs_is_code("epsg:2056+5728"));
    assert_true(tw_crs_is_plain_wkt("GEOGCS[\"NAD83(HARN)\", DATUM[\"D\"]] , VERTCS[\"V\"]|x = y"));
    static const char *const REFUSED[] = {
        "+proj=longlat +nadgrids=grid.gsb",
        "EPSG:4326 +init=file:1",
        "GEOGCS[\"a\",EXTENSION[\"PROJ4_GRIDS\",\"grid.gsb\"]]",
        "GEOGCS[\"a\",EXTENSION (\"PROJ4_GRIDS\",\"grid.gsb\")]",
        "GEOGCS[\"a\"],VERTCS[\"v\",GEOIDMODEL[\"PROJ grid.gtx\"]]",
        "PROJCS[\"a\",PROJECTION[\"PROJ tinshift file=mesh.json\"]]",
        "BOUNDCRS[PARAMETERFILE[\"a\",\"grid.gsb\"]]",
        "GEOGCS[\"a\""};
    for (size_t i = 0; i < sizeof REFUSED / sizeof *REFUSED; i++) {
        assert_false(tw_crs_is_code(REFUSED[i]) || tw_crs_is_plain_wkt(REFUSED[i]));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(running_out_of_memory_never_changes_a_result),
        cmocka_unit_test(crs_text_cannot_name_a_file)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
