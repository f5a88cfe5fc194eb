// The other flights of a scene, as moving cylinders.
#pragma once

#include "planners/world/scene/zones.h"

// Straight from a flight's start to its end, at one speed.
typedef struct {
    tw_xy from, velocity_mps;
    tw_range time_s;
    double stray_m; // the furthest that the flight ever is from it
} tw_mean_course;

typedef struct {
    tw_trajectory path;                 // thinned; times count from the scene's departure
    tw_separation separation;           // guarded, with both tubes
    double slip_s;                      // both flights' errors in time
    tw_box box;                         // holds the path and its separation
    double top_speed_mps, top_rate_mps; // over the ground, and up or down
    tw_mean_course mean;
} tw_scene_flight;

typedef struct {
    tw_scene_flight *items;
    size_t count;
} tw_scene_traffic;

// False when memory runs out.
bool tw_scene_traffic_init(tw_scene_traffic *traffic, tw_arena *arena, const tw_scene_setup *setup);

// Appends the blocks on a chord. False when memory runs out.
bool tw_scene_traffic_cut(const tw_scene_traffic *traffic, const tw_chord *chord,
                          tw_section *section);
