// What a route costs, and the least that the rest of one can cost. Searches ask this, so a new kind
// of cost needs no new search.
//
// Costs are in metres. For length, that is the metres flown. For time, it is the metres that the
// aircraft would cruise in still air in the time taken. For energy, it is the metres of level
// cruise that take the same energy, but for a part that depends only on the heights of the two
// ends. All are dearer over high ground, if that is asked for, and in a penalty zone.
#pragma once

#include "planners/vehicle/motion_model.h"
#include "planners/vehicle/power.h"

typedef enum {
    TW_OBJECTIVE_DEFAULT, // length in still air, and time in wind
    TW_OBJECTIVE_LENGTH,
    TW_OBJECTIVE_TIME,
    TW_OBJECTIVE_ENERGY, // time, for a vehicle whose energy is not counted
} tw_objective;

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
    tw_objective objective; // never the default
    // A metre over ground at height h costs level + per_ground_m * h, before penalties.
    double level, per_ground_m;
    tw_toll_rule tolls;
    tw_height_prices height; // all 0 unless the objective is energy
} tw_cost_model;

// A metre costs 1 + `height_weight` * the height of the ground, scaled so that it costs 1 over
// ground at `datum_m`.
tw_cost_model tw_cost_model_of(const tw_dynamics *dynamics, tw_scene *scene, tw_objective objective,
                               double height_weight, double datum_m);

// Whether a section can cost more than its level track does.
static inline bool tw_cost_has_surcharges(const tw_cost_model *cost) {
    return cost->per_ground_m > 0 || cost->tolls != TW_TOLLS_NONE;
}

// Whether the wind differs enough from place to place that a longer way may be the cheaper.
bool tw_cost_follows_wind(const tw_cost_model *cost);

// Whether a line costs the same wherever it lies, so that the straightest track is the cheapest.
static inline bool tw_cost_is_uniform(const tw_cost_model *cost) {
    return !tw_cost_has_surcharges(cost) &&
           !(cost->dynamics->air.varies && tw_cost_follows_wind(cost));
}

// The cost of a level stretch that is `ground_m` long, and takes as long as `run_m` in still air.
static inline double tw_level_cost(const tw_cost_model *cost, double ground_m, double run_m) {
    return cost->objective == TW_OBJECTIVE_LENGTH ? ground_m : run_m;
}

// Every route between two stops gains the same height. So in energy, height costs only what a climb
// and a descent lose together, and what a descent that is too steep fails to give back.
static inline double tw_height_loss(const tw_cost_model *cost, double run_m, double rise_m) {
    const tw_height_prices *price = &cost->height;
    return fabs(rise_m) * (price->climb - price->descent) / 2 +
           tw_max(-rise_m * price->descent - (1 - price->idle) * run_m, 0);
}

// The cost of a stretch that would cost `level` if it did not rise or fall.
static inline double tw_sloping_cost(const tw_cost_model *cost, double level, double rise_m) {
    const tw_dynamics *dynamics = cost->dynamics;
    double along = tw_xy_length((tw_xy){level, rise_m});
    if (cost->objective == TW_OBJECTIVE_LENGTH) {
        return along;
    }
    double climb_s = tw_max(rise_m / dynamics->climb_mps, -rise_m / dynamics->descent_mps);
    double run = tw_max(along, tw_cruise_distance_m(dynamics->vehicle, climb_s));
    return cost->objective == TW_OBJECTIVE_ENERGY ? run + tw_height_loss(cost, run, rise_m) : run;
}

static inline double tw_cost_per_m(const tw_cost_model *cost, double ground_m) {
    return cost->level + cost->per_ground_m * tw_max(ground_m, 0);
}

// No track whose level cost is this costs less.
static inline double tw_least_cost(const tw_cost_model *cost, double level) {
    return level * cost->level;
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
