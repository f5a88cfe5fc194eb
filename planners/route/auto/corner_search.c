// A multirotor's first track. Heights are not searched: each label carries the range that it can
// reach, and a height that moves only when it must, which prices climbing as a taut string would.
//
// The search is lazy. An edge waits in the queue at the least that it can cost, and is looked at
// only when its turn comes, which for most edges is never.
#include "planners/base/heap.h"
#include "planners/route/auto/search.h"

// An entry of the queue is a label's id times ENTRY_KINDS, plus either the move that leaves the
// label or THE_LABEL_ITSELF.
enum {
    THE_LABEL_ITSELF = TW_GRID_NEIGHBOURS,
    ENTRY_KINDS
};

typedef struct {
    uint32_t node, parent, next; // `next` is the node's next label; label 0 is none
    bool done;
    double s_m, cost;
    tw_range heights;
    tw_xy pin; // distance and height of the last place where the height had to move
} label;

typedef struct {
    tw_leg_grid *grid;
    tw_leg *leg;
    tw_arena *arena;
    uint32_t *first_labels;
    struct {
        label *items;
        size_t count, capacity;
    } labels;
    tw_heap open;
    tw_xy steps[TW_GRID_NEIGHBOURS]; // from a node to each of its neighbours
} search;

static void move_height(const tw_leg *leg, label *made, double s_m, double z) {
    if (z != made->pin.y) {
        double run_m = s_m - made->pin.x;
        made->cost += tw_sloping_cost(&leg->cost, run_m, z - made->pin.y) - run_m;
        made->pin = (tw_xy){s_m, z};
    }
}

// The label of a node that a new one with these heights competes with, or 0.
static uint32_t rival_of(const search *work, uint32_t node, tw_range heights) {
    uint32_t id = work->first_labels[node];
    for (; id && (work->grid->flags[node] & TW_NODE_LAYERED); id = work->labels.items[id].next) {
        const tw_range *held = &work->labels.items[id].heights;
        if (held->low <= heights.high && heights.low <= held->high) {
            break;
        }
    }
    return id;
}

static void enqueue(search *work, tw_xy at, double cost, uint32_t id, uint32_t kind) {
    tw_leg *leg = work->leg;
    tw_xy goal = tw_xyz_flat(leg->to.at);
    double left_m = tw_leg_least_level_cost(leg, at, goal, tw_xy_distance(at, goal));
    leg->out_of_memory |=
        !tw_heap_push(&work->open, work->arena, cost + leg->effort.heuristic_weight * left_m,
                      id * ENTRY_KINDS + kind);
}

static void offer(search *work, label made) {
    tw_leg *leg = work->leg;
    if (made.node == work->grid->goal) {
        if (leg->to.at.z < made.heights.low || leg->to.at.z > made.heights.high) {
            return;
        }
        move_height(leg, &made, made.s_m, leg->to.at.z);
    }
    uint32_t id = rival_of(work, made.node, made.heights);
    if (id && (work->labels.items[id].done || work->labels.items[id].cost <= made.cost)) {
        return;
    }
    if (id) {
        made.next = work->labels.items[id].next;
        work->labels.items[id] = made;
    } else {
        made.next = work->first_labels[made.node];
        id = (uint32_t)work->labels.count;
        if (!TW_PUSH(work->arena, &work->labels, made)) {
            leg->out_of_memory = true;
            return;
        }
        work->first_labels[made.node] = id;
    }
    enqueue(work, tw_leg_grid_place(work->grid, made.node), made.cost, id, THE_LABEL_ITSELF);
}

// Follows an edge gate by gate.
static void offer_exactly(search *work, const label *from, label made) {
    tw_leg *leg = work->leg;
    tw_section *section = &leg->section;
    tw_section_reset(section);
    if (!tw_leg_cut_line(leg, tw_leg_grid_place(work->grid, from->node),
                         tw_leg_grid_place(work->grid, made.node), from->s_m)) {
        return;
    }
    made.cost += tw_toll_surcharge(&leg->cost, section);
    tw_heights heights = tw_heights_of(from->heights.low, from->heights.high);
    for (size_t i = 1; i < section->gates.count; i++) {
        if (!tw_heights_carry(section, i - 1, i, &leg->limits, &heights)) {
            return;
        }
        move_height(leg, &made, section->gates.items[i].s_m,
                    tw_heights_nearest(&heights, made.pin.y));
    }
    for (size_t i = 0; i < heights.count; i++) {
        label layer = made;
        layer.heights = heights.items[i];
        move_height(leg, &layer, made.s_m,
                    tw_clamp(layer.pin.y, layer.heights.low, layer.heights.high));
        offer(work, layer);
    }
}

// The label that an edge from `from` must beat, if that is known before the edge is looked at.
// Where the free heights are split, an edge may lead into any of their layers. Among things that
// move, that is so nearly everywhere, and the layer at the aircraft's own height stands for all.
static const label *likely_rival(const search *work, const label *from, uint32_t node) {
    bool unknown = (work->grid->flags[node] & TW_NODE_LAYERED) && !work->leg->timed;
    uint32_t id = unknown ? 0 : rival_of(work, node, (tw_range){from->pin.y, from->pin.y});
    return id ? &work->labels.items[id] : NULL;
}

static void relax(search *work, const label *from, uint32_t from_id, uint32_t node) {
    tw_leg *leg = work->leg;
    tw_leg_grid *grid = work->grid;
    uint8_t flags = tw_leg_grid_visit(grid, node);
    const label *rival = likely_rival(work, from, node);
    if ((flags & TW_NODE_BLOCKED) || (rival && rival->done)) {
        return;
    }
    tw_xy a = tw_leg_grid_place(grid, from->node), b = tw_leg_grid_place(grid, node);
    double length_m = tw_xy_distance(a, b), ground_m = grid->nodes[node].ground_m;
    double run_m = tw_leg_run_m(leg, a, b, length_m);
    label made = {
        .node = node,
        .parent = from_id,
        .s_m = from->s_m + run_m,
        .pin = from->pin,
        .cost = from->cost +
                tw_level_cost(&leg->cost, length_m, run_m) *
                    tw_cost_per_m(&leg->cost, (ground_m + grid->nodes[from->node].ground_m) / 2),
        .heights = {ground_m + leg->limits.agl.low, ground_m + leg->limits.agl.high}};
    label guessed = made;
    move_height(leg, &guessed, made.s_m, tw_clamp(made.pin.y, made.heights.low, made.heights.high));
    if (rival && rival->cost <= guessed.cost) {
        return;
    }
    bool plain = !leg->timed && node != grid->goal && from->node != grid->start &&
                 !(grid->flags[from->node] & TW_NODE_CROWDED) &&
                 tw_scene_ground_is_gentle(leg->scene, a, b, leg->line_sagitta_m);
    if (plain) {
        offer(work, guessed);
    } else {
        offer_exactly(work, from, made);
    }
}

// Where the grid lays a node, before it steps aside.
static tw_xy laid_at(const tw_leg_grid *grid, uint32_t node) {
    int32_t col = (int32_t)node % grid->cols, row = (int32_t)node / grid->cols;
    tw_xy out = {(col - grid->start_col) * grid->cell_m, (row - grid->start_row) * grid->cell_m};
    return tw_xy_add(grid->origin, tw_xy_turned(out, grid->along));
}

// A node that has not been visited is taken to be where the grid lays it.
static void enqueue_edges(search *work, uint32_t id) {
    const tw_leg_grid *grid = work->grid;
    const label *from = &work->labels.items[id];
    tw_xy a = tw_leg_grid_place(grid, from->node), laid = laid_at(grid, from->node);
    for (uint32_t move = 0; move < TW_GRID_NEIGHBOURS; move++) {
        uint32_t node = from->node + (uint32_t)grid->neighbours[move];
        uint8_t flags = grid->flags[node];
        const label *rival = likely_rival(work, from, node);
        if ((flags & TW_NODE_BLOCKED) || (rival && rival->done)) {
            continue;
        }
        tw_xy b = flags ? tw_leg_grid_place(grid, node) : tw_xy_add(laid, work->steps[move]);
        double least = tw_leg_least_level_cost(work->leg, a, b, tw_xy_distance(a, b));
        enqueue(work, b, from->cost + tw_least_cost(&work->leg->cost, least), id, move);
    }
}

static void trace(search *work, uint32_t id, tw_bends *bends) {
    tw_leg *leg = work->leg;
    label *labels = work->labels.items;
    uint32_t after = 0;
    while (id) {
        uint32_t parent = labels[id].parent;
        labels[id].parent = after;
        after = id;
        id = parent;
    }
    for (id = after; labels[id].parent; id = labels[id].parent) {
        tw_xy at = tw_leg_grid_place(work->grid, labels[id].node);
        tw_xy line = tw_xy_sub(tw_leg_grid_place(work->grid, labels[labels[id].parent].node), at);
        double length_m = tw_xy_length(line);
        tw_bend corner =
            tw_bend_from(at, length_m > 0 ? tw_xy_scale(line, 1 / length_m) : work->grid->along, 0);
        corner.line_m = length_m;
        leg->out_of_memory |= !tw_bends_append(bends, leg->arena, corner);
    }
    tw_leg_close(leg, bends);
}

void tw_search_corners(tw_leg_grid *grid, tw_arena *arena, tw_bends *bends) {
    tw_leg *leg = grid->leg;
    search work = {.grid = grid,
                   .leg = leg,
                   .arena = arena,
                   .first_labels =
                       TW_NEW(arena, uint32_t, (size_t)grid->cols * (size_t)grid->rows)};
    if (!work.first_labels || !TW_PUSH(arena, &work.labels, (label){0})) {
        leg->out_of_memory = true;
        return;
    }
    double z = leg->from.at.z;
    tw_leg_grid_visit(grid, grid->start);
    offer(&work, (label){.node = grid->start, .heights = {z, z}, .pin = {0, z}});
    for (int i = 0; i < TW_GRID_NEIGHBOURS; i++) {
        work.steps[i] =
            tw_xy_sub(laid_at(grid, grid->start + (uint32_t)grid->neighbours[i]), grid->origin);
    }
    while (work.open.count) {
        uint32_t entry = tw_heap_pop(&work.open).id;
        uint32_t id = entry / ENTRY_KINDS, kind = entry % ENTRY_KINDS;
        label from = work.labels.items[id];
        if (kind != THE_LABEL_ITSELF) {
            relax(&work, &from, id, from.node + (uint32_t)grid->neighbours[kind]);
        } else if (from.node == grid->goal) {
            trace(&work, id, bends);
            return;
        } else if (!from.done) {
            if (!tw_leg_goes_on(leg)) {
                return;
            }
            work.labels.items[id].done = true;
            enqueue_edges(&work, id);
        }
    }
}
