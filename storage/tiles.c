#include "storage/tiles.h"

#include <endian.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(BYTE_ORDER == LITTLE_ENDIAN, "heights and meshes are stored as they lie in memory");

// Small parts keep a large tile from being in memory twice.
enum {
    PART_SAMPLES = 1 << 18
};

static size_t sample_count(const tw_grid *grid) {
    return (size_t)grid->cols * grid->rows;
}

// The first piece has the tile's own id, and its row holds the tile's summary.
typedef struct {
    char text[64];
} piece_id;

static piece_id id_of_piece(const char *id, size_t piece) {
    piece_id made;
    snprintf(made.text, sizeof made.text, piece ? "%s/%zu" : "%s", id, piece);
    return made;
}

bool tw_tiles_insert_heights(tw_db *db, const char *id, size_t piece, const tw_tile *tile,
                             tw_error *error) {
    piece_id own = id_of_piece(id, piece);
    size_t total = sample_count(&tile->grid);
    for (size_t first = 0; first < total; first += PART_SAMPLES) {
        size_t count = total - first < PART_SAMPLES ? total - first : PART_SAMPLES;
        if (!TW_QUERY(db, error, "INSERT INTO tile_parts VALUES ($1, $2, $3)",
                      tw_param_text(own.text), tw_param_int((int64_t)first),
                      tw_param_bytes(tile->heights + first, count * sizeof(float)))) {
            return false;
        }
    }
    return true;
}

bool tw_tiles_insert(tw_db *db, const Talweg__V1__Tile *summary, size_t piece,
                     const tw_piece_place *place, tw_arena *arena, int64_t *revision,
                     tw_error *error) {
    const tw_grid *grid = &place->grid;
    const tw_mesh *mesh = &place->mesh;
    piece_id own = id_of_piece(summary->id, piece);
    Talweg__V1__Tile brief = TALWEG__V1__TILE__INIT;
    brief.id = own.text;
    if (!TW_QUERY(db, error,
                  "INSERT INTO tiles (id, name, tile, south, west, north, east, cols, rows, cell_m,"
                  "  crs_key, origin_x, origin_y, step_x, step_y, mesh_cols, mesh_rows, mesh,"
                  "  piece_of)"
                  " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10,"
                  "  $11, $12, $13, $14, $15, $16, $17, $18, nullif($19::text, $1))"
                  " RETURNING revision",
                  tw_param_text(own.text), tw_param_text(summary->name),
                  tw_param_message(arena, piece ? &brief.base : &summary->base),
                  TW_BOUNDS_PARAMS(grid->bounds), tw_param_int(grid->cols),
                  tw_param_int(grid->rows), tw_param_double(grid->cell_m),
                  tw_param_int((int64_t)grid->crs_key), tw_param_double(grid->origin.x),
                  tw_param_double(grid->origin.y), tw_param_double(grid->step.x),
                  tw_param_double(grid->step.y), tw_param_int(mesh->cols), tw_param_int(mesh->rows),
                  tw_param_bytes(mesh->nodes, sizeof(tw_xy) * mesh->cols * mesh->rows),
                  tw_param_text(summary->id))) {
        return false;
    }
    *revision = tw_db_int(db, 0, 0);
    return true;
}

static bool read_summary(tw_db *db, tw_arena *arena, Talweg__V1__Tile **summary, tw_error *error) {
    *summary = NULL;
    if (!tw_db_row_count(db)) {
        return true;
    }
    *summary = tw_db_message(db, 0, 0, &talweg__v1__tile__descriptor, arena);
    return *summary || tw_no_memory(error);
}

bool tw_tiles_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Tile **summary,
                   tw_error *error) {
    return TW_QUERY(db, error, "SELECT tile FROM tiles WHERE id = $1 AND piece_of IS NULL",
                    tw_param_text(id)) &&
           read_summary(db, arena, summary, error);
}

bool tw_tiles_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Tile **summary,
                     tw_error *error) {
    return TW_QUERY(db, error,
                    "DELETE FROM tiles WHERE id = $1 AND piece_of IS NULL RETURNING tile",
                    tw_param_text(id)) &&
           read_summary(db, arena, summary, error);
}

bool tw_tiles_list(tw_db *db, int64_t after_revision, uint32_t limit, tw_arena *arena,
                   Talweg__V1__TileList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT tile, revision::text AS token FROM tiles"
                  " WHERE revision > $1 AND piece_of IS NULL ORDER BY revision LIMIT $2 + 1",
                  tw_param_int(after_revision), tw_param_int(limit)) ||
        !tw_db_page(db, limit, 1, arena, &list->n_tiles, &list->next_page_token, error)) {
        return false;
    }
    list->tiles = tw_db_messages(db, list->n_tiles, 0, &talweg__v1__tile__descriptor, arena);
    return list->tiles || tw_no_memory(error);
}

bool tw_tiles_list_grids(tw_db *db, tw_arena *arena, tw_stored_grid **grids, size_t *count,
                         tw_error *error) {
    if (!tw_db_query(db,
                     "SELECT revision, cols, rows, cell_m, crs_key, origin_x, origin_y,"
                     "  step_x, step_y, south, west, north, east"
                     " FROM tiles ORDER BY revision DESC",
                     NULL, 0, error)) {
        return false;
    }
    *count = tw_db_row_count(db);
    *grids = TW_NEW(arena, tw_stored_grid, *count);
    if (!*grids) {
        return tw_no_memory(error);
    }
    for (size_t row = 0; row < *count; row++) {
        (*grids)[row].revision = tw_db_int(db, row, 0);
        (*grids)[row].grid = (tw_grid){
            .cols = (uint32_t)tw_db_int(db, row, 1),
            .rows = (uint32_t)tw_db_int(db, row, 2),
            .cell_m = tw_db_double(db, row, 3),
            .crs_key = (uint64_t)tw_db_int(db, row, 4),
            .origin = {tw_db_double(db, row, 5), tw_db_double(db, row, 6)},
            .step = {tw_db_double(db, row, 7), tw_db_double(db, row, 8)},
            .bounds = tw_db_bounds(db, row, 9),
        };
    }
    return true;
}

static bool expect_row(tw_db *db, tw_error *error) {
    return tw_db_row_count(db) ||
           tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "the tile has been deleted");
}

static bool damaged(tw_error *error) {
    return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "a stored tile is damaged");
}

static bool load_mesh(tw_db *db, int64_t revision, tw_mesh *mesh, tw_error *error) {
    if (!TW_QUERY(db, error, "SELECT mesh_cols, mesh_rows, mesh FROM tiles WHERE revision = $1",
                  tw_param_int(revision)) ||
        !expect_row(db, error)) {
        return false;
    }
    mesh->cols = (uint32_t)tw_db_int(db, 0, 0);
    mesh->rows = (uint32_t)tw_db_int(db, 0, 1);
    size_t size;
    const void *nodes = tw_db_bytes(db, 0, 2, &size);
    if (size != sizeof(tw_xy) * mesh->cols * mesh->rows) {
        return damaged(error);
    }
    if (size) {
        mesh->nodes = malloc(size);
        if (!mesh->nodes) {
            return tw_no_memory(error);
        }
        memcpy(mesh->nodes, nodes, size);
    }
    return true;
}

static bool load_heights(tw_db *db, const tw_stored_grid *stored, float *heights, tw_error *error) {
    size_t total = sample_count(&stored->grid);
    for (size_t first = 0; first < total;) {
        if (!TW_QUERY(db, error,
                      "SELECT heights FROM tile_parts"
                      " WHERE tile_id = (SELECT id FROM tiles WHERE revision = $1)"
                      "  AND first_sample = $2",
                      tw_param_int(stored->revision), tw_param_int((int64_t)first)) ||
            !expect_row(db, error)) {
            return false;
        }
        size_t size;
        const void *part = tw_db_bytes(db, 0, 0, &size);
        size_t count = size / sizeof(float);
        if (count == 0 || count > total - first) {
            return damaged(error);
        }
        memcpy(heights + first, part, count * sizeof(float));
        first += count;
    }
    return true;
}

bool tw_tiles_load(tw_db *db, const tw_stored_grid *stored, tw_tile **tile, tw_error *error) {
    float *heights = malloc(sample_count(&stored->grid) * sizeof *heights);
    if (!heights) {
        return tw_no_memory(error);
    }
    tw_mesh mesh = {0};
    if (!load_mesh(db, stored->revision, &mesh, error) ||
        !load_heights(db, stored, heights, error)) {
        free(mesh.nodes);
        free(heights);
        return false;
    }
    return tw_tile_create(&stored->grid, mesh, heights, tile, error);
}
