#include "planners/base/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Under AddressSanitizer each allocation is a block of its own, so that overruns are seen.
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SEPARATE_BLOCKS
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(SEPARATE_BLOCKS)
enum {
    BLOCK_BYTES = 0
};
#else
enum {
    BLOCK_BYTES = 32 * 1024
};
#endif

struct tw_arena_block {
    struct tw_arena_block *next;
    size_t used, capacity;
    tw_memory_budget *budget; // the one that paid for it, if any
    alignas(max_align_t) unsigned char data[];
};

static bool is_cancelled(const tw_memory_budget *budget) {
    return budget && budget->is_cancelled && budget->is_cancelled(budget->context);
}

bool tw_arena_is_cancelled(const tw_arena *arena) {
    return is_cancelled(arena->budget);
}

bool tw_memory_take(tw_memory_budget *budget, size_t bytes) {
    size_t used = __atomic_load_n(&budget->used_bytes, __ATOMIC_RELAXED);
    do {
        if (is_cancelled(budget) || bytes > budget->limit_bytes - used) {
            return false;
        }
    } while (!__atomic_compare_exchange_n(&budget->used_bytes, &used, used + bytes, true,
                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    return true;
}

static void give_back(tw_memory_budget *budget, size_t bytes) {
    if (budget) {
        __atomic_fetch_sub(&budget->used_bytes, bytes, __ATOMIC_RELAXED);
    }
}

static struct tw_arena_block *new_block(tw_memory_budget *budget, size_t capacity) {
    size_t bytes = sizeof(struct tw_arena_block) + capacity;
    if (budget && !tw_memory_take(budget, bytes)) {
        return NULL;
    }
    struct tw_arena_block *block = malloc(bytes);
    if (!block) {
        give_back(budget, bytes);
        return NULL;
    }
    *block = (struct tw_arena_block){.capacity = capacity, .budget = budget};
    return block;
}

void *tw_arena_reserve(tw_arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4) {
        return NULL;
    }
    size_t padded = (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    if (arena->limit_bytes && arena->used_bytes + padded > arena->limit_bytes) {
        return NULL;
    }
    struct tw_arena_block *block = arena->blocks;
    if (!block || block->used + padded > block->capacity) {
        bool large = padded > BLOCK_BYTES / 4 || BLOCK_BYTES == 0;
        block = new_block(arena->budget, large ? bytes : BLOCK_BYTES);
        if (!block) {
            return NULL;
        }
        // A large block goes second, so that small allocations keep filling the first.
        struct tw_arena_block **link =
            large && arena->blocks ? &arena->blocks->next : &arena->blocks;
        block->next = *link;
        *link = block;
    }
    void *memory = block->data + block->used;
    block->used += padded;
    arena->used_bytes += padded;
    return memory;
}

void *tw_arena_alloc(tw_arena *arena, size_t count, size_t size) {
    void *memory = tw_arena_reserve(arena, count, size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void *tw_arena_copy(tw_arena *arena, const void *data, size_t size) {
    void *copy = tw_arena_reserve(arena, size, 1);
    return copy && size ? memcpy(copy, data, size) : copy;
}

char *tw_arena_text(tw_arena *arena, const char *text, size_t length) {
    char *copy = tw_arena_alloc(arena, length + 1, 1);
    return copy && length ? memcpy(copy, text, length) : copy;
}

char *tw_arena_printf(tw_arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length < 0 ? NULL : tw_arena_reserve(arena, (size_t)length + 1, 1);
    if (text) {
        va_start(arguments, format);
        vsnprintf(text, (size_t)length + 1, format, arguments);
        va_end(arguments);
    }
    return text;
}

bool tw_arena_grow(tw_arena *arena, void *items, size_t *capacity, size_t needed, size_t size) {
    if (needed <= *capacity) {
        return true;
    }
    size_t doubled = *capacity < 8 ? 16 : *capacity * 2;
    size_t wanted = needed > doubled ? needed : doubled;
    void *old, *grown = tw_arena_reserve(arena, wanted, size);
    if (!grown) {
        return false;
    }
    memcpy(&old, items, sizeof old);
    if (*capacity) {
        memcpy(grown, old, *capacity * size);
    }
    memcpy(items, &grown, sizeof grown);
    *capacity = wanted;
    return true;
}

tw_arena tw_arena_scratch(const tw_arena *parent) {
    if (!parent->limit_bytes) {
        return (tw_arena){.budget = parent->budget};
    }
    bool spent = parent->used_bytes >= parent->limit_bytes;
    return (tw_arena){.limit_bytes = spent ? 1 : parent->limit_bytes - parent->used_bytes,
                      .budget = parent->budget};
}

void tw_arena_adopt(tw_arena *parent, tw_arena *child) {
    struct tw_arena_block **tail = &child->blocks;
    while (*tail) {
        tail = &(*tail)->next;
    }
    *tail = parent->blocks;
    parent->blocks = child->blocks;
    parent->used_bytes += child->used_bytes;
    *child = (tw_arena){.limit_bytes = child->limit_bytes, .budget = child->budget};
}

void tw_arena_free(tw_arena *arena) {
    while (arena->blocks) {
        struct tw_arena_block *next = arena->blocks->next;
        give_back(arena->blocks->budget, sizeof *arena->blocks + arena->blocks->capacity);
        free(arena->blocks);
        arena->blocks = next;
    }
    arena->used_bytes = 0;
}
