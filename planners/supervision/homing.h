// An aircraft that gives up its plan and flies back to its start: how it does so, and how that
// shows in reports which do not say so.
#pragma once

#include "planners/supervision/supervision.h"

typedef struct {
    tw_geo place;
    double alt_m; // where it comes to rest
    double speed_mps, accel_mps2;
    bool hovers; // it can brake and reverse. Otherwise it keeps its speed while it turns
} tw_way_home;

// The acceleration with which the vehicle brakes or turns.
double tw_swerve_mps2(const tw_vehicle *vehicle, double alt_m);

tw_way_home tw_way_home_of(const tw_supervision *state, const tw_flight *flight);

// The velocity one step later of an aircraft that makes for home as hard as it can. `way` leads
// from the aircraft to its home.
tw_xy tw_homing_velocity_mps(const tw_way_home *home, tw_xy way, tw_xy velocity_mps, double step_s);

// Whether the aircraft has turned or braked towards its start since the report before, which is in
// `state`, or did so earlier and is now heading there. `inferred` says that the report gave no
// velocity, so that several seconds' change may show at once.
bool tw_is_turning_home(const tw_supervision *state, const tw_flight *flight,
                        const tw_motion *aircraft, bool inferred);

// Whether an aircraft that is turning home has, since the report before, begun to do so where
// `path` does not. That shows a second or more before it is out of place.
bool tw_breaks_from(const tw_plan *path, const tw_supervision *state, const tw_flight *flight,
                    const tw_motion *aircraft);
