#include "planners/route/terrain_dijkstra/terrain_dijkstra.h"

#include "planners/route/common/grid.h"
#include "planners/route/common/lines.h"

const tw_terrain_dijkstra_options tw_terrain_dijkstra_defaults = {.max_iterations = 1e6,
                                                                  .shorten = true};

enum {
    CELLS_PER_LEG = 100,
    REFINEMENTS = 2 // how often the default cell size is halved when no route is found
};
static const double MIN_CELL_M = 2, MAX_NODES = 4e6;
static const double GOAL_REACH_CELLS = 1.5;

typedef struct {
    tw_stage *stage;
    tw_height_cost cost;
    tw_grid_search grid;
    double start_agl_m, goal_agl_m;
    struct visit {
        bool draped;
        double z, t_s;
    } * visits;
} draped_grid;

// A stop's height above the ground, kept off the band's edges so that lines can cross bumps.
static double cruise_agl_m(tw_scene *scene, tw_xyz stop, double cell_m) {
    tw_range agl = tw_scene_agl(scene);
    double room_m = tw_min(cell_m, agl.high - agl.low) / 2;
    return tw_clamp(stop.z - tw_scene_ground_m(scene, tw_xyz_flat(stop)), agl.low + room_m,
                    agl.high - room_m);
}

// Nodes hang above the ground, at a height that blends from the start's to the goal's.
static tw_xyz node_point(draped_grid *drape, uint32_t node) {
    tw_xy place = tw_grid_node_place(&drape->grid, node);
    struct visit *visit = &drape->visits[node];
    if (!visit->draped) {
        const tw_stage *stage = drape->stage;
        double behind_m = tw_xy_distance(place, tw_pose_xy(stage->starts->pose));
        double ahead_m = tw_xy_distance(place, tw_xyz_flat(stage->goal.at));
        double share = behind_m > 0 ? behind_m / (behind_m + ahead_m) : 0;
        visit->z = tw_scene_ground_m(stage->problem->scene, place) +
                   tw_mix(drape->start_agl_m, drape->goal_agl_m, share);
        visit->draped = true;
    }
    return (tw_xyz){place.x, place.y, visit->z};
}

// The cost of going on from a settled node to a point, if that is clear and below `bound`.
static double cost_by_way_of(draped_grid *drape, uint32_t node, tw_xyz to, double bound,
                             double *arrival_s) {
    tw_xyz from = node_point(drape, node);
    double cost = drape->grid.nodes[node].cost + tw_line_cost(&drape->cost, from, to), t_s;
    if (cost < bound &&
        tw_line_clear(drape->stage->problem, tw_xyz_at(from, drape->visits[node].t_s), to, &t_s)) {
        *arrival_s = t_s;
        return cost;
    }
    return INFINITY;
}

static double edge_cost(void *context, uint32_t from, uint32_t to) {
    draped_grid *drape = context;
    return cost_by_way_of(drape, from, node_point(drape, to), tw_grid_node_cost(&drape->grid, to),
                          &drape->visits[to].t_s);
}

static bool begin(draped_grid *drape, double cell_m, tw_arena *arena) {
    const tw_stage *stage = drape->stage;
    tw_xyz start = tw_state_xyz(stage->starts);
    if (!tw_grid_search_begin(&drape->grid, tw_stage_window(stage), tw_xyz_flat(start), cell_m,
                              arena)) {
        return false;
    }
    drape->start_agl_m = cruise_agl_m(stage->problem->scene, start, cell_m);
    drape->goal_agl_m = cruise_agl_m(stage->problem->scene, stage->goal.at, cell_m);
    drape->visits = TW_NEW(arena, struct visit, (size_t)drape->grid.cols * drape->grid.rows);
    if (!drape->visits) {
        return false;
    }
    uint32_t source = tw_grid_nearest_node(&drape->grid, tw_xyz_flat(start));
    if (!tw_line_clear(stage->problem, tw_xyz_at(start, stage->starts->t_s),
                       node_point(drape, source), &drape->visits[source].t_s)) {
        drape->visits[source] = (struct visit){true, start.z, stage->starts->t_s};
    }
    return true;
}

static bool trace_back(draped_grid *drape, uint32_t last) {
    tw_stage *stage = drape->stage;
    bool stored = TW_PUSH(stage->scratch, &stage->corners, stage->goal.at);
    for (uint32_t node = last; stored && node != TW_NO_NODE;
         node = drape->grid.nodes[node].parent) {
        stored = TW_PUSH(stage->scratch, &stage->corners, node_point(drape, node));
    }
    return stored && TW_PUSH(stage->scratch, &stage->corners, tw_state_xyz(stage->starts));
}

static bool search_grid(draped_grid *drape, double max_iterations) {
    tw_stage *stage = drape->stage;
    uint32_t node, last = TW_NO_NODE;
    double best = INFINITY, arrival_s;
    while (tw_stage_iterate(stage, max_iterations)) {
        if (!tw_grid_search_step(&drape->grid, edge_cost, drape, &node)) {
            return false;
        }
        if (node == TW_NO_NODE || drape->grid.nodes[node].cost >= best) {
            break;
        }
        if (tw_xy_distance(tw_grid_node_place(&drape->grid, node), tw_xyz_flat(stage->goal.at)) <
            GOAL_REACH_CELLS * drape->grid.cell_m) {
            double cost = cost_by_way_of(drape, node, stage->goal.at, best, &arrival_s);
            last = cost < best ? node : last;
            best = tw_min(cost, best);
        }
    }
    return last == TW_NO_NODE || trace_back(drape, last);
}

static bool plan_stage(tw_stage *stage) {
    const tw_terrain_dijkstra_options *options = stage->options;
    draped_grid drape = {.stage = stage, .cost = tw_height_cost_for(stage, options->height_weight)};
    tw_box window = tw_stage_window(stage);
    double finest_m =
        sqrt((window.max.x - window.min.x) * (window.max.y - window.min.y) / MAX_NODES);
    double cell_m = options->cell_m > 0
                        ? options->cell_m
                        : tw_max(tw_stage_distance_m(stage) / CELLS_PER_LEG, MIN_CELL_M);
    if (cell_m < finest_m) {
        stage->failure = "needs a larger cell_m, to stay within 4 million nodes,";
        return true;
    }
    int grids = options->cell_m > 0 ? 1 : 1 + REFINEMENTS;
    for (int i = 0; i < grids && !stage->corners.count; i++) {
        tw_arena arena = tw_arena_scratch(stage->scratch);
        bool searched = begin(&drape, tw_max(ldexp(cell_m, -i), finest_m), &arena) &&
                        search_grid(&drape, options->max_iterations);
        tw_arena_free(&arena);
        if (!searched) {
            return false;
        }
    }
    return !stage->corners.count || tw_stage_end_lines(stage, &drape.cost, options->shorten);
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_terrain_dijkstra_planner,
                                           &tw_terrain_dijkstra_defaults, 0, plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_terrain_dijkstra_planner = {
    .name = "terrain_dijkstra", .cruise_phases = TW_PHASE_BIT(TW_PHASE_HOVER), .plan = plan};
