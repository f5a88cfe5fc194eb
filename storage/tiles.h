// Decoded terrain. What users know as one tile, by its id, is stored as one or more pieces, which
// caches know by their revisions.
#pragma once

#include "storage/airspace.h"
#include "talweg/v1/requests.pb-c.h"

typedef struct {
    int64_t revision;
    tw_grid grid;
} tw_stored_grid;

// Where a piece lies.
typedef struct {
    tw_grid grid;
    tw_mesh mesh;
} tw_piece_place;

// Adding a tile takes two steps in one transaction, so that the long one can come before
// tw_airspace_lock. Pieces are numbered from 0. TW_ERROR_CONFLICT means that the id is taken.
bool tw_tiles_insert_heights(tw_db *db, const char *id, size_t piece, const tw_tile *tile,
                             tw_error *error);
bool tw_tiles_insert(tw_db *db, const Talweg__V1__Tile *summary, size_t piece,
                     const tw_piece_place *place, tw_arena *arena, int64_t *revision,
                     tw_error *error);

// `*summary` is null if there is no such tile.
bool tw_tiles_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Tile **summary,
                   tw_error *error);
bool tw_tiles_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Tile **summary,
                     tw_error *error);

bool tw_tiles_list(tw_db *db, int64_t after_revision, uint32_t limit, tw_arena *arena,
                   Talweg__V1__TileList *list, tw_error *error);

// Every piece's grid, newest first.
bool tw_tiles_list_grids(tw_db *db, tw_arena *arena, tw_stored_grid **grids, size_t *count,
                         tw_error *error);
// TW_ERROR_NOT_FOUND once the tile is deleted. The caller frees `*tile` with tw_tile_free.
bool tw_tiles_load(tw_db *db, const tw_stored_grid *stored, tw_tile **tile, tw_error *error);
