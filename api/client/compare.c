// `talweg compare`: a flown track against the plan of a job on a server.
#include "api/cli/commands.h"
#include "api/cli/file_flags.h"
#include "api/client/command.h"
#include "api/local_file.h"

static const char USAGE[] =
    "Usage: talweg compare JOB_ID TRACK [OPTION]...\n"
    "\n"
    "Prints how far a flown track lies from the job's plan, the rules that it breaks, and\n"
    "a vehicle.error that would hold it. The track is CSV, GPX or a MAVLink .tlog. The exit\n"
    "status is 1 if it breaks a rule. 'talweg plan --flown' does the same with no server.\n";

static const tw_flag FLAGS[] = {
    {"vehicle-id", "ID", "The plan that was flown, in a fleet job."},
    TW_TRACK_FLAGS,
    TW_SERVER_FLAGS,
};

static int run(tw_session *session) {
    const char *path = session->operands.items[1];
    tw_file file;
    tw_error error;
    if (!tw_local_file_read(path, &session->arena, &file, &error)) {
        return tw_report_error(NULL, &error);
    }
    tw_call call = tw_call_to(&session->arena, "/v1/jobs/");
    tw_target_escape(&call.target, session->operands.items[0]);
    tw_buffer_text(&call.target, "/compare");
    tw_session_forward(session, (const char *[]){"vehicle-id", "system-id", NULL}, &call.target);
    tw_target_query(&call.target, "alt_ref",
                    tw_arguments_find(&session->arguments, "track-alt-ref"));
    call.body = file.data;
    call.body_size = file.size;
    tw_buffer answer;
    json_t *comparison = tw_client_call(&session->client, &call, &session->arena, &answer, &error)
                             ? tw_answer_parse(&answer, &error)
                             : NULL;
    bool breaks_rules = json_array_size(json_object_get(comparison, "breaches")) > 0;
    bool printed = comparison && tw_print_result(answer.data, answer.size, &error);
    json_decref(comparison);
    if (!printed) {
        return tw_report_error(path, &error);
    }
    return breaks_rules ? TW_EXIT_FAILED : TW_EXIT_OK;
}

int tw_command_compare(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 2, 2, run}, argc, argv);
}
