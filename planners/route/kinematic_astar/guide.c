#include "planners/route/kinematic_astar/guide.h"

enum {
    CELLS_ACROSS = 200,
    PROBE_HEIGHTS = 3
};
// A coarse grid cannot prove that a way is blocked, so a blocked cell is only made expensive.
static const double BLOCKED_FACTOR = 12;
// Height that cannot be gained along the way must be gained by circling, which takes room.
static const double WINDING_FACTOR = 1.3;
static const double PROBE_ROOM_M = 1000; // under a missing ceiling

static struct tw_guide_cell *cell_at(tw_guide *guide, uint32_t node) {
    struct tw_guide_cell *cell = &guide->cells[node];
    if (!cell->surveyed) {
        cell->band =
            tw_band_at(guide->stage->problem->scene, tw_grid_node_place(&guide->grid, node));
        cell->surveyed = true;
    }
    return cell;
}

// The distance it takes to get from a height into a range.
static double winding_m(const tw_path_limits *wing, double z, tw_range heights) {
    return WINDING_FACTOR *
           tw_max(tw_max((heights.low - z) / wing->climb, (z - heights.high) / wing->descent), 0);
}

static tw_xyzt probe_point(tw_guide *guide, uint32_t node, double share) {
    const tw_stage *stage = guide->stage;
    tw_xy place = tw_grid_node_place(&guide->grid, node);
    tw_range band = cell_at(guide, node)->band;

    return (tw_xyzt){place.x, place.y,
                     tw_mix(band.low, tw_min(band.high, band.low + PROBE_ROOM_M), share),
                     tw_stage_earliest_s(stage, place)};
}

static bool is_open(tw_guide *guide, uint32_t from, uint32_t to) {
    static const double SHARES[PROBE_HEIGHTS] = {0.5, 0.95, 0.05};
    tw_scene *scene = guide->stage->problem->scene;
    bool open = tw_scene_obstacle_count(scene) == 0;
    for (int i = 0; !open && i < PROBE_HEIGHTS; i++) {
        tw_xyzt a = probe_point(guide, from, SHARES[i]), b = probe_point(guide, to, SHARES[i]);
        b.t = a.t;
        open = tw_scene_clear(scene, a, b);
    }
    return open;
}

// The aircraft flies from `before` to `after`, against the direction of the search.
static double step_cost(void *context, uint32_t after, uint32_t before) {
    tw_guide *guide = context;
    const tw_path_limits *wing = &guide->stage->problem->dynamics->limits;
    struct tw_guide_cell *cell = cell_at(guide, before);
    double run_m = tw_xy_distance(tw_grid_node_place(&guide->grid, before),
                                  tw_grid_node_place(&guide->grid, after));
    tw_range onward = guide->cells[after].heights;
    tw_range wanted = {onward.low - run_m * wing->climb, onward.high + run_m * wing->descent};
    tw_range heights = {tw_clamp(wanted.low, cell->band.low, cell->band.high),
                        tw_clamp(wanted.high, cell->band.low, cell->band.high)};
    double cost = guide->grid.nodes[after].cost + run_m + winding_m(wing, heights.low, wanted);
    double bound = tw_grid_node_cost(&guide->grid, before);
    if (isnan(cell->band.low) || cost >= bound) {
        return INFINITY;
    }
    cost += is_open(guide, before, after) ? 0 : BLOCKED_FACTOR * run_m;
    if (cost < bound) {
        cell->heights = heights;
    }
    return cost;
}

bool tw_guide_begin(tw_guide *guide, const tw_stage *stage) {
    tw_box window = tw_stage_window(stage);
    tw_xy size = tw_xy_sub(window.max, window.min), goal = tw_xyz_flat(stage->goal.at);
    double cell_m =
        tw_max(sqrt(size.x * size.y) / CELLS_ACROSS, stage->problem->dynamics->limits.radius_m / 2);
    *guide = (tw_guide){.stage = stage};
    if (!tw_grid_search_begin(&guide->grid, window, goal, cell_m, stage->scratch)) {
        return false;
    }
    guide->cells =
        TW_NEW(stage->scratch, struct tw_guide_cell, (size_t)guide->grid.cols * guide->grid.rows);
    if (!guide->cells) {
        return false;
    }
    guide->cells[tw_grid_nearest_node(&guide->grid, goal)].heights =
        (tw_range){stage->goal.at.z, stage->goal.at.z};
    return true;
}

// False if the search never gets to the node.
static bool settle(tw_guide *guide, uint32_t node) {
    if (node == TW_NO_NODE || isnan(cell_at(guide, node)->band.low)) {
        return false;
    }
    uint32_t settled = 0;
    while (!guide->grid.nodes[node].settled && settled != TW_NO_NODE && !guide->out_of_memory) {
        guide->out_of_memory = !tw_grid_search_step(&guide->grid, step_cost, guide, &settled);
    }
    return guide->grid.nodes[node].settled;
}

double tw_guide_distance_m(tw_guide *guide, tw_xyz from) {
    const tw_path_limits *wing = &guide->stage->problem->dynamics->limits;
    tw_xy place = tw_xyz_flat(from);
    uint32_t node = tw_grid_nearest_node(&guide->grid, place);
    if (!settle(guide, node)) {
        return BLOCKED_FACTOR * tw_xyz_distance(from, guide->stage->goal.at);
    }
    // Measuring from the next cell on keeps the estimate from being flat within this one.
    uint32_t next = guide->grid.nodes[node].parent;
    tw_xy aim = tw_grid_node_place(&guide->grid, next == TW_NO_NODE ? node : next);
    double further_m =
        tw_xy_distance(place, aim) - tw_xy_distance(tw_grid_node_place(&guide->grid, node), aim);
    return guide->grid.nodes[node].cost + further_m +
           winding_m(wing, from.z, guide->cells[node].heights);
}
