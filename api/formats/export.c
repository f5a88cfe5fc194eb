#include "api/formats/export.h"

#include <string.h>

#include "api/formats/exports/writers.h"
#include "service/engine/convert.h"

enum {
    DEFAULT_MISSION_ITEMS = 700,
    FEWEST_POINTS = 2
};

typedef struct {
    tw_export_writer *write;
    const char *content_type, *extension;
    bool holds_one_plan, is_mission;
} format;

static const format FORMATS[] = {
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_GEOJSON] = {tw_geojson_write, "application/geo+json",
                                                          "geojson", false, false},
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_KML] = {tw_kml_write,
                                                      "application/vnd.google-earth.kml+xml", "kml",
                                                      false, false},
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_CSV] = {tw_csv_write, "text/csv; charset=utf-8",
                                                      "csv", false, false},
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_QGC] = {tw_qgc_write, "application/json", "plan",
                                                      true, true},
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_WPL] = {tw_wpl_write, "text/plain; charset=utf-8",
                                                      "waypoints", true, true},
    [TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_F3548] = {tw_f3548_write, "application/json", "json",
                                                        true, false}};

static const format *format_of(const Talweg__V1__ExportOptions *options) {
    size_t index = (size_t)options->format;
    return index > 0 && index < sizeof FORMATS / sizeof *FORMATS ? &FORMATS[index] : NULL;
}

uint32_t tw_export_max_points(const Talweg__V1__ExportOptions *options) {
    const format *chosen = format_of(options);
    uint32_t most = options->max_waypoints, extra = 0;
    if (chosen && chosen->is_mission) {
        most = most ? most : DEFAULT_MISSION_ITEMS;
        extra = TW_MISSION_EXTRA_ITEMS;
    }
    // A count that is too low is left for tw_export_write to refuse.
    return most >= FEWEST_POINTS + extra ? most - extra : 0;
}

static bool choose_plans(const Talweg__V1__Job *job, tw_arena *arena, tw_exported *chosen,
                         tw_error *error) {
    const char *vehicle_id = chosen->options->vehicle_id;
    uint32_t most = tw_export_max_points(chosen->options);
    tw_plan *plans = TW_NEW(arena, tw_plan, job->n_plans);
    if (!plans) {
        return tw_no_memory(error);
    }
    chosen->plans = plans;
    for (size_t i = 0; i < job->n_plans; i++) {
        if (*vehicle_id && strcmp(vehicle_id, job->plans[i]->vehicle_id) != 0) {
            continue;
        }
        if (most && job->plans[i]->n_points > most) {
            return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "the plan was not thinned");
        }
        if (!tw_plan_from_proto(job->plans[i], arena, &plans[chosen->count++], error)) {
            return false;
        }
    }
    return chosen->count > 0 || tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", "vehicle_id",
                                        "the job has no plan for \"%s\"", vehicle_id);
}

static bool find_flight(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_exported *chosen,
                        tw_error *error) {
    for (size_t i = 0; i < request->n_flights && !chosen->flight; i++) {
        const char *id = tw_vehicle_id(request, i, arena);
        if (!id) {
            return tw_no_memory(error);
        }
        chosen->flight = strcmp(id, chosen->plans->vehicle_id) == 0 ? request->flights[i] : NULL;
    }
    return true;
}

bool tw_export_write(const Talweg__V1__JobRequest *request, const Talweg__V1__Job *job,
                     const Talweg__V1__ExportOptions *options, tw_arena *arena, tw_export *file,
                     tw_error *error) {
    const format *kind = format_of(options);
    if (!kind) {
        return tw_invalid(error, "format", "is required: geojson, kml, csv, qgc, wpl or f3548");
    }
    if (options->max_waypoints && !tw_export_max_points(options)) {
        return tw_invalid(error, "max_waypoints", "must be at least %d",
                          FEWEST_POINTS + (kind->is_mission ? TW_MISSION_EXTRA_ITEMS : 0));
    }
    if (job->state != TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED || job->n_plans == 0) {
        return tw_fail(error, TW_ERROR_CONFLICT, "no_plan", NULL,
                       "only a job that has succeeded has plans to export");
    }
    tw_exported chosen = {.options = options};
    if (!choose_plans(job, arena, &chosen, error) || !find_flight(request, arena, &chosen, error)) {
        return false;
    }
    if (kind->holds_one_plan && chosen.count > 1) {
        return tw_invalid(error, "vehicle_id",
                          "is required: this format holds one plan, and the job has %zu",
                          chosen.count);
    }
    tw_buffer out = {.arena = arena};
    if (!kind->write(&chosen, &out, error)) {
        return false;
    }
    *file = (tw_export){kind->content_type, kind->extension, out.data, out.size};
    return true;
}
