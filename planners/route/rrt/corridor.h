// Samples between the two Dubins paths to the goal that sagitta out furthest to the left and the
// right.
#pragma once

#include "planners/route/common/stage.h"

// The corridor widens with the leg's iterations, since obstacles may cut it. False over unknown
// ground.
bool tw_sample_corridor(const tw_stage *stage, tw_state *sample);
