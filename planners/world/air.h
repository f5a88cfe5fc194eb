// The wind as one flight's planner sees it: in the axes of its frame, on its own clock.
#pragma once

#include "planners/world/frame.h"
#include "planners/world/wind.h"

typedef struct {
    const tw_wind *wind; // null in still air
    const tw_frame *frame;
    double depart_s;
    bool varies; // it comes from forecasts
    // What tw_air_note has seen: the first wind, the strongest, and how far any is from the first.
    bool noted;
    tw_xy usual_mps;
    double strongest_mps, spread_mps;
    // A planner has to guess where and when the aircraft will be. It allows for this much more
    // wind, from any side, than it finds there.
    double margin_mps;
} tw_air;

// `wind` may be null. It and the frame are borrowed. Times count from `depart_s`.
tw_air tw_air_of(const tw_wind *wind, const tw_frame *frame, double depart_s);

static inline bool tw_air_is_still(const tw_air *air) {
    return !air->wind;
}

// The way the air moves at a place and time.
tw_xy tw_air_at(const tw_air *air, tw_xyzt at);

// Tells `air` of a place where the aircraft is likely to be.
void tw_air_note(tw_air *air, tw_xyzt at);

// The speed over the ground along the unit direction `way`, of an aircraft whose airspeed is more
// than the wind's.
static inline double tw_speed_made_good_mps(tw_xyz way, double airspeed_mps, tw_xy wind_mps) {
    double along = way.x * wind_mps.x + way.y * wind_mps.y;
    return along +
           sqrt(airspeed_mps * airspeed_mps - tw_xy_dot(wind_mps, wind_mps) + along * along);
}

// The wind, cut down to at most `most_mps`.
static inline tw_xy tw_wind_at_most(tw_xy wind_mps, double most_mps) {
    double squared = tw_xy_dot(wind_mps, wind_mps);
    return squared > most_mps * most_mps ? tw_xy_scale(wind_mps, most_mps / sqrt(squared))
                                         : wind_mps;
}
