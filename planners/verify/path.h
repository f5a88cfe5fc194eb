// A plan as a continuous line. A position on it is a point's index plus a share of the next step.
#pragma once

#include "planners/world/airspace.h"
#include "planners/world/frame.h"

// Points are rounded to about this, so a limit that is missed by less counts as kept.
#define TW_RESOLUTION_M 1e-3

// No two places are closer than this for each degree of latitude between them.
#define TW_LEAST_M_PER_LAT_DEG 110000.0

// Degrees of latitude plus degrees of longitude between two points.
static inline double tw_span_deg(const tw_point *a, const tw_point *b) {
    double lon = fabs(b->lon - a->lon);
    return fabs(b->lat - a->lat) + tw_min(lon, fabs(360 - lon));
}

// Up to this span, a line that is straight in degrees stays within the resolution of the geodesic.
#define TW_STRAIGHT_SPAN_DEG 0.002

static inline tw_geo tw_point_place(const tw_point *point) {
    return (tw_geo){point->lat, point->lon};
}

// A share of the way along the geodesic from `a` to `b`, with `a`'s heading.
tw_point tw_point_between(const tw_point *a, const tw_point *b, double share);
tw_point tw_plan_at(const tw_plan *plan, double position);
// The position at a time on the plan's clock, or the nearer end.
double tw_plan_position(const tw_plan *plan, double t_s);

// The index of the step that holds a position.
static inline size_t tw_plan_step(const tw_plan *plan, double position) {
    return (size_t)tw_min(position, (double)(plan->count - 2));
}

typedef struct {
    tw_xy at;       // the ground track rolled out flat, which keeps its lengths and its turns
    double along_m; // seen from above, since the start
    double flown_m;
} tw_path_node;

typedef struct {
    const tw_plan *plan;
    tw_path_node *nodes; // one for each point; x is east and y north at the first
    double wind_mps;     // the strongest wind that it was moved by
} tw_path;

// The plan's motion through air that moves at `wind_mps`.
bool tw_path_create(const tw_plan *plan, tw_xy wind_mps, tw_arena *arena, tw_path *path,
                    tw_error *error);

// The same through a job's wind, which each step meets as it is at the step's middle.
bool tw_path_in_wind(const tw_plan *plan, const tw_wind *wind, tw_arena *arena, tw_path *path,
                     tw_error *error);

// Length seen from above between two positions.
double tw_path_length_m(const tw_path *path, tw_range positions);

// The furthest that the path can be from its chord between two positions, seen from above. It holds
// in a frame that is within 10 km of them.
double tw_path_sag_m(const tw_path *path, tw_range positions);

// Whether the positions lie on one step.
static inline bool tw_on_one_step(tw_range positions) {
    return positions.high <= floor(positions.low) + 1;
}

// Where to cut a range of positions in two: at a point, if it holds one.
static inline double tw_middle_position(tw_range positions) {
    double middle = (positions.low + positions.high) / 2;
    return tw_on_one_step(positions)
               ? middle
               : tw_clamp(rint(middle), floor(positions.low) + 1, ceil(positions.high) - 1);
}
