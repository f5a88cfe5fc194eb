// Downloads that go on where an earlier try stopped.
#pragma once

#include "planners/base/arena.h"

typedef struct {
    const char *url;
    const char *path;  // grows as the bytes arrive; PATH.version says which version they are of
    const char *label; // for the progress bar
} tw_download;

// Completes the file, trying again while that makes headway. `*found` is false if the server has no
// such file. After a failure the part that arrived is kept for the next call.
bool tw_download_file(const tw_download *download, tw_arena *arena, bool *found, tw_error *error);
