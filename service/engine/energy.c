#include "service/engine/energy.h"

#include <string.h>

#include "planners/energy/consumption.h"
#include "planners/verify/reserve.h"
#include "proto/message.h"
#include "service/engine/convert.h"

bool tw_report_energy(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                      tw_arena *arena, Talweg__V1__Plan *message, tw_error *error) {
    const tw_energy *battery = &vehicle->energy;
    if (!tw_counts_energy(battery)) {
        return true;
    }
    double *used_wh = tw_arena_reserve(arena, plan->count, sizeof *used_wh);
    if (!used_wh) {
        return tw_no_memory(error);
    }
    TW_SET(message, energy_wh, tw_thousandths(tw_plan_energy_wh(plan, vehicle, wind, used_wh)));
    TW_SET(message, reserve_wh, tw_thousandths(tw_reserve_wh(battery)));
    for (size_t i = 0; i < plan->count; i++) {
        Talweg__V1__Point *point = message->points[i];
        point->has_remaining_wh_case = TALWEG__V1__POINT__HAS_REMAINING_WH_REMAINING_WH;
        point->remaining_wh = tw_thousandths(tw_start_wh(battery) - used_wh[i]);
    }
    return true;
}

// Plans mostly come in the order of the flights, so the search begins at `index`.
static const tw_flight *find_flight(const tw_run *run, size_t index, const char *id) {
    for (size_t i = 0; i < run->flight_count; i++) {
        const tw_flight *flight = &run->flights[(index + i) % run->flight_count];
        if (strcmp(flight->vehicle.id, id) == 0) {
            return flight;
        }
    }
    return NULL;
}

const tw_flight *tw_run_flight_of(const tw_run *run, size_t index) {
    return find_flight(run, index, run->job->plans[index]->vehicle_id);
}

// The vehicle of a plan. One that the request does not describe has no energy.
static tw_vehicle vehicle_of(const tw_run *run, size_t index, const char *id) {
    const tw_flight *flight = find_flight(run, index, id);
    if (flight) {
        return flight->vehicle;
    }
    const Talweg__V1__Leader *leader = run->request->leader;
    tw_vehicle vehicle =
        leader && leader->vehicle ? tw_vehicle_from_proto(leader->vehicle) : (tw_vehicle){0};
    vehicle.id = id;
    return vehicle;
}

// For a plan that did not come through tw_route_to_proto, and so has not had its reserve verified.
static bool add_energy(tw_run *run, const tw_vehicle *vehicle, Talweg__V1__Plan *message,
                       tw_fault *fault, tw_error *error) {
    const tw_wind *wind = &run->settings.airspace->wind;
    tw_arena scratch = tw_arena_scratch(run->arena);
    tw_plan plan;
    bool ok = tw_plan_from_proto(message, &scratch, &plan, error) &&
              tw_report_energy(&plan, vehicle, wind, &scratch, message, error);
    if (ok) {
        tw_reserve_holds(&plan, vehicle, wind, fault);
    }
    tw_arena_free(&scratch);
    return ok;
}

static bool keep_reserves(tw_run *run, tw_error *error) {
    for (size_t i = 0; i < run->job->n_plans; i++) {
        Talweg__V1__Plan *plan = run->job->plans[i];
        tw_vehicle vehicle = vehicle_of(run, i, plan->vehicle_id);
        tw_fault fault = {0};
        if (!tw_counts_energy(&vehicle.energy)) {
            continue;
        }
        if (!TW_HAS(plan, energy_wh) && !add_energy(run, &vehicle, plan, &fault, error)) {
            return false;
        }
        // The verifier's account and the reported one differ a little, and both must hold.
        if (!fault.kind && plan->points[plan->n_points - 1]->remaining_wh < plan->reserve_wh) {
            fault.kind = TW_FAULT_ENERGY;
            tw_describe_shortfall(&vehicle, plan->energy_wh, fault.message, sizeof fault.message);
        }
        if (fault.kind) {
            tw_outcome outcome = {0};
            tw_no_route(&outcome, TW_OUT_OF_RANGE, "%s", fault.message);
            run->job->n_plans = run->job->n_flown = 0;
            run->job->rendezvous = NULL;
            return tw_run_conclude(run, &outcome, error);
        }
    }
    return true;
}

static bool add_flown_energy(tw_run *run, size_t index, tw_error *error) {
    Talweg__V1__Flown *flown = run->job->flown[index];
    tw_vehicle vehicle = vehicle_of(run, index, flown->vehicle_id);
    if (!tw_counts_energy(&vehicle.energy)) {
        return true;
    }
    Talweg__V1__Plan path = TALWEG__V1__PLAN__INIT;
    path.depart_at = flown->depart_at;
    path.points = flown->points;
    path.n_points = flown->n_points;
    tw_fault fault = {0};
    if (!add_energy(run, &vehicle, &path, &fault, error)) {
        return false;
    }
    if (fault.kind && flown->kept_rules) {
        flown->kept_rules = false;
        flown->violation = tw_arena_printf(run->arena, "%s", fault.message);
    }
    return flown->violation || tw_no_memory(error);
}

bool tw_run_report_energy(tw_run *run, tw_error *error) {
    bool ok = keep_reserves(run, error);
    for (size_t i = 0; ok && i < run->job->n_flown; i++) {
        ok = add_flown_energy(run, i, error);
    }
    return ok;
}
