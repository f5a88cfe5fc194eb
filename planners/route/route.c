#include "planners/route/route.h"

#include "planners/route/rotor_flight.h"
#include "planners/route/sampling.h"
#include "planners/route/stops.h"

// Planning keeps this share inside a fixed wing's limits, for chords and rounding.
static const double WING_GUARD = 0.002;
// A fixed wing that is already at its goal still has to fly a little.
static const double SHORTEST_TRACK_M = 0.5;
// Beside a cliff, the usual allowance for straying sideways can be too little.
static const double SAGITTAS_M[] = {TW_CHORD_SAGITTA_M, 5 * TW_CHORD_SAGITTA_M};

tw_wing_limits tw_wing_limits_at(const tw_problem *problem, double alt_m) {
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    tw_wing_limits limits = problem->wing;
    limits.radius_m *=
        vehicle->thin_air ? tw_turn_radius_m(vehicle, alt_m) / vehicle->turn_radius_m : 1;
    return limits;
}

static tw_wing_limits wing_limits(const tw_vehicle *vehicle, const tw_frame *frame, tw_box box) {
    double guard = (1 + WING_GUARD) * tw_frame_scale(frame, box.max);
    return (tw_wing_limits){vehicle->turn_radius_m * guard,
                            tan(vehicle->max_climb_deg * TW_RAD) / guard,
                            tan(vehicle->max_descent_deg * TW_RAD) / guard};
}

static bool complete_track(const tw_problem *problem, tw_route *route, tw_error *error) {
    const tw_flight *flight = problem->flight;
    tw_track *track = &route->track;
    double flown_m = tw_track_flown_m(track);
    const tw_waypoint *start = problem->stops, *goal = start + problem->stop_count - 1;
    if (flown_m < SHORTEST_TRACK_M) {
        tw_pose from = {start->at.x, start->at.y, start->has_yaw ? start->yaw : goal->yaw};
        track->count = 0;
        if (!TW_PUSH(problem->scratch, track,
                     (tw_piece){from, 0, SHORTEST_TRACK_M, start->at.z, start->at.z})) {
            return tw_no_memory(error);
        }
    }
    if (flight->end_in_loiter) {
        const tw_piece *last = &track->items[track->count - 1];
        tw_piece circle;
        if (!tw_find_loiter(problem, tw_piece_end(last), last->to_z,
                            flown_m / flight->vehicle.speed_mps, &circle)) {
            return tw_no_route(&route->outcome, TW_GOAL_BLOCKED,
                               "%s: there is no room to circle at the end of the route",
                               flight->vehicle.id);
        }
        if (!TW_PUSH(problem->scratch, track, circle)) {
            return tw_no_memory(error);
        }
    }
    return tw_track_flown_m(track) <= TW_MAX_DURATION_S * flight->vehicle.speed_mps ||
           tw_flight_too_long(error);
}

static bool fly(const tw_problem *problem, double spacing_m, tw_route *route,
                tw_trajectory *trajectory, tw_error *error) {
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    if (vehicle->type == TW_FIXED_WING) {
        return complete_track(problem, route, error) &&
               tw_track_sample(&route->track, vehicle->speed_mps, spacing_m, problem->scratch,
                               trajectory, error);
    }
    bool clear;
    return tw_rotor_fly(problem, route, spacing_m, trajectory, &clear, error) &&
           (clear ||
            tw_no_route(
                &route->outcome, TW_UNREACHABLE,
                "%s: at the speeds it can fly, its route meets something that moves, comes or goes",
                vehicle->id));
}

// A chord does not point the way that the arc does at its end.
static void set_end_headings(const tw_frame *frame, const tw_track *track, tw_plan *plan) {
    const tw_pose ends[2] = {track->items[0].from, tw_piece_end(&track->items[track->count - 1])};
    for (size_t i = 0; i < 2; i++) {
        plan->points[i * (plan->count - 1)].heading_deg =
            tw_rounded_heading_deg(tw_frame_heading_deg(frame, tw_pose_xy(ends[i]), ends[i].yaw));
    }
}

// The vertical legs are not planned, so a fault on one is an answer and not a bug.
static bool blame_vertical_leg(const tw_flight *flight, const tw_plan *plan, const tw_fault *fault,
                               tw_outcome *outcome) {
    bool first_half = fault->where.t_s < plan->points[plan->count - 1].t_s / 2;
    const tw_point *end = &plan->points[first_half ? 0 : plan->count - 1];
    bool on_leg = (first_half ? flight->take_off : flight->land) &&
                  (fault->kind == TW_FAULT_ZONE || fault->kind == TW_FAULT_SEPARATION) &&
                  tw_geo_distance_m((tw_geo){end->lat, end->lon},
                                    (tw_geo){fault->where.lat, fault->where.lon}, NULL) < 0.01;
    tw_reason reason = fault->kind == TW_FAULT_SEPARATION ? TW_CONFLICT
                       : first_half                       ? TW_START_BLOCKED
                                                          : TW_GOAL_BLOCKED;
    return on_leg && tw_no_route(outcome, reason, "%s cannot %s: %s", flight->vehicle.id,
                                 first_half ? "take off" : "land", fault->message);
}

// One try. `fault` is what the verifier made of its plan, if it came to one.
static bool attempt(tw_problem *problem, const tw_route_settings *settings, double sagitta_m,
                    tw_route_result *result, tw_fault *fault, tw_error *error) {
    const tw_flight *flight = problem->flight;
    tw_box box;
    tw_frame frame = tw_flight_frame(flight, &box);
    problem->wing = wing_limits(&flight->vehicle, &frame, box);
    if (!tw_scene_create(problem->scratch, settings->airspace, &settings->rules, &frame, box,
                         flight->depart_s, &problem->scene, error)) {
        return false;
    }
    tw_scene_allow_sagitta(problem->scene, sagitta_m);
    const tw_planner *planner = flight->planner ? flight->planner : &tw_auto_planner;
    double spacing_m = settings->rules.sample_spacing_m;
    tw_route route = {0};
    tw_trajectory trajectory = {0};
    const tw_reason *reason = &route.outcome.reason;
    if (!tw_place_stops(problem, settings, &route.outcome, error) ||
        (*reason == TW_FOUND && !planner->plan(problem, &route, error)) ||
        (*reason == TW_FOUND && !fly(problem, spacing_m, &route, &trajectory, error)) ||
        !tw_scene_intact(problem->scene, error)) {
        return false;
    }
    *result =
        (tw_route_result){.outcome = route.outcome,
                          .stats = route.stats,
                          .plan = {.vehicle_id = flight->vehicle.id, .depart_s = flight->depart_s}};
    if (*reason != TW_FOUND) {
        return true;
    }
    if (!tw_plan_from_trajectory(&trajectory, &frame, spacing_m, problem->results, &result->plan,
                                 error)) {
        return false;
    }
    if (flight->vehicle.type == TW_FIXED_WING) {
        set_end_headings(&frame, &route.track, &result->plan);
    }
    tw_verdict verdict;
    if (!tw_verify(&result->plan, flight, settings->airspace, &settings->rules, problem->scratch,
                   &verdict, error)) {
        return false;
    }
    result->margins = verdict.margins;
    if (!blame_vertical_leg(flight, &result->plan, &verdict.fault, &result->outcome)) {
        *fault = verdict.fault;
    }
    return true;
}

static bool plan_verified(const tw_flight *flight, const tw_route_settings *settings,
                          tw_arena *arena, tw_route_result *result, tw_error *error) {
    tw_fault first_fault = {0};
    for (size_t i = 0; i < sizeof SAGITTAS_M / sizeof *SAGITTAS_M; i++) {
        tw_arena scratch = tw_arena_scratch(arena);
        tw_problem problem = {.flight = flight,
                              .options = flight->planner_options,
                              .seed = settings->seed,
                              .effort = settings->effort,
                              .previous = settings->previous,
                              .monitor = settings->monitor,
                              .scratch = &scratch,
                              .results = arena};
        tw_fault fault = {0};
        bool ran = attempt(&problem, settings, SAGITTAS_M[i], result, &fault, error);
        tw_arena_free(&scratch);
        if (!ran ||
            (fault.kind == TW_FAULT_NONE && (i == 0 || result->outcome.reason == TW_FOUND))) {
            return ran;
        }
        first_fault = i == 0 ? fault : first_fault;
    }
    *result = (tw_route_result){0};
    return tw_fail(error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                   "the verifier refused the plan for %s: %s", flight->vehicle.id,
                   first_fault.message);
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
    tw_plan straight = {flight->vehicle.id, flight->depart_s,
                        TW_NEW(&scratch, tw_point, flight->stop_count), flight->stop_count, 0};
    for (size_t i = 0; straight.points && i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        double alt_m = tw_amsl_at_m(stop->altitude, settings->airspace->terrain, stop->place);
        double t_s =
            i ? straight.points[i - 1].t_s + 0.001 +
                    tw_geo_distance_m(stop[-1].place, stop->place, NULL) / flight->vehicle.speed_mps
              : 0;
        straight.points[i] = (tw_point){t_s, stop->place.lat, stop->place.lon, alt_m, 0};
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

bool tw_plan_flight(const tw_flight *flight, const tw_route_settings *settings, tw_arena *arena,
                    tw_route_result *result, tw_error *error) {
    if (flight->planner && !(flight->planner->vehicle_types & flight->vehicle.type)) {
        return tw_invalid(error, "planner", "%s cannot plan for this type of vehicle",
                          flight->planner->name);
    }
    if (!plan_verified(flight, settings, arena, result, error)) {
        return false;
    }
    tw_reason reason = result->outcome.reason;
    bool traffic_may_be_why =
        settings->airspace->traffic_count > 0 &&
        (reason == TW_UNREACHABLE || reason == TW_START_BLOCKED || reason == TW_GOAL_BLOCKED);
    if (traffic_may_be_why && !blame_traffic(flight, settings, arena, &result->outcome, error)) {
        return false;
    }
    return result->outcome.reason != TW_UNREACHABLE || flight->stop_count < 2 ||
           name_barrier(flight, settings, arena, &result->outcome, error);
}
