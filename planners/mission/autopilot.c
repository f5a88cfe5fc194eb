#include "planners/mission/autopilot.h"

// clang-format off

// The parameters of release 4.5 and of its simulator's airframes. The lags and the spool-up are
// fitted to flights in that simulator.
#define ARDUPILOT_CONTROL \
    .flies_wings = true, \
    .wing = {.period_s = 15, .damping = 0.75, .bank_deg = 55, .height_lag_s = 3, \
             .least_slope_m = 15, .slopes_above_m = 20, .climb_mps = 5, .descent_mps = 5, \
             .acceptance_m = 50, \
             .takes_acceptance = true, .counts_turns = true, .landing_speed_share = 0.77, \
             .return_height_m = 100}, \
    .hover = {.accel_mps2 = 2.5, .vertical_accel_mps2 = 1, .jerk_mps3 = 1, .corner_m = 2, \
              .fastest_mps = 20, .spool_up_s = 2, .take_off_mps = 2.5, .descent_mps = 1.5, \
              .touchdown_mps = 0.5, .slow_below_m = 10, .return_height_m = 15}

// DJI publishes no control figures. The aircraft is told to stop at each waypoint, so its path does
// not depend on these guesses, though its timing does.
#define DJI_CONTROL \
    .hover = {.accel_mps2 = 2, .vertical_accel_mps2 = 2, .jerk_mps3 = 4, .fastest_mps = 15, \
              .spool_up_s = 3, .take_off_mps = 3, .descent_mps = 3, .touchdown_mps = 0.7, \
              .slow_below_m = 5, .return_height_m = 100}

static const tw_autopilot AUTOPILOTS[] = {
    {.kind = TW_AUTOPILOT_ANY, .name = "an autopilot", .max_items = TW_ARDUPILOT_MAX_ITEMS,
     ARDUPILOT_CONTROL},
    {.kind = TW_AUTOPILOT_ARDUPILOT, .name = "ArduPilot", .max_items = TW_ARDUPILOT_MAX_ITEMS,
     .max_fence_points = 70, ARDUPILOT_CONTROL},
    // The default parameters of release 1.15. Its guidance law is another, which behaves much like
    // L1 in light wind. None of this has been compared with a flight.
    {.kind = TW_AUTOPILOT_PX4, .name = "PX4", .max_items = TW_PX4_MAX_ITEMS,
     .max_fence_points = 60, .flies_wings = true,
     .wing = {.period_s = 10, .damping = 0.7, .bank_deg = 50, .height_lag_s = 1, .climb_mps = 5,
              .descent_mps = 5, .height_acceptance_m = 10, .landing_speed_share = 0.77,
              .steepest_glide_deg = 5, .must_land = true, .return_height_m = 100},
     .hover = {.accel_mps2 = 3, .vertical_accel_mps2 = 3, .jerk_mps3 = 4, .corner_m = 2,
               .fastest_mps = 12, .spool_up_s = 3, .take_off_mps = 1.5, .descent_mps = 1.5,
               .touchdown_mps = 0.7, .slow_below_m = 7, .return_height_m = 30}},
    {.kind = TW_AUTOPILOT_DJI, .name = "DJI", .max_items = 65535, DJI_CONTROL},
    {.kind = TW_AUTOPILOT_LITCHI, .name = "Litchi", .max_items = 99, .longest_leg_m = 1990,
     DJI_CONTROL},
};
// clang-format on

const tw_autopilot *tw_autopilot_of(tw_autopilot_kind kind) {
    return &AUTOPILOTS[kind];
}
