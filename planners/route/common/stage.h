// Planning a route in stages: one for each leg, from where the last ended to the next stop.
#pragma once

#include "planners/base/random.h"
#include "planners/route/common/steering.h"

enum {
    TW_MAX_STARTS = 8
};

typedef struct {
    const tw_problem *problem;
    const void *options; // the problem's, or else the planner's defaults
    // The possible start states, which share one place and time. There are several if the heading
    // is free.
    tw_state starts[TW_MAX_STARTS];
    size_t start_count;
    double start_path_rad; // the flight-path angle on which the leg before ended
    tw_waypoint goal;
    const tw_waypoint *next; // the stop after the goal, or null
    tw_random *random;
    tw_arena *scratch; // freed when the leg is planned
    void *report;      // shared by all legs

    // The planner fills these in. Paths live in `scratch`, and begin at the start.
    bool found;
    bool stopped; // by the monitor
    tw_track track;
    tw_polyline corners;
    tw_route_stats stats;
    // Why nothing was found; it completes a sentence that begins with the planner's name.
    const char *failure;
} tw_stage;

typedef struct {
    const tw_planner *planner;
    const void *default_options;
    size_t report_size; // of the zeroed report that the legs fill, or 0
    // False only when memory runs out.
    bool (*plan_stage)(tw_stage *stage);
} tw_stage_method;

// The `plan` function of a planner that works leg by leg.
bool tw_plan_stages(const tw_problem *problem, const tw_stage_method *method, tw_route *route,
                    tw_error *error);

// Counts one iteration, or is false if `max_iterations` are done or the monitor says stop.
bool tw_stage_iterate(tw_stage *stage, double max_iterations);

// Records that a route of this length is known. Only the first call counts.
void tw_stage_found(tw_stage *stage, double length_m);

// The straight distance from the start to the goal.
double tw_stage_distance_m(const tw_stage *stage);

// When the aircraft would be at a place if it flew straight there.
double tw_stage_earliest_s(const tw_stage *stage, tw_xy place);

// The part of the scene that a search of this leg's size should cover.
tw_box tw_stage_window(const tw_stage *stage);

// A clear link that takes a fixed wing from a state to within the goal's tolerances on position and
// heading. It is empty if the state is there already. False if none was found.
bool tw_stage_finish(const tw_stage *stage, const tw_state *from, tw_link *link);

// Whether a state is within the goal's tolerances on position and heading.
bool tw_stage_arrived(const tw_stage *stage, const tw_state *state);
