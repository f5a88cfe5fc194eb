// What Talweg needs of a database server, and the checks that name what is missing.
#pragma once

#include "storage/db.h"

// Fails, saying what to change, if the server cannot be used: it is behind a pooler in transaction
// mode, PostGIS is out of reach, or it is a new database that cannot store all of Unicode. For a
// database that has a poor encoding but is already in use, `warning` is filled instead.
// TW_ERROR_UNAVAILABLE means that a later try may succeed.
bool tw_session_check_server(const char *url, tw_error *warning, tw_error *error);

// Fails unless the server answers and still takes writes. `*stale` is true if an administrator has
// changed a setting that only a new connection will get.
bool tw_session_ping(tw_db *db, bool *stale, tw_error *error);
