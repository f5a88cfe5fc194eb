#include "api/ground.h"

#include <math.h>

#include "api/console/relief.h"
#include "api/exchange.h"
#include "api/files.h"
#include "proto/message.h"
#include "service/airspace/snapshot.h"
#include "service/engine/validate.h"

// A wider profile would load a continent's terrain.
enum {
    MAX_PROFILE_POINTS = 4096,
    MAX_PROFILE_LAT_DEG = 5,
    MAX_PROFILE_LON_DEG = 10,
};

static tw_geo place_of(const Talweg__V1__LatLon *point) {
    return (tw_geo){TW_GET(point, lat, NAN), TW_GET(point, lon, NAN)};
}

static bool find_bounds(const Talweg__V1__GetProfileRequest *request, tw_bounds *bounds,
                        tw_error *error) {
    if (request->n_points == 0 || request->n_points > MAX_PROFILE_POINTS) {
        return tw_invalid(error, "points", "give 1 to %d points", MAX_PROFILE_POINTS);
    }
    for (size_t i = 0; i < request->n_points; i++) {
        tw_geo place = place_of(request->points[i]);
        if (!tw_validate_between(place.lat, -90, 90, "lat", error) ||
            !tw_validate_between(place.lon, -180, 180, "lon", error)) {
            return tw_fail_within(error, "points[%zu]", i);
        }
        *bounds = i ? tw_bounds_with(*bounds, place) : tw_bounds_of(place);
    }
    return (bounds->north - bounds->south <= MAX_PROFILE_LAT_DEG &&
            bounds->east - bounds->west <= MAX_PROFILE_LON_DEG) ||
           tw_invalid(error, "points", "they span more than %d° of latitude or %d° of longitude",
                      MAX_PROFILE_LAT_DEG, MAX_PROFILE_LON_DEG);
}

static bool sample_profile(tw_exchange *exchange, tw_terrain *terrain) {
    const Talweg__V1__GetProfileRequest *request = exchange->request;
    Talweg__V1__Profile *profile = TW_MESSAGE(&exchange->arena, profile);
    if (!profile || !(profile->points = TW_NEW(&exchange->arena, Talweg__V1__GroundHeight *,
                                               request->n_points))) {
        return tw_no_memory(&exchange->error);
    }
    for (size_t i = 0; i < request->n_points; i++) {
        Talweg__V1__GroundHeight *ground = TW_MESSAGE(&exchange->arena, ground_height);
        if (!ground) {
            return tw_no_memory(&exchange->error);
        }
        double height_m = tw_terrain_height_m(terrain, place_of(request->points[i]));
        if (!isnan(height_m)) {
            TW_SET(ground, alt_m, height_m);
        }
        profile->points[profile->n_points++] = ground;
    }
    exchange->response = profile;
    return true;
}

static tw_relief_tile tile_of(const Talweg__V1__GetReliefRequest *request) {
    return (tw_relief_tile){request->zoom, request->x, request->y};
}

static bool draw_relief(tw_exchange *exchange, tw_terrain *terrain) {
    uint8_t *png;
    size_t size;
    return tw_relief_render(terrain, tile_of(exchange->request), &exchange->arena, &png, &size,
                            &exchange->error) &&
           tw_respond_with_file(exchange, "relief.png", "image/png", png, size);
}

static bool with_terrain(tw_exchange *exchange, tw_bounds bounds,
                         bool (*use)(tw_exchange *exchange, tw_terrain *terrain)) {
    tw_snapshot snapshot = {0};
    bool used = tw_snapshot_open_terrain(exchange->gateway->service, bounds, &exchange->arena,
                                         &snapshot, &exchange->error) &&
                use(exchange, snapshot.airspace.terrain) &&
                tw_terrain_intact(snapshot.airspace.terrain, &exchange->error);
    tw_snapshot_close(&snapshot);
    return used;
}

bool tw_run_get_profile(tw_exchange *exchange) {
    tw_bounds bounds = {0};
    return find_bounds(exchange->request, &bounds, &exchange->error) &&
           with_terrain(exchange, bounds, sample_profile);
}

bool tw_run_get_relief(tw_exchange *exchange) {
    tw_bounds bounds;
    return tw_relief_bounds(tile_of(exchange->request), &bounds, &exchange->error) &&
           with_terrain(exchange, bounds, draw_relief);
}
