#include "service/flights/events.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "service/flights/supervisor.h"
#include "storage/system/clock.h"

static bool fail_expired(tw_error *error) {
    return tw_fail(error, TW_ERROR_INVALID, "events_expired", "after",
                   "events after this one have expired; open a new stream, then list the flights");
}

static bool find_start(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__WatchEventsRequest *request, tw_event_span *span,
                       uint64_t *start, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db &&
              (!*request->flight_id ||
               tw_flights_require(db, caller->owner, request->flight_id, error)) &&
              tw_events_span(db, span, error);
    tw_db_release(db);
    if (!ok) {
        return false;
    }
    *start = TW_GET(request, after, span->last_id);
    *start = *start == 0 ? span->expired_id : *start;
    if (*start > span->last_id) {
        return tw_invalid(error, "after", "there is no event %" PRIu64 " yet", *start);
    }
    return *start >= span->expired_id || fail_expired(error);
}

bool tw_subscribe(tw_service *service, const tw_caller *caller,
                  const Talweg__V1__WatchEventsRequest *request, tw_subscription_wake *wake,
                  void *context, tw_subscription **subscription, tw_error *error) {
    tw_event_span span;
    uint64_t start;
    if (!find_start(service, caller, request, &span, &start, error)) {
        return false;
    }
    tw_subscription *made = malloc(sizeof *made);
    char *owner = strdup(caller->owner);
    if (!made || !owner) {
        free(made);
        free(owner);
        return tw_no_memory(error);
    }
    tw_hub *hub = &service->flights->hub;
    *made = (tw_subscription){.hub = hub,
                              .owner = owner,
                              .wake = wake,
                              .context = context,
                              .start = start,
                              .cursor = start,
                              .waiting_since_s = INFINITY};
    snprintf(made->flight_id.text, sizeof made->flight_id.text, "%s", request->flight_id);
    pthread_mutex_lock(&hub->lock);
    bool first = LIST_EMPTY(&hub->subscribers);
    if (first) {
        tw_hub_restart_ring(hub, span.last_id);
    }
    tw_hub_forget_before(hub, span.reset_id);
    LIST_INSERT_HEAD(&hub->subscribers, made, link);
    pthread_mutex_unlock(&hub->lock);
    if (first || span.reset_id > 0) {
        tw_workers_wake(hub->feeder);
    }
    *subscription = made;
    return true;
}

uint64_t tw_subscription_start(const tw_subscription *subscription) {
    return subscription->start;
}

static bool is_open(const tw_subscription *subscription, tw_error *error) {
    if (subscription->fate == TW_CUT_OFF) {
        return tw_fail(error, TW_ERROR_BUSY, "slow_client", NULL,
                       "an event was left unread for %g s; resume after the last one seen",
                       TW_SLOW_CLIENT_S);
    }
    return subscription->fate == TW_OPEN || fail_expired(error);
}

bool tw_subscription_closed(tw_subscription *subscription, tw_error *error) {
    pthread_mutex_lock(&subscription->hub->lock);
    bool closed = !is_open(subscription, error);
    pthread_mutex_unlock(&subscription->hub->lock);
    return closed;
}

tw_stream_state tw_subscription_next(tw_subscription *subscription, tw_event **event,
                                     tw_error *error) {
    tw_hub *hub = subscription->hub;
    pthread_mutex_lock(&hub->lock);
    bool open = is_open(subscription, error);
    *event = open ? tw_hub_peek(subscription) : NULL;
    if (*event && subscription->page.count > 0) {
        subscription->page.count--;
    } else if (*event) {
        subscription->cursor = tw_event_retain(*event)->id;
    }
    subscription->idle = !*event;
    subscription->waiting_since_s = tw_hub_peek(subscription) ? tw_monotonic_s() : INFINITY;
    bool behind = open && subscription->page.count == 0 && subscription->cursor < hub->tail;
    pthread_mutex_unlock(&hub->lock);
    if (behind) {
        tw_workers_wake(hub->pager);
    }
    return !open ? TW_STREAM_CLOSED : *event ? TW_STREAM_EVENT : TW_STREAM_IDLE;
}

void tw_unsubscribe(tw_subscription *subscription) {
    if (!subscription) {
        return;
    }
    pthread_mutex_lock(&subscription->hub->lock);
    LIST_REMOVE(subscription, link);
    pthread_mutex_unlock(&subscription->hub->lock);
    tw_event_batch_release(&subscription->page);
    free(subscription->owner);
    free(subscription);
}
