// The REST server's sockets: how many there may be, and how long each may take.
#pragma once

#include <microhttpd.h>

#include "api/rest/server.h"

typedef struct tw_connection {
    tw_rest *rest;
    struct MHD_Connection *mhd; // null while it lingers
    int fd;
    tw_address_text peer;
    struct tw_http_request *request; // null between requests
    double due_s;                    // it is cut if the client is not done by then
    bool surplus;                    // past the limit, and open only to be told so
    bool unread;                     // it was answered while the client was still sending
    LIST_ENTRY(tw_connection) link;
} tw_connection;

struct tw_rest {
    tw_gateway *gateway;
    struct MHD_Daemon *daemon;
    pthread_t thread;
    bool running;
    int epoll_fd, doorbell_fd;
    tw_queue tasks;
    LIST_HEAD(, tw_connection) connections;
    unsigned connection_count, request_count;
};

// libmicrohttpd's connection callback. `rest` is the server.
void tw_connection_notify(void *rest, struct MHD_Connection *mhd, void **connection,
                          enum MHD_ConnectionNotificationCode code);
// Gives the client the usual time to begin and send its next request's headers.
void tw_connection_await_request(tw_connection *connection);
void tw_connection_cut(const tw_connection *connection);
// Discards what has come in on a lingering connection.
void tw_connection_drain(tw_connection *connection);

// Cuts the connections that were due by then, and tends the open requests.
void tw_connections_sweep(tw_rest *rest, double now_s);
