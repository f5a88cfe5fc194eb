// Lines that lie side by side, one to a row, form a block that is flown back and forth. These are
// the cells of Choset's boustrophedon decomposition, found from the lines themselves, so that a
// concave corner, a hole and a zone all end a block alike.
#pragma once

#include "planners/search/tour.h"

// A block is begun from either outer row, at either end.
enum {
    TW_BLOCK_WAYS = 4
};

typedef struct {
    uint32_t *rows;  // the ends of its lines on one side, from row to row
    uint32_t *order; // the rows as they are flown, which skips some if a turn is wider than a row
    size_t count;
    double inner_m[TW_BLOCK_WAYS]; // the links within it; infinite for a way that is not allowed
} tw_line_block;

typedef struct {
    tw_line_block *items;
    size_t count, capacity;
} tw_line_blocks;

// False when memory runs out.
bool tw_blocks_find(const tw_tour *tour, tw_arena *arena, tw_line_blocks *blocks);

// The end by which the block's line number `visit` is entered.
static inline uint32_t tw_block_entry(const tw_line_block *block, int way, size_t visit) {
    size_t row = way & 2 ? block->count - 1 - block->order[visit] : block->order[visit];
    return block->rows[row] ^ (uint32_t)((visit + (size_t)way) & 1);
}

static inline uint32_t tw_block_exit(const tw_line_block *block, int way) {
    return tw_block_entry(block, way, block->count - 1) ^ 1;
}
