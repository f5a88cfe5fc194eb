// The transit over ground that one tile knows, found in a single walk with no gates stored.
#pragma once

#include "planners/world/scene/patches.h"
#include "planners/world/transit.h"

// As tw_scene_ground_transit, with `sagitta_m` in place of the chords' own. A track that leaves
// `box`, which is the patches', is blocked.
tw_transit_verdict tw_ground_transit(tw_patches *patches, tw_box box, const tw_even_chords *chords,
                                     double sagitta_m, const tw_height_limits *limits,
                                     tw_range from, tw_transit *transit);
