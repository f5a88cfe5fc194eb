#include "planners/route/auto/reuse.h"

#include "planners/route/auto/retrace.h"
#include "planners/route/auto/shorten.h"
#include "planners/route/auto/solve.h"

// The mended route may be this share longer than the old one. If it comes out shorter by as much,
// then something has gone from the airspace, and a quite different way may have opened.
static const double MOST_CHANGE = 0.01;
// The old route is thinned to points that keep within these distances of it.
static const double THINNING_M = 0.03, THINNING_HEIGHT_M = 0.05;
// A stop this near to the old route, and to its heading, is on it.
static const double ON_ROUTE_M = 1, ON_ROUTE_RAD = 0.1;
// The new stretch begins and ends this far from what is in the way: a multiple of that thing's
// length and of the turn radius, and a distance. It may be at most this share of the leg.
static const double ROOM_LENGTHS = 1, ROOM_RADII = 3, ROOM_M = 30, LONGEST_STRETCH = 0.7;
// How far a swerve goes to the side, as shares of that length.
static const double SWERVES[] = {0.15, 0.3, 0.5, 0.7, 1};
// What is in the way is found to within this length.
static const double RESOLUTION_M = 20;
enum {
    PASSES = 2 // of shortening the whole
};

// The leg's part of the old route, in the scene's frame and on the leg's clock.
typedef struct {
    tw_xyzt *points;
    double *s_m; // along the ground, to each point
    size_t count;
    bool is_barred; // somewhere, on this leg or another
} old_route;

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

static size_t thinned(tw_xyzt *points, size_t count, bool with_heights) {
    size_t kept = 1;
    thin(points, 0, count - 1, with_heights, points, &kept);
    return kept;
}

// False if the old route does not lead to the leg's goal.
static bool find_old_route(tw_leg *leg, old_route *old) {
    const tw_plan *plan = leg->problem->previous;
    tw_xyzt *points = tw_arena_reserve(leg->arena, plan->count, sizeof *points), from = {0},
            to = {0};
    old->s_m = tw_arena_reserve(leg->arena, plan->count, sizeof *old->s_m);
    if (!points || !old->s_m) {
        leg->out_of_memory = true;
        return false;
    }
    for (size_t i = 0; i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        tw_xy at = tw_frame_from_geo(tw_scene_frame(leg->scene), (tw_geo){point->lat, point->lon});
        points[i] = (tw_xyzt){at.x, at.y, point->alt_m, point->t_s};
    }
    size_t count = thinned(points, plan->count, true);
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
           old->s_m[old->count - 1] > ROOM_M;
}

static double length_m(const old_route *old) {
    return old->s_m[old->count - 1];
}

static double yaw_of_step(const old_route *old, size_t step) {
    return tw_xy_yaw(tw_xy_sub(place_of(old->points[step + 1]), place_of(old->points[step])));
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

// The distances along the old route that no longer hold; low > high if none does.
static tw_range spoilt_stretch(tw_leg *leg, const old_route *old) {
    tw_range spoilt = {INFINITY, -INFINITY};
    double off_m = tw_xyz_distance(tw_xyzt_place(*old->points), leg->from.at);
    if (off_m > ON_ROUTE_M ||
        (leg->from.has_yaw && fabs(tw_wrap(leg->from.yaw - yaw_of_step(old, 0))) > ON_ROUTE_RAD)) {
        spoilt = (tw_range){0, off_m / tw_min(tw_min(leg->limits.climb, leg->limits.descent), 1)};
    }
    for (size_t i = 1; i < old->count; i++) {
        find_spoilt(leg, old->points[i - 1], old->points[i],
                    (tw_range){old->s_m[i - 1], old->s_m[i]}, &spoilt);
    }
    return spoilt;
}

// Where the new stretch meets the old route: at a stop, or within the step after point `step`.
typedef struct {
    tw_waypoint stop;
    tw_xyzt point;
    size_t step;
    double s_m;
    bool is_stop;
} junction;

// The first place on a line, from `s_m` toward the start or toward the goal.
static junction junction_from(const tw_leg *leg, const old_route *old, double s_m, bool onward) {
    double step_m = tw_retrace_step_m(leg);
    for (size_t i = 0; i + 1 < old->count; i++) {
        size_t step = onward ? i : old->count - 2 - i;
        tw_range line = {old->s_m[step] + step_m, old->s_m[step + 1] - step_m};
        if (line.low <= line.high && (onward ? s_m <= line.high : s_m >= line.low)) {
            double at_m = tw_clamp(s_m, line.low, line.high);
            tw_xyzt at =
                tw_xyzt_mix(old->points[step], old->points[step + 1],
                            (at_m - old->s_m[step]) / (old->s_m[step + 1] - old->s_m[step]));
            tw_waypoint stop = {.at = tw_xyzt_place(at),
                                .has_yaw = leg->method->has_headings,
                                .yaw = yaw_of_step(old, step)};
            return (junction){stop, at, step, at_m, false};
        }
    }
    return (junction){
        .stop = onward ? leg->to : leg->from, .s_m = onward ? length_m(old) : 0, .is_stop = true};
}

static void append(tw_leg *leg, tw_bend bend, tw_bends *bends) {
    if (tw_bend_arc_m(&bend) + bend.line_m > 0) {
        leg->out_of_memory |= !tw_bends_append(bends, leg->arena, bend);
    }
}

static void append_all(tw_leg *leg, const tw_bend *more, size_t count, tw_bends *bends) {
    for (size_t i = 0; i < count; i++) {
        append(leg, more[i], bends);
    }
}

// Appends the old route between two junctions.
static bool append_old(tw_leg *leg, const old_route *old, const junction *from, const junction *to,
                       tw_bends *bends) {
    size_t first = from->is_stop ? 0 : from->step;
    size_t count = (to->is_stop ? old->count : to->step + 2) - first;
    tw_xyzt *points = tw_arena_copy(leg->arena, old->points + first, count * sizeof *points);
    if (!points) {
        leg->out_of_memory = true;
        return false;
    }
    points[0] = from->is_stop ? points[0] : from->point;
    points[count - 1] = to->is_stop ? points[count - 1] : to->point;
    tw_bends part = {0};
    if (!tw_retrace(leg, points, thinned(points, count, false), &from->stop, &to->stop, &part)) {
        return false;
    }
    append_all(leg, part.items, part.count, bends);
    return true;
}

// Appends a new way between two junctions.
static bool append_new(tw_leg *leg, const junction *from, const junction *to, tw_bends *bends) {
    tw_problem afresh = *leg->problem;
    afresh.previous = NULL;
    afresh.effort = TW_EFFORT_FAST;
    tw_leg part = *leg;
    part.problem = &afresh;
    part.from = from->stop;
    part.to = to->stop;
    part.hurried = true;
    part.outline = NULL;
    part.effort = leg->method->efforts[TW_EFFORT_FAST];
    if (!from->is_stop) {
        double slack_s = leg->clock.start_s.high - leg->clock.start_s.low;
        part.clock.start_s = (tw_range){from->point.t, from->point.t + slack_s};
    }
    tw_track track = {0};
    bool found = tw_leg_solve(&part, &track);
    leg->section = part.section;
    leg->iterations = part.iterations;
    leg->stopped = part.stopped;
    leg->out_of_memory = part.out_of_memory;
    for (const tw_segment *each = track.items; found && each < track.items + track.count; each++) {
        double turn = each->curvature * each->length_m;
        tw_bend bend = tw_bend_from(tw_pose_xy(each->from), tw_xy_unit(each->from.yaw),
                                    copysign(leg->radius_m, turn));
        bend.sweep = fabs(turn);
        bend.exit = tw_xy_unit(each->from.yaw + turn);
        bend.line_m = turn == 0 ? each->length_m : 0;
        // In wind, the direct way has turns of other radii.
        found = turn == 0 || fabs(fabs(each->curvature) * leg->radius_m - 1) < 1e-9;
        append(leg, bend, bends);
    }
    return found;
}

static tw_bend bend_at(const tw_leg *leg, const junction *place, double side) {
    return tw_bend_from(tw_xyz_flat(place->stop.at), tw_xy_unit(place->stop.yaw),
                        place->stop.has_yaw ? side * leg->radius_m : 0);
}

// Tries ever wider swerves to either side of the spoilt stretch, which is far quicker than a
// search. `bends` leads to `leave`, and `onward` goes on from `rejoin`.
static bool append_swerve(tw_leg *leg, const old_route *old, tw_range spoilt, const junction *leave,
                          const junction *rejoin, const tw_bends *onward, tw_bends *bends) {
    tw_passage before = tw_leg_departure(leg);
    if (!tw_leg_fly(leg, bends->items, bends->count, &before)) {
        return false;
    }
    size_t step = 0;
    double middle_m = (spoilt.low + spoilt.high) / 2;
    while (step + 2 < old->count && old->s_m[step + 1] < middle_m) {
        step++;
    }
    tw_xy way = tw_xy_unit(yaw_of_step(old, step));
    tw_xy middle =
        tw_xy_add(place_of(old->points[step]), tw_xy_scale(way, middle_m - old->s_m[step]));
    for (size_t i = 0; i < 2 * sizeof SWERVES / sizeof *SWERVES; i++) {
        double side = i % 2 ? -1 : 1, aside_m = side * SWERVES[i / 2] * (spoilt.high - spoilt.low);
        tw_bend swerve[] = {bend_at(leg, leave, side),
                            tw_bend_from(tw_xy_add(middle, tw_xy_scale(tw_xy_left(way), aside_m)),
                                         way, -side * leg->radius_m),
                            bend_at(leg, rejoin, side)};
        tw_passage passage = before;
        if (tw_bends_join(swerve, 3) && tw_leg_fly(leg, swerve, 3, &passage) &&
            tw_leg_fly(leg, onward->items, onward->count, &passage) &&
            tw_leg_arrives(leg, &passage)) {
            append_all(leg, swerve, 3, bends);
            return true;
        }
    }
    return false;
}

static bool mend(tw_leg *leg, const old_route *old, tw_bends *bends) {
    junction start = {.stop = leg->from, .is_stop = true},
             goal = {.stop = leg->to, .is_stop = true};
    tw_range spoilt = spoilt_stretch(leg, old);
    if (spoilt.low > spoilt.high) {
        // If nothing at all is wrong with the old route, a better one may be what is wanted.
        return old->is_barred && append_old(leg, old, &start, &goal, bends);
    }
    double room_m = ROOM_LENGTHS * (spoilt.high - spoilt.low) + ROOM_RADII * leg->radius_m + ROOM_M;
    junction leave = junction_from(leg, old, spoilt.low - room_m, false),
             rejoin = junction_from(leg, old, spoilt.high + room_m, true);
    tw_bends onward = {0};
    bool mended = rejoin.s_m - leave.s_m <= LONGEST_STRETCH * length_m(old) &&
                  (leave.is_stop || append_old(leg, old, &start, &leave, bends)) &&
                  (rejoin.is_stop || append_old(leg, old, &rejoin, &goal, &onward)) &&
                  (append_swerve(leg, old, spoilt, &leave, &rejoin, &onward, bends) ||
                   append_new(leg, &leave, &rejoin, bends));
    append_all(leg, onward.items, mended ? onward.count : 0, bends);
    return mended;
}

// Where a longer way can be the cheaper one, its length says nothing of how good a route is.
static bool length_decides(const tw_leg *leg) {
    return !tw_cost_has_surcharges(&leg->cost) && !leg->problem->dynamics->air.varies &&
           leg->cost.objective != TW_OBJECTIVE_ENERGY;
}

void tw_reuse_route(tw_leg *leg, tw_bends *bends) {
    old_route old;
    if (!leg->problem->previous || leg->problem->previous->count < 2 ||
        leg->problem->effort == TW_EFFORT_BEST || !length_decides(leg) ||
        !find_old_route(leg, &old) || !mend(leg, &old, bends) || bends->count == 0 ||
        !tw_leg_close(leg, bends)) {
        bends->count = 0;
        return;
    }
    tw_leg_effort effort = leg->effort;
    leg->effort.passes = PASSES;
    tw_leg_set_allowances(leg, false);
    tw_shorten(leg, bends, false);
    leg->effort = effort;
    if (fabs(tw_bends_length_m(bends->items, bends->count) / length_m(&old) - 1) > MOST_CHANGE) {
        bends->count = 0;
    }
}
