// Draws samples from the corridor between two Dubins paths to the goal, of which one bulges to the
// left and the other to the right.
#pragma once

#include "planners/route/common/stage.h"

// The corridor widens with the leg's iterations, since obstacles may cut it. False over unknown
// ground.
bool tw_sample_corridor(const tw_stage *stage, tw_state *sample);
