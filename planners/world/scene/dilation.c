// The disc in reach is covered by rectangles. Dilating by a rectangle is one pass along the rows
// and one along the columns, and each pass takes a whole row of a block at a time.
#include "planners/world/scene/dilation.h"

#include <stdlib.h>
#include <string.h>

enum {
    NODES = 8, // along each side of a block; neighbouring blocks share their outer nodes
    CELLS = NODES - 1,
    USUAL_REACH = 5, // in lattice cells; the stride is chosen to keep within it
    MAX_REACH = 7,   // cells shrink toward a pole, so the reach grows across a tile
    FRINGE = 2,      // a pass reads this many nodes past its reach
    WINDOW = NODES + 2 * (MAX_REACH + FRINGE),
    WITNESS_REACH = 14, // in lattice cells
    WITNESS_WINDOW = NODES + 2 + 2 * WITNESS_REACH,
};

// Rectangles reach about this far past the disc, as long as their number stays within the limits.
static const double OVERREACH_M = 0.6, BALL_STEP_M = 1.5;
static const tw_range RECTANGLES = {3, 8}, BALL_STEPS = {4, 20};

// A pass lifts the top of a cliff by no more than this, and widens the cliff instead. That does not
// pay for a reach of less than this share of a cell.
static const float MOST_OVERSHOOT_M = 10;
static const double SLIGHT_REACH = 0.1;

struct tw_lattice {
    int64_t cols, rows; // the stride; 0 until it is chosen
};

typedef struct tw_dilated_block {
    size_t layer;
    int64_t col, row;                            // of its first node
    float low[NODES][NODES], high[NODES][NODES]; // NaN where ground in reach is unknown
    float (*sideways)[NODES];                    // null until it is asked for
} block;

bool tw_dilation_init(tw_dilation *dilation, tw_patches *patches, tw_ground_reach reach) {
    *dilation = (tw_dilation){
        .reach = reach,
        .patches = patches,
        .lattices = TW_NEW(patches->arena, struct tw_lattice, patches->terrain->layer_count)};
    return dilation->lattices != NULL;
}

// The most cells that a metre spans along each axis, allowing for axes that are not square.
static tw_xy cells_per_m(const tw_view *view) {
    tw_xy cols = {view->per_x.x, view->per_y.x}, rows = {view->per_x.y, view->per_y.y};
    double skew = fabs(tw_xy_dot(cols, rows)) / (tw_xy_length(cols) * tw_xy_length(rows));
    return tw_xy_scale(view->cells_per_m, sqrt(1 + skew));
}

tw_xy tw_dilation_stride(tw_dilation *dilation, const tw_view *view) {
    struct tw_lattice *lattice = &dilation->lattices[view->layer];
    if (lattice->cols == 0) {
        tw_xy reach = tw_xy_scale(cells_per_m(view), tw_ground_reach_m(&dilation->reach));
        *lattice = (struct tw_lattice){1 + (int64_t)(reach.x / USUAL_REACH),
                                       1 + (int64_t)(reach.y / USUAL_REACH)};
    }
    return (tw_xy){(double)lattice->cols, (double)lattice->rows};
}

// The lattice round one block. Unknown nodes are 0 in both surfaces.
typedef struct {
    tw_terrain *terrain;
    const tw_view *view;
    struct tw_lattice stride;
    int64_t col, row; // of the first node
    int cols, rows;
    float over[WINDOW][WINDOW];  // bounds the ground from above
    float under[WINDOW][WINDOW]; // bounds the ground from below, and is negated
    bool unknown[WINDOW][WINDOW], any_unknown;
} window;

static inline float sample_at(const window *area, int64_t col, int64_t row) {
    const tw_tile *tile = area->view->tile;
    return (uint64_t)col < tile->grid.cols && (uint64_t)row < tile->grid.rows
               ? tile->heights[row * tile->grid.cols + col]
               : (float)tw_terrain_aligned_sample(area->terrain, area->view->layer, col, row);
}

// How far the samples in a coarse cell lie under and over the surface through its corners.
static tw_range residuals_m(const window *area, int col, int row) {
    int64_t cols = area->stride.cols, rows = area->stride.rows;
    int64_t west = (area->col + col) * cols, first = (area->row + row) * rows;
    double corners[] = {sample_at(area, west, first), sample_at(area, west + cols, first),
                        sample_at(area, west, first + rows),
                        sample_at(area, west + cols, first + rows)};
    tw_range off_m = {0, 0};
    for (int64_t j = 0; j <= rows; j++) {
        double from = tw_mix(corners[0], corners[2], (double)j / (double)rows);
        double rise =
            (tw_mix(corners[1], corners[3], (double)j / (double)rows) - from) / (double)cols;
        for (int64_t i = 0; i <= cols; i++) {
            double each_m = sample_at(area, west + i, first + j) - (from + rise * (double)i);
            if (isnan(each_m)) {
                return (tw_range){NAN, NAN};
            }
            off_m = (tw_range){tw_min(off_m.low, each_m), tw_max(off_m.high, each_m)};
        }
    }
    return off_m;
}

// Moves each node of a coarse lattice out by the residuals of the four cells that meet there.
static void add_residuals(window *area) {
    tw_range cells[WINDOW + 1][WINDOW + 1];
    for (int row = 0; row <= area->rows; row++) {
        for (int col = 0; col <= area->cols; col++) {
            cells[row][col] = residuals_m(area, col - 1, row - 1);
            if (row == 0 || col == 0) {
                continue;
            }
            tw_range off_m = {0, 0};
            for (int i = 0; i < 4; i++) {
                tw_range each = cells[row - (i >> 1)][col - (i & 1)];
                off_m =
                    isnan(each.low) || isnan(off_m.low)
                        ? (tw_range){NAN, NAN}
                        : (tw_range){tw_min(off_m.low, each.low), tw_max(off_m.high, each.high)};
            }
            area->over[row - 1][col - 1] += (float)off_m.high;
            area->under[row - 1][col - 1] -= (float)off_m.low;
        }
    }
}

static void read_window(window *area) {
    for (int row = 0; row < area->rows; row++) {
        for (int col = 0; col < area->cols; col++) {
            area->over[row][col] = sample_at(area, (area->col + col) * area->stride.cols,
                                             (area->row + row) * area->stride.rows);
            area->under[row][col] = -area->over[row][col];
        }
    }
    if (area->stride.cols > 1 || area->stride.rows > 1) {
        add_residuals(area);
    }
    area->any_unknown = false;
    for (int row = 0; row < area->rows; row++) {
        for (int col = 0; col < area->cols; col++) {
            area->unknown[row][col] = isnan(area->over[row][col]);
            if (area->unknown[row][col]) {
                area->over[row][col] = area->under[row][col] = 0;
                area->any_unknown = true;
            }
        }
    }
}

static inline float higher(float a, float b) {
    return a > b ? a : b;
}

// Raises `out` to the ground up to `share` of a cell beyond the nodes `at`. Where the ground rounds
// off toward a crest, the true dilation bulges between two nodes, so both are raised by the bulge.
// The upper one is raised by at most `cap_m`, and the lower one makes up for the rest.
static inline void raise_to_fringe(float *restrict out, const float *restrict at, ptrdiff_t step,
                                   float share, float cap_m) {
    const float spared_m = cap_m / higher(share, 1e-6F);
    for (ptrdiff_t i = 0; i < NODES; i++) {
        float before = higher(at[i] - at[i - step], 0), rise = higher(at[i + step] - at[i], 0);
        float ahead = higher(rise - higher(at[i + 2 * step] - at[i + step], 0), 0);
        float as_upper = share * (1 - share) * (before - rise);
        float as_lower = (1 - share) * higher(share * ahead, ahead - spared_m);
        out[i] = higher(out[i], at[i] + share * rise +
                                    higher(as_upper < cap_m ? as_upper : cap_m, as_lower));
    }
}

// Dilates a row of nodes by `reach` cells in the direction whose neighbours lie `step` apart.
static inline void dilate(float *restrict out, const float *restrict in, ptrdiff_t step,
                          double reach) {
    ptrdiff_t whole = (ptrdiff_t)reach;
    memcpy(out, in - whole * step, NODES * sizeof *out);
    for (ptrdiff_t k = 1 - whole; k <= whole; k++) {
        for (ptrdiff_t i = 0; i < NODES; i++) {
            out[i] = higher(out[i], in[i + k * step]);
        }
    }
    float share = (float)(reach - (double)whole),
          cap_m = reach > SLIGHT_REACH ? MOST_OVERSHOOT_M : INFINITY;
    raise_to_fringe(out, in + whole * step, step, share, cap_m);
    raise_to_fringe(out, in - whole * step, -step, share, cap_m);
}

// Dilates by a disc, or by a disc with a rounded rim. `per_m` is in lattice cells.
__attribute__((always_inline)) static inline void
dilate_by_strips(const window *area, const float *ground, const tw_ground_reach *reach, tw_xy per_m,
                 float out[NODES][NODES]) {
    double reach_m = tw_ground_reach_m(reach);
    bool ball = reach->floor_m > 0;
    int strips =
        (int)(ball ? tw_clamp(reach_m / BALL_STEP_M, BALL_STEPS.low, BALL_STEPS.high)
                   : tw_clamp(reach_m / (2 * OVERREACH_M), RECTANGLES.low, RECTANGLES.high));
    ptrdiff_t rim_cols = (area->cols - NODES) / 2, rim_rows = (area->rows - NODES) / 2;
    for (int i = 0; i < NODES * NODES; i++) {
        out[i / NODES][i % NODES] = -INFINITY;
    }
    double inner_m = 0;
    for (int strip = 1; strip <= strips; strip++) {
        // The root makes every rectangle reach equally far past a plain disc.
        double share = (double)strip / strips, outer_m = reach_m * (ball ? share : sqrt(share));
        double length_m = sqrt(reach_m * reach_m - inner_m * inner_m);
        int parts = ball ? (int)ceil(strips * length_m / reach_m) : 1;
        float along[WINDOW * NODES], both[NODES];
        for (ptrdiff_t row = 0; row < area->rows; row++) {
            dilate(along + row * NODES, ground + row * WINDOW + rim_cols, 1, outer_m * per_m.x);
        }
        for (int part = 0; part < parts; part++) {
            float drop_m = (float)tw_ground_drop_m(
                reach, tw_xy_length((tw_xy){inner_m, length_m * part / parts}));
            double down = tw_min(length_m * (part + 1) / parts, reach_m) * per_m.y;
            for (ptrdiff_t row = 0; row < NODES; row++) {
                dilate(both, along + (row + rim_rows) * NODES, NODES, down);
                for (int col = 0; col < NODES; col++) {
                    out[row][col] = higher(out[row][col], both[col] - drop_m);
                }
            }
        }
        inner_m = outer_m;
    }
}

// A row of a block fills one AVX register. Both forms do the same operations on each node in the
// same order, so a plan does not depend on which one runs.
#ifdef __x86_64__
__attribute__((target("avx2"), flatten)) static void
dilate_with_avx(const window *area, const float *ground, const tw_ground_reach *reach, tw_xy per_m,
                float out[NODES][NODES]) {
    dilate_by_strips(area, ground, reach, per_m, out);
}
#endif

static void dilate_block(const window *area, const float *ground, const tw_ground_reach *reach,
                         tw_xy per_m, float out[NODES][NODES]) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        dilate_with_avx(area, ground, reach, per_m, out);
        return;
    }
#endif
    dilate_by_strips(area, ground, reach, per_m, out);
}

static bool reads_unknown(const window *area, int col, int row) {
    for (int j = row; j <= row + area->rows - NODES; j++) {
        if (memchr(&area->unknown[j][col], true, (size_t)(area->cols - NODES) + 1)) {
            return true;
        }
    }
    return false;
}

static tw_xy lattice_cells_per_m(tw_dilation *dilation, const tw_view *view) {
    tw_xy stride = tw_dilation_stride(dilation, view), per_m = cells_per_m(view);
    return (tw_xy){per_m.x / stride.x, per_m.y / stride.y};
}

static void fill_block(tw_dilation *dilation, const tw_view *view, block *made) {
    tw_xy per_m = lattice_cells_per_m(dilation, view);
    tw_xy reach = tw_xy_scale(per_m, tw_ground_reach_m(&dilation->reach));
    if (!(tw_max(reach.x, reach.y) < MAX_REACH)) {
        for (int i = 0; i < NODES * NODES; i++) {
            made->low[i / NODES][i % NODES] = made->high[i / NODES][i % NODES] = NAN;
        }
        return;
    }
    window area;
    int rim_cols = (int)reach.x + FRINGE, rim_rows = (int)reach.y + FRINGE;
    area.terrain = dilation->patches->terrain;
    area.view = view;
    area.stride = dilation->lattices[view->layer];
    area.col = made->col - rim_cols;
    area.row = made->row - rim_rows;
    area.cols = NODES + 2 * rim_cols;
    area.rows = NODES + 2 * rim_rows;
    read_window(&area);
    dilate_block(&area, (const float *)area.over, &dilation->reach, per_m, made->high);
    dilate_block(&area, (const float *)area.under,
                 &(tw_ground_reach){.radius_m = dilation->reach.radius_m}, per_m, made->low);
    for (int row = 0; row < NODES; row++) {
        for (int col = 0; col < NODES; col++) {
            bool unknown = area.any_unknown && reads_unknown(&area, col, row);
            made->low[row][col] = unknown ? NAN : -made->low[row][col];
            made->high[row][col] = unknown ? NAN : made->high[row][col];
        }
    }
}

static inline bool is_block(const block *each, size_t layer, int64_t col, int64_t row) {
    return each->col == col && each->row == row && each->layer == layer;
}

// Open addressing in a table that is a power of two in size, and never more than half full.
static block **slot_of(const tw_dilation *dilation, size_t layer, int64_t col, int64_t row) {
    uint64_t hash = ((uint64_t)col + ((uint64_t)row << 20) + (layer << 40)) * 0x9E3779B97F4A7C15U;
    for (size_t at = hash >> 40;; at++) {
        block **slot = &dilation->table[at & (dilation->table_size - 1)];
        if (!*slot || is_block(*slot, layer, col, row)) {
            return slot;
        }
    }
}

static bool make_room(tw_dilation *dilation) {
    size_t size = dilation->table_size;
    if (2 * dilation->block_count < size) {
        return true;
    }
    block **old = dilation->table;
    block **table = TW_NEW(dilation->patches->arena, block *, size ? 4 * size : 256);
    if (!table) {
        return false;
    }
    dilation->table = table;
    dilation->table_size = size ? 4 * size : 256;
    for (size_t i = 0; i < size; i++) {
        if (old[i]) {
            *slot_of(dilation, old[i]->layer, old[i]->col, old[i]->row) = old[i];
        }
    }
    return true;
}

// The block that holds a cell, or null when memory runs out.
static block *block_at(tw_dilation *dilation, const tw_view *view, int64_t col, int64_t row) {
    block *last = dilation->last;
    if (last && (uint64_t)(col - last->col) < CELLS && (uint64_t)(row - last->row) < CELLS &&
        last->layer == view->layer) {
        return last;
    }
    col -= (col % CELLS + CELLS) % CELLS;
    row -= (row % CELLS + CELLS) % CELLS;
    block **slot = make_room(dilation) ? slot_of(dilation, view->layer, col, row) : NULL;
    if (slot && !*slot) {
        *slot = tw_arena_reserve(dilation->patches->arena, 1, sizeof(block));
        if (*slot) {
            **slot = (block){.layer = view->layer, .col = col, .row = row};
            fill_block(dilation, view, *slot);
            dilation->block_count++;
        }
    }
    dilation->last = slot ? *slot : NULL;
    dilation->patches->out_of_memory |= !dilation->last;
    return dilation->last;
}

// The eroded ground round a block, and how much of the ceiling is lost by measuring to each offset.
typedef struct {
    int cols, rows; // the furthest offsets
    float low[WITNESS_WINDOW][WITNESS_WINDOW];
    float loss_m[WITNESS_REACH + 1][WITNESS_REACH + 1];
} witnesses;

static bool gather_witnesses(tw_dilation *dilation, const tw_view *view, const block *own,
                             witnesses *near) {
    double ceiling_m = dilation->reach.ceiling_m;
    double reach_m = tw_min(ceiling_m, TW_FURTHEST_WITNESS_M);
    tw_xy stride = tw_dilation_stride(dilation, view), per_m = lattice_cells_per_m(dilation, view);
    near->cols = (int)tw_min(reach_m * per_m.x, WITNESS_REACH);
    near->rows = (int)tw_min(reach_m * per_m.y, WITNESS_REACH);
    // The inverse of the view's map gives the length of an offset, which may lie either way round.
    double scale = 1.001 / fabs(tw_xy_cross(view->per_x, view->per_y));
    for (int row = 0; row <= near->rows; row++) {
        for (int col = 0; col <= near->cols; col++) {
            double x = col * stride.x, y = row * stride.y;
            double side_m =
                scale * tw_xy_length((tw_xy){fabs(view->per_y.y * x) + fabs(view->per_y.x * y),
                                             fabs(view->per_x.y * x) + fabs(view->per_x.x * y)});
            near->loss_m[row][col] =
                side_m < reach_m
                    ? (float)(ceiling_m - sqrt(ceiling_m * ceiling_m - side_m * side_m))
                    : INFINITY;
        }
    }
    for (int j = 0; j < NODES + 2 + 2 * near->rows; j++) {
        for (int i = 0; i < NODES + 2 + 2 * near->cols; i++) {
            int64_t col = own->col - 1 - near->cols + i, row = own->row - 1 - near->rows + j;
            const block *other = block_at(dilation, view, col, row);
            if (!other) {
                return false;
            }
            near->low[j][i] = other->low[row - other->row][col - other->col];
        }
    }
    return true;
}

// One offset must serve a whole cell. At the edge of a cliff, the one that raises the low corners
// lowers the high ones a little. That narrows the band there, so a loss counts more than a gain.
static void witness_cell(const witnesses *near, int col, int row, float corners[4]) {
    const float loss_weight = 4;
    float own[4], best = 0;
    for (int i = 0; i < 4; i++) {
        corners[i] = own[i] = near->low[row + (i >> 1)][col + (i & 1)];
    }
    for (int down = -near->rows; down <= near->rows; down++) {
        for (int across = -near->cols; across <= near->cols; across++) {
            float loss_m = near->loss_m[abs(down)][abs(across)], gains[4], score = 0;
            for (int i = 0; i < 4; i++) {
                gains[i] =
                    near->low[row + down + (i >> 1)][col + across + (i & 1)] - loss_m - own[i];
                score += gains[i] < 0 ? loss_weight * gains[i] : gains[i];
            }
            for (int i = 0; i < 4 && score > best; i++) {
                corners[i] = own[i] + gains[i];
            }
            best = higher(score, best);
        }
    }
}

// A node takes the lowest of what the four cells round it allow, so that all four bounds hold.
static bool fill_sideways(tw_dilation *dilation, const tw_view *view, block *own) {
    witnesses near;
    float(*nodes)[NODES] = tw_arena_reserve(dilation->patches->arena, NODES, sizeof *nodes);
    if (!nodes || !gather_witnesses(dilation, view, own, &near)) {
        dilation->patches->out_of_memory = true;
        return false;
    }
    for (int i = 0; i < NODES * NODES; i++) {
        nodes[i / NODES][i % NODES] = INFINITY;
    }
    for (int row = -1; row < NODES; row++) {
        for (int col = -1; col < NODES; col++) {
            float corners[4];
            witness_cell(&near, col + 1 + near.cols, row + 1 + near.rows, corners);
            for (int i = 0; i < 4; i++) {
                int x = col + (i & 1), y = row + (i >> 1);
                if (x >= 0 && y >= 0 && x < NODES && y < NODES && !(corners[i] >= nodes[y][x])) {
                    nodes[y][x] = corners[i];
                }
            }
        }
    }
    own->sideways = nodes;
    return true;
}

bool tw_dilated_cell(tw_dilation *dilation, const tw_view *view, int64_t col, int64_t row,
                     bool sideways, double low[4], double high[4]) {
    block *own = block_at(dilation, view, col, row);
    if (!own || (sideways && !own->sideways && !fill_sideways(dilation, view, own))) {
        return false;
    }
    float(*lows)[NODES] = sideways ? own->sideways : own->low;
    for (int i = 0; i < 4; i++) {
        int64_t x = col - own->col + (i & 1), y = row - own->row + (i >> 1);
        low[i] = lows[y][x];
        high[i] = own->high[y][x];
    }
    return !isnan(high[0] + high[1] + high[2] + high[3]);
}
