// The inside of a tw_event, for the hub.
#pragma once

#include <pthread.h>

#include "service/flights/events.h"
#include "storage/events.h"
#include "storage/uuid.h"

struct tw_event {
    _Atomic size_t references;
    uint64_t id;
    const char *owner; // follows the packed message
    tw_uuid flight_id;
    bool is_reset; // which goes to every subscriber
    pthread_mutex_t text_lock;
    char *text;
    size_t text_size, size;
    uint8_t packed[];
};

enum {
    TW_BATCH_EVENTS = 64
};

// Each holds one reference.
typedef struct {
    tw_event *items[TW_BATCH_EVENTS];
    size_t count;
} tw_event_batch;

// The query's limit must fit a batch. On failure the batch is empty.
bool tw_event_batch_load(tw_db *db, const tw_event_query *query, tw_event_batch *batch,
                         tw_error *error);
void tw_event_batch_release(tw_event_batch *batch);

tw_event *tw_event_retain(tw_event *event);
