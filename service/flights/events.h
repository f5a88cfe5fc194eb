// Streams of a caller's events, in order and without gaps. A subscription holds no thread, and all
// subscribers share one copy of each recent event.
#pragma once

#include "service/service.h"
#include "talweg/v1/flight.pb-c.h"

typedef struct tw_subscription tw_subscription;
// Immutable and reference-counted. It may outlive its subscription, and cross threads.
typedef struct tw_event tw_event;

// Says that tw_subscription_next has something new to tell. It is called on another thread with
// the hub's lock held, so it must be quick and must not call a tw_subscription function.
typedef void tw_subscription_wake(void *context);

// Uses the database, like an operation. It refuses another caller's flight as not found, and an
// `after` that is in the future or has expired.
bool tw_subscribe(tw_service *service, const tw_caller *caller,
                  const Talweg__V1__WatchEventsRequest *request, tw_subscription_wake *wake,
                  void *context, tw_subscription **subscription, tw_error *error);

// The id after which the stream began: what a client that has seen no event resumes with.
uint64_t tw_subscription_start(const tw_subscription *subscription);

typedef enum {
    TW_STREAM_EVENT,  // `*event` is the next one; release it when it has been sent
    TW_STREAM_IDLE,   // `wake` will be called once when there is more
    TW_STREAM_CLOSED, // for good; `error` says why: a slow client, or expired events
} tw_stream_state;

// Never waits. Ask only when the client can take more: a subscriber that leaves an event waiting
// for TW_SLOW_CLIENT_S is closed, and then woken whether or not it was idle.
tw_stream_state tw_subscription_next(tw_subscription *subscription, tw_event **event,
                                     tw_error *error);
#define TW_SLOW_CLIENT_S 10.0

// Whether the subscription is closed, without taking an event.
bool tw_subscription_closed(tw_subscription *subscription, tw_error *error);

// Frees the subscription. Once this returns, `wake` is not running and is not called again.
void tw_unsubscribe(tw_subscription *subscription);

// The event as a packed Event message, valid until it is released.
ProtobufCBinaryData tw_event_packed(const tw_event *event);

// Gives text from malloc, or null. `scratch` is freed afterwards.
typedef char *tw_event_encoder(const Talweg__V1__Event *event, tw_arena *scratch, size_t *size);
// The event as text, valid until it is released. Only the first caller runs `encode`, so all must
// pass the same one. Null when memory runs out.
const char *tw_event_text(tw_event *event, tw_event_encoder *encode, size_t *size);

void tw_event_release(tw_event *event);
