#include "planners/route/common/tree.h"

// Each node is also a node of the k-d tree, which splits on x and y in turn.
struct tw_tree_cell {
    tw_xyz min, max; // of the node and all below it
    uint32_t below[2];
};

typedef struct {
    const tw_tree *tree;
    const tw_state *state;
    tw_neighbourhood kind;
    bool penalised;
    size_t wanted;
    double reach_m;
    tw_neighbours *found;
} query;

bool tw_tree_add(tw_tree *tree, const tw_tree_node *node) {
    tw_xyz at = tw_state_xyz(&node->state);
    uint32_t added = (uint32_t)tree->count;
    if (!TW_PUSH(tree->arena, &tree->cells, (struct tw_tree_cell){at, at, {0, 0}}) ||
        !TW_PUSH(tree->arena, tree, *node)) {
        return false;
    }
    for (uint32_t index = 0, depth = 0; index != added; depth++) {
        struct tw_tree_cell *cell = &tree->cells.items[index];
        cell->min = (tw_xyz){tw_min(cell->min.x, at.x), tw_min(cell->min.y, at.y),
                             tw_min(cell->min.z, at.z)};
        cell->max = (tw_xyz){tw_max(cell->max.x, at.x), tw_max(cell->max.y, at.y),
                             tw_max(cell->max.z, at.z)};
        tw_pose split = tree->items[index].state.pose;
        uint32_t *below = &cell->below[depth % 2 ? at.y > split.y : at.x > split.x];
        *below = *below ? *below : added;
        index = *below;
    }
    return true;
}

// No path between the query's state and a point of the box is shorter.
static double least_distance_m(const query *ask, tw_xyz min, tw_xyz max) {
    tw_xyz at = tw_state_xyz(ask->state);
    tw_xy flat = {at.x - tw_clamp(at.x, min.x, max.x), at.y - tw_clamp(at.y, min.y, max.y)};
    double rise_m = (at.z - tw_clamp(at.z, min.z, max.z)) * (ask->kind == TW_PARENTS ? 1 : -1);
    const tw_path_limits *limits = &ask->tree->limits;
    return tw_max(tw_xy_length(flat), tw_max(rise_m / limits->climb, -rise_m / limits->descent));
}

// A path is at least as long as the turn between its headings.
static double least_turning_m(const query *ask, const tw_state *node) {
    double turn_rad = fabs(tw_wrap(node->pose.yaw - ask->state->pose.yaw));
    return turn_rad * ask->tree->limits.radius_m;
}

static void consider(query *ask, uint32_t index) {
    const tw_tree_node *node = &ask->tree->items[index];
    tw_xyz at = tw_state_xyz(&node->state);
    double distance_m = ask->penalised ? node->penalty_m : 0;
    if (distance_m + tw_max(least_distance_m(ask, at, at), least_turning_m(ask, &node->state)) >=
        ask->reach_m) {
        return;
    }
    distance_m += ask->kind == TW_PARENTS
                      ? tw_steer_length_m(&ask->tree->limits, &node->state, ask->state)
                      : tw_steer_length_m(&ask->tree->limits, ask->state, &node->state);
    if (distance_m >= ask->reach_m) {
        return;
    }
    tw_neighbours *found = ask->found;
    found->count += found->count < ask->wanted;
    size_t slot = found->count - 1;
    for (; slot > 0 && found->items[slot - 1].distance_m > distance_m; slot--) {
        found->items[slot] = found->items[slot - 1];
    }
    found->items[slot] = (struct tw_neighbour){index, distance_m};
    if (found->count == ask->wanted) {
        ask->reach_m = found->items[found->count - 1].distance_m;
    }
}

static double cell_distance_m(const query *ask, uint32_t index) {
    const struct tw_tree_cell *cell = &ask->tree->cells.items[index];
    return index ? least_distance_m(ask, cell->min, cell->max) : INFINITY;
}

// The search recurses only into the nearer of two children, and loops for the other, so a long
// chain of nodes does not deepen the stack.
static void descend(query *ask, uint32_t index) {
    for (;;) {
        const uint32_t *below = ask->tree->cells.items[index].below;
        double distances_m[2] = {cell_distance_m(ask, below[0]), cell_distance_m(ask, below[1])};
        int last = distances_m[1] > distances_m[0];
        if (distances_m[last] >= ask->reach_m) {
            last = !last;
        } else {
            descend(ask, below[!last]);
        }
        consider(ask, index);
        if (distances_m[last] >= ask->reach_m) {
            return;
        }
        index = below[last];
    }
}

uint32_t tw_tree_nearest(const tw_tree *tree, const tw_state *state) {
    tw_neighbours found;
    found.count = 0;
    descend(&(query){tree, state, TW_PARENTS, true, 1, INFINITY, &found}, 0);
    return found.count ? found.items->node : 0;
}

void tw_tree_neighbours(const tw_tree *tree, const tw_state *state, tw_neighbourhood kind,
                        size_t wanted, double reach_m, tw_neighbours *found) {
    found->count = 0;
    descend(&(query){tree, state, kind, false, wanted, reach_m, found}, 0);
}
