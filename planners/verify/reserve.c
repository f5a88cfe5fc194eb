// The account is kept in joules. Each step is first priced as steady flight. Each point then adds
// what its change of velocity costs, as a manoeuvre that lasts about as long as the shorter of its
// two steps.
#include "planners/verify/reserve.h"

#include <stdio.h>

#include "planners/verify/path.h"
#include "planners/world/local_scale.h"

static const double JOULES_PER_WH = 3600;
static const double SLICE_S = 8, SLICE_RISE_M = 80;

typedef struct {
    tw_xy air_mps;
    double climb_mps;
    double thinness; // sea-level density over the density here
    tw_step_phase phase;
} steady_flight;

static double squared(double value) {
    return value * value;
}

static double on_wings_w(const tw_energy *battery, const steady_flight *flight, tw_xy accel_mps2) {
    double level_squared = tw_xy_dot(flight->air_mps, flight->air_mps);
    double speed_mps =
        tw_max(sqrt(level_squared + squared(flight->climb_mps)), battery->cruise_mps / 2);
    double mass_kg = battery->mass_kg + battery->payload_kg;
    double sideways_squared =
        level_squared > 0 ? squared(tw_xy_cross(flight->air_mps, accel_mps2)) / level_squared : 0;
    // Lift and dynamic pressure are relative to those of cruise.
    double lift_squared =
        squared(mass_kg / battery->mass_kg) * (1 + sideways_squared / squared(TW_GRAVITY_MPS2));
    double pressure = squared(speed_mps / battery->cruise_mps) / flight->thinness;
    double drag_n =
        battery->cruise_w / battery->cruise_mps * (pressure + lift_squared / pressure) / 2;
    return tw_max(drag_n * speed_mps +
                      mass_kg * TW_GRAVITY_MPS2 * flight->climb_mps / battery->efficiency,
                  battery->cruise_w / 10);
}

static double on_rotors_w(const tw_energy *battery, const steady_flight *flight, tw_xy accel_mps2) {
    double mass_kg = battery->mass_kg + battery->payload_kg;
    double thrust_n = mass_kg * sqrt(squared(TW_GRAVITY_MPS2) + tw_xy_dot(accel_mps2, accel_mps2));
    double loading = thrust_n / (battery->mass_kg * TW_GRAVITY_MPS2);
    double speed_mps = tw_xy_length(flight->air_mps), pace = speed_mps / battery->cruise_mps;
    double lifting_w = tw_mix(battery->hover_w, tw_min(battery->cruise_w, battery->hover_w),
                              tw_min(squared(pace), 1));
    double drag_w = tw_max(battery->cruise_w - battery->hover_w, 0) * squared(pace) * pace;
    double level_w =
        lifting_w * loading * sqrt(loading * flight->thinness) + drag_w / flight->thinness;
    double rising_w = mass_kg * TW_GRAVITY_MPS2 * flight->climb_mps;
    return rising_w < 0
               ? tw_max(level_w + rising_w / 4, 0.8 * level_w)
               : level_w + rising_w * (10 + tw_min(speed_mps, 10)) / (20 * battery->efficiency);
}

// In a transition the rotors are charged for a hover, and the wings for cruise.
static double as_vtol_w(const tw_energy *battery, const steady_flight *flight, tw_xy accel_mps2) {
    tw_energy rotors = *battery;
    rotors.cruise_w = battery->hover_w;
    if (flight->phase == TW_STEP_TRANSITION) {
        steady_flight hovering = {.thinness = flight->thinness};
        steady_flight cruising = {.air_mps = {battery->cruise_mps, 0},
                                  .thinness = flight->thinness};
        return on_rotors_w(&rotors, &hovering, (tw_xy){0, 0}) +
               on_wings_w(battery, &cruising, (tw_xy){0, 0});
    }
    return flight->phase == TW_STEP_HOVER ? on_rotors_w(&rotors, flight, accel_mps2)
                                          : on_wings_w(battery, flight, accel_mps2);
}

static double drawn_w(const tw_vehicle *vehicle, const steady_flight *flight, tw_xy accel_mps2) {
    if (vehicle->type == TW_VTOL) {
        return as_vtol_w(&vehicle->energy, flight, accel_mps2);
    }
    return vehicle->type == TW_MULTIROTOR ? on_rotors_w(&vehicle->energy, flight, accel_mps2)
                                          : on_wings_w(&vehicle->energy, flight, accel_mps2);
}

typedef struct {
    const tw_plan *plan;
    const tw_vehicle *vehicle;
    const tw_wind *wind;
    tw_local_scale scale;
    double joules;
    // Of the step before.
    tw_xyz ground_mps;
    double step_s;
} account;

// Below this change of velocity, a manoeuvre adds less than a part in a million.
static bool is_steady(tw_xy accel_mps2) {
    return tw_xy_dot(accel_mps2, accel_mps2) < 1e-4;
}

static void add_step(account *sum, const tw_point *from, const tw_point *to) {
    tw_xyz ground_mps = tw_step_velocity_mps(&sum->scale, from, to);
    double step_s = to->t_s - from->t_s;
    // Between equal steps this is their length. Beside a long step it is twice the short one.
    double turning_s = 2 * step_s * sum->step_s / (step_s + sum->step_s);
    tw_xy accel_mps2 = tw_xy_scale(tw_xyz_flat(tw_xyz_sub(ground_mps, sum->ground_mps)),
                                   turning_s > 0 ? 1 / turning_s : 0);
    bool forecast = !tw_wind_is_uniform(sum->wind);
    size_t slices = 1 + (size_t)(fabs(ground_mps.z) * step_s / SLICE_RISE_M) +
                    (forecast ? (size_t)(step_s / SLICE_S) : 0);
    for (size_t slice = 0; slice < slices; slice++) {
        double middle = ((double)slice + 0.5) / (double)slices;
        tw_point here = {.alt_m = tw_mix(from->alt_m, to->alt_m, middle)};
        tw_xy wind_mps = sum->wind->uniform_mps;
        if (forecast) {
            here = tw_point_between(from, to, middle);
            wind_mps = tw_wind_at(sum->wind, tw_point_place(&here), here.alt_m,
                                  sum->plan->depart_s + here.t_s, NULL);
        }
        steady_flight flight = {tw_xy_sub(tw_xyz_flat(ground_mps), wind_mps), ground_mps.z,
                                TW_SEA_LEVEL_DENSITY_KG_M3 /
                                    tw_local_density_kg_m3(&sum->scale, here.alt_m),
                                (tw_step_phase)from->phase};
        double steady_w = drawn_w(sum->vehicle, &flight, (tw_xy){0, 0});
        sum->joules += steady_w * step_s / (double)slices;
        if (slice == 0 && !is_steady(accel_mps2)) {
            sum->joules += (drawn_w(sum->vehicle, &flight, accel_mps2) - steady_w) * turning_s;
        }
    }
    sum->ground_mps = ground_mps;
    sum->step_s = step_s;
}

// `*last_within` is the last point by which no more than `limit_wh` is used.
static double audit_wh(account sum, double limit_wh, size_t *last_within, double *used_wh) {
    const tw_point *points = sum.plan->points;
    for (size_t i = 0; i < sum.plan->count; i++) {
        if (i > 0) {
            add_step(&sum, &points[i - 1], &points[i]);
        }
        if (used_wh) {
            used_wh[i] = sum.joules / JOULES_PER_WH;
        }
        *last_within = sum.joules <= limit_wh * JOULES_PER_WH ? i : *last_within;
    }
    return sum.joules / JOULES_PER_WH;
}

double tw_audited_energy_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                            double *used_wh) {
    size_t last_within = 0;
    return audit_wh((account){.plan = plan, .vehicle = vehicle, .wind = wind}, 0, &last_within,
                    used_wh);
}

bool tw_reserve_holds(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                      tw_fault *fault) {
    const tw_energy *battery = &vehicle->energy;
    if (!tw_counts_energy(battery)) {
        return true;
    }
    size_t last_within = 0;
    double usable_wh = tw_usable_wh(battery);
    double needed_wh = audit_wh((account){.plan = plan, .vehicle = vehicle, .wind = wind},
                                usable_wh, &last_within, NULL);
    if (needed_wh <= usable_wh) {
        return true;
    }
    *fault = (tw_fault){.kind = TW_FAULT_ENERGY, .where = plan->points[last_within]};
    tw_describe_shortfall(vehicle, needed_wh, fault->message, sizeof fault->message);
    return false;
}

void tw_describe_shortfall(const tw_vehicle *vehicle, double needed_wh, char *text, size_t size) {
    const tw_energy *battery = &vehicle->energy;
    snprintf(text, size,
             "%s is %.1f Wh short: it needs %.1f Wh and a reserve of %.1f Wh, and has %.1f Wh",
             vehicle->id, ceil((needed_wh - tw_usable_wh(battery)) * 10) / 10, needed_wh,
             tw_reserve_wh(battery), tw_start_wh(battery));
}
