#include "api/files.h"

#include <math.h>
#include <string.h>

#include "api/buffer.h"
#include "api/exchange.h"
#include "api/formats/export.h"
#include "api/formats/forecast_file.h"
#include "api/formats/mission_file.h"
#include "api/formats/site_file.h"
#include "api/formats/terrain_file.h"
#include "api/formats/track_file.h"
#include "api/formats/zone_file.h"
#include "api/formats/zones/f3548_notice.h"
#include "proto/message.h"
#include "service/airspace/forecasts.h"
#include "service/airspace/sites.h"
#include "service/airspace/terrain.h"
#include "service/airspace/withdraw.h"
#include "service/airspace/zones.h"
#include "service/flights/flights.h"
#include "service/jobs/jobs.h"

enum {
    MAX_NAME_BYTES = 255,
    MAX_WARNING_BYTES = 3000
};

static bool take_file(const char *name, ProtobufCBinaryData data, tw_file *file, tw_error *error) {
    if (strlen(name) > MAX_NAME_BYTES) {
        return tw_invalid(error, "name", "is longer than %d bytes", MAX_NAME_BYTES);
    }
    *file = (tw_file){.name = basename(name), .data = data.data, .size = data.len};
    return data.len > 0 || tw_invalid(error, NULL, "the file is empty");
}

static bool read_piece(void *file, size_t piece, tw_tile **tile, bool *has_ground,
                       tw_error *error) {
    return tw_terrain_file_read_piece(file, piece, tile, has_ground, error);
}

static bool summarise_terrain(void *file, Talweg__V1__Tile **summary, tw_error *error) {
    return tw_terrain_file_summarise(file, summary, error);
}

bool tw_run_upload_terrain(tw_exchange *exchange) {
    const Talweg__V1__UploadTerrainRequest *request = exchange->request;
    tw_service *service = exchange->gateway->service;
    tw_arena *arena = &exchange->arena;
    tw_error *error = &exchange->error;
    tw_file file;
    tw_tile_key key;
    Talweg__V1__Tile *summary;
    if (!take_file(request->name, request->data, &file, error) ||
        !tw_tile_key_of(file.data, file.size, file.name, request->options, &key, error) ||
        !tw_find_tile(service, &key, arena, &summary, error)) {
        return false;
    }
    tw_terrain_file *terrain = NULL;
    bool stored =
        summary || (tw_terrain_file_open(&file, NULL, request->options, arena, &terrain, error) &&
                    tw_add_tile(service, &exchange->caller, &key,
                                &(tw_tile_source){tw_terrain_file_piece_count(terrain), read_piece,
                                                  summarise_terrain, terrain},
                                arena, &summary, &exchange->created, error));
    tw_terrain_file_close(terrain);
    exchange->response = summary;
    return stored;
}

bool tw_run_upload_forecast(tw_exchange *exchange) {
    const Talweg__V1__UploadForecastRequest *request = exchange->request;
    tw_service *service = exchange->gateway->service;
    tw_arena *arena = &exchange->arena;
    tw_error *error = &exchange->error;
    tw_file file;
    char *id;
    Talweg__V1__Forecast *summary = NULL;
    tw_forecast *forecast;
    bool ok = take_file(request->name, request->data, &file, error) &&
              tw_find_forecast(service, file.data, file.size, arena, &id, &summary, error);
    if (ok && !summary) {
        if (!tw_forecast_file_read(&file, arena, &forecast, &summary, error)) {
            return false;
        }
        summary->id = id;
        ok = tw_add_forecast(service, &exchange->caller, forecast, arena, &summary,
                             &exchange->created, error);
    }
    exchange->response = summary;
    return ok;
}

static bool take_zones(const Talweg__V1__ImportZonesRequest *request, tw_arena *arena,
                       Talweg__V1__ZoneList **list, tw_error *error) {
    if (request->n_zones == 0) {
        tw_file file;
        return take_file(request->name, request->data, &file, error) &&
               tw_zone_file_read(&file, request->options, arena, list, error);
    }
    if (request->data.len > 0) {
        return tw_invalid(error, "zones", "cannot be given together with data");
    }
    *list = TW_MESSAGE(arena, zone_list);
    if (!*list) {
        return tw_no_memory(error);
    }
    (*list)->zones = request->zones;
    (*list)->n_zones = request->n_zones;
    return true;
}

bool tw_run_import_zones(tw_exchange *exchange) {
    const Talweg__V1__ImportZonesRequest *request = exchange->request;
    tw_file file = {.data = request->data.data, .size = request->data.len};
    const char *deleted_id = NULL;
    if (file.size > 0 && request->n_zones == 0 &&
        !tw_f3548_read_deletion(&file, &exchange->arena, &deleted_id, &exchange->error)) {
        return false;
    }
    exchange->created = true;
    Talweg__V1__ZoneList *list = NULL;
    if (deleted_id) {
        bool withdrawn = tw_withdraw_zones(exchange->gateway->service, &exchange->caller,
                                           basename(request->name), deleted_id, &exchange->arena,
                                           &list, &exchange->error);
        exchange->response = list;
        return withdrawn;
    }
    if (!take_zones(request, &exchange->arena, &list, &exchange->error)) {
        return false;
    }
    exchange->response = list;
    return tw_import_zones(exchange->gateway->service, &exchange->caller, basename(request->name),
                           list, &exchange->arena, &exchange->error);
}

bool tw_run_import_sites(tw_exchange *exchange) {
    const Talweg__V1__ImportSitesRequest *request = exchange->request;
    tw_error *error = &exchange->error;
    Talweg__V1__SiteList *list = TW_MESSAGE(&exchange->arena, site_list);
    if (!list) {
        return tw_no_memory(error);
    }
    if (request->n_sites > 0 && request->data.len > 0) {
        return tw_invalid(error, "sites", "cannot be given together with data");
    }
    list->sites = request->sites;
    list->n_sites = request->n_sites;
    tw_file file;
    if (request->n_sites == 0 && !(take_file(request->name, request->data, &file, error) &&
                                   tw_site_file_read(&file, &exchange->arena, &list, error))) {
        return false;
    }
    exchange->created = true;
    exchange->response = list;
    return tw_import_sites(exchange->gateway->service, &exchange->caller, basename(request->name),
                           list, &exchange->arena, error);
}

typedef struct {
    tw_exchange *exchange;
    tw_error error;
} ground_lookup;

static double stored_ground_m(void *context, tw_geo place) {
    ground_lookup *lookup = context;
    tw_exchange *exchange = lookup->exchange;
    Talweg__V1__GetElevationRequest request = TALWEG__V1__GET_ELEVATION_REQUEST__INIT;
    TW_SET(&request, lat, place.lat);
    TW_SET(&request, lon, place.lon);
    Talweg__V1__Elevation *elevation;
    return tw_get_elevation(exchange->gateway->service, &exchange->caller, &request,
                            &exchange->arena, &elevation, &lookup->error)
               ? elevation->alt_m
               : NAN;
}

bool tw_run_read_mission(tw_exchange *exchange) {
    const Talweg__V1__ReadMissionRequest *request = exchange->request;
    ground_lookup lookup = {.exchange = exchange};
    tw_ground ground = {stored_ground_m, &lookup};
    tw_file file;
    Talweg__V1__Mission *mission = NULL;
    bool read = take_file(request->name, request->data, &file, &exchange->error) &&
                tw_mission_file_read(&file, request->options, &ground, &exchange->arena, &mission,
                                     &exchange->error);
    // Ground that could not be looked up is not the same as ground that is unknown.
    if (lookup.error.kind != TW_ERROR_NONE && lookup.error.kind != TW_ERROR_NOT_FOUND) {
        exchange->error = lookup.error;
        return false;
    }
    exchange->response = mission;
    return read;
}

static const Talweg__V1__ExportOptions *or_defaults(const Talweg__V1__ExportOptions *options) {
    static const Talweg__V1__ExportOptions defaults = TALWEG__V1__EXPORT_OPTIONS__INIT;
    return options ? options : &defaults;
}

// The warnings travel in a header, so they are joined, cut and kept to printable ASCII.
static bool respond_with_export(tw_exchange *exchange, const tw_export *export, const char *first) {
    tw_buffer joined = {.arena = &exchange->arena};
    tw_buffer_text(&joined, first ? first : "");
    for (size_t i = 0; i < export->warning_count; i++) {
        tw_buffer_printf(&joined, "%s%s", joined.size ? " | " : "", export->warnings[i]);
    }
    if (!tw_buffer_check(&joined, &exchange->error) ||
        !tw_respond_with_file(exchange, export->name, export->content_type, export->data,
                              export->size)) {
        return false;
    }
    for (size_t i = 0; i < joined.size; i++) {
        joined.data[i] =
            (char)(joined.data[i] < ' ' || joined.data[i] > '~' ? '?' : joined.data[i]);
    }
    if (joined.size > MAX_WARNING_BYTES) {
        memcpy(joined.data + MAX_WARNING_BYTES - 3, "...", sizeof "...");
    }
    Talweg__V1__File *file = exchange->response;
    file->warning = joined.size ? joined.data : file->warning;
    return true;
}

bool tw_run_export_job(tw_exchange *exchange) {
    const Talweg__V1__ExportJobRequest *request = exchange->request;
    tw_service *service = exchange->gateway->service;
    tw_export file = {or_defaults(request->options), .arena = &exchange->arena};
    tw_plan_task task = tw_export_task(&file);
    char *moved;
    return tw_run_on_job_plans(service, &exchange->caller, request->id, &task, &exchange->arena,
                               &exchange->error) &&
           tw_warn_of_moved_flights(service, request->id, file.options->vehicle_id,
                                    &exchange->arena, &moved, &exchange->error) &&
           respond_with_export(exchange, &file, moved);
}

bool tw_run_export_flight(tw_exchange *exchange) {
    const Talweg__V1__ExportFlightRequest *request = exchange->request;
    tw_export file = {or_defaults(request->options), .arena = &exchange->arena};
    tw_plan_task task = tw_export_task(&file);
    return tw_run_on_flight_plan(exchange->gateway->service, &exchange->caller, request->id, &task,
                                 &exchange->arena, &exchange->error) &&
           respond_with_export(exchange, &file, NULL);
}

typedef struct {
    tw_exchange *exchange;
    const char *vehicle_id;
    tw_recorded_track track;
} comparing;

static bool compare(void *context, const tw_finished_job *finished, tw_error *error) {
    comparing *work = context;
    Talweg__V1__TrackComparison *comparison = NULL;
    bool ok = tw_job_compare(finished, work->vehicle_id, &work->track, &work->exchange->arena,
                             &comparison, error);
    work->exchange->response = comparison;
    return ok;
}

bool tw_run_compare_track(tw_exchange *exchange) {
    static const Talweg__V1__TrackOptions defaults = TALWEG__V1__TRACK_OPTIONS__INIT;
    const Talweg__V1__CompareTrackRequest *request = exchange->request;
    const Talweg__V1__TrackOptions *options = request->options ? request->options : &defaults;
    comparing work = {exchange, .vehicle_id = options->vehicle_id};
    tw_file file;
    return take_file("", request->data, &file, &exchange->error) &&
           tw_track_file_read(&file, options, &exchange->arena, &work.track, &exchange->error) &&
           tw_run_on_job_plans(exchange->gateway->service, &exchange->caller, request->id,
                               &(tw_plan_task){true, compare, &work, tw_extent_of(&work.track)},
                               &exchange->arena, &exchange->error);
}

bool tw_respond_with_file(tw_exchange *exchange, const char *name, const char *content_type,
                          const void *data, size_t size) {
    Talweg__V1__File *file = TW_MESSAGE(&exchange->arena, file);
    if (!file || !name) {
        return tw_no_memory(&exchange->error);
    }
    file->name = (char *)name;
    file->content_type = (char *)content_type;
    file->data = (ProtobufCBinaryData){size, (uint8_t *)data};
    exchange->response = file;
    return true;
}
