#include "planners/world/scene/shape.h"

#include <string.h>

static const tw_range NO_RANGE = {INFINITY, -INFINITY};

// A visit to the edges that may lie within a margin of a segment.
typedef struct {
    tw_box_walk runs;
    const tw_shape *shape;
    size_t at, end;
} edge_walk;

static inline void edge_walk_start(edge_walk *walk, const tw_shape *shape, tw_xy a, tw_xy b,
                                   double margin_m) {
    tw_box_walk_start(&walk->runs, &shape->tree, a, b, margin_m);
    walk->shape = shape;
    walk->at = walk->end = 0;
}

static inline const tw_edge *edge_walk_next(edge_walk *walk) {
    if (walk->at == walk->end) {
        size_t run, count = walk->shape->edge_count;
        if (!tw_box_walk_next(&walk->runs, &run)) {
            return NULL;
        }
        walk->at = run * TW_EDGES_PER_RUN;
        walk->end = walk->at + TW_EDGES_PER_RUN < count ? walk->at + TW_EDGES_PER_RUN : count;
    }
    return &walk->shape->edges[walk->at++];
}

// Whether a ray to the east of `point` crosses the edge.
static inline bool ray_crosses(tw_xy point, tw_xy a, tw_xy b) {
    return (a.y > point.y) != (b.y > point.y) &&
           (tw_xy_cross(tw_xy_sub(b, a), tw_xy_sub(point, a)) > 0) == (b.y > a.y);
}

static bool is_forbidden(const tw_shape *shape, tw_xy point) {
    bool inside = false;
    if (tw_box_holds(shape->box, point)) {
        edge_walk walk;
        edge_walk_start(&walk, shape, point, (tw_xy){shape->box.max.x, point.y}, 0);
        for (const tw_edge *edge; (edge = edge_walk_next(&walk));) {
            inside ^= ray_crosses(point, edge->a, edge->b);
        }
    }
    return inside != shape->obstacle.outside;
}

tw_range tw_disc_cross(tw_xy a, tw_xy b, double radius_m) {
    tw_xy along = tw_xy_sub(b, a);
    double squared = tw_xy_dot(along, along), beyond = tw_xy_dot(a, a) - radius_m * radius_m;
    if (squared < 1e-12) {
        return beyond <= 0 ? (tw_range){0, 1} : NO_RANGE;
    }
    double toward = -tw_xy_dot(a, along), room = toward * toward - squared * beyond;
    if (room < 0) {
        return NO_RANGE;
    }
    return (tw_range){tw_max((toward - sqrt(room)) / squared, 0),
                      tw_min((toward + sqrt(room)) / squared, 1)};
}

static inline tw_range range_with(tw_range range, double low, double high) {
    return (tw_range){tw_min(range.low, low), tw_max(range.high, high)};
}

// The part of the x axis that lies within `margin_m` of edge pq.
static tw_range axis_near_edge(tw_xy p, tw_xy q, double margin_m) {
    tw_range near = NO_RANGE;
    const tw_xy ends[2] = {p, q};
    for (int i = 0; i < 2; i++) {
        if (fabs(ends[i].y) <= margin_m) {
            double half_m = sqrt(margin_m * margin_m - ends[i].y * ends[i].y);
            near = range_with(near, ends[i].x - half_m, ends[i].x + half_m);
        }
    }
    tw_xy along = tw_xy_sub(q, p);
    if (fabs(along.y) > 1e-9) {
        tw_xy aside = tw_xy_scale((tw_xy){-along.y, along.x}, margin_m / tw_xy_length(along));
        for (int side = -1; side <= 1; side += 2) {
            double share = -(p.y + side * aside.y) / along.y,
                   x = p.x + side * aside.x + share * along.x;
            near = share >= 0 && share <= 1 ? range_with(near, x, x) : near;
        }
    }
    return near;
}

// Adds a range, joining what it touches. When the list is full, its last two become one.
static void add_crossing(tw_crossings *crossings, tw_range range) {
    if (range.low > range.high) {
        return;
    }
    tw_range *items = crossings->items;
    size_t first = 0;
    while (first < crossings->count && items[first].high < range.low) {
        first++;
    }
    size_t end = first;
    for (; end < crossings->count && items[end].low <= range.high; end++) {
        range = range_with(range, items[end].low, items[end].high);
    }
    memmove(&items[first + 1], &items[end], (crossings->count - end) * sizeof *items);
    items[first] = range;
    crossings->count = crossings->count + 1 - (end - first);
    if (crossings->count > TW_MAX_CROSSINGS) {
        items[TW_MAX_CROSSINGS - 1].high = items[TW_MAX_CROSSINGS].high;
        crossings->count--;
    }
}

static void cross_circle(const tw_obstacle *circle, tw_xy a, tw_xy b, double margin_m,
                         tw_crossings *crossings) {
    double radius_m = circle->radius_m + (circle->outside ? -margin_m : margin_m);
    tw_range within = radius_m > 0 ? tw_disc_cross(tw_xy_sub(a, circle->centre),
                                                   tw_xy_sub(b, circle->centre), radius_m)
                                   : NO_RANGE;
    if (!circle->outside) {
        add_crossing(crossings, within);
    } else if (within.low > within.high) {
        add_crossing(crossings, (tw_range){0, 1});
    } else {
        add_crossing(crossings, within.low > 0 ? (tw_range){0, within.low} : NO_RANGE);
        add_crossing(crossings, within.high < 1 ? (tw_range){within.high, 1} : NO_RANGE);
    }
}

void tw_shape_cross(const tw_shape *shape, tw_xy a, tw_xy b, double margin_m, bool any,
                    tw_crossings *crossings) {
    crossings->count = 0;
    if (shape->edge_count == 0) {
        cross_circle(&shape->obstacle, a, b, margin_m, crossings);
        return;
    }
    double length_m = tw_xy_distance(a, b);
    tw_xy ahead = length_m > 1e-6 ? tw_xy_scale(tw_xy_sub(b, a), 1 / length_m) : (tw_xy){1, 0};
    length_m = tw_max(length_m, 1e-6);
    edge_walk walk;
    edge_walk_start(&walk, shape, a, b, margin_m);
    for (const tw_edge *edge; (edge = edge_walk_next(&walk));) {
        tw_xy to_p = tw_xy_sub(edge->a, a), to_q = tw_xy_sub(edge->b, a);
        tw_xy p = {tw_xy_dot(ahead, to_p), tw_xy_cross(ahead, to_p)},
              q = {tw_xy_dot(ahead, to_q), tw_xy_cross(ahead, to_q)};
        if (tw_max(tw_max(tw_min(p.y, q.y), -tw_max(p.y, q.y)),
                   tw_max(-tw_max(p.x, q.x), tw_min(p.x, q.x) - length_m)) > margin_m) {
            continue;
        }
        tw_range near = axis_near_edge(p, q, margin_m);
        add_crossing(crossings,
                     (tw_range){tw_max(near.low / length_m, 0), tw_min(near.high / length_m, 1)});
        if (any && crossings->count) {
            return;
        }
    }
    // No edge is near the gaps that are left, so each is wholly on one side.
    tw_crossings near_edges = *crossings;
    for (size_t i = 0; i <= near_edges.count; i++) {
        tw_range gap = {i ? near_edges.items[i - 1].high : 0,
                        i < near_edges.count ? near_edges.items[i].low : 1};
        if (gap.low < gap.high && is_forbidden(shape, tw_xy_mix(a, b, (gap.low + gap.high) / 2))) {
            add_crossing(crossings, gap);
        }
    }
}

static tw_xy nearest_on_circle(const tw_obstacle *circle, tw_xy point) {
    tw_xy out = tw_xy_sub(point, circle->centre);
    double distance_m = tw_xy_length(out);
    return tw_xy_add(circle->centre, distance_m > 0
                                         ? tw_xy_scale(out, circle->radius_m / distance_m)
                                         : (tw_xy){circle->radius_m, 0});
}

static inline void keep_nearer(tw_xy point, tw_xy a, tw_xy b, tw_xy *nearest, double *squared) {
    tw_xy candidate = tw_xy_nearest(point, a, b), gap = tw_xy_sub(candidate, point);
    if (tw_xy_dot(gap, gap) < *squared) {
        *squared = tw_xy_dot(gap, gap);
        *nearest = candidate;
    }
}

double tw_obstacle_distance_m(const tw_obstacle *obstacle, tw_xy point, double t_s,
                              tw_xy *nearest) {
    tw_xy moved = tw_xy_scale(obstacle->velocity_mps, t_s);
    point = tw_xy_sub(point, moved);
    tw_xy found = nearest_on_circle(obstacle, point);
    bool inside =
        obstacle->ring_count == 0 && tw_xy_distance(point, obstacle->centre) < obstacle->radius_m;
    double squared = INFINITY;
    for (size_t ring = 0, first = 0; ring < obstacle->ring_count;
         first = obstacle->ring_ends[ring++]) {
        for (size_t i = first, before = obstacle->ring_ends[ring] - 1;
             i < obstacle->ring_ends[ring]; before = i++) {
            keep_nearer(point, obstacle->points[before], obstacle->points[i], &found, &squared);
            inside ^= ray_crosses(point, obstacle->points[before], obstacle->points[i]);
        }
    }
    if (nearest) {
        *nearest = tw_xy_add(found, moved);
    }
    return tw_xy_distance(point, found) * (inside != obstacle->outside ? -1 : 1);
}

bool tw_shape_repel(const tw_shape *shape, double margin_m, double reach_m, tw_xy *point) {
    tw_xy nearest = *point;
    double distance_m;
    if (shape->edge_count == 0) {
        distance_m = tw_obstacle_distance_m(&shape->obstacle, *point, 0, &nearest);
    } else {
        double sight_m = tw_max(margin_m, reach_m - margin_m), squared = sight_m * sight_m;
        edge_walk walk;
        edge_walk_start(&walk, shape, *point, *point, sight_m);
        for (const tw_edge *edge; (edge = edge_walk_next(&walk));) {
            keep_nearer(*point, edge->a, edge->b, &nearest, &squared);
        }
        distance_m = tw_xy_distance(*point, nearest);
        distance_m *= distance_m > 0 && is_forbidden(shape, *point) ? -1 : 1;
    }
    if (distance_m >= margin_m || margin_m - distance_m > reach_m || fabs(distance_m) < 1e-9) {
        return false;
    }
    *point = tw_xy_mix(nearest, *point, (margin_m + 0.01) / distance_m);
    return true;
}
