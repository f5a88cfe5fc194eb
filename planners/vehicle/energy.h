// An aircraft's battery and what draws on it, as a request states them.
#pragma once

#include <stdbool.h>

// The powers are those of the aircraft without payload, in air of this density.
#define TW_SEA_LEVEL_DENSITY_KG_M3 1.225

// All zero for an aircraft whose energy is not counted.
typedef struct {
    double capacity_wh;
    double reserve; // the share of the capacity that must be left
    double mass_kg; // without payload
    double cruise_w, hover_w;
    double cruise_mps; // the airspeed that `cruise_w` belongs to
    double efficiency; // the share of the battery's power that becomes thrust power
    double payload_kg;
    double spent_wh; // what is already gone from a full battery when the plan begins
} tw_energy;

static inline bool tw_counts_energy(const tw_energy *energy) {
    return energy->capacity_wh > 0;
}

static inline double tw_reserve_wh(const tw_energy *energy) {
    return energy->capacity_wh * energy->reserve;
}

// What the battery holds when the plan begins.
static inline double tw_start_wh(const tw_energy *energy) {
    return energy->capacity_wh - energy->spent_wh;
}

// What a plan may use. It is negative once the reserve has been touched.
static inline double tw_usable_wh(const tw_energy *energy) {
    return tw_start_wh(energy) - tw_reserve_wh(energy);
}
