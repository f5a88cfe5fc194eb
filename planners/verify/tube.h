// A plan's whole tube against the ground, between two positions on its path. The terrain must not
// be flat.
#pragma once

#include "planners/verify/ground.h"
#include "planners/verify/nearby_ground.h"

// A piece is short enough for the grids to be straight along it.
#define TW_LONGEST_PIECE_M 200.0

// The line between two positions, as a piece of no width. It moves `ground` to the line's middle.
tw_tube_piece tw_chord_between(tw_nearby_ground *ground, const tw_plan *plan, tw_range positions);

// The least value of a measure over the known ground, as tw_nearby_least_m gives it.
double tw_tube_least_m(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                       tw_ground_question question);

// The same, and quicker over a long range. `steps` has the path's own heights over the ground, and
// those that are far enough from the cutoff for the steepest slope near them are passed over.
double tw_tube_least_along_m(tw_nearby_ground *ground, const tw_path *path, const tw_agl *steps,
                             tw_range positions, tw_ground_question question);

// Whether all the ground under the tube, and within `beyond_m` of that, is known.
bool tw_tube_over_known_ground(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                               double beyond_m);

// Gives `limit_m` if every point of the tube is proved to be within that of the ground. Otherwise
// it gives the distance from the ground of some point that is not.
double tw_tube_furthest_m(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                          double limit_m);
