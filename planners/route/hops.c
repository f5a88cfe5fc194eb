#include "planners/route/hops.h"

#include "planners/energy/consumption.h"
#include "planners/plan/phases.h"

// Rotors draw several times the power of wings. Where energy is not counted, a second on them is
// taken to cost this many on wings. No longer hop than the second figure is flown on them alone.
static const double ROTOR_COST = 4, LONGEST_ROTOR_HOP_M = 2000;

typedef struct {
    const tw_flight *flight;
    const tw_route_settings *settings;
    tw_hop_planner *plan_hop;
    tw_arena *arena;
    tw_error *error;
} hopping;

// The plans of one flight, in order.
typedef struct {
    tw_plan *items;
    size_t count, capacity;
} plan_list;

static bool is_found(const tw_route_result *result) {
    return result->outcome.reason == TW_FOUND;
}

static double weighted_time_s(const tw_plan *plan) {
    double time_s = 0;
    for (const tw_point *from = plan->points; from + 1 < plan->points + plan->count; from++) {
        time_s += (from[1].t_s - from->t_s) * (from->phase == TW_STEP_WING ? 1 : ROTOR_COST);
    }
    return time_s;
}

static double cost_of(const hopping *work, const tw_route_result *result) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    if (!is_found(result)) {
        return INFINITY;
    }
    double cost =
        tw_counts_energy(&vehicle->energy)
            ? tw_plan_energy_wh(&result->plan, vehicle, &work->settings->airspace->wind, NULL)
            : weighted_time_s(&result->plan);
    return cost * (1 + result->penalty_m / tw_max(result->plan.length_m, 1));
}

// If neither was found, `kept` stays, with its reason.
static void keep_cheaper(const hopping *work, const tw_route_result *other, tw_route_result *kept) {
    bool cut_short = kept->outcome.cut_short || other->outcome.cut_short;
    if (cost_of(work, other) < cost_of(work, kept)) {
        *kept = *other;
    }
    kept->outcome.cut_short = cut_short;
}

// Whether the planner has more to do than join the stops, as in a search. A replan has not, once
// the old plan has left its wings for good.
static bool has_work_on_wings(const hopping *work) {
    const tw_bounds *extra = &work->flight->extra_region;
    const tw_plan *previous = work->settings->previous;
    bool has_work = !previous;
    for (size_t i = 0; previous && i < previous->count; i++) {
        has_work |= previous->points[i].phase == TW_STEP_WING;
    }
    return has_work && extra->north != extra->south;
}

// The straight length of a hop that could be flown on rotors alone, or else infinity.
static double rotor_hop_m(const hopping *work, const tw_flight *hop) {
    if (!tw_starts_in_hover(hop) || !tw_ends_in_hover(hop) || has_work_on_wings(work)) {
        return INFINITY;
    }
    double length_m = 0;
    for (size_t i = 1; i < hop->stop_count; i++) {
        length_m += tw_geo_distance_m(hop->stops[i - 1].place, hop->stops[i].place, NULL);
    }
    return length_m;
}

static bool plan_on_rotors(const hopping *work, tw_flight hop, tw_route_result *result) {
    hop.vehicle =
        tw_motion_model_of(&hop.vehicle)->transitions->flown_as(&hop.vehicle, TW_STEP_HOVER);
    hop.planner = NULL;
    hop.planner_options = NULL;
    if (!work->plan_hop(&hop, work->settings, work->arena, result, work->error)) {
        return false;
    }
    tw_set_phase(&result->plan, TW_STEP_HOVER);
    return true;
}

static bool plan_best_hop(const hopping *work, const tw_flight *hop, tw_route_result *result) {
    const tw_vehicle *vehicle = &hop->vehicle;
    double straight_m = rotor_hop_m(work, hop);
    bool is_short = straight_m <= tw_min(2 * vehicle->transition_m, LONGEST_ROTOR_HOP_M);
    tw_route_result other;
    if (is_short) {
        if (!plan_on_rotors(work, *hop, result)) {
            return false;
        }
        if (is_found(result)) {
            return true;
        }
    }
    if (!work->plan_hop(hop, work->settings, work->arena, is_short ? &other : result,
                        work->error)) {
        return false;
    }
    if (!is_short) {
        bool may_be_better = !is_found(result) || straight_m / vehicle->hover.speed_mps <
                                                      tw_plan_duration_s(&result->plan);
        if (straight_m > LONGEST_ROTOR_HOP_M || !may_be_better) {
            return true;
        }
        if (!plan_on_rotors(work, *hop, &other)) {
            return false;
        }
    }
    keep_cheaper(work, &other, result);
    return true;
}

// Lets `hop` go on from the end of `before`. `start` is its first stop.
static void continue_from(const tw_plan *before, tw_step_phase phase, tw_flight *hop,
                          tw_stop *start) {
    const tw_point *last = &before->points[before->count - 1];
    *start = (tw_stop){.place = tw_point_place(last),
                       .altitude = {last->alt_m, false},
                       .has_heading = start->has_heading,
                       .heading_deg = start->heading_deg,
                       .heading_tolerance_deg = start->heading_tolerance_deg};
    hop->depart_s = tw_whole_ms(tw_plan_arrival_s(before));
    hop->take_off = false;
    hop->start_phase = phase;
    hop->start_velocity_mps = (tw_xyz){0};
    hop->start_climb_mps = 0;
    hop->hop.continues = true;
}

// The hop from stop `first` to the next dwell, or to the end. False when memory runs out.
static bool cut_hop(const hopping *work, size_t first, tw_step_phase phase, const plan_list *plans,
                    tw_flight *hop) {
    const tw_flight *flight = work->flight;
    size_t last = first + (first + 1 < flight->stop_count);
    while (last + 1 < flight->stop_count && flight->stops[last].dwell_s == 0) {
        last++;
    }
    *hop = *flight;
    hop->stop_count = last - first + 1;
    hop->start_phase = phase;
    hop->hop = (tw_hop){.first_stop = first, .ends_at_via = last + 1 < flight->stop_count};
    hop->land &= !hop->hop.ends_at_via;
    hop->end_in_loiter &= !hop->hop.ends_at_via;
    tw_stop *stops =
        tw_arena_copy(work->arena, flight->stops + first, hop->stop_count * sizeof *stops);
    hop->stops = stops;
    if (!stops) {
        return false;
    }
    // A replan gives the course that the aircraft has, which binds it only on its wings.
    stops->has_heading &= first > 0 || !flight->resumes || phase == TW_STEP_WING;
    if (plans->count > 0) {
        continue_from(&plans->items[plans->count - 1], phase, hop, stops);
    }
    return true;
}

static bool join_all(const hopping *work, const plan_list *plans, tw_plan *whole) {
    size_t count = 1;
    for (size_t i = 0; i < plans->count; i++) {
        count += plans->items[i].count - 1;
    }
    if (count > TW_MAX_POINTS) {
        return tw_too_many_points(work->error);
    }
    *whole = plans->items[plans->count - 1];
    whole->depart_s = plans->items->depart_s;
    whole->points = TW_NEW(work->arena, tw_point, count);
    whole->count = 1;
    whole->length_m = 0;
    for (const tw_plan *part = plans->items; whole->points && part < plans->items + plans->count;
         part++) {
        tw_point *point = &whole->points[whole->count - 1];
        for (size_t i = 0; i < part->count; i++) {
            point[i] = part->points[i];
            point[i].t_s = tw_whole_ms(part->depart_s - whole->depart_s + point[i].t_s);
        }
        whole->count += part->count - 1;
        whole->length_m += part->length_m;
    }
    return (whole->points || tw_no_memory(work->error)) &&
           (tw_plan_duration_s(whole) <= TW_MAX_DURATION_S || tw_flight_too_long(work->error));
}

// Each hop has passed the verifier, but not their joints, nor a transition that came before them.
static bool verify_whole(const hopping *work, double hops_begin_s, tw_route_result *result) {
    const tw_flight *flight = work->flight;
    tw_verdict verdict;
    if (!tw_verify(&result->plan, flight, work->settings->airspace, &work->settings->rules,
                   work->arena, &verdict, work->error)) {
        return false;
    }
    const tw_fault *fault = &verdict.fault;
    result->margins = verdict.margins;
    if (fault->kind == TW_FAULT_NONE) {
        return true;
    }
    if (hops_begin_s > 0 && fault->where.t_s <= hops_begin_s) {
        return tw_no_route(
            &result->outcome, fault->kind == TW_FAULT_SEPARATION ? TW_CONFLICT : TW_START_BLOCKED,
            "%s cannot finish its transition: %s", flight->vehicle.id, fault->message);
    }
    return tw_fail(work->error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                   "the verifier refused the plan for %s: %s", flight->vehicle.id, fault->message);
}

// The flight begins with `opening`, unless that has no points, and is then in `phase`.
static bool plan_hops(const hopping *work, const tw_plan *opening, tw_step_phase phase,
                      tw_route_result *result) {
    plan_list plans = {0};
    *result = (tw_route_result){0};
    if (opening->count > 0 && !TW_PUSH(work->arena, &plans, *opening)) {
        return tw_no_memory(work->error);
    }
    size_t first = 0;
    do {
        tw_flight hop;
        tw_route_result flown;
        if (!(cut_hop(work, first, phase, &plans, &hop) || tw_no_memory(work->error)) ||
            !plan_best_hop(work, &hop, &flown)) {
            return false;
        }
        flown.outcome.cut_short |= result->outcome.cut_short;
        flown.penalty_m += result->penalty_m;
        flown.stats.iterations += result->stats.iterations;
        flown.stats.cost += result->stats.cost;
        flown.stats.first_length_m += result->stats.first_length_m;
        flown.stats.report = flown.stats.report ? flown.stats.report : result->stats.report;
        *result = flown;
        if (!is_found(result)) {
            return true;
        }
        if (!TW_PUSH(work->arena, &plans, flown.plan)) {
            return tw_no_memory(work->error);
        }
        first += hop.stop_count - 1;
        phase = TW_STEP_HOVER;
    } while (first + 1 < work->flight->stop_count);
    return plans.count == 1 ||
           (join_all(work, &plans, &result->plan) &&
            verify_whole(work, opening->count > 0 ? tw_plan_duration_s(opening) : 0, result));
}

static bool plan_after_transition(const hopping *work, const tw_motion *aircraft,
                                  tw_step_phase phase, tw_route_result *result) {
    tw_plan opening;
    tw_motion then;
    return tw_plan_phase_change(&work->flight->vehicle, &work->settings->airspace->wind, aircraft,
                                phase, work->settings->rules.sample_spacing_m, work->arena,
                                &opening, &then, work->error) &&
           plan_hops(work, &opening, phase, result);
}

bool tw_plan_in_hops(const tw_flight *flight, const tw_route_settings *settings,
                     tw_hop_planner *plan_hop, tw_arena *arena, tw_route_result *result,
                     tw_error *error) {
    hopping work = {flight, settings, plan_hop, arena, error};
    const tw_stop *start = flight->stops;
    tw_motion aircraft = {.time_s = flight->depart_s,
                          .place = start->place,
                          .alt_m = start->altitude.metres,
                          .heading_deg = start->heading_deg,
                          .ground_mps = tw_xy_length(tw_xyz_flat(flight->start_velocity_mps)),
                          .climb_mps = flight->start_velocity_mps.z,
                          .phase = flight->start_phase};
    tw_step_phase phase =
        flight->resumes ? tw_phase_of_motion(&flight->vehicle, &settings->airspace->wind, &aircraft)
        : tw_starts_in_hover(flight) ? TW_STEP_HOVER
                                     : TW_STEP_WING;
    if (phase != TW_STEP_TRANSITION) {
        return plan_hops(&work, &(tw_plan){0}, phase, result);
    }
    // From the middle of a transition it may go on to its wings, or brake to a hover.
    tw_route_result braked;
    if (!plan_after_transition(&work, &aircraft, TW_STEP_WING, result) ||
        !plan_after_transition(&work, &aircraft, TW_STEP_HOVER, &braked)) {
        return false;
    }
    keep_cheaper(&work, &braked, result);
    return true;
}
