// The operations that look up the wind in the stored forecasts.
#include "service/airspace/forecasts.h"
#include "service/airspace/snapshot.h"
#include "service/engine/validate.h"
#include "storage/system/clock.h"

// Winds above the ground need the terrain, and a wider sample would load a continent's.
enum {
    MAX_POINTS = 4096,
    MAX_SPAN_LAT_DEG = 5,
    MAX_SPAN_LON_DEG = 10,
};

#define MAX_ALT_M 100000.0

static bool check_number(bool given, double value, double limit, const char *field,
                         tw_error *error) {
    return given ? tw_validate_between(value, -limit, limit, field, error)
                 : tw_invalid(error, field, "is required");
}

static bool check_point(const Talweg__V1__GetWindRequest *point, tw_error *error) {
    return check_number(TW_HAS(point, lat), point->lat, 90, "lat", error) &&
           check_number(TW_HAS(point, lon), point->lon, 180, "lon", error) &&
           check_number(TW_HAS(point, alt_m), point->alt_m, MAX_ALT_M, "alt_m", error);
}

static bool find_region(const Talweg__V1__GetWindRequest *const *points, size_t count, double now_s,
                        tw_job_region *region, tw_error *error) {
    *region = (tw_job_region){.from_s = INFINITY, .until_s = -INFINITY};
    for (size_t i = 0; i < count; i++) {
        tw_geo place = {points[i]->lat, points[i]->lon};
        double time_s = tw_timestamp_seconds(points[i]->at, now_s);
        region->bounds = i ? tw_bounds_with(region->bounds, place) : tw_bounds_of(place);
        region->from_s = tw_min(region->from_s, time_s);
        region->until_s = tw_max(region->until_s, time_s);
    }
    return (region->bounds.north - region->bounds.south <= MAX_SPAN_LAT_DEG &&
            region->bounds.east - region->bounds.west <= MAX_SPAN_LON_DEG) ||
           tw_invalid(error, "points", "they span more than %d° of latitude or %d° of longitude",
                      MAX_SPAN_LAT_DEG, MAX_SPAN_LON_DEG);
}

static Talweg__V1__WindSample *sample_at(const tw_wind *wind,
                                         const Talweg__V1__GetWindRequest *point, double now_s,
                                         tw_arena *arena) {
    bool covered;
    tw_xy velocity_mps = tw_wind_at(wind, (tw_geo){point->lat, point->lon}, point->alt_m,
                                    tw_timestamp_seconds(point->at, now_s), &covered);
    Talweg__V1__WindSample *sample = TW_MESSAGE(arena, wind_sample);
    if (!sample || !covered || !wind->from_forecasts) {
        return sample;
    }
    sample->wind = TW_MESSAGE(arena, wind);
    if (!sample->wind) {
        return NULL;
    }
    sample->wind->east_mps = round(velocity_mps.x * 1e4) / 1e4;
    sample->wind->north_mps = round(velocity_mps.y * 1e4) / 1e4;
    return sample;
}

static bool sample_all(tw_service *service, const Talweg__V1__GetWindRequest *const *points,
                       size_t count, tw_arena *arena, Talweg__V1__WindSample **samples,
                       tw_error *error) {
    double now_s = tw_now_s();
    tw_job_region region;
    tw_snapshot snapshot;
    if (!find_region(points, count, now_s, &region, error) ||
        !tw_snapshot_open_wind(service, &region, arena, &snapshot, error)) {
        return false;
    }
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        samples[i] = sample_at(&snapshot.airspace.wind, points[i], now_s, arena);
        ok = samples[i] || tw_no_memory(error);
    }
    ok = ok && tw_terrain_intact(snapshot.airspace.terrain, error);
    tw_snapshot_close(&snapshot);
    return ok;
}

bool tw_get_wind(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetWindRequest *request, tw_arena *arena,
                 Talweg__V1__Wind **response, tw_error *error) {
    (void)caller;
    Talweg__V1__WindSample *sample;
    if (!check_point(request, error) || !sample_all(service, &request, 1, arena, &sample, error)) {
        return false;
    }
    *response = sample->wind;
    return *response || tw_fail(error, TW_ERROR_NOT_FOUND, "no_wind", NULL,
                                "no forecast covers %.6f, %.6f at %.0f m at that time",
                                request->lat, request->lon, request->alt_m);
}

bool tw_sample_wind(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__SampleWindRequest *request, tw_arena *arena,
                    Talweg__V1__WindSamples **response, tw_error *error) {
    (void)caller;
    size_t count = request->n_points;
    if (count == 0 || count > MAX_POINTS) {
        return tw_invalid(error, "points", "give 1 to %d points", MAX_POINTS);
    }
    for (size_t i = 0; i < count; i++) {
        if (!check_point(request->points[i], error)) {
            return tw_fail_within(error, "points[%zu]", i);
        }
    }
    Talweg__V1__WindSample **samples = TW_NEW(arena, Talweg__V1__WindSample *, count);
    *response = TW_MESSAGE(arena, wind_samples);
    if (!samples || !*response) {
        return tw_no_memory(error);
    }
    (*response)->points = samples;
    (*response)->n_points = count;
    return sample_all(service, (const Talweg__V1__GetWindRequest *const *)request->points, count,
                      arena, samples, error);
}
