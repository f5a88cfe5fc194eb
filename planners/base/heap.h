// A binary min-heap of (cost, id), for best-first searches. `(tw_heap){0}` is empty.
#pragma once

#include <stdint.h>

#include "planners/base/arena.h"

typedef struct {
    float cost;
    uint32_t id;
} tw_heap_entry;

typedef struct {
    tw_heap_entry *items;
    size_t count, capacity;
} tw_heap;

// False when memory runs out.
static inline bool tw_heap_push(tw_heap *heap, tw_arena *arena, double cost, uint32_t id) {
    tw_heap_entry entry = {(float)cost, id};
    if (!TW_PUSH(arena, heap, entry)) {
        return false;
    }
    size_t at = heap->count - 1;
    for (; at > 0 && heap->items[(at - 1) / 2].cost > entry.cost; at = (at - 1) / 2) {
        heap->items[at] = heap->items[(at - 1) / 2];
    }
    heap->items[at] = entry;
    return true;
}

// The heap must not be empty.
static inline tw_heap_entry tw_heap_pop(tw_heap *heap) {
    tw_heap_entry *items = heap->items, top = items[0], last = items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; child = 2 * at + 1) {
        child += items[child + 1].cost < items[child].cost;
        if (items[child].cost >= last.cost) {
            break;
        }
        items[at] = items[child];
        at = child;
    }
    items[at] = last;
    return top;
}
