#include "planners/route/rrt_star/rrt_star.h"

#include <assert.h>

#include "planners/route/common/sampler.h"
#include "planners/route/common/shortcut.h"
#include "planners/route/common/tree.h"

const tw_rrt_star_options tw_rrt_star_defaults = {
    .goal_bias = 0.1,
    .neighbour_factor = 1.25 * M_E, // e * (1 + 1 / dimensions)
    .field = {.goal_gain = 1, .start_gain = 1, .obstacle_gain = 10, .cone_deg = 10},
    .min_iterations = 4000,
    .max_iterations = 100000,
    .shorten = true};

static const double NEIGHBOUR_STEPS = 2, MIN_EDGE_RADII = 0.4;

static const struct tw_neighbour NO_PARENT = {TW_NO_NODE, INFINITY};

// What the tree does not hold about each node.
typedef struct {
    uint32_t first_child, next_sibling;
    double edge_m;
    double finish_m; // of a clear link to the goal, or INFINITY
} branch;

typedef struct {
    tw_stage *stage;
    const tw_rrt_star_options *options;
    tw_growth growth;
    tw_tree tree;
    struct {
        branch *items;
        size_t count, capacity;
    } branches;
    struct {
        uint32_t *items;
        size_t count, capacity;
    } path;
    tw_track draft;
    double best_m;
    uint32_t challenger; // ends a way to the goal that may be shorter than `best_m`
    double challenger_m;
} search;

static void set_cost(search *star, uint32_t index) {
    tw_tree_node *node = &star->tree.items[index];
    const branch *edge = &star->branches.items[index];
    if (node->parent != TW_NO_NODE) {
        node->cost_m = star->tree.items[node->parent].cost_m + edge->edge_m;
    }
    node->state.t_s = star->stage->starts->t_s +
                      tw_cruise_time_s(&star->stage->problem->flight->vehicle, node->cost_m);
    if (node->cost_m + edge->finish_m < tw_min(star->best_m, star->challenger_m)) {
        star->challenger = index;
        star->challenger_m = node->cost_m + edge->finish_m;
    }
}

// Gives a node a new parent, and updates the costs of all its descendants.
static void attach(search *star, uint32_t top, uint32_t parent, double edge_m) {
    branch *branches = star->branches.items;
    star->tree.items[top].parent = parent;
    branches[top].edge_m = edge_m;
    branches[top].next_sibling = branches[parent].first_child;
    branches[parent].first_child = top;
    uint32_t at = top;
    do {
        set_cost(star, at);
        if (branches[at].first_child != TW_NO_NODE) {
            at = branches[at].first_child;
            continue;
        }
        while (at != top && branches[at].next_sibling == TW_NO_NODE) {
            at = star->tree.items[at].parent;
        }
        at = at == top ? top : branches[at].next_sibling;
    } while (at != top);
}

static void detach(search *star, uint32_t index) {
    branch *branches = star->branches.items;
    uint32_t *link = &branches[star->tree.items[index].parent].first_child;
    while (*link != index) {
        link = &branches[*link].next_sibling;
    }
    *link = branches[index].next_sibling;
}

static bool add_node(search *star, const tw_state *state, double finish_reach_m) {
    tw_link finish;
    bool finishes = tw_xyz_distance(tw_state_xyz(state), star->stage->goal.at) <= finish_reach_m &&
                    tw_stage_finish(star->stage, state, &finish);
    return tw_tree_add(&star->tree, &(tw_tree_node){.state = *state, .parent = TW_NO_NODE}) &&
           TW_PUSH(star->stage->scratch, &star->branches,
                   (branch){TW_NO_NODE, TW_NO_NODE, 0, finishes ? finish.length_m : INFINITY});
}

// The length of a clear edge, or INFINITY.
static double edge_length_m(const search *star, const tw_state *from, const tw_state *to) {
    // An edge that needs a helix to gain height is expensive to compute, and seldom clear.
    const tw_problem *problem = star->stage->problem;
    tw_path_limits wing = tw_limits_at(problem->dynamics, tw_max(from->z, to->z));
    double slope = (to->z - from->z) / tw_dubins_length_m(from->pose, to->pose, wing.radius_m);
    tw_link link;
    return slope <= wing.climb && slope >= -wing.descent && tw_steer_clear(problem, from, to, &link)
               ? link.length_m
               : INFINITY;
}

static void find_neighbours(const search *star, const tw_state *state, tw_neighbourhood kind,
                            tw_neighbours *found) {
    double wanted = ceil(star->options->neighbour_factor * log((double)star->tree.count + 1));
    tw_tree_neighbours(&star->tree, state, kind, (size_t)tw_min(wanted, TW_MAX_NEIGHBOURS),
                       NEIGHBOUR_STEPS * star->growth.step_m, found);
}

// Candidates are tried from the cheapest up, so the first clear one is the best.
static struct tw_neighbour choose_parent(const search *star, const tw_state *state) {
    tw_neighbours near;
    find_neighbours(star, state, TW_PARENTS, &near);
    const tw_tree_node *nodes = star->tree.items;
    while (near.count) {
        struct tw_neighbour *best = near.items;
        for (struct tw_neighbour *other = best + 1; other < near.items + near.count; other++) {
            if (nodes[other->node].cost_m + other->distance_m <
                nodes[best->node].cost_m + best->distance_m) {
                best = other;
            }
        }
        double edge_m = edge_length_m(star, &nodes[best->node].state, state);
        if (isfinite(edge_m)) {
            return (struct tw_neighbour){best->node, edge_m};
        }
        *best = near.items[--near.count];
    }
    return NO_PARENT;
}

static void rewire(search *star, uint32_t added) {
    const tw_tree_node *nodes = star->tree.items;
    tw_neighbours near;
    find_neighbours(star, &nodes[added].state, TW_CHILDREN, &near);
    for (size_t i = 0; i < near.count; i++) {
        uint32_t child = near.items[i].node;
        double bound_m = nodes[child].cost_m - nodes[added].cost_m;
        double edge_m = near.items[i].distance_m < bound_m
                            ? edge_length_m(star, &nodes[added].state, &nodes[child].state)
                            : INFINITY;
        if (edge_m < bound_m) {
            detach(star, child);
            attach(star, child, added, edge_m);
        }
    }
}

static bool draw_uniform(const search *star, tw_state *sample) {
    const tw_stage *stage = star->stage;

    if (!tw_sample_uniform(stage, star->best_m, sample)) {
        return false;
    }
    if (star->options->potential_field) {
        const tw_field_options *field = &star->options->field;
        sample->pose.yaw = tw_field_yaw(stage, field, tw_state_xyz(sample)) +
                           tw_random_between(stage->random, -1, 1) * field->cone_deg * TW_RAD;
    }
    return true;
}

// Moves the sample to within one step of `from`, at a height that the band allows on the way.
static bool bring_near(const search *star, const tw_state *from, tw_state *sample) {
    double step_m = star->growth.step_m;
    tw_stride stride = tw_stride_toward(star->stage->problem, from, sample, step_m);
    if (stride.length_m < tw_min(step_m, stride.path.length_m)) {
        // A move that the ground cut short would end facing that ground.
        stride.length_m *= tw_random_between(star->stage->random, 0.5, 1);
        stride.end = tw_dubins_pose_at(&stride.path, stride.length_m);
    }
    *sample = (tw_state){stride.end, from->z + stride.slope * stride.length_m, 0};
    return stride.length_m >= tw_min(MIN_EDGE_RADII * star->growth.wing.radius_m, step_m / 2);
}

static struct tw_neighbour extend_toward(search *star, tw_state *sample) {
    tw_tree_node *nearest = &star->tree.items[tw_tree_nearest(&star->tree, sample)];
    nearest->penalty_m += star->growth.penalty_m;
    return bring_near(star, &nearest->state, sample) ? choose_parent(star, sample) : NO_PARENT;
}

static bool grow(search *star) {
    tw_state state;
    bool at_goal = tw_sample_goal(star->stage, star->options->goal_bias, &state);
    if (!at_goal && !draw_uniform(star, &state)) {
        return true;
    }
    // A sample on an approach to the goal is useful only if it is not moved.
    struct tw_neighbour parent =
        at_goal && !star->stage->found ? choose_parent(star, &state) : NO_PARENT;
    parent = parent.node == TW_NO_NODE ? extend_toward(star, &state) : parent;
    if (parent.node == TW_NO_NODE) {
        return true;
    }
    state.t_s = star->tree.items[parent.node].state.t_s +
                tw_cruise_time_s(&star->stage->problem->flight->vehicle, parent.distance_m);
    uint32_t added = (uint32_t)star->tree.count;
    if (!add_node(star, &state, star->growth.finish_m)) {
        return false;
    }
    attach(star, added, parent.node, parent.distance_m);
    rewire(star, added);
    return true;
}

// Rewiring changes when the edges below are flown, so the whole way is checked again.
static bool judge_challenger(search *star) {
    if (isinf(star->challenger_m)) {
        return true;
    }
    tw_stage *stage = star->stage;
    const tw_tree_node *nodes = star->tree.items;
    star->challenger_m = INFINITY;
    star->path.count = star->draft.count = 0;
    for (uint32_t at = star->challenger; at != TW_NO_NODE; at = nodes[at].parent) {
        if (!TW_PUSH(stage->scratch, &star->path, at)) {
            return false;
        }
    }
    for (size_t i = star->path.count; i-- > 0;) {
        const tw_state *from = &nodes[star->path.items[i]].state;
        tw_link link;
        if (i ? !tw_steer_clear(stage->problem, from, &nodes[star->path.items[i - 1]].state, &link)
              : !tw_stage_finish(stage, from, &link)) {
            return true;
        }
        if (!tw_track_append(&star->draft, stage->scratch, link.segments, link.count)) {
            return false;
        }
    }
    double length_m = tw_track_flown_m(&star->draft);
    if (length_m < star->best_m) {
        tw_track beaten = stage->track;
        stage->track = star->draft;
        star->draft = beaten;
        stage->stats.cost = star->best_m = length_m;
        tw_stage_found(stage, length_m);
    }
    return true;
}

static bool plan_stage(tw_stage *stage) {
    const tw_rrt_star_options *options = stage->options;
    search star = {.stage = stage,
                   .options = options,
                   .growth = tw_growth_for(stage, options->step_m),
                   .best_m = INFINITY,
                   .challenger_m = INFINITY};
    star.tree = (tw_tree){.limits = star.growth.wing, .arena = stage->scratch};
    assert(stage->start_count > 0);
    for (uint32_t i = 0; i < stage->start_count; i++) {
        if (!add_node(&star, &stage->starts[i], INFINITY)) {
            return false;
        }
        set_cost(&star, i);
    }
    bool sound = judge_challenger(&star);
    while (sound && tw_growth_continues(stage, options->min_iterations, options->max_iterations)) {
        sound = grow(&star) && judge_challenger(&star);
    }
    return sound && (!options->shorten || tw_shorten_track(stage));
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_rrt_star_planner, &tw_rrt_star_defaults, 0,
                                           plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_rrt_star_planner = {
    .name = "rrt_star", .cruise_phases = TW_PHASE_BIT(TW_PHASE_WING), .plan = plan};
