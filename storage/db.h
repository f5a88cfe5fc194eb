// Connections to PostgreSQL, transactions and statements. Values travel in binary, never in SQL.
//
// A lost or silent server gives TW_ERROR_UNAVAILABLE, a full disk TW_ERROR_STORAGE_FULL, and a
// deadlock or a broken unique constraint TW_ERROR_CONFLICT.
#pragma once

#include "storage/params.h"

typedef struct tw_pool tw_pool;
// One connection, for one thread at a time.
typedef struct tw_db tw_db;

// Whether it is a postgresql:// URL or libpq's key=value text.
bool tw_db_url_is_valid(const char *url);

// Holds up to `size` connections, each opened when first needed. Null when memory runs out.
// `url` must outlive the pool.
tw_pool *tw_pool_create(const char *url, size_t size);
void tw_pool_free(tw_pool *pool);

// A live connection, or null. Never ask for one while holding another from the same pool.
tw_db *tw_db_acquire(tw_pool *pool, tw_error *error);
// Rolls back any open transaction. Null is allowed.
void tw_db_release(tw_db *db);
// Closes the connection first, so that the next user gets a new one.
void tw_db_discard(tw_db *db);

// How long a statement may take before the server cancels it. Call this before any connection
// opens.
#define TW_DEFAULT_STATEMENT_TIMEOUT_S 30
void tw_db_set_default_timeout(double timeout_s);
// The same for one connection, until it is released. Call this outside a transaction.
void tw_db_set_timeout(tw_db *db, double timeout_s);

// The server ends a transaction that sits idle for this long, so that a frozen replica cannot
// hold its locks. Do long computation outside one.
#define TW_IDLE_TRANSACTION_S 5
bool tw_db_begin(tw_db *db, tw_error *error);
bool tw_db_commit(tw_db *db, tw_error *error);
void tw_db_rollback(tw_db *db);

// Runs one statement. `sql` must be a literal: it is prepared once per connection, by its address.
bool tw_db_query(tw_db *db, const char *sql, const tw_param *params, size_t count, tw_error *error);
// TW_QUERY(db, error, "SELECT ... WHERE id = $1", tw_param_text(id))
#define TW_QUERY(db, error, sql, ...)                                                              \
    tw_db_query(db, sql, (const tw_param[]){__VA_ARGS__},                                          \
                sizeof((const tw_param[]){__VA_ARGS__}) / sizeof(tw_param), error)
// Runs any number of statements that take no parameters and whose rows are not needed.
bool tw_db_script(tw_db *db, const char *sql, tw_error *error);

// The last statement's rows, which last until the next statement or the release.
size_t tw_db_row_count(const tw_db *db);
bool tw_db_is_null(const tw_db *db, size_t row, int column);
bool tw_db_bool(const tw_db *db, size_t row, int column);
// Any integer column; 0 for NULL.
int64_t tw_db_int(const tw_db *db, size_t row, int column);
// A double precision column; NaN for NULL.
double tw_db_double(const tw_db *db, size_t row, int column);
// A timestamptz column in Unix seconds; NaN for NULL.
double tw_db_time(const tw_db *db, size_t row, int column);
// A text column; empty for NULL. Cast a uuid with ::text.
const char *tw_db_text(const tw_db *db, size_t row, int column);
const void *tw_db_bytes(const tw_db *db, size_t row, int column, size_t *size);
// Four columns: south, west, north and east.
tw_bounds tw_db_bounds(const tw_db *db, size_t row, int first_column);
// These copy into `arena`, and give null when memory runs out.
char *tw_db_copy_text(const tw_db *db, size_t row, int column, tw_arena *arena);
void *tw_db_message(const tw_db *db, size_t row, int column,
                    const ProtobufCMessageDescriptor *descriptor, tw_arena *arena);
// An array of the messages in the first `count` rows.
void *tw_db_messages(const tw_db *db, size_t count, int column,
                     const ProtobufCMessageDescriptor *descriptor, tw_arena *arena);

// For a list that asked for one row more than `limit`: how many rows make the page and, only if
// there are more, the text in `token_column` of the last.
bool tw_db_page(const tw_db *db, size_t limit, int token_column, tw_arena *arena, size_t *count,
                char **next_page_token, tw_error *error);

// `channel` is a literal SQL name.
bool tw_db_listen(tw_db *db, const char *channel, tw_error *error);
typedef void tw_notice_handler(void *context, const char *channel, const char *payload);
// Takes arrays of text, and sends a NOTIFY for each pair.
bool tw_db_notify(tw_db *db, tw_array *channels, tw_array *payloads, tw_error *error);
// Waits until notices from other connections arrive, `wake_fd` is readable or the time is up.
// False if the server is lost.
bool tw_db_await_notices(tw_db *db, int wake_fd, double timeout_s, tw_notice_handler *handle,
                         void *context, tw_error *error);
