#include "planners/route/auto/leg_wind.h"

#include <string.h>

// The lattice has this many cells on a side, and is this many times as wide as the leg is long.
// Further out, the wind is looked up each time.
enum {
    CELLS = 96,
    NODES = (CELLS + 1) * (CELLS + 1)
};
static const double WIDTH_SPANS = 3, SMALLEST_CELL_M = 30;
// Where the ground pushes the aircraft off the straight line, it is expected a third of the way
// into the band, but no further than this.
static const double HEIGHT_ROOM_M = 50;

struct tw_wind_node {
    float x, y;
    bool known;
};

bool tw_leg_wind_start(tw_leg_wind *wind, const tw_dynamics *dynamics, tw_scene *scene,
                       tw_xyzt from, tw_xyz to, tw_arena *arena) {
    const tw_air *air = &dynamics->air;
    double span_m = tw_xy_distance((tw_xy){from.x, from.y}, tw_xyz_flat(to));
    *wind = (tw_leg_wind){.dynamics = dynamics,
                          .scene = scene,
                          .from = from,
                          .to = tw_xyz_at(to, from.t + tw_line_time_s(dynamics, from, to)),
                          .sign = 1,
                          .limit_mps = tw_wind_limit_mps(dynamics->vehicle),
                          .met_limit = wind->met_limit,
                          .cell_m = tw_max(WIDTH_SPANS * span_m / CELLS, SMALLEST_CELL_M),
                          .nodes = wind->nodes};
    tw_xyzt middle = tw_xyzt_mix(wind->from, wind->to, 0.5);
    wind->uniform_mps = tw_air_at(air, middle);
    if (!air->varies) {
        return true;
    }
    // The margin must not close the stops themselves.
    double at_stops_mps =
        tw_max(tw_xy_length(tw_air_at(air, wind->from)), tw_xy_length(tw_air_at(air, wind->to)));
    wind->limit_mps = tw_min(wind->limit_mps, tw_max(wind->limit_mps - air->margin_mps,
                                                     (wind->limit_mps + at_stops_mps) / 2));
    double half_m = wind->cell_m * CELLS / 2;
    wind->corner = (tw_xy){middle.x - half_m, middle.y - half_m};
    wind->nodes = wind->nodes ? wind->nodes : tw_arena_reserve(arena, NODES, sizeof *wind->nodes);
    if (wind->nodes) {
        memset(wind->nodes, 0, NODES * sizeof *wind->nodes);
    }
    return wind->nodes;
}

static tw_xy look_up(const tw_leg_wind *wind, tw_xy place) {
    double done_m = tw_xy_distance(place, (tw_xy){wind->from.x, wind->from.y});
    double left_m = tw_xy_distance(place, (tw_xy){wind->to.x, wind->to.y});
    tw_xyzt at = tw_xyzt_mix(wind->from, wind->to, done_m / tw_max(done_m + left_m, 1e-9));
    double ground_m = tw_scene_ground_m(wind->scene, place);
    tw_range agl = tw_scene_agl(wind->scene);
    double room_m = tw_min((agl.high - agl.low) / 3, HEIGHT_ROOM_M);
    if (at.z < ground_m + agl.low) {
        at.z = ground_m + agl.low + room_m;
    } else if (at.z > ground_m + agl.high) {
        at.z = ground_m + agl.high - room_m;
    }
    return tw_air_at(&wind->dynamics->air, (tw_xyzt){place.x, place.y, at.z, at.t});
}

static tw_xy node_wind(tw_leg_wind *wind, int col, int row) {
    struct tw_wind_node *node = &wind->nodes[row * (CELLS + 1) + col];
    if (!node->known) {
        tw_xy found =
            look_up(wind, tw_xy_add(wind->corner, (tw_xy){col * wind->cell_m, row * wind->cell_m}));
        *node = (struct tw_wind_node){(float)found.x, (float)found.y, true};
    }
    return (tw_xy){node->x, node->y};
}

tw_xy tw_leg_wind_in_forecast(tw_leg_wind *wind, tw_xy place) {
    tw_xy at = tw_xy_scale(tw_xy_sub(place, wind->corner), 1 / wind->cell_m);
    if (!(at.x >= 0 && at.y >= 0 && at.x < CELLS && at.y < CELLS)) {
        return look_up(wind, place);
    }
    int col = (int)at.x, row = (int)at.y;
    tw_xy below = tw_xy_mix(node_wind(wind, col, row), node_wind(wind, col + 1, row), at.x - col);
    tw_xy above =
        tw_xy_mix(node_wind(wind, col, row + 1), node_wind(wind, col + 1, row + 1), at.x - col);
    return tw_xy_mix(below, above, at.y - row);
}

bool tw_leg_wind_allows(tw_leg_wind *wind, tw_xy place) {
    if (!wind->nodes) {
        return true;
    }
    tw_xy wind_mps = tw_leg_wind_in_forecast(wind, place);
    bool allows = tw_xy_dot(wind_mps, wind_mps) <= wind->limit_mps * wind->limit_mps;
    wind->met_limit |= !allows;
    return allows;
}

double tw_leg_wind_least_pace(const tw_leg_wind *wind) {
    const tw_dynamics *dynamics = wind->dynamics;
    return dynamics->vehicle->speed_mps /
           tw_ground_cruise_mps(dynamics, (tw_xyz){1, 0, 0},
                                (tw_xy){dynamics->air.strongest_mps, 0});
}
