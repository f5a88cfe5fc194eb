#include "service/engine/energy_request.h"

#include "planners/base/vector.h"
#include "proto/message.h"
#include "service/engine/validate.h"

#define KIND(name) TALWEG__V1__JOB_KIND__JOB_KIND_##name
#define TYPE(name) TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_##name

static const tw_range CAPACITY_WH = {0.1, 1e7}, POWER_W = {0.1, 1e7}, MASS_KG = {0.01, 1e4};
static const double DEFAULT_RESERVE = 0.2, MAX_RESERVE = 0.99;
// That of a typical small electric drive: a propeller of 0.8 behind a motor and controller of 0.8.
static const double DEFAULT_EFFICIENCY = 0.65;
// No aircraft lifts more than this many times its own mass.
static const double MAX_PAYLOAD_RATIO = 5;

static bool figure_valid(double value, bool needed, tw_range range, const char *field,
                         tw_error *error) {
    if (value == 0) {
        return !needed || tw_invalid(error, field, "is required, and must be from %g to %g",
                                     range.low, range.high);
    }
    return tw_validate_between(value, range.low, range.high, field, error);
}

static bool figures_valid(const Talweg__V1__Energy *energy, Talweg__V1__VehicleType type,
                          tw_error *error) {
    return figure_valid(energy->capacity_wh, true, CAPACITY_WH, "capacity_wh", error) &&
           tw_validate_between(TW_GET(energy, reserve, 0), 0, MAX_RESERVE, "reserve", error) &&
           figure_valid(energy->hover_w, type != TYPE(FIXED_WING), POWER_W, "hover_w", error) &&
           figure_valid(energy->cruise_w, type != TYPE(MULTIROTOR), POWER_W, "cruise_w", error) &&
           figure_valid(energy->mass_kg, true, MASS_KG, "mass_kg", error) &&
           figure_valid(energy->efficiency, false, (tw_range){0.1, 1}, "efficiency", error);
}

// A check takes a vehicle without a type or a speed, but those are needed to count its energy.
static bool vehicle_valid(const Talweg__V1__Vehicle *vehicle, tw_error *error) {
    if (!vehicle || !vehicle->energy) {
        return true;
    }
    if (vehicle->type == TYPE(UNSPECIFIED) || vehicle->speed_mps == 0) {
        return tw_invalid(error, vehicle->type ? "vehicle.speed_mps" : "vehicle.type",
                          "is required for a vehicle with energy");
    }
    return figures_valid(vehicle->energy, vehicle->type, error) ||
           tw_fail_within(error, "vehicle.energy");
}

static bool flight_valid(const Talweg__V1__FlightRequest *flight, tw_error *error) {
    const Talweg__V1__Energy *energy = flight->vehicle ? flight->vehicle->energy : NULL;
    if (!energy) {
        return (flight->payload_kg == 0 && !TW_HAS(flight, remaining_wh)) ||
               tw_invalid(error, flight->payload_kg != 0 ? "payload_kg" : "remaining_wh",
                          "needs vehicle.energy");
    }
    return vehicle_valid(flight->vehicle, error) &&
           tw_validate_between(flight->payload_kg, 0, MAX_PAYLOAD_RATIO * energy->mass_kg,
                               "payload_kg", error) &&
           tw_validate_between(TW_GET(flight, remaining_wh, 0), 0, energy->capacity_wh,
                               "remaining_wh", error);
}

// A mission does not say how long its VTOL is on its rotors, which is what drains it most.
static bool countable(const Talweg__V1__JobRequest *request, const Talweg__V1__Vehicle *vehicle,
                      tw_error *error) {
    return request->kind != KIND(CHECK) || !vehicle || !vehicle->energy ||
           vehicle->type != TYPE(VTOL) ||
           tw_invalid(error, "vehicle.energy",
                      "cannot be counted in the check of a vtol's mission");
}

bool tw_job_energy_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    bool needed = request->objective == TALWEG__V1__OBJECTIVE__OBJECTIVE_ENERGY;
    if (needed && (request->kind == KIND(CHECK) || request->kind == KIND(RENDEZVOUS))) {
        return tw_invalid(error, "objective", "cannot be energy in a check or a rendezvous");
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        const Talweg__V1__Vehicle *vehicle = request->flights[i]->vehicle;
        bool valid = !needed || (vehicle && vehicle->energy) ||
                     tw_invalid(error, "vehicle.energy", "is required for the objective energy");
        if (!valid || !flight_valid(request->flights[i], error) ||
            !countable(request, vehicle, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return !request->leader || vehicle_valid(request->leader->vehicle, error) ||
           tw_fail_within(error, "leader");
}

tw_energy tw_energy_from_proto(const Talweg__V1__Vehicle *vehicle) {
    const Talweg__V1__Energy *energy = vehicle ? vehicle->energy : NULL;
    if (!energy) {
        return (tw_energy){0};
    }
    return (tw_energy){.capacity_wh = energy->capacity_wh,
                       .reserve = TW_GET(energy, reserve, DEFAULT_RESERVE),
                       .mass_kg = energy->mass_kg,
                       .cruise_w = energy->cruise_w != 0 ? energy->cruise_w : energy->hover_w,
                       .hover_w = energy->hover_w,
                       .cruise_mps = vehicle->speed_mps,
                       .efficiency =
                           energy->efficiency != 0 ? energy->efficiency : DEFAULT_EFFICIENCY};
}

tw_energy tw_flight_energy_from_proto(const Talweg__V1__FlightRequest *flight) {
    tw_energy energy = tw_energy_from_proto(flight->vehicle);
    energy.payload_kg = flight->payload_kg;
    energy.spent_wh = energy.capacity_wh - TW_GET(flight, remaining_wh, energy.capacity_wh);
    return energy;
}
