#include "service/bus.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "service/log.h"
#include "service/metrics.h"
#include "service/workers.h"
#include "storage/session.h"
#include "storage/system/clock.h"

#define PING_INTERVAL_S 1.0
#define PING_TIMEOUT_S 3.0
#define SEND_INTERVAL_S 0.004 // under load, messages gather for this long
#define RECONNECT_INTERVAL_S 0.25

enum {
    MAX_SUBSCRIPTIONS = 16
};

typedef struct {
    const char *channel;
    tw_subscriber *subscriber;
    void *context;
} subscription;

typedef struct {
    tw_arena arena;
    tw_array channels, payloads;
} outbox;

struct tw_bus {
    tw_pool *pool;
    tw_db *db; // null while the database is away
    double next_ping_s;
    pthread_mutex_t lock; // guards the outbox
    outbox outbox;
    atomic_bool connected, stopping;
    int wake_fd;
    tw_workers *thread;
    subscription subscriptions[MAX_SUBSCRIPTIONS];
    size_t count;
};

tw_bus *tw_bus_create(const char *database_url) {
    tw_bus *bus = calloc(1, sizeof *bus);
    if (!bus) {
        return NULL;
    }
    bus->pool = tw_pool_create(database_url, 1);
    bus->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pthread_mutex_init(&bus->lock, NULL);
    if (!bus->pool || bus->wake_fd < 0) {
        tw_bus_free(bus);
        return NULL;
    }
    return bus;
}

bool tw_bus_subscribe(tw_bus *bus, const char *channel, tw_subscriber *subscriber, void *context,
                      tw_error *error) {
    if (bus->count == MAX_SUBSCRIPTIONS) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "too many subscriptions");
    }
    bus->subscriptions[bus->count++] = (subscription){channel, subscriber, context};
    return true;
}

// A null channel stands for all.
static void dispatch(void *context, const char *channel, const char *payload) {
    const tw_bus *bus = context;
    for (size_t i = 0; i < bus->count; i++) {
        const subscription *each = &bus->subscriptions[i];
        if (!channel || strcmp(channel, each->channel) == 0) {
            each->subscriber(each->context, payload);
        }
    }
}

void tw_bus_publish(tw_bus *bus, const char *channel, const char *payload) {
    dispatch(bus, channel, payload);
    pthread_mutex_lock(&bus->lock);
    outbox *out = &bus->outbox;
    if (bus->connected) {
        if (!out->channels.count) {
            out->channels.arena = out->payloads.arena = &out->arena;
            eventfd_write(bus->wake_fd, 1);
        }
        tw_array_add(&out->channels, tw_param_text(channel));
        tw_array_add(&out->payloads, tw_param_text(payload));
    }
    pthread_mutex_unlock(&bus->lock);
}

static bool send_outbox(tw_bus *bus, tw_error *error) {
    pthread_mutex_lock(&bus->lock);
    outbox out = bus->outbox;
    bus->outbox = (outbox){0};
    eventfd_read(bus->wake_fd, &(eventfd_t){0});
    pthread_mutex_unlock(&bus->lock);
    if (!out.channels.count) {
        return true;
    }
    out.channels.arena = out.payloads.arena = &out.arena;
    bool sent = tw_db_notify(bus->db, &out.channels, &out.payloads, error);
    tw_arena_free(&out.arena);
    tw_sleep_s(SEND_INTERVAL_S);
    return sent;
}

static void disconnect(tw_bus *bus) {
    bus->connected = false;
    tw_metric_set(TW_METRIC_DATABASE_UP, 0);
    tw_db_discard(bus->db);
    bus->db = NULL;
}

static bool connect_and_listen(tw_bus *bus, tw_error *error) {
    bus->db = tw_db_acquire(bus->pool, error);
    if (!bus->db) {
        return false;
    }
    tw_db_set_timeout(bus->db, PING_TIMEOUT_S);
    for (size_t i = 0; i < bus->count; i++) {
        if (!tw_db_listen(bus->db, bus->subscriptions[i].channel, error)) {
            disconnect(bus);
            return false;
        }
    }
    bus->connected = true;
    tw_metric_set(TW_METRIC_DATABASE_UP, 1);
    tw_log(TW_LOG_INFO, "database_connected", TW_LOG_NUMBER("channels", bus->count));
    dispatch(bus, NULL, NULL);
    return true;
}

static bool ping_when_due(tw_bus *bus, tw_error *error) {
    if (tw_monotonic_s() < bus->next_ping_s) {
        return true;
    }
    bus->next_ping_s = tw_monotonic_s() + PING_INTERVAL_S;
    bool stale;
    if (!tw_session_ping(bus->db, &stale, error)) {
        return false;
    }
    if (!stale) {
        return true;
    }
    // Only a new connection shows whether ALTER DATABASE has made the database read-only.
    tw_db_discard(bus->db);
    return connect_and_listen(bus, error);
}

static bool await_notices(tw_bus *bus, tw_error *error) {
    double timeout_s = bus->stopping ? 0 : PING_INTERVAL_S;
    return tw_db_await_notices(bus->db, bus->wake_fd, timeout_s, dispatch, bus, error);
}

static bool step(void *context) {
    tw_bus *bus = context;
    tw_error error;
    if (!bus->db) {
        return connect_and_listen(bus, &error);
    }
    if (!ping_when_due(bus, &error) || !send_outbox(bus, &error) || !await_notices(bus, &error)) {
        tw_log(TW_LOG_ERROR, "database_lost", TW_LOG_CAUSE(&error));
        disconnect(bus);
    }
    return true;
}

bool tw_bus_start(tw_bus *bus, tw_error *error) {
    if (!connect_and_listen(bus, error)) {
        return false;
    }
    tw_workers_setup setup = {
        .name = "bus", .count = 1, .step = step, .context = bus, .poll_s = RECONNECT_INTERVAL_S};
    bus->thread = tw_workers_start(&setup, error);
    return bus->thread != NULL;
}

void tw_bus_stop(tw_bus *bus) {
    if (bus) {
        bus->stopping = true;
        eventfd_write(bus->wake_fd, 1);
        tw_workers_stop(bus->thread);
        bus->thread = NULL;
        if (bus->db) {
            send_outbox(bus, &(tw_error){0});
        }
        disconnect(bus);
    }
}

void tw_bus_free(tw_bus *bus) {
    if (!bus) {
        return;
    }
    tw_pool_free(bus->pool);
    if (bus->wake_fd >= 0) {
        close(bus->wake_fd);
    }
    tw_arena_free(&bus->outbox.arena);
    pthread_mutex_destroy(&bus->lock);
    free(bus);
}

bool tw_bus_connected(const tw_bus *bus) {
    return bus->connected;
}
