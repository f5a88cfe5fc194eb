// Moves a mission's waypoints and sets its speeds, so that the autopilot's own errors cancel. Each
// round flies the model and takes a share of what was left off the waypoints that caused it. This
// is iterative learning control.
#pragma once

#include "planners/mission/flight_model.h"
#include "planners/mission/itinerary.h"

// A mission as the model flies it, against its itinerary.
typedef struct {
    tw_modelled_flight flown;
    tw_deviation *deviations; // one for each sample
    tw_worst_deviation worst; // its times are those of the cruise
} tw_rehearsal;

// Both are false only if memory runs out.
bool tw_rehearse(const tw_mission *mission, const tw_itinerary *trip, const tw_wind *wind,
                 tw_arena *arena, tw_rehearsal *rehearsal);
// `scale` is the room that the aircraft has: how much a metre or second off counts, and how far a
// waypoint may be moved.
bool tw_tune(tw_mission *mission, const tw_itinerary *trip, const tw_wind *wind,
             tw_tracking_error scale, const tw_monitor *monitor, tw_arena *arena);

// The largest share of its room that a flight takes up, sideways or in height.
double tw_share_of_room(tw_worst_deviation worst, tw_tracking_error room);
