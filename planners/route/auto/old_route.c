#include "planners/route/auto/old_route.h"

// The old route is thinned to points that keep within these distances of it.
static const double THINNING_M = 0.03, THINNING_HEIGHT_M = 0.05;
// Points are evenly spread if they are this near to where they would be.
static const double EVEN_DEG = 5e-8, EVEN_M = 0.005;
// A stop this near to the old route, and to its heading, is on it.
static const double ON_ROUTE_M = 1, ON_ROUTE_RAD = 0.1;
// What is in the way is found to within this length.
static const double RESOLUTION_M = 20;
// A shorter leg is not worth keeping.
static const double SHORTEST_M = 30;
enum {
    LONGEST_SKIP = 64 // steps, of those that are evenly spread; a power of 4
};

static tw_xy place_of(tw_xyzt point) {
    return (tw_xy){point.x, point.y};
}

// The step from `first` on that passes nearest to a place. Of several passes, it is the first.
static size_t nearest_step(const tw_xyzt *points, size_t first, size_t count, tw_xyz place,
                           tw_xyzt *nearest) {
    size_t step = first;
    double least = INFINITY;
    for (size_t i = first; i + 1 < count; i++) {
        tw_xyz a = tw_xyzt_place(points[i]), line = tw_xyz_sub(tw_xyzt_place(points[i + 1]), a);
        double share =
            tw_xyz_dot(tw_xyz_sub(place, a), line) / tw_max(tw_xyz_dot(line, line), 1e-9);
        tw_xyzt at = tw_xyzt_mix(points[i], points[i + 1], tw_clamp(share, 0, 1));
        double gap_m = tw_xyz_distance(tw_xyzt_place(at), place);
        if (gap_m < least) {
            step = i;
            least = gap_m;
            *nearest = at;
        } else if (least < ON_ROUTE_M) {
            break;
        }
    }
    return step;
}

// Appends the points worth keeping from (first, last], by Douglas and Peucker's method. A change of
// slope is kept only `with_heights`. `kept` may be the same array, since it never gets ahead.
static void thin(const tw_xyzt *points, size_t first, size_t last, bool with_heights, tw_xyzt *kept,
                 size_t *count) {
    while (first < last) {
        tw_xyzt from = kept[*count - 1], to = points[last];
        tw_xy line = tw_xy_sub(place_of(to), place_of(from));
        double per_m2 = 1 / tw_max(tw_xy_dot(line, line), 1e-12), most = 1;
        size_t furthest = last;
        for (size_t i = first + 1; i < last; i++) {
            tw_xy out = tw_xy_sub(place_of(points[i]), place_of(from));
            double share = tw_clamp(tw_xy_dot(out, line) * per_m2, 0, 1);
            tw_xy aside = tw_xy_scale(tw_xy_sub(out, tw_xy_scale(line, share)), 1 / THINNING_M);
            double over = (points[i].z - tw_mix(from.z, to.z, share)) * (1 / THINNING_HEIGHT_M);
            double stray = tw_xy_dot(aside, aside) + (with_heights ? over * over : 0);
            furthest = stray > most ? i : furthest;
            most = tw_max(most, stray);
        }
        if (furthest == last) {
            kept[(*count)++] = to;
        } else {
            thin(points, first, furthest, with_heights, kept, count);
        }
        first = furthest;
    }
}

size_t tw_thin_old_points(tw_xyzt *points, size_t count, bool with_heights) {
    size_t kept = 1;
    thin(points, 0, count - 1, with_heights, points, &kept);
    return kept;
}

// Whether points look evenly spread along a line, going by the three that part it into quarters.
static bool looks_even(const tw_point *first, size_t steps) {
    const tw_point *last = first + steps;
    for (size_t quarter = 1; quarter < 4; quarter++) {
        const tw_point *at = first + quarter * (steps / 4);
        double share = (double)quarter / 4;
        if (fabs(tw_mix(first->lat, last->lat, share) - at->lat) > EVEN_DEG ||
            fabs(tw_mix(first->lon, last->lon, share) - at->lon) > EVEN_DEG ||
            fabs(tw_mix(first->alt_m, last->alt_m, share) - at->alt_m) > EVEN_M) {
            return false;
        }
    }
    return true;
}

// Puts a plan's points in the scene's frame, but for most of those on its lines. It gives their
// number. What a mistake here would hide is seen when the new track is flown.
static size_t project(const tw_leg *leg, const tw_plan *plan, tw_xyzt *points) {
    size_t count = 0;
    for (size_t i = 0, steps = LONGEST_SKIP; i < plan->count; i += steps) {
        const tw_point *point = &plan->points[i];
        tw_xy at = tw_frame_from_geo(tw_scene_frame(leg->scene), (tw_geo){point->lat, point->lon});
        points[count++] = (tw_xyzt){at.x, at.y, point->alt_m, point->t_s};
        steps = steps < LONGEST_SKIP ? 4 * steps : steps;
        while (steps > 1 && !(i + steps < plan->count && looks_even(point, steps))) {
            steps /= 4;
        }
    }
    return count;
}

bool tw_find_old_route(tw_leg *leg, tw_old_route *old) {
    const tw_plan *plan = leg->problem->previous;
    tw_xyzt *points = tw_arena_reserve(leg->arena, plan->count, sizeof *points), from = {0},
            to = {0};
    old->s_m = tw_arena_reserve(leg->arena, plan->count, sizeof *old->s_m);
    if (!points || !old->s_m) {
        leg->out_of_memory = true;
        return false;
    }
    size_t count = tw_thin_old_points(points, project(leg, plan, points), true);
    size_t first = nearest_step(points, 0, count, leg->from.at, &from),
           last = nearest_step(points, first, count, leg->to.at, &to) + 1;
    old->is_barred =
        !tw_scene_flown_clear(leg->scene, points, count, leg->clock.start_s.low - from.t);
    points[first] = from;
    points[last] = to;
    old->points = points + first;
    old->count = last - first + 1;
    for (size_t i = 0; i < old->count; i++) {
        tw_xyzt *at = &old->points[i];
        at->t += leg->clock.start_s.low - from.t;
        old->s_m[i] = i ? old->s_m[i - 1] + tw_xy_distance(place_of(at[-1]), place_of(*at)) : 0;
    }
    return tw_xyz_distance(tw_xyzt_place(to), leg->to.at) <= ON_ROUTE_M &&
           old->s_m[old->count - 1] > SHORTEST_M;
}

// Widens `spoilt` by the distances between `a` and `b` at which a zone or traffic is in the way.
static void find_spoilt(tw_leg *leg, tw_xyzt a, tw_xyzt b, tw_range s_m, tw_range *spoilt) {
    if (tw_scene_flown_clear(leg->scene, (const tw_xyzt[]){a, b}, 2, 0)) {
        return;
    }
    if (s_m.high - s_m.low <= RESOLUTION_M) {
        *spoilt = (tw_range){tw_min(spoilt->low, s_m.low), tw_max(spoilt->high, s_m.high)};
        return;
    }
    tw_xyzt middle = tw_xyzt_mix(a, b, 0.5);
    find_spoilt(leg, a, middle, (tw_range){s_m.low, (s_m.low + s_m.high) / 2}, spoilt);
    find_spoilt(leg, middle, b, (tw_range){(s_m.low + s_m.high) / 2, s_m.high}, spoilt);
}

tw_range tw_spoilt_stretch(tw_leg *leg, const tw_old_route *old) {
    tw_range spoilt = {INFINITY, -INFINITY};
    double off_m = tw_xyz_distance(tw_xyzt_place(*old->points), leg->from.at);
    if (off_m > ON_ROUTE_M ||
        (leg->from.has_yaw &&
         fabs(tw_wrap(leg->from.yaw - tw_old_step_yaw(old, 0))) > ON_ROUTE_RAD)) {
        spoilt = (tw_range){0, off_m / tw_min(tw_min(leg->limits.climb, leg->limits.descent), 1)};
    }
    for (size_t i = 1; i < old->count; i++) {
        find_spoilt(leg, old->points[i - 1], old->points[i],
                    (tw_range){old->s_m[i - 1], old->s_m[i]}, &spoilt);
    }
    return spoilt;
}
