// A multirotor's track among walls, which are the zones that take the whole band. It is A* over
// their corners, on a graph that is made as it goes: the aircraft heads for the goal, and where a
// wall is in the way, for the two edges of that wall as it sees them. So it looks only at the walls
// that it meets.
//
// It knows nothing of heights, and can miss a way out of a courtyard. The grid makes up for both.
#include "planners/base/heap.h"
#include "planners/route/auto/search.h"

enum {
    // A wall's margin is rounded by a polygon with so many sides at each vertex, or round a circle.
    VERTEX_SIDES = 8,
    CIRCLE_SIDES = 24,
    // Past these, the grid is the quicker.
    MOST_LOOKS = 1500,
    MOST_VERTICES = 400,
    SLOTS = 4096, // of the table of corners; each look adds at most two
};
// Corners stand this much further from their walls than lines must.
static const double SPARE_M = 0.1;
static const double HEURISTIC_WEIGHT = 1.15;

typedef struct {
    tw_xy at;
    double cost;
    uint32_t parent;
    uint32_t last_met; // the walls that it has met, as a chain; 0 ends it
    bool reached;
} corner;

typedef struct {
    const tw_obstacle *wall;
    uint32_t before;
} meeting;

enum {
    START,
    GOAL
};

typedef struct {
    tw_leg *leg;
    tw_arena *arena;
    struct {
        corner *items;
        size_t count, capacity;
    } corners;
    struct {
        meeting *items;
        size_t count, capacity;
    } meetings;
    uint16_t *slots; // corners by their places; 0 is free
    tw_heap open;    // of lines: the first corner times SLOTS, plus the second
    tw_xy vertex_ways[VERTEX_SIDES];
} search;

static double line_cost(const tw_leg *leg, tw_xy a, tw_xy b) {
    double length_m = tw_xy_distance(a, b);
    return tw_level_cost(&leg->cost, length_m, tw_leg_run_m(leg, a, b, length_m));
}

static void enqueue(search *work, uint32_t from, uint32_t to) {
    tw_leg *leg = work->leg;
    const corner *a = &work->corners.items[from], *b = &work->corners.items[to];
    if (!b->reached) {
        double left = line_cost(leg, b->at, work->corners.items[GOAL].at);
        leg->out_of_memory |= !tw_heap_push(
            &work->open, work->arena,
            a->cost + line_cost(leg, a->at, b->at) + HEURISTIC_WEIGHT * left, from * SLOTS + to);
    }
}

// The corner at a place, which is added if it is new. It is the start when memory runs out.
static uint32_t corner_at(search *work, tw_xy at) {
    uint64_t hash = (uint64_t)(int64_t)(at.x * 7919 + at.y * 104729);
    for (uint64_t slot = hash % SLOTS;; slot = (slot + 1) % SLOTS) {
        uint32_t id = work->slots[slot];
        if (id == 0) {
            if (!TW_PUSH(work->arena, &work->corners, (corner){.at = at})) {
                work->leg->out_of_memory = true;
                return START;
            }
            return work->slots[slot] = (uint16_t)(work->corners.count - 1);
        }
        if (work->corners.items[id].at.x == at.x && work->corners.items[id].at.y == at.y) {
            return id;
        }
    }
}

// The places that lie furthest to the right and to the left of a line of sight.
typedef struct {
    tw_xy eye, ahead;
    tw_xy edges[2];
    double bearings[2];
} silhouette;

static inline void include(silhouette *seen, tw_xy place) {
    tw_xy out = tw_xy_sub(place, seen->eye);
    double along = tw_xy_dot(seen->ahead, out), aside = tw_xy_cross(seen->ahead, out);
    // It grows with the angle, from -2 to 2, and is not a number at the eye itself.
    double bearing = copysign(1 - along / (fabs(along) + fabs(aside)), aside);
    if (bearing < seen->bearings[0]) {
        seen->bearings[0] = bearing;
        seen->edges[0] = place;
    }
    if (bearing > seen->bearings[1]) {
        seen->bearings[1] = bearing;
        seen->edges[1] = place;
    }
}

// False if the wall is not one that can be walked round.
static bool find_edges(const search *work, const tw_obstacle *wall, silhouette *seen) {
    double margin_m = wall->margin_m + work->leg->line_sagitta_m + SPARE_M;
    size_t count = wall->ring_count ? wall->ring_ends[0] : 0;
    if (wall->outside || count > MOST_VERTICES) {
        return false;
    }
    if (count == 0) {
        tw_xy out = {(wall->radius_m + margin_m) / cos(M_PI / CIRCLE_SIDES), 0},
              step = tw_xy_unit(2 * M_PI / CIRCLE_SIDES);
        for (int side = 0; side < CIRCLE_SIDES; side++, out = tw_xy_turned(out, step)) {
            include(seen, tw_xy_add(wall->centre, out));
        }
    }
    for (size_t i = 0; i < count; i++) {
        for (int side = 0; side < VERTEX_SIDES; side++) {
            include(seen,
                    tw_xy_add(wall->points[i], tw_xy_scale(work->vertex_ways[side], margin_m)));
        }
    }
    return true;
}

// Whether a corner meets this wall for the first time.
static bool is_news(search *work, uint32_t from, const tw_obstacle *wall) {
    uint32_t *last = &work->corners.items[from].last_met;
    for (uint32_t id = *last; id; id = work->meetings.items[id].before) {
        if (work->meetings.items[id].wall == wall) {
            return false;
        }
    }
    bool stored = TW_PUSH(work->arena, &work->meetings, (meeting){wall, *last});
    work->leg->out_of_memory |= !stored;
    *last = (uint32_t)work->meetings.count - 1;
    return stored;
}

// False if the search must give up.
static bool look(search *work, uint32_t from, uint32_t to) {
    tw_leg *leg = work->leg;
    tw_xy a = work->corners.items[from].at, b = work->corners.items[to].at;
    const tw_obstacle *wall = tw_scene_first_wall(leg->scene, a, b, leg->line_sagitta_m);
    if (!wall) {
        corner *there = &work->corners.items[to];
        there->reached = true;
        there->parent = from;
        there->cost = work->corners.items[from].cost + line_cost(leg, a, b);
        enqueue(work, to, GOAL);
    } else if (is_news(work, from, wall)) {
        silhouette seen = {a, tw_xy_sub(b, a), {a, a}, {INFINITY, -INFINITY}};
        if (!find_edges(work, wall, &seen)) {
            return false;
        }
        enqueue(work, from, corner_at(work, seen.edges[0]));
        enqueue(work, from, corner_at(work, seen.edges[1]));
    }
    return true;
}

// A corner that was only a step on the way to seeing another is left out.
static void straighten(search *work) {
    corner *corners = work->corners.items;
    for (corner *at = &corners[GOAL]; at->parent != START;) {
        uint32_t before = corners[at->parent].parent;
        if (tw_scene_first_wall(work->leg->scene, corners[before].at, at->at,
                                work->leg->line_sagitta_m)) {
            at = &corners[at->parent];
        } else {
            at->parent = before;
        }
    }
}

static void trace(search *work, uint32_t id, tw_bends *bends) {
    const corner *to = &work->corners.items[id], *from = &work->corners.items[to->parent];
    if (to->parent != START) {
        trace(work, to->parent, bends);
    }
    double length_m = tw_xy_distance(from->at, to->at);
    if (length_m > 0) {
        tw_bend bend =
            tw_bend_from(from->at, tw_xy_scale(tw_xy_sub(to->at, from->at), 1 / length_m), 0);
        bend.line_m = length_m;
        work->leg->out_of_memory |= !tw_bends_append(bends, work->leg->arena, bend);
    }
}

static bool start(search *work) {
    tw_leg *leg = work->leg;
    for (int side = 0; side < VERTEX_SIDES; side++) {
        work->vertex_ways[side] =
            tw_xy_scale(tw_xy_unit(2 * M_PI * side / VERTEX_SIDES), 1 / cos(M_PI / VERTEX_SIDES));
    }
    work->slots = TW_NEW(work->arena, uint16_t, SLOTS);
    return work->slots && TW_PUSH(work->arena, &work->meetings, (meeting){0}) &&
           TW_PUSH(work->arena, &work->corners,
                   (corner){.at = tw_xyz_flat(leg->from.at), .reached = true}) &&
           TW_PUSH(work->arena, &work->corners, (corner){.at = tw_xyz_flat(leg->to.at)}) &&
           tw_heap_push(&work->open, work->arena, 0, START * SLOTS + GOAL);
}

void tw_search_by_sight(tw_leg *leg, tw_bends *bends) {
    tw_arena scratch = tw_arena_scratch(leg->arena);
    search work = {.leg = leg, .arena = &scratch};
    leg->out_of_memory |= !start(&work);
    for (int looks = 0; work.open.count && looks < MOST_LOOKS && !leg->out_of_memory;) {
        uint32_t line = tw_heap_pop(&work.open).id, to = line % SLOTS;
        if (work.corners.items[to].reached) {
            continue;
        }
        looks++;
        if (!tw_leg_goes_on(leg) || !look(&work, line / SLOTS, to)) {
            break;
        }
        if (work.corners.items[GOAL].reached) {
            straighten(&work);
            trace(&work, GOAL, bends);
            break;
        }
    }
    tw_arena_free(&scratch);
    if (bends->count && !tw_leg_close(leg, bends)) {
        bends->count = 0;
    }
}
