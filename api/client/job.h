// Following a job on a server to its end, and printing it.
#pragma once

#include "api/cli/file_flags.h"
#include "api/client/command.h"

// clang-format off
#define TW_RESULT_FLAGS \
    {"format", "FORMAT", "json (the Job; the default), summary, geojson,\nkml, csv, qgc, wpl or f3548."}, \
    TW_EXPORT_FLAGS
// clang-format on

// Waits for the job, showing its progress, and prints it as the session's --format asks. It
// outlasts a restart of the server. Gives the exit status.
int tw_follow_job(tw_session *session, const char *id);
