#include "planners/base/box_tree.h"

static tw_box_node node_of(tw_box box) {
    // The slack covers the rounding of the centre.
    tw_xy half = tw_xy_scale(tw_xy_sub(box.max, box.min), 0.5 + 1e-12);
    return (tw_box_node){tw_xy_mix(box.min, box.max, 0.5), {half.x + 1e-6, half.y + 1e-6}};
}

bool tw_box_tree_build(tw_box_tree *tree, tw_arena *arena, const tw_box *leaves, size_t count) {
    *tree = (tw_box_tree){.level_starts = {0, (uint32_t)count}};
    size_t total = count;
    for (size_t width = count; width > TW_BOX_FAN;) {
        width = (width + TW_BOX_FAN - 1) / TW_BOX_FAN;
        total += width;
        tree->level_starts[++tree->top_level + 1] = (uint32_t)total;
    }
    tree->nodes = tw_arena_reserve(arena, total, sizeof *tree->nodes);
    if (!tree->nodes) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        tree->nodes[i] = node_of(leaves[i]);
    }
    for (uint32_t level = 1; level <= tree->top_level; level++) {
        uint32_t child = tree->level_starts[level - 1], children_end = tree->level_starts[level];
        for (uint32_t node = children_end; node < tree->level_starts[level + 1]; node++) {
            tw_box box = TW_EMPTY_BOX;
            for (int i = 0; i < TW_BOX_FAN && child < children_end; i++, child++) {
                box =
                    tw_box_with(box, tw_xy_sub(tree->nodes[child].centre, tree->nodes[child].half));
                box =
                    tw_box_with(box, tw_xy_add(tree->nodes[child].centre, tree->nodes[child].half));
            }
            tree->nodes[node] = node_of(box);
        }
    }
    return true;
}

void tw_box_tree_shrink(const tw_box_tree *tree, size_t leaf, tw_box box) {
    tree->nodes[leaf] = node_of(box);
}
