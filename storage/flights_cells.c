// The locks that keep two transactions from reserving the same airspace at once.
#include <stdlib.h>

#include "storage/flights.h"

// The locks on cells come in three sizes. A transaction takes those of the finest size of which it
// needs no more than MAX_CELL_LOCKS, and shares the larger cells round them with others.
static const int CELL_TENTHS_DEG[] = {100, 10, 1};
enum {
    CELL_SIZES = sizeof CELL_TENTHS_DEG / sizeof *CELL_TENTHS_DEG,
    TENTHS_ROUND_THE_WORLD = 3600,
    MAX_CELL_LOCKS = 700, // more than there are of the largest cells
};

typedef struct {
    int32_t keys[MAX_CELL_LOCKS];
    size_t count;
} cell_set;

static int compare_keys(const void *a, const void *b) {
    return *(const int32_t *)a - *(const int32_t *)b;
}

// Keeps the keys in rising order. False if the set is full.
static bool add_cell(cell_set *cells, int32_t key) {
    if (bsearch(&key, cells->keys, cells->count, sizeof key, compare_keys)) {
        return true;
    }
    if (cells->count == MAX_CELL_LOCKS) {
        return false;
    }
    size_t at = cells->count++;
    for (; at > 0 && cells->keys[at - 1] > key; at--) {
        cells->keys[at] = cells->keys[at - 1];
    }
    cells->keys[at] = key;
    return true;
}

static int32_t cell_of(double degrees, int size) {
    return (int32_t)floor((degrees + 180) * 10) / CELL_TENTHS_DEG[size];
}

// False if the legs lie in too many cells of this size.
static bool list_cells(const tw_legs *legs, int size, cell_set *cells) {
    int32_t columns = TENTHS_ROUND_THE_WORLD / CELL_TENTHS_DEG[size];
    int32_t first_key = size * TENTHS_ROUND_THE_WORLD * TENTHS_ROUND_THE_WORLD;
    cells->count = 0;
    for (size_t i = 0; i < legs->count; i++) {
        tw_bounds box = legs->items[i].bounds;
        for (int32_t row = cell_of(box.south, size); row <= cell_of(box.north, size); row++) {
            for (int32_t column = cell_of(box.west, size); column <= cell_of(box.east, size);
                 column++) {
                if (!add_cell(cells, first_key + row * columns + column % columns)) {
                    return false;
                }
            }
        }
    }
    return true;
}

bool tw_flights_lock_cells(tw_db *db, const tw_legs *legs, tw_arena *arena, tw_error *error) {
    // Everyone takes them in rising order, so there is no deadlock.
    tw_array keys = {.arena = arena};
    size_t shared = 0;
    cell_set cells;
    for (int size = 0; size < CELL_SIZES && list_cells(legs, size, &cells); size++) {
        shared = keys.count;
        for (size_t i = 0; i < cells.count; i++) {
            tw_array_add(&keys, tw_param_int(cells.keys[i]));
        }
    }
    return TW_QUERY(db, error,
                    "SELECT count(CASE WHEN place <= $2"
                    "  THEN pg_advisory_xact_lock_shared(hashtext('talweg_cells'), key::integer)"
                    "  ELSE pg_advisory_xact_lock(hashtext('talweg_cells'), key::integer) END)"
                    " FROM unnest($1) WITH ORDINALITY AS cell (key, place)",
                    tw_param_array(&keys, tw_param_int(0)), tw_param_int((int64_t)shared));
}
