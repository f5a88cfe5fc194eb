#include "service/flights/revision.h"

#include "planners/plan/progress.h"
#include "service/engine/convert.h"
#include "service/engine/energy.h"
#include "service/engine/escapes.h"
#include "service/engine/permits.h"
#include "service/engine/search.h"
#include "service/engine/wind.h"

// With nothing safe to offer a straying aircraft, others are kept clear of this much of its way.
static const double RECKONING_S = 60;
// An aircraft that is told at the last moment to stay down may have left already. Its flight stays
// live for this long, so that it can then be given a plan.
static const double STILL_LIVE_S = 10;

// Makes `plan`, which may be null, the flight's next revision. The rest of the row is set already.
static bool conclude(const tw_drafting *draft, Talweg__V1__Plan *plan,
                     const Talweg__V1__Reason *why) {
    tw_change *change = draft->change;
    Talweg__V1__Revision revision = TALWEG__V1__REVISION__INIT;
    revision.revision = ++change->row.revision;
    revision.plan = plan;
    revision.reason = (Talweg__V1__Reason *)why;
    revision.cause = (Talweg__V1__Cause *)&draft->cause;
    revision.contingency = change->row.contingency;
    revision.voids_previous = !draft->now->airborne || draft->now->strayed_m > 0;
    const tw_surroundings *world = &draft->now->reviser->surroundings;
    revision.created_at = tw_timestamp_new(draft->arena, world->now_s(world->context));
    const tw_energy *battery = &draft->now->rest.vehicle.energy;
    if (draft->now->airborne && tw_counts_energy(battery)) {
        change->charge = (tw_charge){tw_start_wh(battery), draft->now->join_s};
    }
    if (plan) {
        plan->flight_id = (char *)change->row.id;
        plan->wind = tw_job_own_wind(draft->now->request);
        change->due_s = tw_timestamp_seconds(plan->depart_at, 0);
    }
    change->revision =
        why && revision.created_at ? tw_message_copy(draft->arena, &revision.base) : NULL;
    return change->revision
               ? tw_change_set_region(change, &draft->now->flight, draft->arena, draft->error)
               : tw_no_memory(draft->error);
}

// Sets the course to the plan, after what the aircraft flies until then.
static bool fly(const tw_drafting *draft, const tw_plan *plan) {
    tw_flight_row *row = &draft->change->row;
    // Others keep clear of the whole tube, even if a contingency had to do without it.
    tw_plan flown = *plan;
    flown.error = draft->now->flight.vehicle.error;
    row->course = flown;
    row->ends_s = tw_plan_arrival_s(plan);
    draft->change->firm_s = plan->depart_s;
    return !draft->now->airborne ||
           tw_plan_join(&draft->now->until_join, &flown, draft->arena, &row->course) ||
           tw_no_memory(draft->error);
}

// Via points that are still ahead have no time until a route reaches them.
static bool enter_state(const tw_drafting *draft, Talweg__V1__Contingency contingency) {
    const tw_situation *now = draft->now;
    tw_flight_row *row = &draft->change->row;
    bool routed = contingency == TW_CONTINGENCY(UNSPECIFIED);
    row->stranded_s = routed ? NAN : fmin(row->stranded_s, now->now_s);
    row->state = routed ? TW_STATE(ACTIVE) : TW_STATE(NO_ROUTE);
    row->contingency = contingency;
    row->unflown = routed ? (tw_plan){0} : now->unflown;
    row->clear_s = -INFINITY;
    row->hold_s = NAN;
    double *times_s = TW_NEW(draft->arena, double, row->via_count);
    for (size_t i = 0; times_s && i < row->via_count; i++) {
        times_s[i] = i < now->via_passed ? tw_min(row->via_times_s[i], now->join_s) : INFINITY;
    }
    row->via_times_s = times_s;
    return times_s || tw_no_memory(draft->error);
}

bool tw_draft_route(const tw_drafting *draft, const tw_route_settings *settings,
                    const tw_route_result *route, const Talweg__V1__Reason *why) {
    const tw_situation *now = draft->now;
    tw_flight_row *row = &draft->change->row;
    Talweg__V1__Plan *plan;
    if (!fly(draft, &route->plan) || !enter_state(draft, TW_CONTINGENCY(UNSPECIFIED)) ||
        !tw_route_to_proto(&now->rest, settings, route, draft->arena, &plan, draft->error)) {
        return false;
    }
    if (!(row->request = tw_search_following(row->request, plan, draft->arena))) {
        return tw_no_memory(draft->error);
    }
    if (now->rest.escapes.wanted &&
        !tw_report_escapes(draft->guarantee, &route->plan, &now->rest.vehicle,
                           &settings->airspace->wind, draft->arena, plan, draft->error)) {
        return false;
    }
    tw_via_times(&now->rest, &route->plan, settings->airspace->terrain,
                 row->via_times_s + now->via_passed);
    tw_waits waits = tw_plan_waits(&now->rest, &route->plan);
    if (now->airborne && waits.total_s > TW_BRIEF_WAIT_S) {
        row->hold_s = waits.until_s;
    }
    if (now->rest.take_off) {
        row->clear_s = tw_cruise_s(&now->rest, &route->plan).low;
    } else if (now->row->state == TW_STATE(ACTIVE) && now->take_off != TW_BREAK_OFF) {
        // A take-off that this plan waits for has to be finished before the next one too.
        row->clear_s = tw_min(now->row->clear_s, route->plan.depart_s);
    }
    return conclude(draft, plan, why);
}

bool tw_draft_contingency(const tw_drafting *draft, const tw_route_settings *settings,
                          const tw_contingency *way, const Talweg__V1__Reason *why) {
    Talweg__V1__Plan *plan = tw_plan_to_proto(&way->plan, &way->margins, draft->arena);
    if (!plan) {
        return tw_no_memory(draft->error);
    }
    if (way->site_id && !(plan->site_id = tw_arena_printf(draft->arena, "%s", way->site_id))) {
        return tw_no_memory(draft->error);
    }
    if (!tw_permits_name_entered(settings->airspace, draft->arena, plan, draft->error) ||
        !tw_report_energy(&way->plan, &draft->now->rest.vehicle, &settings->airspace->wind,
                          draft->arena, plan, draft->error)) {
        return false;
    }
    plan->rules = tw_clearance_to_proto(&settings->rules, draft->arena);
    bool hovers = tw_can_hover(&draft->now->rest.vehicle) ||
                  way->plan.points[way->plan.count - 1].phase == TW_STEP_HOVER;
    Talweg__V1__Contingency hold = hovers ? TW_CONTINGENCY(HOVER) : TW_CONTINGENCY(LOITER);
    if (!fly(draft, &way->plan) ||
        !enter_state(draft, way->site_id                        ? TW_CONTINGENCY(LAND)
                            : way->clear_s > way->plan.depart_s ? TW_CONTINGENCY(EXIT)
                                                                : hold)) {
        return false;
    }
    draft->change->row.clear_s = way->clear_s;
    draft->change->row.hold_s = way->site_id ? INFINITY : way->hold_s;
    draft->change->firm_s =
        way->crowds_traffic ? tw_max(way->hold_s, way->clear_s) + TW_TICK_S : way->plan.depart_s;
    if (why && way->eased_limits) {
        const char *text = tw_arena_printf(draft->arena, "%s; %s", why->message, way->eased_limits);
        why = text ? tw_reason_new(why->code, text, draft->arena) : NULL;
    }
    return plan->rules ? conclude(draft, plan, why) : tw_no_memory(draft->error);
}

bool tw_draft_no_plan(const tw_drafting *draft, const Talweg__V1__Reason *why) {
    const tw_situation *now = draft->now;
    tw_flight_row *row = &draft->change->row;
    Talweg__V1__Contingency contingency =
        now->airborne ? TW_CONTINGENCY(NONE_FOUND) : TW_CONTINGENCY(STAY_ON_GROUND);
    if (!now->airborne) {
        row->course.count = 0;
        row->ends_s =
            tw_max(now->flight.depart_s + now->flight.max_delay_s,
                   now->take_off == TW_STAY_DOWN ? now->join_s + STILL_LIVE_S : -INFINITY);
    } else if (now->strayed_m > 0) {
        tw_plan line;
        if (!tw_motion_line(&now->aircraft, now->join_s + RECKONING_S, draft->arena, &line) ||
            !fly(draft, &line)) {
            return tw_no_memory(draft->error);
        }
    }
    draft->change->firm_s = INFINITY;
    return (row->contingency == contingency && now->strayed_m == 0) ||
           (enter_state(draft, contingency) && conclude(draft, NULL, why));
}
