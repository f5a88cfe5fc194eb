// Planning the refused flight again, with something changed.
#pragma once

#include "planners/remedy/remedy.h"

typedef struct {
    const tw_refused_job *refusal;
    const tw_flight *flight; // the one that has no route
    tw_arena *arena;
    tw_advice advice;
} tw_adviser;

// A request to change.
typedef struct {
    tw_flight flight;
    tw_airspace airspace;
    tw_rules rules;
} tw_trial;

tw_trial tw_trial_of(const tw_adviser *adviser);

// Whether the flight now has a route. Its plan then lives in the adviser's arena.
bool tw_trial_has_route(tw_adviser *adviser, const tw_trial *trial, tw_plan *plan);

// The rules of the real request that a trial's plan breaks. Empty if that cannot be worked out.
tw_breaches tw_trial_breaches(tw_adviser *adviser, const tw_plan *plan);

static inline void tw_offer_remedy(tw_adviser *adviser, const tw_remedy *remedy) {
    adviser->advice.remedies[adviser->advice.remedy_count++] = *remedy;
}

// Each of these offers at most one remedy.
void tw_try_moving_stops(tw_adviser *adviser);
void tw_try_headings(tw_adviser *adviser);
void tw_try_permits(tw_adviser *adviser);
