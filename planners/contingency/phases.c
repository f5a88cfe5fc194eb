#include "planners/contingency/phases.h"

#include "planners/contingency/hold.h"
#include "planners/plan/phases.h"
#include "planners/plan/progress.h"

typedef struct {
    const tw_flight *flight;
    const tw_motion *aircraft;
    const tw_route_settings *settings;
    tw_contingency_planner *plan;
    tw_arena *arena;
    tw_error *error;
} by_phase;

// Puts the transition `opening` before `way`, and judges the whole.
static bool open_with(const by_phase *work, const tw_plan *opening, tw_contingency *way) {
    const tw_route_settings *settings = work->settings;
    tw_envelope envelope = tw_hold_envelope(&work->flight->vehicle, &settings->airspace->wind);
    double onward_s = way->plan.depart_s;
    tw_plan whole;
    tw_fault fault;
    tw_breaches breaches;
    if (!(tw_plan_join(opening, &way->plan, work->arena, &whole) || tw_no_memory(work->error)) ||
        !tw_verify_motion(&whole, &envelope, work->arena, &fault, work->error) ||
        !tw_list_breaches(&whole, NULL, settings->airspace, &settings->rules, work->arena,
                          &breaches, work->error)) {
        return false;
    }
    way->plan = whole;
    way->margins = breaches.margins;
    way->found = fault.kind == TW_FAULT_NONE;
    way->clear_s = way->clear_s > onward_s ? way->clear_s : whole.depart_s;
    for (size_t i = 0; i < breaches.count; i++) {
        const tw_fault *breach = &breaches.items[i];
        if (whole.depart_s + breach->where.t_s > onward_s) {
            break;
        }
        // A transition cannot turn or climb, so one that nears the ground is no way out.
        way->found &= breach->kind != TW_FAULT_NO_TERRAIN &&
                      (breach->kind != TW_FAULT_TOO_LOW ||
                       breach->clearance_m >= settings->rules.min_agl_m / 2);
        way->crowds_traffic |= breach->kind == TW_FAULT_SEPARATION;
        way->clear_s = tw_max(way->clear_s, onward_s + TW_TICK_S);
    }
    return true;
}

static bool plan_in_phase(const by_phase *work, tw_step_phase now, tw_step_phase phase,
                          tw_contingency *way) {
    tw_flight flight = *work->flight, rest;
    tw_motion then = *work->aircraft;
    tw_plan opening = {0};
    if (phase != now &&
        !tw_plan_phase_change(&flight.vehicle, &work->settings->airspace->wind, work->aircraft,
                              phase, work->settings->rules.sample_spacing_m, work->arena, &opening,
                              &then, work->error)) {
        return false;
    }
    flight.vehicle =
        tw_motion_model_of(&flight.vehicle)->transitions->flown_as(&flight.vehicle, phase);
    then.phase = TW_STEP_UNMARKED;
    if (!(tw_flight_resume(&flight, &then, 0, work->arena, &rest) || tw_no_memory(work->error)) ||
        !work->plan(&rest, &then, work->settings, work->arena, way, work->error)) {
        return false;
    }
    tw_set_phase(&way->plan, phase);
    return !way->found || opening.count == 0 || open_with(work, &opening, way);
}

static bool is_safer(const tw_contingency *way, const tw_contingency *other) {
    if (!way->found || !other->found) {
        return way->found;
    }
    return way->crowds_traffic != other->crowds_traffic ? other->crowds_traffic
                                                        : way->clear_s < other->clear_s;
}

bool tw_plan_contingency_by_phase(const tw_flight *flight, const tw_motion *aircraft,
                                  const tw_route_settings *settings, tw_contingency_planner *plan,
                                  tw_arena *arena, tw_contingency *contingency, tw_error *error) {
    const by_phase work = {flight, aircraft, settings, plan, arena, error};
    tw_step_phase now = tw_phase_of_motion(&flight->vehicle, &settings->airspace->wind, aircraft);
    bool on_wings = now == TW_STEP_WING;
    if (!plan_in_phase(&work, now, on_wings ? TW_STEP_WING : TW_STEP_HOVER, contingency)) {
        return false;
    }
    // Rotors can go wherever wings can.
    if (now == TW_STEP_HOVER || (contingency->found && contingency->clear_s <= aircraft->time_s)) {
        return true;
    }
    tw_contingency other;
    if (!plan_in_phase(&work, now, on_wings ? TW_STEP_HOVER : TW_STEP_WING, &other)) {
        return false;
    }
    if (is_safer(&other, contingency)) {
        *contingency = other;
    }
    return true;
}
