// One gRPC call. Its method is a function that looks at the call's state and takes the next step;
// it is called after every change, and at every sweep, until the call is finished.
#pragma once

#include "api/exchange.h"
#include "api/grpc/library.h"
#include "api/grpc/server.h"

typedef struct tw_rpc tw_rpc;

// The tag of a batch that is with the core.
typedef struct {
    tw_rpc *rpc;
    bool pending;
    double due_s; // the call is cancelled if the batch is still pending then
} tw_batch;

struct tw_rpc {
    tw_exchange exchange; // first, so that each converts to the other
    tw_grpc *server;
    grpc_call *call;
    grpc_call_details details;
    grpc_metadata_array metadata;
    char *path;
    void (*method)(tw_rpc *rpc);

    tw_batch accepting, reading, writing, closing;
    grpc_byte_buffer *inbox, *outbox;
    double read_due_s; // for the next message
    bool input_ended, headers_sent, finished;
    int cancelled;

    bool busy;                 // the exchange is on a lane
    bool answered;             // it is back, with `reply` or its error
    ProtobufCBinaryData reply; // in the exchange's arena
    bool streaming;            // events are being sent
    bool watching;             // they go on after the client's last message
    int health;                // the last status sent to a health watcher
    LIST_ENTRY(tw_rpc) link;
};

struct tw_grpc {
    tw_gateway *gateway;
    grpc_server *core;
    grpc_completion_queue *completions;
    pthread_t thread;
    tw_queue tasks;
    tw_rpc *next; // waits for a client
    LIST_HEAD(, tw_rpc) rpcs;
    unsigned rpc_count;
    atomic_bool closed; // the core has been told to shut down
};

// Asks the core for the next call, as the server's `next`.
void tw_rpc_await(tw_grpc *server);
// A batch is back from the core.
void tw_rpc_complete(tw_batch *batch, bool succeeded);
// Cancels the call if a batch was due by then, and lets its method look at the time. It may free.
void tw_rpc_sweep(tw_rpc *rpc, double now_s);

// Gives the client's next message, which the caller unrefs, or is false and asks for it.
bool tw_rpc_receive(tw_rpc *rpc, grpc_slice *message);
// Hands the exchange to a lane.
void tw_rpc_run(tw_rpc *rpc);

// Only when `writing` is not pending. Sends the slices as one message, and unrefs them. With none,
// it sends the headers alone.
void tw_rpc_send(tw_rpc *rpc, grpc_slice *parts, size_t count);
// The same for a message, which may be freed straight after.
void tw_rpc_send_message(tw_rpc *rpc, const ProtobufCMessage *message);
// Ends the call with an error, or with OK if that is null, after one last message if there is one.
void tw_rpc_finish(tw_rpc *rpc, const ProtobufCBinaryData *last, const tw_error *error);
