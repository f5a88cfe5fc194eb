#include "planners/search/rows.h"

#include "planners/base/box_tree.h"
#include "planners/search/cells.h"
#include "planners/search/order.h"

enum {
    WHOLE_DIRECTIONS = 4, // that are tried for the area in one piece
    SLOPE_LATTICE = 8,
    MOST_COMPARED_LINES = 20000 // in all layouts together
};
// A later layout has to be this much quicker, so that the plainest of equals is flown.
static const double QUICKER = 0.99;
// The share of the overlap that is counted on at the edge of the area. The rest is for the terrain.
static const double EDGE_OVERLAP = 0.8;
// A line may end short of a tip that is this share of a typical line's strip. The turns see most of
// those tips: in tests/bench/searches.py, less than 0.3% of any area goes unseen.
static const double TIP_SHARE = 0.008;
// Photographs keep their overlap to the edge, but for this share of a spacing.
static const double PHOTO_SLACK = 0.1;
// A gap in a row is flown across if it is shorter than this many turns. The first is tried first.
static const double GAP_TURNS[] = {2, 0.7, 5, INFINITY};
// Lines are costed in steps of this length, or of a spacing if that is longer.
static const double COST_STEP_M = 100;
// Where the wind allows no flight at all, the pace is taken to be this.
static const double SLOWEST_PACE = 100;

typedef struct {
    tw_search_layout *layout;
    tw_barriers barriers;
    tw_tour_rules tour;
    tw_cell_rules rules;
    tw_search_cell best[TW_MAX_CELLS];
    size_t best_count, compared_lines;
    double best_m;
} choosing;

static tw_xyz flown_at(const tw_problem *problem, tw_xy place) {
    double z = tw_search_height_m(problem, place);
    return (tw_xyz){place.x, place.y, isnan(z) ? problem->stops->at.z : z};
}

// The time for a step, as metres of cruise in still air. One that is too steep counts as the longer
// way that would gain its height.
static double step_cost_m(const tw_problem *problem, tw_xyz from, tw_xyz to) {
    const tw_dynamics *dynamics = problem->dynamics;
    double run_m = tw_xy_distance(tw_xyz_flat(from), tw_xyz_flat(to));
    double needed_m =
        fabs(to.z - from.z) / tw_min(dynamics->limits.climb, dynamics->limits.descent);
    double there_s = tw_line_time_s(dynamics, tw_xyz_at(from, problem->start_s), to);
    double back_s = tw_line_time_s(dynamics, tw_xyz_at(to, problem->start_s), from);
    double cost_m = tw_cruise_distance_m(dynamics->vehicle, (there_s + back_s) / 2);
    return tw_min(cost_m, SLOWEST_PACE * run_m) + tw_max(needed_m - run_m, 0);
}

static double lines_cost_m(const tw_search_layout *layout, const tw_search_lines *lines) {
    const tw_problem *problem = layout->problem;
    double total_m = 0;
    for (const tw_search_line *line = lines->items; line < lines->items + lines->count; line++) {
        int steps = (int)ceil(tw_search_line_m(line) / tw_max(COST_STEP_M, layout->spacing_m));
        tw_xyz from = flown_at(problem, line->from);
        for (int i = 1; i <= steps; i++) {
            tw_xyz to = flown_at(problem, tw_xy_mix(line->from, line->to, (double)i / steps));
            total_m += step_cost_m(problem, from, to);
            from = to;
        }
    }
    return total_m;
}

static tw_xy way_in_scene(const tw_search_layout *layout, tw_xy way) {
    tw_xy centre = layout->area->centroid;
    return tw_xy_sub(tw_layout_in_scene(layout, tw_xy_add(centre, way)),
                     tw_layout_in_scene(layout, centre));
}

// In wind, a turn is as wide as the layout's radius only where the wind is behind.
static double usual_radius_m(const tw_search_layout *layout) {
    const tw_dynamics *dynamics = layout->problem->dynamics;
    return layout->radius_m > 0
               ? layout->radius_m * sqrt(dynamics->air_limits.radius_m / dynamics->limits.radius_m)
               : 0;
}

static tw_cell_rules cell_rules_of(const tw_search_layout *layout) {
    const tw_problem *problem = layout->problem;
    double spacing_m = layout->spacing_m, slack_m = EDGE_OVERLAP * (layout->swath_m - spacing_m);
    bool photos = tw_has_camera(layout->search);
    tw_cell_rules rules = {
        .rows = {.spacing_m = spacing_m,
                 .sight_m = photos ? 0 : (spacing_m + slack_m) / 2,
                 .slack_m = tw_min(slack_m, photos ? PHOTO_SLACK * spacing_m : spacing_m),
                 .tip_m2 = photos ? 0 : TIP_SHARE * spacing_m * sqrt(layout->area->area_m2),
                 .overrun_m = tw_layout_overrun_m(layout, photos ? 0.5 : 0.25)},
        .turn_m =
            tw_max(spacing_m, 2 * usual_radius_m(layout)) + (M_PI - 2) * usual_radius_m(layout)};
    rules.rows.gap_m = GAP_TURNS[0] * rules.turn_m;
    tw_xyz centre = flown_at(problem, tw_layout_in_scene(layout, layout->area->centroid));
    for (int i = 0; i < TW_PACE_DIRECTIONS; i++) {
        tw_xy step = way_in_scene(
            layout, tw_xy_scale(tw_xy_unit(M_PI * i / TW_PACE_DIRECTIONS), COST_STEP_M));
        rules.pace[i] =
            step_cost_m(problem, centre, tw_xyz_add(centre, (tw_xyz){step.x, step.y, 0})) /
            COST_STEP_M;
    }
    return rules;
}

// `work` must stay where it is afterward.
static bool begin(tw_search_layout *layout, double lines_m, choosing *work) {
    const tw_problem *problem = layout->problem;
    const tw_search *search = layout->search;
    bool shared = !tw_has_whole_area(search), creeps = search->pattern == TW_CREEPING_LINE;
    *work = (choosing){.layout = layout,
                       .tour = {.start = problem->stops[0],
                                .goal = problem->stop_count > 1 ? &problem->stops[1] : NULL,
                                .radius_m = usual_radius_m(layout),
                                .spacing_m = layout->spacing_m,
                                .barriers = &work->barriers,
                                .in_rows = shared || creeps,
                                .has_advance = shared,
                                .advance = way_in_scene(layout, (tw_xy){creeps, !creeps})},
                       .rules = cell_rules_of(layout),
                       .best_m = INFINITY};
    tw_box box = TW_EMPTY_BOX;
    for (size_t i = 0; i < layout->area->rings->count; i++) {
        box = tw_box_with(box, tw_layout_in_scene(layout, layout->area->rings->items[i]));
    }
    return tw_barriers_find(
        problem, tw_box_grown(box, layout->spacing_m),
        problem->start_s + tw_cruise_time_s(problem->dynamics->vehicle, lines_m), &work->barriers);
}

// Lines that would fall into too many pieces stay whole, and go round each zone as they meet it.
static bool split(choosing *work, const tw_search_lines *whole, tw_arena *arena,
                  tw_search_layout *layout) {
    layout->lines = layout->blocked = (tw_search_lines){0};
    if (!tw_barriers_split(&work->barriers, whole, arena, &layout->lines, &layout->blocked)) {
        return false;
    }
    if (layout->lines.count > TW_MAX_SEARCH_LINES) {
        layout->lines = *whole;
        layout->blocked.count = 0;
    }
    return true;
}

static bool fill_cells(choosing *work, const tw_search_cell *cells, size_t count, tw_arena *arena,
                       tw_search_lines *lines) {
    for (const tw_search_cell *cell = cells; cell < cells + count; cell++) {
        tw_xy way = cell->direction.way;
        if (!tw_region_fill(&cell->region, way, &work->rules.rows, arena, lines) ||
            (work->layout->search->pattern == TW_CROSSHATCH &&
             !tw_region_fill(&cell->region, tw_xy_left(way), &work->rules.rows, arena, lines))) {
            return false;
        }
    }
    tw_layout_move_to_scene(work->layout, lines);
    return true;
}

// What a layout costs once it is ordered, or infinity if it cannot be better than the best.
static bool cost_layout(choosing *work, const tw_search_lines *whole, tw_arena *arena,
                        tw_search_layout *trial, double *cost_m) {
    *cost_m = INFINITY;
    if (whole->count > TW_MAX_SEARCH_LINES) {
        return true;
    }
    double lines_m = lines_cost_m(trial, whole), links_m;
    if (lines_m >= QUICKER * work->best_m) {
        return true;
    }
    if (!split(work, whole, arena, trial) ||
        !tw_order_lines(&work->tour, false, arena, &trial->lines, &links_m)) {
        return false;
    }
    work->compared_lines += trial->lines.count;
    *cost_m = lines_m + links_m;
    return true;
}

// Lays out the cells, and keeps the result if it is the best so far.
static bool try_cells(choosing *work, const tw_search_cell *cells, size_t count) {
    tw_search_layout trial = *work->layout;
    if (isfinite(work->best_m) && (work->compared_lines > MOST_COMPARED_LINES ||
                                   tw_arena_is_cancelled(trial.problem->scratch))) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(trial.problem->scratch);
    tw_search_lines whole = {0};
    double cost_m;
    bool ok = fill_cells(work, cells, count, &scratch, &whole) &&
              cost_layout(work, &whole, &scratch, &trial, &cost_m);
    if (ok && cost_m < QUICKER * work->best_m) {
        *work->layout = trial;
        work->best_m = cost_m;
        work->best_count = count;
        for (size_t i = 0; i < count; i++) {
            work->best[i] = cells[i];
        }
        tw_arena_adopt(trial.problem->scratch, &scratch);
    }
    tw_arena_free(&scratch);
    return ok;
}

static bool try_direction(choosing *work, const tw_region *region, tw_xy way) {
    return try_cells(work, &(tw_search_cell){*region, {.way = way}}, 1);
}

// The direction in which the ground is most nearly level, or the long axis if it is flat.
static tw_xy along_contours(const tw_search_layout *layout) {
    const tw_box *box = &layout->area->box;
    tw_xy doubled = {0, 0};
    for (int i = 0; i < SLOPE_LATTICE * SLOPE_LATTICE; i++) {
        int col = i % SLOPE_LATTICE, row = i / SLOPE_LATTICE;
        tw_xy at = {tw_mix(box->min.x, box->max.x, (col + 0.5) / SLOPE_LATTICE),
                    tw_mix(box->min.y, box->max.y, (row + 0.5) / SLOPE_LATTICE)};
        double z[3];
        for (int k = 0; k < 3; k++) {
            tw_xy place = {at.x + (k == 1) * COST_STEP_M, at.y + (k == 2) * COST_STEP_M};
            z[k] = tw_search_height_m(layout->problem, tw_layout_in_scene(layout, place));
        }
        tw_xy level = {z[2] - z[0], z[0] - z[1]};
        doubled =
            isnan(level.x + level.y) ? doubled : tw_xy_add(doubled, tw_xy_turned(level, level));
    }
    return tw_xy_unit(tw_xy_yaw(doubled) / 2);
}

static bool try_directions_and_cuts(choosing *work, const tw_region *region) {
    tw_search_cells cells;
    tw_sweep_direction best[WHOLE_DIRECTIONS + 2] = {0};
    size_t count = WHOLE_DIRECTIONS;
    if (!tw_cells_begin(region, &work->rules, work->layout->problem->scratch, &cells, best,
                        &count)) {
        return false;
    }
    // The estimates know nothing of zones or slopes, which may favour quite another direction.
    best[count++].way = tw_xy_left(best[0].way);
    best[count++].way = along_contours(work->layout);
    for (size_t i = 0; i < count; i++) {
        bool is_long_axis = fabs(best[i].way.y) < 1e-6;
        if (!is_long_axis && !try_direction(work, region, best[i].way)) {
            return false;
        }
    }
    for (bool cut = work->layout->search->pattern != TW_CROSSHATCH; cut;) {
        if (!tw_cells_cut(&cells, &cut) || (cut && !try_cells(work, cells.items, cells.count))) {
            return false;
        }
    }
    return true;
}

// The flight's own strip, without the edges of no width that clipping leaves in the area's rings.
static bool own_region(const tw_search_layout *layout, tw_region *region) {
    tw_arena *arena = layout->problem->scratch;
    if (tw_has_whole_area(layout->search)) {
        return tw_region_of(layout->area, arena, region);
    }
    tw_search all = *layout->search;
    all.part = (tw_range){0, 1};
    tw_area area;
    tw_region whole, lower;
    const tw_box *box = &layout->area->box;
    tw_xy across = {layout->area->split_on_x, !layout->area->split_on_x};
    return tw_area_of(&all, arena, &area) && tw_region_of(&area, arena, &whole) &&
           tw_region_cut(&whole, (tw_half_plane){across, tw_xy_dot(box->max, across)}, arena,
                         &lower) &&
           tw_region_cut(&lower,
                         (tw_half_plane){tw_xy_scale(across, -1), -tw_xy_dot(box->min, across)},
                         arena, region);
}

bool tw_rows_lay(tw_search_layout *layout) {
    const tw_search *search = layout->search;
    bool creeps = search->pattern == TW_CREEPING_LINE;
    choosing work;
    tw_region region;
    if (!begin(layout, layout->area->area_m2 / layout->spacing_m, &work) ||
        !own_region(layout, &region)) {
        return false;
    }
    work.best[0] = (tw_search_cell){region, {.way = {!creeps, creeps}}};
    work.best_count = 1;
    bool free_to_turn = !creeps && !search->has_axis && tw_has_whole_area(search);
    if (!try_cells(&work, work.best, 1) ||
        (free_to_turn && !try_directions_and_cuts(&work, &region))) {
        return false;
    }
    for (size_t i = 1; i < sizeof GAP_TURNS / sizeof *GAP_TURNS; i++) {
        work.rules.rows.gap_m = GAP_TURNS[i] * work.rules.turn_m;
        if (!try_cells(&work, work.best, work.best_count)) {
            return false;
        }
    }
    return true;
}

bool tw_rows_reorder(tw_search_layout *layout) {
    tw_search_lines left = layout->lines;
    tw_arena *arena = layout->problem->scratch;
    choosing work;
    if (!begin(layout, tw_search_lines_m(&left), &work) || !split(&work, &left, arena, layout)) {
        return false;
    }
    if (layout->lines.count < 2) {
        return true;
    }
    const tw_search_line *first = layout->lines.items;
    work.tour.start = (tw_waypoint){.at = {first->to.x, first->to.y, 0},
                                    .has_yaw = true,
                                    .yaw = tw_xy_yaw(tw_search_line_way(first))};
    tw_search_lines rest = {.items = layout->lines.items + 1, .count = layout->lines.count - 1};
    double links_m;
    return tw_order_lines(&work.tour, true, arena, &rest, &links_m);
}
