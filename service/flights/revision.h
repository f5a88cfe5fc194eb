// The kinds of next revision. Each fills `change`, which arrives as the flight unchanged, and
// borrows nothing from the airspace. A null `why` means that memory ran out.
#pragma once

#include "planners/contingency/contingency.h"
#include "planners/landing/guarantee.h"
#include "service/flights/situation.h"

typedef struct {
    const tw_situation *now;
    Talweg__V1__Cause cause;
    tw_change *change;
    tw_arena *arena;
    tw_error *error;
    const tw_guarantee *guarantee; // of the route, if its flight asks for escapes
} tw_drafting;

bool tw_draft_route(const tw_drafting *draft, const tw_route_settings *settings,
                    const tw_route_result *route, const Talweg__V1__Reason *why);
bool tw_draft_contingency(const tw_drafting *draft, const tw_route_settings *settings,
                          const tw_contingency *way, const Talweg__V1__Reason *why);
// Tells a flight to stay on the ground, or one in the air that nothing safe was found. If it has
// been told so already, there is no new revision.
bool tw_draft_no_plan(const tw_drafting *draft, const Talweg__V1__Reason *why);
