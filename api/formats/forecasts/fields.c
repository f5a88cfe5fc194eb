// What both readers need while they list a file's fields.
#include <string.h>

#include "api/formats/forecasts/readers.h"

enum {
    MAX_FIELDS = 200000
};

bool tw_forecast_check_size(double cols, double rows, tw_error *error) {
    if (!(cols >= 2 && rows >= 2)) {
        return tw_invalid(error, NULL, "the grid needs at least 2 by 2 nodes, not %.0f by %.0f",
                          cols, rows);
    }
    return cols * rows <= TW_MAX_FORECAST_NODES ||
           tw_too_large(error, "the grid has %.0f by %.0f nodes, and the limit is %d in all", cols,
                        rows, TW_MAX_FORECAST_NODES);
}

static bool same_grid(const tw_forecast_grid *a, const tw_forecast_grid *b) {
    return a->cols == b->cols && a->rows == b->rows && a->projection == b->projection &&
           tw_xy_distance(a->origin, b->origin) == 0 && tw_xy_distance(a->step, b->step) == 0 &&
           a->pole.lat == b->pole.lat && a->pole.lon == b->pole.lon && a->cone == b->cone;
}

bool tw_forecast_add_field(tw_forecast_source *source, tw_forecast_grid grid, tw_model_field field,
                           tw_error *error) {
    grid.wraps = grid.projection != TW_GRID_CONIC &&
                 fabs(grid.cols * grid.step.x - 360) < tw_min(0.1, grid.step.x / 4);
    grid.step.x = grid.wraps ? 360.0 / grid.cols : grid.step.x;
    if (!tw_forecast_grid_is_sound(&grid)) {
        return tw_invalid(error, NULL, "the file is damaged: its grid does not lie on the Earth");
    }
    if (source->grid.cols && !same_grid(&source->grid, &grid)) {
        return tw_invalid(error, NULL,
                          "the winds and heights lie on several grids; give each its own file");
    }
    if (!(field.time_s >= TW_FIRST_FORECAST_S && field.time_s <= TW_LAST_FORECAST_S) ||
        !(fabs(field.level) <= TW_MAX_FORECAST_HEIGHT_M)) {
        return tw_invalid(error, NULL, "the file is damaged: a time or a level is out of range");
    }
    if (source->fields.count == MAX_FIELDS) {
        return tw_too_large(error, "the file has more than %d fields of wind and height",
                            MAX_FIELDS);
    }
    source->grid = grid;
    field.time_s = round(field.time_s);
    return TW_PUSH(source->arena, &source->fields, field) || tw_no_memory(error);
}

size_t tw_node_index(const tw_forecast_grid *grid, tw_node_order order, size_t stored_index) {
    size_t length = order.column_major ? grid->rows : grid->cols;
    size_t line = stored_index / length, along = stored_index % length;
    along = order.alternating && line % 2 ? length - 1 - along : along;
    size_t col = order.column_major ? line : along, row = order.column_major ? along : line;
    return row * grid->cols + (order.west_last ? grid->cols - 1 - col : col);
}
