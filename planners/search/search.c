#include "planners/search/search.h"

#include "planners/search/sweep.h"

enum {
    GROUND_LATTICE = 40
};
// A plan flies along a line where it keeps this near it for this far, or for half of the line.
static const double ON_LINE_M = 0.05, MIN_MATCH_M = 20;
// A fixed wing that is this near where it resumes joins the line as much further on. An exact join
// could cost it a whole circle.
static const double REJOIN_RADII = 2.1;

static tw_xy in_scene(const tw_problem *problem, const tw_area *area, tw_xy point) {
    return tw_frame_from_geo(tw_scene_frame(problem->scene), tw_area_to_geo(area, point));
}

// -INFINITY if no ground is known.
static double highest_ground_m(const tw_problem *problem, const tw_area *area) {
    double highest_m = -INFINITY;
    for (int col = 0; col <= GROUND_LATTICE; col++) {
        tw_xy foot = {tw_mix(area->box.min.x, area->box.max.x, (double)col / GROUND_LATTICE), 0};
        tw_range inside = tw_area_extent(area, foot, (tw_xy){0, 1}, 1);
        for (int row = 0; inside.low <= inside.high && row <= GROUND_LATTICE; row++) {
            tw_xy point = {foot.x, tw_mix(inside.low, inside.high, (double)row / GROUND_LATTICE)};
            highest_m = tw_max(tw_scene_ground_m(problem->scene, in_scene(problem, area, point)),
                               highest_m);
        }
    }
    return highest_m;
}

// The least height of the camera above the area, or NaN if none of its ground is known.
static double camera_height_m(const tw_problem *problem, const tw_area *area) {
    const tw_search *search = problem->options;
    double highest_m = highest_ground_m(problem, area);
    tw_range agl = tw_scene_agl(problem->scene);
    if (isinf(highest_m)) {
        return NAN;
    }
    return search->altitude.agl ? search->altitude.metres
                                : tw_clamp(search->altitude.metres - highest_m, agl.low, agl.high);
}

static tw_xy point_in_scene(const tw_problem *problem, const tw_point *point) {
    return tw_frame_from_geo(tw_scene_frame(problem->scene), (tw_geo){point->lat, point->lon});
}

// How far along a line (x) and beside it (y) a point is.
static tw_xy beside(const tw_search_line *line, tw_xy point) {
    tw_xy along = tw_xy_sub(line->to, line->from), offset = tw_xy_sub(point, line->from);
    return tw_xy_scale((tw_xy){tw_xy_dot(along, offset), tw_xy_cross(along, offset)},
                       1 / tw_xy_length(along));
}

// Where along a line the old plan first flies on it, and at which of its points before `*end`.
// NaN if it does not.
static double first_match_m(const tw_area_ring *old, const tw_search_line *line, size_t *end) {
    double length_m = tw_xy_distance(line->from, line->to), began_m = NAN;
    for (size_t i = 0, began = 0; i < old->count && (i < *end || !isnan(began_m)); i++) {
        tw_xy at = beside(line, old->items[i]);
        if (fabs(at.y) > ON_LINE_M) {
            began_m = NAN;
        } else if (!(at.x >= began_m)) {
            began_m = at.x;
            began = i;
        } else if (tw_min(at.x, length_m) - tw_max(began_m, 0) >=
                       tw_min(MIN_MATCH_M, length_m / 2) ||
                   (i + 1 == old->count && began == 0 && began_m >= 0 && began_m < length_m)) {
            *end = began;
            return tw_max(began_m, 0);
        }
    }
    return NAN;
}

static void shorten_line(tw_search_line *line, double by_m) {
    line->from =
        tw_xy_mix(line->from, line->to, tw_min(by_m / tw_xy_distance(line->from, line->to), 1));
}

// Takes from `lines` all that lies before the first that the previous plan still had to fly.
static bool resume(const tw_problem *problem, tw_search_lines *lines) {
    tw_area_ring old = {0};
    for (size_t i = 0; i < problem->previous->count; i++) {
        if (!TW_PUSH(problem->scratch, &old,
                     point_in_scene(problem, &problem->previous->points[i]))) {
            return false;
        }
    }
    size_t first = lines->count, end = old.count;
    double done_m = 0;
    for (size_t i = 0; i < lines->count; i++) {
        double match_m = first_match_m(&old, &lines->items[i], &end);
        first = isnan(match_m) ? first : i;
        done_m = isnan(match_m) ? done_m : match_m;
    }
    // With no line left, a flight with a goal is on its way there. One without has had its pattern
    // changed by new terrain, and flies all of it.
    first = first == lines->count && problem->stop_count == 1 ? 0 : first;
    lines->items += first;
    lines->count -= first;
    if (lines->count) {
        double near_m =
            REJOIN_RADII * tw_limits_at(problem->dynamics, problem->stops->at.z).radius_m;
        shorten_line(lines->items, done_m);
        if (tw_xy_distance(lines->items->from, tw_xyz_flat(problem->stops->at)) < near_m) {
            shorten_line(lines->items,
                         tw_min(near_m, tw_xy_distance(lines->items->from, lines->items->to) - 1));
        }
    }
    return true;
}

static double length_of(const tw_search_lines *lines) {
    double length_m = 0;
    for (size_t i = 0; i < lines->count; i++) {
        length_m += tw_xy_distance(lines->items[i].from, lines->items[i].to);
    }
    return length_m;
}

// The lines still to fly, in the scene's frame.
static bool lay_lines(const tw_problem *problem, const tw_area *area, tw_search_summary *summary,
                      tw_search_lines *lines) {
    // A multirotor begins to round a corner before it gets there.
    const tw_dynamics *dynamics = problem->dynamics;
    double overrun_m =
        tw_min(dynamics->model->ramp(dynamics->vehicle).distance_m, summary->spacing_m / 4);
    if (!tw_pattern_lay(problem->options, area, summary->spacing_m, overrun_m, problem->scratch,
                        lines)) {
        return false;
    }
    for (tw_search_line *line = lines->items; line < lines->items + lines->count; line++) {
        *line = (tw_search_line){in_scene(problem, area, line->from),
                                 in_scene(problem, area, line->to)};
    }
    summary->pattern_m = length_of(lines);
    if (problem->previous && !resume(problem, lines)) {
        return false;
    }
    summary->resumed_at_m = summary->pattern_m - length_of(lines);
    return true;
}

static bool fly_lines(const tw_problem *problem, const tw_search_lines *lines,
                      tw_search_summary *summary, tw_route *route, tw_error *error) {
    const char *id = problem->flight->vehicle.id;
    tw_sweep sweep;
    tw_sweep_begin(&sweep, problem, route, error);
    for (size_t i = 0; i < lines->count && !route->outcome.cut_short; i++) {
        if (!tw_sweep_line(&sweep, lines->items[i])) {
            return false;
        }
        route->outcome.cut_short |= tw_should_stop(problem->monitor);
    }
    summary->lost_m = tw_max(length_of(lines) - sweep.flown_m, 0);
    if (route->outcome.cut_short) {
        return tw_no_route(&route->outcome, TW_TIME_LIMIT,
                           "%s: time ran out before the whole pattern was planned", id);
    }
    // On a replan, going home is better than no route.
    bool has_goal = problem->stop_count > 1;
    if (sweep.flown_m == 0 && !(has_goal && problem->previous)) {
        return tw_no_route(
            &route->outcome, TW_UNREACHABLE,
            "%s can fly no line of the search pattern, for zones, terrain or traffic", id);
    }
    if (has_goal && !tw_sweep_transit(&sweep, &problem->stops[1], &route->outcome)) {
        return false;
    }
    route->stats.first_length_m = tw_track_flown_m(&route->track);
    route->stats.cost = route->stats.first_length_m;
    route->stats.first_route_iteration = route->stats.iterations;
    return true;
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    const tw_search *search = problem->options;
    const char *id = problem->flight->vehicle.id;
    double began_ms = tw_elapsed_ms(problem->monitor);
    tw_search_summary *summary = TW_NEW(problem->results, tw_search_summary, 1);
    tw_area area;
    if (!summary || !tw_area_of(search, problem->scratch, &area)) {
        return tw_no_memory(error);
    }
    route->stats.report = summary;
    summary->swath_m = tw_swath_m(search, camera_height_m(problem, &area));
    summary->spacing_m = summary->swath_m * (1 - search->overlap);
    if (isnan(summary->swath_m)) {
        return tw_no_route(&route->outcome, TW_NO_TERRAIN,
                           "%s: the ground of the search area is unknown", id);
    }
    if (tw_pattern_radius_m(search, &area) > TW_MAX_SEARCH_SPACINGS * summary->spacing_m) {
        return tw_no_route(
            &route->outcome, TW_UNREACHABLE,
            "%s: over the area's highest ground, its lines would be only %.1f m apart", id,
            summary->spacing_m);
    }
    tw_search_lines lines = {0};
    if (!lay_lines(problem, &area, summary, &lines)) {
        return tw_no_memory(error);
    }
    bool flown = fly_lines(problem, &lines, summary, route, error);
    route->stats.first_route_ms = tw_elapsed_ms(problem->monitor) - began_ms;
    return flown;
}

const tw_planner tw_search_planner = {
    .name = "search", .cruise_phases = TW_ANY_CRUISE, .plan = plan, .weighs_penalties = true};
