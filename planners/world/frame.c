// Space is turned so that the origin lies on longitude 0. The view is from one diameter below the
// origin, onto the plane that touches the ellipsoid there.
#include "planners/world/frame.h"

// Below this many radians the series used here are exact to the last bit, and far faster.
static const double SMALL_ANGLE = 0.03;

// (cos, sin)
static inline tw_xy unit(double angle) {
    if (fabs(angle) > SMALL_ANGLE) {
        return (tw_xy){cos(angle), sin(angle)};
    }
    double a2 = angle * angle;
    return (tw_xy){1 + a2 * (-1 / 2.0 + a2 * (1 / 24.0 - a2 * (1 / 720.0))),
                   angle * (1 + a2 * (-1 / 6.0 + a2 * (1 / 120.0 - a2 * (1 / 5040.0))))};
}

static inline double angle_of(double y, double x) {
    if (fabs(y) >= SMALL_ANGLE * x) {
        return atan2(y, x);
    }
    double t = y / x, t2 = t * t;
    return t * (1 + t2 * (-1 / 3.0 + t2 * (1 / 5.0 + t2 * (-1 / 7.0 + t2 * (1 / 9.0)))));
}

static inline tw_xy latitude_unit(const tw_frame *frame, double lat) {
    tw_xy step = unit((lat - frame->origin.lat) * TW_RAD);
    return (tw_xy){frame->cos_lat * step.x - frame->sin_lat * step.y,
                   frame->sin_lat * step.x + frame->cos_lat * step.y};
}

tw_frame tw_frame_at(tw_geo origin) {
    tw_xyz centre = tw_geo_to_ecef((tw_geo){origin.lat, 0});
    double sin_lat = sin(origin.lat * TW_RAD);
    double mean_radius_m = TW_EQUATOR_RADIUS_M * (1 - TW_FLATTENING) /
                           (1 - TW_ECCENTRICITY_SQUARED * sin_lat * sin_lat);
    return (tw_frame){.origin = origin,
                      .sin_lat = sin_lat,
                      .cos_lat = cos(origin.lat * TW_RAD),
                      .axis_m = centre.x,
                      .equator_m = centre.z,
                      .diameter_m = 2 * mean_radius_m};
}

tw_xy tw_frame_from_geo(const tw_frame *frame, tw_geo place) {
    tw_xy lat = latitude_unit(frame, place.lat);
    tw_xy lon = unit(tw_wrap_lon(place.lon - frame->origin.lon) * TW_RAD);
    double normal_m = TW_EQUATOR_RADIUS_M / sqrt(1 - TW_ECCENTRICITY_SQUARED * lat.y * lat.y);
    double outward = normal_m * lat.x * lon.x - frame->axis_m;
    double poleward = normal_m * (1 - TW_ECCENTRICITY_SQUARED) * lat.y - frame->equator_m;
    double north = poleward * frame->cos_lat - outward * frame->sin_lat;
    double up = poleward * frame->sin_lat + outward * frame->cos_lat;
    // The antipode has no image; what lies around it is only sent very far away.
    double scale = frame->diameter_m / tw_max(frame->diameter_m + up, 1);
    return (tw_xy){normal_m * lat.x * lon.y * scale, north * scale};
}

tw_geo tw_frame_to_geo(const tw_frame *frame, tw_xy point) {
    const double squash = 1 / (1 - TW_ECCENTRICITY_SQUARED);
    // From the point on the plane, go a share of the way to the eye, to meet the ellipsoid.
    tw_xyz from = {frame->axis_m - point.y * frame->sin_lat, point.x,
                   frame->equator_m + point.y * frame->cos_lat};
    tw_xyz way = {point.y * frame->sin_lat - frame->diameter_m * frame->cos_lat, -point.x,
                  -point.y * frame->cos_lat - frame->diameter_m * frame->sin_lat};
    double a = way.x * way.x + way.y * way.y + way.z * way.z * squash;
    double b = from.x * way.x + from.y * way.y + from.z * way.z * squash;
    double c = from.x * from.x + from.y * from.y + from.z * from.z * squash -
               TW_EQUATOR_RADIUS_M * TW_EQUATOR_RADIUS_M;
    double share = c / (sqrt(tw_max(b * b - a * c, 0)) - b);
    tw_xyz on = tw_xyz_add(from, tw_xyz_scale(way, share));
    double outward = tw_xy_length(tw_xyz_flat(on)), poleward = on.z * squash;
    double lat_step = angle_of(poleward * frame->cos_lat - outward * frame->sin_lat,
                               poleward * frame->sin_lat + outward * frame->cos_lat);
    return (tw_geo){frame->origin.lat + lat_step * (1 / TW_RAD),
                    tw_wrap_lon(frame->origin.lon + angle_of(on.y, on.x) * (1 / TW_RAD))};
}

double tw_frame_scale(const tw_frame *frame, tw_xy point) {
    return 1 + tw_xy_dot(point, point) / (frame->diameter_m * frame->diameter_m);
}

double tw_frame_north_yaw(const tw_frame *frame, tw_geo place) {
    // The convergence of meridians on the stereographic sphere.
    tw_xy lat = latitude_unit(frame, place.lat);
    tw_xy lon = unit(tw_wrap_lon(place.lon - frame->origin.lon) * TW_RAD);
    return M_PI_2 + angle_of(lon.y * (lat.y + frame->sin_lat),
                             lat.x * frame->cos_lat + lon.x * (1 + lat.y * frame->sin_lat));
}

double tw_frame_yaw(const tw_frame *frame, tw_xy point, double heading_deg) {
    return tw_wrap(tw_frame_north_yaw(frame, tw_frame_to_geo(frame, point)) - heading_deg * TW_RAD);
}

double tw_frame_heading_deg(const tw_frame *frame, tw_xy point, double yaw) {
    double north_yaw = tw_frame_north_yaw(frame, tw_frame_to_geo(frame, point));
    return fmod(tw_wrap(north_yaw - yaw) / TW_RAD + 360, 360);
}
