// The potential field that gives samples their headings: away from the start, toward the goal, and
// round the zones.
#pragma once

#include "planners/route/common/stage.h"

typedef struct {
    double goal_gain, start_gain, obstacle_gain;
    double influence_m; // how far from its edge a zone is felt; 0 to suit the leg
    double cone_deg;    // how far a heading may be drawn from the field's
} tw_field_options;

// The field's direction at a point. Distances to the start and the goal count in leg lengths.
double tw_field_yaw(const tw_stage *stage, const tw_field_options *options, tw_xyz point);
