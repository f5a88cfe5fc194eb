// A corridor scan: passes that run beside a path, there and back until its width is covered.
#pragma once

#include "planners/search/layout.h"

// No corridor needs more passes.
#define TW_MAX_CORRIDOR_PASSES 100

// False when memory runs out.
bool tw_corridor_lay(tw_search_layout *layout);
