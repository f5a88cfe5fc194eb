// Reading a plan at a moment, and cutting and joining plans there. Times are Unix seconds.
#pragma once

#include "planners/verify/path.h"

// Plans keep time in whole milliseconds.
#define TW_TICK_S 0.001

static inline double tw_whole_ms(double time_s) {
    return rint(time_s * 1000) / 1000;
}
static inline double tw_plan_duration_s(const tw_plan *plan) {
    return plan->points[plan->count - 1].t_s;
}
static inline double tw_plan_arrival_s(const tw_plan *plan) {
    return plan->depart_s + tw_plan_duration_s(plan);
}

// Where an aircraft is, and how it moves.
typedef struct {
    double time_s;
    tw_geo place;
    double alt_m;
    double heading_deg, ground_mps, climb_mps;
    tw_step_phase phase; // as its plan has it; a report gives none
} tw_motion;

// East, north and up.
tw_xyz tw_motion_velocity_mps(const tw_motion *motion);
// Dead reckoning.
tw_motion tw_motion_at(const tw_motion *motion, double time_s);
// The straight line that dead reckoning flies until a later time. False when memory runs out.
bool tw_motion_line(const tw_motion *motion, double until_s, tw_arena *arena, tw_plan *line);

// A time before or after the plan gives its first or last place.
tw_motion tw_plan_motion(const tw_plan *plan, double time_s);

// The first moment from `time_s` on at which another plan can take over smoothly. Where a plan
// bends or changes speed, its lines have the true heading and speed only at their middles.
double tw_plan_join_s(const tw_plan *plan, double time_s);

// These are false when memory runs out.

// The part between two times that overlap the plan's, as a plan of its own.
bool tw_plan_cut(const tw_plan *plan, double from_s, double until_s, tw_arena *arena,
                 tw_plan *part);
// `first` until `second` departs, and then `second`, whose error the whole has.
bool tw_plan_join(const tw_plan *first, const tw_plan *second, tw_arena *arena, tw_plan *joined);
