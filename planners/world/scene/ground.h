// Heights of the ground in a frame, and bounds on it along a chord. Points lie in the patches' box.
#pragma once

#include "planners/base/lanes.h"
#include "planners/world/scene/patches.h"
#include "planners/world/section.h"

// NaN where the ground is unknown.
double tw_ground_height_m(tw_patches *patches, tw_xy point);

// As tw_scene_ground_round. False unless one tile is sure to know all four places.
bool tw_ground_heights_round(tw_patches *patches, tw_xy point, tw_xy out, tw_lanes *heights);

// Quick, loose bounds within `margin_m` of a segment's tube. Infinite when there are none to be
// had.
tw_range tw_ground_extent(tw_patches *patches, tw_xy a, tw_xy b, double margin_m);

// Appends the gates of a chord. False if its tube comes within its sagitta of unknown ground. With
// `sideways`, a gate's `low` may lie over the ground below, as tw_dilated_cell describes.
bool tw_ground_cut(tw_patches *patches, const tw_chord *chord, bool sideways, tw_section *section);
