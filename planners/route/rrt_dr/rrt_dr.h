// RRT-DR, for fixed wings: fly the straight track between stops, leave it only round what blocks
// it, and let a game choose among the detours. Bertola and Gonzalez, "Adaptive dynamic path
// re-planning RRT algorithms with game theory for UAVs" (AIAC 2013).
#pragma once

#include "planners/route/planner.h"
#include "planners/route/rrt_dr/game.h"

typedef struct {
    double players, samples;                                  // N and R
    double cross_track_weight, distance_weight, angle_weight; // K1, K2 and K3
    double look_ahead_m;                                      // 0 to suit the vehicle
    bool adaptive_radius, planar;
    double min_pitch_deg, max_pitch_deg;
    double max_iterations; // steps of all players
} tw_rrt_dr_options;

typedef struct {
    double leave_s, rejoin_s;
    double lost_track_m;
    tw_player *ranking; // the winner first
    size_t player_count;
} tw_detour;

// The planner's report.
typedef struct {
    double track_m, lost_track_m;
    struct {
        tw_detour *items;
        size_t count, capacity;
    } detours;
} tw_rrt_dr_report;

extern const tw_rrt_dr_options tw_rrt_dr_defaults;
extern const tw_planner tw_rrt_dr_planner;
