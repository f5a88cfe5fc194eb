#include "service/flights/soundness.h"

#include "planners/contingency/evasion.h"
#include "service/engine/convert.h"
#include "service/flights/battery.h"
#include "service/flights/request.h"
#include "service/flights/traffic.h"
#include "service/flights/weather.h"

#define REASON(name) TALWEG__V1__REASON_CODE__REASON_CODE_##name

// A take-off is broken off only if more than this much of it is left, and its tw_collision_risk is
// that of a second at two thirds of the minima.
static const double LONG_CLIMB_S = 1.5, BREAK_OFF_RISK = 10;
// A report from the pad outranks the time of departure until it is this old.
static const double FRESH_REPORT_S = 2;

static bool find_unsound(tw_revising *work, Talweg__V1__ReasonCode code, const char *text) {
    work->must_change = true;
    work->unsound = text ? tw_reason_new(code, text, work->arena) : NULL;
    return work->unsound || tw_no_memory(work->error);
}

tw_right_of_way tw_right_of_way_for(const tw_situation *now) {
    if (!now->airborne || now->reviser->pending.count > 0) {
        return TW_NONE_GIVE_WAY;
    }
    return now->row->supervision.doubted || tw_is_diversion(now) ? TW_OWN_GIVE_WAY
                                                                 : TW_ALL_GIVE_WAY;
}

// The first fault of `path` but for unknown ground: a plan was verified over its terrain, and stays
// sound when a tile is deleted.
static bool find_fault(tw_revising *work, const tw_plan *path, const tw_flight *flight,
                       const tw_route_settings *settings, tw_fault *fault) {
    tw_verdict verdict;
    if (!tw_verify_airspace(path, flight, settings->airspace, &settings->rules, work->arena,
                            &verdict, work->error)) {
        return false;
    }
    *fault = verdict.fault;
    if (fault->kind != TW_FAULT_NO_TERRAIN) {
        return true;
    }
    tw_breaches breaches;
    if (!tw_terrain_intact(settings->airspace->terrain, work->error) ||
        !tw_list_breaches(path, flight, settings->airspace, &settings->rules, work->arena,
                          &breaches, work->error)) {
        return false;
    }
    *fault = (tw_fault){0};
    for (size_t i = breaches.count; i-- > 0;) {
        *fault = breaches.items[i].kind == TW_FAULT_NO_TERRAIN ? *fault : breaches.items[i];
    }
    return true;
}

// An aircraft that is off its course may be heading for traffic which its course avoids.
static bool judge_likely_track(tw_revising *work, tw_route_settings settings) {
    const tw_situation *now = &work->now;
    const tw_plan *likely = &now->row->supervision.likely;
    tw_plan rest;
    if (!now->off_course || likely->count == 0 || tw_plan_arrival_s(likely) <= now->join_s) {
        return true;
    }
    if (!tw_plan_cut(likely, now->join_s, INFINITY, work->arena, &rest)) {
        return tw_no_memory(work->error);
    }
    return tw_outlook_meet_along(&work->outlook, &rest, 0, 0, work->error) &&
           tw_outlook_show(&work->outlook, TW_HOLDS_EXPECTED, tw_right_of_way_for(now), &settings,
                           work->error) &&
           (tw_is_clear_of_traffic(&rest, &settings) ||
            find_unsound(work, REASON(PLAN_BLOCKED),
                         "as it is flying, the aircraft would lose separation from another"));
}

// A later trigger may have taken the place of a forecast's, so a route in a forecast is judged in
// any case. A contingency is judged only for a forecast's, since it is looked at again and again.
static bool survives_wind(const tw_situation *now, const tw_wind *wind, tw_fault *fault) {
    bool due = now->reviser->replan->cause.kind == TW_CAUSE(FORECAST_CHANGED) ||
               (now->row->state == TW_STATE(ACTIVE) && wind->from_forecasts);
    return !due || tw_course_survives_wind(now->row, now->request, &now->flight,
                                           now->airborne ? now->join_s : -INFINITY, wind, fault);
}

// Traffic may be in the way of a take-off that a new plan would wait for. An aircraft that has just
// reported from the ground is then told to stay there, and one in the air to break it off.
static bool judge_take_off(tw_revising *work) {
    const tw_situation *now = &work->now;
    const tw_flight_row *row = now->row;
    const tw_supervision *state = &row->supervision;
    bool on_pad =
        state->conformance == TW_ON_GROUND &&
        (row->course.depart_s > now->now_s || state->aircraft.time_s > now->now_s - FRESH_REPORT_S);
    bool climbs = tw_is_airborne(state->conformance) && row->state == TW_STATE(ACTIVE) &&
                  now->join_s > now->now_s + now->reviser->lead_s + LONG_CLIMB_S;
    if (!now->airborne || now->take_off != TW_FINISH_TAKE_OFF || !(on_pad || climbs) ||
        tw_is_diversion(now)) {
        return true;
    }
    // Of the two that meet, the one that is still on the ground yields on any loss of separation.
    tw_plan climb;
    tw_situation early = *now;
    early.join_s = now->now_s;
    tw_outlook outlook = {.now = &early};
    tw_route_settings settings = {.airspace = &(tw_airspace){0}};
    double risk;
    if (!tw_plan_cut(&now->until_join, now->now_s, now->join_s + TW_ROOM_TO_REACT_S, work->arena,
                     &climb)) {
        return tw_no_memory(work->error);
    }
    if (!tw_outlook_meet_along(&outlook, &climb, 0, 0, work->error) ||
        !tw_outlook_show(&outlook, TW_HOLDS_EXPECTED, tw_right_of_way_for(now), &settings,
                         work->error)) {
        return false;
    }
    if (on_pad) {
        work->take_off =
            tw_is_clear_of_traffic(&climb, &settings) ? TW_FINISH_TAKE_OFF : TW_STAY_DOWN;
        return true;
    }
    if (!tw_collision_risk(&climb, climb.depart_s, &settings, work->arena, &risk)) {
        return tw_no_memory(work->error);
    }
    work->take_off = risk > BREAK_OFF_RISK ? TW_BREAK_OFF : TW_FINISH_TAKE_OFF;
    return true;
}

// An aircraft that reports from its pad can make room to react at no risk.
static bool judge_room(tw_revising *work, const tw_plan *course, tw_route_settings settings) {
    const tw_situation *now = &work->now;
    Talweg__V1__CauseKind cause = now->reviser->replan->cause.kind;
    if (now->airborne || now->row->supervision.conformance != TW_ON_GROUND ||
        (cause != TW_CAUSE(RETRY) && cause != TW_CAUSE(TRAFFIC))) {
        return true;
    }
    tw_outlook roomy = {.now = now, .known = work->outlook.known, .room_share = 1};
    bool ok = tw_outlook_show(&roomy, TW_HOLDS_COURSE, TW_NONE_GIVE_WAY, &settings, work->error);
    work->lacks_room = ok && !tw_is_clear_of_traffic(course, &settings);
    return ok;
}

// Verifies what is left of the course in today's airspace.
static bool judge_course(tw_revising *work) {
    tw_situation *now = &work->now;
    const tw_flight_row *row = now->row;
    if (tw_is_diversion(now)) {
        return find_unsound(work, REASON(UNSPECIFIED), "its operator diverted it");
    }
    if (now->strayed_m > 0) {
        work->draft.cause.kind = TW_CAUSE(STRAYED);
        work->draft.cause.id = "";
        return find_unsound(
            work, REASON(OFF_PLAN),
            tw_arena_printf(work->arena, "the aircraft is %.0f m off its plan", now->strayed_m));
    }
    if (now->take_off != TW_FINISH_TAKE_OFF) {
        return find_unsound(work, REASON(PLAN_BLOCKED),
                            "another aircraft is in the way of its take-off");
    }
    if (row->course.count == 0 || row->contingency == TW_CONTINGENCY(NONE_FOUND)) {
        return find_unsound(work, REASON(PLAN_BLOCKED), "there was no route");
    }
    double from_s = now->airborne ? tw_max(now->join_s, tw_way_out_ends_s(now)) : -INFINITY;
    tw_flight flight = {.take_off = now->flight.take_off && !now->airborne,
                        .land = now->flight.land &&
                                (row->state == TW_STATE(ACTIVE) || tw_is_sent_to_site(row))};
    tw_legs legs = {0};
    tw_plan rest;
    if (!tw_add_course_legs(row, from_s, work->arena, &legs) ||
        !tw_plan_cut(&row->course, from_s, INFINITY, work->arena, &rest)) {
        return tw_no_memory(work->error);
    }
    tw_route_settings settings;
    tw_fault fault;
    if (!tw_outlook_open(&work->outlook, tw_legs_union(&legs), &settings, work->error) ||
        !tw_outlook_meet_along(&work->outlook, &rest, 0, 0, work->error) ||
        !tw_outlook_show(&work->outlook, TW_HOLDS_EXPECTED, tw_right_of_way_for(now), &settings,
                         work->error) ||
        !find_fault(work, &rest, &flight, &settings, &fault)) {
        return false;
    }
    tw_fault in_wind;
    if ((fault.kind == TW_FAULT_NONE || fault.kind == TW_FAULT_SEPARATION) &&
        !survives_wind(now, &settings.airspace->wind, &in_wind)) {
        return find_unsound(work, REASON(PLAN_BLOCKED), in_wind.message);
    }
    if (fault.kind == TW_FAULT_NONE) {
        return judge_likely_track(work, settings) && judge_room(work, &rest, settings);
    }
    work->safe_until_s = from_s == now->join_s ? from_s + fault.where.t_s : -INFINITY;
    bool ok = find_unsound(work, REASON(PLAN_BLOCKED), fault.message);
    work->must_change = fault.kind != TW_FAULT_SEPARATION;
    return ok;
}

static bool judge_battery(tw_revising *work) {
    const char *shortfall;
    if (!tw_find_shortfall(&work->now, &shortfall)) {
        return tw_no_memory(work->error);
    }
    if (!shortfall || work->unsound) {
        return true;
    }
    work->only_short = true;
    work->draft.change->low_energy = shortfall;
    if (work->draft.cause.kind == TW_CAUSE(RETRY)) {
        work->draft.cause.kind = TW_CAUSE(BATTERY);
    }
    return find_unsound(work, REASON(LOW_ENERGY), shortfall);
}

bool tw_judge_soundness(tw_revising *work) {
    return judge_take_off(work) &&
           (work->take_off != work->now.take_off || (tw_count_battery(&work->now, work->error) &&
                                                     judge_course(work) && judge_battery(work)));
}
