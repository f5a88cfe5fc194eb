// Operations on stored terrain, which all callers share.
#pragma once

#include "planners/world/tile.h"
#include "service/service.h"
#include "talweg/v1/requests.pb-c.h"

// A digest of a file and of all else that decides what it decodes to.
typedef struct {
    char id[33];
} tw_tile_key;

// `options` may be null.
bool tw_tile_key_of(const void *data, size_t size, const char *name,
                    const Talweg__V1__TerrainOptions *options, tw_tile_key *key, tw_error *error);

// Recognises a repeated upload before it is decoded. `*found` is null if there is no such tile.
bool tw_find_tile(tw_service *service, const tw_tile_key *key, tw_arena *arena,
                  Talweg__V1__Tile **found, tw_error *error);

// A terrain file, as the pieces that it decodes to. `read` gives a tile that the caller frees.
// `summarise` is called after the last piece, and fails if none had ground.
typedef struct {
    size_t piece_count;
    bool (*read)(void *file, size_t piece, tw_tile **tile, bool *has_ground, tw_error *error);
    bool (*summarise)(void *file, Talweg__V1__Tile **summary, tw_error *error);
    void *file;
} tw_tile_source;

// Stores all the pieces or none, with one in memory at a time. `*created` is false if another
// upload of the same file came first.
bool tw_add_tile(tw_service *service, const tw_caller *caller, const tw_tile_key *key,
                 const tw_tile_source *source, tw_arena *arena, Talweg__V1__Tile **summary,
                 bool *created, tw_error *error);

bool tw_get_tile(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetTileRequest *request, tw_arena *arena,
                 Talweg__V1__Tile **response, tw_error *error);
bool tw_list_tiles(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListTilesRequest *request, tw_arena *arena,
                   Talweg__V1__TileList **response, tw_error *error);
// Answers with the tile that is gone.
bool tw_delete_tile(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteTileRequest *request, tw_arena *arena,
                    Talweg__V1__Tile **response, tw_error *error);

// TW_ERROR_NOT_FOUND, with the code "no_terrain", where the ground is unknown.
bool tw_get_elevation(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__GetElevationRequest *request, tw_arena *arena,
                      Talweg__V1__Elevation **response, tw_error *error);
