// Dijkstra's search on a square grid with eight neighbours, advanced one node at a time.
#pragma once

#include "planners/base/heap.h"
#include "planners/base/vector.h"

#define TW_NO_NODE UINT32_MAX

// The cost of reaching `to` by way of its neighbour `from`. Any value that is not below the cost
// that `to` has already, such as INFINITY, leaves it as it is.
typedef double tw_grid_cost(void *context, uint32_t from, uint32_t to);

// Node (x, y) has the number x + cols * y.
typedef struct {
    tw_xy origin;
    double cell_m;
    uint32_t cols, rows;
    struct tw_grid_node {
        double cost;
        uint32_t parent;
        bool reached, settled;
    } * nodes;
    tw_heap open;
    tw_arena *arena;
} tw_grid_search;

// Covers `box` with a grid that has a node at `source`, where the search begins at no cost.
bool tw_grid_search_begin(tw_grid_search *search, tw_box box, tw_xy source, double cell_m,
                          tw_arena *arena);

// Settles the cheapest open node and offers ways to its neighbours. `*node` is TW_NO_NODE when
// none is left. False when memory runs out.
bool tw_grid_search_step(tw_grid_search *search, tw_grid_cost *cost, void *context, uint32_t *node);

// The least cost found so far, or INFINITY.
static inline double tw_grid_node_cost(const tw_grid_search *search, uint32_t node) {
    return search->nodes[node].reached ? search->nodes[node].cost : INFINITY;
}

tw_xy tw_grid_node_place(const tw_grid_search *search, uint32_t node);
// TW_NO_NODE for a place that is off the grid.
uint32_t tw_grid_nearest_node(const tw_grid_search *search, tw_xy place);
