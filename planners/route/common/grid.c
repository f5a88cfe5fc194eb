#include "planners/route/common/grid.h"

tw_xy tw_grid_node_place(const tw_grid_search *search, uint32_t node) {
    uint32_t col = node % search->cols, row = node / search->cols;
    return tw_xy_add(search->origin, tw_xy_scale((tw_xy){col, row}, search->cell_m));
}

uint32_t tw_grid_nearest_node(const tw_grid_search *search, tw_xy place) {
    double col = rint((place.x - search->origin.x) / search->cell_m);
    double row = rint((place.y - search->origin.y) / search->cell_m);
    bool inside = col >= 0 && col < search->cols && row >= 0 && row < search->rows;
    return inside ? (uint32_t)col + search->cols * (uint32_t)row : TW_NO_NODE;
}

static bool reach(tw_grid_search *search, uint32_t node, uint32_t parent, double cost) {
    search->nodes[node] = (struct tw_grid_node){.cost = cost, .parent = parent, .reached = true};
    return tw_heap_push(&search->open, search->arena, cost, node);
}

bool tw_grid_search_begin(tw_grid_search *search, tw_box box, tw_xy source, double cell_m,
                          tw_arena *arena) {
    tw_xy before = {ceil(tw_max(source.x - box.min.x, 0) / cell_m),
                    ceil(tw_max(source.y - box.min.y, 0) / cell_m)};
    double cols = before.x + 1 + ceil(tw_max(box.max.x - source.x, 0) / cell_m);
    double rows = before.y + 1 + ceil(tw_max(box.max.y - source.y, 0) / cell_m);
    if (!(cols * rows < TW_NO_NODE)) {
        return false;
    }
    *search = (tw_grid_search){.origin = tw_xy_sub(source, tw_xy_scale(before, cell_m)),
                               .cell_m = cell_m,
                               .cols = (uint32_t)cols,
                               .rows = (uint32_t)rows,
                               .nodes = TW_NEW(arena, struct tw_grid_node, (size_t)(cols * rows)),
                               .arena = arena};
    return search->nodes && reach(search, tw_grid_nearest_node(search, source), TW_NO_NODE, 0);
}

bool tw_grid_search_step(tw_grid_search *search, tw_grid_cost *cost, void *context,
                         uint32_t *node) {
    do {
        if (!search->open.count) {
            *node = TW_NO_NODE;
            return true;
        }
        *node = tw_heap_pop(&search->open).id;
    } while (search->nodes[*node].settled);
    search->nodes[*node].settled = true;

    uint32_t col = *node % search->cols, row = *node / search->cols;
    for (uint32_t y = row ? row - 1 : 0; y <= row + 1 && y < search->rows; y++) {
        for (uint32_t x = col ? col - 1 : 0; x <= col + 1 && x < search->cols; x++) {
            uint32_t next = x + search->cols * y;
            double offer = search->nodes[next].settled ? INFINITY : cost(context, *node, next);
            if (offer < tw_grid_node_cost(search, next) && !reach(search, next, *node, offer)) {
                return false;
            }
        }
    }
    return true;
}
