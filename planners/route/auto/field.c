#include "planners/route/auto/field.h"

enum {
    UNREACHED,
    WAITING,
    SPREAD
};

// A node spreads again only for a gain of this many cells.
static const double WORTH_SPREADING = 1.5;

// To a place that lies `out` from the start, `distance_m` away.
static inline float least_cost_from_start(const tw_field *field, tw_xy out, float distance_m) {
    const tw_leg_grid *grid = field->grid;
    return (float)tw_leg_least_level_cost(grid->leg, grid->origin, tw_xy_add(grid->origin, out),
                                          distance_m);
}

static void put_in_line(tw_field *field, uint32_t node) {
    const tw_node *at = &field->grid->nodes[node];
    field->states[node] = WAITING;
    field->values[node].spread_key =
        field->values[node].cost +
        least_cost_from_start(field, (tw_xy){at->x, at->y}, sqrtf(at->x * at->x + at->y * at->y));
    field->grid->leg->out_of_memory |=
        !tw_heap_push(&field->open, field->arena, field->values[node].spread_key, node);
}

// The leg's slopes, as the field uses them.
typedef struct {
    float climb, descent, per_climb, per_descent;
} slopes;

// One step backward, to where the free heights are [bottom, top].
static inline tw_field_value stepped(tw_field_value value, const slopes *wing, float length_m,
                                     float price, float bottom, float top) {
    float low = value.low - length_m * wing->climb, high = value.high + length_m * wing->descent;
    float climb_m = (low - top) * wing->per_climb, sink_m = (bottom - high) * wing->per_descent;
    float extra_m = climb_m > sink_m ? climb_m : sink_m;
    value.cost += price * (length_m + (extra_m > 0 ? extra_m : 0));
    low = low > bottom ? low : bottom;
    high = high < top ? high : top;
    value.low = low < top ? low : top;
    value.high = high > bottom ? high : bottom;
    return value;
}

// `held` with `offered` merged in, and how many metres of flying the merge saves at best.
static inline float merged(tw_field_value *held, tw_field_value offered, const slopes *wing) {
    float saved = held->cost - offered.cost, lead = saved > 0 ? saved : 0,
          lag = saved < 0 ? -saved : 0;
    float held_low = held->low + lead * wing->climb, held_high = held->high - lead * wing->descent;
    float low = offered.low + lag * wing->climb, high = offered.high - lag * wing->descent;
    float by_low = (held_low - low) * wing->per_climb,
          by_high = (high - held_high) * wing->per_descent;
    held->low = low < held_low ? low : held_low;
    held->high = high > held_high ? high : held_high;
    held->cost -= lead;
    held->next = saved > 0 ? offered.next : held->next;
    float gain = by_low > by_high ? by_low : by_high;
    return gain > saved ? gain : saved;
}

// Narrows a node's band to the best gap between the blocks on its edge. False if there is none.
static bool gap_on_edge(tw_field *field, uint32_t from, uint32_t to, const tw_field_value *toward,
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
            tw_min(free.items[i].high, toward->high) - tw_max(free.items[i].low, toward->low);
        *band = overlap > best ? free.items[i] : *band;
        best = tw_max(best, overlap);
    }
    return free.count;
}

// Whether an offer improves a node enough to be taken. `result` is what the node would then hold.
static inline bool improves(const tw_field *field, uint32_t node, tw_field_value offered,
                            const slopes *wing, tw_field_value *result) {
    if (field->states[node] == UNREACHED) {
        *result = offered;
        return true;
    }
    *result = field->values[node];
    return merged(result, offered, wing) >
           (field->states[node] == SPREAD ? WORTH_SPREADING * field->grid->cell_m : 0);
}

static inline void relax(tw_field *field, uint32_t node, int move, tw_field_value value,
                         const slopes *wing) {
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
        value = stepped(value, wing, length_m, price, (a->bottom_m + b->bottom_m) / 2,
                        (a->top_m + b->top_m) / 2);
    }
    tw_field_value result;
    if (!improves(field, other,
                  stepped(value, wing, length_m, price, there->bottom_m, there->top_m), wing,
                  &result)) {
        return;
    }
    // Only an edge that would gain something is worth a look at the zones.
    tw_range band = {there->bottom_m, there->top_m};
    if ((grid->flags[node] & TW_NODE_CROWDED) &&
        !(gap_on_edge(field, other, node, &value, &band) &&
          improves(field, other,
                   stepped(value, wing, length_m, price, (float)band.low, (float)band.high), wing,
                   &result))) {
        return;
    }
    bool moves_up = field->states[other] != WAITING || result.cost < field->values[other].cost;
    field->values[other] = result;
    if (moves_up) {
        put_in_line(field, other);
    }
}

static void spread(tw_field *field, uint32_t node, const slopes *wing) {
    tw_field_value value = field->values[node];
    value.next = node;
    field->states[node] = SPREAD;
    for (int move = 0; move < TW_GRID_NEIGHBOURS; move++) {
        if (!(tw_leg_grid_visit(field->grid, node + (uint32_t)field->grid->neighbours[move]) &
              TW_NODE_BLOCKED)) {
            relax(field, node, move, value, wing);
        }
    }
}

void tw_field_extend(tw_field *field, double cost) {
    tw_leg *leg = field->grid->leg;
    slopes wing = {(float)leg->limits.climb, (float)leg->limits.descent,
                   (float)(1 / leg->limits.climb), (float)(1 / leg->limits.descent)};
    while (field->open.count && field->open.items[0].cost <= cost && tw_leg_goes_on(leg)) {
        tw_heap_entry top = tw_heap_pop(&field->open);
        if (field->states[top.id] == WAITING && top.cost == field->values[top.id].spread_key) {
            spread(field, top.id, &wing);
        }
    }
}

bool tw_field_init(tw_field *field, tw_leg_grid *grid, tw_arena *arena) {
    tw_leg *leg = grid->leg;
    size_t count = (size_t)grid->cols * (size_t)grid->rows;
    *field = (tw_field){.grid = grid,
                        .arena = arena,
                        .values = tw_arena_reserve(arena, count, sizeof(tw_field_value)),
                        .states = TW_NEW(arena, uint8_t, count)};
    if (!field->values || !field->states) {
        leg->out_of_memory = true;
        return false;
    }
    tw_leg_grid_visit(grid, grid->goal);
    field->values[grid->goal] = (tw_field_value){
        .low = (float)leg->to.at.z, .high = (float)leg->to.at.z, .next = grid->goal};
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

// The three ways in which a node's cost can bind: distance, climb and descent.
static tw_xyz costs_from(const tw_field *field, uint32_t node, tw_range heights) {
    const tw_height_limits *limits = &field->grid->leg->limits;
    const tw_field_value *value = &field->values[node];
    return (tw_xyz){value->cost, value->cost + (value->low - heights.high) / limits->climb,
                    value->cost + (heights.low - tw_min(value->high, 1e6)) / limits->descent};
}

double tw_field_estimate(const tw_field *field, tw_xy place, tw_range heights) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell;
    tw_xy within;
    if (!cell_at(grid, place, &cell, &within)) {
        return INFINITY;
    }
    tw_xyz blend = {0};
    double best = INFINITY;
    int known = 0;
    for (uint32_t corner = 0; corner < 4; corner++) {
        uint32_t node = corner_of(grid, cell, corner);
        if (field->states[node] != UNREACHED) {
            tw_xyz costs = costs_from(field, node, heights);
            double weight =
                (corner & 1 ? within.x : 1 - within.x) * (corner >> 1 ? within.y : 1 - within.y);
            tw_xy at = tw_leg_grid_place(grid, node);
            double by_node =
                costs.x + tw_leg_least_level_cost(grid->leg, place, at, tw_xy_distance(place, at));
            best = tw_min(best, tw_max(by_node, tw_max(costs.y, costs.z)));
            blend = tw_xyz_add(blend, tw_xyz_scale(costs, weight));
            known++;
        }
    }
    if (known == 4) {
        return tw_min(best, tw_max(blend.x, tw_max(blend.y, blend.z))) +
               (TW_FIELD_BIAS - 1) * blend.x;
    }
    if (known > 0) {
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

size_t tw_field_way_on(const tw_field *field, tw_xy place, tw_xy *places, size_t count) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell, node = 0;
    tw_xy within;
    double nearest_m = INFINITY;
    for (uint32_t corner = 0; corner < 4 && cell_at(grid, place, &cell, &within); corner++) {
        uint32_t other = corner_of(grid, cell, corner);
        if (field->states[other] != UNREACHED && (grid->flags[other] & TW_NODE_CROWDED)) {
            double distance_m = tw_xy_distance(place, tw_leg_grid_place(grid, other));
            node = distance_m < nearest_m ? other : node;
            nearest_m = tw_min(nearest_m, distance_m);
        }
    }
    size_t filled = 0;
    for (; node && node != grid->goal && filled < count; filled++) {
        node = field->values[node].next;
        places[filled] = tw_leg_grid_place(grid, node);
    }
    return filled;
}
