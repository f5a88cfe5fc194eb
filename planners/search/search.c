#include "planners/search/search.h"

#include "planners/search/corridor.h"
#include "planners/search/orbit.h"
#include "planners/search/pattern.h"
#include "planners/search/resume.h"
#include "planners/search/rows.h"
#include "planners/search/sortie.h"

enum {
    GROUND_LATTICE = 40
};

// -INFINITY if no ground is known.
static double highest_ground_m(const tw_search_layout *layout) {
    const tw_area *area = layout->area;
    double highest_m = -INFINITY;
    for (int col = 0; col <= GROUND_LATTICE; col++) {
        tw_xy foot = {tw_mix(area->box.min.x, area->box.max.x, (double)col / GROUND_LATTICE), 0};
        tw_range inside = tw_area_extent(area, foot, (tw_xy){0, 1}, 1);
        for (int row = 0; inside.low <= inside.high && row <= GROUND_LATTICE; row++) {
            tw_xy point = {foot.x, tw_mix(inside.low, inside.high, (double)row / GROUND_LATTICE)};
            highest_m =
                tw_max(tw_scene_ground_m(layout->problem->scene, tw_layout_in_scene(layout, point)),
                       highest_m);
        }
    }
    return highest_m;
}

// Sets the swath for the least height of the camera above the area, the spacing and the turn
// radius. It is false if none of the area's ground is known.
static bool measure(tw_search_layout *layout) {
    const tw_search *search = layout->search;
    const tw_dynamics *dynamics = layout->problem->dynamics;
    double highest_m = highest_ground_m(layout);
    tw_range agl = tw_scene_agl(layout->problem->scene);
    double height_m = search->altitude.agl
                          ? search->altitude.metres
                          : tw_clamp(search->altitude.metres - highest_m, agl.low, agl.high);
    layout->swath_m = tw_swath_m(search, height_m);
    layout->spacing_m = layout->swath_m * (1 - search->overlap);
    layout->radius_m = isinf(highest_m) ? 0 : tw_limits_at(dynamics, highest_m + height_m).radius_m;
    return isfinite(highest_m);
}

// False, with the outcome set, if the pattern cannot be laid out.
static bool is_feasible(tw_search_layout *layout, tw_outcome *outcome) {
    const tw_search *search = layout->search;
    const char *id = layout->problem->flight->vehicle.id;
    if (!measure(layout)) {
        return !tw_no_route(outcome, TW_NO_TERRAIN, "%s: the ground of the search area is unknown",
                            id);
    }
    if (search->pattern == TW_ORBIT) {
        return search->radius_m >= layout->radius_m ||
               !tw_no_route(
                   outcome,
                   tw_air_is_still(&layout->problem->dynamics->air) ? TW_UNREACHABLE : TW_WIND,
                   "%s cannot hold a circle of %.0f m here: radius_m must be at least %.0f", id,
                   search->radius_m, ceil(layout->radius_m));
    }
    bool too_dense = search->pattern == TW_CORRIDOR
                         ? search->width_m > TW_MAX_CORRIDOR_PASSES * layout->spacing_m
                         : tw_pattern_radius_m(search, layout->area) >
                               TW_MAX_SEARCH_SPACINGS * layout->spacing_m;
    return !too_dense ||
           !tw_no_route(outcome, TW_UNREACHABLE,
                        "%s: over the area's highest ground, its lines would be only %.1f m apart",
                        id, layout->spacing_m);
}

static bool lay_plainly(tw_search_layout *layout) {
    if (!tw_pattern_lay(layout->search, layout->area, layout->spacing_m,
                        tw_layout_overrun_m(layout, 0.25), layout->problem->scratch,
                        &layout->lines)) {
        return false;
    }
    tw_layout_move_to_scene(layout, &layout->lines);
    return true;
}

// Narrows the spacing of an expanding square whose corners are best rounded, and is then true.
// Photographs are not taken in turns, so a square that takes them keeps its corners.
static bool prepare_rounding(tw_search_layout *layout) {
    const tw_search *search = layout->search;
    if (search->pattern != TW_EXPANDING_SQUARE || layout->radius_m == 0 || tw_has_camera(search)) {
        return false;
    }
    double spacing_m = tw_rounded_square_spacing_m(layout->area, layout->swath_m, layout->spacing_m,
                                                   layout->radius_m);
    layout->spacing_m = spacing_m > 0 ? spacing_m : layout->spacing_m;
    return spacing_m > 0;
}

static bool lay_afresh(tw_search_layout *layout, bool rounded) {
    tw_search_pattern pattern = layout->search->pattern;
    bool laid = tw_is_rows(pattern)      ? tw_rows_lay(layout)
                : pattern == TW_CORRIDOR ? tw_corridor_lay(layout)
                : pattern == TW_ORBIT    ? tw_orbit_lay(layout)
                                         : lay_plainly(layout);
    if (laid && rounded) {
        tw_round_square(&layout->lines, layout->spacing_m, layout->radius_m);
    }
    return laid;
}

static double layout_m(const tw_search_layout *layout) {
    return tw_search_lines_m(&layout->lines) + tw_search_lines_m(&layout->blocked);
}

// The lines still to fly. False when memory runs out.
static bool lay_lines(tw_search_layout *layout, tw_search_summary *summary) {
    const tw_search *search = layout->search;
    bool laid;
    if (search->progress) {
        prepare_rounding(layout);
        laid = tw_resume_from_progress(layout, &summary->pattern_m);
    } else if (layout->problem->previous && search->pattern <= TW_TRACK_LINE) {
        laid = lay_plainly(layout);
        summary->pattern_m = layout_m(layout);
        laid = laid && tw_resume_from_path(layout);
    } else {
        laid = lay_afresh(layout, prepare_rounding(layout));
        summary->pattern_m = layout_m(layout);
    }
    summary->resumed_at_m = tw_max(summary->pattern_m - layout_m(layout), 0);
    if (laid && (search->progress || layout->problem->previous) && search->pattern != TW_ORBIT) {
        tw_join_straight_lines(&layout->lines);
        laid = !tw_is_rows(search->pattern) || tw_rows_reorder(layout);
    }
    if (search->pattern != TW_ORBIT) {
        tw_join_straight_lines(&layout->lines);
    }
    summary->swath_m = layout->swath_m;
    summary->spacing_m = layout->spacing_m;
    return laid;
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    double began_ms = tw_elapsed_ms(problem->monitor);
    tw_search_summary *summary = TW_NEW(problem->results, tw_search_summary, 1);
    tw_area area;
    tw_search_layout layout = {.problem = problem, .search = problem->options, .area = &area};
    if (!summary || !tw_area_of(layout.search, problem->scratch, &area)) {
        return tw_no_memory(error);
    }
    route->stats.report = summary;
    if (!is_feasible(&layout, &route->outcome)) {
        return true;
    }
    if (!lay_lines(&layout, summary)) {
        return tw_no_memory(error);
    }
    bool flown = tw_fly_sortie(&layout, summary, route, error);
    route->stats.first_length_m = tw_track_flown_m(&route->track);
    route->stats.cost = route->stats.first_length_m;
    route->stats.first_route_iteration = route->stats.iterations;
    route->stats.first_route_ms = tw_elapsed_ms(problem->monitor) - began_ms;
    return flown;
}

const tw_planner tw_search_planner = {
    .name = "search", .cruise_phases = TW_ANY_CRUISE, .plan = plan, .weighs_penalties = true};
