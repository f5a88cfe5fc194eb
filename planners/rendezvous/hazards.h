// Zones, aircraft and wakes during one step, each as a choice between half-spaces.
//
// A step is a parabola, and a parabola lies within the triangle of its Bezier control points. So if
// these three points keep to one half-space, which moves with the hazard, the whole step does.
#pragma once

#include "planners/rendezvous/formation.h"

enum {
    TW_MAX_FACES = 10,
    TW_MAX_HAZARDS = 8
};

// The step is clear if, for each control point, normal . point >= that point's limit.
typedef struct {
    tw_xyz normal;
    double limits_m[3];
    double room_m; // that the step has on this side; negative if it is not on it
} tw_face;

typedef struct {
    tw_face faces[TW_MAX_FACES];
    size_t count;
    double room_m; // on its best side
} tw_hazard;

typedef struct {
    tw_hazard items[TW_MAX_HAZARDS];
    size_t count;
} tw_hazards;

// The nearest hazards to the step from `step[0]`, at `t_s`, to `step[1]`, grown by `margin_m`.
// Their faces are turned to fit closely where the step passes.
void tw_find_hazards(const tw_formation *formation, const tw_pursuer *pursuer,
                     const tw_air_state *step, double t_s, double margin_m, tw_hazards *hazards);
