// `talweg upload`: terrain, zone and forecast files to a server.
#include "api/client/upload.h"

#include <stdint.h>
#include <string.h>

#include "api/cli/commands.h"
#include "api/cli/file_flags.h"
#include "api/client/command.h"
#include "api/formats/archive.h"
#include "api/formats/forecast_file.h"
#include "api/local_file.h"

static const char USAGE[] =
    "Usage: talweg upload FILE... [OPTION]...\n"
    "\n"
    "Stores terrain, zones and wind forecasts on a server. GRIB2 and NetCDF files are\n"
    "forecasts. A name that ends in .hgt, .tif, .tiff, .dt0, .dt1, .dt2, .asc, .gz or .zip\n"
    "is terrain, but for a .zip that holds only zones. Any other is zones. Uploading a\n"
    "zone file again replaces the zones that came from it. Landing sites need\n"
    "--as sites, unless the name ends in .ral.\n";

static const tw_flag FLAGS[] = {
    {"as", "KIND", "What the files are: terrain, zones, forecast or\nsites."},
    TW_TERRAIN_FLAGS,
    TW_ZONE_FLAGS,
    TW_SERVER_FLAGS,
};

static void describe_tile(const char *name, const json_t *tile) {
    tw_print_line(stdout, "%s: terrain of %.0f x %.0f heights, %.3g m apart, from %.0f to %.0f m",
                  name, tw_answer_number(tile, "columns"), tw_answer_number(tile, "rows"),
                  tw_answer_number(tile, "resolution_m"), tw_answer_number(tile, "min_alt_m"),
                  tw_answer_number(tile, "max_alt_m"));
}

static void describe_zones(const char *name, const json_t *list) {
    size_t count = json_array_size(json_object_get(list, "zones"));
    tw_print_line(stdout, "%s: %zu zone%s", name, count, count == 1 ? "" : "s");
}

static void describe_sites(const char *name, const json_t *list) {
    size_t count = json_array_size(json_object_get(list, "sites"));
    tw_print_line(stdout, "%s: %zu landing site%s", name, count, count == 1 ? "" : "s");
}

static void describe_forecast(const char *name, const json_t *forecast) {
    tw_print_line(stdout, "%s: wind from %s until %s, on %.0f x %.0f nodes, up to %.1f m/s", name,
                  tw_answer_text(forecast, "valid_from"), tw_answer_text(forecast, "valid_until"),
                  tw_answer_number(forecast, "columns"), tw_answer_number(forecast, "rows"),
                  tw_answer_number(forecast, "max_speed_mps"));
}

typedef struct {
    const char *path;
    const char *const *options;
    void (*describe)(const char *name, const json_t *answer);
} file_kind;

static const file_kind TERRAIN = {
    "/v1/terrain", (const char *const[]){"crs", "unit", "alt-ref", "fill-voids", "zeros", NULL},
    describe_tile};
static const file_kind ZONES = {"/v1/zones",
                                (const char *const[]){"classes", "flight-level-margin-m",
                                                      "properties", "buffer-m", "default-height-m",
                                                      "zone-crs", "partial", NULL},
                                describe_zones};
static const file_kind SITES = {"/v1/sites", (const char *const[]){NULL}, describe_sites};
static const file_kind FORECAST = {"/v1/forecasts", (const char *const[]){NULL}, describe_forecast};

static bool holds_any(const tw_file *file, const char *const *endings, tw_arena *arena) {
    tw_archive archive;
    tw_error error;
    bool holds = tw_archive_open(file, endings, arena, &archive, &error) && archive.count > 0;
    tw_archive_close(&archive);
    return holds;
}

// Null if --as names no kind.
static const file_kind *kind_of(const tw_session *session, const tw_file *file, tw_arena *arena) {
    static const char *const terrain_endings[] = {".hgt", ".tif", ".tiff", ".dt0", ".dt1",
                                                  ".dt2", ".asc", ".zip",  ".gz",  NULL};
    static const char *const zone_endings[] = {".shp", ".gpkg", ".kml", ".geojson", NULL};
    const char *given = tw_arguments_find(&session->arguments, "as");
    if (given && strcmp(given, "terrain") == 0) {
        return &TERRAIN;
    }
    if (given ? strcmp(given, "forecast") == 0 : tw_is_forecast_file(file)) {
        return &FORECAST;
    }
    if (given ? strcmp(given, "sites") == 0 : tw_name_ends_in(file->name, ".ral")) {
        return &SITES;
    }
    if (given) {
        return strcmp(given, "zones") == 0 ? &ZONES : NULL;
    }
    // Terrain often comes with a drawing of its extent.
    if (tw_is_archive(file) && holds_any(file, zone_endings, arena) &&
        !holds_any(file, terrain_endings, arena)) {
        return &ZONES;
    }
    const char *ending = strrchr(file->name, '.');
    for (const char *const *each = terrain_endings; ending && *each; each++) {
        if (strcasecmp(ending, *each) == 0) {
            return &TERRAIN;
        }
    }
    return &ZONES;
}

int tw_upload_file(const tw_session *session, const char *path, tw_arena *arena) {
    const file_kind *kind = NULL;
    tw_file file;
    tw_error error;
    if (!tw_local_file_read(path, arena, &file, &error) ||
        !((kind = kind_of(session, &file, arena)) ||
          tw_invalid(&error, "--as", "must be terrain, zones, forecast or sites"))) {
        return tw_report_error(NULL, &error);
    }
    tw_call call = tw_call_to(arena, kind->path);
    call.body = file.data;
    call.body_size = file.size;
    call.upload_label = file.name;
    tw_target_query(&call.target, "name", file.name);
    tw_session_forward(session, kind->options, &call.target);

    tw_buffer body;
    json_t *answer = tw_client_call(&session->client, &call, arena, &body, &error)
                         ? tw_answer_parse(&body, &error)
                         : NULL;
    if (!answer) {
        return tw_report_error(path, &error);
    }
    kind->describe(file.name, answer);
    tw_print_warnings(path, answer);
    json_decref(answer);
    return TW_EXIT_OK;
}

// One bad file does not hold back the rest.
static int run(tw_session *session) {
    int worst = TW_EXIT_OK;
    for (size_t i = 0; i < session->operands.count; i++) {
        tw_arena arena = {0};
        int status = tw_upload_file(session, session->operands.items[i], &arena);
        worst = status > worst ? status : worst;
        tw_arena_free(&arena);
    }
    return worst;
}

int tw_command_upload(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 1, SIZE_MAX, run}, argc, argv);
}
