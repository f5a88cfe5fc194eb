#include "planners/verify/ground.h"

#include "planners/world/local_map.h"

// The walker lists the layers within this many degrees of its centre.
static const double WINDOW_DEG = 0.02;
// A quadratic stands in for a tile's grid over this many degrees each way, if it is this near to
// it.
static const double FIT_REACH_DEG = 0.005, FIT_TOLERANCE_M = 1e-4;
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

static void walk_cells(line_walk *walk, size_t rank, const tw_tile *tile, tw_range shares) {
    tw_ground_walker *walker = walk->walker;
    grid_line line = locate_line(walk, tile, shares);
    tw_xyz from = line.from, move = line.move;
    crossings cols = crossings_of(from.x, move.x), rows = crossings_of(from.y, move.y);
    for (double entry = 0; entry < 1;) {
        double exit = tw_min(tw_min(cols.next, rows.next), 1), middle = (entry + exit) / 2;
        tw_xy cell = {cell_at(from.x + move.x * middle, tile->grid.cols),
                      cell_at(from.y + move.y * middle, tile->grid.rows)};
        double corners[4];
        if (tw_terrain_cell(walker->terrain, walker->layers[rank], (int64_t)cell.x, (int64_t)cell.y,
                            corners)) {
            tw_xyz at = tw_xyz_sub(tw_xyz_add(from, tw_xyz_scale(move, entry)),
                                   (tw_xyz){cell.x, cell.y, 0});
            walk->agl.known_m =
                tw_range_union(walk->agl.known_m,
                               heights_over_cell(corners, at, tw_xyz_scale(move, exit - entry)));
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

// The ground of one cell, as a polynomial in the distances from its first corner.
typedef struct {
    tw_xy corner;
    double base, across, down, twist;
} cell_ground;

// The cell must be one of the tile's own. False if it has a void.
static inline bool enter_cell(const tw_tile *tile, tw_xy corner, cell_ground *cell) {
    int64_t cols = tile->grid.cols;
    const float *z = &tile->heights[(int64_t)corner.y * cols + (int64_t)corner.x];
    double base = z[0], across = z[1] - base, below = z[cols];
    *cell = (cell_ground){corner, base, across, below - base, z[cols + 1] - below - across};
    return !isnan(cell->twist);
}

// A place in a tile's grid, with the aircraft's height AMSL and above the ground.
typedef struct {
    tw_xy at;
    double alt_m, agl_m;
} station;

// Moves on within a cell, and gives the range of heights on the way. They follow a parabola.
static inline tw_range cross_cell(const cell_ground *cell, station *from, tw_xy to, double alt_m) {
    tw_xy within = tw_xy_sub(to, cell->corner), move = tw_xy_sub(to, from->at);
    double agl_m = alt_m - (cell->base + cell->across * within.x +
                            (cell->down + cell->twist * within.x) * within.y);
    double rise = agl_m - from->agl_m, curve = cell->twist * move.x * move.y;
    tw_range heights = {tw_min(from->agl_m, agl_m), tw_max(from->agl_m, agl_m)};
    if (fabs(rise) < fabs(curve)) {
        double turning = from->agl_m + (rise + curve) * (rise + curve) / (4 * curve);
        heights = tw_range_union(heights, (tw_range){turning, turning});
    }
    *from = (station){to, alt_m, agl_m};
    return heights;
}

static inline bool is_among_cells(const tw_tile *tile, tw_xy at) {
    return at.x >= 0 && at.y >= 0 && at.x < tile->grid.cols - 1 && at.y < tile->grid.rows - 1;
}

static inline tw_xy corner_before(tw_xy at) {
    return (tw_xy){(double)(int64_t)at.x, (double)(int64_t)at.y};
}

// Crosses the cells before the one that `to` is in, and enters that. False at a void.
static inline bool reach_cell(const tw_tile *tile, cell_ground *cell, station *from, tw_xy to,
                              double alt_m, tw_range *heights) {
    tw_xy last = corner_before(to);
    while (cell->corner.x != last.x || cell->corner.y != last.y) {
        tw_xy next = cell->corner, move = tw_xy_sub(to, from->at);
        double by_col =
            next.x == last.x ? INFINITY : (next.x + (last.x > next.x) - from->at.x) / move.x;
        double by_row =
            next.y == last.y ? INFINITY : (next.y + (last.y > next.y) - from->at.y) / move.y;
        // A line that ends at a corner leaves 0 / 0 for its second crossing.
        bool is_col = next.y == last.y || by_col < by_row;
        double share = tw_clamp(is_col ? by_col : by_row, 0, 1);
        *heights = tw_range_union(*heights, cross_cell(cell, from, tw_xy_mix(from->at, to, share),
                                                       tw_mix(from->alt_m, alt_m, share)));
        next.x += is_col ? copysign(1, last.x - next.x) : 0;
        next.y += is_col ? 0 : copysign(1, last.y - next.y);
        if (!enter_cell(tile, next, cell)) {
            return false;
        }
    }
    return true;
}

static tw_xy locate_in_tile(const void *context, tw_xy lat_lon) {
    const tw_tile *tile = context;
    return tw_grid_locate(&tile->grid, &tile->mesh, (tw_geo){lat_lon.x, lat_lon.y});
}

// Fills in steps for as long as they are short, stay in the walker's window and lie on known cells
// of the map's tile. It gives their number.
static size_t walk_tile(const tw_ground_walker *walker, tw_local_map *map, const tw_point *points,
                        size_t count, tw_agl *restrict steps) {
    const tw_tile *tile = map->context;
    station from = {tw_local_map_at(map, (tw_xy){points->lat, points->lon}), 0, 0};
    cell_ground cell;
    if (!is_among_cells(tile, from.at) || !enter_cell(tile, corner_before(from.at), &cell)) {
        return 0;
    }
    cross_cell(&cell, &from, from.at, points->alt_m);
    for (size_t i = 0; i < count; i++) {
        const tw_point *a = &points[i], *b = a + 1;
        if (fabs(b->lat - a->lat) + fabs(b->lon - a->lon) > TW_STRAIGHT_SPAN_DEG ||
            !in_window(walker, tw_point_place(a))) {
            return i;
        }
        tw_xy to = tw_local_map_at(map, (tw_xy){b->lat, b->lon});
        tw_xy within = tw_xy_sub(to, cell.corner);
        tw_range heights = TW_EMPTY_RANGE;
        if (!(tw_min(within.x, within.y) >= 0 && tw_max(within.x, within.y) < 1) &&
            !(is_among_cells(tile, to) && reach_cell(tile, &cell, &from, to, b->alt_m, &heights))) {
            return i;
        }
        steps[i].known_m = tw_range_union(cross_cell(&cell, &from, to, b->alt_m), heights);
        steps[i].unknown = false;
    }
    return count;
}

// The tile of the finest layer near a place, if the place is within its bounds.
static const tw_tile *finest_tile_at(tw_ground_walker *walker, tw_geo place) {
    list_layers_near(walker, place);
    return walker->layer_count > 0 &&
                   tw_bounds_contain(walker->terrain->layers[walker->layers[0]].grid.bounds, place)
               ? tw_terrain_tile(walker->terrain, walker->layers[0])
               : NULL;
}

// Most steps of a plan are short, and well inside one tile that no other has a say over.
void tw_agl_along(tw_ground_walker *walker, const tw_point *points, size_t count, tw_agl *steps) {
    bool uneven = walker->terrain && !walker->terrain->flat;
    tw_local_map map = {0};
    for (size_t i = 0; i < count; i++) {
        const tw_tile *tile =
            uneven && tw_span_deg(&points[i], &points[i + 1]) <= TW_STRAIGHT_SPAN_DEG
                ? finest_tile_at(walker, tw_point_place(&points[i]))
                : NULL;
        if (tile && tile != map.context) {
            map = tw_local_map_of(locate_in_tile, tile, FIT_REACH_DEG,
                                  FIT_TOLERANCE_M / tile->grid.cell_m);
        }
        i += tile ? walk_tile(walker, &map, &points[i], count - i, &steps[i]) : 0;
        if (i < count) {
            steps[i] = tw_agl_between(walker, &points[i], &points[i + 1]);
        }
    }
}
