#include "service/airspace/terrain.h"

#include <ctype.h>
#include <fnmatch.h>
#include <gnutls/crypto.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "service/airspace/change.h"
#include "service/airspace/snapshot.h"
#include "service/airspace/terrain_cache.h"
#include "service/engine/validate.h"
#include "service/flights/warnings.h"
#include "service/paging.h"
#include "storage/cluster.h"
#include "storage/system/clock.h"

enum {
    SHA256_BYTES = 32,
    CORNER_LETTERS = sizeof "N46E009" - 1,
};

// Only its name says where a bare or gzipped SRTM file lies. Every other format starts with a
// letter, which as the high byte of a sample would be a height of over 16 km.
static void find_corner(const unsigned char *data, size_t size, const char *name,
                        char corner[CORNER_LETTERS]) {
    if (size && isalpha(data[0])) {
        return;
    }
    for (; *name; name++) {
        if (fnmatch("[NS][0-9][0-9][EW][0-9][0-9][0-9]*", name, FNM_CASEFOLD) == 0) {
            for (size_t i = 0; i < CORNER_LETTERS; i++) {
                corner[i] = (char)toupper(name[i]);
            }
            return;
        }
    }
}

bool tw_tile_key_of(const void *data, size_t size, const char *name,
                    const Talweg__V1__TerrainOptions *options, tw_tile_key *key, tw_error *error) {
    struct {
        uint8_t file[SHA256_BYTES], options[SHA256_BYTES];
        char corner[CORNER_LETTERS];
    } parts = {0};
    find_corner(data, size, name, parts.corner);
    tw_arena scratch = {0};
    size_t options_size = 0;
    const void *packed = options ? tw_message_pack(&scratch, &options->base, &options_size) : NULL;
    uint8_t digest[SHA256_BYTES];
    bool hashed = (packed || !options_size) &&
                  gnutls_hash_fast(GNUTLS_DIG_SHA256, data, size, parts.file) == 0 &&
                  gnutls_hash_fast(GNUTLS_DIG_SHA256, packed, options_size, parts.options) == 0 &&
                  gnutls_hash_fast(GNUTLS_DIG_SHA256, &parts, sizeof parts, digest) == 0;
    tw_arena_free(&scratch);
    if (!hashed) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < sizeof key->id / 2; i++) {
        snprintf(key->id + 2 * i, sizeof "ff", "%02x", digest[i]);
    }
    return true;
}

static bool find_tile(tw_service *service, const char *id, tw_arena *arena,
                      Talweg__V1__Tile **found, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool read = db && tw_tiles_find(db, id, arena, found, error);
    tw_db_release(db);
    return read;
}

bool tw_find_tile(tw_service *service, const tw_tile_key *key, tw_arena *arena,
                  Talweg__V1__Tile **found, tw_error *error) {
    return find_tile(service, key->id, arena, found, error);
}

static bool commit_change(tw_db *db, const tw_caller *caller, Talweg__V1__Tile *tile, bool removed,
                          tw_arena *arena, tw_error *error) {
    const Talweg__V1__Bounds *box = tile->bounds;
    tw_bounds bounds = {box->south, box->west, box->north,
                        box->east + (box->east <= box->west ? 360 : 0)};
    tw_airspace_change change = {tile->id, true, removed, bounds, {-INFINITY, INFINITY}};
    return (!removed || tw_warn_of_lost_terrain(db, caller->owner, bounds, TW_WARNINGS_OF(tile),
                                                arena, error)) &&
           tw_commit_airspace_changes(db, caller, &(tw_airspace_changes){&change, 1, 1}, arena,
                                      error);
}

typedef struct {
    tw_service *service;
    const char *id;
    tw_arena *arena;
    tw_db *db;     // null until the first piece with ground has been decoded
    tw_tile *last; // the piece that was read last
    int64_t last_revision;
    struct {
        tw_piece_place *items;
        size_t count, capacity;
    } places;
} tile_upload;

static bool store_heights(tile_upload *upload, const tw_tile *tile, tw_error *error) {
    if (!tw_cluster_check_space(upload->service->cluster, tile->bytes, error)) {
        return false;
    }
    if (!upload->db && (!(upload->db = tw_db_acquire(upload->service->pool, error)) ||
                        !tw_db_begin(upload->db, error))) {
        return false;
    }
    tw_piece_place place = {tile->grid, tile->mesh};
    size_t mesh_bytes = sizeof *place.mesh.nodes * place.mesh.cols * place.mesh.rows;
    if ((mesh_bytes &&
         !(place.mesh.nodes = tw_arena_copy(upload->arena, place.mesh.nodes, mesh_bytes))) ||
        !TW_PUSH(upload->arena, &upload->places, place)) {
        return tw_no_memory(error);
    }
    return tw_tiles_insert_heights(upload->db, upload->id, upload->places.count - 1, tile, error);
}

// A piece that has only voids is left out.
static bool store_pieces(tile_upload *upload, const tw_tile_source *source, tw_error *error) {
    for (size_t i = 0; i < source->piece_count; i++) {
        bool has_ground;
        tw_tile_free(upload->last);
        upload->last = NULL;
        if (!source->read(source->file, i, &upload->last, &has_ground, error) ||
            (has_ground && !store_heights(upload, upload->last, error))) {
            return false;
        }
    }
    return true;
}

static bool publish_tile(tile_upload *upload, const tw_caller *caller, Talweg__V1__Tile *summary,
                         tw_error *error) {
    summary->id = tw_arena_printf(upload->arena, "%s", upload->id);
    summary->created_at = tw_timestamp_new(upload->arena, tw_now_s());
    bool stored = ((summary->id && summary->created_at) || tw_no_memory(error)) &&
                  tw_airspace_lock(upload->db, error);
    for (size_t i = 0; stored && i < upload->places.count; i++) {
        stored = tw_tiles_insert(upload->db, summary, i, &upload->places.items[i], upload->arena,
                                 &upload->last_revision, error);
    }
    return stored && commit_change(upload->db, caller, summary, false, upload->arena, error);
}

bool tw_add_tile(tw_service *service, const tw_caller *caller, const tw_tile_key *key,
                 const tw_tile_source *source, tw_arena *arena, Talweg__V1__Tile **summary,
                 bool *created, tw_error *error) {
    tile_upload upload = {.service = service, .id = key->id, .arena = arena};
    *created = store_pieces(&upload, source, error) &&
               source->summarise(source->file, summary, error) &&
               publish_tile(&upload, caller, *summary, error);
    tw_db_release(upload.db);
    if (*created && source->piece_count == 1) {
        tw_terrain_cache_adopt(service->terrain, upload.last_revision, upload.last);
    } else {
        tw_tile_free(upload.last);
    }
    return *created || (error->kind == TW_ERROR_CONFLICT &&
                        find_tile(service, key->id, arena, summary, error) && *summary);
}

static bool expect_tile(const Talweg__V1__Tile *tile, const char *id, tw_error *error) {
    return tile ||
           tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no tile \"%s\"", id);
}

bool tw_get_tile(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetTileRequest *request, tw_arena *arena,
                 Talweg__V1__Tile **response, tw_error *error) {
    (void)caller;
    return find_tile(service, request->id, arena, response, error) &&
           expect_tile(*response, request->id, error);
}

bool tw_list_tiles(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListTilesRequest *request, tw_arena *arena,
                   Talweg__V1__TileList **response, tw_error *error) {
    (void)caller;
    uint32_t limit = request->limit;
    int64_t after;
    if (!tw_page_limit(&limit, error) || !tw_page_serial(request->page_token, &after, error)) {
        return false;
    }
    *response = TW_MESSAGE(arena, tile_list);
    if (!*response) {
        return tw_no_memory(error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool listed = db && tw_tiles_list(db, after, limit, arena, *response, error);
    tw_db_release(db);
    return listed;
}

bool tw_delete_tile(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteTileRequest *request, tw_arena *arena,
                    Talweg__V1__Tile **response, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool deleted = db && tw_db_begin(db, error) && tw_airspace_lock(db, error) &&
                   tw_tiles_delete(db, request->id, arena, response, error) &&
                   expect_tile(*response, request->id, error) &&
                   commit_change(db, caller, *response, true, arena, error);
    tw_db_release(db);
    return deleted;
}

static bool check_coordinate(bool given, double degrees, double limit, const char *field,
                             tw_error *error) {
    return given ? tw_validate_between(degrees, -limit, limit, field, error)
                 : tw_invalid(error, field, "is required");
}

bool tw_get_elevation(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__GetElevationRequest *request, tw_arena *arena,
                      Talweg__V1__Elevation **response, tw_error *error) {
    (void)caller;
    tw_geo place = {request->lat, request->lon};
    tw_snapshot snapshot;
    if (!check_coordinate(TW_HAS(request, lat), place.lat, 90, "lat", error) ||
        !check_coordinate(TW_HAS(request, lon), place.lon, 180, "lon", error) ||
        !tw_snapshot_open_terrain(service, tw_bounds_of(place), arena, &snapshot, error)) {
        return false;
    }
    double height_m = tw_terrain_height_m(snapshot.airspace.terrain, place);
    bool intact = tw_terrain_intact(snapshot.airspace.terrain, error);
    tw_snapshot_close(&snapshot);
    if (!intact) {
        return false;
    }
    if (isnan(height_m)) {
        return tw_fail(error, TW_ERROR_NOT_FOUND, "no_terrain", NULL,
                       "the ground at %.6f, %.6f is unknown", place.lat, place.lon);
    }
    *response = TW_MESSAGE(arena, elevation);
    if (!*response) {
        return tw_no_memory(error);
    }
    (*response)->alt_m = round(height_m * 1000) / 1000;
    return true;
}
