// The distance from a line to the ground of one tile, found on lattices of 8 by 8 points at a time.
#pragma once

#include "planners/verify/nearby_layer.h"

// The distance from the piece's axis to the surface of `cells`, which are those within its radius,
// or that radius if it is less. The true value is at most `precision_m` under the answer.
double tw_lattice_distance_m(const tw_nearby_ground *ground, const tw_tube_piece *piece,
                             const tw_cell_block *cells, double precision_m);
