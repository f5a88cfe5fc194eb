// The mission that makes an autopilot fly a plan, and how well it will.
#pragma once

#include "planners/mission/steps.h"
#include "planners/mission/tuning.h"

typedef struct {
    const tw_plan *plan;
    const tw_flight *flight; // `take_off` and `land` say what this plan does
    const tw_route_settings *settings;
    const tw_autopilot *autopilot;
    size_t max_items;
    tw_camera_work camera;
    bool is_escape; // the plan breaks a rule on its way out of danger, so the rules cannot judge it
} tw_fit_request;

typedef struct {
    tw_itinerary trip;
    tw_mission mission;
    tw_rehearsal rehearsal;
    tw_plan flown;   // the rehearsal's track
    bool has_tube;   // the vehicle has an error, both sideways and in height
    bool is_in_tube; // in space
    tw_fault fault;  // the first rule that the track breaks, if any
} tw_fitted_mission;

// For a named autopilot the waypoints go wherever the modelled flight follows the plan best. For
// TW_AUTOPILOT_ANY they stay on the plan, and the straight legs between them keep to the rules.
//
// A mission that will be flown badly is a result, and the caller judges it. The error is
// `too_many_waypoints`, with the count that is needed, or `plan_blocked` if the plan itself no
// longer keeps to the rules, or `time_limit` if the monitor stopped the work.
bool tw_fit_mission(const tw_fit_request *request, tw_arena *arena, tw_fitted_mission *fitted,
                    tw_error *error);
