// The one way to fail: return false and fill a tw_error. "No route" is an outcome, not an error.
#pragma once

#include <stdbool.h>

// What a caller can do about it. REST and gRPC map these to their status codes.
typedef enum {
    TW_ERROR_NONE,
    TW_ERROR_INVALID,
    TW_ERROR_NOT_FOUND,
    TW_ERROR_CONFLICT,
    TW_ERROR_TOO_LARGE,
    TW_ERROR_BUSY,
    TW_ERROR_UNAUTHENTICATED,
    TW_ERROR_FORBIDDEN,
    TW_ERROR_UNSUPPORTED,
    TW_ERROR_UNAVAILABLE,
    TW_ERROR_STORAGE_FULL,
    TW_ERROR_NO_MEMORY,
    TW_ERROR_INTERNAL,
} tw_error_kind;

typedef struct {
    tw_error_kind kind;
    const char *code; // stable, snake_case, a string literal
    char field[160];  // such as "flights[0].start.lat"; empty when no field is at fault
    char message[512];
} tw_error;

#define TW_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

// Fills `error`. `field` may be null. Text that does not fit is cut at a UTF-8 boundary.
void tw_error_set(tw_error *error, tw_error_kind kind, const char *code, const char *field,
                  const char *format, ...) TW_PRINTF(5);

// Puts a path in front of the field: "lat" within "flights[%zu]" is "flights[0].lat".
void tw_error_prefix(tw_error *error, const char *format, ...) TW_PRINTF(2);

// Removes a UTF-8 sequence that truncation left incomplete at the end of `text`.
void tw_trim_partial_utf8(char *text);

// These fill the error and evaluate to false, so one can write `return tw_fail(...)`.
#define tw_fail(...) (tw_error_set(__VA_ARGS__), false)
#define tw_fail_within(...) (tw_error_prefix(__VA_ARGS__), false)
#define tw_invalid(error, field, ...)                                                              \
    tw_fail(error, TW_ERROR_INVALID, "invalid_argument", field, __VA_ARGS__)
#define tw_no_memory(error)                                                                        \
    tw_fail(error, TW_ERROR_NO_MEMORY, "out_of_memory", 0, "the memory limit was reached")
