#include "planners/route/auto/field.h"

// A node spreads again only for a gain of this many cells.
static const double WORTH_SPREADING = 1.5;
// Nodes whose keys differ by less than this many cells may spread in either order.
static const double ALIKE_KEYS = 1.0 / 32;

// Four ways to the goal, one in each lane. `climb` and `descent` are what those costs add to `way`.
typedef struct {
    tw_lanes way, climb, descent;
} ways;

// The moves to four neighbours, one in each lane.
typedef struct {
    tw_lanes length_m, price;
    tw_lanes bottom_m, top_m; // the band there
    tw_lanes bars[3];         // for each of the three costs
} moves;

static inline ways ways_from(tw_lanes costs) {
    return (ways){tw_lanes_of(costs[TW_LANE_WAY]),
                  tw_lanes_of(costs[TW_LANE_CLIMB] - costs[TW_LANE_WAY]),
                  tw_lanes_of(costs[TW_LANE_DESCENT] - costs[TW_LANE_WAY])};
}

static inline tw_lanes costs_in_lane(const ways *each, int lane) {
    return (tw_lanes){0, each->climb[lane], each->descent[lane], 0} + each->way[lane];
}

// One step backward, to places with these bands. Where the heights there do not lead on, the
// aircraft is taken to fly about until they do.
static inline ways stepped(const tw_field *field, ways from, tw_lanes length_m, tw_lanes price,
                           tw_lanes bottom_m, tw_lanes top_m) {
    tw_lanes climb = from.climb - length_m, descent = from.descent - length_m;
    tw_lanes most_climb = top_m * field->per_climb, most_descent = -bottom_m * field->per_descent;
    tw_lanes about =
        tw_lanes_max(tw_lanes_max(climb - most_climb, descent - most_descent), tw_lanes_of(0));
    return (ways){from.way + price * (length_m + about),
                  tw_lanes_min(tw_lanes_max(climb, bottom_m * field->per_climb), most_climb),
                  tw_lanes_min(tw_lanes_max(descent, -top_m * field->per_descent), most_descent)};
}

static inline void put_in_line(tw_field *field, uint32_t node) {
    const tw_leg_grid *grid = field->grid;
    const tw_node *at = &grid->nodes[node];
    float from_start = sqrtf(at->x * at->x + at->y * at->y);
    if (grid->leg->wind) {
        from_start = (float)tw_leg_least_level_cost(grid->leg, grid->origin,
                                                    tw_leg_grid_place(grid, node), from_start);
    }
    field->states[node] = TW_FIELD_WAITING;
    field->links[node].spread_key = field->costs[node][TW_LANE_WAY] + from_start;
    grid->leg->out_of_memory |=
        !tw_bucket_queue_push(&field->open, field->arena, field->links[node].spread_key, node);
}

// The costs that an offer must get under, in any one lane, for a node to take it. The last lane
// carries the node's price.
static inline void set_bar(tw_field *field, uint32_t node, tw_lanes costs) {
    costs[3] = field->grid->nodes[node].price;
    field->bars[node] = costs;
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

// Takes the last step of an offer again, through the gap that the zones leave. False if it then
// gains nothing.
static bool squeeze(tw_field *field, uint32_t node, uint32_t other, tw_lanes before, float length_m,
                    float price, tw_lanes *offered) {
    const tw_node *there = &field->grid->nodes[other];
    tw_range band = {there->bottom_m, there->top_m};
    // The heights from which the way costs no more than it does from any.
    tw_range best = {(before[TW_LANE_CLIMB] - before[TW_LANE_WAY]) / field->per_climb,
                     (before[TW_LANE_WAY] - before[TW_LANE_DESCENT]) / field->per_descent};
    if (!gap_on_edge(field, other, node, best, &band)) {
        return false;
    }
    ways after = stepped(field, ways_from(before), tw_lanes_of(length_m), tw_lanes_of(price),
                         tw_lanes_of((float)band.low), tw_lanes_of((float)band.high));
    *offered = costs_in_lane(&after, 0);
    return tw_lanes_bits(*offered < field->bars[other]) & 7;
}

static inline void take_offer(tw_field *field, uint32_t node, uint32_t from, tw_lanes offered) {
    bool shorter = offered[TW_LANE_WAY] < field->costs[node][TW_LANE_WAY];
    field->costs[node] = tw_lanes_min(offered, field->costs[node]);
    set_bar(field, node, field->costs[node]);
    field->links[node].next = shorter ? from : field->links[node].next;
    if (shorter || field->states[node] != TW_FIELD_WAITING) {
        put_in_line(field, node);
    }
}

static void look_at(tw_field *field, uint32_t node) {
    bool blocked = tw_leg_grid_visit(field->grid, node) & TW_NODE_BLOCKED;
    field->states[node] = blocked ? TW_FIELD_CLOSED : TW_FIELD_UNREACHED;
    field->costs[node] = tw_lanes_of(INFINITY);
    field->links[node].next = node;
    set_bar(field, node, tw_lanes_of(blocked ? -INFINITY : INFINITY));
}

static inline void look_round(tw_field *field, uint32_t node) {
    const int32_t *neighbours = field->grid->neighbours;
    const uint8_t *states = &field->states[node];
    unsigned unseen = 0;
#pragma GCC unroll 16
    for (int move = TW_GRID_NEIGHBOURS - 1; move >= 0; move--) {
        unseen += unseen + !states[neighbours[move]];
    }
    for (; unseen; unseen &= unseen - 1) {
        look_at(field, node + (uint32_t)neighbours[__builtin_ctz(unseen)]);
    }
}

// The field trades cost for height at one rate. If a step could gain more height than its cost
// buys, going round in circles would seem to pay, so the run is capped at the cost.
static void allow_for_wind(const tw_field *field, uint32_t node, const int32_t *neighbours,
                           moves *four) {
    const tw_leg_grid *grid = field->grid;
    for (int i = 0; i < 4; i++) {
        uint32_t other = node + (uint32_t)neighbours[i];
        if (field->states[other] != TW_FIELD_CLOSED) {
            double run_m = tw_leg_run_m(grid->leg, tw_leg_grid_place(grid, other),
                                        tw_leg_grid_place(grid, node), four->length_m[i]);
            double cost = tw_level_cost(&grid->leg->cost, four->length_m[i], run_m);
            four->length_m[i] = (float)tw_min(run_m, cost);
            four->price[i] *= (float)tw_max(cost / tw_max(run_m, 1e-9), 1);
        }
    }
}

static inline moves moves_to(const tw_field *field, uint32_t node, const int32_t *neighbours) {
    const tw_node *here = &field->grid->nodes[node];
    tw_lanes there[4], bars[4];
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        const tw_node *other = &here[neighbours[i]];
        there[i] = (tw_lanes){other->x, other->y, other->bottom_m, other->top_m};
        bars[i] = (&field->bars[node])[neighbours[i]];
    }
    tw_lanes_transpose(there);
    tw_lanes_transpose(bars);
    tw_lanes east = there[0] - here->x, north = there[1] - here->y;
    return (moves){tw_lanes_sqrt(east * east + north * north),
                   bars[3],
                   there[2],
                   there[3],
                   {bars[0], bars[1], bars[2]}};
}

// The last step of the offers to all of a node's neighbours, in fours.
typedef struct {
    ways before, after;
    tw_lanes length_m, price;
} offers;

// Gives a bit for each neighbour that would take its offer.
static inline unsigned make_offers(const tw_field *field, uint32_t node, offers made[4]) {
    const ways here = ways_from(field->costs[node]);
    tw_lanes bottoms_m[2], tops_m[2];
    unsigned taken = 0;
#pragma GCC unroll 4
    for (int group = 0; group < 4; group++) {
        const int32_t *neighbours = &field->grid->neighbours[(ptrdiff_t)4 * group];
        moves four = moves_to(field, node, neighbours);
        if (field->grid->leg->wind) {
            moves in_wind = four;
            allow_for_wind(field, node, neighbours, &in_wind);
            four = in_wind;
        }
        ways before = here;
        unsigned possible = 15;
        if (group < 2) {
            bottoms_m[group] = four.bottom_m;
            tops_m[group] = four.top_m;
        } else {
            // A knight's move must not jump a ridge, so it has a step between the two nodes that it
            // passes.
            tw_lanes bottom_m = ((group == 2 ? bottoms_m[0] : tw_lanes_rotated(bottoms_m[0])) +
                                 bottoms_m[1]) /
                                2,
                     top_m =
                         ((group == 2 ? tops_m[0] : tw_lanes_rotated(tops_m[0])) + tops_m[1]) / 2;
            possible = tw_lanes_bits(bottom_m < INFINITY);
            four.length_m /= 2;
            before = stepped(field, here, four.length_m, four.price, bottom_m, top_m);
        }
        ways after = stepped(field, before, four.length_m, four.price, four.bottom_m, four.top_m);
        made[group] = (offers){before, after, four.length_m, four.price};
        taken |=
            (possible & tw_lanes_bits((after.way < four.bars[TW_LANE_WAY]) |
                                      (after.way + after.climb < four.bars[TW_LANE_CLIMB]) |
                                      (after.way + after.descent < four.bars[TW_LANE_DESCENT])))
            << 4 * group;
    }
    return taken;
}

static void spread(tw_field *field, uint32_t node) {
    const tw_leg_grid *grid = field->grid;
    field->states[node] = TW_FIELD_SPREAD;
    set_bar(field, node, field->costs[node] - (float)(WORTH_SPREADING * grid->cell_m));
    look_round(field, node);
    offers made[4];
    for (unsigned taken = make_offers(field, node, made); taken; taken &= taken - 1) {
        int move = __builtin_ctz(taken), lane = move % 4;
        const offers *four = &made[move / 4];
        uint32_t other = node + (uint32_t)grid->neighbours[move];
        tw_lanes offered = costs_in_lane(&four->after, lane);
        // Only an edge that would gain something is worth a look at the zones.
        bool is_open = !(grid->flags[node] & TW_NODE_CROWDED) ||
                       !((grid->flags[node] | grid->flags[other]) & TW_NODE_HEMMED_IN);
        if (is_open || squeeze(field, node, other, costs_in_lane(&four->before, lane),
                               four->length_m[lane], four->price[lane], &offered)) {
            take_offer(field, other, node, offered);
        }
    }
}

void tw_field_extend(tw_field *field, double cost) {
    tw_leg *leg = field->grid->leg;
    while (field->open.count && field->next_key <= cost && tw_leg_goes_on(leg)) {
        tw_bucket_entry top = tw_bucket_queue_pop(&field->open);
        if (field->states[top.id] == TW_FIELD_WAITING &&
            top.key == field->links[top.id].spread_key) {
            spread(field, top.id);
        }
        field->next_key = field->open.count ? tw_bucket_queue_peek(&field->open)->key : INFINITY;
    }
}

void tw_field_extend_to(tw_field *field, tw_xy place, double cost) {
    const tw_leg_grid *grid = field->grid;
    tw_field_extend(field, cost + tw_leg_least_level_cost(grid->leg, grid->origin, place,
                                                          tw_xy_distance(grid->origin, place)));
}

bool tw_field_init(tw_field *field, tw_leg_grid *grid, tw_arena *arena) {
    tw_leg *leg = grid->leg;
    size_t count = (size_t)grid->cols * (size_t)grid->rows;
    *field = (tw_field){.grid = grid,
                        .arena = arena,
                        .costs = tw_arena_reserve(arena, count, sizeof(tw_lanes)),
                        .bars = tw_arena_reserve(arena, count, sizeof(tw_lanes)),
                        .links = tw_arena_reserve(arena, count, sizeof(tw_field_link)),
                        .states = TW_NEW(arena, uint8_t, count),
                        .per_climb = (float)(1 / leg->limits.climb),
                        .per_descent = (float)(1 / leg->limits.descent)};
    if (!field->costs || !field->bars || !field->links || !field->states ||
        !tw_bucket_queue_init(&field->open, arena, ALIKE_KEYS * grid->cell_m)) {
        leg->out_of_memory = true;
        return false;
    }
    look_at(field, grid->goal);
    float z = (float)leg->to.at.z;
    take_offer(field, grid->goal, grid->goal,
               (tw_lanes){0, z * field->per_climb, -z * field->per_descent, 0});
    field->next_key = field->links[grid->goal].spread_key;
    while (field->open.count && field->states[grid->start] != TW_FIELD_SPREAD &&
           tw_leg_goes_on(leg)) {
        tw_field_extend(field, field->next_key + grid->cell_m / 2);
    }
    return field->states[grid->start] == TW_FIELD_SPREAD;
}
