// The energy that a plan, a track or a straight line takes. The vehicle's energy must be counted.
#pragma once

#include "planners/vehicle/power.h"
#include "planners/world/airspace.h"

// The whole plan's energy. `used_wh`, if not null, gets what is used by each point, from 0.
double tw_plan_energy_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                         double *used_wh);

// The larger of that and the verifier's account of it. A plan has to keep its reserve by both.
double tw_needed_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind);

// What is used by a time on the plan's clock, given the `used_wh` of its points.
double tw_used_by_wh(const tw_plan *plan, const double *used_wh, double t_s);

// The rest are estimates, for when there are no points yet. They take the aircraft to be at cruise
// speed in one wind, and are INFINITY where it can make no way against that.

// The time for a straight line. The vehicle's energy need not be counted.
double tw_straight_time_s(const tw_vehicle *vehicle, tw_xyz move, tw_xy wind_mps);

// For a straight line that rises by `move.z` and whose middle is at `alt_m`.
double tw_line_energy_wh(const tw_vehicle *vehicle, tw_xyz move, double alt_m, tw_xy wind_mps);

// For arcs, lines and waits. It leaves out what a multirotor loses by slowing down for corners.
double tw_segments_energy_wh(const tw_vehicle *vehicle, const tw_segment *segments, size_t count,
                             tw_xy wind_mps);
