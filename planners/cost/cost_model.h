// What a route costs, and the least that the rest of one can cost. A metre flown costs 1, and more
// over high ground or in a penalty zone. Searches ask this, so a new kind of cost needs no new one.
#pragma once

#include "planners/vehicle/motion_model.h"

// A search chooses the ground track before the heights, so it has to guess whether the aircraft
// will be in a penalty zone that takes up only a part of the band.
typedef enum {
    TW_TOLLS_UNAVOIDABLE, // it pays only where a zone fills the band
    TW_TOLLS_ALL,         // it pays wherever it crosses a zone's outline
    TW_TOLLS_NONE,
} tw_toll_rule;

typedef struct {
    const tw_dynamics *dynamics;
    tw_scene *scene;
    // A metre over ground at height h costs level + per_ground_m * h, before penalties.
    double level, per_ground_m;
    tw_toll_rule tolls;
} tw_cost_model;

// A metre costs 1 + `height_weight` * the height of the ground, scaled so that it costs 1 over
// ground at `datum_m`.
tw_cost_model tw_cost_model_of(const tw_dynamics *dynamics, tw_scene *scene, double height_weight,
                               double datum_m);

// Whether the shorter of two ground tracks is always the cheaper.
static inline bool tw_cost_is_length(const tw_cost_model *cost) {
    return cost->per_ground_m == 0 && cost->tolls == TW_TOLLS_NONE;
}

static inline double tw_cost_per_m(const tw_cost_model *cost, double ground_m) {
    return cost->level + cost->per_ground_m * tw_max(ground_m, 0);
}

// No track of this length costs less.
static inline double tw_least_cost(const tw_cost_model *cost, double length_m) {
    return length_m * cost->level;
}

// What a section costs beyond its length: for the height of its ground, and for its tolls.
double tw_ground_surcharge(const tw_cost_model *cost, const tw_section *section);
double tw_toll_surcharge(const tw_cost_model *cost, const tw_section *section);

// The penalty at one place, from a section that was cut there with no gates.
double tw_penalty_at(const tw_cost_model *cost, const tw_section *section, double ground_m);

// For tracks whose heights are known, entered at `t_s`: what penalty zones add, and the whole cost
// but for the height of the ground. `entered` is as for tw_scene_penalty.
double tw_track_penalty(const tw_cost_model *cost, const tw_track *track, double t_s,
                        bool *entered);
double tw_track_cost(const tw_cost_model *cost, const tw_track *track, double t_s);

// What penalty zones add to the cost of finished points, in metres.
double tw_trajectory_penalty_m(tw_scene *scene, const tw_trajectory *trajectory);

// These close some of the scene's penalty zones and open the rest. False when memory runs out.

// Closes those that a track does not enter.
bool tw_close_unpaid_zones(const tw_cost_model *cost, const tw_track *track, double t_s,
                           tw_arena *arena);
// Closes those that hold none of the stops.
bool tw_close_avoidable_zones(tw_scene *scene, const tw_waypoint *stops, size_t count, double t_s,
                              tw_arena *arena);
