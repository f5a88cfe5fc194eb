// A tree of fixed-wing states that finds its nodes by Dubins distance, through a k-d tree.
#pragma once

#include "planners/route/common/grid.h"
#include "planners/route/common/steering.h"

typedef struct {
    tw_state state;
    uint32_t parent; // TW_NO_NODE for a root
    double cost_m;
    // Added to its distance in tw_tree_nearest, so that a node that is stuck is tried less often.
    double penalty_m;
} tw_tree_node;

// Set the limits and the arena, and leave the rest zero.
typedef struct {
    tw_path_limits limits;
    tw_arena *arena;
    tw_tree_node *items;
    size_t count, capacity;
    struct {
        struct tw_tree_cell *items;
        size_t count, capacity;
    } cells;
} tw_tree;

// The node's number is the `count` before the call. False when memory runs out.
bool tw_tree_add(tw_tree *tree, const tw_tree_node *node);

// The node from which the state is nearest. The tree must not be empty.
uint32_t tw_tree_nearest(const tw_tree *tree, const tw_state *state);

enum {
    TW_MAX_NEIGHBOURS = 64
};

// Nearest first.
typedef struct {
    struct tw_neighbour {
        uint32_t node;
        double distance_m;
    } items[TW_MAX_NEIGHBOURS];
    size_t count;
} tw_neighbours;

// Dubins distance is not symmetric, so there are two neighbourhoods.
typedef enum {
    TW_PARENTS,
    TW_CHILDREN
} tw_neighbourhood;

// Up to `wanted` nodes, none further than `reach_m`.
void tw_tree_neighbours(const tw_tree *tree, const tw_state *state, tw_neighbourhood kind,
                        size_t wanted, double reach_m, tw_neighbours *found);
