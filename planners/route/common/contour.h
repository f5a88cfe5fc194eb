// Heights along a straight line that follow the terrain, within the band and the vehicle's slopes.
#pragma once

#include "planners/route/common/steering.h"

typedef struct {
    tw_xy from, to;
    double from_z, to_z; // wanted, and blended in between
    bool agl;            // those are above the ground, or else AMSL
    double room_m;       // it keeps this much further inside the band, where it can
} tw_contour_line;

// Stations at even steps along a course. Zones and traffic are not considered.
typedef struct {
    struct tw_station {
        tw_state state; // with no time
        bool joined;    // the vehicle can fly here from the station before, within the band
    } * stations;
    size_t count; // at least 2
    double step_m;
} tw_contour;

// Where the ground is too rough to hold the wanted height, the contour is higher if the band
// allows. False when memory runs out.
bool tw_contour_lay(const tw_problem *problem, const tw_contour_line *course, tw_arena *arena,
                    tw_contour *contour);

// The step from a station to the next.
tw_segment tw_contour_segment(const tw_contour *contour, size_t station);

// How long the vehicle takes over that step.
double tw_contour_step_s(const tw_problem *problem, const tw_contour *contour, size_t station,
                         double t_s);

// The last station that can be flown to from `first` when leaving it at `t_s`, up to `last`.
size_t tw_contour_run(const tw_problem *problem, const tw_contour *contour, size_t first,
                      size_t last, double t_s);
