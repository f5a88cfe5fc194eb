// Heights along a ground track. Those that an aircraft can reach form a few intervals, which widen
// by its slopes from gate to gate and are cut to the band and the blocks there.
#pragma once

#include "planners/world/section.h"
#include "planners/world/track.h"
#include "planners/world/transit.h"

enum {
    TW_MAX_HEIGHT_RANGES = 3
};

// Separate ranges, lowest first. Past the limit, the narrowest is forgotten.
typedef struct {
    tw_range items[TW_MAX_HEIGHT_RANGES];
    size_t count;
} tw_heights;

static inline tw_heights tw_heights_of(double low, double high) {
    return (tw_heights){{{low, high}}, 1};
}

static inline tw_range tw_heights_span(const tw_heights *heights) {
    return (tw_range){heights->items[0].low, heights->items[heights->count - 1].high};
}

// The member nearest to `z`. There must be one.
double tw_heights_nearest(const tw_heights *heights, double z);
static inline double tw_heights_gap_m(const tw_heights *heights, double z) {
    return fabs(tw_heights_nearest(heights, z) - z);
}

tw_heights tw_heights_common(const tw_heights *a, const tw_heights *b);
// Takes out an open range.
void tw_heights_remove(tw_heights *heights, tw_range taken);

// Carries `heights` from gate `from` to gate `to` of a section, either way along it, and cuts them
// at both. False once none is left.
bool tw_heights_carry(const tw_section *section, size_t from, size_t to,
                      const tw_height_limits *limits, tw_heights *heights);

// The same through a transit, from its start to its end or `backward`.
bool tw_heights_cross(const tw_transit *transit, bool backward, const tw_height_limits *limits,
                      tw_heights *heights);

// Height against distance along a track: x is the distance and y the height.
typedef struct {
    tw_xy *items;
    size_t count, capacity;
    // Working memory, kept for the next use.
    void *work;
    size_t work_capacity;
} tw_profile;

// The shortest profile over a whole section: a taut string, which is also the least steep. It keeps
// `room_m` from the limits where that fits. `profile->count` is 0 if there is none. False when
// memory runs out.
bool tw_profile_find(const tw_section *section, const tw_height_limits *limits, double from_z,
                     double to_z, double room_m, tw_profile *profile);

double tw_profile_length_m(const tw_profile *profile);
double tw_profile_height(const tw_profile *profile, double s_m);

// Appends the segments of `flat` to `track`, split at the profile's corners and raised to it.
bool tw_profile_lift(const tw_profile *profile, const tw_track *flat, tw_arena *arena,
                     tw_track *track);
