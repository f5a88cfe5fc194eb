#include "planners/route/auto/method.h"

static const int MOVES[TW_GRID_NEIGHBOURS][2] = {
    {1, 0}, {0, 1},  {-1, 0},  {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1},
    {2, 1}, {-1, 2}, {-2, -1}, {1, -2}, {1, 2}, {-2, 1}, {-1, -2}, {2, -1}};

// In cells: how far a node may step aside, and how far its edges can then reach.
static const double STEP_ASIDE = 0.75, EDGE_REACH = 3.8;
// In cells: just over half of the longest edge between nodes that have not stepped aside.
static const double HALF_EDGE = 1.13;
// Zones are first looked for round a square of nodes with sides of this many.
enum {
    SQUARE_NODES = 4
};
enum {
    SQUARE_OPEN = 1,
    SQUARE_CROWDED
};

// The ground is probed this far round a node, in cells. The band loses these multiples of the bulge
// and of the even rise that are found there, but never more than this share of its height. They
// were chosen with bench_tail: with more the field errs high, and with less it is slow.
static const double PROBE_CELLS = 0.33, BULGE_TAKEN = 1.3, RISE_TAKEN = 0.3, MOST_BAND_TAKEN = 0.9;
// A node that has stepped aside has this much room, in cells, so that edges can pass beside it.
static const double ASIDE_ROOM = 0.03;

bool tw_leg_grid_init(tw_leg_grid *grid, tw_leg *leg, tw_arena *arena, double cell_m,
                      double margin_m) {
    tw_xy origin = tw_xyz_flat(leg->from.at), line = tw_xy_sub(tw_xyz_flat(leg->to.at), origin);
    double span_m = tw_xy_length(line);
    int32_t steps = (int32_t)tw_max(rint(span_m / cell_m), 1);
    cell_m = span_m > 2 * cell_m ? span_m / steps : cell_m;
    int32_t margin = (int32_t)ceil(margin_m / cell_m) + TW_GRID_RIM;
    *grid = (tw_leg_grid){.leg = leg,
                          .origin = origin,
                          .along = span_m > 1e-3 ? tw_xy_scale(line, 1 / span_m) : (tw_xy){1, 0},
                          .cell_m = cell_m,
                          .cols = steps + 2 * margin + 1,
                          .rows = 2 * margin + 1,
                          .start_col = margin,
                          .start_row = margin,
                          .to_beat = INFINITY};
    grid->probe =
        tw_xy_scale(tw_xy_turned(grid->along, (tw_xy){M_SQRT1_2, M_SQRT1_2}), PROBE_CELLS * cell_m);
    grid->start = (uint32_t)(margin * grid->cols + margin);
    grid->goal = grid->start + (uint32_t)steps;
    for (int i = 0; i < TW_GRID_NEIGHBOURS; i++) {
        int col = MOVES[i][0], row = MOVES[i][1];
        grid->neighbours[i] = row * grid->cols + col;
        grid->passed[i][0] = row / 2 * grid->cols + col / 2;
        grid->passed[i][1] = grid->neighbours[i] - grid->passed[i][0];
    }
    size_t count = (size_t)grid->cols * (size_t)grid->rows;
    grid->flags = TW_NEW(arena, uint8_t, count);
    grid->nodes = tw_arena_reserve(arena, count, sizeof *grid->nodes);
    grid->squares =
        TW_NEW(arena, uint8_t,
               (size_t)(grid->cols / SQUARE_NODES + 1) * (size_t)(grid->rows / SQUARE_NODES + 1));
    leg->out_of_memory |= !grid->flags || !grid->nodes || !grid->squares;
    return !leg->out_of_memory;
}

tw_chord tw_leg_grid_chord(const tw_leg_grid *grid, tw_xy a, tw_xy b) {
    const tw_leg *leg = grid->leg;
    tw_chord chord = tw_leg_chord(leg, a, b, leg->timed ? tw_xy_distance(a, grid->origin) : 0,
                                  tw_xy_distance(a, b));
    if (leg->timed && grid->timeless) {
        chord.a_time_s = chord.b_time_s = (tw_range){TW_LONG_AFTER_S, TW_LONG_AFTER_S};
    }
    return chord;
}

static tw_chord spot_at(const tw_leg_grid *grid, tw_xy place) {
    return tw_leg_grid_chord(grid, place, place);
}

static tw_xy stepped_aside(const tw_leg_grid *grid, tw_xy place, double share, double ground_m) {
    const tw_leg *leg = grid->leg;
    double z = tw_clamp(tw_mix(leg->from.at.z, leg->to.at.z, tw_clamp(share, 0, 1)),
                        ground_m + leg->limits.agl.low, ground_m + leg->limits.agl.high);
    tw_range time_s = spot_at(grid, place).a_time_s;
    return tw_scene_step_aside(
        leg->scene, (tw_xyzt){place.x, place.y, z, (time_s.low + time_s.high) / 2},
        leg->line_sagitta_m + tw_min(ASIDE_ROOM * grid->cell_m, leg->arc_sagitta_m),
        STEP_ASIDE * grid->cell_m);
}

static uint8_t flags_among_zones(tw_leg_grid *grid, tw_xy place, double ground_m) {
    tw_leg *leg = grid->leg;
    tw_chord spot = spot_at(grid, place);
    tw_heights heights =
        tw_heights_of(ground_m + leg->limits.agl.low, ground_m + leg->limits.agl.high);
    tw_section_reset(&leg->section);
    heights.count = tw_scene_cut_blocks(leg->scene, &spot, &leg->section);
    for (size_t i = 0; i < leg->section.blocks.count; i++) {
        tw_heights_remove(&heights,
                          tw_block_heights(&leg->section.blocks.items[i],
                                           &(tw_gate){.low = ground_m, .high = ground_m}));
    }
    // When things move, only an edge, which knows its time, can tell that it is blocked.
    return heights.count > 1                   ? TW_NODE_LAYERED
           : heights.count == 0 && !leg->timed ? TW_NODE_BLOCKED
                                               : 0;
}

// What the ground round a place takes from the top of the band (`low`, which is negative) and from
// its bottom. A crest or a gully takes much, since the field would otherwise lead over those that
// lie between the nodes. An even slope takes little, since it can be flown along: a field that
// shuns steep hillsides picks the wrong side of a ridge.
static tw_range taken_by_relief(const tw_leg_grid *grid, tw_xy place, double ground_m) {
    tw_lanes round = tw_scene_ground_round(grid->leg->scene, place, grid->probe);
    tw_range bulges = {0, 0};
    double rise_m = 0;
    for (int i = 0; i < 2; i++) {
        double ahead_m = round[i], behind_m = round[i + 2];
        double bulge_m = (ahead_m + behind_m) / 2 - ground_m;
        bulges = (tw_range){tw_min(bulge_m, bulges.low), tw_max(bulge_m, bulges.high)};
        rise_m = tw_max(fabs(ahead_m - behind_m) / 2, rise_m);
    }
    return (tw_range){BULGE_TAKEN * bulges.low - RISE_TAKEN * rise_m,
                      BULGE_TAKEN * bulges.high + RISE_TAKEN * rise_m};
}

// How far the ground in the tube's reach lies under and over that at a node. Most nodes are far
// from the route, where the scene's exact answer would have to be worked out for them alone. So the
// ground is taken to be a plane on each side, unless the band is measured to the nearest ground.
static tw_range taken_by_tube(const tw_leg *leg, tw_xy place, double ground_m) {
    double reach_m = tw_scene_ground_reach_m(leg->scene);
    if (reach_m > 2 * leg->problem->flight->vehicle.error.horizontal_m) {
        tw_range band = tw_scene_band(leg->scene, place);
        return (tw_range){tw_min(band.high - ground_m - leg->limits.agl.high, 0),
                          tw_max(band.low - ground_m - leg->limits.agl.low, 0)};
    }
    tw_range axes[2] = {{0, 0}, {0, 0}};
    tw_lanes round = tw_scene_ground_round(leg->scene, place, (tw_xy){reach_m, 0});
    for (size_t i = 0; i < 4; i++) {
        double rise_m = round[i] - ground_m;
        axes[i % 2] = (tw_range){tw_min(rise_m, axes[i % 2].low), tw_max(rise_m, axes[i % 2].high)};
    }
    return (tw_range){-tw_xy_length((tw_xy){axes[0].low, axes[1].low}),
                      tw_xy_length((tw_xy){axes[0].high, axes[1].high})};
}

// A fixed wing has less than the whole band where the ground is rough.
static tw_node node_at(const tw_leg_grid *grid, tw_xy place, double ground_m, double penalty) {
    const tw_leg *leg = grid->leg;
    tw_range band = {ground_m + leg->limits.agl.low, ground_m + leg->limits.agl.high};
    double price = tw_cost_per_m(&leg->cost, ground_m) + penalty;
    if (leg->method->has_guide && !isnan(ground_m)) {
        tw_range taken = taken_by_relief(grid, place, ground_m);
        if (tw_scene_ground_reach_m(leg->scene) > 0) {
            tw_range tube = taken_by_tube(leg, place, ground_m);
            taken = (tw_range){taken.low + tube.low, taken.high + tube.high};
        }
        double share = tw_min(
            MOST_BAND_TAKEN * (band.high - band.low) / tw_max(taken.high - taken.low, 1e-9), 1);
        band = (tw_range){band.low + share * taken.high, band.high + share * taken.low};
    }
    return (tw_node){.x = (float)(place.x - grid->origin.x),
                     .y = (float)(place.y - grid->origin.y),
                     .bottom_m = (float)band.low,
                     .top_m = (float)band.high,
                     .ground_m = (float)ground_m,
                     .price = (float)price};
}

static tw_xy place_at(const tw_leg_grid *grid, double col, double row) {
    tw_xy out = {(col - grid->start_col) * grid->cell_m, (row - grid->start_row) * grid->cell_m};
    return tw_xy_add(grid->origin, tw_xy_turned(out, grid->along));
}

static bool is_open(const tw_leg_grid *grid, tw_xy place, double reach_cells) {
    return tw_leg_is_open(grid->leg, spot_at(grid, place), reach_cells * grid->cell_m);
}

// Where things move, each node has a time of its own.
static bool is_in_open_square(tw_leg_grid *grid, int32_t col, int32_t row) {
    if (tw_scene_is_bare(grid->leg->scene) || grid->leg->timed) {
        return tw_scene_is_bare(grid->leg->scene);
    }
    col /= SQUARE_NODES;
    row /= SQUARE_NODES;
    uint8_t *square = &grid->squares[row * (grid->cols / SQUARE_NODES + 1) + col];
    if (!*square) {
        const double half = (SQUARE_NODES - 1) / 2.0;
        tw_xy middle = place_at(grid, col * SQUARE_NODES + half, row * SQUARE_NODES + half);
        *square = is_open(grid, middle, EDGE_REACH + half * M_SQRT2) ? SQUARE_OPEN : SQUARE_CROWDED;
    }
    return *square == SQUARE_OPEN;
}

// Fills a node that a zone or traffic comes near.
static void fill_hemmed_in(tw_leg_grid *grid, uint32_t node, tw_xy place, double ground_m) {
    tw_leg *leg = grid->leg;
    bool is_stop = node == grid->start || node == grid->goal;
    if (!is_stop) {
        int32_t col = (int32_t)node % grid->cols;
        place = stepped_aside(
            grid, place, (double)(col - grid->start_col) / (grid->goal - grid->start), ground_m);
        ground_m = tw_scene_ground_m(leg->scene, place);
    }
    uint8_t flags = isnan(ground_m) ? TW_NODE_BLOCKED : flags_among_zones(grid, place, ground_m);
    double penalty = isnan(ground_m) ? 0 : tw_penalty_at(&leg->cost, &leg->section, ground_m);
    flags &= is_stop ? ~TW_NODE_BLOCKED : ~0;
    grid->flags[node] = flags | TW_NODE_SEEN | TW_NODE_CROWDED | TW_NODE_HEMMED_IN;
    grid->nodes[node] = node_at(grid, place, ground_m, penalty);
}

void tw_leg_grid_fill(tw_leg_grid *grid, uint32_t node) {
    tw_leg *leg = grid->leg;
    int32_t col = (int32_t)node % grid->cols, row = (int32_t)node / grid->cols;
    tw_xy place = node == grid->goal ? tw_xyz_flat(leg->to.at) : place_at(grid, col, row);
    double ground_m = tw_scene_ground_m(leg->scene, place);
    uint8_t flags = TW_NODE_SEEN;
    bool is_stop = node == grid->start || node == grid->goal;
    if (isnan(ground_m) || (leg->wind && !is_stop && !tw_leg_wind_allows(leg->wind, place))) {
        flags |= TW_NODE_BLOCKED;
    } else if (col < TW_GRID_RIM || row < TW_GRID_RIM || col >= grid->cols - TW_GRID_RIM ||
               row >= grid->rows - TW_GRID_RIM) {
        flags |= TW_NODE_BLOCKED | TW_NODE_RIM;
        grid->met_rim = true;
    } else if (!is_in_open_square(grid, col, row) && !is_open(grid, place, EDGE_REACH)) {
        if (!leg->method->has_guide || leg->timed || is_stop || !is_open(grid, place, HALF_EDGE)) {
            fill_hemmed_in(grid, node, place, ground_m);
            return;
        }
        flags |= TW_NODE_CROWDED;
    }
    grid->flags[node] = flags;
    grid->nodes[node] = node_at(grid, place, ground_m, 0);
}

bool tw_leg_grid_shows_open(const tw_leg_grid *grid, tw_xy place, double reach_m) {
    tw_xy at = tw_xy_add(tw_leg_grid_locate(grid, place), (tw_xy){0.5, 0.5});

    if (grid->leg->timed || reach_m > (EDGE_REACH - M_SQRT1_2) * grid->cell_m ||
        !(at.x >= 0 && at.y >= 0 && at.x < grid->cols && at.y < grid->rows)) {
        return false;
    }
    uint32_t node = (uint32_t)((int32_t)at.y * grid->cols + (int32_t)at.x);
    // The goal's node may lie away from its place in the grid.
    return node != grid->goal && grid->flags[node] == TW_NODE_SEEN;
}
