#include "planners/mission/deviation.h"

#include "planners/verify/path.h"

// A sample is looked for this far along the path from where it is expected, and further by three
// times the distance from the sample before.
static const double SEARCH_M = 60;
// Of two passes that are equally near, the expected one wins by this much for each metre.
static const double ALONG_WEIGHT = 0.03;
// A place stands for all the times at which the plan is this near to it along its path. So an
// aircraft that hovers a little off its mark is not late or early for as long as the plan hovers.
static const double SAME_PLACE_M = 2;
static const double LOST_BEYOND_M = 50;
enum {
    MOST_WHOLE_SEARCHES = 500
};

bool tw_flat_path_of(const tw_plan *plan, const tw_frame *frame, tw_arena *arena,
                     tw_flat_path *path) {
    *path = (tw_flat_path){TW_NEW(arena, tw_xyzt, plan->count), TW_NEW(arena, double, plan->count),
                           plan->count};
    for (size_t i = 0; path->points && path->along_m && i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        tw_xy flat = tw_frame_from_geo(frame, tw_point_place(point));
        path->points[i] = (tw_xyzt){flat.x, flat.y, point->alt_m, point->t_s};
        if (i > 0) {
            path->along_m[i] =
                path->along_m[i - 1] +
                tw_xyz_distance(tw_xyzt_place(path->points[i - 1]), tw_xyzt_place(path->points[i]));
        }
    }
    return path->points && path->along_m;
}

// The step that holds a length along the path or, `by_time`, a time.
static size_t step_at(const tw_flat_path *path, double value, bool by_time) {
    size_t low = 0, high = path->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *((by_time ? path->points[middle].t : path->along_m[middle]) <= value ? &low : &high) =
            middle;
    }
    return low;
}

tw_xyzt tw_flat_path_at(const tw_flat_path *path, double t_s) {
    const tw_xyzt *ends = &path->points[step_at(path, t_s, true)];
    return tw_xyzt_mix(ends[0], ends[1],
                       tw_clamp((t_s - ends[0].t) / (ends[1].t - ends[0].t), 0, 1));
}

static double time_along_s(const tw_flat_path *path, double along_m) {
    size_t step = step_at(path, along_m, false);
    const double *ends = &path->along_m[step];
    double share = (along_m - ends[0]) / tw_max(ends[1] - ends[0], 1e-9);
    return tw_mix(path->points[step].t, path->points[step + 1].t, tw_clamp(share, 0, 1));
}

typedef struct {
    size_t step;
    double share, along_m, distance_m;
} match;

static match find_nearest(const tw_flat_path *path, tw_xyz place, double expected_m,
                          double within_m, double along_weight) {
    match best = {0};
    double least_cost = INFINITY;
    size_t step = step_at(path, expected_m - within_m, false);
    do {
        tw_xyz from = tw_xyzt_place(path->points[step]);
        tw_xyz along = tw_xyz_sub(tw_xyzt_place(path->points[step + 1]), from);
        match trial = {step,
                       tw_clamp(tw_xyz_dot(tw_xyz_sub(place, from), along) /
                                    tw_max(tw_xyz_dot(along, along), 1e-12),
                                0, 1),
                       0, 0};
        trial.along_m = tw_mix(path->along_m[step], path->along_m[step + 1], trial.share);
        trial.distance_m =
            tw_xyz_distance(place, tw_xyz_add(from, tw_xyz_scale(along, trial.share)));
        double cost = trial.distance_m + along_weight * fabs(trial.along_m - expected_m);
        if (cost < least_cost) {
            least_cost = cost;
            best = trial;
        }
    } while (++step + 1 < path->count && path->along_m[step] <= expected_m + within_m);
    return best;
}

static tw_deviation deviation_of(const tw_flat_path *path, match found, tw_xyzt sample) {
    const tw_xyzt *ends = &path->points[found.step];
    tw_xyzt planned = tw_xyzt_mix(ends[0], ends[1], found.share);
    tw_xy off = {sample.x - planned.x, sample.y - planned.y};
    tw_xy course = {ends[1].x - ends[0].x, ends[1].y - ends[0].y};
    double slack_m = SAME_PLACE_M;
    double due_s = tw_clamp(sample.t, time_along_s(path, found.along_m - slack_m),
                            time_along_s(path, found.along_m + slack_m));
    return (tw_deviation){planned.t, tw_xy_length(off),
                          tw_xy_cross(course, off) / tw_max(tw_xy_length(course), 1e-9),
                          sample.z - planned.z, sample.t - due_s};
}

void tw_find_deviations(const tw_flat_path *path, const tw_xyzt *samples, size_t count,
                        bool may_rejoin, tw_deviation *deviations) {
    double along_m = 0;
    size_t search_every = 1 + count / MOST_WHOLE_SEARCHES, searched = 0;
    for (size_t i = 0; i < count; i++) {
        tw_xyz place = tw_xyzt_place(samples[i]);
        double moved_m = i ? tw_xyz_distance(tw_xyzt_place(samples[i - 1]), place) : 0;
        match found =
            find_nearest(path, place, along_m + moved_m, SEARCH_M + 3 * moved_m, ALONG_WEIGHT);
        if (may_rejoin && found.distance_m > LOST_BEYOND_M && i >= searched) {
            match anywhere = find_nearest(path, place, along_m, INFINITY, 1e-6);
            found = anywhere.distance_m < found.distance_m / 2 ? anywhere : found;
            searched = i + search_every;
        }
        along_m = found.along_m;
        deviations[i] = deviation_of(path, found, samples[i]);
    }
}

tw_worst_deviation tw_worst_of(const tw_deviation *deviations, size_t count, tw_range timed_s) {
    tw_worst_deviation worst = {0};
    for (const tw_deviation *each = deviations; each < deviations + count; each++) {
        worst.horizontal_m = tw_max(worst.horizontal_m, each->horizontal_m);
        worst.above_m = tw_max(worst.above_m, each->above_m);
        worst.below_m = tw_max(worst.below_m, 0 - each->above_m);
        if (each->plan_s >= timed_s.low && each->plan_s <= timed_s.high) {
            worst.late_s = tw_max(worst.late_s, each->late_s);
            worst.early_s = tw_max(worst.early_s, 0 - each->late_s);
        }
    }
    return worst;
}

tw_worst_deviation tw_worse_of(tw_worst_deviation a, tw_worst_deviation b) {
    return (tw_worst_deviation){tw_max(a.horizontal_m, b.horizontal_m),
                                tw_max(a.above_m, b.above_m), tw_max(a.below_m, b.below_m),
                                tw_max(a.late_s, b.late_s), tw_max(a.early_s, b.early_s)};
}
