#include "api/client/job.h"

#include <string.h>
#include <unistd.h>

#include "api/cli/commands.h"
#include "api/client/progress.h"
#include "api/client/summary.h"

enum {
    MAX_FAILED_POLLS = 60 // a second apart
};

static const char *const EXPORT_OPTIONS[] = {
    "format",        "vehicle-id", "max-waypoints", "horizontal-buffer-m", "vertical-buffer-m",
    "time-buffer-s", "autopilot",  "force",         "dji-model",           NULL};

static tw_call call_about(tw_arena *arena, const char *id, const char *ending) {
    tw_call call = tw_call_to(arena, "/v1/jobs/");
    tw_target_escape(&call.target, id);
    tw_buffer_text(&call.target, ending);
    return call;
}

static bool is_in_state(const json_t *job, const char *state) {
    return strcmp(tw_answer_text(job, "state"), state) == 0;
}

static json_t *poll_job(const tw_client *client, const char *id, tw_arena *arena, tw_buffer *body,
                        tw_error *error) {
    tw_call call = call_about(arena, id, "?wait=1");
    for (int failures = 1; !tw_client_call(client, &call, arena, body, error); failures++) {
        if (error->kind != TW_ERROR_UNAVAILABLE || failures == MAX_FAILED_POLLS) {
            return NULL;
        }
        if (failures == 1) {
            tw_print_line(stderr, "talweg: %s; trying again", error->message);
        }
        sleep(1);
    }
    return tw_answer_parse(body, error);
}

// The finished job, with its text in `*body`. It empties `arena` between polls.
static json_t *await_job(const tw_client *client, const char *id, tw_arena *arena, tw_buffer *body,
                         tw_error *error) {
    tw_progress_bar bar = tw_progress_bar_start();
    json_t *job = poll_job(client, id, arena, body, error);
    while (is_in_state(job, "queued") || is_in_state(job, "running")) {
        tw_progress_bar_show(&bar, tw_answer_text(job, "state"), tw_answer_number(job, "progress"));
        json_decref(job);
        tw_arena_free(arena);
        job = poll_job(client, id, arena, body, error);
    }
    tw_progress_bar_end(&bar);
    return job;
}

static bool print_export(const tw_session *session, const char *id, tw_arena *arena,
                         tw_error *error) {
    tw_call call = call_about(arena, id, "/export");
    tw_session_forward(session, EXPORT_OPTIONS, &call.target);
    tw_buffer file;
    call.prints_warning = true;
    return tw_client_call(&session->client, &call, arena, &file, error) &&
           tw_print_result(file.data, file.size, error);
}

static bool print_job(const tw_session *session, const json_t *job, tw_buffer *body,
                      tw_error *error) {
    const char *format = tw_arguments_find(&session->arguments, "format");
    if (!format || strcasecmp(format, "json") == 0) {
        tw_buffer_text(body, body->data[body->size - 1] == '\n' ? "" : "\n");
        return tw_buffer_check(body, error) && tw_print_result(body->data, body->size, error);
    }
    if (strcasecmp(format, "summary") == 0) {
        tw_print_job_summary(job);
        return true;
    }
    // Without a plan there is nothing to export.
    return !is_in_state(job, "succeeded") ||
           print_export(session, tw_answer_text(job, "id"), body->arena, error);
}

int tw_follow_job(tw_session *session, const char *id) {
    tw_arena arena = {0};
    tw_buffer body;
    tw_error error;
    json_t *job = await_job(&session->client, id, &arena, &body, &error);
    int status = is_in_state(job, "succeeded") ? TW_EXIT_OK : TW_EXIT_FAILED;
    if (!job || !print_job(session, job, &body, &error)) {
        status = tw_report_error(id, &error);
    } else if (status != TW_EXIT_OK) {
        const char *reason = tw_answer_text(json_object_get(job, "reason"), "message");
        tw_print_line(stderr, "talweg: %s", *reason ? reason : tw_answer_text(job, "state"));
    }
    tw_print_warnings(id, job);
    json_decref(job);
    tw_arena_free(&arena);
    return status;
}
