// The wind on a leg, as a map. A search does not know yet how high the aircraft will be at a place,
// or when. So the map holds the wind at a likely height and time, and the limits allow for the
// rest.
#pragma once

#include "planners/vehicle/motion_model.h"

typedef struct {
    const tw_dynamics *dynamics;
    tw_scene *scene;
    tw_xyzt from, to; // the stops, at the times of a straight flight
    tw_xy uniform_mps;
    double sign;      // -1 while the leg is searched backward
    double limit_mps; // the most that the aircraft may be planned into
    bool met_limit;
    // For a forecast, a square lattice whose nodes are looked up when they are first needed.
    tw_xy corner;
    double cell_m;
    struct tw_wind_node *nodes;
} tw_leg_wind;

// The wind that `wind` held before is replaced, and its memory reused. False when memory runs out.
bool tw_leg_wind_start(tw_leg_wind *wind, const tw_dynamics *dynamics, tw_scene *scene,
                       tw_xyzt from, tw_xyz to, tw_arena *arena);

tw_xy tw_leg_wind_in_forecast(tw_leg_wind *wind, tw_xy place);

static inline tw_xy tw_leg_wind_at(tw_leg_wind *wind, tw_xy place) {
    return tw_xy_scale(wind->nodes ? tw_leg_wind_in_forecast(wind, place) : wind->uniform_mps,
                       wind->sign);
}

// Whether the wind at a place is within the vehicle's limit.
bool tw_leg_wind_allows(tw_leg_wind *wind, tw_xy place);

// The run for each metre over the ground along the unit direction `way`. The run is the distance
// that the aircraft would cruise in still air in the same time; on wings, that through the air.
static inline double tw_leg_wind_pace(tw_leg_wind *wind, tw_xy place, tw_xy way) {
    return wind->dynamics->vehicle->speed_mps / tw_ground_cruise_mps(wind->dynamics,
                                                                     (tw_xyz){way.x, way.y, 0},
                                                                     tw_leg_wind_at(wind, place));
}

// The pace with the strongest wind right behind.
double tw_leg_wind_least_pace(const tw_leg_wind *wind);
