// What an autopilot holds, and how it flies with its stock parameters.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    TW_AUTOPILOT_ANY, // none was named; ArduPilot's figures stand in
    TW_AUTOPILOT_ARDUPILOT,
    TW_AUTOPILOT_PX4,
    TW_AUTOPILOT_DJI,    // through a WPML file
    TW_AUTOPILOT_LITCHI, // a DJI aircraft, through the Litchi app
} tw_autopilot_kind;

enum {
    TW_ARDUPILOT_MAX_ITEMS = 650, // home included; release 4.5 took 655 and refused 674
    TW_PX4_MAX_ITEMS = 500,
    TW_MAX_RALLY_POINTS = 10,
};

// Steering is the L1 law of Park, Deyst and How, "A New Nonlinear Guidance Logic for Trajectory
// Tracking" (2004), with its look-ahead set by a period and a damping.
typedef struct {
    double period_s, damping;
    double bank_deg;
    double height_lag_s;
    double least_slope_m;  // a smaller change of height is made at once, and not along the leg
    double slopes_above_m; // so is any climb that begins lower than this above home
    double climb_mps, descent_mps;
    double acceptance_m;        // a waypoint is left this far before it, at a right angle
    bool takes_acceptance;      // an item may set that distance
    double height_acceptance_m; // it circles a waypoint that it misses by more; 0 if it never does
    bool counts_turns;          // it can leave a circle after so many turns, or else after a time
    double landing_speed_share;
    double steepest_glide_deg; // that it accepts; 0 for any
    bool must_land;            // it rejects a mission with no landing
    double return_height_m;    // above home
} tw_wing_control;

// Each leg is an S-curve from rest to rest, and the next one starts early to round the corner.
typedef struct {
    double accel_mps2, vertical_accel_mps2, jerk_mps3;
    double corner_m; // how far it cuts a corner; 0 if it stops at each waypoint
    double fastest_mps;
    double spool_up_s, take_off_mps;
    double descent_mps, touchdown_mps, slow_below_m; // of a landing
    double return_height_m;                          // at least this far above home
} tw_hover_control;

typedef struct {
    tw_autopilot_kind kind;
    bool flies_wings;
    const char *name;
    size_t max_items;
    size_t max_fence_points;
    double longest_leg_m; // 0 for any
    tw_wing_control wing;
    tw_hover_control hover;
} tw_autopilot;

const tw_autopilot *tw_autopilot_of(tw_autopilot_kind kind);
