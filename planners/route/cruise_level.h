// Choosing the height to cruise at, where a forecast's wind changes with height.
#pragma once

#include "planners/route/planner.h"

// Makes `levelled` a copy of the problem with two more stops on each leg that looks quicker at
// another height: the top of the climb and the top of the descent. It has the problem's own stops
// if no leg does. The new ones live in the problem's scratch. False when memory runs out.
bool tw_choose_cruise_levels(const tw_problem *problem, tw_problem *levelled);
