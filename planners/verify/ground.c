#include "planners/verify/ground.h"

// The walker lists the layers within this many degrees of its centre.
static const double WINDOW_DEG = 0.02;
// A step through a pole never becomes straight in degrees; this many halvings leave under 1 mm.
enum {
    MAX_HALVINGS = 36
};

// A line that is straight in degrees, and the heights found under it so far.
typedef struct {
    tw_ground_walker *walker;
    tw_xyz from, move; // longitude, latitude and metres AMSL
    tw_agl agl;
} line_walk;

bool tw_ground_walker_create(tw_terrain *terrain, tw_arena *arena, tw_ground_walker *walker,
                             tw_error *error) {
    *walker =
        (tw_ground_walker){.terrain = terrain,
                           .centre = {INFINITY, INFINITY},
                           .layers = TW_NEW(arena, size_t, terrain ? terrain->layer_count : 0)};
    return walker->layers || tw_no_memory(error);
}

static bool in_window(const tw_ground_walker *walker, tw_geo place) {
    double reach_deg = WINDOW_DEG - 2 * TW_STRAIGHT_SPAN_DEG;
    return fabs(place.lat - walker->centre.lat) < reach_deg &&
           fabs(place.lon - walker->centre.lon) < reach_deg;
}

static void list_layers_near(tw_ground_walker *walker, tw_geo place) {
    if (in_window(walker, place)) {
        return;
    }
    double west = tw_wrap_lon(place.lon - WINDOW_DEG);
    tw_bounds window = {place.lat - WINDOW_DEG, west, place.lat + WINDOW_DEG,
                        west + 2 * WINDOW_DEG};
    walker->centre = place;
    walker->layer_count = 0;
    walker->cell_tile = NULL;
    for (size_t i = 0; i < walker->terrain->layer_count; i++) {
        if (tw_bounds_overlap(window, walker->terrain->layers[i].grid.bounds)) {
            walker->layers[walker->layer_count++] = i;
        }
    }
}

// Narrows `shares` to where from + share * move lies within `half` of zero.
static tw_range clipped(tw_range shares, double from, double move, double half) {
    if (fabs(from) + fabs(move) <= half) {
        return shares;
    }
    if (move == 0) {
        return TW_EMPTY_RANGE;
    }
    double first = (-half - from) / move, second = (half - from) / move;
    return (tw_range){tw_max(shares.low, tw_min(first, second)),
                      tw_min(shares.high, tw_max(first, second))};
}

static tw_range shares_within(const line_walk *walk, const tw_bounds *bounds, tw_range shares) {
    double north = walk->from.y - (bounds->south + bounds->north) / 2;
    double east = walk->from.x - (bounds->west + bounds->east) / 2;
    shares = clipped(shares, north, walk->move.y, (bounds->north - bounds->south) / 2);
    return clipped(shares, fabs(east) <= 180 ? east : tw_wrap_lon(east), walk->move.x,
                   (bounds->east - bounds->west) / 2);
}

static tw_geo place_at(const line_walk *walk, double share) {
    return (tw_geo){walk->from.y + walk->move.y * share, walk->from.x + walk->move.x * share};
}

// Along a line, bilinear ground is a parabola. `at` is where the line enters the cell, and `move`
// how far it goes in it, both in cells and with the aircraft's height as z.
static inline tw_range heights_over_cell(const double corners[4], tw_xyz at, tw_xyz move) {
    double across = corners[1] - corners[0], down = corners[2] - corners[0];
    double twist = corners[3] - corners[2] - across;
    double first = at.z - (corners[0] + across * at.x + down * at.y + twist * at.x * at.y);
    double slope = move.z - (across + twist * at.y) * move.x - (down + twist * at.x) * move.y;
    double curve = -twist * move.x * move.y;
    double last = first + slope + curve;
    tw_range heights = {tw_min(first, last), tw_max(first, last)};
    if (slope * (slope + 2 * curve) < 0) {
        double turning = first - slope * slope / (4 * curve);
        heights = tw_range_union(heights, (tw_range){turning, turning});
    }
    return heights;
}

// The outermost samples belong to the cells within.
static double cell_at(double at, uint32_t samples) {
    const double rounding = 1e-7;
    return at > -rounding && at < samples - 1 + rounding ? tw_clamp(floor(at), 0, samples - 2)
                                                         : floor(at);
}

// The shares of a move at which a grid coordinate reaches one whole number after another.
typedef struct {
    double next, every;
} crossings;

static crossings crossings_of(double from, double move) {
    if (move == 0) {
        return (crossings){INFINITY, INFINITY};
    }
    double every = 1 / fabs(move);
    return (crossings){(move > 0 ? floor(from) + 1 - from : from + 1 - ceil(from)) * every, every};
}

static void walk_layers(line_walk *walk, size_t rank, tw_range shares);

// A line in a tile's grid coordinates, with the aircraft's height as z.
typedef struct {
    tw_xyz from, move;
} grid_line;

static grid_line locate_line(const line_walk *walk, const tw_tile *tile, tw_range shares) {
    const tw_grid *grid = &tile->grid;
    double width = shares.high - shares.low;
    tw_xy start = tw_grid_locate(grid, &tile->mesh, place_at(walk, shares.low));
    tw_xy across =
        grid->crs_key
            ? tw_xy_sub(tw_grid_locate(grid, &tile->mesh, place_at(walk, shares.high)), start)
            : (tw_xy){walk->move.x * width / grid->step.x, walk->move.y * width / grid->step.y};
    return (grid_line){{start.x, start.y, walk->from.z + walk->move.z * shares.low},
                       {across.x, across.y, walk->move.z * width}};
}

static bool read_cell(tw_ground_walker *walker, size_t rank, const tw_tile *tile, tw_xy cell) {
    bool known = tw_terrain_cell(walker->terrain, walker->layers[rank], (int64_t)cell.x,
                                 (int64_t)cell.y, walker->corners);
    walker->cell_tile = known && rank == 0 ? tile : NULL;
    walker->cell = cell;
    return known;
}

static void add_last_cell(line_walk *walk, tw_xyz from, tw_xyz move) {
    const tw_ground_walker *walker = walk->walker;
    tw_xyz at = {from.x - walker->cell.x, from.y - walker->cell.y, from.z};
    walk->agl.known_m =
        tw_range_union(walk->agl.known_m, heights_over_cell(walker->corners, at, move));
}

static void walk_cells(line_walk *walk, size_t rank, const tw_tile *tile, tw_range shares) {
    tw_ground_walker *walker = walk->walker;
    grid_line line = locate_line(walk, tile, shares);
    tw_xyz from = line.from, move = line.move;
    crossings cols = crossings_of(from.x, move.x), rows = crossings_of(from.y, move.y);
    for (double entry = 0; entry < 1;) {
        double exit = tw_min(tw_min(cols.next, rows.next), 1), middle = (entry + exit) / 2;
        tw_xy cell = {cell_at(from.x + move.x * middle, tile->grid.cols),
                      cell_at(from.y + move.y * middle, tile->grid.rows)};
        if (read_cell(walker, rank, tile, cell)) {
            add_last_cell(walk, tw_xyz_add(from, tw_xyz_scale(move, entry)),
                          tw_xyz_scale(move, exit - entry));
        } else {
            walk_layers(walk, rank + 1,
                        (tw_range){tw_mix(shares.low, shares.high, entry),
                                   tw_mix(shares.low, shares.high, exit)});
        }
        cols.next += cols.next <= exit ? cols.every : 0;
        rows.next += rows.next <= exit ? rows.every : 0;
        entry = exit;
    }
}

// What one layer does not know of the line goes on to the coarser ones.
static void walk_layers(line_walk *walk, size_t rank, tw_range shares) {
    tw_terrain *terrain = walk->walker->terrain;
    for (; rank < walk->walker->layer_count; rank++) {
        size_t layer = walk->walker->layers[rank];
        tw_range within = shares_within(walk, &terrain->layers[layer].grid.bounds, shares);
        const tw_tile *tile = within.low <= within.high ? tw_terrain_tile(terrain, layer) : NULL;
        if (!tile) {
            continue;
        }
        walk_cells(walk, rank, tile, within);
        if (shares.low < within.low) {
            walk_layers(walk, rank + 1, (tw_range){shares.low, within.low});
        }
        if (within.high < shares.high) {
            walk_layers(walk, rank + 1, (tw_range){within.high, shares.high});
        }
        return;
    }
    walk->agl.unknown = true;
}

static tw_agl walk_geodesic(tw_ground_walker *walker, const tw_point *a, const tw_point *b,
                            int halvings) {
    if (tw_span_deg(a, b) > TW_STRAIGHT_SPAN_DEG) {
        if (halvings == MAX_HALVINGS) {
            return (tw_agl){TW_EMPTY_RANGE, true};
        }
        tw_point middle = tw_point_between(a, b, 0.5);
        tw_agl first = walk_geodesic(walker, a, &middle, halvings + 1);
        return tw_agl_union(first, walk_geodesic(walker, &middle, b, halvings + 1));
    }
    list_layers_near(walker, tw_point_place(a));
    double east = b->lon - a->lon;
    line_walk walk = {
        .walker = walker,
        .from = {a->lon, a->lat, a->alt_m},
        .move = {fabs(east) < 180 ? east : tw_wrap_lon(east), b->lat - a->lat, b->alt_m - a->alt_m},
        .agl = {TW_EMPTY_RANGE, false}};
    walk_layers(&walk, 0, (tw_range){0, 1});
    return walk.agl;
}

tw_agl tw_agl_between(tw_ground_walker *walker, const tw_point *a, const tw_point *b) {
    const tw_terrain *terrain = walker->terrain;
    if (!terrain) {
        return (tw_agl){TW_EMPTY_RANGE, true};
    }
    if (terrain->flat) {
        return (tw_agl){{tw_min(a->alt_m, b->alt_m) - terrain->flat_m,
                         tw_max(a->alt_m, b->alt_m) - terrain->flat_m},
                        false};
    }
    return walk_geodesic(walker, a, b, 0);
}

// Where a point is within the last cell read, if no finer layer can have a say there.
static inline bool locate_in_last_cell(const tw_ground_walker *walker, const tw_point *point,
                                       tw_xyz *at) {
    const tw_tile *tile = walker->cell_tile;
    if (!tile || !in_window(walker, tw_point_place(point))) {
        return false;
    }
    tw_xy located = tw_grid_locate(&tile->grid, &tile->mesh, tw_point_place(point));
    *at = (tw_xyz){located.x - walker->cell.x, located.y - walker->cell.y, point->alt_m};
    return at->x > 0 && at->x < 1 && at->y > 0 && at->y < 1;
}

// Most steps of a plan lie in the same cell as the one before.
void tw_agl_along(tw_ground_walker *walker, const tw_point *points, size_t count, tw_agl *steps) {
    tw_xyz from = {0}, to = {0};
    bool in_cell = false;
    for (size_t i = 0; i < count; i++) {
        const tw_point *a = &points[i], *b = a + 1;
        if (in_cell && tw_span_deg(a, b) <= TW_STRAIGHT_SPAN_DEG &&
            locate_in_last_cell(walker, b, &to)) {
            steps[i] =
                (tw_agl){heights_over_cell(walker->corners, from, tw_xyz_sub(to, from)), false};
            from = to;
        } else {
            steps[i] = tw_agl_between(walker, a, b);
            in_cell = locate_in_last_cell(walker, b, &from);
        }
    }
}
