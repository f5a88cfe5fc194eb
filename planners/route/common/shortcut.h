// Shortens a leg's path, by finding the cheapest chain of clear shortcuts between points along it.
#pragma once

#include "planners/route/common/lines.h"

// These keep the path's ends, and leave it as it is where they cannot do better. They are false
// only when memory runs out.
bool tw_shorten_track(tw_stage *stage);
bool tw_shorten_lines(tw_stage *stage, const tw_height_cost *cost);
