// The limits on the process that decodes a forecast.
#pragma once

#include <stddef.h>

#include "planners/base/error.h"

enum {
    TW_DECODER_CPU_S = 30,
    TW_DECODER_MIB = 2048, // beyond the file itself
};

// From now on, this process has limited time and memory. It can compute and use the descriptors
// that it has, and with `may_read_files` open files to read. It can make no connection or process.
bool tw_confine(size_t file_bytes, bool may_read_files, tw_error *error);

bool tw_write_all(int descriptor, const void *data, size_t size);
