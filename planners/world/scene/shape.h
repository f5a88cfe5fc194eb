// A zone's outline in a frame, and the geometry of passing near it.
#pragma once

#include "planners/base/box_tree.h"
#include "planners/world/scene.h"

enum {
    TW_EDGES_PER_RUN = 8
};

typedef struct {
    tw_xy a, b;
} tw_edge;

typedef struct {
    tw_obstacle obstacle;
    tw_box box; // holds the outline
    tw_edge *edges;
    size_t edge_count;
    tw_box_tree tree; // over runs of edges
} tw_shape;

// Fills in the geometry of `shape->obstacle`, whose `zone` and `margin_m` are set, as it lies at
// `time_s`. It is exact near `focus` and coarse far from it. False when memory runs out.
bool tw_shape_project(tw_shape *shape, tw_arena *arena, const tw_frame *frame, tw_box focus,
                      double time_s);

// Gives a small polygon the geometry of a circle that holds it, which is far less work. False, and
// nothing is done, for any other zone.
bool tw_shape_enclose(tw_shape *shape, const tw_frame *frame);

// Separate ranges of shares of a segment, in order.
enum {
    TW_MAX_CROSSINGS = 12
};
typedef struct {
    tw_range items[TW_MAX_CROSSINGS + 1];
    size_t count;
} tw_crossings;

// Where segment ab is on the forbidden side or within `margin_m` of it. With `any`, the first
// range that is found will do.
void tw_shape_cross(const tw_shape *shape, tw_xy a, tw_xy b, double margin_m, bool any,
                    tw_crossings *crossings);

// The shares of segment ab that lie in a disc around the origin; low > high for none.
tw_range tw_disc_cross(tw_xy a, tw_xy b, double radius_m);

// Moves a point that is nearer than `margin_m` to the forbidden side straight out to that
// distance, unless this is further than `reach_m`. False if the point stays.
bool tw_shape_repel(const tw_shape *shape, double margin_m, double reach_m, tw_xy *point);
