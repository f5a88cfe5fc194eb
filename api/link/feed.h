// The link's side of the service: telemetry goes up, and revisions come down. Calls to the server
// can be slow, so each flight has a thread for them, and one more thread follows the events.
#pragma once

#include <pthread.h>

#include "api/client/client.h"
#include "api/link/vehicle.h"

typedef struct {
    const tw_client *client;
    const char *flight_id;
    pthread_t thread;
    pthread_mutex_t lock; // guards all that follows
    pthread_cond_t woken;
    bool has_news, must_stop;

    // From the vehicle.
    tw_linked_aircraft aircraft;
    uint32_t flown_revision; // 0 if unknown
    bool has_flown, needs_smaller;
    size_t room;
    double capacity_wh;

    // For the vehicle.
    tw_orders *orders;
    bool has_ended; // the service says so
    bool is_done;   // the landing has been reported
} tw_feed;

// Checks that the flight is live, and starts its thread. The client must outlive the feed.
bool tw_feed_start(tw_feed *feed, const tw_client *client, const char *flight_id, tw_error *error);
// Trades news with the vehicle. True once there is nothing more to do for the flight.
bool tw_feed_exchange(tw_feed *feed, tw_linked_vehicle *link);
void tw_feed_stop(tw_feed *feed);

// Wakes feeds as soon as their flights have events. Without it they would learn of a revision
// from the answer to their next report.
typedef struct {
    const tw_client *client;
    tw_feed *feeds;
    size_t count;
    pthread_t thread;
    _Atomic bool must_stop;
} tw_event_listener;

bool tw_event_listener_start(tw_event_listener *listener, tw_error *error);
void tw_event_listener_stop(tw_event_listener *listener);
