// What a tw_db is made of, for the files that implement storage/db.h.
#pragma once

#include <libpq-fe.h>

#include "storage/db.h"

enum {
    TW_MAX_PREPARED = 256,
    TW_SWOLLEN_BYTES = 8 << 20,
};

struct tw_db {
    tw_pool *pool;
    tw_db *next_idle;
    PGconn *connection; // null while closed
    PGresult *result;
    double timeout_s;
    bool swollen; // by a large value; libpq never shrinks its buffers, so it is closed on release
    const char *prepared[TW_MAX_PREPARED];
    size_t prepared_count;
};

// Makes sure that an idle connection is open and alive.
bool tw_db_open(tw_db *db, const char *url, tw_error *error);
void tw_db_close(tw_db *db);
