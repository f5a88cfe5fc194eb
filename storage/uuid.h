#pragma once

#include <stdbool.h>

typedef struct {
    char text[37];
} tw_uuid;

// Version 7: it starts with the time, which keeps indexes compact, and the rest is random.
tw_uuid tw_uuid_new(void);
// Whether `text` has the form that tw_uuid_new gives: lower case, with hyphens.
bool tw_is_uuid(const char *text);
