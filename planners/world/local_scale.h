// The size of a degree and the density of the air, for code that walks along a path. Both change
// slowly, so they are worked out again only once the path has moved on.
#pragma once

#include "planners/world/airspace.h"
#include "planners/world/atmosphere.h"

// It starts zeroed.
typedef struct {
    double lat, alt_m; // where the rest was worked out
    tw_xy m_per_deg;
    double density_kg_m3;
} tw_local_scale;

// The mean velocity over the ground between two points: east, north and up.
static inline tw_xyz tw_step_velocity_mps(tw_local_scale *scale, const tw_point *from,
                                          const tw_point *to) {
    double lat = (from->lat + to->lat) / 2, east_deg = to->lon - from->lon;
    if (scale->m_per_deg.y == 0 || fabs(lat - scale->lat) > 0.001) {
        double sine = sin(lat * TW_RAD), squeeze = 1 - TW_ECCENTRICITY_SQUARED * sine * sine;
        double across_m = TW_EQUATOR_RADIUS_M * TW_RAD / sqrt(squeeze);
        scale->lat = lat;
        scale->m_per_deg = (tw_xy){across_m * sqrt(1 - sine * sine),
                                   across_m * (1 - TW_ECCENTRICITY_SQUARED) / squeeze};
    }
    tw_xyz move = {(fabs(east_deg) > 180 ? tw_wrap_lon(east_deg) : east_deg) * scale->m_per_deg.x,
                   (to->lat - from->lat) * scale->m_per_deg.y, to->alt_m - from->alt_m};
    return tw_xyz_scale(move, 1 / (to->t_s - from->t_s));
}

// That of the standard atmosphere, to 0.1% below 11 km.
static inline double tw_local_density_kg_m3(tw_local_scale *scale, double alt_m) {
    const double thinning_per_m = 1e-4, reach_m = 30;
    if (scale->density_kg_m3 == 0 || fabs(alt_m - scale->alt_m) > reach_m) {
        scale->alt_m = alt_m;
        scale->density_kg_m3 = tw_standard_air(alt_m).density_kg_m3;
    }
    return scale->density_kg_m3 * (1 - (alt_m - scale->alt_m) * thinning_per_m);
}
