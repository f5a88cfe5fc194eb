// Files that the operator names in a flag. No request can reach this.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

// Reads a file or pipe of up to 2 GiB into `arena`, with a NUL after it. An error names the path.
bool tw_local_file_read(const char *path, tw_arena *arena, tw_file *file, tw_error *error);
