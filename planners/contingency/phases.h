// The contingency of a vehicle that flies both on rotors and on wings.
#pragma once

#include "planners/contingency/contingency.h"

// Plans a contingency for a vehicle that flies in one way only.
typedef bool tw_contingency_planner(const tw_flight *flight, const tw_motion *aircraft,
                                    const tw_route_settings *settings, tw_arena *arena,
                                    tw_contingency *contingency, tw_error *error);

// As tw_plan_contingency, for a vehicle with a transition model. It stays in the phase that it is
// in, and brakes to a hover from a transition. It takes the other phase if only that is safe.
bool tw_plan_contingency_by_phase(const tw_flight *flight, const tw_motion *aircraft,
                                  const tw_route_settings *settings, tw_contingency_planner *plan,
                                  tw_arena *arena, tw_contingency *contingency, tw_error *error);
