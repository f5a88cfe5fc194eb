// A point of a bilinear cell is a weighted mean of the cell's corners. The squared distance from a
// convex set, less the squared distance from any fixed point, is concave. So the point's squared
// distance from the line is at least the least of the corners', less their variance about it. That
// variance is at most a quarter of the squared lengths of a side in each direction.
//
// A cell whose bound leaves a doubt gets a lattice of its own, on which the variance is 49 times
// smaller. The loops over a lattice have fixed lengths and no branches, so that they are
// vectorised.
#include "planners/verify/lattice.h"

#include <string.h>

enum {
    SIDE = 8,
    SPANS = SIDE - 1,
    POINTS = SIDE * SIDE,
    // A cell has the number of its first corner. Those in the last column are not real.
    CELLS = SIDE * SPANS,
    LATTICE_WORK = 2 * TW_SQUARE_WORK
};

#define EIGHT_TIMES(...)                                                                           \
    __VA_ARGS__, __VA_ARGS__, __VA_ARGS__, __VA_ARGS__, __VA_ARGS__, __VA_ARGS__, __VA_ARGS__,     \
        __VA_ARGS__
static const float COL_OF[POINTS] = {EIGHT_TIMES(0, 1, 2, 3, 4, 5, 6, 7)};
static const float ROW_OF[POINTS] = {EIGHT_TIMES(0), EIGHT_TIMES(1), EIGHT_TIMES(2),
                                     EIGHT_TIMES(3), EIGHT_TIMES(4), EIGHT_TIMES(5),
                                     EIGHT_TIMES(6), EIGHT_TIMES(7)};

// Places and heights are measured from the start of the line, which keeps floats true to 1 mm.
typedef struct {
    tw_xy first, col_m, row_m;
    int cols, rows;      // of the cells that matter
    float z[POINTS + 1]; // the last is read for a cell that is not real
} lattice;

typedef struct line_search {
    float (*judge)(struct line_search *search, const lattice *grid, float *bounds_m2);
    tw_xyz along;
    tw_xy aside; // two unit vectors at right angles to it and to each other
    tw_xyz up;
    double per_m2; // the inverse of its squared length, or 0
    double precision_m;
    double least_m; // what was found
    float bar_m2;   // what a cell's bound must be under to be of interest
    int64_t *work_left;
} line_search;

static inline float lesser(float a, float b) {
    return a < b ? a : b;
}

static inline float greater(float a, float b) {
    return a > b ? a : b;
}

static inline float squared(float value) {
    return value * value;
}

// The least of some rows of values. It passes over a NaN.
static inline float least_of(const float *values, int count) {
    float lanes[SIDE] = {EIGHT_TIMES(INFINITY)}, least = INFINITY;
    for (int first = 0; first < count; first += SIDE) {
        for (int i = 0; i < SIDE; i++) {
            lanes[i] = lesser(values[first + i], lanes[i]);
        }
    }
    for (int i = 0; i < SIDE; i++) {
        least = lesser(lanes[i], least);
    }
    return least;
}

static inline void measure_points(const line_search *search, const lattice *grid,
                                  float *restrict distances_m2) {
    float first_x = (float)grid->first.x, first_y = (float)grid->first.y;
    float col_x = (float)grid->col_m.x, col_y = (float)grid->col_m.y;
    float row_x = (float)grid->row_m.x, row_y = (float)grid->row_m.y;
    float along_x = (float)search->along.x, along_y = (float)search->along.y;
    float along_z = (float)search->along.z, per_m2 = (float)search->per_m2;
    for (int i = 0; i < POINTS; i++) {
        float x = first_x + COL_OF[i] * col_x + ROW_OF[i] * row_x;
        float y = first_y + COL_OF[i] * col_y + ROW_OF[i] * row_y, z = grid->z[i];
        float share = (x * along_x + y * along_y + z * along_z) * per_m2;
        share = (fabsf(share) - fabsf(share - 1) + 1) / 2; // held to [0, 1] without a branch
        distances_m2[i] = squared(x - share * along_x) + squared(y - share * along_y) +
                          squared(z - share * along_z);
    }
}

static inline void bound_cells(const lattice *grid, const float *restrict distances_m2,
                               float *restrict bounds_m2) {
    const float *z = grid->z;
    float flat_m2 =
        (float)(tw_xy_dot(grid->col_m, grid->col_m) + tw_xy_dot(grid->row_m, grid->row_m));
    float cols = (float)grid->cols, rows = (float)grid->rows;
    for (int i = 0; i < CELLS; i++) {
        float corner_m2 = lesser(lesser(distances_m2[i], distances_m2[i + 1]),
                                 lesser(distances_m2[i + SIDE], distances_m2[i + SIDE + 1]));
        float across_m2 = greater(squared(z[i + 1] - z[i]), squared(z[i + SIDE + 1] - z[i + SIDE]));
        float down_m2 = greater(squared(z[i + SIDE] - z[i]), squared(z[i + SIDE + 1] - z[i + 1]));
        float unreal = greater(COL_OF[i] - cols, ROW_OF[i] - rows) < 0 ? 0 : INFINITY;
        bounds_m2[i] = corner_m2 - (flat_m2 + across_m2 + down_m2) / 4 + unreal;
    }
}

static inline void record(line_search *search, double distance_m) {
    search->least_m = tw_min(search->least_m, distance_m);
    double bar_m = search->least_m - search->precision_m;
    search->bar_m2 = bar_m > 0 ? (float)(bar_m * bar_m) : -INFINITY;
}

// Bounds each cell, and gives the least bound. It records the nearest of the lattice's points.
static inline float judge(line_search *search, const lattice *grid, float *bounds_m2) {
    float distances_m2[POINTS + 1];
    measure_points(search, grid, distances_m2);
    distances_m2[POINTS] = INFINITY;
    bound_cells(grid, distances_m2, bounds_m2);
    float lowest_m2 = least_of(bounds_m2, CELLS);
    if (lowest_m2 < search->bar_m2) {
        record(search, sqrtf(least_of(distances_m2, POINTS)));
    }
    return lowest_m2;
}

// Both forms do the same operations in the same order, so they give the same answer.
#ifdef __x86_64__
__attribute__((target("avx2"), flatten)) static float
judge_with_avx(line_search *search, const lattice *grid, float *bounds_m2) {
    return judge(search, grid, bounds_m2);
}
#endif

static tw_xy place_of(const lattice *grid, int point) {
    return tw_xy_add(grid->first, tw_xy_add(tw_xy_scale(grid->col_m, COL_OF[point]),
                                            tw_xy_scale(grid->row_m, ROW_OF[point])));
}

static void split_cell(const lattice *whole, int cell, lattice *part) {
    const float *z = &whole->z[cell];
    float first = z[0], across = (z[1] - first) / SPANS, down = (z[SIDE] - first) / SPANS;
    float twist = (z[SIDE + 1] - z[SIDE] - z[1] + first) / (SPANS * SPANS);
    part->first = place_of(whole, cell);
    part->col_m = tw_xy_scale(whole->col_m, 1.0 / SPANS);
    part->row_m = tw_xy_scale(whole->row_m, 1.0 / SPANS);
    part->cols = part->rows = SPANS;
    for (int i = 0; i < POINTS; i++) {
        part->z[i] = first + down * ROW_OF[i] + (across + twist * ROW_OF[i]) * COL_OF[i];
    }
    part->z[POINTS] = 0;
}

// A cell lies within the hull of its corners. Seen along the line, which is then a point, that hull
// is a quadrilateral, and the way to its nearest side is the normal of a plane that parts the two.
// This is nearly exact unless the cell is twisted, or lies past an end of the line.
static bool is_parted(const line_search *search, const lattice *grid, int cell) {
    static const int ROUND_CELL[] = {0, 1, SIDE + 1, SIDE};
    tw_xy corners[4], nearest = {INFINITY, INFINITY};
    for (int i = 0; i < 4; i++) {
        int point = cell + ROUND_CELL[i];
        tw_xy place = place_of(grid, point);
        corners[i] = (tw_xy){tw_xy_dot(place, search->aside),
                             tw_xyz_dot((tw_xyz){place.x, place.y, grid->z[point]}, search->up)};
    }
    for (int i = 0; i < 4; i++) {
        tw_xy on_side = tw_xy_nearest((tw_xy){0, 0}, corners[i], corners[(i + 1) % 4]);
        nearest = tw_xy_dot(on_side, on_side) < tw_xy_dot(nearest, nearest) ? on_side : nearest;
    }
    double reach = INFINITY;
    for (int i = 0; i < 4; i++) {
        reach = tw_min(reach, tw_xy_dot(corners[i], nearest));
    }
    return reach > 0 && reach * reach >= search->bar_m2 * tw_xy_dot(nearest, nearest);
}

// Looks into the cells that leave a doubt, the most promising first.
static void search_lattice(line_search *search, const lattice *grid) {
    float bounds_m2[CELLS];
    *search->work_left -= LATTICE_WORK;
    if (!(search->judge(search, grid, bounds_m2) < search->bar_m2)) {
        return;
    }
    int order[CELLS], count = 0;
    for (int row = 0; row < grid->rows; row++) {
        for (int cell = row * SIDE; cell < row * SIDE + grid->cols; cell++) {
            if (bounds_m2[cell] < search->bar_m2) {
                int at = count++;
                for (; at > 0 && bounds_m2[order[at - 1]] > bounds_m2[cell]; at--) {
                    order[at] = order[at - 1];
                }
                order[at] = cell;
            }
        }
    }
    for (int i = 0; i < count && bounds_m2[order[i]] < search->bar_m2 && *search->work_left >= 0;
         i++) {
        if (!is_parted(search, grid, order[i])) {
            lattice part;
            split_cell(grid, order[i], &part);
            search_lattice(search, &part);
        }
    }
}

// Points past the tile's edge get made-up heights. They are outside the cells that matter, and so
// too far from the line to count.
static void read_heights(const tw_tile *tile, int64_t col, int64_t row, float base_m, float *z) {
    int64_t cols = tile->grid.cols, rows = tile->grid.rows;
    const float *first = &tile->heights[row * cols + col];
    if (col + SIDE <= cols && row + SIDE <= rows) {
        for (int64_t j = 0; j < SIDE; j++) {
            memcpy(&z[j * SIDE], &first[j * cols], SIDE * sizeof *z);
        }
    } else {
        for (int64_t i = 0; i < POINTS; i++) {
            bool inside = col + i % SIDE < cols && row + i / SIDE < rows;
            z[i] = inside ? first[i / SIDE * cols + i % SIDE] : 0;
        }
    }
    for (int i = 0; i < POINTS; i++) {
        z[i] -= base_m;
    }
    z[POINTS] = 0;
}

// Whether a lattice of the tile's own samples is out of reach, seen from above.
static bool is_aside(const line_search *search, const tw_nearby_layer *layer, const lattice *grid) {
    tw_xy centre =
        tw_xy_add(grid->first, tw_xy_scale(tw_xy_add(grid->col_m, grid->row_m), SPANS / 2.0));
    return tw_xy_distance(centre,
                          tw_xy_nearest(centre, (tw_xy){0, 0}, tw_xyz_flat(search->along))) >
           search->least_m + SPANS * layer->half_diagonal_m;
}

double tw_lattice_distance_m(const tw_nearby_ground *ground, const tw_tube_piece *piece,
                             const tw_cell_block *cells, double precision_m) {
    const tw_nearby_layer *layer = ground->layers;
    line_search search = {.judge = judge,
                          .along = tw_xyz_sub(piece->b, piece->a),
                          .precision_m = precision_m,
                          .least_m = INFINITY,
                          .work_left = ground->work_left};
#ifdef __x86_64__
    search.judge = __builtin_cpu_supports("avx2") ? judge_with_avx : judge;
#endif
    double length_m2 = tw_xyz_dot(search.along, search.along);
    search.per_m2 = length_m2 > 1e-12 ? 1 / length_m2 : 0;
    double flat_m = tw_xy_length(tw_xyz_flat(search.along));
    tw_xy ahead =
        flat_m > 1e-9 ? tw_xy_scale(tw_xyz_flat(search.along), 1 / flat_m) : (tw_xy){1, 0};
    tw_xy pitch = length_m2 > 1e-12
                      ? tw_xy_scale((tw_xy){flat_m, search.along.z}, sqrt(search.per_m2))
                      : (tw_xy){1, 0};
    search.aside = tw_xy_left(ahead);
    search.up = (tw_xyz){-pitch.y * ahead.x, -pitch.y * ahead.y, pitch.x};
    record(&search, piece->radius_m);
    lattice grid;
    grid.col_m = layer->col_m;
    grid.row_m = layer->row_m;
    for (int64_t row = cells->row0; row <= cells->row1; row += SPANS) {
        for (int64_t col = cells->col0; col <= cells->col1; col += SPANS) {
            grid.first =
                tw_xy_sub(tw_layer_place(layer, (double)col, (double)row), tw_xyz_flat(piece->a));
            if (!is_aside(&search, layer, &grid)) {
                grid.cols = cells->col1 - col < SPANS ? (int)(cells->col1 - col) + 1 : SPANS;
                grid.rows = cells->row1 - row < SPANS ? (int)(cells->row1 - row) + 1 : SPANS;
                read_heights(layer->tile, col, row, (float)piece->a.z, grid.z);
                search_lattice(&search, &grid);
            }
        }
    }
    return search.least_m;
}
