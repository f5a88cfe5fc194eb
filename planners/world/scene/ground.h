// Heights of the ground in a frame, and bounds on it along a chord. Points lie in the patches' box.
#pragma once

#include "planners/world/scene/patches.h"
#include "planners/world/section.h"

// NaN where the ground is unknown.
double tw_ground_height_m(tw_patches *patches, tw_xy point);

// Quick, loose bounds within `margin_m` of a segment. Infinite when there are none to be had.
tw_range tw_ground_extent(tw_patches *patches, tw_xy a, tw_xy b, double margin_m);

// Appends the gates of a chord. False if it comes within its sagitta of unknown ground.
bool tw_ground_cut(tw_patches *patches, const tw_chord *chord, tw_section *section);
