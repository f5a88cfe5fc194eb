#include "planners/route/weather.h"

// Each leg is sampled about this often, within these numbers of steps. In a forecast it is also
// sampled this share of its length to either side, where a route may well go.
static const double SAMPLE_M = 1000, SIDE_SHARE = 0.2;
enum {
    LEAST_STEPS = 2,
    MOST_STEPS = 16
};
// A route that the ground pushes off the straight line is expected this far over the floor.
static const double OVER_FLOOR_M = 30;

// `at`, moved into the band.
static tw_xyzt likely_place(const tw_air *air, const tw_route_settings *settings, tw_xyzt at) {
    const tw_rules *rules = &settings->rules;
    double ground_m = tw_terrain_height_m(settings->airspace->terrain,
                                          tw_frame_to_geo(air->frame, (tw_xy){at.x, at.y}));
    if (at.z < ground_m + rules->min_agl_m) {
        at.z = ground_m + rules->min_agl_m + OVER_FLOOR_M;
    }
    if (at.z > ground_m + rules->max_agl_m) {
        at.z = ground_m + rules->max_agl_m;
    }
    return at;
}

static void note_leg(tw_air *air, const tw_route_settings *settings, tw_xyzt from, tw_xyzt to) {
    if (!air->varies) {
        tw_air_note(air, to);
        return;
    }
    tw_xy aside = tw_xy_scale(tw_xy_left((tw_xy){to.x - from.x, to.y - from.y}), SIDE_SHARE);
    int steps = (int)tw_clamp(tw_xy_length(aside) / SIDE_SHARE / SAMPLE_M, LEAST_STEPS, MOST_STEPS);
    for (int i = 1; i <= steps; i++) {
        for (int side = 0; side < (i < steps ? 3 : 1); side++) {
            tw_xyzt at = tw_xyzt_mix(from, to, (double)i / steps);
            at.x += aside.x * tw_alternating(side);
            at.y += aside.y * tw_alternating(side);
            tw_air_note(air, likely_place(air, settings, at));
        }
    }
}

static tw_xyzt place_of(const tw_air *air, const tw_route_settings *settings, const tw_stop *stop,
                        double t_s) {
    tw_xy place = tw_frame_from_geo(air->frame, stop->place);
    double z = tw_amsl_at_m(stop->altitude, settings->airspace->terrain, stop->place);
    return (tw_xyzt){place.x, place.y, isnan(z) ? 0 : z, t_s};
}

tw_air tw_air_for_flight(const tw_flight *flight, const tw_route_settings *settings,
                         const tw_frame *frame) {
    const tw_wind *wind = &settings->airspace->wind;
    tw_air air = tw_air_of(wind, frame, flight->depart_s);
    if (tw_air_is_still(&air)) {
        return air;
    }
    tw_xyzt at = place_of(&air, settings, flight->stops, 0);
    tw_air_note(&air, at);
    for (size_t i = 1; i < flight->stop_count; i++) {
        tw_xyzt next = place_of(&air, settings, &flight->stops[i], at.t);
        next.t += tw_cruise_time_s(&flight->vehicle,
                                   tw_xyz_distance(tw_xyzt_place(at), tw_xyzt_place(next)));
        note_leg(&air, settings, at, next);
        at = next;
        at.t += flight->stops[i].dwell_s;
    }
    const tw_bounds *extra = &flight->extra_region;
    for (int i = 0; i < 2 && extra->north != extra->south; i++) {
        tw_stop corners[2] = {flight->stops[0], flight->stops[0]};
        corners[0].place = (tw_geo){extra->south, i ? extra->west : extra->east};
        corners[1].place = (tw_geo){extra->north, i ? extra->east : extra->west};
        note_leg(&air, settings, place_of(&air, settings, &corners[0], 0),
                 place_of(&air, settings, &corners[1], at.t));
    }
    bool calm = air.strongest_mps == 0 &&
                tw_wind_within(wind, tw_flight_region(flight), (tw_range){-INFINITY, INFINITY},
                               (tw_range){flight->depart_s, flight->depart_s + TW_MAX_DURATION_S})
                        .max_speed_mps == 0;
    return calm ? tw_air_of(NULL, frame, flight->depart_s) : air;
}

void tw_air_note_plan(tw_air *air, const tw_plan *plan) {
    for (size_t i = 0; !tw_air_is_still(air) && i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        tw_xy place = tw_frame_from_geo(air->frame, (tw_geo){point->lat, point->lon});
        tw_air_note(air, (tw_xyzt){place.x, place.y, point->alt_m, point->t_s});
    }
}

bool tw_wind_allows(const tw_dynamics *dynamics, tw_xyzt at, const char *name,
                    tw_outcome *outcome) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    double wind_mps = tw_xy_length(tw_air_at(&dynamics->air, at));
    double limit_mps = tw_wind_limit_mps(vehicle);
    if (wind_mps <= limit_mps + 1e-9) {
        return true;
    }
    tw_geo place = tw_frame_to_geo(dynamics->air.frame, (tw_xy){at.x, at.y});
    tw_no_route(outcome, TW_WIND,
                "%s: the wind at the %s, %.6f, %.6f, is %.1f m/s, and %s %.1f m/s", vehicle->id,
                name, place.lat, place.lon, wind_mps,
                limit_mps == vehicle->max_wind_mps ? "max_wind_mps is"
                                                   : "at its speed it can fly in at most",
                limit_mps);
    return false;
}
