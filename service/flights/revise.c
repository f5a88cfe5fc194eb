#include "service/flights/revise.h"

#include <string.h>

#include "planners/fleet/fleet.h"
#include "planners/plan/points.h"
#include "service/engine/convert.h"
#include "service/engine/stopwatch.h"
#include "service/flights/revision.h"
#include "service/flights/traffic.h"
#include "service/log.h"
#include "service/metrics.h"
#include "storage/system/clock.h"

#define REASON(name) TALWEG__V1__REASON_CODE__REASON_CODE_##name

// A search in flight gets half of the lead time, which leaves the other half for a contingency.
static const double SHORTEST_SEARCH_S = 0.5, LONGEST_SEARCH_S = 10;
// A flight with no route is tried again after this share of the time that it has had none.
static const double BACKOFF_SHARE = 0.25;
static const double SOONEST_RETRY_S = 2, LATEST_RETRY_S = 60, LATEST_GROUND_RETRY_S = 600;
// After this long without a route, a hold is not renewed.
static const double MAX_STRANDED_S = 3600;
// A sound route gives way only to one that saves this much.
static const double LEAST_GAIN_S = 1, LEAST_GAIN_SHARE = 0.003;
// An aircraft that is threading a gap may have no room to turn or stop. The join is then put off a
// few times, as long as its course stays safe for a good while after.
static const double LATER_JOIN_S = 1.5, ROOM_TO_REACT_S = 10;
static const double NEAR_COURSE_M = 1000;
enum {
    MAX_JOINS = 5
};

typedef struct {
    tw_situation now;
    double search_s;
    const Talweg__V1__Reason *unsound; // why the course cannot stand, or null
    double safe_until_s;               // on its course
    bool cornered;                     // it is the place of the join that leaves no way on
    tw_drafting draft;
    tw_arena *arena;
    tw_error *error;
} revising;

static double renewal_s(const tw_flight_row *flight) {
    return flight->hold_s - flight->stranded_s < MAX_STRANDED_S
               ? (flight->hold_s + flight->ends_s) / 2
               : INFINITY;
}

double tw_retry_s(const tw_config *config, const tw_flight_row *flight) {
    if (flight->state != TW_STATE(NO_ROUTE)) {
        return NAN;
    }
    double now_s = tw_now_s(), out_s = flight->clear_s - config->replan_lead_s + 1;
    double wait_s = tw_clamp(BACKOFF_SHARE * (now_s - flight->stranded_s), SOONEST_RETRY_S,
                             flight->course.count ? LATEST_RETRY_S : LATEST_GROUND_RETRY_S);
    return out_s > now_s ? out_s : tw_max(tw_min(now_s + wait_s, renewal_s(flight)), now_s + 1);
}

// Time is spent only where the aircraft can spare it: long before departure, or in a safe hold.
static double spare_time_s(const tw_reviser *reviser, const tw_flight_row *flight) {
    double now_s = tw_now_s(), spare_s = 0;
    if (flight->state == TW_STATE(ACTIVE)) {
        spare_s = flight->course.depart_s - now_s - 2 * reviser->lead_s;
    } else if (flight->course.count == 0) {
        spare_s = flight->ends_s - now_s - 2 * reviser->lead_s;
    } else if (!reviser->replan->urgent && flight->contingency != TW_CONTINGENCY(NONE_FOUND)) {
        spare_s = BACKOFF_SHARE * (now_s - flight->hold_s) - reviser->lead_s;
    }
    return spare_s > 0 ? tw_min(spare_s, LONGEST_SEARCH_S) : 0;
}

static bool find_unsound(revising *work, Talweg__V1__ReasonCode code, const char *text) {
    work->unsound = text ? tw_reason_new(code, text, work->arena) : NULL;
    return work->unsound || tw_no_memory(work->error);
}

// Verifies what is left of the course in today's airspace.
static bool judge_course(revising *work) {
    tw_situation *now = &work->now;
    const tw_flight_row *row = now->row;
    if (now->strayed_m > 0) {
        work->draft.cause.kind = TW_CAUSE(STRAYED);
        work->draft.cause.id = "";
        return find_unsound(
            work, REASON(OFF_PLAN),
            tw_arena_printf(work->arena, "the aircraft is %.0f m off its plan", now->strayed_m));
    }
    if (row->course.count == 0 || row->contingency == TW_CONTINGENCY(NONE_FOUND)) {
        return find_unsound(work, REASON(PLAN_BLOCKED), "there was no route");
    }
    double from_s = now->airborne ? tw_max(now->join_s, row->clear_s) : -INFINITY;
    tw_flight flight = {.take_off = now->flight.take_off && !now->airborne,
                        .land = now->flight.land && row->state == TW_STATE(ACTIVE)};
    tw_legs legs = {0};
    tw_plan rest;
    if (!tw_add_course_legs(row, from_s, work->arena, &legs) ||
        !tw_plan_cut(&row->course, from_s, INFINITY, work->arena, &rest)) {
        return tw_no_memory(work->error);
    }
    tw_route_settings settings;
    tw_verdict verdict;
    if (!tw_situation_look(now, &legs, &settings, work->error) ||
        !tw_verify_airspace(&rest, &flight, settings.airspace, &settings.rules, work->arena,
                            &verdict, work->error)) {
        return false;
    }
    if (verdict.fault.kind == TW_FAULT_NONE) {
        return true;
    }
    work->safe_until_s = from_s == now->join_s ? from_s + verdict.fault.where.t_s : -INFINITY;
    return find_unsound(work, REASON(PLAN_BLOCKED), verdict.fault.message);
}

// A planner's own failure must not leave an aircraft without an answer.
static bool survive(revising *work) {
    if (work->error->kind == TW_ERROR_UNAVAILABLE) {
        return false;
    }
    tw_metric_add(TW_METRIC_VERIFIER_REJECTIONS,
                  strcmp(work->error->code, "verifier_rejected") == 0);
    tw_log(TW_LOG_ERROR, "planner_failed", TW_LOG_TEXT("flight_id", work->now.row->id),
           TW_LOG_CAUSE(work->error));
    return true;
}

static bool seek_contingency(revising *work, const Talweg__V1__Reason *why) {
    tw_situation *now = &work->now;
    tw_bounds region = tw_contingency_region(&now->rest.vehicle, now->aircraft.place);
    tw_route_settings settings;
    if (!tw_situation_look_around(now, region, region, &settings, work->error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, now->reviser->monitor, 1000 * work->search_s);
    settings.monitor = &stopwatch.monitor;
    tw_contingency way;
    bool planned =
        tw_plan_contingency(&now->rest, &now->aircraft, &settings, work->arena, &way, work->error);
    if ((!planned && !survive(work)) ||
        !tw_terrain_intact(settings.airspace->terrain, work->error)) {
        return false;
    }
    work->cornered |= !way.found || way.clear_s > now->join_s;
    return way.found ? tw_draft_contingency(&work->draft, &settings.rules, &way, why)
                     : tw_draft_no_plan(&work->draft, why);
}

static bool needs_contingency(const revising *work) {
    const tw_situation *now = &work->now;
    const tw_replan *replan = now->reviser->replan;
    if (work->unsound || now->row->state == TW_STATE(ACTIVE)) {
        return work->unsound;
    }
    // A way out breaks rules in any case, so the verifier cannot tell if a change has spoilt it.
    bool airspace_changed = replan->urgent && replan->cause.kind <= TW_CAUSE(TERRAIN_CHANGED);
    return now->join_s >= renewal_s(now->row) ||
           (airspace_changed && now->join_s < now->row->clear_s);
}

// Whether a route is quicker than the sound course, and is so by way of the zones that have gone.
static bool is_improvement(const revising *work, const tw_plan *plan) {
    const tw_flight_row *row = work->now.row;
    tw_bounds freed = tw_bounds_grown(work->now.reviser->replan->freed, row->zone_m);
    bool uses_freed = false;
    for (const tw_point *point = plan->points + 1; point < plan->points + plan->count; point++) {
        tw_bounds line =
            tw_bounds_with(tw_bounds_of(tw_point_place(point - 1)), tw_point_place(point));
        uses_freed = uses_freed || tw_bounds_overlap(line, freed);
    }
    return uses_freed && row->ends_s - tw_plan_arrival_s(plan) >=
                             tw_max(LEAST_GAIN_S, LEAST_GAIN_SHARE * tw_plan_duration_s(plan));
}

static bool consider_route(revising *work, const tw_route_settings *settings,
                           const tw_route_result *route) {
    const Talweg__V1__Reason *why = work->unsound;
    if (work->now.row->state == TW_STATE(NO_ROUTE)) {
        why = tw_reason_new(REASON(BETTER_ROUTE), "a route has opened", work->arena);
    } else if (!work->unsound && is_improvement(work, &route->plan)) {
        why = tw_reason_new(REASON(BETTER_ROUTE), "a quicker route has opened", work->arena);
    } else if (!work->unsound) {
        return true;
    }
    return tw_draft_route(&work->draft, settings, route, why);
}

static bool stays_within(const tw_plan *plan, tw_bounds bounds) {
    for (size_t i = 0; i < plan->count; i++) {
        if (!tw_bounds_contain(bounds, tw_point_place(&plan->points[i]))) {
            return false;
        }
    }
    return true;
}

// Loading traffic costs more than the search, so the first search sees only that near the course.
static bool seek_route(revising *work, bool see_all) {
    tw_situation *now = &work->now;
    tw_bounds region = tw_flight_region(&now->rest), near = tw_bounds_of(now->rest.stops->place);
    for (size_t i = 0; i < now->row->course.count; i++) {
        near = tw_bounds_with(near, tw_point_place(&now->row->course.points[i]));
    }
    near = tw_bounds_grown(near, NEAR_COURSE_M);
    tw_route_settings settings;
    if (!tw_situation_look_around(now, region,
                                  see_all ? region : tw_bounds_grown(near, TW_MAX_STEP_M),
                                  &settings, work->error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, now->reviser->monitor, 1000 * work->search_s);
    settings.monitor = &stopwatch.monitor;
    settings.previous = now->unflown.count ? &now->unflown : NULL;
    tw_fleet_result found;
    bool planned = tw_plan_fleet(&now->rest, 1, &settings, work->arena, &found, work->error);
    if ((!planned && !survive(work)) ||
        !tw_terrain_intact(settings.airspace->terrain, work->error)) {
        return false;
    }
    if (planned && found.outcome.reason == TW_FOUND) {
        return see_all || stays_within(&found.routes->plan, near)
                   ? consider_route(work, &settings, found.routes)
                   : seek_route(work, true);
    }
    if (!needs_contingency(work)) {
        return true;
    }
    work->cornered = planned && found.outcome.reason == TW_START_BLOCKED;
    const Talweg__V1__Reason *why =
        planned ? tw_reason_to_proto(&found.outcome, work->arena)
                : tw_reason_new(REASON(INTERNAL), work->error->message, work->arena);
    return now->airborne ? seek_contingency(work, why) : tw_draft_no_plan(&work->draft, why);
}

static bool decide(revising *work) {
    const tw_situation *now = &work->now;
    const tw_replan *replan = now->reviser->replan;
    bool too_late = now->row->course.count == 0 && now->join_s > now->row->ends_s;
    if (now->settled || too_late) {
        return true;
    }
    if (replan->attempts > TW_MAX_LOST_WORKERS) {
        const char *text = "every worker that tried to replan it was lost";
        return tw_draft_no_plan(&work->draft,
                                tw_reason_new(REASON(WORKER_LOST), text, work->arena));
    }
    if (!judge_course(work)) {
        return false;
    }
    bool content = !work->unsound && now->row->state == TW_STATE(ACTIVE) && !replan->has_freed;
    return content || seek_route(work, now->row->course.count == 0);
}

bool tw_revise(const tw_reviser *reviser, const tw_flight_row *flight, tw_change *change,
               tw_error *error) {
    double spare_s = spare_time_s(reviser, flight), lead_s = reviser->lead_s + spare_s;
    bool ok = true, again = true;
    for (int i = 0; ok && again && i < MAX_JOINS; i++) {
        *change = (tw_change){.row = *flight, .due_s = INFINITY};
        revising work = {
            .search_s = tw_max(reviser->lead_s / 2, SHORTEST_SEARCH_S) + spare_s,
            .safe_until_s = -INFINITY,
            .draft = {&work.now, reviser->replan->cause, change, reviser->arena, error},
            .arena = reviser->arena,
            .error = error};
        ok = tw_situation_open(reviser, flight, lead_s + i * LATER_JOIN_S, &work.now, error) &&
             decide(&work);
        again =
            work.cornered && work.safe_until_s > work.now.join_s + LATER_JOIN_S + ROOM_TO_REACT_S;
        tw_situation_close(&work.now);
    }
    return ok;
}
