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

// Holds steps [first, end) to a rule, if `judged`. It gives the range of their heights.
static tw_range survey_steps(tw_survey *survey, size_t first, size_t end, const height_rule *rule,
                             bool judged) {
    tw_agl all = {TW_EMPTY_RANGE, false};
    for (size_t i = first; i < end; i++) {
        all.known_m = tw_range_union(all.known_m, survey->steps[i].known_m);
        all.unknown |= survey->steps[i].unknown;
    }
    all = with_error(all, rule);
    bool doubtful = judged && survey->walker.terrain && !keeps_to(all, rule->band_m);
    const tw_path *path = survey->path;
    for (size_t i = first; doubtful && i < end; i++) {
        if (!keeps_to(with_error(survey->steps[i], rule), rule->band_m)) {
            const tw_point *from = &path->plan->points[i];
            locate_breaches(survey, from, from + 1,
                            path->nodes[i + 1].flown_m - path->nodes[i].flown_m, rule);
        }
    }
    return all.known_m;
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
    double ceiling_m = sideways && rules->nearest ? INFINITY : rules->max_agl_m + TW_RESOLUTION_M;
    height_rule on_legs = {{-TOUCHDOWN_M, ceiling_m}, 0};
    height_rule in_cruise = {{rules->min_agl_m - TW_RESOLUTION_M, ceiling_m}, tube.vertical_m};
    size_t landing_from = cruise_until > cruise_from ? cruise_until : cruise_from;
    double take_off_m = survey_steps(survey, 0, cruise_from, &on_legs, true).high;
    tw_range seen_m = survey_steps(survey, cruise_from, landing_from, &in_cruise, !sideways);
    double landing_m = survey_steps(survey, landing_from, last, &on_legs, true).high;
    seen_m.high = tw_max(seen_m.high, tw_max(take_off_m, landing_m));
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
