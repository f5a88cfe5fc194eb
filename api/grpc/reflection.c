// grpc.reflection.v1.ServerReflection, and v1alpha, which has the same bytes. It answers from the
// FileDescriptorSet that protoc made at build time.
#include <string.h>

#include "api/grpc/methods.h"
#include "api/grpc/wire.h"
#include "grpc/reflection/v1/reflection.pb-c.h"
#include "planners/base/embedded.h"
#include "storage/system/clock.h"

#define ASKS(name) GRPC__REFLECTION__V1__SERVER_REFLECTION_REQUEST__MESSAGE_REQUEST_##name
#define GIVES(name) GRPC__REFLECTION__V1__SERVER_REFLECTION_RESPONSE__MESSAGE_RESPONSE_##name
#define NEW(arena, name) tw_message_new(arena, &grpc__reflection__v1__##name##__descriptor)

typedef Grpc__Reflection__V1__ServerReflectionRequest request_type;
typedef Grpc__Reflection__V1__ServerReflectionResponse response_type;

extern const tw_embedded_file tw_descriptors[];

// Field numbers in descriptor.proto.
enum {
    NAME = 1,
    FILE_PACKAGE = 2,
    FILE_DEPENDENCY = 3,
    FILE_MESSAGE = 4,
    FILE_ENUM = 5,
    FILE_SERVICE = 6,
};

typedef struct {
    ProtobufCBinaryData *items;
    size_t count, capacity;
} file_list;

static tw_wire all_files(void) {
    return (tw_wire){(const uint8_t *)tw_descriptors->data, (const uint8_t *)tw_descriptors->end};
}

static size_t size_of(tw_wire wire) {
    return (size_t)(wire.end - wire.at);
}

// Empty if there is no such field.
static tw_wire first_field(tw_wire message, uint32_t number) {
    for (tw_wire_field field; tw_wire_next(&message, &field);) {
        if (field.number == number) {
            return field.value;
        }
    }
    return message;
}

// What follows `name` and its dot at the start of `symbol`, or null if it starts otherwise.
static const char *after(const char *symbol, tw_wire name) {
    size_t size = size_of(name);
    if (strncmp(symbol, (const char *)name.at, size) != 0 ||
        (symbol[size] && symbol[size] != '.')) {
        return NULL;
    }
    return symbol + size + (symbol[size] == '.');
}

static bool declares(tw_wire file, const char *symbol) {
    const char *local = after(symbol, first_field(file, FILE_PACKAGE));
    for (tw_wire_field field; local && tw_wire_next(&file, &field);) {
        bool named = field.number == FILE_MESSAGE || field.number == FILE_ENUM ||
                     field.number == FILE_SERVICE;
        if (named && after(local, first_field(field.value, NAME))) {
            return true;
        }
    }
    return false;
}

static bool is_called(tw_wire file, const char *name) {
    tw_wire own = first_field(file, NAME);
    return strlen(name) == size_of(own) && memcmp(name, own.at, size_of(own)) == 0;
}

static bool is_listed(const file_list *files, tw_wire file) {
    for (size_t i = 0; i < files->count; i++) {
        if (files->items[i].data == file.at) {
            return true;
        }
    }
    return false;
}

// Adds the file that passes the test, if there is one, and then all that it imports.
static bool add_files(tw_arena *arena, bool (*test)(tw_wire, const char *), const char *name,
                      file_list *files) {
    tw_wire set = all_files();
    tw_wire_field file;
    do {
        if (!tw_wire_next(&set, &file)) {
            return true;
        }
    } while (!test(file.value, name) || is_listed(files, file.value));
    bool added =
        TW_PUSH(arena, files, (ProtobufCBinaryData){size_of(file.value), (uint8_t *)file.value.at});
    for (tw_wire_field field; added && tw_wire_next(&file.value, &field);) {
        if (field.number == FILE_DEPENDENCY) {
            const char *import =
                tw_arena_text(arena, (const char *)field.value.at, size_of(field.value));
            added = import && add_files(arena, is_called, import, files);
        }
    }
    return added;
}

static bool give_not_found(tw_arena *arena, response_type *response) {
    response->message_response_case = GIVES(ERROR_RESPONSE);
    response->error_response = NEW(arena, error_response);
    if (response->error_response) {
        response->error_response->error_code = GRPC_STATUS_NOT_FOUND;
        response->error_response->error_message = "not found";
    }
    return response->error_response != NULL;
}

static bool give_files(tw_arena *arena, bool (*test)(tw_wire, const char *), const char *name,
                       response_type *response) {
    file_list files = {0};
    Grpc__Reflection__V1__FileDescriptorResponse *found = NEW(arena, file_descriptor_response);
    if (!found || !add_files(arena, test, name, &files)) {
        return false;
    }
    found->file_descriptor_proto = files.items;
    found->n_file_descriptor_proto = files.count;
    response->message_response_case = GIVES(FILE_DESCRIPTOR_RESPONSE);
    response->file_descriptor_response = found;
    return files.count > 0 || give_not_found(arena, response);
}

static bool give_services(tw_arena *arena, response_type *response) {
    static char *const names[] = {"talweg.v1.Planner", "grpc.health.v1.Health",
                                  "grpc.reflection.v1.ServerReflection",
                                  "grpc.reflection.v1alpha.ServerReflection"};
    size_t count = sizeof names / sizeof *names;
    Grpc__Reflection__V1__ListServiceResponse *list = NEW(arena, list_service_response);
    if (!list || !(list->service = TW_NEW(arena, Grpc__Reflection__V1__ServiceResponse *, count))) {
        return false;
    }
    for (; list->n_service < count; list->n_service++) {
        Grpc__Reflection__V1__ServiceResponse *service = NEW(arena, service_response);
        if (!service) {
            return false;
        }
        service->name = names[list->n_service];
        list->service[list->n_service] = service;
    }
    response->message_response_case = GIVES(LIST_SERVICES_RESPONSE);
    response->list_services_response = list;
    return true;
}

static bool answer(tw_arena *arena, const request_type *request, response_type *response) {
    switch (request->message_request_case) {
    case ASKS(FILE_BY_FILENAME):
        return give_files(arena, is_called, request->file_by_filename, response);
    case ASKS(FILE_CONTAINING_SYMBOL):
        return give_files(arena, declares, request->file_containing_symbol, response);
    case ASKS(LIST_SERVICES):
        return give_services(arena, response);
    default:
        // The other questions are about extensions, of which there are none.
        return give_not_found(arena, response);
    }
}

void tw_serve_reflection(tw_rpc *rpc) {
    tw_exchange *exchange = &rpc->exchange;
    if (rpc->writing.pending) {
        return;
    }
    rpc->read_due_s = tw_monotonic_s() + tw_exchange_patience_s(exchange, 0);
    request_type *request =
        tw_method_receive_small(rpc, &grpc__reflection__v1__server_reflection_request__descriptor);
    if (!request) {
        if (rpc->input_ended || (exchange->gateway->stopping && !rpc->finished)) {
            tw_rpc_finish(rpc, NULL, NULL);
        }
        return;
    }
    response_type response = GRPC__REFLECTION__V1__SERVER_REFLECTION_RESPONSE__INIT;
    response.valid_host = request->host;
    response.original_request = request;
    if (answer(&exchange->arena, request, &response)) {
        tw_rpc_send_message(rpc, &response.base);
    } else {
        (void)tw_no_memory(&exchange->error);
        tw_rpc_finish(rpc, NULL, &exchange->error);
    }
}
