// A rendezvous while it is being planned: what its parts share. Times count from the departure.
#pragma once

#include "planners/control/trajectory.h"
#include "planners/rendezvous/rendezvous.h"

// A follower may be this much slower than its slot. It then takes a minute to lose a metre.
#define TW_SHORTFALL_MPS 0.015

// The state of the double integrator.
typedef struct {
    tw_xyz at;
    tw_xyz air_mps;
} tw_air_state;

// States one step apart, with a steady acceleration in between.
typedef struct {
    tw_air_state states[TW_MAX_HORIZON_STEPS + 1];
    size_t steps;
} tw_horizon_states;

typedef struct {
    const tw_follower *given;
    tw_envelope limits; // a little inside the vehicle's
    tw_trajectory slot;
    // A route to where the slot is at the route's end. It stands in for what lies past the horizon.
    tw_trajectory guide;
    double guide_s; // how far along that the follower is
    // What is decided: the state after each step, and the same path as the plan's points.
    struct {
        tw_air_state *items;
        size_t count, capacity;
    } states;
    tw_trajectory track;
    tw_horizon_states tail; // the rest of the last safe manoeuvre
    bool failed_last;       // its last solves gave no new one
    tw_outcome stuck;       // why it can go no further
    bool left_behind;       // it was late for a slot that it cannot catch up with
    uint32_t solves, failed_solves;
} tw_pursuer;

// An aircraft whose path is known.
typedef struct {
    const tw_trajectory *path;
    tw_separation separation;
    bool member;
    tw_tracking_error error;
} tw_other;

typedef struct {
    const tw_rendezvous *request;
    tw_route_settings settings; // each of its traffic carries the job's separation at least
    tw_arena *arena;
    tw_frame frame;
    tw_scene *scene;
    tw_xyz wind_mps;
    double step_s, limit_s;
    int caution; // from 0; how much time is spared by followers that must not be late
    size_t points_per_step;
    tw_plan leader_plan;
    tw_trajectory leader;
    tw_pursuer pursuers[TW_MAX_FOLLOWERS]; // in the request's order
    size_t order[TW_MAX_FOLLOWERS];        // of priority
    tw_other *others;                      // all members, and the traffic
    size_t other_count;
} tw_formation;

// Sets up a zeroed formation, or else the outcome. It must not be moved afterwards.
bool tw_formation_start(tw_formation *formation, const tw_rendezvous *request,
                        const tw_route_settings *settings, tw_arena *arena, tw_outcome *outcome,
                        tw_error *error);

// The AMSL heights that keep a follower's tube in the band at a place, without the scene's guard.
static inline tw_range tw_formation_band(const tw_formation *formation, tw_xyz at) {
    tw_range band = tw_scene_band(formation->scene, tw_xyz_flat(at));
    return (tw_range){band.low - TW_GUARD_M, band.high + TW_GUARD_M};
}

static inline bool tw_is_wing(const tw_pursuer *pursuer) {
    return tw_cruise_phase(&pursuer->given->vehicle) == TW_PHASE_WING;
}

// The speed over the ground on a course, at an airspeed. A multirotor's top speed bounds both.
static inline double tw_pursuit_speed_mps(const tw_pursuer *pursuer, tw_xyz course,
                                          double airspeed_mps) {
    double speed_mps = tw_ground_speed_mps(course, airspeed_mps, pursuer->limits.wind_mps);
    return tw_is_wing(pursuer) ? speed_mps : tw_min(speed_mps, pursuer->limits.speed_mps.high);
}

// The speed that the pursuer's range of speeds has to allow for an air velocity.
static inline double tw_limited_speed_mps(const tw_formation *formation, const tw_pursuer *pursuer,
                                          tw_xyz air_mps) {
    return tw_max(tw_xyz_length(air_mps),
                  tw_is_wing(pursuer) ? 0
                                      : tw_xyz_length(tw_xyz_add(air_mps, formation->wind_mps)));
}

// Whether the pursuer is hardly faster than a slot with this air velocity. It could then never make
// up for being late.
static inline bool tw_is_hardly_faster(const tw_formation *formation, const tw_pursuer *pursuer,
                                       tw_xyz slot_mps) {
    return tw_limited_speed_mps(formation, pursuer, slot_mps) >
           0.98 * pursuer->limits.speed_mps.high;
}

static inline size_t tw_steps_flown(const tw_pursuer *pursuer) {
    return pursuer->states.count - 1;
}

static inline double tw_pursuer_time_s(const tw_formation *formation, const tw_pursuer *pursuer) {
    return (double)tw_steps_flown(pursuer) * formation->step_s;
}

tw_air_state tw_slot_at(const tw_formation *formation, const tw_pursuer *pursuer, double t_s);

// Where an aircraft is, `share` of the way through the step from `step[0]` to `step[1]`.
tw_xyz tw_within_step(const tw_formation *formation, const tw_air_state *step, double share);

// Appends the points of a manoeuvre's first `steps`, after its start, which is at `first_step`.
bool tw_append_steps(const tw_formation *formation, const tw_horizon_states *manoeuvre,
                     size_t first_step, size_t steps, tw_arena *arena, tw_trajectory *track);

// Checks one member's plan, or part of it, against the airspace and the other members' `mates`.
bool tw_judge_member(const tw_formation *formation, const tw_plan *plan, const tw_plan *mates,
                     size_t mate_count, tw_arena *arena, tw_verdict *verdict, tw_error *error);

// The reason that a fault gives for having no route, if it gives one.
tw_reason tw_reason_for(const tw_fault *fault, tw_reason otherwise);
