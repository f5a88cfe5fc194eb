#include "storage/session.h"

#include <stdio.h>
#include <string.h>

#include "storage/connection.h"
#include "storage/failover.h"

// Statement plans are cached while a table may still be tiny, and must stay good when it is huge.
// The check of the client's connection ends a statement whose replica has died; a server on Windows
// does not have it. PostGIS is often installed in a schema of its own, off the search path.
static const char SETTINGS[] =
    "SET enable_seqscan = off; SET jit = off; SET client_min_messages = error;"
    "SET default_transaction_isolation = 'read committed';"
    "SET idle_in_transaction_session_timeout = '" TW_TEXT(
        TW_IDLE_TRANSACTION_S) "s';"
                               "DO $$ BEGIN SET client_connection_check_interval = '1s';"
                               "  EXCEPTION WHEN invalid_parameter_value THEN END $$;"
                               "SELECT set_config('search_path', concat_ws(', ',"
                               "    nullif(current_setting('search_path'), ''), "
                               "quote_ident(nspname)), false)"
                               "  FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = "
                               "extnamespace"
                               "  WHERE extname = 'postgis' AND nspname <> ALL "
                               "(current_schemas(false))";

enum {
    READ_ONLY_COLUMN,
    DEFAULTS_COLUMN,
    MIGRATED_COLUMN,
};

static bool read_state(tw_db *db, tw_error *error) {
    return tw_db_query(db,
                       "SELECT current_setting('transaction_read_only')::boolean,"
                       "  (SELECT sum(hashtext(setconfig::text)) FROM pg_db_role_setting"
                       "    WHERE setdatabase IN (0, (SELECT oid FROM pg_database"
                       "      WHERE datname = current_database()))),"
                       "  to_regproc('reset_events_if_lost') IS NOT NULL",
                       NULL, 0, error) &&
           (!tw_db_bool(db, 0, READ_ONLY_COLUMN) ||
            tw_fail(error, TW_ERROR_UNAVAILABLE, "unavailable", NULL, "the database is read-only"));
}

bool tw_session_begin(tw_db *db, tw_error *error) {
    if (!tw_db_script(db, SETTINGS, error) || !read_state(db, error)) {
        return false;
    }
    db->defaults_hash = tw_db_int(db, 0, DEFAULTS_COLUMN);
    return !tw_db_bool(db, 0, MIGRATED_COLUMN) || tw_failover_check(db, error);
}

bool tw_session_ping(tw_db *db, bool *stale, tw_error *error) {
    if (!read_state(db, error)) {
        return false;
    }
    *stale = tw_db_int(db, 0, DEFAULTS_COLUMN) != db->defaults_hash;
    return true;
}

// The checks at start use scripts, whose rows come as text. Unlike prepared statements, those work
// through any pooler.
typedef struct {
    char text[24];
} backend_id;

static bool read_backend(tw_db *db, backend_id *id, tw_error *error) {
    if (!tw_db_script(db, "SELECT pg_backend_pid()", error)) {
        return false;
    }
    snprintf(id->text, sizeof id->text, "%s", tw_db_text(db, 0, 0));
    return true;
}

// Such a pooler either gives one client several server processes, or two clients the same one.
static bool check_pooler(tw_db *first, tw_db *second, tw_error *error) {
    backend_id own, other, again;
    if (!read_backend(first, &own, error)) {
        return false;
    }
    bool shared = false;
    for (int round = 0; round < 3 && !shared; round++) {
        if (!read_backend(second, &other, error) || !read_backend(first, &again, error)) {
            return false;
        }
        shared = strcmp(own.text, other.text) == 0 || strcmp(own.text, again.text) != 0;
        if (!shared && !read_backend(first, &again, error)) {
            return false;
        }
        shared = shared || strcmp(own.text, again.text) != 0;
    }
    return !shared ||
           tw_fail(error, TW_ERROR_UNSUPPORTED, "pooler_in_transaction_mode", NULL,
                   "the database is behind a pooler in transaction or statement mode, which loses "
                   "LISTEN and prepared statements; use pool_mode = session, or connect directly");
}

static bool is_true(const tw_db *db, int column) {
    return *tw_db_text(db, 0, column) == 't';
}

// SQL_ASCII stores the bytes that it is given, so it loses nothing.
static bool check_encoding(tw_db *db, tw_error *warning, tw_error *error) {
    if (!tw_db_script(db,
                      "SELECT getdatabaseencoding() IN ('UTF8', 'SQL_ASCII'),"
                      "  getdatabaseencoding(), to_regclass('event_counter') IS NOT NULL",
                      error)) {
        return false;
    }
    if (is_true(db, 0)) {
        return true;
    }
    bool in_use = is_true(db, 2);
    tw_error_set(in_use ? warning : error, TW_ERROR_UNSUPPORTED, "database_not_utf8", NULL,
                 "the database's encoding is %s, which cannot store every name; use one made with "
                 "`createdb --encoding UTF8 --template template0`",
                 tw_db_text(db, 0, 1));
    return in_use;
}

static bool check_postgis(tw_db *db, tw_error *error) {
    if (!tw_db_script(db,
                      "SELECT has_schema_privilege(extnamespace, 'USAGE'),"
                      "  extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'",
                      error)) {
        return false;
    }
    return tw_db_row_count(db) == 0 || is_true(db, 0) ||
           tw_fail(error, TW_ERROR_UNSUPPORTED, "postgis_not_usable", NULL,
                   "PostGIS is in the schema %s, which this user may not use; GRANT USAGE on it",
                   tw_db_text(db, 0, 1));
}

bool tw_session_check_server(const char *url, tw_error *warning, tw_error *error) {
    tw_db pair[2] = {0};
    bool fit = tw_db_connect(&pair[0], url, error) && tw_db_connect(&pair[1], url, error) &&
               check_pooler(&pair[0], &pair[1], error) &&
               check_encoding(&pair[0], warning, error) && check_postgis(&pair[0], error);
    for (size_t i = 0; i < 2; i++) {
        PQclear(pair[i].result);
        tw_db_close(&pair[i]);
    }
    return fit;
}
