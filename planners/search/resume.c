#include "planners/search/resume.h"

#include "planners/plan/splice.h"

// A plan flies along a line where it keeps this near it for this far, or for half of the line.
static const double ON_LINE_M = 0.05, MIN_MATCH_M = 20;
// A fixed wing that is this near where it resumes joins the line as much further on. An exact join
// could cost it a whole circle.
static const double REJOIN_RADII = 2.1;
// An aircraft that is this share of a spacing from a line sees what the line would.
static const double NEAR_LINE_SPACINGS = 0.1;
static const double SHORTEST_LINE_M = 1;

static tw_xy in_scene(const tw_problem *problem, tw_geo place) {
    return tw_frame_from_geo(tw_scene_frame(problem->scene), place);
}

// How much of a stretch was flown by `flown_s`. A replan knows the very place. Otherwise it is told
// from the time, less a spacing for the changes of speed along the way.
static double done_m(const tw_search_layout *layout, const tw_search_stretch *stretch,
                     const tw_search_line *line, double flown_s) {
    const tw_problem *problem = layout->problem;
    tw_range times_s = stretch->times_s;
    if (stretch->state == TW_STRETCH_BLOCKED || stretch->state == TW_STRETCH_POSTPONED ||
        flown_s <= times_s.low) {
        return 0;
    }
    if (flown_s >= times_s.high) {
        return INFINITY;
    }
    if (layout->search->pattern == TW_ORBIT) {
        return 0;
    }
    if (problem->previous) {
        return tw_max(tw_search_line_offset(
                          line, in_scene(problem, tw_point_place(problem->previous->points)))
                          .x,
                      0);
    }
    double share = (flown_s - times_s.low) / (times_s.high - times_s.low);
    return tw_max(share * tw_search_line_m(line) - layout->spacing_m, 0);
}

bool tw_resume_from_progress(tw_search_layout *layout, double *pattern_m) {
    const tw_problem *problem = layout->problem;
    const tw_search_progress *progress = layout->search->progress;
    double flown_s = problem->previous
                         ? progress->duration_s - tw_plan_duration_s(problem->previous)
                         : progress->flown_s;
    double total_m = 0;
    bool unfinished = false;
    for (size_t i = 0; i < progress->stretches.count; i++) {
        const tw_search_stretch *stretch = &progress->stretches.items[i];
        tw_search_line line = {in_scene(problem, stretch->from), in_scene(problem, stretch->to),
                               stretch->continues};
        double length_m = tw_search_line_m(&line),
               skipped_m = done_m(layout, stretch, &line, flown_s);
        total_m += length_m;
        if (length_m - skipped_m >= SHORTEST_LINE_M / 2) {
            line.from = tw_search_line_at(&line, skipped_m);
            unfinished |= stretch->state == TW_STRETCH_FLOWN;
            if (!TW_PUSH(problem->scratch, &layout->lines, line)) {
                return false;
            }
        }
    }
    // An aircraft that has flown its last line does not turn back for what it had to leave out.
    layout->lines.count = unfinished || !problem->previous ? layout->lines.count : 0;
    *pattern_m = tw_max(progress->pattern_m, total_m);
    return true;
}

// Where along a line the old plan first flies on it, and at which of its points before `*end`.
// NaN if it does not.
static double first_match_m(const tw_area_ring *old, const tw_search_line *line, size_t *end) {
    double length_m = tw_search_line_m(line), began_m = NAN;
    for (size_t i = 0, began = 0; i < old->count && (i < *end || !isnan(began_m)); i++) {
        tw_xy at = tw_search_line_offset(line, old->items[i]);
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

bool tw_resume_from_path(tw_search_layout *layout) {
    const tw_problem *problem = layout->problem;
    tw_search_lines *lines = &layout->lines;
    tw_area_ring old = {0};
    for (size_t i = 0; i < problem->previous->count; i++) {
        if (!TW_PUSH(problem->scratch, &old,
                     in_scene(problem, tw_point_place(&problem->previous->points[i])))) {
            return false;
        }
    }
    size_t first = lines->count, end = old.count;
    double flown_m = 0;
    for (size_t i = 0; i < lines->count; i++) {
        double match_m = first_match_m(&old, &lines->items[i], &end);
        first = isnan(match_m) ? first : i;
        flown_m = isnan(match_m) ? flown_m : match_m;
    }
    // With no line left, a flight with a goal is on its way there. One without has had its pattern
    // changed by new terrain, and flies all of it.
    first = first == lines->count && problem->stop_count == 1 ? 0 : first;
    lines->items += first;
    lines->count -= first;
    lines->capacity -= first;
    if (lines->count) {
        lines->items->from = tw_search_line_at(
            lines->items, tw_min(flown_m, tw_search_line_m(lines->items) - SHORTEST_LINE_M / 2));
    }
    return true;
}

// An aircraft on the circle passes over the chords that it needs to get back onto it.
static bool rejoin_orbit(tw_search_layout *layout) {
    const tw_problem *problem = layout->problem;
    tw_search_lines *chords = &layout->lines;
    tw_xy start = in_scene(problem, problem->flight->stops->place);
    double chord_m = tw_search_line_m(chords->items);
    double ahead_m =
        tw_xy_distance(start, tw_xyz_flat(problem->stops->at)) + layout->radius_m + chord_m;
    bool on_circle = tw_xy_distance(start, chords->items->from) <= 2 * chord_m;
    while (on_circle && chords->count > 1 && ahead_m > 0) {
        ahead_m -= chord_m;
        *chords = (tw_search_lines){chords->items + 1, chords->count - 1, chords->capacity - 1};
    }
    return on_circle;
}

bool tw_rejoin_first_line(tw_search_layout *layout) {
    const tw_problem *problem = layout->problem;
    tw_search_line *line = layout->lines.items;
    if (!problem->previous || layout->lines.count == 0) {
        return false;
    }
    if (layout->search->pattern == TW_ORBIT) {
        return rejoin_orbit(layout);
    }
    double near_m = NEAR_LINE_SPACINGS * layout->spacing_m,
           rejoin_m = REJOIN_RADII * layout->radius_m;
    tw_xy start = in_scene(problem, problem->flight->stops->place);
    tw_xy joint = tw_search_line_offset(line, tw_xyz_flat(problem->stops->at));
    bool on_line = tw_xy_distance(start, line->from) <= near_m && fabs(joint.y) <= near_m &&
                   (!problem->stops->has_yaw ||
                    tw_xy_dot(tw_xy_unit(problem->stops->yaw), tw_search_line_way(line)) > 0.99);
    if (on_line || tw_xy_length(joint) < rejoin_m) {
        double skipped_m =
            tw_min(tw_max(joint.x, 0) + rejoin_m, tw_search_line_m(line) - SHORTEST_LINE_M);
        line->from = tw_search_line_at(line, tw_max(skipped_m, 0));
    }
    return on_line;
}
