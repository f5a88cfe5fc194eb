// A path in parts that are each short enough for one frame, for the check on zones.
#pragma once

#include "planners/verify/path.h"

// Covers the difference between lengths in two frames.
#define TW_FRAME_STRETCH (1 + 2e-6)

typedef struct {
    tw_range positions, times_s;
    tw_point middle;
    tw_xyz centre;   // the middle, Earth-centred
    double radius_m; // holds the section
} tw_path_section;

typedef struct {
    tw_path_section *items;
    size_t count, capacity;
    tw_range lat_deg; // holds them all
} tw_path_sections;

// False when memory runs out.
bool tw_cut_sections(const tw_path *path, tw_arena *arena, tw_path_sections *sections);

// Whether latitude and longitude alone show that no section comes within `reach_m` of a place. Each
// section that is looked at is taken from `*work_left`.
bool tw_sections_far_from(const tw_path_sections *sections, tw_geo place, double reach_m,
                          int64_t *work_left);
