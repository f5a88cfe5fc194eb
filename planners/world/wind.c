#include "planners/world/wind.h"

// A place counts as covered with this share of its wind missing. That lets coordinates which were
// rounded still reach a node on the rim, or one beside a gap.
#define COVERAGE_SLACK 5e-3

static bool same_area(const tw_forecast *a, const tw_forecast *b) {
    return a->bounds.south == b->bounds.south && a->bounds.west == b->bounds.west &&
           a->bounds.north == b->bounds.north && a->bounds.east == b->bounds.east;
}

// Models publish a file for each time. Such files meet halfway, whichever was stored first.
static tw_range span_among(const tw_forecast *const *forecasts, size_t count, size_t index) {
    const tw_forecast *own = forecasts[index];
    tw_range span_s = tw_forecast_span_s(own);
    for (size_t i = index + 1; own->time_count == 1 && i < count; i++) {
        if (forecasts[i]->time_count == 1 && same_area(own, forecasts[i])) {
            double halfway_s = (own->times_s[0] + forecasts[i]->times_s[0]) / 2;
            if (halfway_s < own->times_s[0]) {
                span_s.low = tw_max(span_s.low, halfway_s);
            } else if (halfway_s > own->times_s[0]) {
                span_s.high = tw_min(span_s.high, halfway_s);
            }
        }
    }
    return span_s;
}

bool tw_wind_of(tw_arena *arena, const tw_forecast *const *forecasts, size_t count, tw_wind *wind) {
    tw_wind_layer *layers = TW_NEW(arena, tw_wind_layer, count);
    if (!layers) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        layers[i] = (tw_wind_layer){forecasts[i], span_among(forecasts, count, i)};
    }
    *wind = (tw_wind){.layers = layers, .layer_count = count, .from_forecasts = count > 0};
    return true;
}

// 1 within the range, falling to 0 at `width` outside it. 0 for NaN.
static double fade(double value, tw_range range, double width) {
    double outside = tw_max(range.low - value, value - range.high);
    return outside <= 0 ? 1 : outside < width ? 1 - outside / width : 0;
}

static double fade_cells(const tw_forecast_grid *grid) {
    return tw_min(TW_FORECAST_FADE_SIDEWAYS_M / tw_forecast_grid_spacing_m(grid), 1);
}

static tw_range col_range(const tw_forecast_grid *grid) {
    return grid->wraps ? (tw_range){-INFINITY, INFINITY} : (tw_range){0, grid->cols - 1};
}

// A time as a fractional index, held within the forecast's times.
static double time_index(const tw_forecast *forecast, double time_s) {
    const double *times_s = forecast->times_s;
    size_t low = 0, high = forecast->time_count - 1;
    if (time_s <= times_s[low] || time_s >= times_s[high]) {
        return time_s <= times_s[low] ? 0 : (double)high;
    }
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(times_s[middle] <= time_s ? &low : &high) = middle;
    }
    return (double)low + (time_s - times_s[low]) / (times_s[high] - times_s[low]);
}

// The columns round a point, with weights that are positive and add up to 1.
typedef struct {
    struct {
        size_t time, node;
        double weight;
    } items[8];
    size_t count;
} stencil;

// `at` is a column, a row and a time index, all within the forecast but for columns that wrap.
static void find_stencil(const tw_forecast_grid *grid, tw_xyz at, stencil *found) {
    double first_col = floor(at.x);
    size_t row = (size_t)at.y, time = (size_t)at.z;
    tw_xyz share = {at.x - first_col, at.y - (double)row, at.z - (double)time};
    if (grid->wraps) {
        first_col -= grid->cols * floor(first_col / grid->cols);
    }
    size_t cols[2] = {(size_t)first_col, (size_t)first_col + 1};
    cols[1] = cols[1] == grid->cols ? 0 : cols[1];
    found->count = 0;
    for (size_t i = 0; i < 8; i++) {
        double weight = (i & 1 ? share.x : 1 - share.x) * (i & 2 ? share.y : 1 - share.y) *
                        (i & 4 ? share.z : 1 - share.z);
        if (weight > 0) {
            found->items[found->count].time = time + (i >> 2);
            found->items[found->count].node = (row + (i >> 1 & 1)) * grid->cols + cols[i & 1];
            found->items[found->count++].weight = weight;
        }
    }
}

static tw_xy velocity_of(const tw_wind_level *level) {
    return (tw_xy){level->east_mps, level->north_mps};
}

// The wind in a column, and how much of it applies: 0 in a gap, and less than 1 far above the top.
static double read_column(const tw_wind_level *levels, size_t count, double height_m,
                          tw_xy *velocity_mps) {
    size_t above = 0;
    while (above < count && levels[above].height_m < height_m) {
        above++;
    }
    bool has_above = above < count && isfinite(levels[above].height_m);
    if (above == 0) {
        *velocity_mps = has_above ? velocity_of(levels) : (tw_xy){0};
        return has_above;
    }
    const tw_wind_level *below = &levels[above - 1];
    if (!has_above) {
        *velocity_mps = velocity_of(below);
        return fade(height_m - below->height_m, (tw_range){0, TW_FORECAST_HOLD_M},
                    TW_FORECAST_FADE_UP_M);
    }
    *velocity_mps =
        tw_xy_mix(velocity_of(below), velocity_of(below + 1),
                  (height_m - below->height_m) / ((double)below[1].height_m - below->height_m));
    return 1;
}

static double top_m(const tw_wind_level *levels, size_t count) {
    while (count > 1 && !isfinite(levels[count - 1].height_m)) {
        count--;
    }
    return levels[count - 1].height_m;
}

// Adds up the columns' winds by their weights, and gives the share of the whole that they make.
// `height_m` is NaN for a height above unknown ground, which the model's own then stands in for.
// If that is unknown too, the top level applies.
static double blend(const tw_forecast *forecast, const stencil *columns, double height_m,
                    double alt_m, tw_xy *sum_mps) {
    double total = 0;
    *sum_mps = (tw_xy){0};
    for (size_t i = 0; i < columns->count; i++) {
        size_t node = columns->items[i].node;
        const tw_wind_level *levels = tw_forecast_column(forecast, columns->items[i].time, node);
        double at_m = height_m;
        if (isnan(at_m) && forecast->has_ground) {
            at_m = alt_m - tw_forecast_ground(forecast)[node];
        }
        if (forecast->above_ground) {
            at_m = tw_min(at_m, top_m(levels, forecast->level_count));
        }
        tw_xy velocity_mps;
        double weight = columns->items[i].weight *
                        read_column(levels, forecast->level_count, at_m, &velocity_mps);
        *sum_mps = tw_xy_add(*sum_mps, tw_xy_scale(velocity_mps, weight));
        total += weight;
    }
    return total;
}

// The layer's share of the wind at a point, and its wind times that share.
static double read_layer(const tw_wind *wind, const tw_wind_layer *layer, tw_geo place,
                         double alt_m, double time_s, tw_xy *part_mps) {
    const tw_forecast *forecast = layer->forecast;
    const tw_forecast_grid *grid = &forecast->grid;
    *part_mps = (tw_xy){0};
    double share = fade(time_s, layer->span_s, TW_FORECAST_FADE_S);
    if (share == 0) {
        return 0;
    }
    tw_xy node = tw_forecast_grid_locate(grid, place);
    tw_range cols = col_range(grid), rows = {0, grid->rows - 1};
    double width = fade_cells(grid);
    share *= fade(node.x, cols, width) * fade(node.y, rows, width);
    if (share == 0) {
        return 0;
    }
    stencil columns;
    find_stencil(grid,
                 (tw_xyz){tw_clamp(node.x, cols.low, cols.high),
                          tw_clamp(node.y, rows.low, rows.high), time_index(forecast, time_s)},
                 &columns);
    double height_m = alt_m;
    if (forecast->above_ground) {
        height_m -= wind->terrain ? tw_terrain_height_m(wind->terrain, place) : NAN;
    }
    double known = blend(forecast, &columns, height_m, alt_m, part_mps);
    *part_mps = tw_xy_scale(*part_mps, share);
    return share * known;
}

tw_xy tw_wind_at(const tw_wind *wind, tw_geo place, double alt_m, double time_s, bool *covered) {
    tw_xy sum_mps = wind->layer_count ? (tw_xy){0} : wind->uniform_mps;
    double missing = wind->layer_count || wind->from_forecasts ? 1 : 0;
    for (size_t i = 0; i < wind->layer_count && missing > 1e-12; i++) {
        tw_xy part_mps;
        double share = read_layer(wind, &wind->layers[i], place, alt_m, time_s, &part_mps);
        sum_mps = tw_xy_add(sum_mps, tw_xy_scale(part_mps, missing));
        missing *= 1 - share;
    }
    if (covered) {
        *covered = missing <= COVERAGE_SLACK;
    }
    return sum_mps;
}

static const tw_wind_range NO_WIND = {{INFINITY, -INFINITY}, {INFINITY, -INFINITY}, 0, true};

static tw_wind_range range_of(tw_xy velocity_mps, bool covered) {
    return (tw_wind_range){{velocity_mps.x, velocity_mps.x},
                           {velocity_mps.y, velocity_mps.y},
                           tw_xy_length(velocity_mps),
                           covered};
}

static void widen(tw_wind_range *range, tw_wind_range other) {
    range->east_mps.low = tw_min(range->east_mps.low, other.east_mps.low);
    range->east_mps.high = tw_max(range->east_mps.high, other.east_mps.high);
    range->north_mps.low = tw_min(range->north_mps.low, other.north_mps.low);
    range->north_mps.high = tw_max(range->north_mps.high, other.north_mps.high);
    range->max_speed_mps = tw_max(range->max_speed_mps, other.max_speed_mps);
    range->covered &= other.covered;
}

static tw_wind_range column_range(const tw_wind_level *levels, size_t count, tw_range height_m) {
    tw_wind_range range = NO_WIND;
    if (!isfinite(levels[0].height_m)) {
        range.covered = false;
        return range;
    }
    for (int end = 0; end < 2; end++) {
        tw_xy velocity_mps;
        double share =
            read_column(levels, count, end ? height_m.high : height_m.low, &velocity_mps);
        widen(&range, range_of(velocity_mps, share == 1));
    }
    for (size_t i = 0; i < count && levels[i].height_m < height_m.high; i++) {
        if (levels[i].height_m > height_m.low) {
            widen(&range, range_of(velocity_of(&levels[i]), true));
        }
    }
    return range;
}

// Bounds over a range of heights at one column, row and time index.
static tw_wind_range point_range(const tw_forecast *forecast, tw_xyz at, tw_range height_m) {
    stencil columns;
    find_stencil(&forecast->grid, at, &columns);
    tw_wind_range sum = {.covered = true};
    for (size_t i = 0; i < columns.count; i++) {
        double weight = columns.items[i].weight;
        const tw_wind_level *levels =
            tw_forecast_column(forecast, columns.items[i].time, columns.items[i].node);
        if (forecast->above_ground) {
            height_m = (tw_range){0, top_m(levels, forecast->level_count)};
        }
        tw_wind_range part = column_range(levels, forecast->level_count, height_m);
        sum.east_mps.low += weight * part.east_mps.low;
        sum.east_mps.high += weight * part.east_mps.high;
        sum.north_mps.low += weight * part.north_mps.low;
        sum.north_mps.high += weight * part.north_mps.high;
        sum.max_speed_mps += weight * part.max_speed_mps;
        sum.covered &= part.covered;
    }
    return sum;
}

// The two ends of a range and the whole numbers between them are its stops.
static size_t stop_count(tw_range range) {
    return (size_t)(ceil(range.high) - floor(range.low)) + 1;
}
static double stop_at(tw_range range, size_t index) {
    return tw_clamp(floor(range.low) + (double)index, range.low, range.high);
}

// Between stops the bounds are linear along each axis, so their extremes lie at the stops.
static tw_wind_range block_range(const tw_forecast *forecast, const tw_range block[3],
                                 tw_range height_m) {
    tw_wind_range range = NO_WIND;
    size_t cols = stop_count(block[0]), rows = stop_count(block[1]), times = stop_count(block[2]);
    for (size_t time = 0; time < times; time++) {
        for (size_t row = 0; row < rows; row++) {
            for (size_t col = 0; col < cols; col++) {
                tw_xyz at = {stop_at(block[0], col), stop_at(block[1], row),
                             stop_at(block[2], time)};
                widen(&range, point_range(forecast, at, height_m));
            }
        }
    }
    return range;
}

// Cuts `range` down to `limits`. False if it lies more than `margin` outside them.
static bool clip(tw_range *range, tw_range limits, double margin, bool *inside) {
    *inside &= range->low >= limits.low && range->high <= limits.high;
    bool near = range->low < limits.high + margin && range->high > limits.low - margin;
    *range = (tw_range){tw_clamp(range->low, limits.low, limits.high),
                        tw_clamp(range->high, limits.low, limits.high)};
    return near;
}

static tw_wind_range layer_range(const tw_wind_layer *layer, tw_bounds region, tw_range alt_m,
                                 tw_range time_s) {
    const tw_forecast *forecast = layer->forecast;
    const tw_forecast_grid *grid = &forecast->grid;
    tw_box box = tw_forecast_grid_cover(grid, region);
    tw_range block[3] = {{box.min.x, box.max.x},
                         {box.min.y, box.max.y},
                         {time_index(forecast, time_s.low), time_index(forecast, time_s.high)}};
    tw_wind_range range = NO_WIND;
    bool inside = true;
    if (!clip(&time_s, layer->span_s, TW_FORECAST_FADE_S, &inside) ||
        !clip(&block[0], col_range(grid), fade_cells(grid), &inside) ||
        !clip(&block[1], (tw_range){0, grid->rows - 1}, fade_cells(grid), &inside)) {
        range.covered = false;
        return range;
    }
    range = block_range(forecast, block, alt_m);
    if (!range.covered) {
        // Where some columns count for less, the others count for more, so take each one whole.
        for (int axis = 0; axis < 3; axis++) {
            block[axis] = (tw_range){floor(block[axis].low), ceil(block[axis].high)};
        }
        range = block_range(forecast, block, alt_m);
    }
    range.covered &= inside;
    return range;
}

tw_wind_range tw_wind_within(const tw_wind *wind, tw_bounds region, tw_range alt_m,
                             tw_range time_s) {
    if (tw_wind_is_uniform(wind)) {
        return range_of(wind->uniform_mps, !wind->from_forecasts);
    }
    tw_wind_range range = NO_WIND;
    for (size_t i = 0; i < wind->layer_count; i++) {
        tw_wind_range part = layer_range(&wind->layers[i], region, alt_m, time_s);
        widen(&range, part);
        if (part.covered) {
            range.covered = true;
            return range;
        }
    }
    widen(&range, range_of((tw_xy){0}, false));
    return range;
}
