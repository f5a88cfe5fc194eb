// The searches that give a leg its first track.
#pragma once

#include "planners/route/auto/grid.h"

// These take working memory from `arena`, and leave `bends` empty if they find no track.

// Any-angle A* over the grid, for a multirotor.
void tw_search_corners(tw_leg_grid *grid, tw_arena *arena, tw_bends *bends);

// A* over the corners of the zones that take the whole band, for a multirotor. It needs no grid,
// and its track has yet to be checked against the ground and the other zones.
void tw_search_by_sight(tw_leg *leg, tw_bends *bends);

// A* over turns and lines, guided by the grid, for a fixed wing. It gives up after `budget` moves.
// It gives the grid's estimate of the cost, which is infinite if the grid shows no way.
double tw_search_bends(tw_leg_grid *grid, tw_arena *arena, double heuristic_weight, size_t budget,
                       tw_bends *bends);
