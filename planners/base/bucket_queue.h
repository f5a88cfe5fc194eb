// A priority queue for searches whose keys seldom fall, after Dial (1969). Keys that share a bucket
// come out in no particular order, and for that each entry costs a fraction of what a heap's does.
#pragma once

#include <math.h>
#include <stdint.h>

#include "planners/base/arena.h"

enum {
    TW_BUCKETS = 2048
};

typedef struct {
    float key;
    uint32_t id;
    uint32_t next; // in its bucket; entry 0 is none
} tw_bucket_entry;

typedef struct {
    struct {
        tw_bucket_entry *items;
        size_t count, capacity;
    } entries;
    size_t count; // of those that wait
    // The first entry of each bucket. The extra one holds all whose keys lie beyond the others.
    uint32_t firsts[TW_BUCKETS + 1];
    uint32_t at;              // no bucket before it has an entry
    float least_key, per_key; // where the first bucket begins, and the buckets to a unit of key
} tw_bucket_queue;

// Makes an empty queue, whose buckets are `width` wide. False when memory runs out.
bool tw_bucket_queue_init(tw_bucket_queue *queue, tw_arena *arena, double width);

// Moves the buckets on to the keys beyond them. All but the extra one must be empty.
void tw_bucket_queue_advance(tw_bucket_queue *queue);

static inline void tw_bucket_queue_file(tw_bucket_queue *queue, uint32_t entry) {
    float place = (queue->entries.items[entry].key - queue->least_key) * queue->per_key;
    place = place > (float)queue->at ? place : (float)queue->at;
    uint32_t *first = &queue->firsts[(int32_t)(place < TW_BUCKETS ? place : TW_BUCKETS)];
    queue->entries.items[entry].next = *first;
    *first = entry;
}

// False when memory runs out.
static inline bool tw_bucket_queue_push(tw_bucket_queue *queue, tw_arena *arena, float key,
                                        uint32_t id) {
    if (!TW_PUSH(arena, &queue->entries, (tw_bucket_entry){key, id, 0})) {
        return false;
    }
    queue->count++;
    tw_bucket_queue_file(queue, (uint32_t)queue->entries.count - 1);
    return true;
}

// The entry that comes out next. The queue must not be empty.
static inline const tw_bucket_entry *tw_bucket_queue_peek(tw_bucket_queue *queue) {
    while (!queue->firsts[queue->at]) {
        queue->at++;
    }
    if (queue->at == TW_BUCKETS) {
        tw_bucket_queue_advance(queue);
    }
    return &queue->entries.items[queue->firsts[queue->at]];
}

static inline tw_bucket_entry tw_bucket_queue_pop(tw_bucket_queue *queue) {
    tw_bucket_entry entry = *tw_bucket_queue_peek(queue);
    queue->firsts[queue->at] = entry.next;
    queue->count--;
    return entry;
}
