// A coarse grid over a leg, laid along the line between its stops, both of which are nodes. Nodes
// are filled in when first visited. One that a zone covers steps aside to the zone's edge, so that
// gaps far narrower than a cell still get nodes.
#pragma once

#include "planners/route/auto/leg.h"

enum {
    TW_NODE_SEEN = 1,
    TW_NODE_BLOCKED = 2, // no height is free here
    TW_NODE_CROWDED = 4, // a zone or traffic may be in the way of its edges
    TW_NODE_LAYERED = 8, // its free heights are split
    TW_NODE_RIM = 16,    // the grid ends here
    // An edge between crowded nodes is open all the same, unless one of them has this flag.
    TW_NODE_HEMMED_IN = 32,
};

typedef struct {
    float x, y;            // from the leg's start, in the scene's axes
    float bottom_m, top_m; // the band, less what the ground around the node takes from it
    float ground_m;
    float price; // of a metre flown here
} tw_node;

enum {
    TW_GRID_RIM = 2,
    TW_GRID_NEIGHBOURS = 16
};

typedef struct {
    tw_leg *leg;
    tw_xy origin, along; // the start, and the unit direction to the goal
    tw_xy probe;         // from a node to the first of four places at which its relief is probed
    double cell_m;
    int32_t cols, rows, start_col, start_row;
    uint32_t start, goal;
    // The moves by (1, 0), (1, 1), (2, 1) and (1, 2), each followed by itself turned left by one,
    // two and three quarters.
    int32_t neighbours[TW_GRID_NEIGHBOURS];
    int32_t passed[TW_GRID_NEIGHBOURS][2]; // the nodes that a move passes between
    uint8_t *flags;
    tw_node *nodes;
    uint8_t *squares; // what is known of the zones near each square of nodes
    double to_beat;   // no track is searched for if the guide expects it to cost more
    bool met_rim;
    bool timeless; // leave out whatever moves or goes away
} tw_leg_grid;

// Reaches `margin_m` beyond the stops. False when memory runs out.
bool tw_leg_grid_init(tw_leg_grid *grid, tw_leg *leg, tw_arena *arena, double cell_m,
                      double margin_m);

void tw_leg_grid_fill(tw_leg_grid *grid, uint32_t node);

static inline uint8_t tw_leg_grid_visit(tw_leg_grid *grid, uint32_t node) {
    if (!grid->flags[node]) {
        tw_leg_grid_fill(grid, node);
    }
    return grid->flags[node];
}

// Of a node that was visited.
static inline tw_xy tw_leg_grid_place(const tw_leg_grid *grid, uint32_t node) {
    return node == grid->goal
               ? tw_xyz_flat(grid->leg->to.at)
               : tw_xy_add(grid->origin, (tw_xy){grid->nodes[node].x, grid->nodes[node].y});
}

// A stretch as a straight flight from the start would come to it.
tw_chord tw_leg_grid_chord(const tw_leg_grid *grid, tw_xy a, tw_xy b);

// Whether the nodes that were visited show that no zone or traffic is within `reach_m` of a place.
bool tw_leg_grid_shows_open(const tw_leg_grid *grid, tw_xy place, double reach_m);

// (col, row) of any place.
static inline tw_xy tw_leg_grid_locate(const tw_leg_grid *grid, tw_xy place) {
    tw_xy out = tw_xy_scale(tw_xy_sub(place, grid->origin), 1 / grid->cell_m);
    return (tw_xy){grid->start_col + tw_xy_dot(grid->along, out),
                   grid->start_row + tw_xy_cross(grid->along, out)};
}
