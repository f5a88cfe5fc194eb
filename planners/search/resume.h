// What is left of a search that has been begun.
#pragma once

#include "planners/search/layout.h"

// These are false when memory runs out.

// Sets the layout's lines to those that the search's `progress` has not flown yet, in its order.
// `*pattern_m` is the length of the whole pattern.
bool tw_resume_from_progress(tw_search_layout *layout, double *pattern_m);

// For a plan that does not list its stretches, as those of release 0.1.0 do not: takes from the
// layout's lines all that lies before the first that the problem's `previous` still had to fly.
bool tw_resume_from_path(tw_search_layout *layout);

// An aircraft that is already near the beginning of its first line joins it further on, and not by
// turning back. This shortens the line, and is true if the aircraft stays on it in the meantime.
bool tw_rejoin_first_line(tw_search_layout *layout);
