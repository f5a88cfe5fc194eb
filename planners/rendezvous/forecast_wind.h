// A rendezvous in a wind that varies. The MILP knows one wind, that at the formation's start. So
// the members' ranges of airspeed are narrowed by as much as the real wind differs from that one.
#pragma once

#include "planners/rendezvous/rendezvous.h"

// The strongest wind that a follower can be planned in.
double tw_follower_wind_limit_mps(const tw_vehicle *vehicle);

// The wind to plan in: that where the leader, or else the first follower, starts.
tw_xy tw_rendezvous_wind_mps(const tw_rendezvous *rendezvous, const tw_airspace *airspace);

// As tw_plan_rendezvous, with every airspeed within its range in the airspace's own wind. The
// outcome is TW_WIND if that is too strong or varies too much. `*spread_mps` is the most by which
// the wind on any of the plans differs from the rendezvous's.
bool tw_plan_rendezvous_in_wind(const tw_rendezvous *rendezvous, const tw_route_settings *settings,
                                tw_arena *arena, tw_rendezvous_result *result, double *spread_mps,
                                tw_error *error);
