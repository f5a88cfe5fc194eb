#include "planners/vehicle/multirotor/rounding.h"

#include "planners/vehicle/multirotor/corners.h"

// How far a rounded corner may miss a via point, beyond its radius.
static const double VIA_MISS_M = 0.3;
// Corners closer than this are one.
static const double SAME_PLACE_M = 0.01;
// A corner this soon after another would force the aircraft to crawl, so it goes if it can.
static const double CROWDED_S = 0.25;
// In a forecast, lines are cut to this length, and each part gets a speed of its own.
static const double FORECAST_LINE_M = 200;
// A blend that cuts its corner by less stays within the scene's guard.
static const double FREE_CUT_M = 0.02;
static const double SHORTEST_FLIGHT_S = 0.1;
enum {
    BLEND_BISECTIONS = 5
};

typedef struct {
    const tw_timing_request *request;
    const tw_dynamics *dynamics;
    tw_corner *corners;
    double *most_cut_m; // for each corner, how far its blend may pass from it
    size_t count;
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
    double crowded_m = tw_cruise_distance_m(work->dynamics->vehicle, CROWDED_S);
    return tw_min(tw_xyz_distance(before, at), tw_xyz_distance(at, next)) < crowded_m &&
           tw_scene_clear(
               work->request->scene, tw_xyz_at(before, t_s),
               tw_xyz_at(next, t_s + tw_line_time_s(work->dynamics, tw_xyz_at(before, t_s), next)));
}

// How far a blend may pass from `at`, for the stops from `*via` on that are met there.
static double room_at_stops(const tw_timing_request *request, tw_xyz at, const tw_waypoint **via) {
    double most_cut_m = INFINITY;
    for (; *via < request->stops + request->stop_count; ++*via) {
        double room_m = (*via)->radius_m + VIA_MISS_M - tw_xyz_distance(at, (*via)->at);
        if (room_m < 0) {
            break;
        }
        most_cut_m = tw_min(most_cut_m, room_m);
    }
    return most_cut_m;
}

static size_t parts_of(const tw_dynamics *dynamics, double length_m) {
    return 1 + (dynamics->air.varies ? (size_t)(length_m / FORECAST_LINE_M) : 0);
}

// The aircraft comes to rest at the ends of every segment that is not in cruise.
static void list_corners(rounding *work) {
    const tw_timing_request *request = work->request;
    const tw_segment *first = request->track->items, *last = first + request->track->count - 1;
    const tw_waypoint *via = request->stops + 1;
    double t_s = request->start_s;
    add_corner(work, tw_segment_first_point(first), 0);
    for (const tw_segment *segment = first; segment <= last; segment++) {
        tw_xyz before = work->corners[work->count - 1].at;
        tw_xyz at =
            segment < last ? tw_segment_first_point(segment + 1) : tw_segment_last_point(segment);
        bool passes = segment < last && segment->phase == TW_PHASE_HOVER &&
                      segment[1].phase == TW_PHASE_HOVER;
        double most_cut_m = tw_min(room_at_stops(request, at, &via), passes ? INFINITY : 0);
        bool ends_run_in = segment == first && request->start_mps > 0;
        if (isfinite(most_cut_m) || ends_run_in ||
            !is_needless(work, at, tw_segment_last_point(segment + 1), t_s)) {
            t_s += tw_line_time_s(work->dynamics, tw_xyz_at(before, t_s), at) + segment->wait_s;
            size_t parts = ends_run_in ? 1 : parts_of(work->dynamics, tw_xyz_distance(before, at));
            for (size_t i = 1; i < parts; i++) {
                add_corner(work, tw_xyz_mix(before, at, (double)i / (double)parts), INFINITY);
            }
            add_corner(work, at, most_cut_m);
            work->corners[work->count - 1].wait_s += segment->wait_s;
        }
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
    double duration_s = 2 * corner->blend_m / corner->speed_mps,
           t_s = work->request->start_s + corner->t_s;
    for (int i = 0; i < 2 * half; i++) {
        int chord = i % 2 ? half + i / 2 : half - 1 - i / 2;
        double from = chord / (2.0 * half), to = (chord + 1) / (2.0 * half);
        if (!tw_scene_clear(work->request->scene,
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
    double accel = tw_rotor_accel_mps2(work->dynamics->vehicle),
           start_mps = work->request->start_mps;
    tw_rotor_shape(work->dynamics, work->request->start_s, corners, work->count);
    for (size_t i = 1; i + 1 < work->count; i++) {
        corners[i].blend_m =
            tw_min(corners[i].blend_m, 2 * work->most_cut_m[i] / tw_max(corners[i].turn, 1e-12));
    }
    // An aircraft that is already flying must be able to stop before its first blend.
    double braking_m = start_mps * start_mps / (2 * accel);
    corners[1].blend_m = tw_clamp(corners[0].line_m - braking_m, 0, corners[1].blend_m);
    tw_rotor_pace(work->dynamics, start_mps, corners, work->count);
    for (size_t i = 1; i + 1 < work->count; i++) {
        // Where the neighbours hold the speed down, a smaller blend leaves more room to regain it.
        corners[i].blend_m =
            tw_min(corners[i].blend_m,
                   1.5 * corners[i].speed_mps * corners[i].speed_mps * corners[i].turn / accel);
        fit_blend(work, &corners[i]);
    }
    tw_rotor_pace(work->dynamics, start_mps, corners, work->count);
}

bool tw_rotor_fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error) {
    tw_arena *arena = request->arena;
    size_t most =
        request->track->count + 1 + parts_of(request->dynamics, tw_track_flown_m(request->track));
    rounding work = {.request = request,
                     .dynamics = request->dynamics,
                     .corners = TW_NEW(arena, tw_corner, most),
                     .most_cut_m = TW_NEW(arena, double, most)};
    if (!work.corners || !work.most_cut_m) {
        return tw_no_memory(error);
    }
    list_corners(&work);
    const tw_corner *last = &work.corners[work.count - 1];
    *trajectory = (tw_trajectory){0};
    if (work.count == 1) {
        return (TW_PUSH(arena, trajectory, tw_xyz_at(last->at, 0)) &&
                TW_PUSH(arena, trajectory,
                        tw_xyz_at(last->at, tw_max(last->wait_s, SHORTEST_FLIGHT_S)))) ||
               tw_no_memory(error);
    }
    round_corners(&work);
    if (last->t_s + last->wait_s > TW_MAX_DURATION_S) {
        return tw_flight_too_long(error);
    }
    if (!tw_rotor_sample(work.dynamics, work.corners, work.count,
                         tw_longest_step_m(request->spacing_m), TW_CHORD_SAGITTA_M, TW_MAX_POINTS,
                         arena, trajectory)) {
        return tw_no_memory(error);
    }
    return trajectory->count <= TW_MAX_POINTS || tw_too_many_points(error);
}
