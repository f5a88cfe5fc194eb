// Sending one terrain or zone file to a server.
#pragma once

#include "api/client/command.h"

// Prints what was stored, or the error, and gives the exit status.
int tw_upload_file(const tw_session *session, const char *path, tw_arena *arena);
