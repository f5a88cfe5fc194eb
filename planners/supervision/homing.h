// An aircraft that gives up its plan and flies back to its start: how it does so, and how that
// shows in reports which do not say so.
#pragma once

#include "planners/supervision/supervision.h"

typedef struct {
    tw_geo place;
    double alt_m; // where it comes to rest
    double speed_mps, accel_mps2;
    bool hovers;       // it can brake and reverse. Otherwise it keeps its speed while it turns
    double climbing_s; // for how long it keeps its rate of climb
} tw_way_home;

// The acceleration with which the vehicle brakes or turns.
double tw_swerve_mps2(const tw_vehicle *vehicle, double alt_m);

tw_way_home tw_way_home_of(const tw_supervision *state, const tw_flight *flight);

// The velocity one step later of an aircraft that makes for home as hard as it can. `way` leads
// from the aircraft to its home.
tw_xy tw_homing_velocity_mps(const tw_way_home *home, tw_xy way, tw_xy velocity_mps, double step_s);
