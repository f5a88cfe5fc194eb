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

// Takes `tile`, on success and on failure alike. `*summary` is the reader's going in and the
// stored one coming out. `*created` is false if another upload of the same file came first.
bool tw_add_tile(tw_service *service, const tw_caller *caller, const tw_tile_key *key,
                 tw_tile *tile, tw_arena *arena, Talweg__V1__Tile **summary, bool *created,
                 tw_error *error);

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
