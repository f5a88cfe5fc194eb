// Height above the ground: known everywhere, and within the band.
#include "planners/verify/survey.h"

// A take-off or landing leg stays this close to its end of the plan, seen from above.
static const double COLUMN_RADIUS_M = 1.0;
// On steep ground, rounding a point of touchdown sideways can put it this far under the surface.
static const double TOUCHDOWN_M = 0.05;

typedef struct {
    tw_range band_m;
    double error_m; // up and down
} height_rule;

static tw_agl with_error(tw_agl agl, const height_rule *rule) {
    return (tw_agl){{agl.known_m.low - rule->error_m, agl.known_m.high + rule->error_m},
                    agl.unknown};
}

static bool keeps_to(tw_agl agl, tw_range band_m) {
    return !agl.unknown && agl.known_m.low >= band_m.low && agl.known_m.high <= band_m.high;
}

static void note_breach(tw_survey *survey, const tw_point *a, const tw_point *b, tw_agl agl,
                        tw_range band_m) {
    if (agl.unknown) {
        tw_survey_note(survey, TW_FAULT_NO_TERRAIN, NULL, a, b->t_s, 0);
    }
    if (agl.known_m.low < band_m.low) {
        tw_survey_note(survey, TW_FAULT_TOO_LOW, NULL, a, b->t_s, agl.known_m.low);
    }
    if (agl.known_m.high > band_m.high) {
        tw_survey_note(survey, TW_FAULT_TOO_HIGH, NULL, a, b->t_s, agl.known_m.high);
    }
}

// Halves a line that leaves the band until each part keeps to it, breaks it throughout or is short.
static void locate_breaches(tw_survey *survey, const tw_point *a, const tw_point *b,
                            double length_m, const height_rule *rule) {
    if (a->t_s > survey->until_s) {
        return;
    }
    tw_agl agl = with_error(tw_agl_between(&survey->walker, a, b), rule);
    tw_range band_m = rule->band_m;
    if (keeps_to(agl, band_m)) {
        return;
    }
    bool throughout = agl.unknown ? agl.known_m.low > agl.known_m.high
                                  : agl.known_m.high - 2 * rule->error_m < band_m.low ||
                                        agl.known_m.low + 2 * rule->error_m > band_m.high;
    if (throughout || length_m <= TW_BREACH_GRAIN_M) {
        note_breach(survey, a, b, agl, band_m);
        return;
    }
    tw_point middle = tw_point_between(a, b, 0.5);
    locate_breaches(survey, a, &middle, length_m / 2, rule);
    locate_breaches(survey, &middle, b, length_m / 2, rule);
}

static bool in_column(const tw_path *path, size_t point, size_t foot) {
    return tw_xy_distance(path->nodes[point].at, path->nodes[foot].at) <= COLUMN_RADIUS_M;
}

void tw_survey_band(tw_survey *survey, bool take_off, bool land) {
    const tw_path *path = survey->path;
    const tw_point *points = path->plan->points;
    size_t last = path->plan->count - 1, cruise_from = 0, cruise_until = last;
    while (take_off && cruise_from < last && in_column(path, cruise_from + 1, 0)) {
        cruise_from++;
    }
    while (land && cruise_until > 0 && in_column(path, cruise_until - 1, last)) {
        cruise_until--;
    }

    tw_survey_runway_legs(survey, &cruise_from, &cruise_until);
    survey->cruise = (tw_range){(double)cruise_from, (double)cruise_until};

    tw_agl_along(&survey->walker, points, last, survey->steps);
    const tw_rules *rules = survey->rules;
    tw_tracking_error tube = path->plan->error;
    // On flat ground, or with nothing to the sides to look at, the path's own heights tell all.
    bool sideways = survey->nearby.terrain && (tube.horizontal_m > 0 || rules->nearest);
    tw_range seen_m = TW_EMPTY_RANGE;
    for (size_t i = 0; i < last; i++) {
        bool cruising = i >= cruise_from && i < cruise_until;
        height_rule rule = {
            {cruising ? rules->min_agl_m - TW_RESOLUTION_M : -TOUCHDOWN_M,
             sideways && rules->nearest ? INFINITY : rules->max_agl_m + TW_RESOLUTION_M},
            cruising ? tube.vertical_m : 0};
        tw_agl agl = with_error(survey->steps[i], &rule);
        seen_m = tw_range_union(
            seen_m, (tw_range){cruising ? agl.known_m.low : INFINITY, agl.known_m.high});
        if (survey->walker.terrain && !(cruising && sideways) && !keeps_to(agl, rule.band_m)) {
            double length_m = path->nodes[i + 1].flown_m - path->nodes[i].flown_m;
            locate_breaches(survey, &points[i], &points[i + 1], length_m, &rule);
        }
    }
    // A plan that is all take-off and landing has only its highest point to report.
    bool any_known = isfinite(seen_m.high);
    tw_margins *margins = &survey->found.margins;
    margins->min_agl_m = any_known ? tw_min(seen_m.low, seen_m.high) : INFINITY;
    margins->max_agl_m = any_known ? seen_m.high : INFINITY;
    margins->ground_m = tw_max(margins->min_agl_m, 0);

    if (survey->nearby.terrain && cruise_from < cruise_until) {
        tw_survey_tube_margins(survey, survey->cruise);
        if (sideways) {
            tw_survey_tube_band(survey, survey->cruise);
        }
    }
}
