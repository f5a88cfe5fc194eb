#include "planners/route/visibility_graph/vertices.h"

#include "planners/route/common/lines.h"

enum {
    CIRCLE_SIDES = 24,
    HILL_LATTICE = 30
};
static const double ROOM_M = 0.5;        // beyond the margin, for rounding the path's corners
static const double MAX_BEND_RAD = 1.75; // of the path round one vertex; a sharper corner has two
static const double GRAZE_SLACK = 0.05;  // neighbouring walls are seldom quite in line
// Ground with less relief than this needs no vertices of its own.
static const double LEVEL_GROUND_M = 1;
static const double MIN_LEVEL_GAP_M = 2;  // between the vertices at one corner
static const double HILL_HEADROOM_M = 50; // at most this far above the band's floor

typedef struct {
    const tw_stage *stage;
    double reach_m;
    tw_vertices *vertices;
    bool complete, out_of_memory;
} gatherer;

static double path_through_m(const tw_stage *stage, tw_xy place) {
    return tw_xy_distance(tw_pose_xy(stage->starts->pose), place) +
           tw_xy_distance(place, tw_xyz_flat(stage->goal.at));
}

static bool within_reach(gatherer *gather, tw_xy place, double radius_m) {
    bool near = path_through_m(gather->stage, place) <= gather->reach_m + 2 * radius_m;
    gather->complete &= near;
    return near;
}

static void add_vertex(gatherer *gather, tw_vertex vertex) {
    const tw_stage *stage = gather->stage;
    tw_xyzt point = tw_xyz_at(vertex.at, tw_stage_earliest_s(stage, tw_xyz_flat(vertex.at)));
    if (isfinite(point.z) && tw_scene_clear(stage->problem->scene, point, point)) {
        gather->out_of_memory |= !TW_PUSH(stage->scratch, gather->vertices, vertex);
    }
}

// The heights just under and just over a zone.
static tw_range around(const gatherer *gather, const tw_obstacle *obstacle, tw_xy place) {
    double ground_m = tw_scene_ground_m(gather->stage->problem->scene, place);
    double room_m = (obstacle->margin_m + ROOM_M) * (obstacle->zone->keep_in ? -1 : 1);
    return (tw_range){tw_amsl_over_m(obstacle->zone->floor, ground_m) - room_m,
                      tw_amsl_over_m(obstacle->zone->ceiling, ground_m) + room_m};
}

// A drifting zone is taken where the aircraft would meet it.
static tw_xy drifted(const gatherer *gather, const tw_obstacle *obstacle, tw_xy place) {
    double t_s = tw_stage_earliest_s(gather->stage, place);
    return tw_xy_add(place, tw_xy_scale(obstacle->velocity_mps, t_s));
}

// An upright edge has a vertex at its foot, one at its middle, and one at the height of the
// straight line between the stops.
static void add_corner(gatherer *gather, const tw_obstacle *obstacle, tw_xy corner,
                       double outward_yaw, double bend_rad, double stand_off_m) {
    const tw_stage *stage = gather->stage;
    tw_xy outward = {cos(outward_yaw), sin(outward_yaw)};
    tw_xy place = drifted(gather, obstacle,
                          tw_xy_add(corner, tw_xy_scale(outward, stand_off_m / cos(bend_rad / 2))));
    if (!within_reach(gather, place, 0)) {
        return;
    }
    tw_range band = tw_band_at(stage->problem->scene, place),
             zone = around(gather, obstacle, place);
    band = (tw_range){band.low + ROOM_M, band.high - ROOM_M};
    double share =
        tw_xy_distance(tw_pose_xy(stage->starts->pose), place) / path_through_m(stage, place);
    double foot_z = tw_max(band.low, zone.low);
    const double heights[] = {
        tw_clamp(tw_mix(stage->starts->z, stage->goal.at.z, share), band.low, band.high), foot_z,
        (foot_z + tw_min(band.high, zone.high)) / 2};
    for (size_t i = 0; i < sizeof heights / sizeof *heights; i++) {
        if (i == 0 || fabs(heights[i] - heights[0]) > MIN_LEVEL_GAP_M) {
            add_vertex(gather, (tw_vertex){{place.x, place.y, heights[i]},
                                           outward,
                                           sin(bend_rad / 2) + GRAZE_SLACK});
        }
    }
}

// The middle of an edge of the zone's top, and of its bottom.
static void add_rim(gatherer *gather, const tw_obstacle *obstacle, tw_xy place) {
    place = drifted(gather, obstacle, place);
    if (within_reach(gather, place, 0)) {
        tw_range zone = around(gather, obstacle, place);
        add_vertex(gather, (tw_vertex){.at = {place.x, place.y, zone.low}});
        add_vertex(gather, (tw_vertex){.at = {place.x, place.y, zone.high}});
    }
}

static void add_circle(gatherer *gather, const tw_obstacle *circle) {
    double stand_off_m =
        circle->radius_m + (circle->margin_m + ROOM_M) * (circle->outside ? -1 : 1);
    for (int side = 0; side < CIRCLE_SIDES; side++) {
        double bend_rad = 2 * M_PI / CIRCLE_SIDES, yaw = side * bend_rad;
        if (!circle->outside) {
            add_corner(gather, circle, circle->centre, yaw, bend_rad, stand_off_m);
        }
        add_rim(gather, circle,
                tw_xy_add(circle->centre, tw_xy_scale((tw_xy){cos(yaw), sin(yaw)}, stand_off_m)));
    }
}

// Vertices go on the outside of each bend, whatever the ring's winding. Those that land in the zone
// are not clear, and so are dropped.
static void add_ring(gatherer *gather, const tw_obstacle *obstacle, const tw_xy *points,
                     size_t count) {
    double stand_off_m = obstacle->margin_m + ROOM_M;
    for (size_t i = 0; i < count; i++) {
        tw_xy in = tw_xy_sub(points[i], points[(i + count - 1) % count]);
        tw_xy out = tw_xy_sub(points[(i + 1) % count], points[i]);
        double turn_rad = atan2(tw_xy_cross(in, out), tw_xy_dot(in, out));
        double normal_yaw = atan2(in.y, in.x) - copysign(M_PI_2, turn_rad);
        int parts = (int)ceil(fabs(turn_rad) / MAX_BEND_RAD);
        for (int part = 0; part < parts; part++) {
            add_corner(gather, obstacle, points[i], normal_yaw + turn_rad * (part + 0.5) / parts,
                       fabs(turn_rad) / parts, stand_off_m);
        }
        tw_xy middle = tw_xy_add(points[i], tw_xy_scale(out, 0.5));
        tw_xy aside = tw_xy_scale((tw_xy){-out.y, out.x}, stand_off_m / tw_xy_length(out));
        bool left_is_free = tw_obstacle_distance_m(obstacle, tw_xy_add(middle, aside), 0, NULL) > 0;
        add_rim(gather, obstacle, tw_xy_add(middle, tw_xy_scale(aside, left_is_free ? 1 : -1)));
    }
}

// Hills have no corners, so they get a lattice.
static void add_hills(gatherer *gather) {
    tw_scene *scene = gather->stage->problem->scene;
    tw_box window = tw_stage_window(gather->stage);
    tw_range ground = tw_ground_range(scene, window);
    for (int i = 0; ground.high - ground.low > LEVEL_GROUND_M && i < HILL_LATTICE * HILL_LATTICE;
         i++) {
        int col = i % HILL_LATTICE, row = i / HILL_LATTICE;
        tw_xy place = {tw_mix(window.min.x, window.max.x, (col + 0.5) / HILL_LATTICE),
                       tw_mix(window.min.y, window.max.y, (row + 0.5) / HILL_LATTICE)};
        if (within_reach(gather, place, 0)) {
            tw_range band = tw_band_at(scene, place);
            double z = tw_min((band.low + band.high) / 2, band.low + HILL_HEADROOM_M);
            add_vertex(gather, (tw_vertex){.at = {place.x, place.y, z}});
        }
    }
}

bool tw_gather_vertices(const tw_stage *stage, double reach_m, tw_vertices *vertices,
                        bool *complete) {
    const tw_scene *scene = stage->problem->scene;
    gatherer gather = {stage, reach_m, vertices, true, false};
    for (size_t i = 0; i < tw_scene_obstacle_count(scene); i++) {
        const tw_obstacle *obstacle = tw_scene_obstacle(scene, i);
        if (!within_reach(&gather, drifted(&gather, obstacle, obstacle->centre),
                          obstacle->radius_m + 2 * obstacle->margin_m)) {
            continue;
        }
        if (!obstacle->ring_count) {
            add_circle(&gather, obstacle);
        }
        for (size_t ring = 0, first = 0; ring < obstacle->ring_count;
             first = obstacle->ring_ends[ring++]) {
            add_ring(&gather, obstacle, obstacle->points + first,
                     obstacle->ring_ends[ring] - first);
        }
    }
    add_hills(&gather);
    *complete = gather.complete;
    return !gather.out_of_memory;
}
