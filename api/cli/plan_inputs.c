#include "api/cli/plan_inputs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "api/cli/file_flags.h"
#include "api/cli/plan_forecasts.h"
#include "api/formats/json.h"
#include "api/formats/mission_file.h"
#include "api/formats/site_file.h"
#include "api/formats/text.h"
#include "api/formats/track_file.h"
#include "api/formats/zone_file.h"
#include "api/local_file.h"
#include "service/engine/profiles.h"
#include "service/engine/sites.h"
#include "service/engine/zones.h"

const tw_flag TW_PLAN_FLAGS[] = {
    {"terrain", "FILE",
     "Elevation: .hgt, GeoTIFF, DTED or ESRI ASCII,\nzipped or not. Repeat it for a mosaic."},
    {"zones", "FILE",
     "Airspace, obstacles or fences: Talweg JSON, GeoJSON,\nKML, ED-269, OpenAir, a zipped "
     "shapefile and more.\nRepeatable."},
    {"sites", "FILE", "Landing sites: Talweg JSON, GeoJSON points or a\nrally file. Repeatable."},
    {"forecast", "FILE", "Wind: GRIB2 or NetCDF. Repeatable; the last wins."},
    {"mission", "FILE",
     "A .plan, WPL 110, DJI .kmz, Litchi or GPX file that\ngives the first flight its stops and "
     "the job its\nfences."},
    {"flown", "FILE",
     "A flown track, as CSV, GPX or .tlog. Prints how it\ncompares with the plan, in place of the "
     "Job."},
    TW_TRACK_FLAGS,
    TW_RESULT_FLAGS,
    TW_TERRAIN_FLAGS,
    TW_ZONE_FLAGS,
    {"home-alt-m", "M", "The AMSL height of a mission's home."},
    {"route-agl-m", "M", "Fly a GPX route this high above the ground."},
    {"vehicle-type", "TYPE", "What flies the mission, if the request does not say."},
    {0},
};

typedef struct {
    Talweg__V1__TerrainOptions terrain;
    Talweg__V1__ZoneOptions zones;
    Talweg__V1__MissionOptions mission;
} reader_options;

static bool is_flag(const tw_argument *argument, const char *name) {
    return argument->flag && strcmp(argument->flag, name) == 0;
}

// A flag such as --fill-voids sets the field fill_voids of whichever message has one.
static bool apply_option(const tw_argument *argument, reader_options *options,
                         tw_plan_inputs *inputs, tw_error *error) {
    char field[64];
    snprintf(field, sizeof field, "%s", argument->flag);
    for (char *dash = strchr(field, '-'); dash; dash = strchr(dash, '-')) {
        *dash = '_';
    }
    ProtobufCMessage *messages[] = {&options->terrain.base, &options->zones.base,
                                    &options->mission.base, &inputs->export.base, NULL};
    for (ProtobufCMessage **each = messages; *each; each++) {
        if (protobuf_c_message_descriptor_get_field_by_name((*each)->descriptor, field) &&
            !tw_json_set(&inputs->arena, *each, field, argument->value, error)) {
            snprintf(error->field, sizeof error->field, "--%s", argument->flag);
            return false;
        }
    }
    return true;
}

static bool apply_options(const tw_arguments *arguments, reader_options *options,
                          tw_plan_inputs *inputs, tw_error *error) {
    for (size_t i = 0; i < arguments->count; i++) {
        const tw_argument *argument = &arguments->items[i];
        bool is_format = is_flag(argument, "format");
        inputs->summary = is_format ? strcasecmp(argument->value, "summary") == 0 : inputs->summary;
        if (is_format && (inputs->summary || strcasecmp(argument->value, "json") == 0)) {
            inputs->export.format = TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_UNSPECIFIED;
        } else if (argument->flag && !apply_option(argument, options, inputs, error)) {
            return false;
        }
    }
    bool chooses = *inputs->export.vehicle_id || inputs->export.max_waypoints;
    if (tw_arguments_find(arguments, "flown")) {
        return !tw_arguments_find(arguments, "format") ||
               tw_invalid(error, "--format", "does not go with --flown");
    }
    return !chooses || inputs->export.format ||
           tw_invalid(error, NULL, "--vehicle-id and --max-waypoints need an export --format");
}

static bool read_file(const char *path, tw_plan_inputs *inputs, tw_arena *arena, tw_file *file,
                      tw_error *error) {
    inputs->source = NULL;
    if (!tw_local_file_read(strcmp(path, "-") == 0 ? "/dev/stdin" : path, arena, file, error)) {
        return false;
    }
    inputs->source = path;
    return true;
}

static void print_warnings(const char *source, char *const *warnings, size_t count) {
    for (size_t i = 0; i < count; i++) {
        fprintf(stderr, "talweg: %s: warning: %s\n", source, warnings[i]);
    }
}

static bool load_request(const char *path, tw_plan_inputs *inputs, tw_error *error) {
    if (!path) {
        inputs->request = TW_MESSAGE(&inputs->arena, job_request);
        if (!inputs->request) {
            return tw_no_memory(error);
        }
        inputs->request->kind = TALWEG__V1__JOB_KIND__JOB_KIND_CHECK;
        return true;
    }
    tw_file file;
    tw_text text;
    if (!read_file(path, inputs, &inputs->arena, &file, error) ||
        !tw_text_decode(file.data, file.size, &inputs->arena, &text, error)) {
        return false;
    }
    inputs->request = tw_json_read(&inputs->arena, &talweg__v1__job_request__descriptor, text.chars,
                                   text.size, error);
    return inputs->request;
}

static bool load_terrain(const tw_arguments *arguments, const reader_options *options,
                         tw_plan_inputs *inputs, tw_error *error) {
    tw_terrain **terrain = &inputs->context.airspace.terrain;
    if (!tw_plan_terrain_open(arguments, &options->terrain, &inputs->terrain_files, terrain,
                              &inputs->source, error)) {
        return false;
    }
    if (TW_HAS(inputs->request, flat_terrain_m)) {
        *terrain = tw_terrain_flat(&inputs->arena, inputs->request->flat_terrain_m);
    }
    return *terrain || tw_no_memory(error);
}

static double ground_height_m(void *terrain, tw_geo place) {
    return tw_terrain_height_m(terrain, place);
}

// The request keeps its own vehicle and times.
static void take_stops(Talweg__V1__JobRequest *request, const Talweg__V1__FlightRequest *mission) {
    Talweg__V1__FlightRequest *flight = request->flights[0];
    flight->vehicle = flight->vehicle ? flight->vehicle : mission->vehicle;
    if (flight->vehicle && !flight->vehicle->type) {
        flight->vehicle->type = mission->vehicle->type;
    }
    if (flight->vehicle && !flight->vehicle->autopilot) {
        flight->vehicle->autopilot = mission->vehicle->autopilot;
    }
    flight->climbs_out = mission->climbs_out;
    flight->start = mission->start;
    flight->via = mission->via;
    flight->n_via = mission->n_via;
    flight->goal = mission->goal;
    flight->take_off |= mission->take_off;
    flight->land |= mission->land;
}

static bool load_mission(const char *path, const reader_options *options, tw_plan_inputs *inputs,
                         Talweg__V1__Mission **mission, tw_error *error) {
    tw_file file;
    tw_ground ground = {ground_height_m, inputs->context.airspace.terrain};
    Talweg__V1__MissionOptions chosen = options->mission;
    const Talweg__V1__Vehicle *vehicle =
        inputs->request->n_flights ? inputs->request->flights[0]->vehicle : NULL;
    if (vehicle && vehicle->type) {
        chosen.vehicle_type = vehicle->type;
    }
    if (!read_file(path, inputs, &inputs->arena, &file, error) ||
        !tw_mission_file_read(&file, &chosen, &ground, &inputs->arena, mission, error)) {
        return false;
    }
    print_warnings(path, (*mission)->warnings, (*mission)->n_warnings);
    if (inputs->request->n_flights == 0) {
        inputs->request->flights = &(*mission)->flight;
        inputs->request->n_flights = 1;
    }
    take_stops(inputs->request, (*mission)->flight);
    return true;
}

static bool select_zones(Talweg__V1__Zone *const *messages, size_t count,
                         const tw_job_region *region, tw_arena *arena, tw_zone_array *zones,
                         tw_error *error) {
    for (size_t i = 0; i < count; i++) {
        tw_prepared_zone prepared;
        if (!tw_zone_prepare(messages[i], arena, &prepared, error) ||
            !tw_zone_select(&prepared, region->bounds, (tw_range){region->from_s, region->until_s},
                            arena, zones, error)) {
            return false;
        }
    }
    return true;
}

static bool load_zones(const tw_arguments *arguments, const reader_options *options,
                       const Talweg__V1__Mission *mission, tw_plan_inputs *inputs,
                       tw_error *error) {
    tw_arena *arena = &inputs->arena;
    tw_job_region region;
    tw_zone_array zones = {0};
    if (!tw_job_find_region(inputs->request, inputs->context.now_s, &region, error)) {
        return false;
    }
    tw_region_add_track(&region, tw_extent_of(&inputs->flown));
    if (mission && !select_zones(mission->zones, mission->n_zones, &region, arena, &zones, error)) {
        return false;
    }
    for (size_t i = 0; i < arguments->count; i++) {
        if (!is_flag(&arguments->items[i], "zones")) {
            continue;
        }
        tw_file file;
        Talweg__V1__ZoneList *list;
        if (!read_file(arguments->items[i].value, inputs, arena, &file, error) ||
            !tw_zone_file_read(&file, &options->zones, arena, &list, error) ||
            !select_zones(list->zones, list->n_zones, &region, arena, &zones, error)) {
            return false;
        }
        print_warnings(inputs->source, list->warnings, list->n_warnings);
    }
    inputs->context.airspace.zones = zones.items;
    inputs->context.airspace.zone_count = zones.count;
    return true;
}

static bool load_track(const tw_arguments *arguments, tw_plan_inputs *inputs, tw_error *error) {
    static const char *const FLAGS[][2] = {
        {"track-alt-ref", "alt_ref"}, {"system-id", "system_id"}, {"vehicle-id", "vehicle_id"}};
    const char *path = tw_arguments_find(arguments, "flown");
    Talweg__V1__TrackOptions options = TALWEG__V1__TRACK_OPTIONS__INIT;
    for (size_t i = 0; i < sizeof FLAGS / sizeof *FLAGS; i++) {
        const char *value = tw_arguments_find(arguments, FLAGS[i][0]);
        if (value && !tw_json_set(&inputs->arena, &options.base, FLAGS[i][1], value, error)) {
            snprintf(error->field, sizeof error->field, "--%s", FLAGS[i][0]);
            return false;
        }
    }
    tw_file file;
    if (!path || (read_file(path, inputs, &inputs->arena, &file, error) &&
                  tw_track_file_read(&file, &options, &inputs->arena, &inputs->flown, error))) {
        return true;
    }
    if (strcmp(error->field, "alt_ref") == 0) {
        snprintf(error->field, sizeof error->field, "--track-alt-ref");
    }
    return false;
}

static bool load_sites(const tw_arguments *arguments, tw_plan_inputs *inputs, tw_error *error) {
    for (size_t i = 0; i < arguments->count; i++) {
        tw_file file;
        Talweg__V1__SiteList *list;
        if (is_flag(&arguments->items[i], "sites") &&
            !(read_file(arguments->items[i].value, inputs, &inputs->arena, &file, error) &&
              tw_site_file_read(&file, &inputs->arena, &list, error) &&
              tw_sites_add(list->sites, list->n_sites, &inputs->arena, &inputs->context.airspace,
                           error))) {
            return false;
        }
    }
    return true;
}

// `*path` stays null if a mission is all there is.
static bool find_request(const tw_arguments *arguments, const char **path, tw_error *error) {
    for (size_t i = 0; i < arguments->count; i++) {
        if (arguments->items[i].flag) {
            continue;
        }
        if (*path) {
            return tw_invalid(
                error, NULL,
                "%s is a second request; each other file needs its own --terrain or --zones",
                arguments->items[i].value);
        }
        *path = arguments->items[i].value;
    }
    return *path || tw_arguments_find(arguments, "mission") ||
           tw_invalid(error, NULL, "no request is named; 'talweg plan --help' shows one");
}

static bool validate_request(const char *path, tw_plan_inputs *inputs, tw_error *error) {
    const Talweg__V1__JobRequest *request = inputs->request;
    inputs->source = path;
    if (!tw_job_validate(request, error)) {
        return false;
    }
    if (request->commit || (request->leader && *request->leader->flight_id)) {
        return tw_invalid(error, request->commit ? "commit" : "leader.flight_id",
                          "needs a server, which keeps the committed flights");
    }
    return true;
}

bool tw_plan_inputs_load(const tw_arguments *arguments, tw_plan_inputs *inputs, tw_error *error) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    *inputs = (tw_plan_inputs){.export = TALWEG__V1__EXPORT_OPTIONS__INIT,
                               .context.now_s = (double)now.tv_sec + (double)now.tv_nsec * 1e-9};
    reader_options options = {TALWEG__V1__TERRAIN_OPTIONS__INIT, TALWEG__V1__ZONE_OPTIONS__INIT,
                              TALWEG__V1__MISSION_OPTIONS__INIT};
    const char *path = NULL, *mission_path = tw_arguments_find(arguments, "mission");
    Talweg__V1__Mission *mission = NULL;
    return apply_options(arguments, &options, inputs, error) &&
           find_request(arguments, &path, error) && load_request(path, inputs, error) &&
           tw_profiles_apply(inputs->request, &inputs->arena, error) &&
           load_terrain(arguments, &options, inputs, error) &&
           (!mission_path || load_mission(mission_path, &options, inputs, &mission, error)) &&
           validate_request(path ? path : mission_path, inputs, error) &&
           load_track(arguments, inputs, error) &&
           tw_plan_forecasts_load(arguments, inputs, error) &&
           load_sites(arguments, inputs, error) &&
           load_zones(arguments, &options, mission, inputs, error);
}

void tw_plan_inputs_free(tw_plan_inputs *inputs) {
    for (size_t i = 0; i < inputs->forecasts.count; i++) {
        free(inputs->forecasts.items[i]);
    }
    tw_plan_terrain_free(inputs->terrain_files);
    tw_arena_free(&inputs->arena);
}
