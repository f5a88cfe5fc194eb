#include "planners/contingency/endurance.h"

#include "planners/energy/consumption.h"
#include "planners/landing/landing.h"
#include "planners/plan/progress.h"

// The way to the site is planned again when the hold ends, from another point of a circle and
// perhaps in a worse wind. So a hold keeps this share more than the way takes now, and a share of
// the capacity, which also covers the steps in which a falling battery is noticed.
static const double WAY_MARGIN = 0.25, CAPACITY_MARGIN = 0.03;

typedef struct {
    const tw_endurance_request *asked;
    tw_contingency *way;
    tw_flight rest; // from where the way to a site would branch off
    tw_arena *arena;
    tw_error *error;
} fitting_to_battery;

static double energy_wh(const fitting_to_battery *work, const tw_plan *plan) {
    return tw_needed_wh(plan, &work->rest.vehicle, &work->asked->settings->airspace->wind);
}

// A way out is flown to its end first.
static bool find_fork(fitting_to_battery *work) {
    const tw_flight *flight = work->asked->flight;
    const tw_plan *plan = &work->way->plan;
    work->rest = *flight;
    if (!work->way->found || work->way->hold_s <= plan->depart_s) {
        return true;
    }
    tw_motion there = tw_plan_motion(plan, tw_plan_join_s(plan, work->way->hold_s));
    tw_plan head;
    if (!tw_plan_cut(plan, plan->depart_s, there.time_s, work->arena, &head) ||
        !tw_flight_resume(flight, &there, flight->stop_count - 1, work->arena, &work->rest)) {
        return tw_no_memory(work->error);
    }
    work->rest.vehicle.energy.spent_wh += energy_wh(work, &head);
    return true;
}

static bool find_landing(const fitting_to_battery *work, double reserve, tw_landing *landing) {
    tw_flight rest = work->rest;
    rest.vehicle.energy.reserve = reserve;
    tw_landing_search search = {&rest, work->asked->settings, work->asked->region, true};
    return tw_plan_landing(&search, work->arena, landing, work->error);
}

static bool land(const fitting_to_battery *work, const tw_landing *landing) {
    tw_contingency *way = work->way;
    tw_contingency held = *way;
    if (!held.found || landing->plan.depart_s <= held.plan.depart_s) {
        *way = (tw_contingency){.found = true,
                                .plan = landing->plan,
                                .clear_s = landing->plan.depart_s,
                                .margins = landing->margins};
    } else if (!tw_plan_join(&held.plan, &landing->plan, work->arena, &way->plan)) {
        return tw_no_memory(work->error);
    }
    way->hold_s = tw_max(way->clear_s, landing->plan.depart_s);
    way->site_id = landing->site->id;
    way->landing_wh = landing->energy_wh;
    way->low_on_energy = true;
    return true;
}

// A circle has to end at one of its points, but a hover can be cut anywhere.
static bool end_hold(const fitting_to_battery *work, double until_s) {
    tw_plan whole = work->way->plan;
    size_t last = tw_plan_step(&whole, tw_plan_position(&whole, until_s - whole.depart_s));
    if (until_s >= tw_plan_arrival_s(&whole)) {
        return true;
    }
    if (!tw_can_hover(&work->rest.vehicle) && whole.points[last].phase != TW_STEP_HOVER) {
        until_s = whole.depart_s + whole.points[last > 0 ? last : 1].t_s;
    }
    return tw_plan_cut(&whole, whole.depart_s, until_s, work->arena, &work->way->plan) ||
           tw_no_memory(work->error);
}

bool tw_fit_to_battery(const tw_endurance_request *request, tw_arena *arena, tw_contingency *way,
                       tw_error *error) {
    fitting_to_battery work = {.asked = request, .way = way, .arena = arena, .error = error};
    const tw_energy *battery = &work.rest.vehicle.energy;
    tw_landing landing;
    if (!find_fork(&work) || !find_landing(&work, battery->reserve, &landing)) {
        return false;
    }
    bool needs_reserve = !landing.site && landing.outcome.reason == TW_OUT_OF_RANGE;
    if (needs_reserve && !find_landing(&work, 0, &landing)) {
        return false;
    }
    double spare_wh = tw_usable_wh(battery), hold_s = 0;
    if (landing.site) {
        spare_wh -= (1 + WAY_MARGIN) * landing.energy_wh + CAPACITY_MARGIN * battery->capacity_wh;
    }
    if (way->found) {
        hold_s = spare_wh / energy_wh(&work, &way->plan) * tw_plan_duration_s(&way->plan);
    }
    if (hold_s >= request->notice_s) {
        return end_hold(&work, work.rest.depart_s + hold_s);
    }
    way->low_on_energy = way->found;
    return !landing.site || land(&work, &landing);
}
