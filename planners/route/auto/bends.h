// A ground track as a string over turning circles.
#pragma once

#include "planners/world/track.h"

// A turn and the line after it. A corner has no radius, and so no length.
typedef struct {
    tw_xy centre;
    double radius_m;   // positive to the left
    tw_xy entry, exit; // unit directions
    double sweep;      // radians turned, which may be several circles
    double line_m;
} tw_bend;

// A ground track. The last bend has no line.
typedef struct {
    tw_bend *items;
    size_t count, capacity;
} tw_bends;

// Where an aircraft going `way` is on the bend's circle.
static inline tw_xy tw_bend_point(const tw_bend *bend, tw_xy way) {
    return tw_xy_sub(bend->centre, tw_xy_scale(tw_xy_left(way), bend->radius_m));
}

static inline tw_xy tw_bend_end(const tw_bend *bend) {
    return tw_xy_add(tw_bend_point(bend, bend->exit), tw_xy_scale(bend->exit, bend->line_m));
}

static inline double tw_bend_arc_m(const tw_bend *bend) {
    return fabs(bend->radius_m) * bend->sweep;
}

// A bend that begins at `at`, going `way`, and has not turned yet.
static inline tw_bend tw_bend_from(tw_xy at, tw_xy way, double radius_m) {
    return (tw_bend){.centre = tw_xy_add(at, tw_xy_scale(tw_xy_left(way), radius_m)),
                     .radius_m = radius_m,
                     .entry = way,
                     .exit = way};
}

// Sets the exit and the line of `bend` to the tangent that leads onto another circle, whose radius
// is signed in the same way. False if there is none.
static inline bool tw_bend_aim(tw_bend *bend, tw_xy centre, double radius_m) {
    tw_xy between = tw_xy_sub(centre, bend->centre);
    double offset_m = bend->radius_m - radius_m, squared = tw_xy_dot(between, between),
           room = squared - offset_m * offset_m;
    if (room < -1e-9 * squared || squared < 1e-12) {
        return false;
    }
    bend->line_m = sqrt(tw_max(room, 0));
    bend->exit = tw_xy_turned(between, (tw_xy){bend->line_m / squared, offset_m / squared});
    return true;
}

// Turns from a pose toward a place, and flies to it. False if that takes more than a half turn.
bool tw_bend_toward(tw_xy at, tw_xy way, double radius_m, tw_xy place, tw_bend *bend);

// These are false when memory runs out.

// Adds a bend that begins where the track ends, joining it to the last one where they are one.
bool tw_bends_append(tw_bends *bends, tw_arena *arena, tw_bend bend);
// A track that begins with a line gets a first bend of `radius_m` that does not turn.
bool tw_bends_append_segments(tw_bends *bends, tw_arena *arena, const tw_segment *segments,
                              size_t count, double radius_m);
// Gives the track its last bend. An end whose heading is free becomes a corner.
bool tw_bends_close(tw_bends *bends, tw_arena *arena, double radius_m, bool free_start,
                    bool free_end);
// Appends the track's arcs and lines, at height 0.
bool tw_bends_to_track(const tw_bends *bends, tw_arena *arena, tw_track *track);

// The same track, flown the other way.
void tw_bends_reverse(tw_bends *bends);

// Draws the lines between circles that have been moved, from the first one's entry to the last
// one's exit. Each turn stays as near as it can to what it was, and an end whose turn would have to
// go backward changes sides. False if the circles cannot be joined.
bool tw_bends_join(tw_bend *bends, size_t count);

// From the start of the first bend's turn to the end of the last one's.
double tw_bends_length_m(const tw_bend *bends, size_t count);
