// A fixed wing's first track: A* over position and heading. Heights are not searched: each label
// carries those that it can reach. Collision checks are deferred until a move is popped (lazy A*).
#include <stdlib.h>

#include "planners/base/heap.h"
#include "planners/route/auto/field.h"
#include "planners/route/auto/search.h"
#include "planners/vehicle/fixed_wing/dubins.h"

enum {
    HEADINGS = 16,
    AIMS = 2
};

// A turn, in sixteenths of a circle and positive to the left, and a line that fills it up to a
// number of steps. The fine moves are only tried where the usual ones get nowhere.
static const struct {
    int turn;
    double steps;
} MOVES[] = {{0, 1}, {1, 1},  {-1, 1},  {2, 1},   {-2, 1}, {4, 1},  {-4, 1},
             {8, 0}, {-8, 0}, {0, 0.3}, {1, 0},   {-1, 0}, {3, 0},  {-3, 0},
             {6, 0}, {-6, 0}, {12, 0},  {-12, 0}, {16, 0}, {-16, 0}};

// Moves are numbered through MOVES, then the aims at nodes of the field, then the call for fine
// moves.
enum {
    FIRST_FINE = 9,
    FIRST_AIM = sizeof MOVES / sizeof *MOVES,
    GO_FINE = FIRST_AIM + AIMS
};

// A step as a share of the grid's cell, and the side of a state's square as a share of a step.
static const double STEP_CELLS = 0.9, BIN_STEPS = 0.7;
// Labels are alike if their heights differ by less than the climb of this many steps, and their
// costs by less than this many steps.
static const double ALIKE_CLIMBS = 1.5, ALIKE_STEPS = 2;
// In steps: what each visit to a place adds beyond the free ones, what the fine moves must wait,
// and the rise in a key that is not worth waiting again for.
static const double CROWDING_STEPS = 2, FREE_VISITS = 1, FINE_STEPS = 4, SMALL_RISE_STEPS = 0.3;
// The goal is near within this many turn radii, and for a shot this many steps more. From further
// off, a shot is tried only if the field expects less of a detour than this.
static const double NEAR_RADII = 4, NEAR_STEPS = 3, SHOT_DETOUR = 1.08;

// Before the search sets out, the field holds all ways that cost up to this many times the best.
static const double FIRST_REACH = 1.012;

typedef struct {
    uint32_t parent, next; // `next` is the next label in the same bucket; label 0 is none
    uint64_t state;
    tw_bend move;
    tw_xy at;
    tw_passage passage;
} label;

// A move from a label, which waits its turn.
typedef struct {
    uint32_t parent;
    int32_t move;
    float key;      // before any crowding
    uint32_t place; // its counter of visits
} step;

typedef struct {
    tw_leg *leg;
    tw_arena *arena;
    tw_field field;
    double heuristic_weight, step_m, bin_m, alike_m;
    tw_xy turns[FIRST_AIM];
    struct {
        label *items;
        size_t count, capacity;
    } labels;
    struct {
        step *items;
        size_t count, capacity;
    } steps;
    uint32_t *buckets;
    uint16_t *visits; // how many moves were tried into each place, hashed like the buckets
    size_t bucket_mask;
    tw_heap open;
    size_t next_shot, moves;
} search;

static uint64_t state_of(const search *work, tw_xy at, tw_xy way) {
    const double offset = 1 << 24; // keeps the cells positive
    uint64_t col = (uint64_t)(at.x / work->bin_m + offset),
             row = (uint64_t)(at.y / work->bin_m + offset);
    // Sixteen sectors, centred on the axes and the diagonals.
    double x = fabs(way.x), y = fabs(way.y);
    int sector = (y > 0.199 * x) + (y > 0.668 * x) + (y > 1.497 * x) + (y > 5.027 * x);
    sector = way.x < 0 ? 8 - sector : sector;
    return (col << 30 | row) << 4 | (uint64_t)((way.y < 0 ? HEADINGS - sector : sector) % HEADINGS);
}

static uint32_t hashed(const search *work, uint64_t key) {
    return (uint32_t)((key * 0x9E3779B97F4A7C15U >> 32) & work->bucket_mask);
}

static uint32_t *bucket_of(const search *work, uint64_t state) {
    return &work->buckets[hashed(work, state)];
}

// Where the field errs low, the search would try every heading and height at every place before it
// looked elsewhere. So a place gets dearer each time it is tried.
static double crowded_key(const search *work, const step *waiting) {
    return waiting->key +
           CROWDING_STEPS * work->step_m * tw_max(work->visits[waiting->place] - FREE_VISITS, 0);
}

// Whether a label in the same state, not much dearer, reaches nearly all of these heights.
static bool is_outdone(const search *work, uint64_t state, const tw_passage *passage) {
    for (uint32_t id = *bucket_of(work, state); id; id = work->labels.items[id].next) {
        const label *held = &work->labels.items[id];
        // Where things move, to come later may be just what is needed.
        double later = passage->cost - held->passage.cost, alike = ALIKE_STEPS * work->step_m;
        if (held->state != state || later < -alike || (work->leg->timed && later > alike)) {
            continue;
        }
        bool covers = true;
        for (size_t i = 0; i < passage->heights.count; i++) {
            tw_range range = passage->heights.items[i];
            covers &= tw_heights_gap_m(&held->passage.heights, range.low) <= work->alike_m &&
                      tw_heights_gap_m(&held->passage.heights, range.high) <= work->alike_m;
        }
        if (covers) {
            return true;
        }
    }
    return false;
}

static uint32_t keep(search *work, label made) {
    uint32_t id = (uint32_t)work->labels.count, *bucket = bucket_of(work, made.state);
    made.next = *bucket;
    if (!TW_PUSH(work->arena, &work->labels, made)) {
        work->leg->out_of_memory = true;
        return 0;
    }
    return *bucket = id;
}

static tw_bend turning(const search *work, const label *from, int move) {
    tw_bend bend =
        tw_bend_from(from->at, from->move.exit, copysign(work->leg->radius_m, MOVES[move].turn));
    bend.sweep = abs(MOVES[move].turn) * (2 * M_PI / HEADINGS);
    bend.exit = tw_xy_turned(bend.entry, work->turns[move]);
    bend.line_m = tw_max(MOVES[move].steps * work->step_m - tw_bend_arc_m(&bend), 0);
    return bend;
}

static bool aiming(const search *work, const label *from, tw_xy place, tw_bend *bend) {
    return tw_bend_toward(from->at, from->move.exit, work->leg->radius_m, place, bend);
}

static bool move_of(const search *work, const label *from, int move, tw_bend *bend) {
    if (move < FIRST_AIM) {
        *bend = turning(work, from, move);
        return true;
    }
    tw_xy places[AIMS];
    return tw_field_way_on(&work->field, from->at, places, AIMS) > (size_t)(move - FIRST_AIM) &&
           aiming(work, from, places[move - FIRST_AIM], bend);
}

static tw_pose goal_pose(const tw_leg *leg) {
    return (tw_pose){leg->to.at.x, leg->to.at.y, leg->to.yaw};
}

static double priority(const search *work, tw_xy at, tw_xy way, double cost, tw_range heights) {
    return cost +
           work->heuristic_weight * tw_field_estimate_for_pose(&work->field, at, way, heights);
}

static void wait_in_line(search *work, uint32_t id) {
    double key = crowded_key(work, &work->steps.items[id]);
    work->leg->out_of_memory |= key < INFINITY && !tw_heap_push(&work->open, work->arena, key, id);
}

static void add_step(search *work, step waiting) {
    if (TW_PUSH(work->arena, &work->steps, waiting)) {
        wait_in_line(work, (uint32_t)work->steps.count - 1);
    } else {
        work->leg->out_of_memory = true;
    }
}

// Puts a step back in line if it has become clearly dearer than the next one.
static bool must_wait(search *work, tw_heap_entry entry) {
    double key = crowded_key(work, &work->steps.items[entry.id]);
    bool waits = key > entry.cost + SMALL_RISE_STEPS * work->step_m && work->open.count &&
                 key > work->open.items[0].cost;
    if (waits) {
        wait_in_line(work, entry.id);
    }
    return waits;
}

// Ranks a move by the heights that it would reach if only the ground at its end mattered.
static void offer(search *work, uint32_t id, int move, const tw_bend *bend) {
    const tw_leg *leg = work->leg;
    const tw_passage *from = &work->labels.items[id].passage;
    double length_m = tw_bend_arc_m(bend) + bend->line_m, run_m = tw_leg_bend_run_m(leg, bend);
    tw_xy at = tw_bend_end(bend);
    double ground_m = tw_scene_ground_m(leg->scene, at);
    tw_range heights = tw_heights_span(&from->heights);
    heights = (tw_range){
        tw_max(heights.low - run_m * leg->limits.descent, ground_m + leg->limits.agl.low),
        tw_min(heights.high + run_m * leg->limits.climb, ground_m + leg->limits.agl.high)};
    if (heights.low <= heights.high) {
        double cost = from->cost + tw_level_cost(&leg->cost, length_m, run_m) *
                                       tw_cost_per_m(&leg->cost, ground_m);
        add_step(work, (step){id, move, (float)priority(work, at, bend->exit, cost, heights),
                              hashed(work, state_of(work, at, bend->exit) / HEADINGS)});
    }
}

static void offer_turns(search *work, uint32_t id, int first, int end) {
    for (int move = first; move < end; move++) {
        tw_bend bend = turning(work, &work->labels.items[id], move);
        offer(work, id, move, &bend);
    }
}

static void expand(search *work, uint32_t id, double key) {
    const label *from = &work->labels.items[id];
    offer_turns(work, id, 0, FIRST_FINE);
    add_step(work, (step){id, GO_FINE, (float)(key + FINE_STEPS * work->step_m),
                          hashed(work, from->state / HEADINGS)});
    tw_xy places[AIMS];
    size_t count = tw_field_way_on(&work->field, from->at, places, AIMS);
    for (size_t i = 0; i < count; i++) {
        tw_bend bend;
        if (aiming(work, from, places[i], &bend)) {
            offer(work, id, FIRST_AIM + (int)i, &bend);
        }
    }
}

// Tries to fly straight on to the goal, where the field sees nothing in the way of that.
static bool shoot(search *work, const label *from, tw_bends *shot) {
    tw_leg *leg = work->leg;
    tw_range heights = tw_heights_span(&from->passage.heights);
    double direct_m = tw_xy_distance(from->at, tw_xyz_flat(leg->to.at));
    double near_m = NEAR_STEPS * work->step_m + NEAR_RADII * leg->radius_m;
    if (direct_m > near_m &&
        (!tw_cost_is_uniform(&leg->cost) || work->labels.count < work->next_shot ||
         tw_field_estimate(&work->field, from->at, heights) >
             SHOT_DETOUR *
                 tw_leg_least_level_cost(leg, from->at, tw_xyz_flat(leg->to.at), direct_m))) {
        return false;
    }
    work->next_shot = work->labels.count + (size_t)(direct_m / work->step_m / 4);
    tw_pose pose = {from->at.x, from->at.y, tw_xy_yaw(from->move.exit)};
    tw_dubins path = leg->to.has_yaw
                         ? tw_dubins_shortest(pose, goal_pose(leg), leg->radius_m)
                         : tw_dubins_to_point(pose, tw_xyz_flat(leg->to.at), leg->radius_m);
    shot->count = 0;
    leg->out_of_memory |=
        !tw_bends_append_segments(shot, work->arena, path.segments, 3, leg->radius_m);
    double z = leg->to.at.z, run_m = 0;
    for (size_t i = 0; i < shot->count; i++) {
        run_m += tw_leg_bend_run_m(leg, &shot->items[i]);
    }
    if (z < heights.low - run_m * leg->limits.descent ||
        z > heights.high + run_m * leg->limits.climb) {
        return false;
    }
    tw_passage passage = from->passage;
    return !leg->out_of_memory && tw_leg_fly(leg, shot->items, shot->count, &passage) &&
           tw_leg_arrives(leg, &passage);
}

static void trace(search *work, uint32_t id, const tw_bends *shot, tw_bends *bends) {
    tw_leg *leg = work->leg;
    label *labels = work->labels.items;
    uint32_t after = 0;
    for (; labels[id].parent; id = labels[id].parent) {
        labels[id].next = after;
        after = id;
    }
    for (id = after; id; id = labels[id].next) {
        leg->out_of_memory |= !tw_bends_append(bends, leg->arena, labels[id].move);
    }
    for (size_t i = 0; i < shot->count; i++) {
        leg->out_of_memory |= !tw_bends_append(bends, leg->arena, shot->items[i]);
    }
    tw_leg_close(leg, bends);
}

// Flies a waiting move. Gives its label, or 0 if it fails, is outdone or has to wait again.
static uint32_t take(search *work, tw_heap_entry entry) {
    tw_leg *leg = work->leg;
    step waiting = work->steps.items[entry.id];
    const label *from = &work->labels.items[waiting.parent];
    label made = {.parent = waiting.parent, .passage = from->passage};
    if (must_wait(work, entry)) {
        return 0;
    }
    if (waiting.move == GO_FINE) {
        offer_turns(work, waiting.parent, FIRST_FINE, FIRST_AIM);
        return 0;
    }
    if (!move_of(work, from, waiting.move, &made.move)) {
        return 0;
    }
    work->moves++;
    made.at = tw_bend_end(&made.move);
    made.state = state_of(work, made.at, made.move.exit);
    leg->in_open =
        tw_leg_grid_shows_open(work->field.grid, from->at,
                               tw_bend_arc_m(&made.move) + made.move.line_m + leg->arc_sagitta_m);
    bool flies = tw_leg_fly(leg, &made.move, 1, &made.passage);
    leg->in_open = false;
    if (!flies || (made.state != from->state && is_outdone(work, made.state, &made.passage))) {
        return 0;
    }
    double key = priority(work, made.at, made.move.exit, made.passage.cost,
                          tw_heights_span(&made.passage.heights));
    work->steps.items[entry.id].key = (float)key;
    if (must_wait(work, entry)) {
        return 0;
    }
    work->visits[waiting.place] += work->visits[waiting.place] < UINT16_MAX;
    return keep(work, made);
}

static bool prepare(search *work, const tw_leg_grid *grid, size_t budget) {
    tw_leg *leg = work->leg;
    work->step_m = tw_max(STEP_CELLS * grid->cell_m, 2 * M_PI / HEADINGS * leg->radius_m);
    work->bin_m = BIN_STEPS * work->step_m;
    work->alike_m = ALIKE_CLIMBS * work->step_m * tw_min(leg->limits.climb, leg->limits.descent);
    for (int i = 0; i < FIRST_AIM; i++) {
        work->turns[i] = tw_xy_unit(MOVES[i].turn * (2 * M_PI / HEADINGS));
    }
    for (work->bucket_mask = 1023; work->bucket_mask < budget;) {
        work->bucket_mask = 2 * work->bucket_mask + 1;
    }
    work->buckets = TW_NEW(work->arena, uint32_t, work->bucket_mask + 1);
    work->visits = TW_NEW(work->arena, uint16_t, work->bucket_mask + 1);
    leg->out_of_memory |=
        !work->buckets || !work->visits || !TW_PUSH(work->arena, &work->labels, (label){0});
    return !leg->out_of_memory;
}

double tw_search_bends(tw_leg_grid *grid, tw_arena *arena, double heuristic_weight, size_t budget,
                       tw_bends *bends) {
    tw_leg *leg = grid->leg;
    search work = {.leg = leg, .arena = arena, .heuristic_weight = heuristic_weight};
    if (!tw_field_init(&work.field, grid, arena) || !prepare(&work, grid, budget)) {
        return INFINITY;
    }
    double first_estimate =
        tw_field_estimate(&work.field, grid->origin, (tw_range){leg->from.at.z, leg->from.at.z});
    if (first_estimate / TW_FIELD_BIAS > grid->to_beat) {
        return first_estimate / TW_FIELD_BIAS;
    }
    tw_field_extend(&work.field, FIRST_REACH * first_estimate / TW_FIELD_BIAS);
    for (int i = 0; i < (leg->from.has_yaw ? 1 : HEADINGS); i++) {
        tw_xy way = leg->from.has_yaw
                        ? tw_xy_unit(leg->from.yaw)
                        : tw_xy_turned(grid->along, tw_xy_unit(2 * M_PI * i / HEADINGS));
        uint32_t id = keep(&work, (label){.state = state_of(&work, grid->origin, way),
                                          .move = {.exit = way},
                                          .at = grid->origin,
                                          .passage = tw_leg_departure(leg)});
        if (id) {
            expand(&work, id, heuristic_weight * first_estimate);
        }
    }
    tw_bends shot = {0};
    while (work.moves < budget && work.open.count && tw_leg_goes_on(leg)) {
        tw_heap_entry top = tw_heap_pop(&work.open);
        tw_field_extend(&work.field,
                        work.steps.items[top.id].key / heuristic_weight / TW_FIELD_BIAS);
        uint32_t id = take(&work, top);
        if (id && shoot(&work, &work.labels.items[id], &shot)) {
            trace(&work, id, &shot, bends);
            break;
        }
        if (id) {
            expand(&work, id, work.steps.items[top.id].key);
        }
    }
    return first_estimate / TW_FIELD_BIAS;
}
