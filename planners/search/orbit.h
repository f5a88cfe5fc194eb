// An orbit: a level circle round the datum, clockwise, with the camera turned toward it. Its lines
// are chords, which a fixed wing flies as arcs.
#pragma once

#include "planners/search/layout.h"
#include "planners/search/sweep.h"

// False when memory runs out.
bool tw_orbit_lay(tw_search_layout *layout);

// Leaves out the chords that are blocked.
bool tw_orbit_fly(tw_sweep *sweep, const tw_search_lines *chords);
