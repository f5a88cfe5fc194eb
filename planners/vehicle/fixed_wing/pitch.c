// Distances here are runs: the level part of the way through the air. Against those, the limits on
// the slope and on its change are the same in any wind.
//
// A corner of a taut profile touches a limit on its inner side, so it is rounded on the outer one.
// Only a window round each corner is solved for, and a window that has no answer is widened.
#include "planners/vehicle/fixed_wing/pitch.h"

#include <string.h>

#include "planners/vehicle/fixed_wing/pitch_window.h"

// The share of the vertical acceleration that is planned for, and that is aimed at.
static const double LIMIT_SHARE = 0.96, AIMED_SHARE = 0.85;
// A step stands for a curve that lies no further than this from it.
static const double SAG_M = 0.1;
// A window that has no answer is made this many times as wide, so many times at most.
static const double WIDENING = 5;
enum {
    WIDENINGS = 3
};
// A smaller change of slope is only the rounding of arithmetic.
static const double SAME_SLOPE = 1e-9;
// Sampling may move a segment's end this far.
static const double JOINT_M = 0.35;
// To get back on its timetable among traffic, a flight changes its speed by up to this share.
static const double CATCH_UP_SHARE = 0.002;

static double flat_step_m(const tw_pitch_node *from) {
    return tw_xy_length((tw_xy){from[1].at.x - from->at.x, from[1].at.y - from->at.y});
}

// The first node at `place` that lies at least `least_m` on from `from`, seen from above.
static tw_pitch_node *find_joint(tw_pitch_node *from, tw_pitch_node *last, tw_xyz place,
                                 double least_m) {
    for (; from < last; least_m -= flat_step_m(from++)) {
        if (least_m <= JOINT_M && tw_xyz_distance(tw_xyzt_place(from->at), place) <= JOINT_M) {
            break;
        }
    }
    return from;
}

static void mark_wing_steps(tw_pitch_rounding *work) {
    const tw_track *track = work->request->track;
    tw_pitch_node *at = work->given.items, *last = at + work->given.count - 1;
    for (size_t i = 0, end; i < track->count; i = end) {
        tw_phase phase = track->items[i].phase;
        double length_m = 0;
        for (end = i; end < track->count && track->items[end].phase == phase; end++) {
            length_m += track->items[end].length_m;
        }
        // Chords are a little shorter than their arcs.
        tw_pitch_node *joint =
            end == track->count
                ? last
                : find_joint(at, last, tw_segment_last_point(&track->items[end - 1]),
                             0.999 * length_m);
        for (; at < joint; at++) {
            at->on_wings = phase == TW_PHASE_WING;
        }
    }
}

static bool note_corner(tw_pitch_rounding *work, double along_m, double change, double bend) {
    if (!(fabs(change) > bend)) {
        return true;
    }
    double half_m = fabs(change) / (2 * AIMED_SHARE * work->curvature),
           cut_m = fabs(change) * half_m / 4;
    bool at_end = along_m == 0 || along_m == work->given.items[work->given.count - 1].along_m;
    double reach_m =
        (cut_m > TW_PITCH_FREE_M || at_end ? TW_PITCH_RAMP_SHARE : 1) * half_m + work->credit_m;
    return TW_PUSH(work->arena, &work->corners,
                   (tw_pitch_corner){along_m, change, half_m, cut_m, reach_m, at_end});
}

static bool find_corners(tw_pitch_rounding *work, const tw_trajectory *trajectory) {
    tw_pitch_node *nodes = work->given.items =
        tw_arena_reserve(work->arena, trajectory->count, sizeof *nodes);
    if (!nodes) {
        return false;
    }
    work->given.count = trajectory->count;
    double speed_mps = work->request->dynamics->vehicle->speed_mps;
    const tw_xyzt *items = trajectory->items;
    double along_m = 0;
    nodes[0] = (tw_pitch_node){items[0], 0, false, items[0].z};
    for (size_t i = 1; i < work->given.count; i++) {
        double flown_m = speed_mps * (items[i].t - items[i - 1].t),
               rise_m = items[i].z - items[i - 1].z;
        along_m += sqrt(tw_max(flown_m * flown_m - rise_m * rise_m, 1e-12));
        nodes[i] = (tw_pitch_node){items[i], along_m, false, items[i].z};
    }
    mark_wing_steps(work);
    const tw_pitch_node *last = nodes + trajectory->count - 1;
    bool stored =
        !nodes->on_wings ||
        note_corner(work, 0, tw_slope_after(nodes) - work->end_slopes[0], tw_end_bend(work, nodes));
    double slope = tw_slope_after(nodes);
    for (const tw_pitch_node *at = nodes + 1; stored && at < last; at++) {
        double before = slope;
        slope = tw_slope_after(at);
        if (fabs(slope - before) > SAME_SLOPE && (at->on_wings || at[-1].on_wings)) {
            stored = note_corner(work, at->along_m, slope - before, tw_bend_at(work, at));
        }
    }
    return stored &&
           (!last[-1].on_wings ||
            note_corner(work, last->along_m, work->end_slopes[1] - tw_slope_after(last - 1),
                        tw_end_bend(work, last - 1)));
}

// A wide window can reach back past narrow ones, so they are joined from a stack.
static size_t join_windows(const tw_pitch_rounding *work, tw_pitch_window *windows) {
    size_t count = 0;
    for (tw_pitch_corner *each = work->corners.items;
         each < work->corners.items + work->corners.count; each++) {
        tw_pitch_window made = {
            each, each + 1, {each->along_m - each->reach_m, each->along_m + each->reach_m}};
        while (count > 0 &&
               windows[count - 1].along_m.high + 4 * work->split_m >= made.along_m.low) {
            const tw_pitch_window *before = &windows[--count];
            made = (tw_pitch_window){before->first,
                                     made.end,
                                     {tw_min(before->along_m.low, made.along_m.low),
                                      tw_max(before->along_m.high, made.along_m.high)}};
        }
        windows[count++] = made;
    }
    return count;
}

static bool copy_nodes(tw_pitch_rounding *work, const tw_pitch_node *first,
                       const tw_pitch_node *last) {
    size_t count = (size_t)(last - first) + 1;
    if (!tw_arena_grow(work->arena, &work->nodes.items, &work->nodes.capacity,
                       work->nodes.count + count, sizeof *first)) {
        return false;
    }
    memcpy(&work->nodes.items[work->nodes.count], first, count * sizeof *first);
    work->nodes.count += count;
    return true;
}

// Splits the long steps where they lie in a window. A turn's steps are too short to be split.
static bool add_nodes(tw_pitch_rounding *work, const tw_pitch_window *windows, size_t count) {
    const tw_pitch_window *next = windows, *end = windows + count;
    const tw_pitch_node *last = work->given.items + work->given.count - 1;
    work->nodes.count = 0;
    if (!tw_arena_grow(work->arena, &work->nodes.items, &work->nodes.capacity, work->given.count,
                       sizeof(tw_pitch_node))) {
        return false;
    }
    for (const tw_pitch_node *from = work->given.items; from < last; from++) {
        const tw_pitch_node *first = from;
        double whole_until_m = next == end ? INFINITY : next->along_m.low;
        while (from + 1 < last && from[1].along_m <= whole_until_m) {
            from++;
        }
        if (!copy_nodes(work, first, from)) {
            return false;
        }
        if (from[1].along_m <= whole_until_m) {
            continue;
        }
        int parts = from->on_wings ? 1 + (int)(flat_step_m(from) / work->split_m) : 1;
        double part_m = tw_run_after_m(from) / parts;
        for (int i = 1; i <= parts; i++) {
            tw_xyzt at = tw_xyzt_mix(from->at, from[1].at, (double)i / parts);
            tw_pitch_node made = {at, from->along_m + part_m * i, true, at.z};
            while (next < end && made.along_m - part_m > next->along_m.high) {
                next++;
            }
            if (i < parts && next < end && made.along_m + part_m > next->along_m.low &&
                !TW_PUSH(work->arena, &work->nodes, made)) {
                return false;
            }
        }
    }
    return TW_PUSH(work->arena, &work->nodes, *last);
}

// Solves every window, and widens those that have no answer.
static bool solve_windows(tw_pitch_rounding *work, tw_pitch_window *windows, double *lacking_m) {
    size_t count = join_windows(work, windows);
    if (!add_nodes(work, windows, count)) {
        return false;
    }
    *lacking_m = 0;
    tw_pitch_node *from = work->nodes.items, *last = from + work->nodes.count - 1;
    for (const tw_pitch_window *area = windows; area < windows + count; area++) {
        while (from + 2 < last && from[2].along_m <= area->along_m.low) {
            from++;
        }
        tw_pitch_node *to = from + 1;
        while (to < last && to[-1].along_m < area->along_m.high) {
            to++;
        }
        bool found;
        if (!tw_solve_pitch_window(work, area, from, (size_t)(to - from) + 1, &found)) {
            return false;
        }
        for (tw_pitch_corner *each = area->first; !found && each < area->end; each++) {
            each->reach_m *= WIDENING;
            *lacking_m = tw_max(*lacking_m, each->cut_m);
        }
        from = to - 1;
    }
    return true;
}

// A step whose slope has changed takes a little more or less time.
static double added_time_s(const tw_timing_request *request, const tw_pitch_node *step) {
    tw_xyzt from = step->at, to = step[1].at;
    double step_s = to.t - from.t;
    from.t += request->start_s;
    double before_s = tw_line_time_s(request->dynamics, from, tw_xyzt_place(to));
    from.z = step->new_z;
    to.z = step[1].new_z;
    return step_s * (tw_line_time_s(request->dynamics, from, tw_xyzt_place(to)) / before_s - 1);
}

static bool write_trajectory(const tw_pitch_rounding *work, tw_trajectory *trajectory) {
    const tw_timing_request *request = work->request;
    const tw_pitch_node *nodes = work->nodes.items;
    if (!tw_arena_grow(request->arena, &trajectory->items, &trajectory->capacity, work->nodes.count,
                       sizeof(tw_xyzt))) {
        return false;
    }
    bool keeps_time =
        tw_air_is_still(&request->dynamics->air) &&
        tw_scene_changes(request->scene, request->start_s + nodes[work->nodes.count - 1].at.t);
    double late_s = 0;
    trajectory->count = work->nodes.count;
    tw_xyzt *written = trajectory->items;
    for (const tw_pitch_node *from = nodes, *last = nodes + work->nodes.count - 1; from < last;
         from++) {
        const tw_pitch_node *to = from + 1;
        if (from->on_wings && (to->new_z != to->at.z || from->new_z != from->at.z)) {
            late_s += added_time_s(request, from);
        }
        if (keeps_time && from->on_wings) {
            double most_s = CATCH_UP_SHARE * (to->at.t - from->at.t);
            late_s -= tw_clamp(late_s, -most_s, most_s);
        }
        *++written = (tw_xyzt){to->at.x, to->at.y, to->new_z, to->at.t + late_s};
    }
    return true;
}

// `*lacking_m` is 0 if all the corners were rounded.
static bool round_corners(tw_pitch_rounding *work, tw_trajectory *trajectory, double *lacking_m) {
    *lacking_m = 0;
    work->corners.count = 0;
    if (!find_corners(work, trajectory)) {
        return false;
    }
    if (work->corners.count == 0) {
        return true;
    }
    tw_pitch_window *windows = tw_arena_reserve(work->arena, work->corners.count, sizeof *windows);
    bool ok = windows;
    for (int i = 0; ok && i <= WIDENINGS && (i == 0 || *lacking_m > 0); i++) {
        ok = solve_windows(work, windows, lacking_m);
    }
    work->request->pitch->changed |= *lacking_m == 0;
    return ok && (*lacking_m > 0 || write_trajectory(work, trajectory));
}

static bool is_level(const tw_timing_request *request) {
    const tw_track *track = request->track;
    for (size_t i = 0; i < track->count; i++) {
        if (track->items[i].to_z != track->items->from_z) {
            return false;
        }
    }
    return !(fabs(request->pitch->climb_mps[0]) > 0);
}

double tw_pitch_spacing_m(const tw_timing_request *request) {
    const tw_dynamics *dynamics = request->dynamics;
    if (!request->pitch || is_level(request)) {
        return request->spacing_m;
    }
    // A headwind makes the path over the ground steeper.
    double slope = tw_max(dynamics->air_limits.climb, dynamics->air_limits.descent) *
                   (1 + 2 * TW_PITCH_SLOPE_SPARE);
    double ground_share =
        1 - dynamics->air.strongest_mps * sqrt(1 + slope * slope) / dynamics->vehicle->speed_mps;
    slope /= tw_max(ground_share, 1 - TW_MOST_WIND_SHARE);
    return request->spacing_m / sqrt(1 + slope * slope);
}

static double slope_of(double climb_mps, const tw_dynamics *dynamics) {
    double sine = tw_clamp(climb_mps / dynamics->vehicle->speed_mps, -0.9, 0.9);
    return isnan(climb_mps) ? NAN
                            : tw_clamp(sine / sqrt(1 - sine * sine), -dynamics->air_limits.descent,
                                       dynamics->air_limits.climb);
}

bool tw_round_pitch(const tw_timing_request *request, tw_trajectory *trajectory) {
    const tw_dynamics *dynamics = request->dynamics;
    const tw_vehicle *vehicle = dynamics->vehicle;
    tw_pitch *pitch = request->pitch;
    if (is_level(request)) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(request->arena);
    tw_pitch_rounding work = {.request = request,
                              .arena = &scratch,
                              .section = &(tw_section){.arena = request->arena},
                              .end_slopes = {slope_of(pitch->climb_mps[0], dynamics),
                                             slope_of(pitch->climb_mps[1], dynamics)},
                              .curvature = LIMIT_SHARE * tw_vertical_accel_mps2(vehicle) /
                                           (vehicle->speed_mps * vehicle->speed_mps)};
    double chord_m = sqrt(8 * SAG_M / work.curvature), lacking_m;
    work.credit_m = tw_max(chord_m, sqrt(vehicle->turn_radius_m));
    work.split_m =
        tw_max(chord_m, sqrt(1.2 * tw_limits_at(dynamics, trajectory->items->z).radius_m));
    bool ok = round_corners(&work, trajectory, &lacking_m);
    for (size_t end = 0; ok && lacking_m > 0 && end < 2; end++) {
        if (pitch->may_kink[end] && !isnan(work.end_slopes[end])) {
            work.end_slopes[end] = NAN;
            ok = round_corners(&work, trajectory, &lacking_m);
        }
    }
    pitch->lacking_m = tw_max(pitch->lacking_m, lacking_m);
    tw_arena_free(&scratch);
    return ok;
}
