#include "planners/world/geodesy.h"

#include <geodesic.h>

// No degree of latitude is shorter.
static const double LEAST_METRES_PER_DEGREE = 110574.0;

// Each thread works out the ellipsoid's series once.
static const struct geod_geodesic *wgs84(void) {
    static _Thread_local struct geod_geodesic ellipsoid;
    if (ellipsoid.a == 0) {
        geod_init(&ellipsoid, TW_EQUATOR_RADIUS_M, TW_FLATTENING);
    }
    return &ellipsoid;
}

double tw_geo_distance_m(tw_geo from, tw_geo to, double *bearing_deg) {
    double distance_m;
    geod_inverse(wgs84(), from.lat, from.lon, to.lat, to.lon, &distance_m, bearing_deg, 0);
    return distance_m;
}

tw_geo tw_geo_travel(tw_geo from, double bearing_deg, double distance_m) {
    tw_geo to;
    geod_direct(wgs84(), from.lat, from.lon, bearing_deg, distance_m, &to.lat, &to.lon, 0);
    return to;
}

tw_xyz tw_geo_to_ecef(tw_geo place) {
    double sin_lat = sin(place.lat * TW_RAD), cos_lat = cos(place.lat * TW_RAD);
    double normal_m = TW_EQUATOR_RADIUS_M / sqrt(1 - TW_ECCENTRICITY_SQUARED * sin_lat * sin_lat);
    return (tw_xyz){normal_m * cos_lat * cos(place.lon * TW_RAD),
                    normal_m * cos_lat * sin(place.lon * TW_RAD),
                    normal_m * (1 - TW_ECCENTRICITY_SQUARED) * sin_lat};
}

double tw_wrap_lon(double lon) {
    return lon >= -180 && lon < 180 ? lon : lon - 360 * floor((lon + 180) / 360);
}

// Degrees eastward from `west` to `lon`, in [0, 360).
static double east_of(double west, double lon) {
    return lon - west - 360 * floor((lon - west) / 360);
}

tw_bounds tw_bounds_of(tw_geo place) {
    double lon = tw_wrap_lon(place.lon);
    return (tw_bounds){place.lat, lon, place.lat, lon};
}

tw_bounds tw_bounds_with(tw_bounds bounds, tw_geo place) {
    bounds.south = tw_min(bounds.south, place.lat);
    bounds.north = tw_max(bounds.north, place.lat);
    double width = bounds.east - bounds.west, offset = east_of(bounds.west, place.lon);
    if (offset <= width) {
        return bounds;
    }
    if (offset - width <= 360 - offset) {
        bounds.east = bounds.west + offset;
    } else {
        bounds.west = tw_wrap_lon(place.lon);
        bounds.east = bounds.west + width + (360 - offset);
    }
    return bounds;
}

tw_bounds tw_bounds_grown(tw_bounds bounds, double margin_m) {
    double degrees = margin_m / LEAST_METRES_PER_DEGREE;
    double south = tw_max(bounds.south - degrees, -90), north = tw_min(bounds.north + degrees, 90);
    double poleward = tw_max(-south, north);
    double sideways = poleward < 90 ? degrees / cos(poleward * TW_RAD) : 360;
    double width = bounds.east - bounds.west + 2 * sideways;
    if (width >= 360) {
        return (tw_bounds){south, -180, north, 180};
    }
    double west = tw_wrap_lon(bounds.west - sideways);
    return (tw_bounds){south, west, north, west + width};
}

bool tw_bounds_overlap(tw_bounds a, tw_bounds b) {
    return a.south <= b.north && b.south <= a.north &&
           (east_of(a.west, b.west) <= a.east - a.west ||
            east_of(b.west, a.west) <= b.east - b.west);
}

bool tw_bounds_contain(tw_bounds bounds, tw_geo place) {
    return place.lat >= bounds.south && place.lat <= bounds.north &&
           east_of(bounds.west, place.lon) <= bounds.east - bounds.west;
}
