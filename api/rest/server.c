#include "api/rest/server.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "api/rest/request.h"
#include "storage/system/clock.h"

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-RSA:%SERVER_PRECEDENCE"

enum {
    SURPLUS_CONNECTIONS = 256,
    CONNECTION_BYTES = 32 * 1024, // bounds a request's headers
    EVENTS_AT_ONCE = 64,
};

static void ring(void *rest, const tw_task *task) {
    (void)task;
    eventfd_write(((tw_rest *)rest)->doorbell_fd, 1);
}

static void run_once(tw_rest *rest, double until_s) {
    double wait_ms = ceil(fmax(0, until_s - tw_monotonic_s()) * 1000);
    MHD_UNSIGNED_LONG_LONG daemon_ms;
    if (MHD_get_timeout(rest->daemon, &daemon_ms) == MHD_YES) {
        wait_ms = fmin(wait_ms, (double)daemon_ms);
    }
    struct epoll_event events[EVENTS_AT_ONCE];
    int count = epoll_wait(rest->epoll_fd, events, EVENTS_AT_ONCE, (int)wait_ms);
    for (int i = 0; i < count; i++) {
        if (events[i].data.ptr == rest) {
            eventfd_read(rest->doorbell_fd, &(eventfd_t){0});
        } else if (events[i].data.ptr) {
            tw_connection_drain(events[i].data.ptr);
        }
    }
    while (tw_queue_run_one(&rest->tasks)) {
    }
    MHD_run(rest->daemon);
}

static void *serve(void *argument) {
    tw_rest *rest = argument;
    pthread_setname_np(pthread_self(), "rest");
    double sweep_s = 0, deadline_s = INFINITY;
    while (isinf(deadline_s) || rest->request_count > 0) {
        run_once(rest, sweep_s);
        double now_s = tw_monotonic_s();
        if (rest->gateway->stopping && isinf(deadline_s)) {
            close(MHD_quiesce_daemon(rest->daemon));
            deadline_s = now_s + TW_DRAIN_S;
            sweep_s = now_s;
        }
        if (now_s >= sweep_s) {
            tw_connections_sweep(rest, now_s < deadline_s ? now_s : INFINITY);
            MHD_run(rest->daemon);
            sweep_s = now_s + TW_SWEEP_S;
        }
    }
    return NULL;
}

static bool listen_on(tw_address *address, int *fd, tw_error *error) {
    *fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*fd >= 0 && setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(*fd, &address->any, address->size) == 0 && listen(*fd, SOMAXCONN) == 0 &&
        getsockname(*fd, &address->any, &address->size) == 0) {
        return true;
    }
    const char *cause = strerror(errno);
    close(*fd);
    return tw_fail(error, TW_ERROR_UNAVAILABLE, "cannot_listen", NULL,
                   "cannot listen for REST on %s: %s", tw_address_format(address).text, cause);
}

// Escapes are undone later, once the path is split: an id may hold an escaped slash.
static size_t keep_escapes(void *context, struct MHD_Connection *mhd, char *text) {
    (void)context;
    (void)mhd;
    return strlen(text);
}

static bool start_daemon(tw_rest *rest, int listener, tw_error *error) {
    const tw_gateway *gateway = rest->gateway;
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, gateway->config.max_connections + SURPLUS_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, gateway->config.client_timeout_s, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_BYTES, NULL},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)tw_connection_notify, rest},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)tw_request_complete, NULL},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)keep_escapes, NULL},
        {MHD_OPTION_END, 0, NULL},
    };
    const struct MHD_OptionItem tls_options[] = {
        {gateway->tls_cert ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0,
         (void *)gateway->tls_cert},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)gateway->tls_key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags =
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (gateway->tls_cert ? MHD_USE_TLS : 0);
    rest->daemon = MHD_start_daemon(flags, 0, NULL, NULL, tw_request_handle, NULL, MHD_OPTION_ARRAY,
                                    options, MHD_OPTION_ARRAY, tls_options, MHD_OPTION_END);
    return rest->daemon ||
           tw_invalid(error, NULL, "cannot start the REST server%s",
                      gateway->tls_cert ? ": are --tls-cert and --tls-key a PEM pair?" : "");
}

static bool start_thread(tw_rest *rest, tw_error *error) {
    int daemon_fd = MHD_get_daemon_info(rest->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    struct epoll_event daemon_event = {.events = EPOLLIN};
    struct epoll_event doorbell_event = {.events = EPOLLIN, .data.ptr = rest};
    rest->running =
        epoll_ctl(rest->epoll_fd, EPOLL_CTL_ADD, daemon_fd, &daemon_event) == 0 &&
        epoll_ctl(rest->epoll_fd, EPOLL_CTL_ADD, rest->doorbell_fd, &doorbell_event) == 0 &&
        (errno = pthread_create(&rest->thread, NULL, serve, rest)) == 0;
    return rest->running ||
           tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "cannot start the REST server: %m");
}

bool tw_rest_start(tw_gateway *gateway, tw_address *address, tw_rest **started, tw_error *error) {
    tw_rest *rest = calloc(1, sizeof *rest);
    if (!rest) {
        return tw_no_memory(error);
    }
    rest->gateway = gateway;
    rest->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    rest->doorbell_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    tw_queue_init(&rest->tasks, ring, rest);
    int listener;
    if (!listen_on(address, &listener, error) || !start_daemon(rest, listener, error) ||
        !start_thread(rest, error)) {
        tw_rest_stop(rest);
        return false;
    }
    *started = rest;
    return true;
}

void tw_rest_stop(tw_rest *rest) {
    if (!rest) {
        return;
    }
    if (rest->running) {
        ring(rest, NULL);
        pthread_join(rest->thread, NULL);
    }
    if (rest->daemon) {
        MHD_stop_daemon(rest->daemon);
    }
    tw_connections_sweep(rest, INFINITY);
    close(rest->doorbell_fd);
    close(rest->epoll_fd);
    free(rest);
}
