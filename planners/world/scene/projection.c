// Brings a zone's outline into a frame.
#include "planners/world/scene/shape.h"

// Shorter geodesics are straight in the frame to a few millimetres.
static const double STRAIGHT_M = 1000;
// Near the focus, an edge is split until it is this short and its sagitta this small.
static const double LONGEST_EDGE_M = 20000, EDGE_SAGITTA_M = 0.005;
// Far from the focus, an edge is still split until it is this short on the ground.
static const double LONGEST_FAR_EDGE_M = 500000;
// Covers the change of the frame's scale across a small zone, and the ellipsoid's share in it.
static const double ENCLOSING_GUARD = 1.01;

typedef struct {
    const tw_frame *frame;
    const tw_zone *zone;
    double time_s;
    tw_xy focus;
    double focus_m;
    tw_arena *arena;
    struct {
        tw_xy *items;
        size_t count, capacity;
    } points;
} projection;

typedef struct {
    tw_geo place;
    tw_xy point;
} vertex;

static vertex vertex_at(const projection *work, tw_geo place) {
    return (vertex){place,
                    tw_frame_from_geo(work->frame, tw_zone_drift(work->zone, place, work->time_s))};
}

// Adds the geodesic from `a` up to, but without, `b`.
static bool add_edge(projection *work, vertex a, vertex b) {
    if (tw_xy_distance(a.point, b.point) > STRAIGHT_M) {
        double bearing_deg, length_m = tw_geo_distance_m(a.place, b.place, &bearing_deg);
        vertex middle = vertex_at(work, tw_geo_travel(a.place, bearing_deg, length_m / 2));
        double sagitta_m =
            tw_xy_distance(middle.point, tw_xy_nearest(middle.point, a.point, b.point));
        double gap_m = tw_xy_distance(work->focus, tw_xy_nearest(work->focus, a.point, b.point)) -
                       work->focus_m;
        bool far = gap_m > 4 * sagitta_m + 0.01 * length_m;
        bool split = far ? length_m > LONGEST_FAR_EDGE_M
                         : length_m > LONGEST_EDGE_M || sagitta_m > EDGE_SAGITTA_M;
        if (split && length_m > STRAIGHT_M / 2) {
            return add_edge(work, a, middle) && add_edge(work, middle, b);
        }
    }
    return TW_PUSH(work->arena, &work->points, a.point);
}

static bool project_rings(projection *work, tw_obstacle *obstacle) {
    const tw_zone *zone = work->zone;
    uint32_t *ring_ends = TW_NEW(work->arena, uint32_t, zone->ring_count);
    if (!ring_ends || !tw_arena_grow(work->arena, &work->points.items, &work->points.capacity,
                                     zone->rings[0].count, sizeof(tw_xy))) {
        return false;
    }
    for (size_t r = 0; r < zone->ring_count; r++) {
        const tw_ring *ring = &zone->rings[r];
        vertex first = vertex_at(work, ring->points[0]), from = first;
        for (size_t i = 1; i <= ring->count; i++) {
            vertex to = i < ring->count ? vertex_at(work, ring->points[i]) : first;
            if (!add_edge(work, from, to)) {
                return false;
            }
            from = to;
        }
        ring_ends[r] = (uint32_t)work->points.count;
    }
    obstacle->points = work->points.items;
    obstacle->ring_ends = ring_ends;
    obstacle->ring_count = zone->ring_count;
    return true;
}

static bool index_edges(tw_shape *shape, tw_arena *arena) {
    tw_obstacle *obstacle = &shape->obstacle;
    shape->edge_count = obstacle->ring_ends[obstacle->ring_count - 1];
    size_t run_count = (shape->edge_count + TW_EDGES_PER_RUN - 1) / TW_EDGES_PER_RUN;
    shape->edges = tw_arena_reserve(arena, shape->edge_count, sizeof(tw_edge));
    tw_box *runs = tw_arena_reserve(arena, run_count, sizeof(tw_box));
    if (!shape->edges || !runs) {
        return false;
    }
    shape->box = TW_EMPTY_BOX;
    for (size_t ring = 0, first = 0; ring < obstacle->ring_count;
         first = obstacle->ring_ends[ring++]) {
        for (size_t i = first; i < obstacle->ring_ends[ring]; i++) {
            tw_edge edge = {obstacle->points[i],
                            obstacle->points[i + 1 < obstacle->ring_ends[ring] ? i + 1 : first]};
            tw_box *run = &runs[i / TW_EDGES_PER_RUN];
            *run = tw_box_with(tw_box_with(i % TW_EDGES_PER_RUN ? *run : TW_EMPTY_BOX, edge.a),
                               edge.b);
            shape->edges[i] = edge;
            shape->box = tw_box_with(shape->box, edge.a);
        }
    }
    obstacle->centre = tw_xy_mix(shape->box.min, shape->box.max, 0.5);
    obstacle->radius_m = tw_xy_distance(shape->box.min, shape->box.max) / 2;
    return tw_box_tree_build(&shape->tree, arena, runs, run_count);
}

// The frame keeps circles round, but moves their centres: fit one to its nearest and furthest
// point.
static void project_circle(const projection *work, tw_shape *shape) {
    const tw_zone *zone = work->zone;
    tw_obstacle *obstacle = &shape->obstacle;
    tw_xy centre = vertex_at(work, zone->centre).point;
    double earth_m = work->frame->diameter_m / 2,
           reach = (tw_xy_length(centre) + zone->radius_m) / earth_m;
    // How much the frames' scales differ over the circle: enough for a small one to ignore it.
    double drift = tw_xy_length(zone->velocity_mps) *
                   (isfinite(zone->from_s) ? fabs(work->time_s - zone->from_s) : 0) / earth_m;
    double distortion_m = zone->radius_m * (reach * reach + drift * drift);
    obstacle->centre = centre;
    obstacle->radius_m = zone->radius_m;
    if (distortion_m > 0.02) {
        double bearing_deg;
        tw_geo_distance_m(zone->centre, work->frame->origin, &bearing_deg);
        tw_xy near =
            vertex_at(work, tw_geo_travel(zone->centre, bearing_deg, zone->radius_m)).point;
        tw_xy far =
            vertex_at(work, tw_geo_travel(zone->centre, bearing_deg, -zone->radius_m)).point;
        obstacle->centre = tw_xy_mix(near, far, 0.5);
        obstacle->radius_m = tw_xy_distance(near, far) / 2;
        // What is left is the ellipsoid's share, and it grows away from the nearest point.
        distortion_m = TW_FLATTENING * tw_min(zone->radius_m, work->focus_m) * reach * reach +
                       zone->radius_m * drift * drift;
    }
    obstacle->margin_m += distortion_m;
    shape->box = tw_box_grown((tw_box){obstacle->centre, obstacle->centre}, obstacle->radius_m);
}

bool tw_shape_enclose(tw_shape *shape, const tw_frame *frame) {
    tw_obstacle *obstacle = &shape->obstacle;
    const tw_zone *zone = obstacle->zone;
    if (zone->ring_count == 0 || !(zone->radius_m > 0 && zone->radius_m < STRAIGHT_M / 2)) {
        return false;
    }
    obstacle->centre = tw_frame_from_geo(frame, zone->centre);
    obstacle->radius_m = ENCLOSING_GUARD * zone->radius_m * tw_frame_scale(frame, obstacle->centre);
    shape->box = tw_box_grown((tw_box){obstacle->centre, obstacle->centre}, obstacle->radius_m);
    return true;
}

bool tw_shape_project(tw_shape *shape, tw_arena *arena, const tw_frame *frame, tw_box focus,
                      double time_s) {
    const tw_zone *zone = shape->obstacle.zone;
    bool moves = zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0;
    projection work = {.frame = frame,
                       .zone = zone,
                       .time_s = time_s,
                       .arena = arena,
                       .focus = tw_xy_mix(focus.min, focus.max, 0.5),
                       .focus_m = moves ? INFINITY
                                        : tw_xy_distance(focus.min, focus.max) / 2 +
                                              shape->obstacle.margin_m};
    if (zone->ring_count == 0) {
        project_circle(&work, shape);
        return true;
    }
    return project_rings(&work, &shape->obstacle) && index_edges(shape, arena);
}
