// Files that the operator names in a flag. No request can reach this.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

// Reads all of a file or pipe into `arena`, with a NUL after it. An error names the path.
bool tw_local_file_read(const char *path, tw_arena *arena, tw_file *file, tw_error *error);
