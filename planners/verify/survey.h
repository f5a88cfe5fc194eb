// One pass of a path through the airspace, shared by the checks on terrain and on zones.
#pragma once

#include "planners/verify/form.h"
#include "planners/verify/ground.h"
#include "planners/verify/nearby_ground.h"

// A breach is located to within this distance.
#define TW_BREACH_GRAIN_M 1.0

typedef struct {
    const tw_path *path;
    const tw_rules *rules;
    tw_arena *scratch;
    tw_ground_walker walker;
    tw_nearby_ground nearby; // its terrain is null if the ground is flat or there is none
    tw_agl *steps; // of the path itself over the ground, for each step; tw_survey_band fills it
    bool wants_distance; // whether to look to the sides for `margins.ground_m`
    tw_range
        cruise; // the positions between the legs to and from the ground; tw_survey_band sets it
    bool earliest_only;
    double until_s; // nothing that begins later is of interest
    bool out_of_memory;
    int64_t work_left; // in edges looked at, or their like; below 0 the survey has given up
    tw_breaches found; // in `scratch`, without messages
} tw_survey;

// Adds a breach, or lengthens the last of the same kind and culprit if this one follows on.
void tw_survey_note(tw_survey *survey, tw_fault_kind kind, const char *culprit,
                    const tw_point *from, double until_s, double clearance_m);

// The checks, which also set the margins. That on the band comes first.
void tw_survey_band(tw_survey *survey, bool take_off, bool land);
void tw_survey_zones(tw_survey *survey, const tw_zone *zones, size_t count);

// These parts of tw_survey_band need `nearby`. The first starts from the margins of a tube of no
// width, and the second uses those that the first has found.
void tw_survey_tube_margins(tw_survey *survey, tw_range positions);
void tw_survey_tube_band(tw_survey *survey, tw_range positions);

// The part of tw_survey_tube_margins for the distance from a path with no error to the known
// ground. The path comes within `known_m` of that on step `lowest`. The true value is at most
// `precision_m` under the answer.
double tw_survey_ground_distance_m(tw_survey *survey, tw_range positions, size_t lowest,
                                   double known_m, double precision_m);

// The part of tw_survey_band for a climb-out at the plan's start and a glide at its end. Where
// there is one, it sets the point at which cruise begins or ends.
void tw_survey_runway_legs(tw_survey *survey, size_t *cruise_from, size_t *cruise_until);

// Like tw_verify_airspace, for a path in still air.
bool tw_survey_first_fault(const tw_path *path, const tw_flight *flight,
                           const tw_airspace *airspace, const tw_rules *rules, tw_arena *scratch,
                           tw_verdict *verdict, tw_error *error);
