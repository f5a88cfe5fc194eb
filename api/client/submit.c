// `talweg submit`: one job on a server.
#include <string.h>

#include "api/cli/commands.h"
#include "api/cli/file_flags.h"
#include "api/client/job.h"
#include "api/local_file.h"

static const char USAGE[] =
    "Usage: talweg submit REQUEST.json [OPTION]...\n"
    "\n"
    "Runs a job on a server, shows its progress and prints the result. The request is\n"
    "what 'talweg plan' takes; with \"commit\": true its plans become flights. '-' reads\n"
    "it from standard input.\n"
    "\n"
    "Exit status: 0 if the job succeeded, 1 if there is no route, the job failed or the\n"
    "server is away, 2 if the server refused the request.\n";

static const tw_flag FLAGS[] = {
    TW_RESULT_FLAGS,
    {"no-wait", NULL, "Print the job's id, for 'talweg watch', and exit."},
    {"idempotency-key", "KEY", "The same key and request give the same job."},
    TW_SERVER_FLAGS,
};

static bool add_idempotency_key(tw_session *session, tw_call *call, tw_error *error) {
    const char *key = tw_arguments_find(&session->arguments, "idempotency-key");
    if (!key) {
        return true;
    }
    if (!*key || strpbrk(key, "\r\n")) {
        return tw_invalid(error, "--idempotency-key", "must be one line of text");
    }
    call->header = tw_arena_printf(&session->arena, "Idempotency-Key: %s", key);
    return call->header || tw_no_memory(error);
}

// The job as it was accepted, or null.
static json_t *submit(tw_session *session, const char *path, tw_error *error) {
    tw_arena *arena = &session->arena;
    tw_call call = tw_call_to(arena, "/v1/jobs");
    tw_file file;
    if (!add_idempotency_key(session, &call, error) ||
        !tw_local_file_read(strcmp(path, "-") == 0 ? "/dev/stdin" : path, arena, &file, error)) {
        return NULL;
    }
    call.body = file.data;
    call.body_size = file.size;
    call.upload_label = file.name;
    tw_buffer body;
    return tw_client_call(&session->client, &call, arena, &body, error)
               ? tw_answer_parse(&body, error)
               : NULL;
}

static int run(tw_session *session) {
    tw_error error;
    json_t *job = submit(session, session->operands.items[0], &error);
    if (!job) {
        return tw_report_error(NULL, &error);
    }
    int status = TW_EXIT_OK;
    if (tw_arguments_find(&session->arguments, "no-wait")) {
        tw_print_line(stdout, "%s", tw_answer_text(job, "id"));
    } else {
        status = tw_follow_job(session, tw_answer_text(job, "id"));
    }
    json_decref(job);
    return status;
}

int tw_command_submit(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 1, 1, run}, argc, argv);
}
