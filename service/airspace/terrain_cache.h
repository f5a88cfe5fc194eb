// The grids of all stored tiles, and as many loaded tiles as fit, the least recently used going
// first. A tile that is lent out stays, even past the limit.
#pragma once

#include "storage/tiles.h"

typedef struct tw_terrain_cache tw_terrain_cache;
typedef struct tw_terrain_lease tw_terrain_lease;

// It has connections of its own, since tiles load at moments when a thread may already hold one.
// Null when memory runs out.
tw_terrain_cache *tw_terrain_cache_create(const char *database_url, size_t limit_bytes);
void tw_terrain_cache_free(tw_terrain_cache *cache);

// Takes a tile that has just been stored, to spare loading it.
void tw_terrain_cache_adopt(tw_terrain_cache *cache, int64_t revision, tw_tile *tile);

// The terrain within `bounds`, no older than `version`. Both results live in `arena`.
bool tw_terrain_cache_borrow(tw_terrain_cache *cache, tw_db *db, int64_t version, tw_bounds bounds,
                             tw_arena *arena, tw_terrain_lease **lease, tw_terrain **terrain,
                             tw_error *error);
// Null is allowed.
void tw_terrain_cache_return(tw_terrain_lease *lease);
