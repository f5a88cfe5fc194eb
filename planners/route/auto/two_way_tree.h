// One of the two trees of the thorough search. The one that grows from the goal sees its legs
// turned round, so both grow in the same way.
#pragma once

#include "planners/base/heap.h"
#include "planners/base/random.h"
#include "planners/route/auto/field.h"
#include "planners/route/auto/visited.h"

enum {
    TW_RESOLUTIONS = 4,
    TW_TURN_STEPS = 128 // in a half circle
};

// A pose that the aircraft can reach, and the turn and the line that led to it.
typedef struct {
    tw_xy at, way;
    double radius_m, sweep, line_m; // as in a tw_bend
    tw_range heights;
    float cost, left; // so far, and the guide's estimate of the rest
    uint32_t parent;  // label 0 is none
    uint16_t stage, expansions;
} tw_tree_label;

// A leg, as one tree sees it.
typedef struct {
    tw_leg leg;
    tw_leg_wind wind;
    tw_leg_grid grid;
    tw_field field;
    double later_cost; // the estimate for the stages after this one
    double step_m;
    tw_bin_size bins[TW_RESOLUTIONS];
} tw_tree_stage;

typedef struct tw_pose_tree {
    tw_tree_stage *stages;
    size_t stage_count;
    struct {
        tw_tree_label *items;
        size_t count, capacity;
    } labels;
    tw_heap open[TW_RESOLUTIONS];
    tw_visits visits[TW_RESOLUTIONS];
    struct tw_pose_tree *other;
    // The cheapest way that either tree knows leads to this label of each. One of them is 0 if the
    // other tree got all the way.
    uint32_t joint;
    double to_beat;
    tw_xy turns[TW_TURN_STEPS + 1];
    tw_bends link;
    tw_random random;
    tw_arena *arena;
    bool out_of_memory;
} tw_pose_tree;

// The usual length of a move on a leg.
double tw_pose_tree_step_m(const tw_leg *leg);

// Sets the sizes of steps and bins, and the roots, once the stages have their legs and fields.
void tw_pose_tree_plant(tw_pose_tree *tree);

// Expands the most promising label at one resolution. False if none is left that could do better
// than `to_beat`.
bool tw_pose_tree_grow(tw_pose_tree *tree, int resolution);
