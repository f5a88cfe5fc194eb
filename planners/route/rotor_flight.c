#include "planners/route/rotor_flight.h"

#include "planners/route/sampling.h"
#include "planners/vehicle/rotor.h"

// How far a rounded corner may miss a via point, beyond its radius.
static const double VIA_MISS_M = 0.3;
// Corners closer than this are one.
static const double SAME_PLACE_M = 0.01;
// A corner this soon after another would force the aircraft to crawl, so it goes if it can.
static const double CROWDED_S = 0.25;
// A blend that cuts its corner by less stays within the scene's guard.
static const double FREE_CUT_M = 0.02;
static const double HOVER_S = 0.1, ROUNDING_S = 0.002;
enum {
    BLEND_BISECTIONS = 5
};

typedef struct {
    const tw_problem *problem;
    const tw_vehicle *vehicle;
    tw_corner *corners;
    double *most_cut_m; // for each corner, how far its blend may pass from it
    size_t count;
    double start_mps;
    double offset_s; // the scene's time when the flight begins
} rounding;

static void add_corner(rounding *work, tw_xyz at, double most_cut_m) {
    if (work->count && tw_xyz_distance(at, work->corners[work->count - 1].at) < SAME_PLACE_M) {
        work->most_cut_m[work->count - 1] = tw_min(work->most_cut_m[work->count - 1], most_cut_m);
        return;
    }
    work->corners[work->count] = (tw_corner){.at = at};
    work->most_cut_m[work->count++] = most_cut_m;
}

static bool is_needless(const rounding *work, tw_xyz at, tw_xyz next, double t_s) {
    tw_xyz before = work->corners[work->count - 1].at;
    double crowded_m = CROWDED_S * work->vehicle->speed_mps;
    return tw_min(tw_xyz_distance(before, at), tw_xyz_distance(at, next)) < crowded_m &&
           tw_scene_clear(
               work->problem->scene, tw_xyz_at(before, t_s),
               tw_xyz_at(next, t_s + tw_xyz_distance(before, next) / work->vehicle->speed_mps));
}

static void list_corners(rounding *work, const tw_polyline *line, double hover_s) {
    const tw_problem *problem = work->problem;
    const tw_waypoint *first = problem->stops, *last = first + problem->stop_count - 1,
                      *via = first + 1;
    if (first->has_lead) {
        add_corner(work, first->lead, 0);
    }
    add_corner(work, line->items[0], work->start_mps > 0 && hover_s == 0 ? INFINITY : 0);
    work->corners[work->count - 1].wait_s = hover_s;
    double t_s = problem->start_s + hover_s;
    for (size_t i = 1; i + 1 < line->count; i++) {
        double most_cut_m = INFINITY;
        for (;
             via <= last && tw_xyz_distance(line->items[i], via->at) <= via->radius_m + VIA_MISS_M;
             via++) {
            most_cut_m = tw_min(most_cut_m, via->radius_m + VIA_MISS_M -
                                                tw_xyz_distance(line->items[i], via->at));
        }
        if (isfinite(most_cut_m) || !is_needless(work, line->items[i], line->items[i + 1], t_s)) {
            t_s += tw_xyz_distance(work->corners[work->count - 1].at, line->items[i]) /
                   work->vehicle->speed_mps;
            add_corner(work, line->items[i], most_cut_m);
        }
    }
    add_corner(work, line->items[line->count - 1], 0);
    if (last > first && last->has_lead) {
        add_corner(work, last->lead, 0);
    }
}

static double cut_m(const tw_corner *corner) {
    return corner->blend_m * corner->turn / 2;
}

static bool blend_clear(const rounding *work, const tw_corner *corner) {
    if (cut_m(corner) <= FREE_CUT_M) {
        return true;
    }
    // The middle is the likeliest to fail, so the chords are taken from there outward.
    int half = (int)ceil(sqrt(cut_m(corner) / TW_CHORD_SAGITTA_M) / 2);
    double duration_s = 2 * corner->blend_m / corner->speed_mps, t_s = work->offset_s + corner->t_s;
    for (int i = 0; i < 2 * half; i++) {
        int chord = i % 2 ? half + i / 2 : half - 1 - i / 2;
        double from = chord / (2.0 * half), to = (chord + 1) / (2.0 * half);
        if (!tw_scene_clear(work->problem->scene,
                            tw_xyz_at(tw_corner_point(corner, from), t_s + from * duration_s),
                            tw_xyz_at(tw_corner_point(corner, to), t_s + to * duration_s))) {
            return false;
        }
    }
    return true;
}

static void fit_blend(const rounding *work, tw_corner *corner) {
    if (blend_clear(work, corner)) {
        return;
    }
    // Speed goes with the root of the blend, so that is what is halved.
    double clear = sqrt(2 * FREE_CUT_M / corner->turn), blocked = sqrt(corner->blend_m);
    for (int i = 0; i < BLEND_BISECTIONS; i++) {
        double middle = (clear + blocked) / 2;
        corner->blend_m = middle * middle;
        *(blend_clear(work, corner) ? &clear : &blocked) = middle;
    }
    corner->blend_m = clear * clear;
}

static void round_corners(rounding *work) {
    tw_corner *corners = work->corners;
    double accel = tw_rotor_accel_mps2(work->vehicle);
    tw_rotor_shape(work->vehicle, corners, work->count);
    for (size_t i = 1; i + 1 < work->count; i++) {
        corners[i].blend_m =
            tw_min(corners[i].blend_m, 2 * work->most_cut_m[i] / tw_max(corners[i].turn, 1e-12));
    }
    // An aircraft that is already flying must be able to stop before its first blend.
    double braking_m = work->start_mps * work->start_mps / (2 * accel);
    corners[1].blend_m = tw_clamp(corners[0].line_m - braking_m, 0, corners[1].blend_m);
    tw_rotor_pace(work->vehicle, work->start_mps, corners, work->count);
    for (size_t i = 1; i + 1 < work->count; i++) {
        // Where the neighbours hold the speed down, a smaller blend leaves more room to regain it.
        corners[i].blend_m =
            tw_min(corners[i].blend_m,
                   1.5 * corners[i].speed_mps * corners[i].speed_mps * corners[i].turn / accel);
        fit_blend(work, &corners[i]);
    }
    tw_rotor_pace(work->vehicle, work->start_mps, corners, work->count);
}

// The legs to and from the ground are below the band, so they are left to the verifier.
static bool stays_clear(const rounding *work, const tw_trajectory *trajectory) {
    const tw_problem *problem = work->problem;
    const tw_waypoint *first = problem->stops, *last = first + problem->stop_count - 1;
    double from_s = first->has_lead && first->lead_speed_mps == 0 ? work->corners[1].t_s : 0;
    double until_s = last > first && last->has_lead ? work->corners[work->count - 2].t_s : INFINITY;
    if (!tw_scene_changes(problem->scene,
                          work->offset_s + trajectory->items[trajectory->count - 1].t)) {
        return true;
    }
    const tw_xyzt *from = trajectory->items, *to = from + trajectory->count - 1;
    while (from < to && from[1].t < from_s + ROUNDING_S) {
        from++;
    }
    while (from < to && to[-1].t > until_s - ROUNDING_S) {
        to--;
    }
    return tw_scene_flown_clear(problem->scene, from, (size_t)(to - from) + 1, work->offset_s);
}

bool tw_rotor_fly(const tw_problem *problem, const tw_route *route, double spacing_m,
                  tw_trajectory *trajectory, bool *clear, tw_error *error) {
    const tw_waypoint *first = problem->stops;
    const tw_polyline *corners = &route->corners;
    rounding work = {.problem = problem,
                     .vehicle = &problem->flight->vehicle,
                     .corners = TW_NEW(problem->scratch, tw_corner, corners->count + 3),
                     .most_cut_m = TW_NEW(problem->scratch, double, corners->count + 3),
                     .start_mps = first->has_lead ? first->lead_speed_mps : 0,
                     .offset_s = first->has_lead ? 0 : problem->start_s};
    if (!work.corners || !work.most_cut_m) {
        return tw_no_memory(error);
    }
    list_corners(&work, corners, route->hover_s);
    *trajectory = (tw_trajectory){0};
    bool made;
    if (work.count == 1) {
        made = TW_PUSH(problem->scratch, trajectory, tw_xyz_at(work.corners[0].at, 0)) &&
               TW_PUSH(problem->scratch, trajectory, tw_xyz_at(work.corners[0].at, HOVER_S));
    } else {
        round_corners(&work);
        double step_m = tw_longest_step_m(spacing_m), duration_s = work.corners[work.count - 1].t_s;
        if (duration_s > TW_MAX_DURATION_S) {
            return tw_flight_too_long(error);
        }
        made = tw_rotor_sample(work.vehicle, work.corners, work.count, step_m, TW_CHORD_SAGITTA_M,
                               TW_MAX_POINTS, problem->scratch, trajectory);
        if (trajectory->count > TW_MAX_POINTS) {
            return tw_too_many_points(error);
        }
    }
    *clear = made && stays_clear(&work, trajectory);
    return made || tw_no_memory(error);
}
