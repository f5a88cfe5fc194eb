#include "service/flights/hub.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "service/log.h"
#include "service/metrics.h"
#include "storage/failover.h"
#include "storage/system/clock.h"

enum {
    RING_BYTES = 8 << 20,
    FEED_BYTES = 1 << 20,
    PAGE_BYTES = 32 << 10,
};
// A notice wakes the feeder. This is for one that was lost, and for finding slow clients.
static const double POLL_S = 1;

static bool is_for(const tw_subscription *subscriber, const tw_event *event) {
    const char *flight_id = subscriber->flight_id.text;
    return event->is_reset || (strcmp(subscriber->owner, event->owner) == 0 &&
                               (!*flight_id || strcmp(flight_id, event->flight_id.text) == 0));
}

tw_event *tw_hub_peek(tw_subscription *subscriber) {
    const tw_hub *hub = subscriber->hub;
    if (subscriber->page.count > 0) {
        return subscriber->page.items[subscriber->page.count - 1];
    }
    for (; subscriber->cursor >= hub->tail && subscriber->cursor < hub->head;
         subscriber->cursor++) {
        tw_event *event = hub->ring[(subscriber->cursor + 1) % TW_RING_EVENTS];
        if (is_for(subscriber, event)) {
            return event;
        }
    }
    return NULL;
}

static void drop_oldest(tw_hub *hub) {
    tw_event *event = hub->ring[++hub->tail % TW_RING_EVENTS];
    hub->ring_bytes -= event->size;
    tw_event_release(event);
}

void tw_hub_restart_ring(tw_hub *hub, uint64_t last_id) {
    while (hub->tail < hub->head) {
        drop_oldest(hub);
    }
    hub->tail = hub->head = last_id;
}

void tw_hub_forget_before(tw_hub *hub, uint64_t reset_id) {
    if (hub->head < reset_id) {
        tw_hub_restart_ring(hub, reset_id - 1);
    }
}

static void close_stream(tw_subscription *subscriber, int fate) {
    subscriber->fate = fate;
    tw_event_batch_release(&subscriber->page);
    subscriber->wake(subscriber->context);
}

// Wakes a subscriber that has something to take, or closes it if it has long failed to.
static void attend_to(tw_subscription *subscriber, double now_s) {
    if (subscriber->fate != TW_OPEN) {
        return;
    }
    if (now_s - subscriber->waiting_since_s > TW_SLOW_CLIENT_S) {
        tw_metric_add(TW_METRIC_STREAMS_CUT, 1);
        close_stream(subscriber, TW_CUT_OFF);
    } else if (tw_hub_peek(subscriber)) {
        subscriber->waiting_since_s = tw_min(subscriber->waiting_since_s, now_s);
        if (subscriber->idle) {
            subscriber->idle = false;
            subscriber->wake(subscriber->context);
        }
    }
}

static void append(tw_hub *hub, const tw_event_batch *batch) {
    while (hub->head - hub->tail + batch->count > TW_RING_EVENTS || hub->ring_bytes > RING_BYTES) {
        drop_oldest(hub);
    }
    for (size_t i = 0; i < batch->count; i++) {
        tw_event *event = batch->items[i];
        // Ids have a gap at a reset, and where events expired unread. The pager tells of both.
        if (event->id > hub->head + 1) {
            tw_hub_restart_ring(hub, event->id - 1);
        }
        if (event->id == hub->head + 1) {
            hub->ring[++hub->head % TW_RING_EVENTS] = tw_event_retain(event);
            hub->ring_bytes += event->size;
        }
    }
}

static bool needs_page(const tw_subscription *subscriber) {
    return subscriber->fate == TW_OPEN && subscriber->page.count == 0 &&
           subscriber->cursor < subscriber->hub->tail;
}

// A failure is tried again at the next poll. The bus reports a database that is away.
static bool load(tw_hub *hub, const tw_event_query *query, tw_event_batch *batch,
                 tw_event_span *span) {
    tw_error error;
    tw_db *db = tw_db_acquire(hub->pool, &error);
    bool ok = db && tw_event_batch_load(db, query, batch, &error) &&
              (!span || tw_events_span(db, span, &error));
    tw_db_release(db);
    return ok;
}

// Even a replica without subscribers keeps up with the latest id, so that it will notice a database
// that has gone back before it writes to it.
static void watch_for_resets(tw_hub *hub) {
    if (tw_monotonic_s() < hub->next_check_s) {
        return;
    }
    hub->next_check_s = tw_monotonic_s() + POLL_S;
    tw_error error;
    tw_event_span span;
    tw_db *db = tw_db_acquire(hub->pool, &error);
    if (db && tw_failover_check(db, &error) && tw_events_span(db, &span, &error) &&
        span.reset_id != hub->logged_reset_id) {
        hub->logged_reset_id = span.reset_id;
        char id[sizeof "18446744073709551615"];
        snprintf(id, sizeof id, "%" PRIu64, span.reset_id);
        tw_log(TW_LOG_WARN, "events_reset", TW_LOG_TEXT("event_id", id));
    }
    tw_db_release(db);
}

// The id to go on from, if a backlog of events like those in `batch` would flood the ring; else 0.
// Working through a huge commit would keep every other stream waiting. Instead the pager serves
// each stream its own part of the backlog, in turn.
static uint64_t end_of_flood(tw_hub *hub, const tw_event_batch *batch) {
    size_t bytes = 0;
    for (size_t i = 0; i < batch->count; i++) {
        bytes += batch->items[i]->size;
    }
    if (bytes < FEED_BYTES) {
        return 0;
    }
    tw_error error;
    tw_event_span span;
    tw_db *db = tw_db_acquire(hub->pool, &error);
    bool known = db && tw_events_span(db, &span, &error);
    tw_db_release(db);
    uint64_t read_id = batch->items[batch->count - 1]->id;
    bool floods = known && span.last_id > read_id &&
                  span.last_id - read_id > RING_BYTES / (bytes / batch->count);
    return floods ? span.last_id : 0;
}

static bool feed_ring(void *context) {
    tw_hub *hub = context;
    watch_for_resets(hub);
    tw_event_query query = {
        .flight_id = "", .until = INT64_MAX, .limit = TW_BATCH_EVENTS, .limit_bytes = FEED_BYTES};
    pthread_mutex_lock(&hub->lock);
    bool wanted = !LIST_EMPTY(&hub->subscribers);
    query.after = hub->head;
    pthread_mutex_unlock(&hub->lock);
    tw_event_batch batch = {0};
    if (!wanted) {
        return false;
    }
    bool more = load(hub, &query, &batch, NULL) && batch.count > 0, behind = false;
    uint64_t skip_to = end_of_flood(hub, &batch);

    pthread_mutex_lock(&hub->lock);
    append(hub, &batch);
    if (skip_to > hub->head) {
        tw_hub_restart_ring(hub, skip_to);
    }
    double now_s = tw_monotonic_s();
    tw_subscription *subscriber;
    LIST_FOREACH(subscriber, &hub->subscribers, link) {
        attend_to(subscriber, now_s);
        behind |= needs_page(subscriber);
    }
    pthread_mutex_unlock(&hub->lock);
    tw_event_batch_release(&batch);
    if (behind) {
        tw_workers_wake(hub->pager);
    }
    return more;
}

// Of those who need a page, the one whose last is longest ago. The query's owner is from malloc.
static bool choose_page(tw_hub *hub, tw_event_query *query, tw_uuid *flight_id) {
    tw_subscription *subscriber, *chosen = NULL;
    pthread_mutex_lock(&hub->lock);
    LIST_FOREACH(subscriber, &hub->subscribers, link) {
        if (needs_page(subscriber) && (!chosen || subscriber->turn < chosen->turn)) {
            chosen = subscriber;
        }
    }
    if (chosen) {
        chosen->turn = ++hub->turns;
        *flight_id = chosen->flight_id;
        *query = (tw_event_query){strdup(chosen->owner), flight_id->text, chosen->cursor, hub->tail,
                                  TW_BATCH_EVENTS,       PAGE_BYTES};
    }
    pthread_mutex_unlock(&hub->lock);
    return chosen && query->owner;
}

static void give_page(tw_subscription *subscriber, const tw_event_query *query,
                      const tw_event_batch *batch) {
    subscriber->cursor = batch->count ? batch->items[batch->count - 1]->id : query->until;
    for (size_t i = batch->count; i-- > 0;) {
        subscriber->page.items[subscriber->page.count++] = tw_event_retain(batch->items[i]);
    }
    attend_to(subscriber, tw_monotonic_s());
}

// All who are at the same place share the page, as after a restart.
static bool serve_page(void *context) {
    tw_hub *hub = context;
    tw_event_query query;
    tw_uuid flight_id;
    if (!choose_page(hub, &query, &flight_id)) {
        return false;
    }
    tw_event_batch batch = {0};
    tw_event_span span;
    bool ok = load(hub, &query, &batch, &span);
    tw_subscription *subscriber;
    pthread_mutex_lock(&hub->lock);
    LIST_FOREACH(subscriber, &hub->subscribers, link) {
        if (!ok || !needs_page(subscriber) || subscriber->cursor != query.after ||
            strcmp(subscriber->owner, query.owner) != 0 ||
            strcmp(subscriber->flight_id.text, flight_id.text) != 0) {
            continue;
        }
        if (query.after < span.expired_id) {
            close_stream(subscriber, TW_OUTRUN_BY_EXPIRY);
        } else {
            give_page(subscriber, &query, &batch);
        }
    }
    pthread_mutex_unlock(&hub->lock);
    tw_event_batch_release(&batch);
    free((char *)query.owner);
    return ok;
}

bool tw_hub_start(tw_hub *hub, const char *database_url, tw_error *error) {
    pthread_mutex_init(&hub->lock, NULL);
    if (!(hub->pool = tw_pool_create(database_url, 2))) {
        return tw_no_memory(error);
    }
    tw_workers_setup pager = {"event-pages", 1, serve_page, hub, POLL_S, 0};
    tw_workers_setup feeder = {"events", 1, feed_ring, hub, POLL_S, 0};
    return (hub->pager = tw_workers_start(&pager, error)) &&
           (hub->feeder = tw_workers_start(&feeder, error));
}

void tw_hub_stop(tw_hub *hub) {
    tw_workers_stop(hub->feeder);
    tw_workers_stop(hub->pager);
    tw_hub_restart_ring(hub, 0);
    tw_pool_free(hub->pool);
    pthread_mutex_destroy(&hub->lock);
}
