// Calls to a server's REST API. Answers are read as plain JSON, so a newer server may add fields.
#pragma once

#include <jansson.h>

#include "api/buffer.h"

typedef struct {
    const char *server;  // such as "https://planner.example"
    const char *token;   // an API key or a bearer token; may be null
    const char *ca_file; // PEM; null for the system's authorities
} tw_client;

typedef struct {
    tw_buffer target; // path and query
    const void *body; // a GET when null, otherwise a POST
    size_t body_size;
    const char *header;       // one more, as "Name: value"; may be null
    const char *upload_label; // shows the body's progress under this name; may be null
    // If set, takes each line of a good answer as it comes, without its ending. False hangs up.
    bool (*on_line)(void *context, const char *line);
    void *context;
    long timeout_s;                // for the whole call; 0 for none
    const _Atomic bool *must_stop; // ends the call within a second; may be null
    bool prints_warning;           // the answer's Talweg-Warning, on standard error
} tw_call;

// A GET of `path`, to be added to.
tw_call tw_call_to(tw_arena *arena, const char *path);

// `*answer` is the body, in `arena`. A refusal becomes an error in the server's words. A server
// that cannot be reached or is not ready gives TW_ERROR_UNAVAILABLE.
bool tw_client_call(const tw_client *client, const tw_call *call, tw_arena *arena,
                    tw_buffer *answer, tw_error *error);

// An answer as a JSON object, which the caller releases with json_decref. Null on failure.
json_t *tw_answer_parse(const tw_buffer *answer, tw_error *error);
// A member of an object that may be null; "" or 0 when there is none.
const char *tw_answer_text(const json_t *object, const char *key);
double tw_answer_number(const json_t *object, const char *key);

// Appends text to a URL, percent-encoded.
void tw_target_escape(tw_buffer *target, const char *text);
// Appends a query parameter, unless `value` is null. Dashes in `name` become underscores.
void tw_target_query(tw_buffer *target, const char *name, const char *value);
