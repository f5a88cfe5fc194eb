// The interface behind which every route planner sits.
#pragma once

#include "planners/base/monitor.h"
#include "planners/route/flight.h"
#include "planners/vehicle/dubins.h"
#include "planners/world/scene.h"

typedef enum {
    TW_EFFORT_DEFAULT,
    TW_EFFORT_FAST,
    TW_EFFORT_BEST
} tw_effort;

// A stop in the scene's frame. The band and the zones that are always there leave it clear.
typedef struct {
    tw_xyz at;
    bool has_yaw;
    double yaw, yaw_tolerance;
    double radius_m;
    // A multirotor's plan may reach on in a straight line to `lead`, before its first stop or after
    // its last: to the ground, or back to where it is already flying at `lead_speed_mps`.
    bool has_lead;
    tw_xyz lead;
    double lead_speed_mps;
} tw_waypoint;

typedef struct {
    tw_scene *scene;
    const tw_flight *flight;
    const tw_waypoint *stops;
    size_t stop_count;
    double start_s; // the scene's time at the first stop
    // A fixed wing's limits, a little inside the vehicle's. In thin air the radius is that at sea
    // level: scale it with tw_wing_limits_at.
    tw_wing_limits wing;
    const void *options;
    uint64_t seed;
    tw_effort effort;
    const tw_plan *previous; // a plan that this one replaces, to start from; may be null
    const tw_monitor *monitor;
    tw_arena *scratch; // freed when the flight is planned
    tw_arena *results; // for `report`
} tw_problem;

// The limits for turns flown at or below `alt_m`.
tw_wing_limits tw_wing_limits_at(const tw_problem *problem, double alt_m);

typedef struct {
    uint64_t iterations;
    uint64_t first_route_iteration;
    double first_route_ms, first_length_m;
    double cost;        // by the planner's own measure
    const void *report; // the type that the planner documents, or null
} tw_route_stats;

// A route through all the stops, in `scratch`, clear by tw_scene_clear and tw_scene_piece_clear.
typedef struct {
    tw_track track;      // for a fixed wing
    tw_polyline corners; // for a multirotor, from its first stop to its last
    double hover_s;      // how long a multirotor waits at its first stop
    tw_route_stats stats;
    tw_outcome outcome;
} tw_route;

struct tw_planner {
    const char *name;
    unsigned vehicle_types; // tw_vehicle_type bits
    // `route` arrives zeroed. Stop on a work budget, so that results repeat; obey the monitor too.
    bool (*plan)(const tw_problem *problem, tw_route *route, tw_error *error);
};

// The default planner. It takes tw_auto_options, and other planners may call it for a leg.
extern const tw_planner tw_auto_planner;

typedef struct {
    double height_weight; // alpha, per metre: a metre flown costs 1 + alpha * height of the ground
} tw_auto_options;
