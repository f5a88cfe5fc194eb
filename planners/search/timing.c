#include "planners/search/timing.h"

#include "planners/plan/points.h"
#include "planners/plan/splice.h"

// The end of a stretch is looked for this far beyond where the route's length puts it. Of two
// places on the plan that are equally near, the one closer to that is taken: a metre along the plan
// weighs as much as this share of a metre beside it.
static const double SEARCH_AHEAD_M = 50, ALONG_WEIGHT = 0.02;
// The last photograph of a run is left out if another lies within this share of a spacing.
static const double SAME_PHOTO = 0.02;

// A plan in a plane, and a place on it that only moves forward.
typedef struct {
    const tw_plan *plan;
    tw_frame frame;
    tw_xyz *points;
    size_t step;
    double share;
} follower;

// Moves to where the plan passes a place, about `ahead_m` further on, and returns the time there.
static double follow_to(follower *at, tw_geo place, double ahead_m) {
    tw_xy wanted = tw_frame_from_geo(&at->frame, place);
    const tw_xyz *points = at->points;
    double walked_m = -at->share * tw_xyz_distance(points[at->step], points[at->step + 1]);
    double least_m = INFINITY, first_share = at->share;
    for (size_t i = at->step; i + 1 < at->plan->count && walked_m <= ahead_m + SEARCH_AHEAD_M;
         i++) {
        tw_xy from = tw_xyz_flat(points[i]), to = tw_xyz_flat(points[i + 1]);
        double step_m = tw_xyz_distance(points[i], points[i + 1]),
               flat_m = tw_xy_distance(from, to);
        double share =
            flat_m > 0 ? tw_xy_distance(from, tw_xy_nearest(wanted, from, to)) / flat_m : 1;
        share = tw_clamp(share, first_share, 1);
        double off_m = tw_xy_distance(wanted, tw_xy_mix(from, to, share)) +
                       ALONG_WEIGHT * fabs(walked_m + share * step_m - ahead_m);
        if (off_m < least_m) {
            least_m = off_m;
            at->step = i;
            at->share = share;
        }
        walked_m += step_m;
        first_share = 0;
    }
    const tw_point *point = &at->plan->points[at->step];
    return tw_whole_ms(tw_mix(point->t_s, point[1].t_s, at->share));
}

bool tw_time_stretches(const tw_plan *plan, tw_search_stretches *stretches, const tw_arena *arena) {
    tw_arena scratch = tw_arena_scratch(arena);
    follower at = {.plan = plan,
                   .frame = tw_frame_at(tw_point_place(plan->points)),
                   .points = TW_NEW(&scratch, tw_xyz, plan->count)};
    if (!at.points) {
        return false;
    }
    for (size_t i = 0; i < plan->count; i++) {
        tw_xy place = tw_frame_from_geo(&at.frame, tw_point_place(&plan->points[i]));
        at.points[i] = (tw_xyz){place.x, place.y, plan->points[i].alt_m};
    }
    double along_m = 0, t_s = 0;
    for (size_t i = 0; i < stretches->count; i++) {
        tw_search_stretch *stretch = &stretches->items[i];
        stretch->times_s = (tw_range){t_s, t_s};
        if (stretch->state == TW_STRETCH_FLOWN) {
            stretch->times_s.low = follow_to(&at, stretch->from, stretch->along_m.low - along_m);
            along_m = stretch->along_m.high;
            t_s = stretch->times_s.high =
                follow_to(&at, stretch->to, along_m - stretch->along_m.low);
        }
    }
    tw_arena_free(&scratch);
    return true;
}

typedef struct {
    const tw_search *search;
    const tw_plan *plan;
    const tw_point *step; // the last point before the run that is being filled
    tw_terrain *terrain;
    tw_arena *arena;
    tw_photo_plan *result;
    tw_error *error;
} shooting;

static bool add_photo(shooting *work, const tw_point *step, double share, bool first) {
    const tw_search *search = work->search;
    tw_photo_plan *result = work->result;
    tw_photo photo = {.at = tw_point_between(step, step + 1, share), .pitch_deg = -90};
    tw_geo place = tw_point_place(&photo.at);
    double range_m = photo.at.alt_m - tw_terrain_height_m(work->terrain, place), bearing_deg;
    tw_geo_distance_m(tw_point_place(step), tw_point_place(step + 1), &bearing_deg);
    if (search->pattern == TW_ORBIT) {
        double out_m = tw_geo_distance_m(place, search->datum, &bearing_deg);
        double up_m = photo.at.alt_m - result->look_at.alt_m;
        photo.pitch_deg = -atan2(up_m, out_m) / TW_RAD;
        range_m = hypot(up_m, out_m);
    }
    photo.at.heading_deg = tw_rounded_heading_deg(bearing_deg);
    result->coarsest_m =
        tw_max(tw_swath_m(search, range_m) / search->camera.width_px, result->coarsest_m);
    if (!first) {
        double interval_s = photo.at.t_s - result->photos.items[result->photos.count - 1].at.t_s;
        result->shortest_interval_s = tw_min(interval_s, result->shortest_interval_s);
    }
    if (result->photos.count == TW_MAX_PHOTOS) {
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "too_many_photos", "search.camera",
                       "%s would take more than %d photographs", work->plan->vehicle_id,
                       TW_MAX_PHOTOS);
    }
    return TW_PUSH(work->arena, &result->photos, photo) || tw_no_memory(work->error);
}

static bool shoot_run(shooting *work, tw_range run_s) {
    const tw_point *last = work->plan->points + work->plan->count - 2;
    double spacing_m = work->result->spacing_m, due_m = 0;
    while (work->step < last && work->step[1].t_s <= run_s.low) {
        work->step++;
    }
    bool first = true;
    for (const tw_point *step = work->step;; step++) {
        double step_s = step[1].t_s - step->t_s;
        double step_m = tw_geo_distance_m(tw_point_place(step), tw_point_place(step + 1), NULL);
        double share = tw_max((run_s.low - step->t_s) / step_s, 0);
        double end = tw_min((run_s.high - step->t_s) / step_s, 1);
        while (step_m > 0 && share + due_m / step_m <= end) {
            share += due_m / step_m;
            due_m = spacing_m;
            if (!add_photo(work, step, share, first)) {
                return false;
            }
            first = false;
        }
        due_m -= (end - share) * step_m;
        if (step == last || step[1].t_s >= run_s.high) {
            // The last photograph comes early, so its interval says nothing of the camera's pace.
            return due_m > (1 - SAME_PHOTO) * spacing_m || add_photo(work, step, end, true);
        }
    }
}

// Round an orbit, photographs overlap in the angle from which they see its centre.
static double photo_spacing_m(const tw_search *search, double swath_m) {
    double frame_m = search->pattern == TW_ORBIT
                         ? search->camera_fov_deg * TW_RAD * search->radius_m
                         : swath_m * search->camera.length_per_width;
    return frame_m * (1 - search->camera.front_overlap);
}

bool tw_plan_photos(const tw_search *search, double swath_m, const tw_search_stretches *stretches,
                    const tw_plan *plan, tw_terrain *terrain, tw_arena *arena,
                    tw_photo_plan *photos, tw_error *error) {
    *photos = (tw_photo_plan){.spacing_m = photo_spacing_m(search, swath_m),
                              .shortest_interval_s = INFINITY};
    if (search->pattern == TW_ORBIT) {
        photos->look_at = (tw_point){.lat = search->datum.lat,
                                     .lon = search->datum.lon,
                                     .alt_m = tw_terrain_height_m(terrain, search->datum)};
    }
    for (size_t i = 0; i < stretches->count; i++) {
        const tw_search_stretch *stretch = &stretches->items[i];
        if (stretch->state != TW_STRETCH_FLOWN) {
            continue;
        }
        if (stretch->continues && photos->runs_s.count) {
            photos->runs_s.items[photos->runs_s.count - 1].high = stretch->times_s.high;
        } else if (!TW_PUSH(arena, &photos->runs_s, stretch->times_s)) {
            return tw_no_memory(error);
        }
    }
    shooting work = {search, plan, plan->points, terrain, arena, photos, error};
    for (size_t i = 0; i < photos->runs_s.count; i++) {
        if (!shoot_run(&work, photos->runs_s.items[i])) {
            return false;
        }
    }
    return true;
}
