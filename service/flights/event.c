#include "service/flights/event.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static tw_event *event_new(const tw_stored_event *stored) {
    size_t size = talweg__v1__event__get_packed_size(stored->event);
    size_t owner_size = strlen(stored->owner) + 1;
    tw_event *event = malloc(sizeof *event + size + owner_size);
    if (!event) {
        return NULL;
    }
    *event = (tw_event){.references = 1, .id = stored->event->id, .size = size};
    pthread_mutex_init(&event->text_lock, NULL);
    talweg__v1__event__pack(stored->event, event->packed);
    event->owner = memcpy(event->packed + size, stored->owner, owner_size);
    snprintf(event->flight_id.text, sizeof event->flight_id.text, "%s", stored->event->flight_id);
    return event;
}

bool tw_event_batch_load(tw_db *db, const tw_event_query *query, tw_event_batch *batch,
                         tw_error *error) {
    tw_arena scratch = {0};
    tw_stored_event *stored;
    size_t count;
    bool ok = tw_events_read(db, query, &scratch, &stored, &count, error);
    for (batch->count = 0; ok && batch->count < count; batch->count++) {
        batch->items[batch->count] = event_new(&stored[batch->count]);
        if (!batch->items[batch->count]) {
            tw_event_batch_release(batch);
            ok = tw_no_memory(error);
            break;
        }
    }
    tw_arena_free(&scratch);
    return ok;
}

void tw_event_batch_release(tw_event_batch *batch) {
    while (batch->count > 0) {
        tw_event_release(batch->items[--batch->count]);
    }
}

tw_event *tw_event_retain(tw_event *event) {
    event->references++;
    return event;
}

void tw_event_release(tw_event *event) {
    if (event && --event->references == 0) {
        pthread_mutex_destroy(&event->text_lock);
        free(event->text);
        free(event);
    }
}

ProtobufCBinaryData tw_event_packed(const tw_event *event) {
    return (ProtobufCBinaryData){event->size, (uint8_t *)event->packed};
}

const char *tw_event_text(tw_event *event, tw_event_encoder *encode, size_t *size) {
    pthread_mutex_lock(&event->text_lock);
    if (!event->text) {
        tw_arena scratch = {0};
        const Talweg__V1__Event *message =
            tw_message_unpack(&scratch, &talweg__v1__event__descriptor, event->packed, event->size);
        event->text = message ? encode(message, &scratch, &event->text_size) : NULL;
        tw_arena_free(&scratch);
    }
    const char *text = event->text;
    *size = event->text_size;
    pthread_mutex_unlock(&event->text_lock);
    return text;
}
