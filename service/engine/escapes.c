#include "service/engine/escapes.h"

#include "planners/landing/landing.h"
#include "planners/plan/splice.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/energy.h"
#include "service/engine/validate.h"

#define KIND(name) TALWEG__V1__JOB_KIND__JOB_KIND_##name

static const tw_range SPACING_M = {50, 100000}, DURATION_S = {10, TW_MAX_DURATION_S};
// A plan that ends this near to the ground has landed.
static const double ON_GROUND_M = 1;

static bool option_valid(double value, tw_range range, const char *field, tw_error *error) {
    return value == 0 || tw_validate_between(value, range.low, range.high, field, error);
}

static bool options_valid(const Talweg__V1__EscapeOptions *options, Talweg__V1__JobKind kind,
                          tw_error *error) {
    if (kind == KIND(CHECK) || kind == KIND(RENDEZVOUS)) {
        return tw_invalid(error, NULL, "cannot be guaranteed in a check or a rendezvous");
    }
    return option_valid(options->spacing_m, SPACING_M, "spacing_m", error) &&
           option_valid(options->max_duration_s, DURATION_S, "max_duration_s", error);
}

bool tw_job_escapes_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    for (size_t i = 0; i < request->n_flights; i++) {
        const Talweg__V1__EscapeOptions *options = request->flights[i]->escapes;
        if (options && !options_valid(options, request->kind, error)) {
            return tw_fail_within(error, "flights[%zu].escapes", i);
        }
    }
    return true;
}

bool tw_job_uses_sites(const Talweg__V1__JobRequest *request) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (request->flights[i]->escapes || request->flights[i]->may_recharge) {
            return true;
        }
    }
    return false;
}

// A point of the plan, with what the battery holds there.
static Talweg__V1__Point *point_at(const tw_plan *plan, const Talweg__V1__Plan *message, double t_s,
                                   tw_arena *arena) {
    double position = tw_plan_position(plan, t_s);
    size_t step = tw_plan_step(plan, position);
    Talweg__V1__Point *point = tw_point_to_proto(tw_plan_at(plan, position), arena);
    if (point && TW_HAS(message, energy_wh)) {
        TW_SET(point, remaining_wh,
               tw_thousandths(tw_mix(message->points[step]->remaining_wh,
                                     message->points[step + 1]->remaining_wh,
                                     position - (double)step)));
    }
    return point;
}

static Talweg__V1__Escape *escape_to_proto(const tw_escape *escape, const Talweg__V1__Point *fork,
                                           tw_vehicle vehicle, const tw_wind *wind,
                                           tw_arena *arena) {
    Talweg__V1__Escape *message = TW_MESSAGE(arena, escape);
    Talweg__V1__Plan *route = tw_plan_to_proto(&escape->route, NULL, arena);
    if (!message || !route || !fork) {
        return NULL;
    }
    tw_error error;
    vehicle.energy.spent_wh = vehicle.energy.capacity_wh - fork->remaining_wh;
    if (!tw_report_energy(&escape->route, &vehicle, wind, arena, route, &error)) {
        return NULL;
    }
    message->site_id = tw_arena_printf(arena, "%s", escape->site ? escape->site->id : "");
    message->from_s = escape->from_s;
    message->leave_s = escape->leave_s;
    message->depart_at = route->depart_at;
    message->length_m = route->length_m;
    message->duration_s = route->duration_s;
    message->points = route->points;
    message->n_points = route->n_points;
    if (TW_HAS(route, energy_wh)) {
        TW_SET(message, energy_wh, route->energy_wh);
    }
    return message->site_id ? message : NULL;
}

bool tw_report_escapes(const tw_guarantee *guarantee, const tw_plan *plan,
                       const tw_vehicle *vehicle, const tw_wind *wind, tw_arena *arena,
                       Talweg__V1__Plan *message, tw_error *error) {
    const tw_escapes *escapes = &guarantee->escapes;
    message->escapes = TW_NEW(arena, Talweg__V1__Escape *, escapes->count);
    bool ok = message->escapes;
    for (const tw_escape *escape = escapes->items; ok && message->n_escapes < escapes->count;
         escape++) {
        message->escapes[message->n_escapes] = escape_to_proto(
            escape, point_at(plan, message, escape->leave_s, arena), *vehicle, wind, arena);
        ok = message->escapes[message->n_escapes++];
    }
    if (!ok || !tw_counts_energy(&vehicle->energy)) {
        return ok || tw_no_memory(error);
    }
    const tw_escape *homeward = &guarantee->homeward;
    Talweg__V1__Point *last_chance = point_at(plan, message, homeward->leave_s, arena);
    message->point_of_no_return = guarantee->always_returns ? NULL : last_chance;
    if (homeward->route.count) {
        message->return_route = escape_to_proto(homeward, last_chance, *vehicle, wind, arena);
    }
    return (last_chance && (message->return_route || !homeward->route.count)) ||
           tw_no_memory(error);
}

static bool is_on_ground(const tw_point *point, tw_terrain *terrain) {
    return point->alt_m - tw_terrain_height_m(terrain, tw_point_place(point)) <= ON_GROUND_M;
}

// A flight may have several plans, with landings and full batteries between them. So the plan
// itself says how it begins and ends.
static bool guarantee_plan(tw_run *run, tw_flight flight, Talweg__V1__Plan *message,
                           tw_guarantee *guarantee, tw_error *error) {
    const tw_airspace *airspace = run->settings.airspace;
    tw_plan plan;
    if (!tw_plan_from_proto(message, run->arena, &plan, error)) {
        return false;
    }
    tw_bounds region = tw_landing_region(&flight);
    tw_home home = {flight.stops[0], flight.take_off};
    if (run->settings.rules.min_agl_m > ON_GROUND_M) {
        flight.take_off = is_on_ground(plan.points, airspace->terrain);
        flight.land = is_on_ground(&plan.points[plan.count - 1], airspace->terrain);
    }
    flight.vehicle.energy.spent_wh =
        flight.vehicle.energy.capacity_wh - message->points[0]->remaining_wh;
    return tw_guarantee_escapes(&plan, &flight, &home, &run->settings, region, run->arena,
                                guarantee, error) &&
           (guarantee->outcome.reason != TW_FOUND ||
            tw_report_escapes(guarantee, &plan, &flight.vehicle, &airspace->wind, run->arena,
                              message, error));
}

static bool guarantee_plans(tw_run *run, bool *lacks_energy, tw_error *error) {
    *lacks_energy = false;
    for (size_t i = 0; i < run->job->n_plans; i++) {
        const tw_flight *flight = tw_run_flight_of(run, i);
        tw_guarantee guarantee;
        if (!flight || !flight->escapes.wanted) {
            continue;
        }
        if (!guarantee_plan(run, *flight, run->job->plans[i], &guarantee, error) ||
            !tw_run_conclude(run, &guarantee.outcome, error)) {
            return false;
        }
        if (guarantee.outcome.reason != TW_FOUND) {
            *lacks_energy = guarantee.lacks_energy;
            run->job->n_plans = run->job->n_flown = 0;
        }
    }
    return true;
}

bool tw_run_with_escapes(tw_run *run, const tw_job_kind *kind, tw_error *error) {
    const tw_run asked = *run;
    const Talweg__V1__Job untouched = *run->job;
    for (bool lacks_energy;; run->settings.objective = TW_OBJECTIVE_ENERGY) {
        if (!kind->run(run, error) || !tw_run_report_energy(run, error) ||
            !guarantee_plans(run, &lacks_energy, error)) {
            return false;
        }
        if (!lacks_energy || run->settings.objective == TW_OBJECTIVE_ENERGY) {
            return true;
        }
        *run = asked;
        *run->job = untouched;
    }
}
