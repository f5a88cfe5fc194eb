#include "api/rest/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "api/rest/request.h"
#include "storage/system/clock.h"

enum {
    SURPLUS_S = 2,
    LINGER_S = 10,
    DRAIN_BYTES = 1 << 20,
};

static int socket_of(struct MHD_Connection *mhd) {
    return MHD_get_connection_info(mhd, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static tw_connection *open_connection(tw_rest *rest, struct MHD_Connection *mhd) {
    tw_connection *connection = malloc(sizeof *connection);
    if (!connection) {
        shutdown(socket_of(mhd), SHUT_RDWR);
        return NULL;
    }
    tw_address peer = {.size = sizeof peer.v6};
    getpeername(socket_of(mhd), &peer.any, &peer.size);
    *connection = (tw_connection){
        .rest = rest,
        .mhd = mhd,
        .fd = socket_of(mhd),
        .peer = tw_address_format(&peer),
        .surplus = rest->connection_count >= rest->gateway->config.max_connections,
    };
    rest->connection_count += !connection->surplus;
    LIST_INSERT_HEAD(&rest->connections, connection, link);
    tw_connection_await_request(connection);
    return connection;
}

static void forget(tw_connection *connection) {
    connection->rest->connection_count -= !connection->surplus;
    LIST_REMOVE(connection, link);
    free(connection);
}

// Closing a socket with unread data resets it, and a client that is still sending would lose the
// refusal. So the socket stays open for a while, and what comes in is thrown away.
static bool linger(tw_connection *connection) {
    int fd = fcntl(connection->fd, F_DUPFD_CLOEXEC, 0);
    if (fd < 0) {
        return false;
    }
    struct epoll_event readable = {.events = EPOLLIN, .data.ptr = connection};
    epoll_ctl(connection->rest->epoll_fd, EPOLL_CTL_ADD, fd, &readable);
    connection->mhd = NULL;
    connection->fd = fd;
    connection->due_s = tw_monotonic_s() + LINGER_S;
    return true;
}

static void stop_lingering(tw_connection *connection) {
    epoll_ctl(connection->rest->epoll_fd, EPOLL_CTL_DEL, connection->fd, NULL);
    close(connection->fd);
    forget(connection);
}

void tw_connection_drain(tw_connection *connection) {
    // With MSG_TRUNC, Linux drops the bytes instead of copying them.
    ssize_t size = recv(connection->fd, NULL, DRAIN_BYTES, MSG_DONTWAIT | MSG_TRUNC);
    if (size == 0 || (size < 0 && errno != EAGAIN)) {
        stop_lingering(connection);
    }
}

void tw_connection_notify(void *rest, struct MHD_Connection *mhd, void **connection,
                          enum MHD_ConnectionNotificationCode code) {
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        *connection = open_connection(rest, mhd);
        return;
    }
    tw_connection *closed = *connection;
    if (closed && !(closed->unread && !closed->surplus && linger(closed))) {
        forget(closed);
    }
}

void tw_connection_await_request(tw_connection *connection) {
    unsigned timeout_s = connection->rest->gateway->config.client_timeout_s;
    connection->due_s = tw_monotonic_s() + (connection->surplus ? SURPLUS_S : timeout_s);
}

void tw_connection_cut(const tw_connection *connection) {
    shutdown(connection->fd, SHUT_RDWR);
}

// libmicrohttpd does not watch the socket of a suspended request.
static bool has_hung_up(const tw_connection *connection) {
    struct pollfd watched = {.fd = connection->fd, .events = POLLRDHUP};
    return poll(&watched, 1, 0) > 0;
}

void tw_connections_sweep(tw_rest *rest, double now_s) {
    for (tw_connection *each = LIST_FIRST(&rest->connections), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        bool late = each->due_s <= now_s;
        if (late && !each->mhd) {
            stop_lingering(each);
            continue;
        }
        if (late) {
            tw_connection_cut(each);
        }
        if (each->request) {
            tw_request_tend(each->request, each->request->suspended && has_hung_up(each));
        }
    }
}
