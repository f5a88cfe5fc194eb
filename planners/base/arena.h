// Memory that is freed all at once: one arena per request, job or search. An arena belongs to one
// thread at a time, but arenas on different threads may share a budget.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "planners/base/error.h"

// One limit on all the memory that a job holds, in however many arenas. It must outlive them.
typedef struct {
    size_t limit_bytes;
    size_t used_bytes; // changed atomically
    // May be null. Once it answers true the budget gives no more memory, so that even work which
    // never looks for a cancellation ends at its next allocation.
    bool (*is_cancelled)(void *context);
    void *context;
} tw_memory_budget;

// Counts memory that is held outside any arena. False, and nothing is counted, past the limit.
bool tw_memory_take(tw_memory_budget *budget, size_t bytes);

// `(tw_arena){0}` is an empty arena with no limit.
typedef struct {
    struct tw_arena_block *blocks;
    size_t used_bytes;
    size_t limit_bytes; // of this arena alone; 0 for none. Tests lower it to make allocations fail.
    tw_memory_budget *budget; // may be null
} tw_arena;

// Zeroed and aligned for any type. Null past the limit, on overflow or when memory runs out.
void *tw_arena_alloc(tw_arena *arena, size_t count, size_t size);
// The same, not zeroed: pages that are never touched cost nothing.
void *tw_arena_reserve(tw_arena *arena, size_t count, size_t size);
#define TW_NEW(arena, type, count) ((type *)tw_arena_alloc(arena, count, sizeof(type)))

void *tw_arena_copy(tw_arena *arena, const void *data, size_t size);
// Copies `length` bytes and adds a NUL.
char *tw_arena_text(tw_arena *arena, const char *text, size_t length);
char *tw_arena_printf(tw_arena *arena, const char *format, ...) TW_PRINTF(2);

// Makes room for `needed` items in an arena array, keeping its contents. `items` is the address
// of the array's pointer. New items are not zeroed. On failure the array is unchanged.
bool tw_arena_grow(tw_arena *arena, void *items, size_t *capacity, size_t needed, size_t size);

// For any struct with `items`, `count` and `capacity`: appends a value, or is false.
#define TW_PUSH(arena, list, ...)                                                                  \
    (((list)->count < (list)->capacity ||                                                          \
      tw_arena_grow(arena, &(list)->items, &(list)->capacity, (list)->count + 1,                   \
                    sizeof(__typeof__(*(list)->items)))) &&                                        \
     ((list)->items[(list)->count] = (__VA_ARGS__), (list)->count++, true))

// An empty arena, for short-lived work, that draws on `parent`'s budget and may use what `parent`
// has left of its own limit.
tw_arena tw_arena_scratch(const tw_arena *parent);
// Whether the arena's budget has been cancelled. Long work that allocates nothing should ask.
bool tw_arena_is_cancelled(const tw_arena *arena);
// Moves all of `child`'s memory into `parent` and leaves `child` empty.
void tw_arena_adopt(tw_arena *parent, tw_arena *child);
// Frees everything. The arena keeps its limit and its budget, and can be used again.
void tw_arena_free(tw_arena *arena);
