// The band for a tube, or measured to the nearest ground, where the ground is not flat.
#include "planners/verify/survey.h"
#include "planners/verify/tube.h"

// Limits are judged to the first of these, and margins are reported to the second.
static const double PRECISION_M = 0.004, MARGIN_PRECISION_M = 0.05;
// A distance is reported to this, which is within twice the precision of a margin.
static const double DISTANCE_PRECISION_M = 0.08;
// A stretch this short, with both ends in breach, is taken to be in breach throughout.
static const double SHORT_BREACH_M = 30;

static double least_m(tw_survey *survey, tw_range positions, tw_ground_measure measure,
                      double cutoff_m, double precision_m, bool any) {
    return tw_tube_least_m(&survey->nearby, survey->path, positions,
                           (tw_ground_question){measure, cutoff_m, precision_m, any});
}

// Whether a stretch breaks a rule. Unless `clearance_m` is null, it is set to the worst value.
static bool breaks(tw_survey *survey, tw_fault_kind rule, tw_range positions, double *clearance_m) {
    const tw_rules *rules = survey->rules;
    bool any = !clearance_m;
    double unused_m, *value_m = any ? &unused_m : clearance_m;
    double floor_m = rules->min_agl_m - TW_RESOLUTION_M,
           ceiling_m = rules->max_agl_m + TW_RESOLUTION_M;
    if (rule == TW_FAULT_NO_TERRAIN) {
        *value_m = 0;
        return !tw_tube_over_known_ground(&survey->nearby, survey->path, positions,
                                          rules->nearest ? tw_max(rules->min_agl_m, 0) : 0);
    }
    if (rule == TW_FAULT_TOO_HIGH) {
        *value_m = rules->nearest
                       ? tw_tube_furthest_m(&survey->nearby, survey->path, positions, ceiling_m)
                       : -least_m(survey, positions, TW_LEAST_DEPTH, -ceiling_m, PRECISION_M, any);
        return *value_m > ceiling_m;
    }
    *value_m = least_m(survey, positions, TW_LEAST_HEIGHT, floor_m, PRECISION_M, any);
    if (rules->nearest && *value_m > 0) {
        *value_m = least_m(survey, positions, TW_LEAST_DISTANCE, *value_m, PRECISION_M, any);
    }
    return *value_m < floor_m;
}

static void locate_breaches(tw_survey *survey, tw_fault_kind rule, tw_range positions) {
    const tw_plan *plan = survey->path->plan;
    tw_point from = tw_plan_at(plan, positions.low), to = tw_plan_at(plan, positions.high);
    if (from.t_s > survey->until_s || survey->work_left < 0 ||
        !breaks(survey, rule, positions, NULL)) {
        return;
    }
    double length_m = tw_path_length_m(survey->path, positions) + fabs(to.alt_m - from.alt_m),
           clearance_m;
    if ((length_m <= TW_BREACH_GRAIN_M && tw_on_one_step(positions)) ||
        (length_m <= SHORT_BREACH_M &&
         breaks(survey, rule, (tw_range){positions.low, positions.low}, NULL) &&
         breaks(survey, rule, (tw_range){positions.high, positions.high}, NULL))) {
        breaks(survey, rule, positions, &clearance_m);
        tw_survey_note(survey, rule, NULL, &from, to.t_s, clearance_m);
        return;
    }
    double middle = tw_middle_position(positions);
    locate_breaches(survey, rule, (tw_range){positions.low, middle});
    locate_breaches(survey, rule, (tw_range){middle, positions.high});
}

// Lowers a value that is known to be reached. The search starts at the step where that is.
static double refined_m(tw_survey *survey, tw_range positions, tw_ground_measure measure,
                        double known_m, size_t step) {
    tw_range parts[] = {{(double)step, tw_min((double)step + 1, positions.high)}, positions};
    for (size_t i = 0; i < 2 && isfinite(known_m); i++) {
        double cutoff_m = known_m - MARGIN_PRECISION_M;
        double found_m = tw_tube_least_along_m(
            &survey->nearby, survey->path, survey->steps, parts[i],
            (tw_ground_question){measure, cutoff_m, MARGIN_PRECISION_M, false});
        known_m = found_m < cutoff_m ? found_m : known_m;
    }
    return known_m;
}

void tw_survey_tube_margins(tw_survey *survey, tw_range positions) {
    tw_margins *margins = &survey->found.margins;
    const tw_agl *steps = survey->steps;
    size_t lowest = tw_plan_step(survey->path->plan, positions.low), highest = lowest;
    size_t end = (size_t)positions.high;
    double lowest_m = INFINITY;
    for (size_t i = lowest; i < end; i++) {
        lowest = steps[i].known_m.low < lowest_m ? i : lowest;
        lowest_m = tw_min(lowest_m, steps[i].known_m.low);
    }
    if (survey->path->plan->error.horizontal_m > 0 && isfinite(margins->max_agl_m)) {
        for (size_t i = highest; i < end; i++) {
            highest = steps[i].known_m.high > steps[highest].known_m.high ? i : highest;
        }
        margins->min_agl_m =
            refined_m(survey, positions, TW_LEAST_HEIGHT, margins->min_agl_m, lowest);
        margins->max_agl_m =
            -refined_m(survey, positions, TW_LEAST_DEPTH, -margins->max_agl_m, highest);
    }
    margins->ground_m = tw_max(margins->min_agl_m, 0);
    if (!(survey->wants_distance || survey->rules->nearest) || isinf(margins->ground_m)) {
        return;
    }
    tw_tracking_error tube = survey->path->plan->error;
    margins->ground_m =
        tube.horizontal_m > 0 || tube.vertical_m > 0
            ? refined_m(survey, positions, TW_LEAST_DISTANCE, margins->ground_m, lowest)
            : tw_survey_ground_distance_m(survey, positions, lowest, margins->ground_m,
                                          DISTANCE_PRECISION_M);
}

// A margin that is well within its limit has proved that limit already.
void tw_survey_tube_band(tw_survey *survey, tw_range positions) {
    const tw_rules *rules = survey->rules;
    const tw_margins *margins = &survey->found.margins;
    double doubt_m = 2 * MARGIN_PRECISION_M;
    locate_breaches(survey, TW_FAULT_NO_TERRAIN, positions);
    if (isfinite(rules->min_agl_m) && !(isfinite(margins->ground_m) &&
                                        (rules->nearest ? margins->ground_m : margins->min_agl_m) >=
                                            rules->min_agl_m + doubt_m)) {
        locate_breaches(survey, TW_FAULT_TOO_LOW, positions);
    }
    if (isfinite(rules->max_agl_m) && margins->max_agl_m > rules->max_agl_m - doubt_m) {
        locate_breaches(survey, TW_FAULT_TOO_HIGH, positions);
    }
}
