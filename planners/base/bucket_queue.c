#include "planners/base/bucket_queue.h"

bool tw_bucket_queue_init(tw_bucket_queue *queue, tw_arena *arena, double width) {
    *queue = (tw_bucket_queue){.at = TW_BUCKETS, .per_key = (float)(1 / width)};
    return TW_PUSH(arena, &queue->entries, (tw_bucket_entry){0});
}

void tw_bucket_queue_advance(tw_bucket_queue *queue) {
    const tw_bucket_entry *entries = queue->entries.items;
    uint32_t first = queue->firsts[TW_BUCKETS];
    queue->firsts[TW_BUCKETS] = queue->at = 0;
    queue->least_key = INFINITY;
    for (uint32_t entry = first; entry; entry = entries[entry].next) {
        queue->least_key = fminf(queue->least_key, entries[entry].key);
    }
    while (first) {
        uint32_t entry = first;
        first = entries[entry].next;
        tw_bucket_queue_file(queue, entry);
    }
}
