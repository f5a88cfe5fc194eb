#include "planners/search/cells.h"

enum {
    LONG_EDGES = 8,        // whose directions are tried
    TRIED_CUTS = 12,       // in each cell
    FILLED_DIRECTIONS = 3, // of a half, which are filled with lines to see what they really cost
    MAX_DIRECTIONS = 2 + LONG_EDGES + TW_PACE_DIRECTIONS
};
// Directions within this sine of each other are alike.
static const double ALIKE = 0.04;
// A cut runs this many spacings outside the edge that it extends, so that it leaves no sliver.
static const double CUT_OFFSET = 0.02;
// Getting to one more cell is taken to cost this many turns.
static const double CELL_TURNS = 1;
// No more cuts are tried after this much work, which takes some tenths of a second.
static const double MOST_WORK = 2e6;

static double pace_of(const tw_cell_rules *rules, tw_xy way) {
    double steps = (tw_xy_yaw(way) / M_PI + 1) * TW_PACE_DIRECTIONS;
    int before = (int)steps;
    return tw_mix(rules->pace[before % TW_PACE_DIRECTIONS],
                  rules->pace[(before + 1) % TW_PACE_DIRECTIONS], steps - before);
}

// What the outline adds to the cost of lines along `way`.
typedef struct {
    double ends;    // how many lines end on it
    double slant_m; // flown along slanting edges, beyond a square turn
    double waste_m; // of lines whose strips are only partly inside
} outline_cost;

static outline_cost cost_of_outline(const tw_region *region, const tw_cell_rules *rules,
                                    tw_xy way) {
    outline_cost cost = {0};
    for (size_t i = 0; i < region->count; i++) {
        tw_xy edge = tw_xy_sub(region->items[i].to, region->items[i].from);
        double across_m = fabs(tw_xy_cross(way, edge));
        cost.ends += across_m / rules->rows.spacing_m;
        // Every other gap between two lines is a turn. An edge that is almost parallel has none.
        cost.slant_m += (tw_min(tw_xy_length(edge), 3 * across_m) - across_m) / 2;
        cost.waste_m += fabs(tw_xy_dot(way, edge)) / 4;
    }
    return cost;
}

// The `most` longest edges, or longest concave ones, that do not lie along a longer one.
static size_t long_edges(const tw_region *region, bool concave, double apart_m, size_t most,
                         tw_search_line *found) {
    size_t count = 0;
    for (; count < most; count++) {
        double longest_m = 0;
        for (const tw_region_edge *edge = region->items; edge < region->items + region->count;
             edge++) {
            tw_search_line line = {.from = edge->from, .to = edge->to};
            bool fresh = (edge->concave || !concave) && tw_search_line_m(&line) > longest_m;
            for (size_t i = 0; fresh && i < count; i++) {
                fresh = fabs(tw_xy_cross(tw_search_line_way(&found[i]),
                                         tw_search_line_way(&line))) > ALIKE ||
                        fabs(tw_search_line_offset(&found[i], line.from).y) > apart_m;
            }
            if (fresh) {
                longest_m = tw_search_line_m(&line);
                found[count] = line;
            }
        }
        if (longest_m == 0) {
            break;
        }
    }
    return count;
}

// The direction in which most of the outline runs, even if no edge is long.
static tw_xy grain_of(const tw_region *region) {
    tw_xy doubled = {0, 0};
    for (size_t i = 0; i < region->count; i++) {
        tw_xy edge = tw_xy_sub(region->items[i].to, region->items[i].from);
        doubled = tw_xy_add(
            doubled, tw_xy_scale(tw_xy_turned(edge, edge), 1 / tw_max(tw_xy_length(edge), 1e-9)));
    }
    return tw_xy_unit(tw_xy_yaw(doubled) / 2);
}

static void insert_by_cost(tw_sweep_direction *sorted, size_t count, tw_sweep_direction added) {
    for (; count > 0 && sorted[count - 1].cost_m > added.cost_m; count--) {
        sorted[count] = sorted[count - 1];
    }
    sorted[count] = added;
}

// Directions that are not alike, in the order of a first guess at their costs.
static size_t list_directions(const tw_region *region, const tw_cell_rules *rules,
                              tw_sweep_direction *sorted) {
    tw_search_line edges[LONG_EDGES] = {0};
    size_t edge_count = long_edges(region, false, INFINITY, LONG_EDGES, edges), count = 0;
    double lines_m = tw_region_area_m2(region) / rules->rows.spacing_m;
    for (size_t i = 0; i <= edge_count + TW_PACE_DIRECTIONS; i++) {
        tw_xy way = i < edge_count ? tw_search_line_way(&edges[i])
                    : i == edge_count
                        ? grain_of(region)
                        : tw_xy_unit(M_PI * (double)(i - edge_count) / TW_PACE_DIRECTIONS);
        bool fresh = true;
        for (size_t k = 0; k < count; k++) {
            fresh &= fabs(tw_xy_cross(sorted[k].way, way)) > ALIKE;
        }
        if (fresh) {
            outline_cost outline = cost_of_outline(region, rules, way);
            double cost_m = lines_m * pace_of(rules, way) + outline.waste_m + outline.slant_m +
                            outline.ends / 2 * rules->turn_m;
            insert_by_cost(sorted, count++, (tw_sweep_direction){way, cost_m});
        }
    }
    return count;
}

// Fills the region with lines in its `*count` likeliest directions, and sorts those by their cost.
static bool rank_directions(tw_search_cells *cells, const tw_region *region, tw_arena *arena,
                            tw_sweep_direction *best, size_t *count) {
    const tw_cell_rules *rules = cells->rules;
    tw_sweep_direction guesses[MAX_DIRECTIONS] = {0};
    size_t listed = list_directions(region, rules, guesses);
    tw_search_lines lines = {0};
    *count = listed < *count ? listed : *count;
    for (size_t i = 0; i < *count; i++) {
        tw_xy way = guesses[i].way;
        outline_cost outline = cost_of_outline(region, rules, way);
        lines.count = 0;
        if (!tw_region_fill(region, way, &rules->rows, arena, &lines)) {
            return false;
        }
        cells->work += outline.ends + 2 * (double)region->count;
        double cost_m = tw_search_lines_m(&lines) * pace_of(rules, way) + outline.slant_m +
                        (double)lines.count * rules->turn_m;
        insert_by_cost(best, i, (tw_sweep_direction){way, cost_m});
    }
    return true;
}

bool tw_cells_begin(const tw_region *region, const tw_cell_rules *rules, tw_arena *arena,
                    tw_search_cells *cells, tw_sweep_direction *best, size_t *count) {
    *cells = (tw_search_cells){.rules = rules, .arena = arena, .count = 1};
    if (!rank_directions(cells, region, arena, best, count)) {
        return false;
    }
    cells->items[0] = (tw_search_cell){*region, best[0]};
    return true;
}

// Cuts a cell along the line of one of its edges.
static bool halve(tw_search_cells *cells, const tw_search_cell *cell, const tw_search_line *edge,
                  tw_arena *arena, struct tw_cell_cut *cut) {
    tw_xy outward = tw_xy_scale(tw_xy_left(tw_search_line_way(edge)), -1);
    double limit_m = tw_xy_dot(edge->from, outward) + CUT_OFFSET * cells->rules->rows.spacing_m;
    cut->saving_m = cell->direction.cost_m - CELL_TURNS * cells->rules->turn_m;
    for (int side = 0; side < 2; side++) {
        tw_search_cell *half = &cut->halves[side];
        tw_half_plane keep = {tw_xy_scale(outward, side ? -1 : 1), side ? -limit_m : limit_m};
        tw_sweep_direction best[FILLED_DIRECTIONS] = {0};
        size_t count = FILLED_DIRECTIONS;
        if (!tw_region_cut(&cell->region, keep, arena, &half->region) ||
            !rank_directions(cells, &half->region, arena, best, &count)) {
            return false;
        }
        half->direction = best[0];
        cut->saving_m -= best[0].cost_m;
    }
    return true;
}

static bool find_cut(tw_search_cells *cells, size_t index) {
    const tw_search_cell *cell = &cells->items[index];
    struct tw_cell_cut *best = &cells->cuts[index];
    tw_search_line edges[TRIED_CUTS] = {0};
    size_t count =
        long_edges(&cell->region, true, cells->rules->rows.spacing_m / 2, TRIED_CUTS, edges);
    *best = (struct tw_cell_cut){.known = true};
    for (size_t i = 0; i < count && cells->work < MOST_WORK; i++) {
        tw_arena scratch = tw_arena_scratch(cells->arena);
        struct tw_cell_cut cut = {.known = true};
        bool ok = halve(cells, cell, &edges[i], &scratch, &cut);
        if (ok && cut.saving_m > best->saving_m) {
            *best = cut;
            tw_arena_adopt(cells->arena, &scratch);
        }
        tw_arena_free(&scratch);
        if (!ok) {
            return false;
        }
    }
    return true;
}

bool tw_cells_cut(tw_search_cells *cells, bool *cut) {
    size_t best = 0;
    *cut = false;
    if (cells->count == TW_MAX_CELLS) {
        return true;
    }
    for (size_t i = 0; i < cells->count; i++) {
        if (!cells->cuts[i].known && !find_cut(cells, i)) {
            return false;
        }
        best = cells->cuts[i].saving_m > cells->cuts[best].saving_m ? i : best;
    }
    *cut = cells->cuts[best].saving_m > 0;
    if (*cut) {
        cells->items[best] = cells->cuts[best].halves[0];
        cells->items[cells->count++] = cells->cuts[best].halves[1];
        cells->cuts[best].known = false;
    }
    return true;
}
