#include "planners/route/auto/field.h"

#include "planners/vehicle/fixed_wing/dubins.h"

// Of a node. One that the field has not looked at yet is 0.
enum {
    CLOSED = 1,
    UNREACHED,
    WAITING,
    SPREAD
};

// The lanes of a node's costs. An aircraft at height z has the estimate CLIMB - z / climb if that
// is more than WAY, and likewise DESCENT + z / descent.
enum {
    WAY,
    CLIMB,
    DESCENT
};

typedef int32_t lane_tests __attribute__((vector_size(16)));

// A node spreads again only for a gain of this many cells.
static const double WORTH_SPREADING = 1.5;

// Within this many turn radii of the goal, its heading counts.
static const double NEAR_RADII = 4;

// To a place that lies `out` from the start, `distance_m` away.
static inline float least_cost_from_start(const tw_field *field, tw_xy out, float distance_m) {
    const tw_leg_grid *grid = field->grid;
    return (float)tw_leg_least_level_cost(grid->leg, grid->origin, tw_xy_add(grid->origin, out),
                                          distance_m);
}

static void put_in_line(tw_field *field, uint32_t node) {
    const tw_node *at = &field->grid->nodes[node];
    field->states[node] = WAITING;
    field->links[node].spread_key =
        field->costs[node][WAY] +
        least_cost_from_start(field, (tw_xy){at->x, at->y}, sqrtf(at->x * at->x + at->y * at->y));
    field->grid->leg->out_of_memory |=
        !tw_heap_push(&field->open, field->arena, field->links[node].spread_key, node);
}

static inline float least(float a, float b) {
    return a < b ? a : b;
}

static inline float most(float a, float b) {
    return a > b ? a : b;
}

static inline bool any(lane_tests tests) {
    typedef uint64_t halves __attribute__((vector_size(16)));
    return ((halves)tests)[0] | ((halves)tests)[1];
}

// The heights from which a node's way costs no more than it does from any.
static tw_range best_heights(const tw_field *field, tw_lanes costs) {
    return (tw_range){(costs[CLIMB] - costs[WAY]) / field->per_climb,
                      (costs[WAY] - costs[DESCENT]) / field->per_descent};
}

static inline tw_lanes floors_of(const tw_field *field, float bottom_m, float top_m) {
    return (tw_lanes){0, bottom_m * field->per_climb, -top_m * field->per_descent, 0};
}

// One step backward, to a place with these floors. Where the heights there do not lead on, the
// aircraft is taken to fly about until they do.
static inline tw_lanes stepped(const tw_field *field, tw_lanes costs, float length_m, float price,
                               tw_lanes floors) {
    float low = costs[CLIMB] - costs[WAY] - length_m, high = costs[DESCENT] - costs[WAY] - length_m;
    float top = -floors[DESCENT] * field->climb_per_descent,
          bottom = -floors[CLIMB] * field->descent_per_climb;
    float cost = costs[WAY] + price * (length_m + most(most(low - top, high - bottom), 0));
    return (tw_lanes){cost, cost + least(most(low, floors[CLIMB]), top),
                      cost + least(most(high, floors[DESCENT]), bottom), 0};
}

// Narrows a node's band to the best gap between the blocks on its edge. False if there is none.
static bool gap_on_edge(tw_field *field, uint32_t from, uint32_t to, tw_range toward,
                        tw_range *band) {
    tw_leg_grid *grid = field->grid;
    tw_leg *leg = grid->leg;
    tw_xy a = tw_leg_grid_place(grid, from), b = tw_leg_grid_place(grid, to);
    tw_chord chord = tw_leg_grid_chord(grid, a, b);
    tw_section_reset(&leg->section);
    if (!tw_scene_cut_blocks(leg->scene, &chord, &leg->section)) {
        return false;
    }
    tw_heights free = tw_heights_of(band->low, band->high);
    tw_gate level = {.low = grid->nodes[from].ground_m, .high = grid->nodes[from].ground_m};
    for (size_t i = 0; i < leg->section.blocks.count; i++) {
        tw_heights_remove(&free, tw_block_heights(&leg->section.blocks.items[i], &level));
    }
    double best = -INFINITY;
    for (size_t i = 0; i < free.count; i++) {
        // The overlap, which is negative for a gap that is out of reach.
        double overlap =
            tw_min(free.items[i].high, toward.high) - tw_max(free.items[i].low, toward.low);
        *band = overlap > best ? free.items[i] : *band;
        best = tw_max(best, overlap);
    }
    return free.count;
}

// The costs that an offer must get under, in any one lane, for a node to take it.
static inline tw_lanes bar_of(const tw_field *field, uint32_t node) {
    float gain = field->states[node] == SPREAD ? (float)(WORTH_SPREADING * field->grid->cell_m) : 0;
    return field->costs[node] - gain;
}

static void relax(tw_field *field, uint32_t node, int move, tw_lanes costs) {
    const tw_leg_grid *grid = field->grid;
    uint32_t other = node + (uint32_t)grid->neighbours[move];
    const tw_node *here = &grid->nodes[node], *there = &grid->nodes[other];
    float length_m = sqrtf((there->x - here->x) * (there->x - here->x) +
                           (there->y - here->y) * (there->y - here->y));
    float price = there->price;
    if (grid->leg->wind) {
        // The field trades cost for height at one rate. If a step could gain more height than its
        // cost buys, going round in circles would seem to pay, so the run is capped at the cost.
        double run_m = tw_leg_run_m(grid->leg, tw_leg_grid_place(grid, other),
                                    tw_leg_grid_place(grid, node), length_m);
        double cost = tw_level_cost(&grid->leg->cost, length_m, run_m);
        length_m = (float)tw_min(run_m, cost);
        price *= (float)tw_max(cost / tw_max(run_m, 1e-9), 1);
    }
    if (move >= TW_GRID_NEIGHBOURS / 2) {
        // A knight's move must not jump a ridge.
        const tw_node *a = &grid->nodes[node + (uint32_t)grid->passed[move][0]];
        const tw_node *b = &grid->nodes[node + (uint32_t)grid->passed[move][1]];
        if (isnan(a->ground_m + b->ground_m)) {
            return;
        }
        length_m /= 2;
        costs =
            stepped(field, costs, length_m, price,
                    floors_of(field, (a->bottom_m + b->bottom_m) / 2, (a->top_m + b->top_m) / 2));
    }
    tw_lanes offered = stepped(field, costs, length_m, price, field->floors[other]);
    if (!any(offered < bar_of(field, other))) {
        return;
    }
    // Only an edge that would gain something is worth a look at the zones.
    if (grid->flags[node] & TW_NODE_CROWDED) {
        tw_range band = {there->bottom_m, there->top_m};
        if (!gap_on_edge(field, other, node, best_heights(field, costs), &band)) {
            return;
        }
        offered = stepped(field, costs, length_m, price,
                          floors_of(field, (float)band.low, (float)band.high));
        if (!any(offered < bar_of(field, other))) {
            return;
        }
    }
    tw_lanes held = field->costs[other];
    field->costs[other] =
        (tw_lanes){least(offered[WAY], held[WAY]), least(offered[CLIMB], held[CLIMB]),
                   least(offered[DESCENT], held[DESCENT]), 0};
    if (offered[WAY] < held[WAY]) {
        field->links[other].next = node;
    }
    if (offered[WAY] < held[WAY] || field->states[other] != WAITING) {
        put_in_line(field, other);
    }
}

static void look_at(tw_field *field, uint32_t node) {
    bool blocked = tw_leg_grid_visit(field->grid, node) & TW_NODE_BLOCKED;
    const tw_node *at = &field->grid->nodes[node];
    field->states[node] = blocked ? CLOSED : UNREACHED;
    field->costs[node] = (tw_lanes){INFINITY, INFINITY, INFINITY, 0};
    field->floors[node] = floors_of(field, at->bottom_m, at->top_m);
}

static void spread(tw_field *field, uint32_t node) {
    const tw_leg_grid *grid = field->grid;
    tw_lanes costs = field->costs[node];
    bool plain = field->plain && node != grid->goal && !(grid->flags[node] & TW_NODE_CROWDED);
    field->states[node] = SPREAD;
    for (int move = 0; move < TW_GRID_NEIGHBOURS; move++) {
        uint32_t other = node + (uint32_t)grid->neighbours[move];
        if (!field->states[other]) {
            look_at(field, other);
        }
        if (field->states[other] == CLOSED) {
            continue;
        }
        // A plain step lowers no cost, and brings each up to the floor there. That rules most out.
        tw_lanes bar = bar_of(field, other);
        if (!plain || any((costs < bar) &
                          (field->floors[other] + (costs[WAY] + field->move_m[move]) < bar))) {
            relax(field, node, move, costs);
        }
    }
}

void tw_field_extend(tw_field *field, double cost) {
    tw_leg *leg = field->grid->leg;
    while (field->open.count && field->open.items[0].cost <= cost && tw_leg_goes_on(leg)) {
        tw_heap_entry top = tw_heap_pop(&field->open);
        if (field->states[top.id] == WAITING && top.cost == field->links[top.id].spread_key) {
            spread(field, top.id);
        }
    }
}

void tw_field_extend_to(tw_field *field, tw_xy place, double cost) {
    tw_xy out = tw_xy_sub(place, field->grid->origin);
    tw_field_extend(field, cost + least_cost_from_start(field, out, (float)tw_xy_length(out)));
}

bool tw_field_init(tw_field *field, tw_leg_grid *grid, tw_arena *arena) {
    tw_leg *leg = grid->leg;
    size_t count = (size_t)grid->cols * (size_t)grid->rows;
    *field = (tw_field){.grid = grid,
                        .arena = arena,
                        .costs = tw_arena_reserve(arena, count, sizeof(tw_lanes)),
                        .floors = tw_arena_reserve(arena, count, sizeof(tw_lanes)),
                        .links = tw_arena_reserve(arena, count, sizeof(tw_field_link)),
                        .states = TW_NEW(arena, uint8_t, count),
                        .per_climb = (float)(1 / leg->limits.climb),
                        .per_descent = (float)(1 / leg->limits.descent),
                        .climb_per_descent = (float)(leg->limits.descent / leg->limits.climb),
                        .descent_per_climb = (float)(leg->limits.climb / leg->limits.descent),
                        .plain = !leg->wind && leg->cost.per_ground_m == 0};
    if (!field->costs || !field->floors || !field->links || !field->states) {
        leg->out_of_memory = true;
        return false;
    }
    for (int move = 0; move < TW_GRID_NEIGHBOURS; move++) {
        // The moves go to the sides, to the corners, and then as a knight does.
        field->move_m[move] = (float)(grid->cell_m * sqrt(move < 4 ? 1 : move < 8 ? 2 : 5));
    }
    look_at(field, grid->goal);
    field->costs[grid->goal] = floors_of(field, (float)leg->to.at.z, (float)leg->to.at.z);
    field->links[grid->goal].next = grid->goal;
    put_in_line(field, grid->goal);
    while (field->open.count && field->states[grid->start] != SPREAD && tw_leg_goes_on(leg)) {
        tw_field_extend(field, field->open.items[0].cost + grid->cell_m / 2);
    }
    return field->states[grid->start] == SPREAD;
}

// The node at the low corner of the cell that holds `place`, and the place within that cell.
static bool cell_at(const tw_leg_grid *grid, tw_xy place, uint32_t *node, tw_xy *within) {
    tw_xy at = tw_leg_grid_locate(grid, place);
    if (!(at.x >= 0 && at.y >= 0 && at.x < grid->cols - 1 && at.y < grid->rows - 1)) {
        return false;
    }
    int32_t col = (int32_t)at.x, row = (int32_t)at.y;
    *node = (uint32_t)(row * grid->cols + col);
    *within = (tw_xy){at.x - col, at.y - row};
    return true;
}

static uint32_t corner_of(const tw_leg_grid *grid, uint32_t cell, uint32_t corner) {
    return cell + (corner & 1) + (corner >> 1) * (uint32_t)grid->cols;
}

static inline float binding_cost(tw_lanes costs) {
    return most(costs[WAY], most(costs[CLIMB], costs[DESCENT]));
}

// By way of the best corner of a cell that the field has reached only in part, or not at all.
static double estimate_by_corners(const tw_field *field, uint32_t cell, tw_xy place,
                                  tw_lanes credit) {
    const tw_leg_grid *grid = field->grid;
    double best = INFINITY;
    for (uint32_t corner = 0; corner < 4; corner++) {
        uint32_t node = corner_of(grid, cell, corner);
        if (field->states[node] >= WAITING) {
            tw_lanes costs = field->costs[node] + credit;
            tw_xy at = tw_leg_grid_place(grid, node);
            costs[WAY] +=
                (float)tw_leg_least_level_cost(grid->leg, place, at, tw_xy_distance(place, at));
            best = tw_min(best, binding_cost(costs));
        }
    }
    return best;
}

double tw_field_estimate(const tw_field *field, tw_xy place, tw_range heights) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell;
    tw_xy within;
    if (!cell_at(grid, place, &cell, &within)) {
        return INFINITY;
    }
    tw_lanes credit = {0, (float)-heights.high * field->per_climb,
                       (float)heights.low * field->per_descent, 0};
    double best = estimate_by_corners(field, cell, place, credit);
    const uint8_t *states = &field->states[cell];
    if (states[0] >= WAITING && states[1] >= WAITING && states[grid->cols] >= WAITING &&
        states[grid->cols + 1] >= WAITING) {
        const tw_lanes *low = &field->costs[cell], *high = low + grid->cols;
        tw_lanes first = low[0] + (low[1] - low[0]) * (float)within.x,
                 second = high[0] + (high[1] - high[0]) * (float)within.x;
        tw_lanes blend = first + (second - first) * (float)within.y + credit;
        return tw_min(best, binding_cost(blend)) + (TW_FIELD_BIAS - 1) * blend[WAY];
    }
    if (best < INFINITY) {
        return best * TW_FIELD_BIAS;
    }
    // Beyond the field, any route costs more than the field has been asked about.
    tw_xy out = tw_xy_sub(place, grid->origin);
    double beyond = field->open.count
                        ? field->open.items[0].cost -
                              least_cost_from_start(field, out, (float)tw_xy_length(out))
                        : INFINITY;
    return (beyond + 2 * grid->cell_m) * TW_FIELD_BIAS;
}

double tw_field_estimate_for_pose(const tw_field *field, tw_xy place, tw_xy way, tw_range heights) {
    const tw_leg *leg = field->grid->leg;
    double left = tw_field_estimate(field, place, heights);
    tw_xy goal = tw_xyz_flat(leg->to.at), line = tw_xy_sub(goal, place);
    double near_m = NEAR_RADII * leg->radius_m;
    if (!leg->to.has_yaw || leg->to.yaw_tolerance > 0 || tw_xy_dot(line, line) >= near_m * near_m) {
        return left;
    }
    double length_m = tw_dubins_length_m((tw_pose){place.x, place.y, tw_xy_yaw(way)},
                                         (tw_pose){goal.x, goal.y, leg->to.yaw}, leg->radius_m);
    return tw_max(left, tw_leg_least_level_cost(leg, place, goal, length_m));
}

size_t tw_field_way_on(const tw_field *field, tw_xy place, tw_xy *places, size_t count) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell, node = 0;
    tw_xy within;
    double nearest_m = INFINITY;
    for (uint32_t corner = 0; corner < 4 && cell_at(grid, place, &cell, &within); corner++) {
        uint32_t other = corner_of(grid, cell, corner);
        if (field->states[other] >= WAITING && (grid->flags[other] & TW_NODE_CROWDED)) {
            double distance_m = tw_xy_distance(place, tw_leg_grid_place(grid, other));
            node = distance_m < nearest_m ? other : node;
            nearest_m = tw_min(nearest_m, distance_m);
        }
    }
    size_t filled = 0;
    for (; node && node != grid->goal && filled < count; filled++) {
        node = field->links[node].next;
        places[filled] = tw_leg_grid_place(grid, node);
    }
    return filled;
}
