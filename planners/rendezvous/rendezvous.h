// Brings followers into formation on a leader in least time, by the receding-horizon MILP of Papen,
// Vandenhoeck, Bolting and Defay (IFAC 2017).
#pragma once

#include "planners/route/route.h"
#include "planners/verify/formation.h"

enum {
    TW_MAX_FOLLOWERS = 16,
    TW_MIN_HORIZON_STEPS = 6,
    TW_DEFAULT_HORIZON_STEPS = 14,
    TW_MAX_HORIZON_STEPS = 30
};
#define TW_MAX_RENDEZVOUS_S 3600.0
// Followers stay this close to the box that holds their starts and the leader's path.
#define TW_RENDEZVOUS_ROOM_M 4000.0

typedef struct {
    tw_vehicle vehicle;
    tw_stop start; // a fixed wing is at `speed_mps` there, and a multirotor at rest
    tw_slot slot;
} tw_follower;

typedef struct {
    const tw_plan *leader_plan; // in flight at `depart_s`; if null, the next two hold
    tw_vehicle leader;
    tw_stop leader_start; // from here it flies straight and level, at tw_leader_speed_mps
    const tw_follower *followers;
    size_t follower_count;
    double depart_s;
    tw_xy wind_mps;
    tw_separation separation; // between members; the settings' holds against all others
    tw_wake wake;
    double step_s; // 0 to suit the followers
    size_t horizon_steps;
} tw_rendezvous;

// A follower's limits, with those that its vehicle leaves at 0 filled in.
tw_envelope tw_follower_envelope(const tw_vehicle *vehicle, tw_xy wind_mps);

// The speed over the ground of a leader that flies straight: at `speed_mps` through the air, but a
// multirotor no faster than that over the ground. It is 0 if the wind is too strong for its course.
double tw_leader_speed_mps(const tw_rendezvous *rendezvous);

// How long the followers are given to catch a leader that flies straight.
double tw_rendezvous_limit_s(const tw_rendezvous *rendezvous);

typedef struct {
    tw_plan plan;
    tw_margins margins;
    // These are for followers.
    double arrival_s;
    tw_slot_error slot_error;
    uint32_t solves, failed_solves;
} tw_member_result;

// All but `outcome` is set only when that is TW_FOUND.
typedef struct {
    tw_outcome outcome;
    tw_member_result members[1 + TW_MAX_FOLLOWERS]; // the leader, then each follower
    double step_s;
} tw_rendezvous_result;

// The plans share one clock and end together. They live in `arena`, and have all been verified.
// The airspace's traffic must not hold the leader.
bool tw_plan_rendezvous(const tw_rendezvous *rendezvous, const tw_route_settings *settings,
                        tw_arena *arena, tw_rendezvous_result *result, tw_error *error);
