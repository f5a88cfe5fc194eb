// Decides who may call. Any thread may use it.
#pragma once

#include "api/access/identity.h"
#include "api/config.h"

typedef struct tw_access tw_access;

// Reads the key files. `config` must outlive the result. Null on failure.
tw_access *tw_access_open(const tw_api_config *config, tw_error *error);
// Null is allowed.
void tw_access_close(tw_access *access);

// Reads the key files again if they have changed. A broken one is logged, and the old keys stay.
// One thread at a time may call it.
void tw_access_refresh(tw_access *access);

// Checks the value of an Authorization header, which may be null, and that it grants all of
// `scopes`. Where no credentials are configured everyone is the one owner "", with every scope.
bool tw_access_check(tw_access *access, const char *authorization, unsigned scopes,
                     tw_identity *identity, tw_error *error);

// Counts one request against a caller's rate. Past it, the error is TW_ERROR_BUSY.
bool tw_access_count(tw_access *access, const char *caller, tw_error *error);
