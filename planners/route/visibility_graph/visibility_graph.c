// The whole graph of a city has millions of edges. So it is searched under a bound on the path's
// cost, which grows until a path is found, and only edges that fit under it are tested.
#include "planners/route/visibility_graph/visibility_graph.h"

#include "planners/base/heap.h"
#include "planners/route/common/lines.h"
#include "planners/route/visibility_graph/vertices.h"

const tw_visibility_graph_options tw_visibility_graph_defaults = {.max_iterations = 3e6,
                                                                  .shorten = true};

enum {
    START,
    GOAL
};
// How far the first bound exceeds the cost of the straight line, and the factor by which that
// excess grows.
static const double FIRST_EXCESS = 0.01, EXCESS_GROWTH = 1.8, MIN_EXCESS_M = 1;

typedef struct {
    double cost, t_s, to_go_m;
    uint32_t parent;
    bool settled;
} label;

typedef struct {
    tw_stage *stage;
    tw_height_cost cost;
    double bound;
    bool complete; // the bound has left nothing out
    bool halted;
    tw_vertices vertices;
    label *labels;
    tw_heap open;
    tw_arena *arena;
} search;

static bool grazes(const tw_vertex *vertex, tw_xy along) {
    double outward = tw_xy_dot(vertex->outward, along);
    return outward * outward <= vertex->graze * vertex->graze * tw_xy_dot(along, along);
}

static bool try_edge(search *graph, uint32_t from, uint32_t to) {
    const tw_vertex *a = &graph->vertices.items[from], *b = &graph->vertices.items[to];
    tw_xy along = tw_xyz_flat(tw_xyz_sub(b->at, a->at));
    // A stop may stand closer to a wall than the vertices do, and then cannot graze them.
    if (from != START && to != GOAL && !(grazes(a, along) && grazes(b, along))) {
        return true;
    }
    label *there = &graph->labels[to];
    double cost = graph->labels[from].cost + tw_line_cost(&graph->cost, a->at, b->at), arrival_s;
    if (cost >= there->cost) {
        return true;
    }
    if (cost + there->to_go_m > tw_min(graph->bound, graph->labels[GOAL].cost)) {
        graph->complete = false;
        return true;
    }
    const tw_visibility_graph_options *options = graph->stage->options;
    graph->halted = !tw_stage_iterate(graph->stage, options->max_iterations);
    if (graph->halted ||
        !tw_line_clear(graph->stage->problem, tw_xyz_at(a->at, graph->labels[from].t_s), b->at,
                       &arrival_s)) {
        return true;
    }
    *there = (label){cost, arrival_s, there->to_go_m, from, false};
    return tw_heap_push(&graph->open, graph->arena, cost + there->to_go_m, to);
}

static bool begin(search *graph) {
    const tw_stage *stage = graph->stage;
    tw_vertices *vertices = &graph->vertices;
    vertices->count = 0;
    if (!TW_PUSH(stage->scratch, vertices, (tw_vertex){.at = tw_state_xyz(stage->starts)}) ||
        !TW_PUSH(stage->scratch, vertices, (tw_vertex){.at = stage->goal.at}) ||
        !tw_gather_vertices(stage, graph->bound, vertices, &graph->complete)) {
        return false;
    }
    graph->labels = TW_NEW(graph->arena, label, vertices->count);
    if (!graph->labels) {
        return false;
    }
    for (size_t i = 0; i < vertices->count; i++) {
        graph->labels[i] =
            (label){.cost = i == START ? 0 : INFINITY,
                    .t_s = stage->starts->t_s,
                    .to_go_m = tw_xyz_distance(vertices->items[i].at, stage->goal.at)};
    }
    graph->open = (tw_heap){0};
    return tw_heap_push(&graph->open, graph->arena, 0, START);
}

static bool trace_back(const search *graph) {
    tw_stage *stage = graph->stage;
    for (uint32_t at = GOAL; at != START; at = graph->labels[at].parent) {
        if (!TW_PUSH(stage->scratch, &stage->corners, graph->vertices.items[at].at)) {
            return false;
        }
    }
    return TW_PUSH(stage->scratch, &stage->corners, graph->vertices.items[START].at);
}

// A* with the straight distance to the goal as its heuristic, which finds the same path as
// Dijkstra's search.
static bool search_under_bound(search *graph) {
    if (!begin(graph)) {
        return false;
    }
    while (graph->open.count && !graph->labels[GOAL].settled && !graph->halted) {
        uint32_t from = tw_heap_pop(&graph->open).id;
        if (graph->labels[from].settled) {
            continue;
        }
        graph->labels[from].settled = true;
        for (uint32_t to = 0; to < graph->vertices.count && !graph->halted; to++) {
            if (!graph->labels[to].settled && !try_edge(graph, from, to)) {
                return false;
            }
        }
    }
    return isinf(graph->labels[GOAL].cost) || trace_back(graph);
}

static bool plan_stage(tw_stage *stage) {
    const tw_visibility_graph_options *options = stage->options;
    search graph = {.stage = stage, .cost = tw_height_cost_for(stage, options->height_weight)};
    double direct = tw_line_cost(&graph.cost, tw_state_xyz(stage->starts), stage->goal.at);
    double excess = tw_max(FIRST_EXCESS * direct, MIN_EXCESS_M);
    while (!stage->corners.count && !graph.complete && !graph.halted) {
        tw_arena arena = tw_arena_scratch(stage->scratch);
        graph.arena = &arena;
        graph.bound = direct + excess;
        bool searched = search_under_bound(&graph);
        tw_arena_free(&arena);
        if (!searched) {
            return false;
        }
        excess *= EXCESS_GROWTH;
    }
    return !stage->corners.count || tw_stage_end_lines(stage, &graph.cost, options->shorten);
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_visibility_graph_planner,
                                           &tw_visibility_graph_defaults, 0, plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_visibility_graph_planner = {
    .name = "visibility_graph", .cruise_phases = TW_PHASE_BIT(TW_PHASE_HOVER), .plan = plan};
