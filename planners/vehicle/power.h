// What an aircraft draws from its battery at one moment. docs/energy.md gives the formulas.
#pragma once

#include "planners/vehicle/vehicle.h"
#include "planners/world/track.h"

// How an aircraft moves through the air.
typedef struct {
    tw_phase phase;
    double airspeed_mps; // seen from above
    double climb_mps;
    double along_mps2, across_mps2; // its level acceleration, along and across its airspeed
    double density_kg_m3;
} tw_air_motion;

// For a vehicle whose energy is counted. It is always more than 0.
double tw_power_w(const tw_vehicle *vehicle, const tw_air_motion *motion);

// What height costs a vehicle in cruise, in metres of level flight that take the same energy.
typedef struct {
    double climb;   // for a metre up
    double descent; // what a metre down gives back
    double idle;    // the least that a metre flown can cost
} tw_height_prices;

tw_height_prices tw_height_prices_of(const tw_vehicle *vehicle);
