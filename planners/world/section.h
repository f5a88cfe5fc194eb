// The airspace seen from the side, along a ground track: bounds on the ground, and the heights
// that zones and traffic take. Planners choose the track, and then read off the heights.
#pragma once

#include "planners/world/airspace.h"

// The ground at `s_m` along the track lies in [low, high], and the bounds are linear in between.
typedef struct {
    double s_m, low, high;
    uint32_t first_block, end_block; // the blocks that can matter here
} tw_gate;

// Forbidden heights along a stretch, margins included. There is a gate at both of its ends.
typedef struct {
    double from_m, to_m;
    tw_altitude floor, ceiling;
} tw_block;

// A stretch that passes over, under or through a penalty zone.
typedef struct {
    tw_block extent;
    double penalty;
    size_t zone; // among the scene's penalty zones
} tw_toll;

// Gates are in order of `s_m`; several may share a place.
typedef struct {
    struct {
        tw_gate *items;
        size_t count, capacity;
    } gates;
    struct {
        tw_block *items;
        size_t count, capacity;
    } blocks;
    struct {
        tw_toll *items;
        size_t count, capacity;
    } tolls;
    tw_arena *arena;
    bool out_of_memory;
} tw_section;

// A straight stretch of ground track.
typedef struct {
    tw_xy a, b;
    double from_m, to_m;         // its place along the track; from_m < to_m
    tw_range a_time_s, b_time_s; // the earliest and latest that the aircraft is at each end
    double sagitta_m;            // how far the aircraft may be to either side
    double tolerance_m;          // how much the bounds on the ground may give away
    bool in_open;                // it is known that no zone or traffic is near
} tw_chord;

// How far from the middle of its times the aircraft can be, anywhere on the chord.
static inline double tw_chord_slack_s(const tw_chord *chord) {
    return tw_max(chord->a_time_s.high - chord->a_time_s.low,
                  chord->b_time_s.high - chord->b_time_s.low) /
           2;
}

static inline void tw_section_reset(tw_section *section) {
    section->gates.count = 0;
    section->blocks.count = 0;
    section->tolls.count = 0;
}

// The AMSL heights that a block takes at a gate.
static inline tw_range tw_block_heights(const tw_block *block, const tw_gate *gate) {
    return (tw_range){block->floor.metres + (block->floor.agl ? gate->low : 0),
                      block->ceiling.metres + (block->ceiling.agl ? gate->high : 0)};
}

static inline bool tw_block_covers(const tw_block *block, const tw_gate *gate) {
    return gate->s_m >= block->from_m && gate->s_m <= block->to_m;
}

// The heights round `z` that are free at a gate.
static inline tw_range tw_gate_opening(const tw_section *section, const tw_gate *gate, tw_range agl,
                                       double z) {
    tw_range open = {gate->high + agl.low, gate->low + agl.high};
    for (size_t b = gate->first_block; b < gate->end_block; b++) {
        if (tw_block_covers(&section->blocks.items[b], gate)) {
            tw_range taken = tw_block_heights(&section->blocks.items[b], gate);
            if (z - taken.low < taken.high - z) {
                open.high = tw_min(open.high, taken.low);
            } else {
                open.low = tw_max(open.low, taken.high);
            }
        }
    }
    return open;
}

// Adds a block over a range of shares of the chord. False if it leaves no height at all, or when
// memory runs out.
bool tw_section_block(tw_section *section, const tw_chord *chord, tw_range shares,
                      tw_altitude floor, tw_altitude ceiling);

// Makes room for `more` gates. False when memory runs out.
bool tw_section_reserve(tw_section *section, size_t more);

// Ties the blocks from `first_block` on to the gates from `first_gate` on, which span them.
bool tw_section_join(tw_section *section, size_t first_gate, size_t first_block);

// How far a line can move down, as a negative number, and up, and stay in the band and on its side
// of each block. The section runs from 0 to 1, and the line from `from_z` to `to_z`.
tw_range tw_section_room_m(const tw_section *section, tw_range agl, double from_z, double to_z);

// How much of a toll's stretch, in the section's distances, a line spends between its floor and its
// ceiling. The line runs from `from_z` at the first gate to `to_z` at the last.
double tw_toll_length_m(const tw_section *section, const tw_toll *toll, double from_z, double to_z);
