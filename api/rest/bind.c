#include "api/rest/bind.h"

#include <string.h>

#include "api/fields.h"
#include "api/formats/json.h"
#include "api/formats/text.h"

// The fields that REST calls by another name. A header overrides the query, since a browser
// resumes a stream by sending Last-Event-ID to the address that it first used.
static const struct {
    const char *field, *parameter, *header;
} aliases[] = {
    {"wait_s", .parameter = "wait"},
    {"idempotency_key", .header = "Idempotency-Key"},
    {"after", .header = "Last-Event-ID"},
};
static const size_t alias_count = sizeof aliases / sizeof *aliases;

static const ProtobufCFieldDescriptor *field_named(const ProtobufCMessage *message,
                                                   const char *name) {
    return protobuf_c_message_descriptor_get_field_by_name(message->descriptor, name);
}

// Sets a field, which errors call `name`.
static bool set(tw_exchange *exchange, ProtobufCMessage *message, const char *field,
                const char *name, const char *text) {
    tw_error *error = &exchange->error;
    return tw_json_set(&exchange->arena, message, field, text, error) ||
           tw_fail(error, error->kind, error->code, name, "%s", error->message);
}

static bool set_escaped(tw_exchange *exchange, ProtobufCMessage *message, const char *field,
                        const char *name, const char *escaped, size_t length) {
    char *text = tw_arena_text(&exchange->arena, escaped, length);
    if (!text) {
        return tw_no_memory(&exchange->error);
    }
    size_t size = MHD_http_unescape(text);
    return size == strlen(text) ? set(exchange, message, field, name, text)
                                : tw_invalid(&exchange->error, name, "contains a NUL");
}

static bool bind_path(tw_exchange *exchange, const char *path) {
    for (const char *pattern = exchange->operation->path; *pattern;) {
        size_t pattern_length = strcspn(++pattern, "/"), length = strcspn(++path, "/");
        if (*pattern == '{') {
            const char *name = tw_arena_text(&exchange->arena, pattern + 1, pattern_length - 2);
            if (!name) {
                return tw_no_memory(&exchange->error);
            }
            if (!set_escaped(exchange, exchange->request, name, name, path, length)) {
                return false;
            }
        }
        pattern += pattern_length;
        path += length;
    }
    return true;
}

static bool is_in_path(const char *pattern, const char *name) {
    const char *found = strstr(pattern, name);
    return found && found[-1] == '{' && found[strlen(name)] == '}';
}

typedef struct {
    const char *name;
    ProtobufCMessage *message;
    const char *field;
    bool given;
} parameter;

typedef struct {
    tw_exchange *exchange;
    parameter *items;
    size_t count, capacity;
} parameters;

static const char *parameter_name(const char *field) {
    for (size_t i = 0; i < alias_count; i++) {
        if (aliases[i].parameter && strcmp(aliases[i].field, field) == 0) {
            return aliases[i].parameter;
        }
    }
    return field;
}

static bool list_parameters(parameters *list, ProtobufCMessage *message) {
    tw_exchange *exchange = list->exchange;
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        if (strcmp(field->name, "options") == 0) {
            ProtobufCMessage **options = tw_field_member(message, field);
            *options = tw_message_new(&exchange->arena, field->descriptor);
            if (!*options || !list_parameters(list, *options)) {
                return false;
            }
        }
        bool plain = field->type == PROTOBUF_C_TYPE_MESSAGE
                         ? field->descriptor == &google__protobuf__timestamp__descriptor
                         : field->type != PROTOBUF_C_TYPE_BYTES;
        parameter found = {parameter_name(field->name), message, field->name, false};
        if (plain && !is_in_path(exchange->operation->path, field->name) &&
            !TW_PUSH(&exchange->arena, list, found)) {
            return false;
        }
    }
    return true;
}

static bool refuse_parameter(const parameters *list, const char *name) {
    tw_buffer known = {.arena = &list->exchange->arena};
    for (size_t i = 0; i < list->count; i++) {
        tw_buffer_printf(&known, "%s%s", i ? ", " : "", list->items[i].name);
    }
    return tw_fail(&list->exchange->error, TW_ERROR_INVALID, "unknown_field", name,
                   "unknown query parameter; this route takes %s",
                   known.data ? known.data : "none");
}

static bool bind_parameter(parameters *list, const char *name, const char *value) {
    for (size_t i = 0; i < list->count; i++) {
        parameter *each = &list->items[i];
        if (strcmp(each->name, name) != 0 && !tw_is_json_name_of(name, each->name)) {
            continue;
        }
        if (each->given) {
            return tw_fail(&list->exchange->error, TW_ERROR_INVALID, "duplicate_field", name,
                           "the query parameter is given twice");
        }
        each->given = true;
        return set_escaped(list->exchange, each->message, each->field, name, value, strlen(value));
    }
    return refuse_parameter(list, name);
}

static enum MHD_Result visit_parameter(void *list, enum MHD_ValueKind kind, const char *name,
                                       const char *value) {
    (void)kind;
    return !*name || bind_parameter(list, name, value ? value : "") ? MHD_YES : MHD_NO;
}

static bool body_is_request(const tw_operation *operation) {
    return operation->body && strcmp(operation->body, "*") == 0;
}

static bool bind_query(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    parameters list = {.exchange = exchange};
    if (!body_is_request(exchange->operation) && !list_parameters(&list, exchange->request)) {
        return tw_no_memory(&exchange->error);
    }
    MHD_get_connection_values(request->connection->mhd, MHD_GET_ARGUMENT_KIND, visit_parameter,
                              &list);
    return !tw_exchange_failed(exchange);
}

static bool bind_headers(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    for (size_t i = 0; i < alias_count; i++) {
        const char *header = aliases[i].header, *field = aliases[i].field;
        const char *value = header ? tw_request_header(request, header) : NULL;
        if (value && *value && field_named(exchange->request, field) &&
            !set(exchange, exchange->request, field, header, value)) {
            return false;
        }
    }
    return true;
}

bool tw_bind_head(tw_http_request *request) {
    tw_exchange *exchange = &request->exchange;
    exchange->request =
        tw_message_new(&exchange->arena, tw_operation_request_type(exchange->operation));
    return exchange->request
               ? bind_path(exchange, request->path) && bind_query(request) && bind_headers(request)
               : tw_no_memory(&exchange->error);
}

static bool read_json(tw_exchange *exchange, const ProtobufCMessageDescriptor *type,
                      void **message) {
    tw_arena scratch = {0};
    tw_text text = {0};
    bool decoded =
        exchange->body.size == 0 ||
        tw_text_decode(exchange->body.data, exchange->body.size, &scratch, &text, &exchange->error);
    *message = decoded
                   ? tw_json_read(&exchange->arena, type, text.chars, text.size, &exchange->error)
                   : NULL;
    tw_arena_free(&scratch);
    return *message != NULL;
}

bool tw_bind_body(tw_exchange *exchange) {
    const tw_operation *operation = exchange->operation;
    ProtobufCMessage *request = exchange->request;
    if (!operation->body) {
        return true;
    }
    if (body_is_request(operation)) {
        return read_json(exchange, request->descriptor, &exchange->request) &&
               bind_path(exchange, ((tw_http_request *)exchange)->path);
    }
    if (tw_operation_takes_file(operation)) {
        tw_exchange_bind_file(exchange);
        return true;
    }
    const ProtobufCFieldDescriptor *field = field_named(request, operation->body);
    return read_json(exchange, field->descriptor, tw_field_member(request, field));
}
