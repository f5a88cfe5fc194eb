// libpq's blocking calls wait for ever on a frozen server, so statements go through poll().
#include "storage/connection.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "storage/system/clock.h"

#define CONNECT_TIMEOUT_S 4
// The server cancels a statement that takes too long. It has this long to say so, and is then taken
// to be frozen.
#define CANCEL_GRACE_S 1.0
#define QUERY_CANCELED "57014"

enum {
    MAX_PARAMS = 40,
    MAX_NAME_BYTES = 63,
    BINARY = 1,
};

// Set once, before there are threads.
static double default_timeout_s = TW_DEFAULT_STATEMENT_TIMEOUT_S;

static const struct {
    const char *sqlstate; // or its first characters
    tw_error_kind kind;
    const char *code, *summary;
} FAILURES[] = {
    {"53100", TW_ERROR_STORAGE_FULL, "storage_full", "the database's disk is full"},
    {"23505", TW_ERROR_CONFLICT, "conflict", "it is already stored"},
    {"40", TW_ERROR_CONFLICT, "conflict", "another change came in between"},
    {"22021", TW_ERROR_INVALID, "invalid_argument", "text must be UTF-8"},
    {"22P05", TW_ERROR_INVALID, "invalid_argument",
     "the database's encoding cannot store the text"},
    {"54", TW_ERROR_TOO_LARGE, "too_large", "it is too large to store"},
    {"25006", TW_ERROR_UNAVAILABLE, "unavailable", "the database is read-only"},
    {"53", TW_ERROR_UNAVAILABLE, "unavailable", "the database is out of resources"},
    {"55P03", TW_ERROR_UNAVAILABLE, "unavailable", "the database is busy"},
    {QUERY_CANCELED, TW_ERROR_UNAVAILABLE, "unavailable", "the database took too long"},
    {"57", TW_ERROR_UNAVAILABLE, "unavailable", "the database is unavailable"},
    {"", TW_ERROR_INTERNAL, "internal", "a database statement failed"},
};

void tw_db_close(tw_db *db) {
    PQfinish(db->connection);
    db->connection = NULL;
    db->prepared_count = 0;
    db->swollen = false;
}

static bool lose(tw_db *db, const char *cause, tw_error *error) {
    tw_error_set(error, TW_ERROR_UNAVAILABLE, "unavailable", NULL,
                 "the database is unavailable: %.*s", (int)strcspn(cause, "\n"), cause);
    tw_db_close(db);
    return false;
}

static bool lose_connection(tw_db *db, tw_error *error) {
    return lose(db, db->connection ? PQerrorMessage(db->connection) : "the connection was lost",
                error);
}

static bool fail_statement(tw_db *db, tw_error *error) {
    const char *sqlstate = PQresultErrorField(db->result, PG_DIAG_SQLSTATE);
    const char *severity = PQresultErrorField(db->result, PG_DIAG_SEVERITY_NONLOCALIZED);
    if (!sqlstate || !severity || strcmp(severity, "ERROR") != 0) {
        return lose_connection(db, error);
    }
    size_t i = 0;
    while (strncmp(sqlstate, FAILURES[i].sqlstate, strlen(FAILURES[i].sqlstate)) != 0) {
        i++;
    }
    tw_error_set(error, FAILURES[i].kind, FAILURES[i].code, NULL, "%s: %s", FAILURES[i].summary,
                 PQresultErrorField(db->result, PG_DIAG_MESSAGE_PRIMARY));
    // After a failover, only a new connection reaches the new primary.
    if (FAILURES[i].kind == TW_ERROR_UNAVAILABLE && strcmp(sqlstate, QUERY_CANCELED) != 0) {
        tw_db_close(db);
    }
    return false;
}

static int milliseconds(double seconds) {
    return (int)fmin(fmax(ceil(seconds * 1000), 0), INT_MAX);
}

// Sends what is pending and reads what has come, waiting for either.
static bool exchange(tw_db *db, double deadline_s, tw_error *error) {
    int unsent = PQflush(db->connection);
    if (unsent < 0) {
        return lose_connection(db, error);
    }
    struct pollfd socket = {PQsocket(db->connection), unsent ? POLLIN | POLLOUT : POLLIN, 0};
    if (poll(&socket, 1, milliseconds(deadline_s - tw_monotonic_s())) == 0) {
        return lose(db, "it did not answer in time", error);
    }
    return PQconsumeInput(db->connection) || lose_connection(db, error);
}

// Keeps the last result of what a PQsend function, which returned `sent`, has begun.
static bool await_result(tw_db *db, int sent, tw_error *error) {
    PQclear(db->result);
    db->result = NULL;
    if (!sent) {
        return lose_connection(db, error);
    }
    double deadline_s = tw_monotonic_s() + db->timeout_s + CANCEL_GRACE_S;
    for (;;) {
        while (PQisBusy(db->connection)) {
            if (!exchange(db, deadline_s, error)) {
                return false;
            }
        }
        PGresult *result = PQgetResult(db->connection);
        if (!result) {
            break;
        }
        PQclear(db->result);
        db->result = result;
    }
    ExecStatusType status = PQresultStatus(db->result);
    return status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK || fail_statement(db, error);
}

static void ignore_message(void *context, const char *message) {
    (void)context;
    (void)message;
}

// A server only speaks unasked to say goodbye.
static bool is_alive(const tw_db *db) {
    return PQstatus(db->connection) == CONNECTION_OK &&
           poll(&(struct pollfd){PQsocket(db->connection), POLLIN, 0}, 1, 0) == 0;
}

bool tw_db_connect(tw_db *db, const char *url, tw_error *error) {
    tw_db_close(db);
    db->timeout_s = default_timeout_s;
    // Settings before "dbname" are defaults that the URL can override.
    const char *names[] = {
        "connect_timeout",      "application_name", "keepalives_idle", "tcp_user_timeout",
        "target_session_attrs", "dbname",           "client_encoding", NULL};
    const char *values[] = {
        TW_TEXT(CONNECT_TIMEOUT_S), "talweg", "10", "10000", "read-write", url, "UTF8", NULL};
    db->connection = PQconnectdbParams(names, values, true);
    if (PQstatus(db->connection) != CONNECTION_OK || PQsetnonblocking(db->connection, true) != 0) {
        return lose_connection(db, error);
    }
    PQsetNoticeProcessor(db->connection, ignore_message, NULL);
    return true;
}

static bool send_timeout(tw_db *db, double timeout_s, tw_error *error) {
    char sql[64];
    snprintf(sql, sizeof sql, "SET statement_timeout = %d", milliseconds(timeout_s));
    db->timeout_s = timeout_s;
    return tw_db_script(db, sql, error);
}

bool tw_db_open(tw_db *db, const char *url, tw_error *error) {
    if (is_alive(db)) {
        return true;
    }
    if (!tw_db_connect(db, url, error) || !send_timeout(db, default_timeout_s, error) ||
        !tw_session_begin(db, error)) {
        tw_db_close(db);
        return false;
    }
    return true;
}

bool tw_db_url_is_valid(const char *url) {
    PQconninfoOption *options = PQconninfoParse(url, NULL);
    bool valid = options != NULL;
    PQconninfoFree(options);
    return valid;
}

void tw_db_set_default_timeout(double timeout_s) {
    default_timeout_s = timeout_s;
}

// After a failure the connection is closed, which the next statement reports.
void tw_db_set_timeout(tw_db *db, double timeout_s) {
    if (db->connection && timeout_s != db->timeout_s &&
        !send_timeout(db, timeout_s, &(tw_error){0})) {
        tw_db_close(db);
    }
}

void tw_db_restore_timeout(tw_db *db) {
    tw_db_set_timeout(db, default_timeout_s);
}

bool tw_db_script(tw_db *db, const char *sql, tw_error *error) {
    return await_result(db, PQsendQuery(db->connection, sql), error);
}

bool tw_db_begin(tw_db *db, tw_error *error) {
    return tw_db_script(db, "BEGIN", error);
}

bool tw_db_commit(tw_db *db, tw_error *error) {
    // The server would answer COMMIT with a rollback, and call that a success.
    if (PQtransactionStatus(db->connection) == PQTRANS_INERROR) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "the transaction had failed");
    }
    return tw_db_script(db, "COMMIT", error);
}

void tw_db_rollback(tw_db *db) {
    tw_error ignored;
    if (db->connection && PQtransactionStatus(db->connection) != PQTRANS_IDLE &&
        !tw_db_script(db, "ROLLBACK", &ignored)) {
        tw_db_close(db);
    }
}

typedef struct {
    char text[24];
} statement_name;

static bool prepare(tw_db *db, const char *sql, const Oid *types, int count, statement_name *name,
                    tw_error *error) {
    size_t index = 0;
    while (index < db->prepared_count && db->prepared[index] != sql) {
        index++;
    }
    snprintf(name->text, sizeof name->text, "s%zu", index);
    if (index < db->prepared_count) {
        return true;
    }
    if (index == TW_MAX_PREPARED) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "too many prepared statements");
    }
    if (!await_result(db, PQsendPrepare(db->connection, name->text, sql, count, types), error)) {
        return false;
    }
    db->prepared[db->prepared_count++] = sql;
    return true;
}

bool tw_db_query(tw_db *db, const char *sql, const tw_param *params, size_t count,
                 tw_error *error) {
    Oid types[MAX_PARAMS] = {0};
    const char *values[MAX_PARAMS] = {0};
    int sizes[MAX_PARAMS] = {0}, formats[MAX_PARAMS] = {0};
    if (count > MAX_PARAMS) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "too many parameters");
    }
    for (size_t i = 0; i < count; i++) {
        const tw_param *param = &params[i];
        if (param->failed || param->size > INT_MAX) {
            return tw_no_memory(error);
        }
        if (!param->null) {
            values[i] = param->data ? param->data : (const void *)param->small;
        }
        types[i] = param->type;
        sizes[i] = (int)param->size;
        db->swollen = db->swollen || param->size > TW_SWOLLEN_BYTES;
        formats[i] = BINARY;
    }
    statement_name name;
    if (!prepare(db, sql, types, (int)count, &name, error)) {
        return false;
    }
    int sent =
        PQsendQueryPrepared(db->connection, name.text, (int)count, values, sizes, formats, BINARY);
    return await_result(db, sent, error);
}

bool tw_db_listen(tw_db *db, const char *channel, tw_error *error) {
    char sql[sizeof "LISTEN " + MAX_NAME_BYTES];
    snprintf(sql, sizeof sql, "LISTEN %s", channel);
    return tw_db_script(db, sql, error);
}

bool tw_db_notify(tw_db *db, tw_array *channels, tw_array *payloads, tw_error *error) {
    return TW_QUERY(db, error,
                    "SELECT count(pg_notify(channel, payload))"
                    " FROM unnest($1, $2) AS notices (channel, payload)",
                    tw_param_array(channels, tw_param_text("")),
                    tw_param_array(payloads, tw_param_text("")));
}

static bool deliver_notices(tw_db *db, tw_notice_handler *handle, void *context) {
    bool delivered = false;
    for (PGnotify *notice; (notice = PQnotifies(db->connection)); PQfreemem(notice)) {
        if (notice->be_pid != PQbackendPID(db->connection)) {
            handle(context, notice->relname, notice->extra);
            delivered = true;
        }
    }
    return delivered;
}

bool tw_db_await_notices(tw_db *db, int wake_fd, double timeout_s, tw_notice_handler *handle,
                         void *context, tw_error *error) {
    if (deliver_notices(db, handle, context)) {
        return true;
    }
    struct pollfd inputs[] = {{PQsocket(db->connection), POLLIN, 0}, {wake_fd, POLLIN, 0}};
    if ((poll(inputs, 2, milliseconds(timeout_s)) < 0 && errno != EINTR) ||
        !PQconsumeInput(db->connection)) {
        return lose_connection(db, error);
    }
    deliver_notices(db, handle, context);
    return true;
}
