// How a random tree grows: the states that it draws, and its moves toward them.
#pragma once

#include "planners/route/common/stage.h"

typedef struct {
    tw_path_limits wing;
    double step_m;    // the longest move toward a sample
    double finish_m;  // nodes this near the goal try to reach it
    double penalty_m; // added to a node's distance each time that it is the nearest
} tw_growth;

// If `step_m` is 0, a step is chosen to suit the vehicle and the leg.
tw_growth tw_growth_for(const tw_stage *stage, double step_m);

// Counts one iteration, or is false once the tree should stop.
bool tw_growth_continues(tw_stage *stage, double min_iterations, double max_iterations);

// A state in the band over a place, at a uniform height. False over unknown ground.
bool tw_sample_over(const tw_stage *stage, tw_pose pose, tw_state *sample);

// Draws a state uniformly, in heading and over the places that a path from start to goal can pass.
// The length allowed for that path grows with the leg's iterations, up to `longest_m`. False if
// only unknown ground was drawn.
bool tw_sample_uniform(const tw_stage *stage, double longest_m, tw_state *sample);

// With probability `bias`, gives the goal or a state on a clear approach to it; else it is false.
bool tw_sample_goal(const tw_stage *stage, double bias, tw_state *sample);

// The start of the Dubins path to a sample, as far as one slope keeps it in the band.
typedef struct {
    tw_dubins path;
    tw_pose end;
    double length_m, slope;
} tw_stride;

// Goes at most `length_m`, on the allowed slope that leads nearest to the sample's height. This
// samples the ground and ignores zones, so the move must still be checked.
tw_stride tw_stride_toward(const tw_problem *problem, const tw_state *from, const tw_state *sample,
                           double length_m);

// The pose `distance_m` along a path, or its end.
tw_pose tw_dubins_pose_at(const tw_dubins *path, double distance_m);
