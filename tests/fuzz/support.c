#include "tests/fuzz/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/json.h"
#include "api/utf8.h"

void fuzz_require(bool holds, const char *promise, const tw_error *error) {
    if (!holds) {
        fprintf(stderr, "broken promise: %s\n", promise);
        if (error) {
            fprintf(stderr, "%s: %s\n", error->field, error->message);
        }
        abort();
    }
}

tw_arena fuzz_arena(void) {
    return (tw_arena){.limit_bytes = 8 << 20};
}

void fuzz_check_refusal(const tw_error *error) {
    fuzz_require(error->kind == TW_ERROR_INVALID || error->kind == TW_ERROR_TOO_LARGE ||
                     error->kind == TW_ERROR_UNAUTHENTICATED || error->kind == TW_ERROR_NO_MEMORY ||
                     error->kind == TW_ERROR_UNSUPPORTED,
                 "a refusal blames the input", error);
    fuzz_require(error->code && *error->message, "a refusal has a code and a message", error);
    fuzz_require(tw_utf8_is_text(error->message, strlen(error->message)) &&
                     tw_utf8_is_text(error->field, strlen(error->field)),
                 "a refusal is UTF-8", error);
}

void fuzz_check_json(const ProtobufCMessage *message, tw_arena *arena) {
    tw_buffer text = {.arena = arena};
    tw_json_write(&text, message);
    tw_error error = {0};
    bool read = tw_buffer_check(&text, &error) &&
                tw_json_read(arena, message->descriptor, text.data, text.size, &error);
    fuzz_require(read || error.kind == TW_ERROR_NO_MEMORY, "written JSON can be read", &error);
}
