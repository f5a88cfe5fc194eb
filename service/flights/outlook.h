// What a replan sees round its flight. Loading a flight costs more than planning round it, so only
// those are loaded that hold airspace near a path which the replan has tried.
#pragma once

#include "service/flights/situation.h"

typedef struct {
    const tw_situation *now;
    tw_flight_rows known;
    double room_share; // of the room to react, that other flights are shown with
    // Each look at the airspace stays open, since results borrow from it.
    tw_snapshot snapshots[4];
    size_t snapshot_count;
} tw_outlook;

// Start with `(tw_outlook){.now = situation}`, and close it whatever happens.
void tw_outlook_close(tw_outlook *outlook);

// The flight's rules, with the terrain and zones within `area`. The settings have no monitor, and
// no traffic yet.
bool tw_outlook_open(tw_outlook *outlook, tw_occupancy area, tw_route_settings *settings,
                     tw_error *error);
// The same for everywhere in `bounds`, from the join on.
bool tw_outlook_open_around(tw_outlook *outlook, tw_bounds bounds, tw_route_settings *settings,
                            tw_error *error);

// Gets to know the flights that hold airspace within `area`.
bool tw_outlook_meet_within(tw_outlook *outlook, tw_occupancy area, tw_error *error);
// The same for those near `path` from the join on, if it were flown up to `extra_m` aside or
// `later_s` late.
bool tw_outlook_meet_along(tw_outlook *outlook, const tw_plan *path, double extra_m, double later_s,
                           tw_error *error);

// Makes the known flights the traffic of `settings`, but for those that must give way.
bool tw_outlook_show(const tw_outlook *outlook, unsigned holdings, tw_right_of_way right,
                     tw_route_settings *settings, tw_error *error);

// Whether `path` keeps its distance from the traffic of `settings`.
bool tw_is_clear_of_traffic(const tw_plan *path, const tw_route_settings *settings);
