// A fixed wing's climb-out and glide. Each is one straight line at one slope, from the ground under
// its stop into the band of heights. It goes on as far as the height of the stop.
#pragma once

#include "planners/vehicle/motion_model.h"

// As a motion model's `lead_in` and `lead_out`. Where the line finds no way into the band, the lead
// ends at a place that is not clear.
bool tw_wing_lead_in(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                     tw_lead *lead);
bool tw_wing_lead_out(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                      tw_lead *lead);

// Gives their phases to those steps of `trajectory` that fly the track's climb-out and glide. False
// when memory runs out.
bool tw_mark_runway_legs(const tw_track *track, tw_arena *arena, tw_trajectory *trajectory);
