// Which tiles lie round a piece of tube, and what they know.
#include "planners/base/box_tree.h"
#include "planners/verify/nearby_layer.h"

// A gap in the known ground is found if it is wider than this.
static const double SMALLEST_GAP_M = 0.05;
enum {
    LANES = 4,
    FEW_CELLS = 9,
    MOST_SCANNED_CELLS = 3000
};

static tw_xy grid_at(const tw_nearby_layer *grid, tw_xy place) {
    return tw_xy_add(grid->origin, tw_xy_add(tw_xy_scale(grid->per_east, place.x),
                                             tw_xy_scale(grid->per_north, place.y)));
}

// The box of grid coordinates that holds a disc.
static tw_box grid_box(const tw_nearby_layer *grid, tw_xy centre, double radius_m) {
    tw_xy at = grid_at(grid, centre);
    tw_xy half = tw_xy_scale(grid->most_per_m, radius_m);
    return (tw_box){tw_xy_sub(at, half), tw_xy_add(at, half)};
}

tw_box tw_layer_box(const tw_nearby_layer *grid, const tw_tube_piece *piece, double radius_m) {
    tw_box end = grid_box(grid, tw_xyz_flat(piece->b), radius_m);
    return tw_box_with(tw_box_with(grid_box(grid, tw_xyz_flat(piece->a), radius_m), end.min),
                       end.max);
}

// It may say no of a large disc that is all known.
static bool knows(const tw_nearby_ground *ground, const tw_nearby_layer *grid, tw_xy centre,
                  double radius_m) {
    tw_box box = grid_box(grid, centre, radius_m);
    int64_t col0 = (int64_t)floor(box.min.x), col1 = (int64_t)floor(box.max.x);
    int64_t row0 = (int64_t)floor(box.min.y), row1 = (int64_t)floor(box.max.y);
    if (isfinite(tw_tile_extent(grid->tile, col0, row0, col1, row1).high)) {
        return true;
    }
    bool known = (col1 - col0 + 1) * (row1 - row0 + 1) <= FEW_CELLS;
    for (int64_t row = row0; known && row <= row1; row++) {
        for (int64_t col = col0; known && col <= col1; col++) {
            double corners[4];
            known = tw_terrain_cell(ground->terrain, grid->index, col, row, corners);
        }
    }
    return known;
}

bool tw_any_layer_knows(const tw_nearby_ground *ground, size_t count, tw_xy centre,
                        double radius_m) {
    for (size_t i = 0; i < count; i++) {
        if (knows(ground, &ground->layers[i], centre, radius_m)) {
            return true;
        }
    }
    return false;
}

bool tw_nearby_ground_create(tw_terrain *terrain, tw_arena *arena, int64_t *work_left,
                             tw_nearby_ground *ground) {
    *ground = (tw_nearby_ground){
        .terrain = terrain,
        .origin = {INFINITY, 0},
        .layers = tw_arena_reserve(arena, terrain->layer_count, sizeof(tw_nearby_layer))};
    ground->work_left = work_left;
    return ground->layers != NULL;
}

void tw_nearby_ground_move(tw_nearby_ground *ground, tw_geo origin) {
    double sine = sin(origin.lat * TW_RAD), squeeze = 1 - TW_ECCENTRICITY_SQUARED * sine * sine;
    double prime_m = TW_EQUATOR_RADIUS_M * TW_RAD / sqrt(squeeze);
    ground->origin = origin;
    ground->m_per_deg = (tw_xy){prime_m * tw_max(sqrt(1 - sine * sine), 1e-9),
                                prime_m * (1 - TW_ECCENTRICITY_SQUARED) / squeeze};
}

static tw_nearby_layer layer_of(const tw_nearby_ground *ground, const tw_tile *tile, size_t index) {
    const tw_grid *grid = &tile->grid;
    tw_geo at = ground->origin;
    tw_nearby_layer made = {tile, index, .origin = tw_grid_locate(grid, &tile->mesh, at)};
    if (grid->crs_key == 0) {
        made.per_east.x = 1 / (ground->m_per_deg.x * grid->step.x);
        made.per_north.y = 1 / (ground->m_per_deg.y * grid->step.y);
    } else {
        tw_geo east = {at.lat, at.lon + 1 / ground->m_per_deg.x};
        tw_geo north = {at.lat + 1 / ground->m_per_deg.y, at.lon};
        made.per_east = tw_xy_sub(tw_grid_locate(grid, &tile->mesh, east), made.origin);
        made.per_north = tw_xy_sub(tw_grid_locate(grid, &tile->mesh, north), made.origin);
    }
    made.most_per_m = (tw_xy){tw_xy_length((tw_xy){made.per_east.x, made.per_north.x}),
                              tw_xy_length((tw_xy){made.per_east.y, made.per_north.y})};
    double scale = 1 / tw_xy_cross(made.per_east, made.per_north);
    made.col_m = (tw_xy){made.per_north.y * scale, -made.per_east.y * scale};
    made.row_m = (tw_xy){-made.per_north.x * scale, made.per_east.x * scale};
    made.half_diagonal_m = tw_max(tw_xy_length(tw_xy_add(made.col_m, made.row_m)),
                                  tw_xy_distance(made.col_m, made.row_m)) /
                           2;
    return made;
}

void tw_nearby_ground_load(tw_nearby_ground *ground, double reach_m) {
    tw_terrain *terrain = ground->terrain;
    tw_geo at = ground->origin;
    double lat_deg = reach_m / ground->m_per_deg.y,
           lon_deg = tw_min(reach_m / ground->m_per_deg.x, 180);
    ground->layer_count = 0;
    ground->all_known = false;
    for (size_t i = 0; i < terrain->layer_count && !ground->all_known; i++) {
        const tw_bounds *bounds = &terrain->layers[i].grid.bounds;
        double east = at.lon - (bounds->west + bounds->east) / 2;
        bool near = at.lat + lat_deg >= bounds->south && at.lat - lat_deg <= bounds->north &&
                    fabs(fabs(east) <= 180 ? east : tw_wrap_lon(east)) <=
                        (bounds->east - bounds->west) / 2 + lon_deg;
        const tw_tile *tile = near ? tw_terrain_tile(terrain, i) : NULL;
        if (tile) {
            tw_nearby_layer *made = &ground->layers[ground->layer_count++];
            *made = layer_of(ground, tile, i);
            ground->all_known = knows(ground, made, (tw_xy){0, 0}, reach_m);
        }
    }
}

bool tw_nearby_cells(const tw_nearby_ground *ground, const tw_tube_piece *piece, int64_t most_cells,
                     tw_cell_block *cells) {
    if (ground->layer_count != 1 || !ground->all_known) {
        return false;
    }
    tw_box box = tw_layer_box(ground->layers, piece, piece->radius_m);
    int64_t col0 = (int64_t)floor(box.min.x), col1 = (int64_t)floor(box.max.x);
    int64_t row0 = (int64_t)floor(box.min.y), row1 = (int64_t)floor(box.max.y);
    *cells = (tw_cell_block){col0, row0, col1, row1};
    return (col1 - col0 + 1) * (row1 - row0 + 1) <= most_cells &&
           isfinite(tw_tile_extent(ground->layers->tile, col0, row0, col1, row1).high);
}

double tw_nearby_steepest(const tw_nearby_ground *ground, const tw_tube_piece *piece) {
    tw_cell_block cells;
    return tw_nearby_cells(ground, piece, MOST_SCANNED_CELLS, &cells)
               ? tw_layer_steepest(ground->layers, &cells)
               : INFINITY;
}

// The greatest difference between a sample and the one `apart` after it, over a block of samples.
static float greatest_step(const float *first, int64_t cols, int64_t rows, int64_t pitch,
                           int64_t apart) {
    float lanes[LANES] = {0}, greatest = 0;
    for (int64_t col = 0; col < cols && cols >= LANES; col += LANES) {
        // The last lanes overlap those before them.
        const float *at = first + (col + LANES <= cols ? col : cols - LANES);
        for (int64_t row = 0; row < rows; row++) {
            for (int64_t i = 0; i < LANES; i++) {
                float step = fabsf(at[row * pitch + i + apart] - at[row * pitch + i]);
                lanes[i] = lanes[i] > step ? lanes[i] : step;
            }
        }
    }
    for (int64_t row = 0; row < rows && cols < LANES; row++) {
        for (const float *at = &first[row * pitch]; at < &first[row * pitch + cols]; at++) {
            greatest = greatest > fabsf(at[apart] - at[0]) ? greatest : fabsf(at[apart] - at[0]);
        }
    }
    for (int i = 0; i < LANES; i++) {
        greatest = greatest > lanes[i] ? greatest : lanes[i];
    }
    return greatest;
}

// A cell's slope along each axis lies between those of its two edges.
double tw_layer_steepest(const tw_nearby_layer *grid, const tw_cell_block *cells) {
    int64_t cols = cells->col1 - cells->col0 + 1, rows = cells->row1 - cells->row0 + 1;
    int64_t pitch = grid->tile->grid.cols;
    const float *first = &grid->tile->heights[cells->row0 * pitch + cells->col0];
    float across = greatest_step(first, cols, rows + 1, pitch, 1);
    float down = greatest_step(first, cols + 1, rows, pitch, pitch);
    return 1.001 *
           tw_xy_length((tw_xy){across * fabs(grid->per_east.x) + down * fabs(grid->per_east.y),
                                across * fabs(grid->per_north.x) + down * fabs(grid->per_north.y)});
}

static bool square_known(tw_nearby_ground *ground, const tw_tube_piece *piece, tw_xy centre,
                         double half_m) {
    double gap_m =
        tw_xy_distance(centre, tw_xy_nearest(centre, tw_xyz_flat(piece->a), tw_xyz_flat(piece->b)));
    *ground->work_left -= TW_SQUARE_WORK;
    if (gap_m > piece->radius_m + M_SQRT2 * half_m || *ground->work_left < 0 ||
        tw_any_layer_knows(ground, ground->layer_count, centre, M_SQRT2 * half_m)) {
        return true;
    }
    if (gap_m <= piece->radius_m && !tw_any_layer_knows(ground, ground->layer_count, centre, 0)) {
        return false;
    }
    for (int i = 0; i < 4 && 2 * half_m > SMALLEST_GAP_M; i++) {
        tw_xy quarter = {centre.x + (i & 1 ? half_m : -half_m) / 2,
                         centre.y + (i & 2 ? half_m : -half_m) / 2};
        if (!square_known(ground, piece, quarter, half_m / 2)) {
            return false;
        }
    }
    return true;
}

bool tw_nearby_known(tw_nearby_ground *ground, const tw_tube_piece *piece) {
    tw_xy a = tw_xyz_flat(piece->a), b = tw_xyz_flat(piece->b);
    return ground->all_known || square_known(ground, piece, tw_xy_mix(a, b, 0.5),
                                             tw_xy_distance(a, b) / 2 + piece->radius_m);
}
