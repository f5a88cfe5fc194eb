#include "planners/route/heights.h"

double tw_heights_nearest(const tw_heights *heights, double z) {
    double nearest = INFINITY;
    for (size_t i = 0; i < heights->count; i++) {
        double member = tw_clamp(z, heights->items[i].low, heights->items[i].high);
        nearest = fabs(member - z) < fabs(nearest - z) ? member : nearest;
    }
    return nearest;
}

// Makes room in a full set by forgetting its narrowest range, if that is narrower than `width_m`.
static bool forget_narrower(tw_heights *heights, double width_m) {
    tw_range *items = heights->items;
    size_t narrowest = 0;
    for (size_t i = 1; i < heights->count; i++) {
        narrowest = items[i].high - items[i].low < items[narrowest].high - items[narrowest].low
                        ? i
                        : narrowest;
    }
    if (width_m <= items[narrowest].high - items[narrowest].low) {
        return false;
    }
    for (heights->count--; narrowest < heights->count; narrowest++) {
        items[narrowest] = items[narrowest + 1];
    }
    return true;
}

// Adds a range that starts no lower than the last one.
static inline void append(tw_heights *heights, tw_range range) {
    if (range.low > range.high + TW_HEIGHT_ROUNDING_M) {
        return;
    }
    tw_range *items = heights->items;
    if (heights->count && range.low <= items[heights->count - 1].high) {
        items[heights->count - 1].high = tw_max(items[heights->count - 1].high, range.high);
    } else if (heights->count < TW_MAX_HEIGHT_RANGES ||
               forget_narrower(heights, range.high - range.low)) {
        items[heights->count++] = range;
    }
}

static tw_range overlap(tw_range a, tw_range b) {
    return (tw_range){tw_max(a.low, b.low), tw_min(a.high, b.high)};
}

tw_heights tw_heights_common(const tw_heights *a, const tw_heights *b) {
    tw_heights common = {0};
    for (size_t i = 0; i < a->count; i++) {
        for (size_t j = 0; j < b->count; j++) {
            append(&common, overlap(a->items[i], b->items[j]));
        }
    }
    return common;
}

void tw_heights_remove(tw_heights *heights, tw_range taken) {
    tw_heights before = *heights;
    heights->count = 0;
    for (size_t i = 0; i < before.count; i++) {
        if (taken.low > -INFINITY) {
            append(heights, overlap(before.items[i], (tw_range){-INFINITY, taken.low}));
        }
        if (taken.high < INFINITY) {
            append(heights, overlap(before.items[i], (tw_range){taken.high, INFINITY}));
        }
    }
}

static inline tw_range widened(tw_range range, const tw_gate *to, tw_range agl, double up_m,
                               double down_m) {
    return (tw_range){tw_max(range.low - down_m, to->high + agl.low),
                      tw_min(range.high + up_m, to->low + agl.high)};
}

// A range that passes a block on one side must stay on that side for as long as the block lasts.
static void step_among_blocks(const tw_section *section, const tw_gate *from, const tw_gate *to,
                              tw_range agl, double up_m, double down_m, tw_heights *heights) {
    const tw_block *blocks = section->blocks.items;
    bool moves = from->s_m != to->s_m;
    size_t count = heights->count;
    heights->count = 0;
    // Ranges only merge here, so none is overwritten before it has been read.
    for (size_t i = 0; i < count; i++) {
        tw_range before = heights->items[i], range = widened(before, to, agl, up_m, down_m);
        for (size_t b = to->first_block; moves && b < to->end_block; b++) {
            const tw_block *block = &blocks[b];
            if (!(tw_block_covers(block, from) && tw_block_covers(block, to))) {
                continue;
            }
            tw_range taken = tw_block_heights(block, to);
            if (before.low <= tw_block_heights(block, from).low + 2 * TW_HEIGHT_ROUNDING_M) {
                range.high = tw_min(range.high, taken.low);
            } else {
                range.low = tw_max(range.low, taken.high);
            }
        }
        append(heights, range);
    }
    for (size_t b = to->first_block; b < to->end_block; b++) {
        const tw_block *block = &blocks[b];
        if (tw_block_covers(block, to) && !(moves && tw_block_covers(block, from))) {
            tw_heights_remove(heights, tw_block_heights(block, to));
        }
    }
}

bool tw_heights_carry(const tw_section *section, size_t from, size_t to,
                      const tw_height_limits *limits, tw_heights *heights) {
    const ptrdiff_t step = to >= from ? 1 : -1;
    const double up = step > 0 ? limits->climb : limits->descent,
                 down = step > 0 ? limits->descent : limits->climb;
    const tw_range agl = limits->agl;
    const tw_gate *before = &section->gates.items[from], *last = &section->gates.items[to];
    if (section->blocks.count == 0 && heights->count == 1) {
        tw_range range = heights->items[0];
        for (const tw_gate *gate = before;; before = gate, gate += step) {
            double run_m = fabs(gate->s_m - before->s_m);
            range = widened(range, gate, agl, run_m * up, run_m * down);
            if (range.low > range.high + TW_HEIGHT_ROUNDING_M || gate == last) {
                break;
            }
        }
        heights->items[0] = range;
        heights->count = range.low <= range.high + TW_HEIGHT_ROUNDING_M;
        return heights->count;
    }
    for (const tw_gate *gate = before; heights->count; before = gate, gate += step) {
        double run_m = fabs(gate->s_m - before->s_m);
        step_among_blocks(section, before, gate, agl, run_m * up, run_m * down, heights);
        if (gate == last) {
            break;
        }
    }
    return heights->count;
}

bool tw_heights_cross(const tw_transit *transit, bool backward, const tw_height_limits *limits,
                      tw_heights *heights) {
    tw_range near = backward ? transit->exit : transit->entry,
             far = backward ? transit->entry : transit->exit;
    double up_m = transit->run_m * (backward ? limits->descent : limits->climb),
           down_m = transit->run_m * (backward ? limits->climb : limits->descent);
    size_t count = heights->count;
    heights->count = 0;
    // Ranges only merge here, so none is overwritten before it has been read.
    for (size_t i = 0; i < count; i++) {
        tw_range range = overlap(heights->items[i], near);
        if (range.low <= range.high + TW_HEIGHT_ROUNDING_M) {
            append(heights, overlap((tw_range){range.low - down_m, range.high + up_m}, far));
        }
    }
    return heights->count;
}
