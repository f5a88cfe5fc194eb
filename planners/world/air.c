#include "planners/world/air.h"

tw_air tw_air_of(const tw_wind *wind, const tw_frame *frame, double depart_s) {
    tw_air air = {.frame = frame, .depart_s = depart_s};
    if (wind && !tw_wind_is_still(wind)) {
        air.wind = wind;
        air.varies = !tw_wind_is_uniform(wind);
    }
    return air;
}

// In a stereographic view of a sphere, the meridians are the circles through the two poles. Take a
// point as the complex number z, in diameters, with north as the real axis. The meridian there is
// then turned by the angle of 1 - 2 z tan(lat) - z^2. The ellipsoid changes that angle by under 1%.
static tw_xy true_east(const tw_frame *frame, tw_xy point) {
    tw_xy z = tw_xy_scale((tw_xy){point.y, -point.x}, 1 / frame->diameter_m);
    tw_xy square = tw_xy_turned(z, z);
    tw_xy east = {frame->cos_lat * (1 - square.x) - 2 * frame->sin_lat * z.x,
                  -frame->cos_lat * square.y - 2 * frame->sin_lat * z.y};
    return tw_xy_scale(east, 1 / tw_max(tw_xy_length(east), 1e-12));
}

tw_xy tw_air_at(const tw_air *air, tw_xyzt at) {
    if (!air->wind) {
        return (tw_xy){0, 0};
    }
    tw_xy place = {at.x, at.y};
    tw_xy wind_mps = air->varies ? tw_wind_at(air->wind, tw_frame_to_geo(air->frame, place), at.z,
                                              air->depart_s + at.t, NULL)
                                 : air->wind->uniform_mps;
    return tw_xy_turned(wind_mps, true_east(air->frame, place));
}

void tw_air_note(tw_air *air, tw_xyzt at) {
    tw_xy wind_mps = tw_air_at(air, at);
    air->usual_mps = air->noted ? air->usual_mps : wind_mps;
    air->noted = true;
    air->strongest_mps = tw_max(air->strongest_mps, tw_xy_length(wind_mps));
    air->spread_mps = tw_max(air->spread_mps, tw_xy_distance(wind_mps, air->usual_mps));
}
