// The few corners that stand for a path of many points.
#pragma once

#include "planners/mission/deviation.h"
#include "planners/route/flight.h"

typedef struct {
    tw_xyzt at;
    size_t first, last; // the path's points that it stands for
} tw_leg_end;

typedef struct {
    const tw_xyzt *points;
    const bool *pinned;   // points that must stay
    double tolerance_m;   // how far the legs may stray from the path
    double height_weight; // a metre of height counts as this many
    // Whether a leg may be flown. It may be null. It is not asked about a step of the path itself.
    bool (*allows)(void *context, const tw_leg_end *from, const tw_leg_end *to);
    void *context;
    tw_leg_end *corners; // the caller gives room for one at each point
    size_t count;
} tw_corner_choice;

// Chooses among the points from `first` to `last`, so that each leg reaches as far as it can.
void tw_choose_corners(tw_corner_choice *choice, size_t first, size_t last);

// Where the path hugs an obstacle, such legs are short. This replaces pairs of corners by one
// outside the bend, for as long as there are more than `most`.
void tw_merge_corners(tw_corner_choice *choice, size_t most);

// Pins the points at the flight's stops, and both ends of each wait at rest. `flight` may be null.
void tw_pin_stops(const tw_flat_path *path, const tw_frame *frame, const tw_flight *flight,
                  tw_terrain *terrain, bool *pinned);
