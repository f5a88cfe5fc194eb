// Files that the operator names in a flag. No request can reach this.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

// Reads a whole file of up to 2 GiB, or standard input for "-", and puts a NUL after it.
bool tw_file_load(const char *path, tw_arena *arena, tw_file *file, tw_error *error);
