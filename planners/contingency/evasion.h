// Getting out of another aircraft's way when no route keeps separation. A route cannot begin inside
// the minima, so this tries a fan of short manoeuvres and takes the one that passes furthest off.
#pragma once

#include "planners/contingency/contingency.h"

// Finds nothing if every manoeuvre leaves the band, or fails to return to it, or enters a zone.
// With `desperate` only the ground counts, at half of `min_agl_m`. The plan ends in a short hold,
// and `margins` is set.
bool tw_plan_evasion(const tw_flight *flight, const tw_motion *aircraft,
                     const tw_route_settings *settings, bool desperate, tw_arena *arena,
                     tw_contingency *contingency, tw_error *error);

// How deeply, how long and how soon a plan is inside the minima of the settings' traffic, from
// `from_s` on. It is 0 for one that keeps them, and only serves to compare plans. False when memory
// runs out.
bool tw_collision_risk(const tw_plan *plan, double from_s, const tw_route_settings *settings,
                       const tw_arena *arena, double *risk);
