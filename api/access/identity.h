// Who is calling, and what they may do.
#pragma once

#include "planners/base/error.h"

#include <stddef.h>

typedef enum {
    TW_SCOPE_NONE = 0,
    TW_SCOPE_READ = 1 << 0,
    TW_SCOPE_PLAN = 1 << 1,
    TW_SCOPE_AIRSPACE = 1 << 2,
    TW_SCOPE_PERMIT = 1 << 3,
    TW_SCOPE_ALL = TW_SCOPE_READ | TW_SCOPE_PLAN | TW_SCOPE_AIRSPACE | TW_SCOPE_PERMIT,
} tw_scope;

enum {
    TW_OWNER_MAX_BYTES = 255
};

typedef struct {
    char owner[TW_OWNER_MAX_BYTES + 1]; // empty where no credentials are configured
    unsigned scopes;
} tw_identity;

// "read", "plan", "airspace" or "permit".
const char *tw_scope_name(tw_scope scope);
// TW_SCOPE_NONE for any other name.
tw_scope tw_scope_named(const char *name, size_t length);

// Refuses a name that is empty, too long or not printable text.
bool tw_identity_set_owner(tw_identity *identity, const char *owner, tw_error *error);

#define tw_unauthenticated(error, ...)                                                             \
    tw_fail(error, TW_ERROR_UNAUTHENTICATED, "unauthenticated", 0, __VA_ARGS__)
