// Sound polygons, drawn by GEOS around lines and unsound outlines. Each result is checked before it
// is returned: it passes tw_rings_check, and holds what it was drawn around.
#pragma once

#include "planners/world/airspace.h"

enum {
    TW_MEND_UNTANGLED_POINTS = 40 // a path of no more points is never too tangled
};

typedef struct {
    tw_ring *items;
    size_t count, capacity;
} tw_ring_list;

// The outline and holes of an area that holds all within `margin_m` of a path of one point or more.
// It is about 2% wider than that. A path that is too tangled is TW_ERROR_TOO_LARGE.
bool tw_mend_corridor(tw_ring path, double margin_m, tw_arena *arena, tw_ring_list *area,
                      tw_error *error);

// One outline around all that the rings touch or enclose, and `margin_m` more. The rings may have
// any number of points but none. If they are tangled or lie apart, it is their convex hull.
bool tw_mend_outline(const tw_ring *rings, size_t count, double margin_m, tw_arena *arena,
                     tw_ring *outline, tw_error *error);

// The other way, for airspace that lies outside its ring: the largest area that keeps `margin_m`
// inside it.
bool tw_mend_inward(tw_ring ring, double margin_m, tw_arena *arena, tw_ring_list *area,
                    tw_error *error);

// Whether a ring reaches too far from its middle to be mended in one piece.
bool tw_ring_is_vast(tw_ring ring);
// Cuts a vast ring into overlapping outlines that hold it. It must lie well within a hemisphere.
bool tw_mend_in_pieces(tw_ring ring, double margin_m, tw_arena *arena, tw_ring_list *outlines,
                       tw_error *error);

// Sets `inside[i]` to whether a sound outline holds the whole of `rings[i]`.
bool tw_outline_covers(tw_ring outline, const tw_ring *rings, size_t count, bool *inside,
                       tw_error *error);
