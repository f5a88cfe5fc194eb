#include "planners/verify/outline.h"

// Beyond its reach, an outline may be off by this share of the distance.
static const double FAR_ERROR = 1e-5;
// An edge that passes near the antipode never looks straight; this many halvings leave 20 m.
enum {
    MAX_HALVINGS = 20
};

typedef struct {
    const tw_frame *frame;
    double reach_m;
    tw_arena *arena;
    tw_outline *outline;
} drawing;

typedef struct {
    tw_point point;
    tw_xy at;
} vertex;

static vertex vertex_at(const drawing *pen, tw_geo place) {
    return (vertex){{.lat = place.lat, .lon = place.lon}, tw_frame_from_geo(pen->frame, place)};
}

// A geodesic that passes at distance d from the origin is drawn with curvature 2 d / diameter^2.
static bool looks_straight(const drawing *pen, tw_xy a, tw_xy b) {
    tw_xy origin = {0, 0};
    double length_m = tw_xy_distance(a, b), diameter_m = pen->frame->diameter_m;
    double distance_m = tw_xy_length(tw_xy_nearest(origin, a, b));
    double sag_m = length_m * length_m * (distance_m + length_m) / (4 * diameter_m * diameter_m);
    return sag_m <= TW_RESOLUTION_M / 2 + FAR_ERROR * tw_max(distance_m - pen->reach_m, 0);
}

static bool draw_edge(const drawing *pen, const vertex *a, const vertex *b, int halvings) {
    if (halvings == MAX_HALVINGS || looks_straight(pen, a->at, b->at)) {
        return TW_PUSH(pen->arena, pen->outline, (tw_outline_edge){.a = a->at, .b = b->at});
    }
    tw_point between = tw_point_between(&a->point, &b->point, 0.5);
    vertex middle = vertex_at(pen, tw_point_place(&between));
    return draw_edge(pen, a, &middle, halvings + 1) && draw_edge(pen, &middle, b, halvings + 1);
}

// The frame keeps circles round, so the nearest and furthest points of one are enough to draw it.
static void draw_circle(const tw_zone *zone, const tw_frame *frame, tw_outline *outline) {
    double bearing_deg, diameter_m = frame->diameter_m;
    double distance_m = tw_geo_distance_m(frame->origin, zone->centre, &bearing_deg);
    double near_m = diameter_m * tan((distance_m - zone->radius_m) / diameter_m);
    double far_m = diameter_m * tan(tw_min((distance_m + zone->radius_m) / diameter_m, 1.57));
    tw_xy towards = {sin(bearing_deg * TW_RAD), cos(bearing_deg * TW_RAD)};
    outline->centre = tw_xy_scale(towards, (near_m + far_m) / 2);
    outline->radius_m = (far_m - near_m) / 2;
}

bool tw_outline_draw(const tw_zone *zone, const tw_frame *frame, double reach_m, tw_arena *arena,
                     tw_outline *outline) {
    outline->count = 0;
    if (zone->ring_count == 0) {
        draw_circle(zone, frame, outline);
    }
    drawing pen = {frame, reach_m, arena, outline};
    for (size_t r = 0; r < zone->ring_count; r++) {
        const tw_ring *ring = &zone->rings[r];
        vertex from = vertex_at(&pen, ring->points[ring->count - 1]);
        for (size_t i = 0; i < ring->count; i++) {
            vertex to = vertex_at(&pen, ring->points[i]);
            if (!draw_edge(&pen, &from, &to, 0)) {
                return false;
            }
            from = to;
        }
    }
    return true;
}

bool tw_outline_contains(const tw_outline *outline, tw_xy point) {
    if (outline->count == 0) {
        return tw_xy_distance(point, outline->centre) < outline->radius_m;
    }
    bool inside = false;
    for (size_t i = 0; i < outline->count; i++) {
        tw_xy a = outline->items[i].a, b = outline->items[i].b;
        if ((a.y > point.y) != (b.y > point.y)) {
            inside ^= point.x < tw_mix(a.x, b.x, (point.y - a.y) / (b.y - a.y));
        }
    }
    return inside;
}

static bool straddles(tw_xy a, tw_xy b, tw_xy first, tw_xy second) {
    tw_xy along = tw_xy_sub(b, a);
    return (tw_xy_cross(along, tw_xy_sub(first, a)) > 0) !=
           (tw_xy_cross(along, tw_xy_sub(second, a)) > 0);
}

static inline double squared_gap(tw_xy point, tw_xy a, tw_xy b) {
    tw_xy gap = tw_xy_sub(point, tw_xy_nearest(point, a, b));
    return tw_xy_dot(gap, gap);
}

static double edge_distance_m(const tw_outline_edge *edge, tw_xy a, tw_xy b) {
    if (straddles(a, b, edge->a, edge->b) && straddles(edge->a, edge->b, a, b)) {
        return 0;
    }
    return sqrt(tw_min(tw_min(squared_gap(a, edge->a, edge->b), squared_gap(b, edge->a, edge->b)),
                       tw_min(squared_gap(edge->a, a, b), squared_gap(edge->b, a, b))));
}

static double circle_distance_m(const tw_outline *circle, tw_xy a, tw_xy b) {
    double nearest_m = sqrt(squared_gap(circle->centre, a, b));
    double furthest_m =
        tw_max(tw_xy_distance(circle->centre, a), tw_xy_distance(circle->centre, b));
    return tw_max(tw_max(nearest_m - circle->radius_m, circle->radius_m - furthest_m), 0);
}

double tw_outline_distance_m(tw_outline *outline, tw_xy a, tw_xy b, double cutoff_m,
                             double spread_m, size_t *count) {
    if (outline->count == 0) {
        return circle_distance_m(outline, a, b);
    }
    tw_outline_edge *edges = outline->items;
    double nearest_m = INFINITY;
    for (size_t i = 0; i < *count; i++) {
        edges[i].distance_m = edge_distance_m(&edges[i], a, b);
        nearest_m = tw_min(nearest_m, edges[i].distance_m);
    }
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        if (edges[i].distance_m <= tw_min(cutoff_m, nearest_m + spread_m)) {
            tw_outline_edge other = edges[kept];
            edges[kept++] = edges[i];
            edges[i] = other;
        }
    }
    *count = kept;
    return nearest_m;
}

static bool quad_holds(const tw_xy corners[4], tw_xy point) {
    int left = 0, right = 0;
    for (int i = 0; i < 4; i++) {
        double side =
            tw_xy_cross(tw_xy_sub(corners[(i + 1) % 4], corners[i]), tw_xy_sub(point, corners[i]));
        left += side > 1e-6;
        right += side < -1e-6;
    }
    return left == 4 || right == 4;
}

double tw_outline_quad_distance_m(tw_outline *outline, const tw_xy corners[4]) {
    bool holds =
        outline->count == 0 &&
        quad_holds(corners, (tw_xy){outline->centre.x + outline->radius_m, outline->centre.y});
    for (size_t i = 0; i < outline->count && !holds; i++) {
        holds = quad_holds(corners, outline->items[i].a);
    }
    double nearest_m = holds ? 0 : INFINITY;
    for (int i = 0; i < 4 && nearest_m > 0; i++) {
        size_t count = outline->count;
        nearest_m = tw_min(nearest_m, tw_outline_distance_m(outline, corners[i],
                                                            corners[(i + 1) % 4], 0, 0, &count));
    }
    return nearest_m;
}
