// The airspace as a whole: terrain, zones and traffic, and the breaches that they turn up.
#include "planners/verify/survey.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "planners/verify/separation.h"

// Terrain can be too low, too high and unknown in turn, so a breach may be this far back in the
// list.
enum {
    INTERLEAVED_KINDS = 3
};

// Some seconds of work. Only thousands of zones that each cover a very long path come near it.
static const int64_t WORK_LIMIT = 400000000;

void tw_survey_note(tw_survey *survey, tw_fault_kind kind, const char *culprit,
                    const tw_point *from, double until_s, double clearance_m) {
    tw_breaches *found = &survey->found;
    for (size_t back = 1; back <= INTERLEAVED_KINDS && back <= found->count; back++) {
        tw_fault *earlier = &found->items[found->count - back];
        if (earlier->kind == kind && earlier->culprit == culprit && earlier->until_s == from->t_s) {
            earlier->until_s = until_s;
            earlier->clearance_m = kind == TW_FAULT_TOO_HIGH
                                       ? tw_max(earlier->clearance_m, clearance_m)
                                       : tw_min(earlier->clearance_m, clearance_m);
            return;
        }
    }
    if (survey->earliest_only) {
        if (found->count > 0 && found->items[0].where.t_s <= from->t_s) {
            return;
        }
        found->count = 0;
        survey->until_s = from->t_s;
    }
    tw_fault breach = {kind, *from, until_s, clearance_m, culprit, ""};
    if (found->count == TW_MAX_BREACHES) {
        found->truncated = true;
    } else if (!TW_PUSH(survey->scratch, found, breach)) {
        survey->out_of_memory = true;
    }
}

static void survey_traffic(tw_survey *survey, const tw_traffic *traffic, size_t count) {
    const tw_plan *plan = survey->path->plan;
    tw_separation own = survey->rules->separation;
    for (size_t i = 0; i < count; i++) {
        tw_separation minima = {tw_max(own.horizontal_m, traffic[i].separation.horizontal_m),
                                tw_max(own.vertical_m, traffic[i].separation.vertical_m)};
        double when_s;
        if (tw_plans_conflict(plan, traffic[i].plan, minima, &when_s)) {
            tw_point where = tw_plan_at(plan, tw_plan_position(plan, when_s));
            tw_survey_note(survey, TW_FAULT_SEPARATION, traffic[i].plan->vehicle_id, &where, when_s,
                           0);
        }
    }
}

static void describe(tw_fault *breach, const tw_rules *rules, tw_tracking_error tube) {
    const char *allowing = tw_has_error(tube) ? "with its error " : "";
    const char *over = rules->nearest ? "from" : "above";
    const char *culprit = breach->culprit ? breach->culprit : "";
    double clearance_m = breach->clearance_m;
    switch (breach->kind) {
    case TW_FAULT_TOO_LOW:
        if (tw_is_runway_phase((tw_step_phase)breach->where.phase)) {
            tw_fault_describe(breach, "has ground through the obstacle surface of its %s",
                              breach->where.phase == TW_STEP_GLIDE ? "glide" : "climb-out");
            break;
        }
        tw_fault_describe(breach, "%sis %.2f m %s the ground, under min_agl_m %g", allowing,
                          clearance_m, over, rules->min_agl_m);
        break;
    case TW_FAULT_TOO_HIGH:
        tw_fault_describe(breach, "%sis %.2f m %s the ground, over max_agl_m %g", allowing,
                          clearance_m, over, rules->max_agl_m);
        break;
    case TW_FAULT_ZONE:
        if (clearance_m > 0) {
            tw_fault_describe(breach, "%scomes within %.2f m of zone %.130s, under zone_m %g",
                              allowing, clearance_m, culprit, rules->zone_m);
        } else {
            tw_fault_describe(breach, "%sbreaks zone %.150s", allowing, culprit);
        }
        break;
    case TW_FAULT_SEPARATION:
        if (strcmp(culprit, TW_OTHER_OWNERS_FLIGHT) == 0) {
            snprintf(breach->message, sizeof breach->message, "the path loses separation from %s",
                     TW_OTHER_OWNERS_FLIGHT);
        } else {
            tw_fault_describe(breach, "%sloses separation from %.150s", allowing, culprit);
        }
        break;
    default:
        tw_fault_describe(breach, "%s%s ground of unknown height", allowing,
                          rules->nearest ? "comes within min_agl_m of" : "crosses");
    }
}

static bool run_survey(tw_survey *survey, const tw_flight *flight, const tw_airspace *airspace,
                       tw_error *error) {
    survey->until_s = INFINITY;
    survey->work_left = WORK_LIMIT;
    survey->found.margins.zone_m = INFINITY;
    survey->steps = tw_arena_reserve(survey->scratch, survey->path->plan->count, sizeof(tw_agl));
    bool uneven = airspace->terrain && !airspace->terrain->flat;
    if (!survey->steps ||
        (uneven && !tw_nearby_ground_create(airspace->terrain, survey->scratch, &survey->work_left,
                                            &survey->nearby)) ||
        !tw_ground_walker_create(airspace->terrain, survey->scratch, &survey->walker, error)) {
        return tw_no_memory(error);
    }
    tw_survey_band(survey, flight && flight->take_off, flight && flight->land);
    tw_survey_zones(survey, airspace->zones, airspace->zone_count);
    survey_traffic(survey, airspace->traffic, airspace->traffic_count);
    for (size_t i = 0; i < survey->found.count; i++) {
        describe(&survey->found.items[i], survey->rules, survey->path->plan->error);
    }
    if (survey->out_of_memory) {
        return tw_no_memory(error);
    }
    if (survey->work_left < 0) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_complex", NULL,
                       "too many zones, or too much ground, lie along the path for it to be "
                       "verified in one job");
    }
    return !airspace->terrain || tw_terrain_intact(airspace->terrain, error);
}

bool tw_survey_first_fault(const tw_path *path, const tw_flight *flight,
                           const tw_airspace *airspace, const tw_rules *rules, tw_arena *scratch,
                           tw_verdict *verdict, tw_error *error) {
    tw_survey survey = {.path = path,
                        .rules = rules,
                        .scratch = scratch,
                        .earliest_only = true,
                        .wants_distance = path->plan->count > 2 || flight};
    if (!run_survey(&survey, flight, airspace, error)) {
        return false;
    }
    verdict->fault = survey.found.count ? survey.found.items[0] : (tw_fault){0};
    verdict->margins = survey.found.margins;
    return true;
}

static bool create_path(const tw_plan *plan, tw_arena *arena, tw_path *path, tw_error *error) {
    tw_fault fault = {0};
    if (!tw_points_usable(plan, &fault)) {
        return tw_fail(error, TW_ERROR_INTERNAL, "malformed_plan", NULL, "%s", fault.message);
    }
    return tw_path_create(plan, (tw_xy){0, 0}, arena, path, error);
}

bool tw_verify_airspace(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
                        const tw_rules *rules, tw_arena *arena, tw_verdict *verdict,
                        tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_path path;
    bool ok = create_path(plan, &scratch, &path, error) &&
              tw_survey_first_fault(&path, flight, airspace, rules, &scratch, verdict, error);
    tw_arena_free(&scratch);
    return ok;
}

static int earliest_first(const void *left, const void *right) {
    const tw_fault *a = left, *b = right;
    if (a->where.t_s != b->where.t_s) {
        return a->where.t_s < b->where.t_s ? -1 : 1;
    }
    return strcmp(a->message, b->message);
}

bool tw_list_breaches(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
                      const tw_rules *rules, tw_arena *arena, tw_breaches *breaches,
                      tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_path path;
    tw_survey survey = {.path = &path, .rules = rules, .scratch = &scratch, .wants_distance = true};
    bool ok =
        create_path(plan, &scratch, &path, error) && run_survey(&survey, flight, airspace, error);
    *breaches = survey.found;
    breaches->capacity = breaches->count;
    breaches->items = tw_arena_copy(arena, survey.found.items, breaches->count * sizeof(tw_fault));
    tw_arena_free(&scratch);
    if (!ok || !breaches->items) {
        return ok && tw_no_memory(error);
    }
    qsort(breaches->items, breaches->count, sizeof(tw_fault), earliest_first);
    return true;
}
