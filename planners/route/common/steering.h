// A fixed wing's moves through a scene: from state to state, and whether they are clear.
#pragma once

#include "planners/route/planner.h"
#include "planners/vehicle/fixed_wing/dubins.h"

typedef struct {
    tw_pose pose;
    double z;
    double t_s;
} tw_state;

static inline tw_xyz tw_state_xyz(const tw_state *state) {
    return (tw_xyz){state->pose.x, state->pose.y, state->z};
}

// The segment that leaves a state with this curvature and slope.
static inline tw_segment tw_segment_from(const tw_state *state, double curvature, double slope,
                                         double length_m) {
    return tw_arc_segment(state->pose, curvature, length_m, state->z, state->z + slope * length_m);
}

// The state at the end of a segment that is entered at `t_s`.
tw_state tw_state_after(const tw_problem *problem, const tw_segment *segment, double t_s);

// The AMSL heights that the band allows over a point; NaN where the ground is unknown.
tw_range tw_band_at(tw_scene *scene, tw_xy point);

static inline tw_xy tw_obstacle_centre(const tw_obstacle *obstacle, double t_s) {
    return tw_xy_add(obstacle->centre, tw_xy_scale(obstacle->velocity_mps, t_s));
}

enum {
    TW_LINK_SEGMENTS = 32
};

// A short run of segments between two states.
typedef struct {
    tw_segment segments[TW_LINK_SEGMENTS];
    size_t count;
    double length_m; // along the slope
} tw_link;

// When an aircraft that enters a link at `t_s` leaves it.
static inline double tw_link_end_s(const tw_problem *problem, const tw_link *link, double t_s) {
    return t_s + tw_segments_time_s(problem->dynamics, link->segments, link->count, t_s);
}

// The length of the Dubins airplane's path, at far less cost than tw_steer.
double tw_steer_length_m(const tw_path_limits *limits, const tw_state *from, const tw_state *to);

// The shortest flyable link: a Dubins airplane's or, in thin air, one of variable curvature.
void tw_steer(const tw_problem *problem, const tw_state *from, const tw_state *to, tw_link *link);

// Steers, and tells whether the link is clear.
bool tw_steer_clear(const tw_problem *problem, const tw_state *from, const tw_state *to,
                    tw_link *link);

// Whether some turn or straight run from this state is clear, so that it is no dead end.
bool tw_can_fly_on(const tw_problem *problem, const tw_state *state);
