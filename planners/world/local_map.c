#include "planners/world/local_map.h"

// A fit costs as much as a dozen points. It is made after so many points in a row, each within this
// share of the reach from the one before. After a fit has failed, the next waits for many more.
static const double CLOSE_SHARE = 0.05;
enum {
    CLOSE_POINTS = 3,
    POINTS_AFTER_FAILURE = 200
};
// A fit is centred this share of its reach ahead of the path.
static const double AHEAD_SHARE = 0.9;
// Where a cubic term is furthest from a fit through -1, 0 and 1.
static const double WORST_SHARE = 0.577;

tw_local_map tw_local_map_of(tw_exact_map *exact, const void *context, double reach,
                             double tolerance) {
    return (tw_local_map){.exact = exact,
                          .context = context,
                          .reach = reach,
                          .tolerance = tolerance,
                          .centre = {INFINITY, INFINITY},
                          .last = {INFINITY, INFINITY}};
}

// `x` and `y` are shares of the reach.
static tw_xy_lanes exact_at(const tw_local_map *map, double x, double y) {
    tw_xy image =
        map->exact(map->context, tw_xy_add(map->centre, tw_xy_scale((tw_xy){x, y}, map->reach)));
    return (tw_xy_lanes){image.x, image.y};
}

static bool agrees(const tw_local_map *map, double x, double y, tw_xy_lanes exact) {
    return tw_xy_distance(tw_local_map_fitted(map, tw_xy_scale((tw_xy){x, y}, map->reach)),
                          (tw_xy){exact[0], exact[1]}) <= map->tolerance;
}

static void fit_axis(const tw_local_map *map, double x, double y, tw_xy_lanes *slope,
                     tw_xy_lanes *curve) {
    tw_xy_lanes ahead = exact_at(map, x, y) - map->value,
                behind = exact_at(map, -x, -y) - map->value;
    *slope = (ahead - behind) * (0.5 / map->reach);
    *curve = (ahead + behind) * (0.5 / (map->reach * map->reach));
}

// The tests show up each cubic term, and a jump such as that of longitude at the antimeridian.
static bool fit(tw_local_map *map) {
    map->value = exact_at(map, 0, 0);
    fit_axis(map, 1, 0, &map->per_x, &map->per_xx);
    fit_axis(map, 0, 1, &map->per_y, &map->per_yy);
    tw_xy_lanes corners[4];
    for (int i = 0; i < 4; i++) {
        corners[i] = exact_at(map, i & 1 ? 1 : -1, i & 2 ? 1 : -1);
    }
    map->per_xy = ((corners[3] - corners[2]) - (corners[1] - corners[0])) *
                  (0.25 / (map->reach * map->reach));
    bool good = agrees(map, WORST_SHARE, 0, exact_at(map, WORST_SHARE, 0)) &&
                agrees(map, 0, WORST_SHARE, exact_at(map, 0, WORST_SHARE));
    for (int i = 0; good && i < 4; i++) {
        good = agrees(map, i & 1 ? 1 : -1, i & 2 ? 1 : -1, corners[i]);
    }
    return good;
}

tw_xy tw_local_map_move(tw_local_map *map, tw_xy at) {
    tw_xy step = tw_xy_sub(at, map->last);
    double size = tw_max(fabs(step.x), fabs(step.y));
    map->last = at;
    map->close_count = size < CLOSE_SHARE * map->reach ? map->close_count + 1 : 0;
    if (map->close_count >= CLOSE_POINTS) {
        map->centre =
            tw_xy_add(at, tw_xy_scale(step, size > 0 ? AHEAD_SHARE * map->reach / size : 0));
        if (!fit(map)) {
            map->centre = (tw_xy){INFINITY, INFINITY};
            map->close_count = -POINTS_AFTER_FAILURE;
        }
    }
    return map->exact(map->context, at);
}
