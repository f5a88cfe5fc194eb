// The ground round one short, straight piece of a tube. Questions about it are answered by branch
// and bound over a quadtree of each tile, which goes on below the size of a cell.
#pragma once

#include "planners/verify/path.h"

typedef enum {
    TW_LEAST_HEIGHT,   // of the tube's bottom over the ground under it
    TW_LEAST_DEPTH,    // of the ground under the tube's top: its greatest height, negated
    TW_LEAST_DISTANCE, // from the tube to the ground, in any direction
} tw_ground_measure;

// An upright cylinder that slides along a line. Places are metres east and north of the origin of a
// tw_nearby_ground, and heights are AMSL.
typedef struct {
    tw_xyz a, b;
    double radius_m, half_height_m;
} tw_tube_piece;

// Lengths are those at the origin, which are true to one part in ten thousand as far as they
// matter.
typedef struct {
    tw_terrain *terrain;
    tw_geo origin;
    tw_xy m_per_deg;                // of longitude and of latitude
    struct tw_nearby_layer *layers; // finest first
    size_t layer_count;
    bool all_known; // one of the layers knows everything in reach
    int64_t *work_left;
} tw_nearby_ground;

// For a terrain that is not flat. Each square looked at is taken from `*work_left`, and no answer
// is to be trusted once that is negative. False when memory runs out.
bool tw_nearby_ground_create(tw_terrain *terrain, tw_arena *arena, int64_t *work_left,
                             tw_nearby_ground *ground);

void tw_nearby_ground_move(tw_nearby_ground *ground, tw_geo origin);
// Finds the layers within `reach_m` of the origin. The questions below must stay within that.
void tw_nearby_ground_load(tw_nearby_ground *ground, double reach_m);

static inline tw_xyz tw_nearby_place(const tw_nearby_ground *ground, const tw_point *point) {
    double east = point->lon - ground->origin.lon;
    return (tw_xyz){(fabs(east) < 180 ? east : tw_wrap_lon(east)) * ground->m_per_deg.x,
                    (point->lat - ground->origin.lat) * ground->m_per_deg.y, point->alt_m};
}

typedef struct {
    tw_ground_measure measure;
    double cutoff_m;    // nothing from this value up is of interest
    double precision_m; // how far the true least may lie under a value that is found
    bool any;           // any value under the cutoff will do
} tw_ground_question;

// The least value of a measure over the known ground. It is the cutoff only if it is proved to be
// no less. Otherwise `where`, unless it is null, is set to the point of the ground that gives it.
double tw_nearby_least_m(tw_nearby_ground *ground, const tw_tube_piece *piece,
                         const tw_ground_question *question, tw_xyz *where);

// No less than the steepest slope within the piece's radius, seen from above. It is infinite unless
// one tile has all that ground, in few enough cells.
double tw_nearby_steepest(const tw_nearby_ground *ground, const tw_tube_piece *piece);

// Whether all the ground within the piece's radius is known, seen from above.
bool tw_nearby_known(tw_nearby_ground *ground, const tw_tube_piece *piece);
