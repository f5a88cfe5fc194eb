// A bilinear patch lies within the hull of its corners, so any plane that parts those corners from
// the tube bounds a measure for the whole patch. Each square tries the plane of its own slope,
// which is exact on even ground, and one that suits a peak or a crest.
#include "planners/verify/nearby_layer.h"

// Stands for the height of a square whose ground the pyramid cannot bound.
static const double ANY_HEIGHT_M = 1e6;

// For TW_LEAST_DEPTH, all heights are negated, which makes it a TW_LEAST_HEIGHT.
typedef struct {
    tw_nearby_ground *ground;
    const tw_nearby_layer *grid;
    const tw_ground_question *question;
    tw_tube_piece piece;
    tw_xyz along;
    double per_flat_m2, per_m2; // the inverse of its squared length, from above and in space, or 0
    double sign;
    double least_m, bar_m; // what was found, and what a square must get under to be of interest
    tw_xyz where;
} ground_search;

// A square of the grid. Up to the size of a cell, `z` is its corners; above, all are its top.
typedef struct {
    double col, row, size;
    double z[4];
    double bound_m;
} square;

// The shares of the piece at which its axis is within `radius_m` of a place, seen from above.
static inline tw_range shares_near(const ground_search *search, tw_xy place, double radius_m) {
    tw_xy gap = tw_xy_sub(place, tw_xyz_flat(search->piece.a)), along = tw_xyz_flat(search->along);
    double nearest = tw_xy_dot(gap, along) * search->per_flat_m2;
    tw_xy miss = tw_xy_sub(gap, tw_xy_scale(along, nearest));
    double room = radius_m * radius_m - tw_xy_dot(miss, miss);
    if (room < 0) {
        return (tw_range){1, 0};
    }
    double half = search->per_flat_m2 > 0 ? sqrt(room * search->per_flat_m2) : 1;
    return (tw_range){tw_max(nearest - half, 0), tw_min(nearest + half, 1)};
}

// The least of normal . p over a part of the tube, with p measured from `from`.
static inline double tube_support(const ground_search *search, tw_range shares, tw_xyz normal,
                                  tw_xyz from) {
    double rise = tw_xyz_dot(normal, search->along);
    return tw_xyz_dot(normal, tw_xyz_sub(search->piece.a, from)) +
           rise * (rise < 0 ? shares.high : shares.low) -
           search->piece.radius_m * tw_xy_length(tw_xyz_flat(normal)) -
           search->piece.half_height_m * normal.z;
}

// The greatest of normal . p over a square's corners, with p measured from its first at height 0.
static inline double square_support(const tw_nearby_layer *grid, const square *area,
                                    tw_xyz normal) {
    double across = area->size * tw_xy_dot(tw_xyz_flat(normal), grid->col_m);
    double down = area->size * tw_xy_dot(tw_xyz_flat(normal), grid->row_m);
    return tw_max(tw_max(normal.z * area->z[0], across + normal.z * area->z[1]),
                  down + tw_max(normal.z * area->z[2], across + normal.z * area->z[3]));
}

// The upward normal of a square at its middle, with z = 1.
static inline tw_xyz slope_normal(const tw_nearby_layer *grid, const square *area) {
    const double *z = area->z;
    tw_xy fall = tw_xy_scale((tw_xy){z[0] + z[2] - z[1] - z[3], z[0] + z[1] - z[2] - z[3]},
                             0.5 / area->size);
    return (tw_xyz){tw_xy_dot(fall, grid->per_east), tw_xy_dot(fall, grid->per_north), 1};
}

static inline tw_xyz gap_at(const ground_search *search, tw_xyz from_point, double share) {
    tw_xyz gap = tw_xyz_add(from_point, tw_xyz_scale(search->along, share));
    double keep = 1;
    if (search->piece.radius_m > 0) {
        keep = tw_max(1 - search->piece.radius_m / tw_max(tw_xy_length(tw_xyz_flat(gap)), 1e-9), 0);
    }
    return (tw_xyz){gap.x * keep, gap.y * keep, tw_max(gap.z - search->piece.half_height_m, 0)};
}

// The shortest way from the ground to the tube. The ground is solid, so that way never leads down.
static inline tw_xyz gap_to_tube(const ground_search *search, tw_xyz point) {
    tw_xyz from_point = tw_xyz_sub(search->piece.a, point), lowered = from_point;
    lowered.z -= search->piece.half_height_m;
    if (search->piece.radius_m == 0) {
        tw_xyz gap = gap_at(search, from_point,
                            tw_clamp(-tw_xyz_dot(lowered, search->along) * search->per_m2, 0, 1));
        if (gap.z > 0) {
            return gap;
        }
    }
    // The distance is convex along the piece, so its least lies where its slope changes sign.
    tw_range shares = {0, 1};
    tw_xyz first = gap_at(search, from_point, 0), last = gap_at(search, from_point, 1);
    double falls = tw_xyz_dot(first, search->along), rises = tw_xyz_dot(last, search->along);
    if (falls >= 0 || rises <= 0) {
        return falls >= 0 ? first : last;
    }
    tw_xyz gap = first;
    for (int i = 0; i < 24; i++) {
        double share = tw_mix(shares.low, shares.high, i % 3 == 2 ? 0.5 : falls / (falls - rises));
        gap = gap_at(search, from_point, share);
        double slope = tw_xyz_dot(gap, search->along);
        if (slope * slope <= 1e-7 * tw_xyz_dot(gap, gap)) {
            break;
        }
        *(slope < 0 ? &shares.low : &shares.high) = share;
        *(slope < 0 ? &falls : &rises) = slope;
    }
    return gap;
}

static size_t rank_of(const ground_search *search) {
    return (size_t)(search->grid - search->ground->layers);
}

static void record(ground_search *search, double value_m, tw_xyz point) {
    if (value_m < search->least_m) {
        search->least_m = value_m;
        search->where = (tw_xyz){point.x, point.y, point.z * search->sign};
        search->bar_m = search->question->any ? -INFINITY : value_m - search->question->precision_m;
    }
}

// Sets the square's bound, and records the value at its middle if that is real ground.
static void judge(ground_search *search, square *area) {
    const tw_nearby_layer *grid = search->grid;
    tw_xy first = tw_layer_place(grid, area->col, area->row);
    tw_xy centre =
        tw_xy_add(first, tw_xy_scale(tw_xy_add(grid->col_m, grid->row_m), area->size / 2));
    tw_xyz middle = {centre.x, centre.y, (area->z[0] + area->z[1] + area->z[2] + area->z[3]) / 4};
    tw_xyz from = {first.x, first.y, 0}, normal = {0, 0, 1};
    tw_range shares = {0, 1};
    double value_m = INFINITY;
    bool by_distance = search->question->measure == TW_LEAST_DISTANCE;
    area->bound_m = INFINITY;
    if (by_distance) {
        tw_xyz gap = gap_to_tube(search, middle);
        value_m = tw_xyz_length(gap);
        normal = value_m > 0 ? tw_xyz_scale(gap, 1 / value_m) : normal;
    } else {
        shares = shares_near(search, centre,
                             search->piece.radius_m + area->size * grid->half_diagonal_m);
        if (shares.low > shares.high) {
            return;
        }
    }
    area->bound_m = tube_support(search, shares, normal, from) - square_support(grid, area, normal);
    area->bound_m = by_distance ? tw_max(area->bound_m, 0) : area->bound_m;
    if (area->size > 1 || area->bound_m >= search->bar_m) {
        return;
    }
    tw_xyz slope = slope_normal(grid, area);
    double by_slope_m =
        tube_support(search, shares, slope, from) - square_support(grid, area, slope);
    area->bound_m =
        tw_max(area->bound_m, by_distance ? by_slope_m / tw_xyz_length(slope) : by_slope_m);
    if (!by_distance) {
        shares = shares_near(search, centre, search->piece.radius_m);
        value_m =
            shares.low <= shares.high ? tube_support(search, shares, normal, middle) : INFINITY;
    }
    if (value_m < search->least_m &&
        !tw_any_layer_knows(search->ground, rank_of(search), centre, 0)) {
        record(search, value_m, middle);
    }
}

// Fills in the heights of a square of one cell or more. False if none of its ground is known.
static inline bool read_square(const ground_search *search, square *area) {
    const tw_tile *tile = search->grid->tile;
    int64_t col = (int64_t)area->col, row = (int64_t)area->row, size = (int64_t)area->size;
    int64_t cols = tile->grid.cols, rows = tile->grid.rows;
    bool inside = col >= 0 && row >= 0 && col + size < cols && row + size < rows;
    const float *first = inside ? &tile->heights[row * cols + col] : NULL;
    double sign = search->sign, top = -INFINITY;
    if (size == 1) {
        if (!inside &&
            !tw_terrain_cell(search->ground->terrain, search->grid->index, col, row, area->z)) {
            return false;
        }
        for (int i = 0; i < 4; i++) {
            area->z[i] = sign * (inside ? first[(i >> 1) * cols + (i & 1)] : area->z[i]);
        }
        return !isnan(area->z[0] + area->z[1] + area->z[2] + area->z[3]);
    }
    if (inside && size == 2) {
        // A void compares as false, and has no height to count.
        for (int i = 0; i < 9; i++) {
            double z = sign * first[i / 3 * cols + i % 3];
            top = z > top ? z : top;
        }
    } else {
        tw_extent extent = tw_tile_extent(tile, col, row, col + size - 1, row + size - 1);
        top = tw_min(sign > 0 ? extent.high : -extent.low, ANY_HEIGHT_M);
    }
    area->z[0] = area->z[1] = area->z[2] = area->z[3] = top;
    return top > -INFINITY && col < cols && row < rows && col + size >= 0 && row + size >= 0;
}

static void quarter_heights(const double whole[4], int quarter, double z[4]) {
    for (int i = 0; i < 4; i++) {
        double x = ((quarter & 1) + (i & 1)) / 2.0, y = ((quarter >> 1) + (i >> 1)) / 2.0;
        z[i] = tw_mix(tw_mix(whole[0], whole[1], x), tw_mix(whole[2], whole[3], x), y);
    }
}

// Looks into the quarters of a square that meet `box`, the most promising first.
static void search_quarters(ground_search *search, const square *whole, const tw_box *box) {
    square quarters[4], *order[4];
    size_t count = 0;
    double size = whole->size / 2;
    for (int i = 0; i < 4; i++) {
        square *area = &quarters[i];
        area->col = whole->col + (i & 1 ? size : 0);
        area->row = whole->row + (i & 2 ? size : 0);
        area->size = size;
        if (area->col > box->max.x || area->col + size < box->min.x || area->row > box->max.y ||
            area->row + size < box->min.y) {
            continue;
        }
        if (size < 1) {
            quarter_heights(whole->z, i, area->z);
        } else if (!read_square(search, area)) {
            continue;
        }
        *search->ground->work_left -= TW_SQUARE_WORK;
        judge(search, area);
        if (area->bound_m < search->bar_m) {
            size_t at = count++;
            for (; at > 0 && order[at - 1]->bound_m > area->bound_m; at--) {
                order[at] = order[at - 1];
            }
            order[at] = area;
        }
    }
    double radius_m = size * search->grid->half_diagonal_m;
    for (size_t i = 0;
         i < count && order[i]->bound_m < search->bar_m && *search->ground->work_left >= 0; i++) {
        const square *area = order[i];
        tw_xy centre = tw_layer_place(search->grid, area->col + size / 2, area->row + size / 2);
        if (tw_any_layer_knows(search->ground, rank_of(search), centre, radius_m)) {
            continue;
        }
        if (size <= 1 && radius_m <= search->question->precision_m / 4) {
            record(search, area->bound_m, (tw_xyz){centre.x, centre.y, area->z[0]});
        } else {
            search_quarters(search, area, box);
        }
    }
}

double tw_nearby_least_m(tw_nearby_ground *ground, const tw_tube_piece *piece,
                         const tw_ground_question *question, tw_xyz *where) {
    ground_search search = {.ground = ground,
                            .question = question,
                            .piece = *piece,
                            .sign = question->measure == TW_LEAST_DEPTH ? -1 : 1,
                            .least_m = question->cutoff_m,
                            .bar_m = question->cutoff_m};
    search.piece.a.z *= search.sign;
    search.piece.b.z *= search.sign;
    search.along = tw_xyz_sub(search.piece.b, search.piece.a);
    double flat_m2 = tw_xy_dot(tw_xyz_flat(search.along), tw_xyz_flat(search.along));
    double m2 = tw_xyz_dot(search.along, search.along);
    search.per_flat_m2 = flat_m2 > 1e-12 ? 1 / flat_m2 : 0;
    search.per_m2 = m2 > 1e-12 ? 1 / m2 : 0;
    double reach_m =
        piece->radius_m + (question->measure == TW_LEAST_DISTANCE ? question->cutoff_m : 0);
    for (search.grid = ground->layers; search.grid < ground->layers + ground->layer_count;
         search.grid++) {
        tw_box box = tw_layer_box(search.grid, piece, reach_m);
        // The root's quarters line up with the blocks of the pyramid.
        double size = 1;
        while (size < tw_max(box.max.x - box.min.x, box.max.y - box.min.y)) {
            size *= 2;
        }
        square root = {floor(box.min.x / size) * size, floor(box.min.y / size) * size,
                       .size = 2 * size};
        search_quarters(&search, &root, &box);
    }
    if (where) {
        *where = search.where;
    }
    return search.least_m;
}
