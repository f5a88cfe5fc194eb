#include "planners/fleet/footprint.h"

#include "planners/fleet/conflict.h"
#include "planners/plan/splice.h"

static const double SHORTEST_SLICE_S = 4;
static const double MAX_SLICES = 256;
// Covers the verifier's own allowances, and the sagitta of a geodesic over the line between two
// points.
static const double SLACK_M = 1;

typedef struct {
    tw_xyz min, max;
} box3;

static box3 box_with(box3 box, tw_xyz at) {
    return (box3){{tw_min(box.min.x, at.x), tw_min(box.min.y, at.y), tw_min(box.min.z, at.z)},
                  {tw_max(box.max.x, at.x), tw_max(box.max.y, at.y), tw_max(box.max.z, at.z)}};
}

static tw_ball ball_around(box3 box, const tw_plan *plan) {
    return (tw_ball){tw_xyz_mix(box.min, box.max, 0.5),
                     tw_xyz_distance(box.min, box.max) / 2 + plan->error.horizontal_m + SLACK_M};
}

static double longest_stride_m(const tw_ball *slices, size_t count) {
    double longest_m = SLACK_M;
    for (size_t i = 1; i < count; i++) {
        longest_m = tw_max(longest_m, tw_xyz_distance(slices[i].centre, slices[i - 1].centre) +
                                          slices[i].radius_m - slices[i - 1].radius_m);
    }
    return longest_m;
}

bool tw_footprint_of(const tw_plan *plan, tw_separation separation, tw_arena *arena,
                     tw_footprint *footprint) {
    double slice_s = tw_max(SHORTEST_SLICE_S, tw_plan_duration_s(plan) / MAX_SLICES);
    size_t count = (size_t)(tw_plan_duration_s(plan) / slice_s) + 1, slice = 0;
    tw_ball *slices = TW_NEW(arena, tw_ball, count);
    if (!slices) {
        return false;
    }
    tw_xyz from = tw_geo_to_ecef(tw_point_place(&plan->points[0]));
    box3 whole = {from, from}, part = whole;
    double duration_s = tw_plan_duration_s(plan);
    tw_xyz start = from, goal = tw_geo_to_ecef(tw_point_place(&plan->points[plan->count - 1]));
    tw_xyz mean_mps = tw_xyz_scale(tw_xyz_sub(goal, start), 1 / duration_s);
    double stray_m = tw_xyz_length(mean_mps) * fabs(plan->points->t_s);
    for (size_t i = 1; i < plan->count; i++) {
        double from_s = plan->points[i - 1].t_s, to_s = plan->points[i].t_s;
        tw_xyz to = tw_geo_to_ecef(tw_point_place(&plan->points[i]));
        for (; slice + 1 < count && (double)(slice + 1) * slice_s <= to_s; slice++) {
            double share = ((double)(slice + 1) * slice_s - from_s) / (to_s - from_s);
            tw_xyz border = tw_xyz_mix(from, to, share);
            slices[slice] = ball_around(box_with(part, border), plan);
            part = (box3){border, border};
        }
        part = box_with(part, to);
        whole = box_with(whole, to);
        stray_m =
            tw_max(stray_m, tw_xyz_distance(to, tw_xyz_add(start, tw_xyz_scale(mean_mps, to_s))));
        from = to;
    }
    slices[slice] = ball_around(part, plan);
    *footprint = (tw_footprint){.plan = *plan,
                                .separation = separation,
                                .whole = ball_around(whole, plan),
                                .escort = {start, stray_m + plan->error.horizontal_m + SLACK_M},
                                .escort_mps = mean_mps,
                                .duration_s = duration_s,
                                .slices = slices,
                                .slice_count = slice + 1,
                                .slice_s = slice_s,
                                .stride_m = longest_stride_m(slices, slice + 1)};
    return true;
}

tw_separation tw_separation_between(tw_separation a, tw_separation b) {
    return (tw_separation){tw_max(a.horizontal_m, b.horizontal_m),
                           tw_max(a.vertical_m, b.vertical_m)};
}

static size_t slice_at(const tw_footprint *footprint, double time_s) {
    double slice = (time_s - footprint->plan.depart_s) / footprint->slice_s;
    return (size_t)tw_clamp(slice, 0, (double)(footprint->slice_count - 1));
}

static double slice_end_s(const tw_footprint *footprint, size_t slice) {
    return slice + 1 < footprint->slice_count
               ? footprint->plan.depart_s + (double)(slice + 1) * footprint->slice_s
               : INFINITY;
}

static bool balls_near(const tw_ball *a, const tw_ball *b, double distance_m) {
    tw_xyz gap = tw_xyz_sub(a->centre, b->centre);
    double reach_m = a->radius_m + b->radius_m + distance_m;
    return tw_xyz_dot(gap, gap) <= reach_m * reach_m;
}

// Each slice of one is compared with all those of the other that lie within `slip_s` of it.
static bool near_with_slip(const tw_footprint *a, const tw_footprint *b, double distance_m,
                           double slip_s) {
    double from_s = b->plan.depart_s - slip_s, until_s = tw_plan_arrival_s(&b->plan) + slip_s;
    if (until_s < a->plan.depart_s || from_s > tw_plan_arrival_s(&a->plan)) {
        return false;
    }
    for (size_t i = slice_at(a, from_s), last = slice_at(a, until_s); i <= last; i++) {
        if (!balls_near(&a->slices[i], &b->whole, distance_m)) {
            continue;
        }
        double start_s = a->plan.depart_s + (double)i * a->slice_s;
        for (size_t j = slice_at(b, start_s - slip_s),
                    end = slice_at(b, start_s + a->slice_s + slip_s);
             j <= end; j++) {
            if (balls_near(&a->slices[i], &b->slices[j], distance_m)) {
                return true;
            }
        }
    }
    return false;
}

// The times on the clock of `a` at which both fly and their escorts are within a distance. Most
// flights are nearly straight and steady, so for most pairs there are none, and low is above high.
static inline tw_range escorts_near_s(const tw_footprint *a, const tw_footprint *b,
                                      double distance_m) {
    double lag_s = b->plan.depart_s - a->plan.depart_s;
    tw_xyz gap = tw_xyz_sub(tw_xyz_sub(b->escort.centre, tw_xyz_scale(b->escort_mps, lag_s)),
                            a->escort.centre);
    tw_xyz parting_mps = tw_xyz_sub(b->escort_mps, a->escort_mps);
    double per_speed2 = 1 / (tw_xyz_dot(parting_mps, parting_mps) + 1e-18);
    double nearest_s = -tw_xyz_dot(gap, parting_mps) * per_speed2;
    gap = tw_xyz_add(gap, tw_xyz_scale(parting_mps, nearest_s));
    double reach_m = a->escort.radius_m + b->escort.radius_m + distance_m;
    double room_m2 = reach_m * reach_m - tw_xyz_dot(gap, gap);
    if (room_m2 < 0) {
        return (tw_range){1, 0};
    }
    double half_s = sqrt(room_m2 * per_speed2);
    return (tw_range){tw_max(nearest_s - half_s, tw_max(lag_s, 0)) - TW_TICK_S,
                      tw_min(nearest_s + half_s, tw_min(a->duration_s, lag_s + b->duration_s)) +
                          TW_TICK_S};
}

// The same as tw_footprints_near for flights that keep time, within these times on the clock of
// `a`.
static bool slices_near(const tw_footprint *a, const tw_footprint *b, double distance_m,
                        tw_range times_s) {
    double time_s = a->plan.depart_s + times_s.low, until_s = a->plan.depart_s + times_s.high;
    double closing_mps = a->stride_m / a->slice_s + b->stride_m / b->slice_s;
    for (size_t i = slice_at(a, time_s), j = slice_at(b, time_s); time_s <= until_s;) {
        const tw_ball *ours = &a->slices[i], *theirs = &b->slices[j];
        double spare_m = tw_xyz_distance(ours->centre, theirs->centre) - ours->radius_m -
                         theirs->radius_m - distance_m;
        if (spare_m <= 0) {
            return true;
        }
        double ours_end_s = slice_end_s(a, i), theirs_end_s = slice_end_s(b, j);
        // In any time, each moves on by at most one slice more than fits into that time.
        double safe_s = time_s + (spare_m - a->stride_m - b->stride_m) / closing_mps - TW_TICK_S;
        time_s = tw_min(ours_end_s, theirs_end_s);
        i += ours_end_s <= theirs_end_s;
        j += theirs_end_s <= ours_end_s;
        if (safe_s > time_s + TW_TICK_S) {
            time_s = safe_s;
            i = slice_at(a, time_s);
            j = slice_at(b, time_s);
        }
    }
    return false;
}

// Unless it is false, `*times_s` holds all the times on the clock of `a` at which they are near.
static inline bool come_near(const tw_footprint *a, const tw_footprint *b, double distance_m,
                             tw_range *times_s) {
    double slip_s = a->plan.error.time_s + b->plan.error.time_s;
    if (slip_s > 0) {
        *times_s = (tw_range){-INFINITY, INFINITY};
        return tw_footprints_cross(a, b, distance_m) &&
               near_with_slip(a, b, distance_m, slip_s + TW_TICK_S);
    }
    *times_s = escorts_near_s(a, b, distance_m);
    return times_s->low <= times_s->high && slices_near(a, b, distance_m, *times_s);
}

bool tw_footprints_near(const tw_footprint *a, const tw_footprint *b, double distance_m) {
    tw_range times_s;
    return come_near(a, b, distance_m, &times_s);
}

bool tw_footprints_conflict(const tw_footprint *a, const tw_footprint *b) {
    tw_separation minima = tw_separation_between(a->separation, b->separation);
    tw_range times_s;
    return come_near(a, b, minima.horizontal_m, &times_s) &&
           tw_plans_too_close_during(&a->plan, &b->plan, minima, times_s);
}
