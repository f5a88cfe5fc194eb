// Following a job on a server to its end, and printing it.
#pragma once

#include "api/client/command.h"

// Waits for the job, showing its progress, and prints it as the session's --format asks. It
// outlasts a restart of the server. Gives the exit status.
int tw_follow_job(tw_session *session, const char *id);
