// An error as clients see it.
#pragma once

#include "planners/base/arena.h"
#include "talweg/v1/planner.pb-c.h"

#define TW_RETRY_AFTER_S "1"

unsigned tw_http_status(const tw_error *error);
int tw_grpc_status(const tw_error *error);
bool tw_is_server_fault(const tw_error *error);
// The same request may well succeed after TW_RETRY_AFTER_S.
bool tw_is_transient(const tw_error *error);

// It needs no memory of its own, so that running out of memory can be told too.
typedef struct {
    Talweg__V1__Problem message;
    char field[sizeof(tw_error){0}.field];
    char detail[sizeof(tw_error)];
} tw_problem_details;

// The text is valid UTF-8 whatever the error quotes. For a fault of the server it stops at the
// first colon: the cause after it may name hosts or files, and is for the log. `request_id` is
// borrowed.
void tw_problem_details_init(tw_problem_details *problem, const tw_error *error,
                             const char *request_id);
