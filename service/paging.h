// What all list operations share.
#pragma once

#include <stdint.h>

#include "planners/base/error.h"

enum {
    TW_DEFAULT_PAGE_LIMIT = 100,
    TW_MAX_PAGE_LIMIT = 1000,
};

// Replaces 0 by the default, and refuses a limit past the largest.
bool tw_page_limit(uint32_t *limit, tw_error *error);
// It is false.
bool tw_bad_page_token(tw_error *error);
// For lists whose token is the last row's positive serial number. An empty token gives 0.
bool tw_page_serial(const char *token, int64_t *serial, tw_error *error);
