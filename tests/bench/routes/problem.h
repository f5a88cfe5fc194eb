// A benchmark case as another planner sees it: Talweg's own collision checks and Dubins curves,
// behind types that C++ can include.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double x, y, z, yaw;
} bench_state;

// The first flight of a case, from its start to its goal. A free heading points along that line.
typedef struct {
    const char *name;
    bool fixed_wing;
    double turn_radius_m;
    bench_state start, goal;
    bench_state low, high; // the box to sample, which reaches half the distance past the stops
    struct bench_world *world;
} bench_problem;

// All the cases of a file, for the life of the process. Those with a blocked stop have no `world`.
bench_problem *bench_problems_load(const char *path, size_t *count);

// A height at `share` of the band over a place; NaN over unknown ground.
double bench_height_m(const bench_problem *problem, double x, double y, double share);

// Along a Dubins airplane's path.
double bench_distance_m(const bench_problem *problem, bench_state from, bench_state to);
bench_state bench_interpolate(const bench_problem *problem, bench_state from, bench_state to,
                              double share);

// A multirotor moves in a straight line. Zones are taken as they are at departure.
bool bench_motion_clear(const bench_problem *problem, bench_state from, bench_state to);
bool bench_state_clear(const bench_problem *problem, bench_state state);
