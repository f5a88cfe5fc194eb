#include "planners/route/route.h"

#include "planners/plan/points.h"
#include "planners/plan/progress.h"
#include "planners/route/flyable.h"
#include "planners/route/hops.h"
#include "planners/route/legs.h"
#include "planners/route/stops.h"
#include "planners/route/weather.h"
#include "planners/route/without_vias.h"

// If the verifier refuses a plan, the flight is planned again with more room. Beside a cliff, the
// usual allowance for straying sideways can be too little. In a forecast, the wind where the
// aircraft turns out to be can differ from that where it was expected.
static const double WIDE_SAGITTA_M = 5 * TW_CHORD_SAGITTA_M;
static const double UNIFORM_MARGINS_MPS[] = {0, 0.3}, FORECAST_MARGINS_MPS[] = {0.3, 1, 2.5, 6};

// A chord does not point the way that the arc does at its end.
static void set_end_heading(const tw_frame *frame, const tw_segment *segment, tw_pose pose,
                            tw_point *point) {
    if (tw_segment_has_heading(segment)) {
        point->heading_deg =
            tw_rounded_heading_deg(tw_frame_heading_deg(frame, tw_pose_xy(pose), pose.yaw));
    }
}

static void set_end_headings(const tw_problem *problem, const tw_track *track, tw_plan *plan) {
    const tw_frame *frame = tw_scene_frame(problem->scene);
    if (track->count && problem->lead_in.count == 0) {
        set_end_heading(frame, track->items, track->items->from, plan->points);
    }
    if (track->count && problem->lead_out.count == 0) {
        const tw_segment *last = &track->items[track->count - 1];
        set_end_heading(frame, last, tw_segment_end(last), &plan->points[plan->count - 1]);
    }
}

// The scene does not cover the legs to and from the ground, so a fault on one is an answer and not
// a bug.
static bool blame_ground_leg(const tw_flight *flight, const tw_plan *plan, const tw_fault *fault,
                             tw_outcome *outcome) {
    tw_range cruise_s = tw_cruise_s(flight, plan);
    double time_s = plan->depart_s + fault->where.t_s;
    bool taking_off = flight->take_off && time_s <= cruise_s.low;
    bool on_leg = (taking_off || (flight->land && time_s >= cruise_s.high)) &&
                  (fault->kind == TW_FAULT_ZONE || fault->kind == TW_FAULT_SEPARATION ||
                   (fault->kind == TW_FAULT_TOO_LOW &&
                    tw_is_runway_phase((tw_step_phase)fault->where.phase)));
    tw_reason reason = fault->kind == TW_FAULT_SEPARATION ? TW_CONFLICT
                       : taking_off                       ? TW_START_BLOCKED
                                                          : TW_GOAL_BLOCKED;
    return on_leg && tw_no_route(outcome, reason, "%s cannot %s: %s", flight->vehicle.id,
                                 taking_off ? "take off" : "land", fault->message);
}

// A planner that only estimated its times can meet something that moves, and that too is an answer.
static bool blame_timing(const tw_problem *problem, const tw_trajectory *trajectory,
                         const tw_fault *fault, tw_outcome *outcome) {
    return (fault->kind == TW_FAULT_ZONE || fault->kind == TW_FAULT_SEPARATION) &&
           !tw_flown_clear(problem, trajectory) &&
           tw_no_route(
               outcome, TW_UNREACHABLE,
               "%s: at the speeds it can fly, its route meets something that moves, comes or goes",
               problem->flight->vehicle.id);
}

// One try. `fault` is what the verifier made of its plan, if it came to one.
static bool attempt(tw_problem *problem, const tw_route_settings *settings, tw_route_result *result,
                    tw_fault *fault, tw_error *error) {
    const tw_flight *flight = problem->flight;
    double spacing_m = settings->rules.sample_spacing_m;
    tw_route route = {0};
    tw_trajectory trajectory = {0};
    const tw_reason *reason = &route.outcome.reason;
    if (!tw_place_stops(problem, settings, &route.outcome, error) ||
        (*reason == TW_FOUND && !tw_fly_route(problem, settings, &route, &trajectory, error)) ||
        !tw_scene_intact(problem->scene, error)) {
        return false;
    }
    *result = (tw_route_result){.outcome = route.outcome,
                                .stats = route.stats,
                                .plan = {.vehicle_id = flight->vehicle.id,
                                         .depart_s = flight->depart_s,
                                         .error = flight->vehicle.error}};
    if (*reason != TW_FOUND) {
        return true;
    }
    if (!tw_plan_from_trajectory(&trajectory, tw_scene_frame(problem->scene), spacing_m,
                                 problem->results, &result->plan, error)) {
        return false;
    }
    set_end_headings(problem, &route.track, &result->plan);
    result->penalty_m = tw_trajectory_penalty_m(problem->scene, &trajectory);
    tw_verdict verdict;
    if (!tw_verify(&result->plan, flight, settings->airspace, &settings->rules, problem->scratch,
                   &verdict, error)) {
        return false;
    }
    result->margins = verdict.margins;
    if (!blame_ground_leg(flight, &result->plan, &verdict.fault, &result->outcome) &&
        !blame_timing(problem, &trajectory, &verdict.fault, &result->outcome)) {
        *fault = verdict.fault;
    }
    return true;
}

static bool attempt_in(const tw_flight *flight, const tw_route_settings *settings,
                       const tw_air *air, tw_box box, double sagitta_m, tw_arena *arena,
                       tw_route_result *result, tw_fault *fault, tw_error *error) {
    tw_dynamics dynamics = tw_dynamics_in(&flight->vehicle, air, box);
    tw_arena scratch = tw_arena_scratch(arena);
    tw_problem problem = {.flight = flight,
                          .dynamics = &dynamics,
                          .options = flight->planner_options,
                          .seed = settings->seed,
                          .effort = settings->effort,
                          .objective = settings->objective,
                          .previous = settings->previous,
                          .monitor = settings->monitor,
                          .scratch = &scratch,
                          .results = arena};
    *fault = (tw_fault){0};
    bool ran =
        tw_scene_create(&scratch, settings->airspace, &settings->rules, flight->vehicle.error,
                        air->frame, box, flight->depart_s, &problem.scene, error);
    if (ran) {
        tw_scene_allow_sagitta(problem.scene, sagitta_m);
        ran = attempt(&problem, settings, result, fault, error);
    }
    tw_arena_free(&scratch);
    return ran;
}

static bool is_the_winds_fault(const tw_air *air, const tw_fault *fault) {
    return fault->kind == TW_FAULT_WIND || (fault->kind == TW_FAULT_VEHICLE && air->varies);
}

static bool plan_hop(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                     tw_route_result *result, tw_error *error) {
    tw_box box;
    tw_frame frame = tw_flight_frame(flight, &box);
    tw_air air = tw_air_for_flight(flight, settings, &frame);
    const double *margins_mps = air.varies ? FORECAST_MARGINS_MPS : UNIFORM_MARGINS_MPS;
    size_t tries =
        (air.varies ? sizeof FORECAST_MARGINS_MPS : sizeof UNIFORM_MARGINS_MPS) / sizeof(double);
    double sagitta_m = TW_CHORD_SAGITTA_M;
    tw_fault fault, refused = {0};
    for (size_t i = 0; i < tries; i++) {
        air.margin_mps = margins_mps[i];
        if (!attempt_in(flight, settings, &air, box, sagitta_m, arena, result, &fault, error)) {
            return false;
        }
        if (fault.kind == TW_FAULT_NONE) {
            tw_reason reason = result->outcome.reason;
            if (i == 0 || reason == TW_FOUND || reason == TW_WIND || reason == TW_TIME_LIMIT) {
                return true;
            }
            break;
        }
        refused = fault;
        tw_air_note_plan(&air, &result->plan);
        sagitta_m = is_the_winds_fault(&air, &fault) ? sagitta_m : WIDE_SAGITTA_M;
    }
    *result = (tw_route_result){0};
    if (is_the_winds_fault(&air, &refused)) {
        return tw_no_route(
            &result->outcome, TW_WIND,
            "%s: no route was found that it can fly in the forecast wind; on the best one, %s",
            flight->vehicle.id, refused.message);
    }
    return tw_fail(error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                   "the verifier refused the plan for %s: %s", flight->vehicle.id, refused.message);
}

// On each leg, an effort builds on what the one below it finds. It can still turn out worse if its
// track has to be planned again before it can be flown, and `best` also by its choices that span
// legs. The plan of the effort below is then made too, and the cheaper is kept.
static bool plan_hop_by_effort(const tw_flight *flight, const tw_route_settings *settings,
                               tw_arena *arena, tw_route_result *result, tw_error *error) {
    bool is_auto = !flight->planner || flight->planner == &tw_auto_planner;
    // A route's cost leaves the weight on height out, so two such routes cannot be compared by it.
    const tw_auto_options *options = is_auto ? flight->planner_options : NULL;
    bool comparable = is_auto && !(options && options->height_weight > 0);
    bool is_best = comparable && settings->effort == TW_EFFORT_BEST;
    tw_route_settings lower = *settings;
    lower.effort = is_best ? TW_EFFORT_DEFAULT : TW_EFFORT_FAST;
    tw_route_result plain;
    // If time runs out, `best` should already have a plan in hand.
    if ((is_best && !plan_hop_by_effort(flight, &lower, arena, &plain, error)) ||
        !plan_hop(flight, settings, arena, result, error)) {
        return false;
    }
    if (!is_best) {
        if (!comparable || settings->effort == TW_EFFORT_FAST || !result->stats.retried) {
            return true;
        }
        if (!plan_hop(flight, &lower, arena, &plain, error)) {
            return false;
        }
    }
    bool cut_short = plain.outcome.cut_short || result->outcome.cut_short;
    if (plain.outcome.reason == TW_FOUND &&
        (result->outcome.reason != TW_FOUND || plain.stats.cost < result->stats.cost)) {
        *result = plain;
    }
    result->outcome.cut_short = cut_short;
    return true;
}

static bool plan_verified(const tw_flight *flight, const tw_route_settings *settings,
                          tw_arena *arena, tw_route_result *result, tw_error *error) {
    return tw_motion_model_of(&flight->vehicle)->transitions
               ? tw_plan_in_hops(flight, settings, plan_hop_by_effort, arena, result, error)
               : plan_hop_by_effort(flight, settings, arena, result, error);
}

// If the flight has a route once it is alone, it is the traffic that leaves no room.
static bool blame_traffic(const tw_flight *flight, const tw_route_settings *settings,
                          const tw_arena *arena, tw_outcome *outcome, tw_error *error) {
    tw_airspace empty = *settings->airspace;
    empty.traffic_count = 0;
    tw_route_settings alone = *settings;
    alone.airspace = &empty;
    alone.effort = TW_EFFORT_FAST;
    tw_arena scratch = tw_arena_scratch(arena);
    tw_route_result result;
    tw_verdict verdict;
    bool ran = plan_verified(flight, &alone, &scratch, &result, error);
    if (ran && result.outcome.reason == TW_FOUND) {
        ran = tw_verify_airspace(&result.plan, flight, settings->airspace, &settings->rules,
                                 &scratch, &verdict, error) &&
              tw_no_route(outcome, TW_CONFLICT, "%s cannot keep its distance from %s",
                          flight->vehicle.id,
                          verdict.fault.kind == TW_FAULT_SEPARATION ? verdict.fault.culprit
                                                                    : "other flights");
    }
    tw_arena_free(&scratch);
    return ran;
}

// A zone on the straight way is the likeliest thing to have barred it.
static bool name_barrier(const tw_flight *flight, const tw_route_settings *settings,
                         const tw_arena *arena, tw_outcome *outcome, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    tw_plan straight = {flight->vehicle.id,
                        flight->depart_s,
                        TW_NEW(&scratch, tw_point, flight->stop_count),
                        flight->stop_count,
                        0,
                        flight->vehicle.error};
    for (size_t i = 0; straight.points && i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        double alt_m = tw_amsl_at_m(stop->altitude, settings->airspace->terrain, stop->place);
        double t_s = i ? straight.points[i - 1].t_s + 0.001 + stop[-1].dwell_s +
                             tw_cruise_time_s(&flight->vehicle,
                                              tw_geo_distance_m(stop[-1].place, stop->place, NULL))
                       : 0;
        straight.points[i] = (tw_point){t_s, stop->place.lat, stop->place.lon, alt_m, 0, 0};
    }
    tw_breaches breaches = {0};
    bool ran = straight.points ? tw_list_breaches(&straight, NULL, settings->airspace,
                                                  &settings->rules, &scratch, &breaches, error)
                               : tw_no_memory(error);
    for (size_t i = 0; ran && i < breaches.count; i++) {
        if (breaches.items[i].kind == TW_FAULT_ZONE) {
            tw_outcome said = *outcome;
            tw_no_route(outcome, said.reason, "%s; zone \"%s\" bars the straight way", said.message,
                        breaches.items[i].culprit);
            break;
        }
    }
    tw_arena_free(&scratch);
    return ran;
}

bool tw_plan_route(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                   tw_route_result *result, tw_error *error) {
    if (flight->planner && !tw_planner_serves(flight->planner, &flight->vehicle)) {
        return tw_invalid(error, "planner", "%s cannot plan for this type of vehicle",
                          flight->planner->name);
    }
    if (!tw_plan_with_and_without_vias(flight, settings, plan_verified, arena, result, error)) {
        return false;
    }
    tw_reason reason = result->outcome.reason;
    bool traffic_may_be_why = settings->airspace->traffic_count > 0 &&
                              (reason == TW_UNREACHABLE || reason == TW_START_BLOCKED ||
                               reason == TW_GOAL_BLOCKED || reason == TW_VIA_BLOCKED);
    if (traffic_may_be_why && !blame_traffic(flight, settings, arena, &result->outcome, error)) {
        return false;
    }
    return result->outcome.reason != TW_UNREACHABLE || flight->stop_count < 2 ||
           name_barrier(flight, settings, arena, &result->outcome, error);
}
