// What a tw_db is made of, for the files that implement storage/db.h.
#pragma once

#include <libpq-fe.h>

#include "storage/db.h"

#define TW_TEXT_OF(value) #value
#define TW_TEXT(value) TW_TEXT_OF(value)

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
    int64_t defaults_hash; // of the settings that the database and its roles had when it opened
    bool swollen; // by a large value; libpq never shrinks its buffers, so it is closed on release
    const char *prepared[TW_MAX_PREPARED];
    size_t prepared_count;
};

// Makes sure that an idle connection is open and alive.
bool tw_db_open(tw_db *db, const char *url, tw_error *error);
void tw_db_close(tw_db *db);
// The two halves of opening: the bare connection, then its settings and the check for a failover.
bool tw_db_connect(tw_db *db, const char *url, tw_error *error);
bool tw_session_begin(tw_db *db, tw_error *error);
// Undoes tw_db_set_timeout. No transaction may be open.
void tw_db_restore_timeout(tw_db *db);
