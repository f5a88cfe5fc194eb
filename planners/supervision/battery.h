// What is known of an aircraft's battery, and what it holds at a time. Times are Unix seconds.
#pragma once

#include "planners/route/flight.h"

// The battery held so much at that time. Both are NaN if nothing is known.
typedef struct {
    double wh, time_s;
} tw_charge;

typedef struct {
    tw_charge reported; // by the aircraft
    tw_charge reckoned; // for when the newest revision took over in the air
    double reviewed_wh; // what was reported when the plan was last held against the battery
} tw_battery;

#define TW_UNKNOWN_BATTERY ((tw_battery){{NAN, NAN}, {NAN, NAN}, NAN})

// Takes a report, whose `wh` may be NaN. True if the plan should be held against the battery again.
bool tw_battery_report(tw_battery *battery, const tw_energy *energy, tw_charge reported);

// What an aircraft that has not left the ground holds.
double tw_battery_on_ground_wh(const tw_battery *battery, const tw_energy *energy);

// What it holds at `time_s` if it flies `course`, and at the course's mean power after its end.
// False when memory runs out.
bool tw_battery_aloft_wh(const tw_battery *battery, const tw_vehicle *vehicle,
                         const tw_plan *course, const tw_wind *wind, double time_s,
                         const tw_arena *arena, double *wh);
