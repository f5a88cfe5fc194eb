// The patterns that are rows of lines: parallel track, creeping line and crosshatch. Several
// directions and several ways to cut the area into cells are tried, and the quickest is kept.
#pragma once

#include "planners/search/layout.h"

// These are false when memory runs out.

bool tw_rows_lay(tw_search_layout *layout);

// For lines that an earlier plan left: splits them at the zones that stand now, and orders them
// afresh if that is clearly shorter. The first line stays first.
bool tw_rows_reorder(tw_search_layout *layout);
