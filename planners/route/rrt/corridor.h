// Samples between the two Dubins paths to the goal that bow out furthest to the left and the right.
#pragma once

#include "planners/route/common/leg.h"

// The corridor widens with the leg's iterations, since obstacles may cut it. False over unknown
// ground.
bool tw_sample_corridor(const tw_leg *leg, tw_state *sample);
