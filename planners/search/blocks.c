#include "planners/search/blocks.h"

// Lines are parallel within this sine, and neighbours within this share of a spacing.
static const double PARALLEL = 2e-3, SPACING_TOLERANCE = 0.1;

typedef struct {
    uint32_t first_end; // the line runs along `way` from here
    tw_xy way, from, to;
    size_t above_count, below_count, above; // its neighbours to the left and right of `way`
    bool chained;                           // it is in the block of the line below it
} row_line;

// Parallel lines are given the same `way`, which has any advance on its left.
static void describe_lines(const tw_tour *tour, row_line *lines) {
    for (size_t i = 0; i < tour->line_count; i++) {
        tw_xy own = tw_xy_unit(tour->ends[2 * i + 1].yaw);
        bool backward = tour->rules->has_advance && tw_xy_cross(own, tour->rules->advance) < 0;
        for (size_t k = 0; k < i; k++) {
            if (fabs(tw_xy_cross(lines[k].way, own)) < PARALLEL) {
                backward = tw_xy_dot(lines[k].way, own) < 0;
                break;
            }
        }
        uint32_t first_end = (uint32_t)(2 * i) + backward;
        lines[i] = (row_line){.first_end = first_end,
                              .way = tw_xy_scale(own, backward ? -1 : 1),
                              .from = tw_pose_xy(tour->ends[first_end]),
                              .to = tw_pose_xy(tour->ends[first_end ^ 1])};
    }
}

static bool lies_above(const row_line *line, const row_line *other, double spacing_m) {
    tw_xy ahead = tw_xy_sub(other->to, line->from);
    return fabs(tw_xy_cross(line->way, ahead) - spacing_m) < SPACING_TOLERANCE * spacing_m &&
           fabs(tw_xy_cross(line->way, other->way)) < PARALLEL &&
           tw_xy_dot(line->way, other->way) > 0 && tw_xy_dot(line->way, ahead) > 0 &&
           tw_xy_dot(line->way, tw_xy_sub(line->to, other->from)) > 0;
}

static bool is_chained_up(const row_line *lines, size_t i) {
    return lines[i].above_count == 1 && lines[lines[i].above].below_count == 1;
}

static void find_neighbours(const tw_tour *tour, row_line *lines) {
    for (size_t i = 0; i < tour->line_count; i++) {
        for (size_t k = 0; k < tour->line_count; k++) {
            if (lies_above(&lines[i], &lines[k], tour->rules->spacing_m)) {
                lines[i].above = k;
                lines[i].above_count++;
                lines[k].below_count++;
            }
        }
    }
    for (size_t i = 0; i < tour->line_count; i++) {
        lines[lines[i].above].chained |= is_chained_up(lines, i);
    }
}

// An order in which no two rows in turn are fewer than `step` apart, if there are enough rows. It
// goes through groups of 2 * step + 1 or more: for a step of 2, that is 0 3 1 4 2, 5 8 6 9 7.
static void set_order(tw_line_block *block, size_t step) {
    size_t size = step > 1 ? 2 * step + 1 : 1;
    for (size_t first = 0; first < block->count;) {
        size_t left = block->count - first, groups = left / size;
        size_t count = groups <= 1 ? left : size + (left - groups * size) / groups / 2 * 2;
        for (size_t i = 0; i < count; i++) {
            block->order[first + i] = (uint32_t)(first + i / 2 + i % 2 * ((count + 1) / 2));
        }
        first += count;
    }
}

// Returns the least of the costs.
static double measure_ways(const tw_tour *tour, tw_line_block *block) {
    double least_m = INFINITY;
    for (int way = 0; way < TW_BLOCK_WAYS; way++) {
        double total_m = tour->rules->has_advance && way & 2 ? INFINITY : 0;
        for (size_t i = 1; i < block->count; i++) {
            total_m += tw_tour_link_m(tour, tw_block_entry(block, way, i - 1) ^ 1,
                                      tw_block_entry(block, way, i));
        }
        block->inner_m[way] = total_m;
        least_m = tw_min(total_m, least_m);
    }
    return least_m;
}

// A turn that is a little too tight costs only a small swing outward, so one step less may do.
static void choose_order(const tw_tour *tour, tw_line_block *block) {
    size_t wide = (size_t)ceil(2 * tour->rules->radius_m / tour->rules->spacing_m), best = 1;
    const size_t steps[] = {1, wide - 1, wide};
    double least_m = INFINITY;
    for (size_t i = 0; wide > 1 && i < sizeof steps / sizeof *steps; i++) {
        set_order(block, steps[i]);
        double cost_m = measure_ways(tour, block);
        best = cost_m < least_m ? steps[i] : best;
        least_m = tw_min(cost_m, least_m);
    }
    set_order(block, best);
    measure_ways(tour, block);
}

bool tw_blocks_find(const tw_tour *tour, tw_arena *arena, tw_line_blocks *blocks) {
    row_line *lines = TW_NEW(arena, row_line, tour->line_count);
    uint32_t *rows = TW_NEW(arena, uint32_t, tour->line_count);
    uint32_t *order = TW_NEW(arena, uint32_t, tour->line_count);
    if (!lines || !rows || !order) {
        return false;
    }
    describe_lines(tour, lines);
    find_neighbours(tour, lines);
    *blocks = (tw_line_blocks){0};
    for (size_t i = 0; i < tour->line_count; i++) {
        if (lines[i].chained) {
            continue;
        }
        tw_line_block block = {.rows = rows, .order = order};
        for (size_t at = i;; at = lines[at].above) {
            rows[block.count++] = lines[at].first_end;
            if (!is_chained_up(lines, at)) {
                break;
            }
        }
        choose_order(tour, &block);
        rows += block.count;
        order += block.count;
        if (!TW_PUSH(arena, blocks, block)) {
            return false;
        }
    }
    return true;
}
