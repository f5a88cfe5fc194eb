// A Litchi mission as CSV. Its heights are above the place of take-off.
#include "api/formats/exports/dji.h"

enum {
    ACTIONS = 15,
    NO_ACTION = -1,
    ACTION_STAY = 0,
    LONGEST_STAY_MS = 32000,
};
static const double LOWEST_M = -200, HIGHEST_M = 500;

#define not_flyable(error, ...) tw_fail(error, TW_ERROR_CONFLICT, "not_flyable", NULL, __VA_ARGS__)

static bool write_waypoint(tw_buffer *out, const tw_dji_waypoint *point, double heading_deg,
                           double home_alt_m, tw_error *error) {
    double alt_m = point->alt_m - home_alt_m, stay_ms = ceil(point->hover_s * 1000);
    if (alt_m < LOWEST_M || alt_m > HIGHEST_M) {
        return not_flyable(error,
                           "the flight goes %.0f m above its take-off, and Litchi takes %g to %g m",
                           alt_m, LOWEST_M, HIGHEST_M);
    }
    if (stay_ms > ACTIONS * LONGEST_STAY_MS) {
        return not_flyable(error,
                           "the flight waits for %g s, and Litchi stays at most %d s at a waypoint",
                           point->hover_s, ACTIONS * LONGEST_STAY_MS / 1000);
    }
    tw_buffer_printf(out, "%.8f,%.8f,%.2f,%.0f,0.2,0,0,0", point->place.lat, point->place.lon,
                     alt_m, fmod(rint(heading_deg) + 360, 360));
    for (int i = 0; i < ACTIONS; i++) {
        double part_ms = tw_clamp(stay_ms - i * LONGEST_STAY_MS, 0, LONGEST_STAY_MS);
        tw_buffer_printf(out, ",%d,%.0f", part_ms > 0 ? ACTION_STAY : NO_ACTION, part_ms);
    }
    tw_buffer_printf(out, ",0,%g,0,0,0,0,-1,%g\n", point->speed_mps,
                     point->photo_every_m > 0 ? point->photo_every_m : -1);
    return true;
}

bool tw_litchi_write(const tw_exported_mission *file, tw_buffer *out, tw_error *error) {
    tw_dji_route route;
    if (!tw_dji_route_of(file->mission, out->arena, &route, error)) {
        return false;
    }
    tw_buffer_text(out, "latitude,longitude,altitude(m),heading(deg),curvesize(m),rotationdir,"
                        "gimbalmode,gimbalpitchangle");
    for (int i = 1; i <= ACTIONS; i++) {
        tw_buffer_printf(out, ",actiontype%d,actionparam%d", i, i);
    }
    tw_buffer_text(out, ",altitudemode,speed(m/s),poi_latitude,poi_longitude,poi_altitude(m),"
                        "poi_altitudemode,photo_timeinterval,photo_distinterval\n");
    double heading_deg = 0;
    for (size_t i = 0; i < route.count; i++) {
        if (i + 1 < route.count) {
            tw_geo_distance_m(route.items[i].place, route.items[i + 1].place, &heading_deg);
        }
        if (!write_waypoint(out, &route.items[i], heading_deg, file->mission->home->alt_m, error)) {
            return false;
        }
    }
    tw_warn(file->warnings,
            "a Litchi file holds no settings: choose straight lines as the path mode and %s as the "
            "finish action, and take off under the first waypoint, at %.0f m AMSL",
            route.lands ? "land" : "none", file->mission->home->alt_m);
    return tw_buffer_check(out, error);
}
