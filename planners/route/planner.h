// The interface behind which every route planner sits.
#pragma once

#include "planners/base/monitor.h"
#include "planners/cost/cost_model.h"
#include "planners/route/flight.h"

typedef enum {
    TW_EFFORT_DEFAULT,
    TW_EFFORT_FAST,
    TW_EFFORT_BEST
} tw_effort;

// One flight, as a planner is given it.
typedef struct {
    tw_scene *scene;
    const tw_flight *flight;
    const tw_dynamics *dynamics;
    // The route is to join these. The band and the zones that are always there leave them clear.
    const tw_waypoint *stops;
    size_t stop_count;
    double start_s;            // the scene's time at the first stop
    tw_lead lead_in, lead_out; // flown before the first stop and after the last
    const void *options;
    uint64_t seed;
    tw_effort effort;
    tw_objective objective;
    // In a replan, the part of the old plan that is not flown yet; else null. A search pattern
    // reads from it which lines are still to do.
    const tw_plan *previous;
    const tw_monitor *monitor;
    tw_arena *scratch; // freed when the flight is planned
    tw_arena *results; // for `report`
} tw_problem;

// The problem's costs, with no weight on the height of the ground.
static inline tw_cost_model tw_problem_cost(const tw_problem *problem) {
    return tw_cost_model_of(problem->dynamics, problem->scene, problem->objective, 0, 0);
}

typedef struct {
    uint64_t iterations;
    uint64_t first_route_iteration;
    double first_route_ms, first_length_m;
    double cost;        // by the planner's own measure
    const void *report; // the type that the planner documents, or null
    bool retried;       // its first track could not be flown, so the planner was run again
} tw_route_stats;

// A route from the first stop to the last, with their dwells. It lives in `scratch`, and is clear
// by tw_segments_clear.
typedef struct {
    tw_track track;
    tw_route_stats stats;
    tw_outcome outcome;
} tw_route;

#define TW_PHASE_BIT(phase) (1U << (phase))
#define TW_ANY_CRUISE (TW_PHASE_BIT(TW_PHASE_WING) | TW_PHASE_BIT(TW_PHASE_HOVER))

struct tw_planner {
    const char *name;
    unsigned cruise_phases; // the TW_PHASE_BIT of each kind of leg that it can plan
    // `route` arrives zeroed. Stop on a work budget, so that results repeat; obey the monitor too.
    bool (*plan)(const tw_problem *problem, tw_route *route, tw_error *error);
    // Without this, the planner is run both with the penalty zones closed and with them open, and
    // the cheaper route is kept.
    bool weighs_penalties;
};

static inline bool tw_planner_serves(const tw_planner *planner, const tw_vehicle *vehicle) {
    return planner->cruise_phases & TW_PHASE_BIT(tw_cruise_phase(vehicle));
}

// The default planner. It takes tw_auto_options, and other planners may call it for a leg.
extern const tw_planner tw_auto_planner;

typedef struct {
    double height_weight; // alpha, per metre: a metre flown costs 1 + alpha * height of the ground
} tw_auto_options;
