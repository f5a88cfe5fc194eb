// Legs that are flown in hover: straight lines at any slope, with corners.
#include "planners/route/auto/search.h"
#include "planners/route/auto/shorten.h"
#include "planners/route/auto/solve.h"

static const double SMALLEST_CELL_M = 2;
static const double AS_GOOD_AS_STRAIGHT = 1.002;
// Among things that move, a search costs far more, and is not made or polished for so small a gain.
static const double AS_GOOD_AMONG_TRAFFIC = 1.005, LEAST_GAIN_AMONG_TRAFFIC = 1e-3;

static bool is_sparing(const tw_leg *leg) {
    return leg->timed && leg->problem->effort != TW_EFFORT_BEST;
}

static bool solve(tw_leg *leg, tw_track *track) {
    tw_xyz from = leg->from.at, to = leg->to.at;
    leg->radius_m = 0;
    leg->from.has_yaw = leg->to.has_yaw = false;
    bool vertical = tw_xy_distance(tw_xyz_flat(from), tw_xyz_flat(to)) * leg->limits.climb <=
                    fabs(to.z - from.z);
    if (vertical && tw_scene_clear(leg->scene, tw_xyz_at(from, leg->clock.start_s.low),
                                   tw_xyz_at(to, leg->clock.start_s.high))) {
        leg->out_of_memory |=
            !TW_PUSH(leg->arena, track, tw_line_segment(from, to, TW_PHASE_HOVER));
        return !leg->out_of_memory;
    }
    tw_leg_effort effort = leg->effort;
    leg->effort.least_gain = is_sparing(leg) ? LEAST_GAIN_AMONG_TRAFFIC : effort.least_gain;
    bool found = tw_leg_solve(leg, track);
    leg->effort = effort;
    return found;
}

static double grid_cell_m(const tw_leg *leg) {
    double span_m = tw_xy_distance(tw_xyz_flat(leg->from.at), tw_xyz_flat(leg->to.at));
    return tw_max(span_m / leg->effort.cells, SMALLEST_CELL_M);
}

static bool lay_direct(tw_leg *leg, int choice, tw_bends *bends) {
    if (choice > 0) {
        return false;
    }
    tw_segment line = tw_line_segment(leg->from.at, leg->to.at, TW_PHASE_HOVER);
    leg->out_of_memory |= !tw_bends_append_segments(bends, leg->arena, &line, 1, 0);
    return !leg->out_of_memory;
}

// The direct way can climb over nearly anything, but going round may be shorter.
static double unbeatable_m(const tw_leg *leg) {
    tw_xy from = tw_xyz_flat(leg->from.at), to = tw_xyz_flat(leg->to.at);
    double level = tw_leg_least_level_cost(leg, from, to, tw_xy_distance(from, to));
    return (is_sparing(leg) ? AS_GOOD_AMONG_TRAFFIC : AS_GOOD_AS_STRAIGHT) *
               tw_sloping_cost(&leg->cost, level, leg->to.at.z - leg->from.at.z) +
           0.1;
}

// The grid is the search's own graph, so that bounds its work and it needs no budget.
static double search(tw_leg_grid *grid, tw_arena *arena, double heuristic_weight, size_t budget,
                     tw_bends *bends) {
    (void)heuristic_weight;
    (void)budget;
    tw_search_corners(grid, arena, bends);
    return INFINITY;
}

const tw_leg_method tw_hover_method = {
    .phase = TW_PHASE_HOVER,
    .efforts =
        {
            [TW_EFFORT_FAST] = {.cells = 50,
                                .heuristic_weight = 1.3,
                                .least_gain = 2e-4,
                                .passes = 3,
                                .retry_ratio = INFINITY,
                                .most_rounds = 1},
            [TW_EFFORT_DEFAULT] = {.cells = 70,
                                   .heuristic_weight = 1.1,
                                   .least_gain = 5e-5,
                                   .passes = 8,
                                   .retry_ratio = INFINITY,
                                   .most_rounds = 1},
            [TW_EFFORT_BEST] = {.cells = 100,
                                .heuristic_weight = 1.03,
                                .least_gain = 1e-5,
                                .passes = 16,
                                .retry_ratio = 0,
                                .most_rounds = 4},
        },
    .side_room_m = 0.5,
    .height_room_m = 0.4,
    .solve = solve,
    .cell_m = grid_cell_m,
    .lay_direct = lay_direct,
    .unbeatable_m = unbeatable_m,
    .search = search,
    .glance = tw_search_by_sight,
    .judge = &tw_profile_judge,
};
