#include "tests/bench/routes/suite.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "api/cli/allocator.h"
#include "api/cli/arguments.h"
#include "api/formats/json.h"
#include "api/formats/terrain_file.h"
#include "api/formats/zone_file.h"
#include "api/local_file.h"

// 2030-06-01T12:00:00Z, for flights that give no time.
static const double NOW_S = 1906545600;

void bench_fail(const tw_error *error) {
    exit(tw_report_error(NULL, error));
}

void *bench_allocated(void *memory) {
    tw_error error;
    bench_require(memory || tw_no_memory(&error), &error);
    return memory;
}

static tw_file read_listed(const char *suite_path, const json_t *name, tw_arena *arena) {
    static const char *const PLACES[] = {"../../data/", "../data/", "data/", ""};
    const char *slash = strrchr(suite_path, '/'), *text = json_string_value(name), *path = text;
    int folder_length = slash ? (int)(slash + 1 - suite_path) : 0;
    for (size_t i = 0; i < sizeof PLACES / sizeof *PLACES; i++) {
        const char *guess = bench_allocated(
            tw_arena_printf(arena, "%.*s%s%s", folder_length, suite_path, PLACES[i], text));
        path = access(guess, R_OK) == 0 ? guess : path;
    }
    tw_file file;
    tw_error error;
    bench_require(tw_local_file_read(path, arena, &file, &error), &error);
    return file;
}

static void load_terrain(bench_suite *suite, const char *path, const json_t *names) {
    size_t count = json_array_size(names);
    tw_tile **tiles = bench_allocated(TW_NEW(&suite->arena, tw_tile *, count));
    for (size_t i = 0; i < count; i++) {
        tw_arena scratch = {0};
        tw_file file = read_listed(path, json_array_get(names, i), &scratch);
        Talweg__V1__Tile *summary;
        tw_error error;
        bench_require(tw_terrain_file_read(&file, NULL, &scratch, &tiles[i], &summary, &error),
                      &error);
        tw_arena_free(&scratch);
    }
    suite->terrain =
        bench_allocated(tw_terrain_of(&suite->arena, (const tw_tile *const *)tiles, count));
}

static void load_zones(bench_suite *suite, const char *path, const json_t *name) {
    tw_arena scratch = {0};
    tw_file file = read_listed(path, name, &scratch);
    Talweg__V1__ZoneList *list;
    tw_error error;
    bench_require(tw_zone_file_read(&file, NULL, &scratch, &list, &error), &error);
    for (size_t i = 0; i < list->n_zones; i++) {
        tw_prepared_zone zone;
        bench_require(tw_zone_prepare(list->zones[i], &suite->arena, &zone, &error) &&
                          (TW_PUSH(&suite->arena, &suite->zones, zone) || tw_no_memory(&error)),
                      &error);
    }
    tw_arena_free(&scratch);
}

static bench_case read_case(const json_t *value, tw_arena *arena) {
    tw_error error;
    const char *name = json_string_value(json_object_get(value, "name"));
    Talweg__V1__JobRequest *request = tw_json_decode(arena, &talweg__v1__job_request__descriptor,
                                                     json_object_get(value, "request"), &error);
    bench_require(request && tw_job_validate(request, &error), &error);
    return (bench_case){bench_allocated(tw_arena_printf(arena, "%s", name ? name : "unnamed")),
                        json_number_value(json_object_get(value, "best_known_m")), request};
}

bench_suite bench_suite_load(const char *path) {
    tw_keep_freed_memory();
    bench_suite suite = {0};
    tw_file file;
    tw_error error;
    bench_require(tw_local_file_read(path, &suite.arena, &file, &error), &error);
    json_t *root = tw_json_parse(file.data, file.size, &error);
    bench_require(root, &error);
    load_terrain(&suite, path, json_object_get(root, "terrain"));
    const json_t *zone_files = json_object_get(root, "zones"),
                 *cases = json_object_get(root, "cases");
    for (size_t i = 0; i < json_array_size(zone_files); i++) {
        load_zones(&suite, path, json_array_get(zone_files, i));
    }
    suite.case_count = json_array_size(cases);
    suite.cases = bench_allocated(TW_NEW(&suite.arena, bench_case, suite.case_count));
    for (size_t i = 0; i < suite.case_count; i++) {
        suite.cases[i] = read_case(json_array_get(cases, i), &suite.arena);
    }
    json_decref(root);
    return suite;
}

tw_job_context bench_context(const bench_suite *suite, const bench_case *each, tw_arena *arena) {
    tw_job_region region;
    tw_zone_array zones = {0};
    tw_error error;
    bench_require(tw_job_find_region(each->request, NOW_S, &region, &error), &error);
    for (size_t i = 0; i < suite->zones.count; i++) {
        bench_require(tw_zone_select(&suite->zones.items[i], region.bounds,
                                     (tw_range){region.from_s, region.until_s}, arena, &zones,
                                     &error),
                      &error);
    }
    return (tw_job_context){
        .airspace = {.terrain = suite->terrain, .zones = zones.items, .zone_count = zones.count},
        .now_s = NOW_S};
}
