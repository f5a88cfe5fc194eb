#include <math.h>
#include <string.h>

#include "storage/connection.h"

size_t tw_db_row_count(const tw_db *db) {
    return (size_t)PQntuples(db->result);
}

bool tw_db_is_null(const tw_db *db, size_t row, int column) {
    return PQgetisnull(db->result, (int)row, column);
}

const void *tw_db_bytes(const tw_db *db, size_t row, int column, size_t *size) {
    *size = (size_t)PQgetlength(db->result, (int)row, column);
    return PQgetvalue(db->result, (int)row, column);
}

int64_t tw_db_int(const tw_db *db, size_t row, int column) {
    size_t size;
    const uint8_t *bytes = tw_db_bytes(db, row, column, &size);
    uint64_t bits = size && bytes[0] > INT8_MAX ? UINT64_MAX : 0;
    for (size_t i = 0; i < size; i++) {
        bits = bits << 8 | bytes[i];
    }
    return (int64_t)bits;
}

bool tw_db_bool(const tw_db *db, size_t row, int column) {
    return tw_db_int(db, row, column) != 0;
}

double tw_db_double(const tw_db *db, size_t row, int column) {
    int64_t bits = tw_db_int(db, row, column);
    double value;
    memcpy(&value, &bits, sizeof value);
    return tw_db_is_null(db, row, column) ? NAN : value;
}

double tw_db_time(const tw_db *db, size_t row, int column) {
    return tw_db_is_null(db, row, column) ? NAN : tw_time_from_wire(tw_db_int(db, row, column));
}

const char *tw_db_text(const tw_db *db, size_t row, int column) {
    return PQgetvalue(db->result, (int)row, column);
}

char *tw_db_copy_text(const tw_db *db, size_t row, int column, tw_arena *arena) {
    size_t size;
    const char *text = tw_db_bytes(db, row, column, &size);
    return tw_arena_text(arena, text, size);
}

void *tw_db_message(const tw_db *db, size_t row, int column,
                    const ProtobufCMessageDescriptor *descriptor, tw_arena *arena) {
    size_t size;
    const uint8_t *data = tw_db_bytes(db, row, column, &size);
    return tw_message_unpack(arena, descriptor, data, size);
}

tw_bounds tw_db_bounds(const tw_db *db, size_t row, int first_column) {
    return (tw_bounds){tw_db_double(db, row, first_column), tw_db_double(db, row, first_column + 1),
                       tw_db_double(db, row, first_column + 2),
                       tw_db_double(db, row, first_column + 3)};
}

bool tw_db_page(const tw_db *db, size_t limit, int token_column, tw_arena *arena, size_t *count,
                char **next_page_token, tw_error *error) {
    *count = tw_db_row_count(db);
    if (*count <= limit) {
        return true;
    }
    *count = limit;
    *next_page_token = tw_db_copy_text(db, limit - 1, token_column, arena);
    return *next_page_token || tw_no_memory(error);
}

void *tw_db_messages(const tw_db *db, size_t count, int column,
                     const ProtobufCMessageDescriptor *descriptor, tw_arena *arena) {
    void **messages = TW_NEW(arena, void *, count);
    for (size_t row = 0; messages && row < count; row++) {
        messages[row] = tw_db_message(db, row, column, descriptor, arena);
        if (!messages[row]) {
            return NULL;
        }
    }
    return messages;
}
