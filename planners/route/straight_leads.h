// Choosing among the leads that fix an aircraft's course: a climb-out, a glide or a transition.
#pragma once

#include "planners/route/route.h"

// Whether the lead at this end is of that kind.
static inline bool tw_has_straight_lead(const tw_dynamics *dynamics, const tw_flight_end *end) {
    return dynamics->model->transitions ? end->in_hover
                                        : end->on_ground && dynamics->model->needs_runway;
}

typedef struct {
    bool found;
    tw_lead lead;
    char cause[280]; // if none was found, the end of a sentence that begins with the stop
} tw_lead_choice;

// The model's best lead that is clear. It prefers one from whose joint the aircraft can fly on.
bool tw_choose_straight_lead(const tw_problem *problem, const tw_route_settings *settings,
                             const tw_flight_end *end, bool departs, tw_lead_choice *choice,
                             tw_error *error);
