// The airspace that is held round a likely track. It grows with the time since the aircraft was
// last heard, and is cut into stretches that planners can treat as ordinary traffic.
#pragma once

#include "planners/world/airspace.h"

// How much the separation minima have grown at `time_s`, if they began to at `widens_s`.
tw_separation tw_reserve_margin(double widens_s, double time_s);

typedef struct {
    tw_plan path;
    tw_separation margin; // on top of the minima, and the most that holds anywhere on the path
} tw_reserve_stretch;

typedef struct {
    tw_reserve_stretch *items;
    size_t count, capacity;
} tw_reserve_stretches;

// Appends the stretches of `track`, which may have no points, that end after `from_s`. False when
// memory runs out.
bool tw_cut_reserve(const tw_plan *track, double widens_s, double from_s, tw_arena *arena,
                    tw_reserve_stretches *stretches);
