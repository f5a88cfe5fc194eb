// `talweg plan`: one job from files, through the engine that the service uses.
#include <stdio.h>

#include "api/cli/commands.h"
#include "api/cli/plan_inputs.h"
#include "api/client/command.h"
#include "api/client/summary.h"
#include "api/formats/export.h"
#include "api/formats/json.h"
#include "service/engine/convert.h"
#include "service/engine/sorties.h"

static void print_help(void) {
    fputs(
        "Usage: talweg plan REQUEST.json [--terrain FILE]... [--zones FILE]... [--format FORMAT]\n"
        "       talweg plan --mission FILE [--terrain FILE]... [--zones FILE]...\n"
        "\n"
        "Runs one job with no server or database, and prints the result. The request is\n"
        "what POST /v1/jobs takes, of any kind: route, search, rendezvous, simulate or\n"
        "check. '-' reads it from standard input. A mission alone is checked as it stands.\n"
        "\n"
        "Options:\n",
        stdout);
    tw_flags_print(TW_PLAN_FLAGS);
    fputs("\n"
          "A first request, which needs no terrain file:\n"
          "  {\"flights\": [{\n"
          "     \"vehicle\": {\"type\": \"fixed_wing\", \"speed_mps\": 23, \"turn_radius_m\": 80,\n"
          "                 \"max_climb_deg\": 8, \"max_descent_deg\": 8},\n"
          "     \"start\": {\"lat\": 46.80, \"lon\": 9.81, \"alt_m\": 85, \"alt_ref\": \"agl\"},\n"
          "     \"goal\": {\"lat\": 46.83, \"lon\": 9.85, \"alt_m\": 85, \"alt_ref\": \"agl\"}}],\n"
          "   \"clearance\": {\"min_agl_m\": 50, \"max_agl_m\": 120, \"zone_m\": 30},\n"
          "   \"flat_terrain_m\": 0}\n"
          "A multirotor has speed_mps, max_climb_mps, max_descent_mps and max_accel_mps2.\n"
          "\n"
          "Examples:\n"
          "  talweg plan request.json --terrain N46E009.hgt.zip --zones airspace.kml\n"
          "  talweg plan request.json --terrain dem.tif --format qgc > flight.plan\n"
          "  talweg plan --mission flight.plan --terrain dem.tif\n"
          "\n"
          "Exit status: 0 if the job succeeded, 1 if there is no route or it failed, 2 for\n"
          "bad input. Reasons, errors and warnings go to standard error.\n",
          stdout);
}

static bool print_summary(const tw_buffer *json, tw_error *error) {
    json_t *job = tw_answer_parse(json, error);
    if (!job) {
        return false;
    }
    tw_print_job_summary(job);
    json_decref(job);
    return true;
}

static bool print_job(tw_plan_inputs *inputs, const Talweg__V1__Job *job, tw_error *error) {
    tw_buffer out = {.arena = &inputs->arena};
    tw_json_write(&out, &job->base);
    tw_buffer_text(&out, "\n");
    return tw_buffer_check(&out, error) &&
           (inputs->summary ? print_summary(&out, error)
                            : tw_print_result(out.data, out.size, error));
}

static bool print_export(tw_plan_inputs *inputs, const tw_finished_job *finished, tw_error *error) {
    tw_export file = {.options = &inputs->export, .arena = &inputs->arena};
    tw_plan_task task = tw_export_task(&file);
    if (!task.run(task.context, finished, error)) {
        return false;
    }
    for (size_t i = 0; i < file.warning_count; i++) {
        tw_print_line(stderr, "talweg: warning: %s", file.warnings[i]);
    }
    return tw_print_result(file.data, file.size, error);
}

// `*breaks_rules` is set if the track has breaches.
static bool print_comparison(tw_plan_inputs *inputs, const tw_finished_job *finished,
                             bool *breaks_rules, tw_error *error) {
    Talweg__V1__TrackComparison *comparison;
    if (!tw_job_compare(finished, inputs->export.vehicle_id, &inputs->flown, &inputs->arena,
                        &comparison, error)) {
        return false;
    }
    *breaks_rules = comparison->n_breaches > 0;
    tw_buffer out = {.arena = &inputs->arena};
    tw_json_write(&out, &comparison->base);
    tw_buffer_text(&out, "\n");
    return tw_buffer_check(&out, error) && tw_print_result(out.data, out.size, error);
}

static int run(tw_plan_inputs *inputs) {
    Talweg__V1__Job *job;
    tw_error error;
    tw_plan_terrain_read_ahead(inputs->terrain_files, inputs->request);
    bool ran = tw_job_run(inputs->request, &inputs->context, &inputs->arena, &job, &error);
    // Terrain is read as the job needs it, so only now is a damaged file sure to have shown.
    if (!tw_plan_terrain_finish(inputs->terrain_files, &inputs->source, &error)) {
        return tw_report_error(inputs->source, &error);
    }
    if (!ran) {
        return tw_report_error(NULL, &error);
    }
    job->compute_ms =
        tw_thousandths(tw_max(job->compute_ms - tw_plan_terrain_late_ms(inputs->terrain_files), 0));
    if (job->reason) {
        fprintf(stderr, "talweg: %s\n", job->reason->message);
    }
    // Without a plan there is nothing to export, and the Job would only spoil the user's file.
    bool succeeded = job->state == TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED;
    const Talweg__V1__JobRequest *flown =
        tw_request_of_sorties(inputs->request, job, &inputs->arena);
    if (!flown) {
        (void)tw_no_memory(&error);
        return tw_report_error(NULL, &error);
    }
    const tw_finished_job finished = {
        .request = flown, job, &inputs->context, .track = tw_extent_of(&inputs->flown)};
    bool breaks_rules = false;
    bool printed = inputs->flown.count
                       ? !succeeded || print_comparison(inputs, &finished, &breaks_rules, &error)
                   : inputs->export.format ? !succeeded || print_export(inputs, &finished, &error)
                                           : print_job(inputs, job, &error);
    if (!printed) {
        return tw_report_error(NULL, &error);
    }
    if (job->reason && job->reason->code == TALWEG__V1__REASON_CODE__REASON_CODE_INVALID_REQUEST) {
        return TW_EXIT_BAD_INPUT;
    }
    return succeeded && !breaks_rules ? TW_EXIT_OK : TW_EXIT_FAILED;
}

int tw_command_plan(int argc, char **argv) {
    tw_arena arena = {0};
    tw_arguments arguments;
    tw_plan_inputs inputs = {0};
    tw_error error;
    int status = TW_EXIT_OK;
    if (!tw_arguments_parse(TW_PLAN_FLAGS, argc, argv, &arena, &arguments, &error)) {
        status = tw_report_error(NULL, &error);
    } else if (arguments.help) {
        print_help();
    } else if (!tw_plan_inputs_load(&arguments, &inputs, &error)) {
        status = tw_report_error(inputs.source, &error);
    } else {
        status = run(&inputs);
    }
    tw_plan_inputs_free(&inputs);
    tw_arena_free(&arena);
    return status;
}
