#include "service/flights/revise.h"

#include "planners/contingency/evasion.h"
#include "planners/plan/progress.h"
#include "service/engine/convert.h"
#include "service/flights/battery.h"
#include "service/flights/request.h"
#include "service/flights/searches.h"
#include "service/flights/soundness.h"

#define REASON(name) TALWEG__V1__REASON_CODE__REASON_CODE_##name

// A search in flight gets half of the lead time, which leaves the other half for a contingency.
static const double SHORTEST_SEARCH_S = 0.5, LONGEST_SEARCH_S = 10;
// A flight with no route is tried again after this share of the time that it has had none.
static const double BACKOFF_SHARE = 0.25;
static const double SOONEST_RETRY_S = 2, LATEST_RETRY_S = 60, LATEST_GROUND_RETRY_S = 600;
// On a way out, which may be an evasion that is no longer needed, it is tried this often.
static const double ON_THE_WAY_OUT_S = 5;
// An evasion gives way only to one with less than this share of its risk.
static const double SAFER_SHARE = 0.7;
// After this long without a route, a hold is not renewed.
static const double MAX_STRANDED_S = 3600;
// A sound route gives way only to one that saves this much.
static const double LEAST_GAIN_S = 1, LEAST_GAIN_SHARE = 0.003;
// A route that waits for others is tried again this often, since they may go sooner than was
// feared, and gives way to one that saves this much.
static const double WAITING_RETRY_S = 4, WAITING_GAIN_S = 5;
// An aircraft that is threading a gap may have no room to turn or stop. The join is then put off a
// few times, as long as its course stays safe for a good while after.
static const double LATER_JOIN_S = 1.5;
enum {
    MAX_JOINS = 5
};

static double renewal_s(const tw_flight_row *flight) {
    return flight->hold_s - flight->stranded_s < MAX_STRANDED_S
               ? (flight->hold_s + flight->ends_s) / 2
               : INFINITY;
}

// Whether its route waits in the air for so long after `time_s` that a shorter wait would be worth
// it.
static bool is_waiting(const tw_flight_row *flight, double time_s) {
    return flight->state == TW_STATE(ACTIVE) && flight->hold_s >= time_s + WAITING_GAIN_S;
}

// A route that was planned on the ground had to leave room for others there. Once the aircraft is
// seen to be in the air they give way to it, so a wait that is still ahead may be needless.
static bool has_wait_ahead(const tw_situation *now) {
    const tw_flight_row *row = now->row;
    if (is_waiting(row, now->join_s)) {
        return true;
    }
    if (row->state != TW_STATE(ACTIVE) || !tw_is_airborne(row->supervision.conformance) ||
        row->formation_separation.horizontal_m > 0) {
        return false;
    }
    return now->unflown.count > 0 &&
           tw_plan_waits(&now->rest, &now->unflown).total_s > TW_BRIEF_WAIT_S;
}

double tw_retry_s(const tw_config *config, const tw_flight_row *flight, double now_s) {
    if (flight->state != TW_STATE(NO_ROUTE)) {
        double retry_s = now_s + WAITING_RETRY_S;
        return is_waiting(flight, retry_s + config->replan_lead_s) ? retry_s : NAN;
    }
    double out_s = flight->clear_s - config->replan_lead_s + 1;
    double wait_s = tw_clamp(BACKOFF_SHARE * (now_s - flight->stranded_s), SOONEST_RETRY_S,
                             flight->course.count ? LATEST_RETRY_S : LATEST_GROUND_RETRY_S);
    return out_s > now_s ? tw_min(out_s, now_s + tw_max(wait_s, ON_THE_WAY_OUT_S))
                         : tw_max(tw_min(now_s + wait_s, renewal_s(flight)), now_s + 1);
}

// Time is spent only where the aircraft can spare it: long before departure, or in a safe hold.
static double spare_time_s(const tw_reviser *reviser, const tw_flight_row *flight) {
    const tw_surroundings *world = &reviser->surroundings;
    double now_s = world->now_s(world->context), spare_s = 0;
    tw_conformance conformance = flight->supervision.conformance;
    if (tw_is_airborne(conformance) && conformance != TW_ON_PLAN) {
        return 0;
    }
    if (flight->state == TW_STATE(ACTIVE)) {
        spare_s = flight->course.depart_s - now_s - 2 * reviser->lead_s;
    } else if (flight->course.count == 0) {
        spare_s = flight->ends_s - now_s - 2 * reviser->lead_s;
    } else if (!reviser->replan->urgent && flight->contingency != TW_CONTINGENCY(NONE_FOUND)) {
        spare_s = BACKOFF_SHARE * (now_s - flight->hold_s) - reviser->lead_s;
    }
    return spare_s > 0 ? tw_min(spare_s, LONGEST_SEARCH_S) : 0;
}

// How long a hold must be able to last: until the next look at it could take effect. Holding is of
// no use to a flight that cannot reach its goal for lack of energy.
static double notice_s(const tw_situation *now, const Talweg__V1__Reason *why) {
    double stranded_s = fmax(now->now_s - now->row->stranded_s, 0);
    return why && why->code == REASON(OUT_OF_RANGE)
               ? INFINITY
               : tw_clamp(BACKOFF_SHARE * stranded_s, ON_THE_WAY_OUT_S, LATEST_RETRY_S) +
                     LONGEST_SEARCH_S + 2 * now->reviser->lead_s;
}

static tw_replan_search new_search(tw_revising *work) {
    return (tw_replan_search){.outlook = &work->outlook,
                              .right_of_way = tw_right_of_way_for(&work->now),
                              .limit_s = work->search_s};
}

// Whether the flight has no contingency, or one that cannot stand whatever the traffic does.
static bool needs_new_contingency(const tw_revising *work) {
    const tw_situation *now = &work->now;
    const tw_replan *replan = now->reviser->replan;
    if (work->must_change || now->row->state == TW_STATE(ACTIVE)) {
        return work->unsound;
    }
    // A way out breaks rules in any case, so the verifier cannot tell if a change has spoilt it.
    bool airspace_changed = replan->urgent && replan->cause.kind <= TW_CAUSE(TERRAIN_CHANGED);
    return now->join_s >= renewal_s(now->row) ||
           (airspace_changed && now->join_s < now->row->clear_s);
}

// Whether traffic threatens the contingency that the flight has.
static bool is_threatened(const tw_revising *work) {
    const tw_situation *now = &work->now;
    return work->unsound || (now->airborne && now->join_s < now->row->clear_s &&
                             now->reviser->replan->cause.kind == TW_CAUSE(TRAFFIC) &&
                             now->row->state == TW_STATE(NO_ROUTE));
}

// Two aircraft that evade each other must not answer each other's plans for ever, so a contingency
// that cannot keep separation replaces another only if it is clearly safer.
static bool is_worth_changing(tw_revising *work, const tw_route_settings *settings,
                              const tw_contingency *way, bool *worth) {
    const tw_situation *now = &work->now;
    double old_risk, new_risk;
    *worth = needs_new_contingency(work) || (work->unsound && way->found && !way->crowds_traffic);
    if (*worth || !way->found) {
        return true;
    }
    if (!tw_collision_risk(&now->until_join, now->join_s, settings, work->arena, &old_risk) ||
        !tw_collision_risk(&way->plan, now->join_s, settings, work->arena, &new_risk)) {
        return tw_no_memory(work->error);
    }
    *worth = new_risk < SAFER_SHARE * old_risk - 1;
    return true;
}

static bool seek_contingency(tw_revising *work, const Talweg__V1__Reason *why) {
    tw_replan_search search = new_search(work);
    search.notice_s = notice_s(&work->now, why);
    tw_contingency way;
    bool worth;
    if (!tw_search_contingency(&search, &way, work->error) ||
        !is_worth_changing(work, &search.settings, &way, &worth)) {
        return false;
    }
    if (way.low_on_energy &&
        !(why = tw_warn_of_battery(&work->now, &way, why, work->draft.change))) {
        return tw_no_memory(work->error);
    }
    if (work->only_short && !tw_is_better_than_going_on(&work->now, &way)) {
        return true;
    }
    if (way.site_id && !worth && !tw_is_sent_to_site(work->now.row)) {
        worth = true;
        work->draft.cause.kind = TW_CAUSE(BATTERY);
    }
    work->cornered |= !way.found || way.clear_s > work->now.join_s;
    return !worth || (way.found ? tw_draft_contingency(&work->draft, &search.settings, &way, why)
                                : tw_draft_no_plan(&work->draft, why));
}

// A wait that was planned on the ground may be for a flight that is still there. It gives way to a
// route without it even if that is no quicker, since the route may go round that flight.
static bool spares_a_wait(const tw_situation *now, const tw_plan *plan) {
    return !is_waiting(now->row, now->join_s) && has_wait_ahead(now) &&
           tw_plan_waits(&now->rest, plan).total_s + TW_BRIEF_WAIT_S <=
               tw_plan_waits(&now->rest, &now->unflown).total_s;
}

// Whether a route is quicker than the sound course, and is so by a shorter wait or by way of the
// zones that have gone.
static bool is_improvement(const tw_revising *work, const tw_plan *plan) {
    const tw_flight_row *row = work->now.row;
    if (has_wait_ahead(&work->now) && row->ends_s - tw_plan_arrival_s(plan) >= WAITING_GAIN_S) {
        return true;
    }
    if (spares_a_wait(&work->now, plan)) {
        return true;
    }
    tw_bounds freed = tw_bounds_grown(work->now.reviser->replan->freed, row->zone_m);
    bool uses_freed = false;
    for (const tw_point *point = plan->points + 1; point < plan->points + plan->count; point++) {
        tw_bounds line =
            tw_bounds_with(tw_bounds_of(tw_point_place(point - 1)), tw_point_place(point));
        uses_freed = uses_freed || tw_bounds_overlap(line, freed);
    }
    return uses_freed && work->now.reviser->replan->has_freed &&
           row->ends_s - tw_plan_arrival_s(plan) >=
               tw_max(LEAST_GAIN_S, LEAST_GAIN_SHARE * tw_plan_duration_s(plan));
}

static bool consider_route(tw_revising *work, const tw_replan_search *search,
                           const tw_route_result *route) {
    const Talweg__V1__Reason *why = work->unsound;
    if (work->now.row->state == TW_STATE(NO_ROUTE) && !tw_is_diversion(&work->now)) {
        why = tw_reason_new(REASON(BETTER_ROUTE), "a route has opened", work->arena);
    } else if (!work->unsound && is_improvement(work, &route->plan)) {
        why = tw_reason_new(REASON(BETTER_ROUTE),
                            spares_a_wait(&work->now, &route->plan)
                                ? "a route with less waiting has opened"
                                : "a quicker route has opened",
                            work->arena);
    } else if (!work->unsound && work->lacks_room && search->has_room) {
        work->draft.cause.kind = TW_CAUSE(TRAFFIC);
        why = tw_reason_new(REASON(BETTER_ROUTE), "this route leaves other aircraft room to react",
                            work->arena);
    } else if (!work->unsound) {
        return true;
    }
    return tw_draft_route(&work->draft, &search->settings, route, why);
}

static bool refuse_diversion(const tw_revising *work, const char *because) {
    return tw_fail(work->error, TW_ERROR_CONFLICT, "no_route", NULL,
                   "the flight keeps its plan: %s", because);
}

static bool seek_route(tw_revising *work) {
    const tw_situation *now = &work->now;
    tw_replan_search search = new_search(work);
    tw_route_result found;
    bool failed;
    if (!tw_search_route(&search, &found, &failed, work->error)) {
        return false;
    }
    if (!failed && found.outcome.reason == TW_FOUND) {
        work->draft.guarantee = &search.guarantee;
        bool ok = consider_route(work, &search, &found);
        work->draft.guarantee = NULL;
        return ok;
    }
    if (tw_is_diversion(now)) {
        return !failed && refuse_diversion(work, found.outcome.message);
    }
    bool drains = now->airborne && now->row->state == TW_STATE(NO_ROUTE) &&
                  !tw_is_sent_to_site(now->row) && tw_counts_energy(&now->rest.vehicle.energy);
    if (!needs_new_contingency(work) && !is_threatened(work) && !drains) {
        return true;
    }
    work->cornered = !failed && found.outcome.reason == TW_START_BLOCKED;
    const Talweg__V1__Reason *why =
        failed ? tw_reason_new(REASON(INTERNAL), work->error->message, work->arena)
               : tw_reason_to_proto(&found.outcome, work->arena);
    return now->airborne ? seek_contingency(work, why) : tw_draft_no_plan(&work->draft, why);
}

static bool decide(tw_revising *work) {
    const tw_situation *now = &work->now;
    const tw_replan *replan = now->reviser->replan;
    double last_s = tw_min(now->row->ends_s, now->flight.depart_s + now->flight.max_delay_s);
    bool too_late = !now->airborne && now->row->course.count == 0 && now->join_s > last_s;
    if (now->settled || too_late) {
        return !tw_is_diversion(now) ||
               refuse_diversion(work, "it is landing, going home or about to end");
    }
    if (replan->attempts > TW_MAX_LOST_WORKERS) {
        const char *text = "every worker that tried to replan it was lost";
        return tw_draft_no_plan(&work->draft,
                                tw_reason_new(REASON(WORKER_LOST), text, work->arena));
    }
    if (!tw_judge_soundness(work)) {
        return false;
    }
    if (work->take_off != now->take_off) {
        return true;
    }
    bool content = !work->unsound && now->row->state == TW_STATE(ACTIVE) && !replan->has_freed &&
                   !has_wait_ahead(now) && !work->lacks_room;
    return content || seek_route(work);
}

bool tw_revise(const tw_reviser *reviser, const tw_flight_row *flight, tw_change *change,
               tw_error *error) {
    double spare_s = spare_time_s(reviser, flight), lead_s = reviser->lead_s + spare_s;
    bool ok = true, again = true;
    tw_take_off_choice take_off = TW_FINISH_TAKE_OFF;
    for (int joins = 0; ok && again && joins < MAX_JOINS;) {
        *change = (tw_change){.row = *flight, .due_s = INFINITY};
        tw_revising work = {
            .outlook.now = &work.now,
            .search_s = tw_max(reviser->lead_s / 2, SHORTEST_SEARCH_S) + spare_s,
            .safe_until_s = -INFINITY,
            .take_off = take_off,
            .draft = {&work.now, reviser->replan->cause, change, reviser->arena, error, NULL},
            .arena = reviser->arena,
            .error = error};
        ok = tw_situation_open(reviser, flight, lead_s + joins * LATER_JOIN_S, take_off, &work.now,
                               error) &&
             decide(&work);
        bool later = work.cornered &&
                     work.safe_until_s > work.now.join_s + LATER_JOIN_S + TW_ROOM_TO_REACT_S;
        again = later || work.take_off != take_off;
        joins += later;
        take_off = work.take_off;
        change->version = work.outlook.snapshots[0].version;
        change->right_of_way = tw_right_of_way_for(&work.now);
        tw_outlook_close(&work.outlook);
    }
    return ok;
}
