#include "service/flights/event.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "storage/failover.h"

static tw_event *event_new(const tw_stored_event *stored) {
    size_t size = talweg__v1__event__get_packed_size(stored->event);
    size_t owner_size = strlen(stored->owner) + 1;
    tw_event *event = malloc(sizeof *event + size + owner_size);
    if (!event) {
        return NULL;
    }
    *event = (tw_event){.references = 1, .id = stored->event->id, .size = size};
    event->is_reset = stored->event->type == TW_EVENT(RESET);
    tw_failover_note_event(event->id);
    pthread_mutex_init(&event->text_lock, NULL);
    talweg__v1__event__pack(stored->event, event->packed);
    event->owner = memcpy(event->packed + size, stored->owner, owner_size);
    snprintf(event->flight_id.text, sizeof event->flight_id.text, "%s", stored->event->flight_id);
    return event;
}

// Ends the events before the next reset, or makes that reset the only one if none comes before it.
// Resets are read after the events, so one that any of these events followed cannot be missed.
static bool stop_at_reset(tw_db *db, const tw_event_query *query, tw_arena *arena,
                          tw_stored_event **stored, size_t *count, tw_error *error) {
    if (*count > 0 && (*stored)[*count - 1].event->id == query->after + *count) {
        return true;
    }
    tw_stored_event reset = {.owner = ""};
    if (!tw_failover_next_reset(db, query->after, query->until, arena, &reset.event, error)) {
        return false;
    }
    while (reset.event && *count > 0 && (*stored)[*count - 1].event->id > reset.event->id) {
        --*count;
    }
    if (reset.event && *count == 0) {
        *stored = tw_arena_copy(arena, &reset, sizeof reset);
        *count = 1;
    }
    return *stored || tw_no_memory(error);
}

bool tw_event_batch_load(tw_db *db, const tw_event_query *query, tw_event_batch *batch,
                         tw_error *error) {
    tw_arena scratch = {0};
    tw_stored_event *stored;
    size_t count;
    bool ok = tw_events_read(db, query, &scratch, &stored, &count, error) &&
              stop_at_reset(db, query, &scratch, &stored, &count, error);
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
