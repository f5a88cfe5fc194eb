#include "planners/verify/path.h"

#include "planners/world/local_map.h"

// Up to this span the second-order form of a geodesic is within the resolution.
static const double CURVED_SPAN_DEG = 0.015;
// A frame is used this far from its origin, where its lengths are true to one part in a million.
static const double FRAME_REACH_M = 10000;
// A quadratic stands in for a frame over this many degrees each way, if it is this near to it.
static const double FIT_REACH_DEG = 0.005, FIT_TOLERANCE_M = 2e-5, FIT_TOLERANCE_RAD = 1e-9;
// Within its reach, a frame bends a geodesic of up to that length by less than this share of it.
static const double FRAME_BEND = 1e-6;

static tw_geo place_between(const tw_point *a, const tw_point *b, double share) {
    double span_deg = tw_span_deg(a, b);
    if (span_deg > CURVED_SPAN_DEG) {
        double bearing_deg;
        double length_m = tw_geo_distance_m(tw_point_place(a), tw_point_place(b), &bearing_deg);
        return tw_geo_travel(tw_point_place(a), bearing_deg, length_m * share);
    }
    double north = b->lat - a->lat, east = tw_wrap_lon(b->lon - a->lon);
    tw_geo place = {a->lat + north * share, a->lon + east * share};
    if (span_deg > TW_STRAIGHT_SPAN_DEG) {
        double bulge = share * (1 - share) * TW_RAD, lat_rad = (a->lat + north / 2) * TW_RAD;
        place.lat += bulge * east * east * sin(2 * lat_rad) / 4;
        place.lon -= bulge * east * north * tan(lat_rad);
    }
    return (tw_geo){place.lat, tw_wrap_lon(place.lon)};
}

tw_point tw_point_between(const tw_point *a, const tw_point *b, double share) {
    if (share <= 0 || share >= 1) {
        return share <= 0 ? *a : *b;
    }
    tw_geo place = place_between(a, b, share);
    return (tw_point){tw_mix(a->t_s, b->t_s, share),     place.lat,      place.lon,
                      tw_mix(a->alt_m, b->alt_m, share), a->heading_deg, a->phase};
}

double tw_plan_position(const tw_plan *plan, double t_s) {
    size_t low = 0, high = plan->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (plan->points[middle].t_s <= t_s) {
            low = middle;
        } else {
            high = middle;
        }
    }
    double share = (t_s - plan->points[low].t_s) / (plan->points[high].t_s - plan->points[low].t_s);
    return (double)low + tw_clamp(share, 0, 1);
}

tw_point tw_plan_at(const tw_plan *plan, double position) {
    size_t step = tw_plan_step(plan, position);
    return tw_point_between(&plan->points[step], &plan->points[step + 1], position - (double)step);
}

static double along_m(const tw_path *path, double position) {
    size_t step = tw_plan_step(path->plan, position);
    return tw_mix(path->nodes[step].along_m, path->nodes[step + 1].along_m,
                  position - (double)step);
}

double tw_path_length_m(const tw_path *path, tw_range positions) {
    return along_m(path, positions.high) - along_m(path, positions.low);
}

static tw_xy place_on(const tw_path *path, double position) {
    size_t step = tw_plan_step(path->plan, position);
    return tw_xy_mix(path->nodes[step].at, path->nodes[step + 1].at, position - (double)step);
}

// A path lies within the ellipse that has its ends as foci and its length as major axis.
double tw_path_sag_m(const tw_path *path, tw_range positions) {
    if (tw_on_one_step(positions)) {
        return 0;
    }
    tw_xy chord = tw_xy_sub(place_on(path, positions.high), place_on(path, positions.low));
    double length_m = tw_path_length_m(path, positions);
    return sqrt(tw_max(length_m * length_m - tw_xy_dot(chord, chord), 0)) / 2 +
           FRAME_BEND * length_m + 4 * FIT_TOLERANCE_M;
}

// The direction of true east in a frame.
static tw_xy east_at(const void *frame, tw_xy lat_lon) {
    return tw_xy_unit(tw_frame_north_yaw(frame, (tw_geo){lat_lon.x, lat_lon.y}) - M_PI_2);
}

// The wind at the middle of a step, in the axes of the frame that `east` is for.
static tw_xy wind_on_step(const tw_wind *wind, const tw_plan *plan, const tw_point *from,
                          tw_local_map *east) {
    tw_point middle = tw_point_between(from, from + 1, 0.5);
    return tw_xy_turned(
        tw_wind_at(wind, tw_point_place(&middle), middle.alt_m, plan->depart_s + middle.t_s, NULL),
        tw_local_map_at(east, (tw_xy){middle.lat, middle.lon}));
}

static tw_xy project(const void *frame, tw_xy lat_lon) {
    return tw_frame_from_geo(frame, (tw_geo){lat_lon.x, lat_lon.y});
}

// Unless `wind` is null, it takes the place of `wind_mps`.
static bool create(const tw_plan *plan, tw_xy wind_mps, const tw_wind *wind, tw_arena *arena,
                   tw_path *path, tw_error *error) {
    tw_path_node *nodes = tw_arena_reserve(arena, plan->count, sizeof *nodes);
    if (!nodes) {
        return tw_no_memory(error);
    }
    *path = (tw_path){plan, nodes, tw_xy_length(wind_mps)};
    nodes[0] = (tw_path_node){0};

    tw_frame frame = tw_frame_at(tw_point_place(&plan->points[0]));
    const tw_local_map unfitted = tw_local_map_of(project, &frame, FIT_REACH_DEG, FIT_TOLERANCE_M);
    const tw_local_map unfitted_east =
        tw_local_map_of(east_at, &frame, FIT_REACH_DEG, FIT_TOLERANCE_RAD);
    tw_local_map map = unfitted, east = unfitted_east;
    tw_xy last = {0, 0}, frame_east = {1, 0};
    for (size_t i = 1; i < plan->count; i++) {
        const tw_point *from = &plan->points[i - 1], *to = &plan->points[i];
        if (tw_xy_dot(last, last) > FRAME_REACH_M * FRAME_REACH_M) {
            double turn = tw_frame_north_yaw(&frame, tw_point_place(from)) - M_PI_2;
            frame_east = tw_xy_turned(frame_east, tw_xy_unit(turn));
            frame = tw_frame_at(tw_point_place(from));
            map = unfitted;
            east = unfitted_east;
            last = (tw_xy){0, 0};
        }
        if (wind) {
            wind_mps = tw_xy_turned(wind_on_step(wind, plan, from, &east), frame_east);
            path->wind_mps = tw_max(path->wind_mps, tw_xy_length(wind_mps));
        }
        tw_xy next = tw_local_map_at(&map, (tw_xy){to->lat, to->lon});
        tw_xy move = tw_xy_sub(tw_xy_turned(tw_xy_sub(next, last), frame_east),
                               tw_xy_scale(wind_mps, to->t_s - from->t_s));
        tw_xyz climb = {move.x, move.y, to->alt_m - from->alt_m};
        nodes[i] = (tw_path_node){tw_xy_add(nodes[i - 1].at, move),
                                  nodes[i - 1].along_m + tw_xy_length(move),
                                  nodes[i - 1].flown_m + tw_xyz_length(climb)};
        last = next;
    }
    return true;
}

bool tw_path_create(const tw_plan *plan, tw_xy wind_mps, tw_arena *arena, tw_path *path,
                    tw_error *error) {
    return create(plan, wind_mps, NULL, arena, path, error);
}

bool tw_path_in_wind(const tw_plan *plan, const tw_wind *wind, tw_arena *arena, tw_path *path,
                     tw_error *error) {
    return create(plan, (tw_xy){0, 0}, wind, arena, path, error);
}
