#include "tests/unit/support/variants.h"

#include "planners/base/random.h"

static const double NEAREST_M = 1000, NOON_S = 1906545600;
enum {
    MOST_VIA_POINTS = 4
};

static tw_stop draw_stop(tw_random *random, tw_geo place) {
    tw_stop stop = {.place = place};
    stop.altitude = (tw_altitude){tw_random_between(random, 50, 100), true};
    stop.has_heading = tw_random_bits(random) % 3 == 0;
    stop.heading_deg = tw_random_between(random, 0, 360);
    return stop;
}

variant_request variant_draw(uint64_t seed, tw_bounds area, double farthest_m) {
    // Speed, turn radius, climb and descent, from a small foam wing to a heavy survey aircraft.
    static const double WINGS[][4] = {
        {15, 50, 12, 12}, {18, 70, 10, 8}, {23, 80, 8, 8}, {25, 120, 10, 7}, {30, 160, 6, 6}};
    tw_random random = {seed};
    const double *wing = WINGS[tw_random_bits(&random) % (sizeof WINGS / sizeof *WINGS)];
    variant_request request = {.vehicle = {.id = "wing",
                                           .type = TW_FIXED_WING,
                                           .speed_mps = wing[0],
                                           .turn_radius_m = wing[1],
                                           .max_climb_deg = wing[2],
                                           .max_descent_deg = wing[3]},
                               .seed = seed};
    tw_geo from, to;
    do {
        from.lat = tw_random_between(&random, area.south, area.north);
        from.lon = tw_random_between(&random, area.west, area.east);
        double bearing_deg = tw_random_between(&random, 0, 360);
        to = tw_geo_travel(from, bearing_deg, tw_random_between(&random, NEAREST_M, farthest_m));
    } while (!tw_bounds_overlap(area, tw_bounds_of(to)));
    request.start = draw_stop(&random, from);
    request.goal = draw_stop(&random, to);
    return request;
}

static tw_stop facing_back(tw_stop stop) {
    stop.heading_deg = fmod(stop.heading_deg + 180, 360);
    return stop;
}

static void make_stricter(uint64_t seed, tw_vehicle *vehicle, tw_rules *rules) {
    if (seed % 3 == 0) {
        vehicle->turn_radius_m *= 1.01;
    } else if (seed % 3 == 1) {
        vehicle->max_climb_deg *= 0.99;
        vehicle->max_descent_deg *= 0.99;
    } else {
        rules->max_agl_m -= 1;
    }
}

// The points are evenly spread in time, as far as the plan has points there.
static size_t add_via_points(const tw_plan *plan, size_t count, tw_stop *stops) {
    const tw_point *point = plan->points, *last = point + plan->count - 1;
    size_t added = 0;
    while (added < count && ++point < last) {
        double parts = (double)(count + 1) / last->t_s;
        if (floor(point->t_s * parts) > floor(point[-1].t_s * parts)) {
            stops[added++] =
                (tw_stop){.place = {point->lat, point->lon}, .altitude = {point->alt_m, false}};
        }
    }
    return added;
}

bool variant_plan(const variant_request *request, variant which, const tw_plan *asked,
                  tw_terrain *terrain, tw_arena *arena, tw_route_result *result, tw_error *error) {
    tw_stop stops[MOST_VIA_POINTS + 2] = {request->start, request->goal};
    tw_flight flight = {
        .vehicle = request->vehicle, .stops = stops, .stop_count = 2, .depart_s = NOON_S};
    tw_airspace airspace = {.terrain = terrain};
    tw_route_settings settings = {
        .airspace = &airspace,
        .rules = {.min_agl_m = 30, .max_agl_m = 120, .zone_m = 30, .separation = {100, 30}},
        .seed = 1,
        .effort = which == VARIANT_BEST   ? TW_EFFORT_BEST
                  : which == VARIANT_FAST ? TW_EFFORT_FAST
                                          : TW_EFFORT_DEFAULT};
    if (which == VARIANT_REVERSE) {
        stops[0] = facing_back(request->goal);
        stops[1] = facing_back(request->start);
        flight.vehicle.max_climb_deg = request->vehicle.max_descent_deg;
        flight.vehicle.max_descent_deg = request->vehicle.max_climb_deg;
    } else if (which == VARIANT_STRICTER) {
        make_stricter(request->seed, &flight.vehicle, &settings.rules);
    } else if (which == VARIANT_VIA) {
        flight.stop_count += add_via_points(asked, 1 + request->seed % MOST_VIA_POINTS, stops + 1);
        stops[flight.stop_count - 1] = request->goal;
    }
    return tw_plan_flight(&flight, &settings, arena, result, error);
}
