// gRPC's core library, which is opened when the server starts. Linking it would slow the start of
// every other command by 6 ms.
#pragma once

#include <grpc/byte_buffer_reader.h>
#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpc/support/alloc.h>
#include <grpc/support/log.h>

#include "planners/base/error.h"

#define TW_LIBGRPC_FUNCTIONS(X)                                                                    \
    X(gpr_free);                                                                                   \
    X(gpr_set_log_function);                                                                       \
    X(gpr_time_from_millis);                                                                       \
    X(grpc_byte_buffer_destroy);                                                                   \
    X(grpc_byte_buffer_length);                                                                    \
    X(grpc_byte_buffer_reader_destroy);                                                            \
    X(grpc_byte_buffer_reader_init);                                                               \
    X(grpc_byte_buffer_reader_readall);                                                            \
    X(grpc_call_cancel);                                                                           \
    X(grpc_call_cancel_with_status);                                                               \
    X(grpc_call_details_destroy);                                                                  \
    X(grpc_call_details_init);                                                                     \
    X(grpc_call_failed_before_recv_message);                                                       \
    X(grpc_call_get_peer);                                                                         \
    X(grpc_call_start_batch);                                                                      \
    X(grpc_call_unref);                                                                            \
    X(grpc_completion_queue_create_for_next);                                                      \
    X(grpc_completion_queue_destroy);                                                              \
    X(grpc_completion_queue_next);                                                                 \
    X(grpc_completion_queue_shutdown);                                                             \
    X(grpc_empty_slice);                                                                           \
    X(grpc_init);                                                                                  \
    X(grpc_insecure_server_credentials_create);                                                    \
    X(grpc_metadata_array_destroy);                                                                \
    X(grpc_metadata_array_init);                                                                   \
    X(grpc_raw_byte_buffer_create);                                                                \
    X(grpc_resource_quota_arg_vtable);                                                             \
    X(grpc_resource_quota_create);                                                                 \
    X(grpc_resource_quota_resize);                                                                 \
    X(grpc_resource_quota_unref);                                                                  \
    X(grpc_server_add_http2_port);                                                                 \
    X(grpc_server_cancel_all_calls);                                                               \
    X(grpc_server_create);                                                                         \
    X(grpc_server_credentials_release);                                                            \
    X(grpc_server_destroy);                                                                        \
    X(grpc_server_register_completion_queue);                                                      \
    X(grpc_server_request_call);                                                                   \
    X(grpc_server_shutdown_and_notify);                                                            \
    X(grpc_server_start);                                                                          \
    X(grpc_shutdown_blocking);                                                                     \
    X(grpc_slice_from_copied_buffer);                                                              \
    X(grpc_slice_from_copied_string);                                                              \
    X(grpc_slice_from_static_string);                                                              \
    X(grpc_slice_malloc);                                                                          \
    X(grpc_slice_new_with_user_data);                                                              \
    X(grpc_slice_str_cmp);                                                                         \
    X(grpc_slice_to_c_string);                                                                     \
    X(grpc_slice_unref);                                                                           \
    X(grpc_ssl_server_credentials_create)

#define TW_LIBGRPC_DECLARE(name) __typeof__ (&(name))(name)
typedef struct {
    TW_LIBGRPC_FUNCTIONS(TW_LIBGRPC_DECLARE);
} tw_libgrpc_functions;

// It is filled once tw_libgrpc_open has succeeded, which one thread calls before any use.
extern tw_libgrpc_functions tw_libgrpc;
bool tw_libgrpc_open(tw_error *error);
