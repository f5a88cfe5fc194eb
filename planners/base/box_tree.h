// A bounding-box hierarchy over leaves that are given in an order that keeps neighbours together.
#pragma once

#include <stdint.h>

#include "planners/base/arena.h"
#include "planners/base/vector.h"

enum {
    TW_BOX_FAN = 4,
    TW_BOX_LEVELS = 16
};

typedef struct {
    tw_xy centre, half;
} tw_box_node;

// Nodes lie level by level, the leaves first.
typedef struct {
    tw_box_node *nodes;
    uint32_t level_starts[TW_BOX_LEVELS + 1];
    uint32_t top_level;
} tw_box_tree;

#define TW_EMPTY_BOX ((tw_box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})

static inline tw_box tw_box_with(tw_box box, tw_xy point) {
    return (tw_box){{tw_min(box.min.x, point.x), tw_min(box.min.y, point.y)},
                    {tw_max(box.max.x, point.x), tw_max(box.max.y, point.y)}};
}

static inline tw_box tw_box_grown(tw_box box, double margin_m) {
    return (tw_box){{box.min.x - margin_m, box.min.y - margin_m},
                    {box.max.x + margin_m, box.max.y + margin_m}};
}

static inline bool tw_box_holds(tw_box box, tw_xy point) {
    return point.x >= box.min.x && point.x <= box.max.x && point.y >= box.min.y &&
           point.y <= box.max.y;
}

static inline bool tw_boxes_meet(tw_box a, tw_box b) {
    return a.min.x <= b.max.x && b.min.x <= a.max.x && a.min.y <= b.max.y && b.min.y <= a.max.y;
}

// False when memory runs out.
bool tw_box_tree_build(tw_box_tree *tree, tw_arena *arena, const tw_box *leaves, size_t count);

// Gives a leaf a box that lies within the one that it had. A walk may be under way.
void tw_box_tree_shrink(const tw_box_tree *tree, size_t leaf, tw_box box);

// An iterator over the leaves that may lie within a margin of a segment.
typedef struct {
    const tw_box_tree *tree;
    tw_xy centre, half, reach;
    double width;
    struct {
        uint32_t at, end;
    } levels[TW_BOX_LEVELS];
    uint32_t level;
} tw_box_walk;

static inline void tw_box_walk_start(tw_box_walk *walk, const tw_box_tree *tree, tw_xy a, tw_xy b,
                                     double margin_m) {
    walk->tree = tree;
    walk->centre = tw_xy_mix(a, b, 0.5);
    walk->half = tw_xy_scale(tw_xy_sub(b, a), 0.5);
    walk->reach = (tw_xy){fabs(walk->half.x) + margin_m, fabs(walk->half.y) + margin_m};
    walk->width = margin_m * (fabs(walk->half.x) + fabs(walk->half.y));
    walk->level = tree->top_level;
    walk->levels[walk->level].at = tree->level_starts[walk->level];
    walk->levels[walk->level].end = tree->level_starts[walk->level + 1];
}

static inline bool tw_box_walk_meets(const tw_box_walk *walk, const tw_box_node *node) {
    tw_xy gap = tw_xy_sub(node->centre, walk->centre);
    double aside = node->half.x * fabs(walk->half.y) + node->half.y * fabs(walk->half.x);
    return (fabs(gap.x) <= node->half.x + walk->reach.x) &
           (fabs(gap.y) <= node->half.y + walk->reach.y) &
           (fabs(tw_xy_cross(walk->half, gap)) <= aside + walk->width);
}

// False when no leaf is left.
static inline bool tw_box_walk_next(tw_box_walk *walk, size_t *leaf) {
    const uint32_t *starts = walk->tree->level_starts;
    for (uint32_t level = walk->level; level <= walk->tree->top_level;) {
        if (walk->levels[level].at == walk->levels[level].end) {
            level++;
            continue;
        }
        uint32_t node = walk->levels[level].at++;
        if (!tw_box_walk_meets(walk, &walk->tree->nodes[node])) {
            continue;
        }
        if (level == 0) {
            walk->level = 0;
            *leaf = node;
            return true;
        }
        uint32_t first = starts[level - 1] + (node - starts[level]) * TW_BOX_FAN;
        walk->levels[level - 1].at = first;
        walk->levels[level - 1].end =
            first + TW_BOX_FAN < starts[level] ? first + TW_BOX_FAN : starts[level];
        level--;
    }
    return false;
}
