// What a flight must keep clear of, in WGS 84 and Unix seconds. Plain data that threads share.
#pragma once

#include "planners/vehicle/vehicle.h"
#include "planners/world/site.h"
#include "planners/world/wind.h"

// Ellipsoid heights are turned into AMSL before they reach the library.
typedef struct {
    double metres;
    bool agl; // above the ground below, or else AMSL
} tw_altitude;

static inline double tw_amsl_over_m(tw_altitude altitude, double ground_m) {
    return altitude.metres + (altitude.agl ? ground_m : 0);
}

// NaN if it needs the ground, and that is unknown.
static inline double tw_amsl_at_m(tw_altitude altitude, tw_terrain *terrain, tw_geo place) {
    return altitude.metres + (altitude.agl ? tw_terrain_height_m(terrain, place) : 0);
}

// Three points or more, either winding, the first not repeated. Edges are geodesics.
typedef struct {
    const tw_geo *points;
    size_t count;
} tw_ring;

// A zone with several active periods is given once for each.
typedef struct {
    const char *id;
    const char *category; // for permits; may be null
    const tw_ring *rings; // the outline, then holes; none for a circle
    size_t ring_count;
    tw_geo centre; // of the circle; for a polygon tw_zone_enclose sets it and the radius
    double radius_m;
    tw_altitude floor, ceiling; // -INFINITY and INFINITY metres when unbounded
    double from_s, until_s;     // active in [from_s, until_s]; infinite when unbounded
    // East and north. From a finite `from_s` on, the shape slides rigidly in the plane of the
    // tw_frame at `centre`.
    tw_xy velocity_mps;
    bool keep_in;
    bool inverted; // the zone is everything outside the shape
    // A penalty zone may be entered, and has no margin. A metre in it costs 1 + `penalty`.
    bool has_penalty;
    double penalty;
} tw_zone;

// Sets a polygon's `centre` and `radius_m` to a circle that holds it. Call it once the rings are
// set.
void tw_zone_enclose(tw_zone *zone);
// Where a point of the zone's shape has drifted to at `time_s`; before `from_s`, traced backward.
tw_geo tw_zone_drift(const tw_zone *zone, tw_geo place, double time_s);

typedef struct {
    double t_s, lat, lon, alt_m, heading_deg;
    // The tw_step_phase of the step that begins here. It is as wide as the rest, so that a point
    // has no padding and can be compared byte by byte.
    uint64_t phase;
} tw_point;

// Between points the aircraft follows the geodesic, with time and AMSL height linear along it.
typedef struct {
    const char *vehicle_id;
    double depart_s;  // whole milliseconds
    tw_point *points; // at least two
    size_t count;
    double length_m;
    tw_tracking_error error; // the tube round the path, all of which must keep the rules
} tw_plan;

// What two aircraft's errors come to, as far as the gap between them goes.
static inline tw_tracking_error tw_errors_added(tw_tracking_error a, tw_tracking_error b) {
    return (tw_tracking_error){a.horizontal_m + b.horizontal_m, a.vertical_m + b.vertical_m,
                               a.time_s + b.time_s};
}

static inline bool tw_has_error(tw_tracking_error tube) {
    return tube.horizontal_m > 0 || tube.vertical_m > 0 || tube.time_s > 0;
}

// No plan lasts longer, or has more points.
#define TW_MAX_DURATION_S 86400.0
#define TW_MAX_POINTS 1000000

typedef struct {
    double horizontal_m, vertical_m;
} tw_separation;

// Another flight. Between two flights, the larger of their minima holds on each axis, and the
// errors of both plans are added to it.
typedef struct {
    const tw_plan *plan;
    tw_separation separation;
} tw_traffic;

typedef struct {
    tw_terrain *terrain;
    const tw_zone *zones;
    size_t zone_count;
    const tw_zone *permitted; // those that a permit has opened, which no planner looks at
    size_t permitted_count;
    const tw_traffic *traffic;
    size_t traffic_count;
    tw_wind wind;         // zeroed for still air
    const tw_site *sites; // only those who ask for the stored ones are given them
    size_t site_count;
} tw_airspace;

typedef struct {
    double min_agl_m, max_agl_m; // INFINITY for no ceiling; at least TW_MIN_BAND_M apart
    double zone_m;
    tw_separation separation;
    double sample_spacing_m; // 0: only as close as the promise needs; else at least 1
    bool nearest; // the band's limits are distances to the nearest ground, and not heights over it
} tw_rules;

#define TW_MIN_BAND_M 2.0
