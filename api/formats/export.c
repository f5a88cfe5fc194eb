#include "api/formats/export.h"

#include <string.h>

#include "api/formats/exports/writers.h"
#include "service/engine/convert.h"
#include "service/engine/mission.h"

#define FORMAT(name) TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_##name

enum {
    FEWEST_POINTS = 2,
    FEWEST_ITEMS = 4 // a home and a speed besides
};

// A format holds either plans or one mission.
typedef struct {
    const char *content_type, *extension;
    tw_export_writer *write_plans;
    tw_mission_writer *write_mission;
    bool holds_one_plan;
} format;

static const format FORMATS[] = {
    [FORMAT(GEOJSON)] = {"application/geo+json", "geojson", .write_plans = tw_geojson_write},
    [FORMAT(KML)] = {"application/vnd.google-earth.kml+xml", "kml", .write_plans = tw_kml_write},
    [FORMAT(CSV)] = {"text/csv; charset=utf-8", "csv", .write_plans = tw_csv_write},
    [FORMAT(F3548)] = {"application/json", "json", tw_f3548_write, .holds_one_plan = true},
    [FORMAT(QGC)] = {"application/json", "plan", .write_mission = tw_qgc_write},
    [FORMAT(WPL)] = {"text/plain; charset=utf-8", "waypoints", .write_mission = tw_wpl_write},
    [FORMAT(MISSION)] = {"application/json", "json", .write_mission = tw_mission_json_write},
    [FORMAT(WPML)] = {"application/vnd.google-earth.kmz", "kmz", .write_mission = tw_wpml_write},
    [FORMAT(LITCHI)] = {"text/csv; charset=utf-8", "csv", .write_mission = tw_litchi_write}};

static const format *format_of(const Talweg__V1__ExportOptions *options) {
    size_t index = (size_t)options->format;
    return index > 0 && index < sizeof FORMATS / sizeof *FORMATS ? &FORMATS[index] : NULL;
}

static bool choose_plans(const Talweg__V1__Job *job, const format *kind, tw_arena *arena,
                         tw_exported *chosen, tw_error *error) {
    const char *vehicle_id = chosen->options->vehicle_id;
    size_t first = 0;
    bool takes_one = *vehicle_id || kind->holds_one_plan;
    if (takes_one && !tw_find_one_plan(job, vehicle_id, &first, error)) {
        return false;
    }
    chosen->count = takes_one ? 1 : job->n_plans;
    tw_plan *plans = TW_NEW(arena, tw_plan, chosen->count);
    bool ok = plans || tw_no_memory(error);
    for (size_t i = 0; ok && i < chosen->count; i++) {
        ok = tw_plan_from_proto(job->plans[first + i], arena, &plans[i], error);
    }
    chosen->plans = plans;
    return ok;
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

static bool write_plans(const tw_export *file, const tw_finished_job *finished, const format *kind,
                        tw_buffer *out, tw_error *error) {
    const Talweg__V1__ExportOptions *options = file->options;
    tw_exported chosen = {.options = options};
    return (!options->max_waypoints || tw_job_thin(finished, options->vehicle_id,
                                                   options->max_waypoints, file->arena, error)) &&
           choose_plans(finished->job, kind, file->arena, &chosen, error) &&
           find_flight(finished->request, file->arena, &chosen, error) &&
           kind->write_plans(&chosen, out, error);
}

static bool write_mission(tw_export *file, const tw_finished_job *finished, const format *kind,
                          tw_buffer *out, tw_error *error) {
    Talweg__V1__AutopilotMission *mission;
    if (!tw_job_mission(finished, file->options, file->arena, &mission, error)) {
        return false;
    }
    tw_warnings warnings = {.arena = file->arena};
    for (size_t i = 0; i < mission->n_warnings; i++) {
        tw_warn(&warnings, "%s", mission->warnings[i]);
    }
    return kind->write_mission(&(tw_exported_mission){mission, file->options, &warnings}, out,
                               error) &&
           tw_warnings_finish(&warnings, &file->warnings, &file->warning_count, error);
}

static bool write_file(void *context, const tw_finished_job *finished, tw_error *error) {
    tw_export *file = context;
    const format *kind = format_of(file->options);
    const Talweg__V1__Job *job = finished->job;
    if (!kind) {
        return tw_invalid(
            error, "format",
            "is required: geojson, kml, csv, qgc, wpl, mission, wpml, litchi or f3548");
    }
    unsigned fewest = kind->write_mission ? FEWEST_ITEMS : FEWEST_POINTS;
    if (file->options->max_waypoints && file->options->max_waypoints < fewest) {
        return tw_invalid(error, "max_waypoints", "must be at least %u", fewest);
    }
    if (job->state != TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED || job->n_plans == 0) {
        return tw_fail(error, TW_ERROR_CONFLICT, "no_plan", NULL,
                       "only a job that has succeeded has plans to export");
    }
    tw_buffer out = {.arena = file->arena};
    if (!(kind->write_mission ? write_mission(file, finished, kind, &out, error)
                              : write_plans(file, finished, kind, &out, error))) {
        return false;
    }
    file->content_type = kind->content_type;
    file->name = tw_arena_printf(file->arena, "%s.%s", job->id, kind->extension);
    file->data = out.data;
    file->size = out.size;
    return file->name || tw_no_memory(error);
}

tw_plan_task tw_export_task(tw_export *file) {
    const format *kind = format_of(file->options);
    return (tw_plan_task){kind && (kind->write_mission || file->options->max_waypoints), write_file,
                          .context = file};
}
