// The battery in a replan.
#pragma once

#include "planners/contingency/contingency.h"
#include "service/flights/situation.h"

// Sets what `now->rest` has spent by the join, and `now->course_wh`. It does nothing for a vehicle
// whose energy is not counted.
bool tw_count_battery(tw_situation *now, tw_error *error);

// Null if the rest of the course keeps the reserve, or else how much it is short. It is false when
// memory runs out.
bool tw_find_shortfall(const tw_situation *now, const char **shortfall);

// Adds the sites that the flight may use within `bounds` to the settings: the stored ones, and its
// own start and goal if it takes off or lands there and `with_ends` is set.
bool tw_add_landing_sites(const tw_situation *now, tw_bounds bounds, bool with_ends,
                          tw_route_settings *settings, tw_error *error);

// For a contingency that is low on energy: sets the change's alert, and gives `why` with what the
// battery means for the aircraft. Null when memory runs out, as `why` may be.
const Talweg__V1__Reason *tw_warn_of_battery(const tw_situation *now, const tw_contingency *way,
                                             const Talweg__V1__Reason *why, tw_change *change);

// For a route that is sound but for its energy. A hold would only use up more, and so would a site
// that is further than the place where the route lands.
bool tw_is_better_than_going_on(const tw_situation *now, const tw_contingency *way);
