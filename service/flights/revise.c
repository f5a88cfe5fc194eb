#include "service/flights/revise.h"

#include <string.h>

#include "planners/fleet/contingency.h"
#include "planners/fleet/fleet.h"
#include "planners/fleet/progress.h"
#include "service/engine/convert.h"
#include "service/engine/stopwatch.h"
#include "service/flights/situation.h"
#include "service/flights/traffic.h"
#include "service/log.h"
#include "service/metrics.h"
#include "storage/clock.h"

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
// With nothing safe to offer, others are kept clear of this much dead reckoning.
static const double RECKONING_S = 60;

typedef struct {
    tw_situation now;
    double search_s;
    const Talweg__V1__Reason *unsound; // why the course cannot stand, or null
    Talweg__V1__Cause cause;
    tw_change *change;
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
        work->cause.kind = TW_CAUSE(STRAYED);
        work->cause.id = "";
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
    return tw_situation_look(now, &legs, &settings, work->error) &&
           tw_verify_airspace(&rest, &flight, settings.airspace, &settings.rules, work->arena,
                              &verdict, work->error) &&
           (verdict.fault.kind == TW_FAULT_NONE ||
            find_unsound(work, REASON(PLAN_BLOCKED), verdict.fault.message));
}

// Makes `plan`, which may be null, the flight's next revision. The rest of the row is set already.
static bool conclude(revising *work, Talweg__V1__Plan *plan, const Talweg__V1__Reason *reason) {
    tw_change *change = work->change;
    Talweg__V1__Revision revision = TALWEG__V1__REVISION__INIT;
    revision.revision = ++change->row.revision;
    revision.plan = plan;
    revision.reason = (Talweg__V1__Reason *)reason;
    revision.cause = &work->cause;
    revision.contingency = change->row.contingency;
    revision.created_at = tw_timestamp_new(work->arena, tw_now_s());
    if (plan) {
        plan->flight_id = (char *)change->row.id;
        change->due_s = tw_timestamp_seconds(plan->depart_at, 0);
    }
    change->version = work->now.snapshots[0].version;
    // The copy borrows nothing from the snapshots.
    change->revision = revision.created_at ? tw_message_copy(work->arena, &revision.base) : NULL;
    return change->revision
               ? tw_change_set_region(change, &work->now.flight, work->arena, work->error)
               : tw_no_memory(work->error);
}

// Sets the course to the plan, after what the aircraft flies until then.
static bool fly(revising *work, const tw_plan *plan) {
    tw_flight_row *row = &work->change->row;
    row->course = *plan;
    row->ends_s = tw_plan_arrival_s(plan);
    work->change->firm_s = plan->depart_s;
    return !work->now.airborne ||
           tw_plan_join(&work->now.until_join, plan, work->arena, &row->course) ||
           tw_no_memory(work->error);
}

// Via points that are still ahead have no time until a route reaches them.
static bool reset_via_times(revising *work) {
    tw_flight_row *row = &work->change->row;
    double *times_s = TW_NEW(work->arena, double, row->via_count);
    for (size_t i = 0; times_s && i < row->via_count; i++) {
        times_s[i] =
            i < work->now.via_passed ? tw_min(row->via_times_s[i], work->now.join_s) : INFINITY;
    }
    row->via_times_s = times_s;
    return times_s || tw_no_memory(work->error);
}

static bool take_route(revising *work, const tw_route_settings *settings,
                       const tw_route_result *route, const Talweg__V1__Reason *why) {
    const tw_situation *now = &work->now;
    tw_flight_row *row = &work->change->row;
    Talweg__V1__Plan *plan;
    if (!why) {
        return tw_no_memory(work->error);
    }
    if (!fly(work, &route->plan) || !reset_via_times(work) ||
        !tw_route_to_proto(&now->rest, settings, route, work->arena, &plan, work->error)) {
        return false;
    }
    tw_via_times(&now->rest, &route->plan, settings->airspace->terrain,
                 row->via_times_s + now->via_passed);
    row->state = TW_STATE(ACTIVE);
    row->contingency = TW_CONTINGENCY(UNSPECIFIED);
    row->unflown = (tw_plan){0};
    row->clear_s = now->rest.take_off ? tw_cruise_s(&now->rest, &route->plan).low : -INFINITY;
    row->hold_s = row->stranded_s = NAN;
    return conclude(work, plan, why);
}

static bool strand(revising *work, Talweg__V1__Contingency contingency) {
    tw_flight_row *row = &work->change->row;
    row->stranded_s = row->state == TW_STATE(NO_ROUTE) ? row->stranded_s : work->now.now_s;
    row->state = TW_STATE(NO_ROUTE);
    row->contingency = contingency;
    row->unflown = work->now.unflown;
    row->clear_s = -INFINITY;
    row->hold_s = NAN;
    return reset_via_times(work);
}

static bool stay_on_ground(revising *work, const Talweg__V1__Reason *why) {
    tw_flight_row *row = &work->change->row;
    if (row->state == TW_STATE(NO_ROUTE)) {
        return true;
    }
    row->course.count = 0;
    row->ends_s = work->now.flight.depart_s + work->now.flight.max_delay_s;
    return strand(work, TW_CONTINGENCY(STAY_ON_GROUND)) && conclude(work, NULL, why);
}

static bool admit_defeat(revising *work, const Talweg__V1__Reason *why) {
    const tw_situation *now = &work->now;
    tw_plan line;
    if (now->strayed_m > 0) {
        if (!tw_motion_line(&now->aircraft, now->join_s + RECKONING_S, work->arena, &line)) {
            return tw_no_memory(work->error);
        }
        if (!fly(work, &line)) {
            return false;
        }
    } else if (now->row->contingency == TW_CONTINGENCY(NONE_FOUND)) {
        return true;
    }
    work->change->firm_s = INFINITY;
    return strand(work, TW_CONTINGENCY(NONE_FOUND)) && conclude(work, NULL, why);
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

static bool take_contingency(revising *work, const Talweg__V1__Reason *why) {
    tw_situation *now = &work->now;
    tw_route_settings settings;
    if (!tw_situation_look_around(now,
                                  tw_contingency_region(&now->rest.vehicle, now->aircraft.place),
                                  &settings, work->error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, now->reviser->watch, 1000 * work->search_s);
    settings.watch = &stopwatch.watch;
    tw_contingency way;
    if ((!tw_plan_contingency(&now->rest, &now->aircraft, &settings, work->arena, &way,
                              work->error) &&
         !survive(work)) ||
        !tw_terrain_intact(settings.airspace->terrain, work->error)) {
        return false;
    }
    if (!way.found) {
        return admit_defeat(work, why);
    }
    Talweg__V1__Plan *plan = tw_plan_to_proto(&way.plan, &way.margins, work->arena);
    if (!plan || !(plan->rules = tw_clearance_to_proto(&settings.rules, work->arena))) {
        return tw_no_memory(work->error);
    }
    bool wing = now->rest.vehicle.type == TW_FIXED_WING;
    if (!fly(work, &way.plan) ||
        !strand(work, way.clear_s > way.plan.depart_s ? TW_CONTINGENCY(EXIT)
                      : wing                          ? TW_CONTINGENCY(LOITER)
                                                      : TW_CONTINGENCY(HOVER))) {
        return false;
    }
    work->change->row.clear_s = way.clear_s;
    work->change->row.hold_s = way.hold_s;
    work->change->firm_s = way.crowds_traffic ? way.hold_s : way.plan.depart_s;
    return conclude(work, plan, why);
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

static bool do_without_route(revising *work, const Talweg__V1__Reason *why) {
    if (!why) {
        return tw_no_memory(work->error);
    }
    return !needs_contingency(work) ||
           (work->now.airborne ? take_contingency(work, why) : stay_on_ground(work, why));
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

static bool seek_route(revising *work) {
    tw_situation *now = &work->now;
    tw_route_settings settings;
    if (!tw_situation_look_around(now, tw_flight_region(&now->rest), &settings, work->error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, now->reviser->watch, 1000 * work->search_s);
    settings.watch = &stopwatch.watch;
    settings.previous = now->unflown.count ? &now->unflown : NULL;
    tw_fleet_result found;
    bool planned = tw_plan_fleet(&now->rest, 1, &settings, work->arena, &found, work->error);
    if ((!planned && !survive(work)) ||
        !tw_terrain_intact(settings.airspace->terrain, work->error)) {
        return false;
    }
    if (!planned || found.outcome.reason != TW_FOUND) {
        return do_without_route(
            work, planned ? tw_reason_to_proto(&found.outcome, work->arena)
                          : tw_reason_new(REASON(INTERNAL), work->error->message, work->arena));
    }
    if (now->row->state == TW_STATE(NO_ROUTE)) {
        return take_route(work, &settings, found.routes,
                          tw_reason_new(REASON(BETTER_ROUTE), "a route has opened", work->arena));
    }
    if (work->unsound) {
        return take_route(work, &settings, found.routes, work->unsound);
    }
    return !is_improvement(work, &found.routes->plan) ||
           take_route(
               work, &settings, found.routes,
               tw_reason_new(REASON(BETTER_ROUTE), "a quicker route has opened", work->arena));
}

static bool decide(revising *work) {
    const tw_situation *now = &work->now;
    const tw_replan *replan = now->reviser->replan;
    bool too_late = now->row->course.count == 0 && now->join_s > now->row->ends_s;
    if (now->settled || too_late) {
        return true;
    }
    if (replan->attempts > TW_MAX_LOST_WORKERS) {
        const Talweg__V1__Reason *why = tw_reason_new(
            REASON(WORKER_LOST), "every worker that tried to replan it was lost", work->arena);
        return !why            ? tw_no_memory(work->error)
               : now->airborne ? admit_defeat(work, why)
                               : stay_on_ground(work, why);
    }
    if (!judge_course(work)) {
        return false;
    }
    bool content = !work->unsound && now->row->state == TW_STATE(ACTIVE) && !replan->has_freed;
    return content || seek_route(work);
}

bool tw_revise(const tw_reviser *reviser, const tw_flight_row *flight, tw_change *change,
               tw_error *error) {
    *change = (tw_change){.row = *flight, .due_s = INFINITY};
    double spare_s = spare_time_s(reviser, flight);
    revising work = {.search_s = tw_max(reviser->lead_s / 2, SHORTEST_SEARCH_S) + spare_s,
                     .cause = reviser->replan->cause,
                     .change = change,
                     .arena = reviser->arena,
                     .error = error};
    bool ok = tw_situation_open(reviser, flight, reviser->lead_s + spare_s, &work.now, error) &&
              decide(&work);
    tw_situation_close(&work.now);
    return ok;
}
