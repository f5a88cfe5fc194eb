// Distances here are runs: the level part of the way through the air. Against those, the limits on
// the slope and on its change are the same in any wind.
//
// A corner of a taut profile touches a limit on its inner side, so it is rounded on the outer one.
// Only a window round each corner is solved for, and a window that has no answer is widened.
#include "planners/vehicle/fixed_wing/pitch.h"

#include "planners/vehicle/fixed_wing/smooth_heights.h"

// The share of the vertical acceleration that is planned for, and that is aimed at.
static const double LIMIT_SHARE = 0.96, AIMED_SHARE = 0.85;
// A step stands for a curve that lies no further than this from it.
static const double SAG_M = 0.1;
// The scene's guard lets a line move this far up or down without another look.
static const double FREE_M = 0.45 * TW_GUARD_M;
// The climb to the outer side of a corner is spread over this many times the half of its curve.
static const double RAMP_SHARE = 6;
// A window that has no answer is made this many times as wide, so many times at most.
static const double WIDENING = 5;
enum {
    WIDENINGS = 3
};
// Half of the share by which the planners keep inside the limits on slopes.
static const double SLOPE_SPARE = 0.001;
// More than the slope can change by anywhere.
static const double ANY_BEND = 100;
// A stop must be passed this closely, and sampling may move a segment's end this far.
static const double STOP_REACH_M = 0.95, JOINT_M = 0.35;
// To get back on its timetable among traffic, a flight changes its speed by up to this share.
static const double CATCH_UP_SHARE = 0.002;

typedef struct {
    tw_xyzt at;
    double along_m;
    bool on_wings; // the step that begins here is free to be changed
    double new_z;
} node;

typedef struct {
    double along_m, change; // of the slope
    double half_m, cut_m;   // half the length of its curve, and how far inside the corner that lies
    double reach_m;         // of its window, each way
    bool at_end;            // between the track and what is flown before or after it
} corner;

typedef struct {
    const tw_timing_request *request;
    tw_arena *arena;
    tw_section *section;      // reused for each look at the scene
    double end_slopes[2];     // at the start and at the end; NaN where any will do
    double curvature;         // the most by which the slope may change in a metre
    double credit_m, split_m; // the longest step that stands for a curve, and that is left whole
    struct {
        node *items;
        size_t count, capacity;
    } given, nodes; // the second has more in the windows
    struct {
        corner *items;
        size_t count, capacity;
    } corners;
} rounding;

static double run_after_m(const node *from) {
    return from[1].along_m - from->along_m;
}

static double slope_after(const node *from) {
    return (from[1].at.z - from->at.z) / run_after_m(from);
}

static double bend_at(const rounding *work, const node *at) {
    return work->curvature *
           (tw_min(run_after_m(at - 1), work->credit_m) + tw_min(run_after_m(at), work->credit_m)) /
           2;
}

static double flat_step_m(const node *from) {
    return tw_xy_length((tw_xy){from[1].at.x - from->at.x, from[1].at.y - from->at.y});
}

// The first node at `place` that lies at least `least_m` on from `from`, seen from above.
static node *find_joint(node *from, node *last, tw_xyz place, double least_m) {
    for (; from < last; least_m -= flat_step_m(from++)) {
        if (least_m <= JOINT_M && tw_xyz_distance(tw_xyzt_place(from->at), place) <= JOINT_M) {
            break;
        }
    }
    return from;
}

static void mark_wing_steps(rounding *work) {
    const tw_track *track = work->request->track;
    node *at = work->given.items, *last = at + work->given.count - 1;
    for (size_t i = 0, end; i < track->count; i = end) {
        tw_phase phase = track->items[i].phase;
        double length_m = 0;
        for (end = i; end < track->count && track->items[end].phase == phase; end++) {
            length_m += track->items[end].length_m;
        }
        // Chords are a little shorter than their arcs.
        node *joint = end == track->count
                          ? last
                          : find_joint(at, last, tw_segment_last_point(&track->items[end - 1]),
                                       0.999 * length_m);
        for (; at < joint; at++) {
            at->on_wings = phase == TW_PHASE_WING;
        }
    }
}

static bool note_corner(rounding *work, double along_m, double change, double bend) {
    if (!(fabs(change) > bend)) {
        return true;
    }
    double half_m = fabs(change) / (2 * AIMED_SHARE * work->curvature),
           cut_m = fabs(change) * half_m / 4;
    bool at_end = along_m == 0 || along_m == work->given.items[work->given.count - 1].along_m;
    double reach_m = (cut_m > FREE_M || at_end ? RAMP_SHARE : 1) * half_m + work->credit_m;
    return TW_PUSH(work->arena, &work->corners,
                   (corner){along_m, change, half_m, cut_m, reach_m, at_end});
}

// Half of a step's bend lies at each of its ends.
static double end_bend(const rounding *work, const node *from) {
    return work->curvature * tw_min(run_after_m(from), work->credit_m) / 2;
}

static bool find_corners(rounding *work, const tw_trajectory *trajectory) {
    node *nodes = work->given.items =
        tw_arena_reserve(work->arena, trajectory->count, sizeof *nodes);
    if (!nodes) {
        return false;
    }
    work->given.count = trajectory->count;
    double speed_mps = work->request->dynamics->vehicle->speed_mps;
    for (size_t i = 0; i < trajectory->count; i++) {
        const tw_xyzt *at = &trajectory->items[i];
        double flown_m = i ? speed_mps * (at->t - at[-1].t) : 0, rise_m = i ? at->z - at[-1].z : 0;
        double run_m = sqrt(tw_max(flown_m * flown_m - rise_m * rise_m, 1e-12));
        nodes[i] = (node){*at, i ? nodes[i - 1].along_m + run_m : 0, false, at->z};
    }
    mark_wing_steps(work);
    const node *last = nodes + trajectory->count - 1;
    bool stored = !nodes->on_wings || note_corner(work, 0, slope_after(nodes) - work->end_slopes[0],
                                                  end_bend(work, nodes));
    for (const node *at = nodes + 1; stored && at < last; at++) {
        stored = !(at->on_wings || at[-1].on_wings) ||
                 note_corner(work, at->along_m, slope_after(at) - slope_after(at - 1),
                             bend_at(work, at));
    }
    return stored && (!last[-1].on_wings ||
                      note_corner(work, last->along_m, work->end_slopes[1] - slope_after(last - 1),
                                  end_bend(work, last - 1)));
}

// The corners from `first` up to `end` share one window.
typedef struct {
    corner *first, *end;
    tw_range along_m;
} window;

// A wide window can reach back past narrow ones, so they are joined from a stack.
static size_t join_windows(const rounding *work, window *windows) {
    size_t count = 0;
    for (corner *each = work->corners.items; each < work->corners.items + work->corners.count;
         each++) {
        window made = {
            each, each + 1, {each->along_m - each->reach_m, each->along_m + each->reach_m}};
        while (count > 0 &&
               windows[count - 1].along_m.high + 4 * work->split_m >= made.along_m.low) {
            const window *before = &windows[--count];
            made = (window){before->first,
                            made.end,
                            {tw_min(before->along_m.low, made.along_m.low),
                             tw_max(before->along_m.high, made.along_m.high)}};
        }
        windows[count++] = made;
    }
    return count;
}

// Splits the long steps where they lie in a window. A turn's steps are too short to be split.
static bool add_nodes(rounding *work, const window *windows, size_t count) {
    const window *next = windows, *end = windows + count;
    const node *last = work->given.items + work->given.count - 1;
    work->nodes.count = 0;
    if (!tw_arena_grow(work->arena, &work->nodes.items, &work->nodes.capacity, work->given.count,
                       sizeof(node))) {
        return false;
    }
    for (const node *from = work->given.items; from < last; from++) {
        if (!TW_PUSH(work->arena, &work->nodes, *from)) {
            return false;
        }
        if (next == end || from[1].along_m <= next->along_m.low) {
            continue;
        }
        int parts = from->on_wings ? 1 + (int)(flat_step_m(from) / work->split_m) : 1;
        double part_m = run_after_m(from) / parts;
        for (int i = 1; i <= parts; i++) {
            tw_xyzt at = tw_xyzt_mix(from->at, from[1].at, (double)i / parts);
            node made = {at, from->along_m + part_m * i, true, at.z};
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

// Adds a corner's curve to the wanted heights, and the ramp that takes it to the outer side.
static void aim_round(const corner *bend, const node *nodes, tw_height_node *heights,
                      size_t count) {
    double ramp_m = RAMP_SHARE * bend->half_m, lift_m = bend->cut_m > FREE_M ? bend->cut_m : 0;
    for (size_t i = 0; i < count && nodes[i].along_m < bend->along_m + ramp_m; i++) {
        double off_m = fabs(nodes[i].along_m - bend->along_m);
        if (off_m < ramp_m) {
            double inside = tw_max(1 - off_m / bend->half_m, 0),
                   ramp = 1 - off_m * off_m / (ramp_m * ramp_m);
            heights[i].wanted_z += (bend->change > 0 ? 1 : -1) *
                                   (bend->cut_m * inside * inside - lift_m * ramp * ramp);
        }
    }
}

static void narrow(tw_height_node *height, const node *at, tw_range room_m) {
    height->z = (tw_range){tw_max(height->z.low, at->at.z + room_m.low),
                           tw_min(height->z.high, at->at.z + room_m.high)};
}

// Wherever the path comes nearest to a stop, it may move only as far as still meets that stop.
static void keep_stop(const tw_waypoint *stop, const node *nodes, tw_height_node *heights,
                      size_t count) {
    double reach_m = stop->radius_m + STOP_REACH_M, before_m = INFINITY, share_before = 0;
    if (tw_xyz_distance(stop->at, tw_xyzt_place(nodes->at)) >
        reach_m + 3 * (nodes[count - 1].along_m - nodes->along_m)) {
        return;
    }
    bool closing = true;
    for (size_t i = 0; i < count; i++) {
        double gap_m = INFINITY, share = 0;
        if (i + 1 < count) {
            tw_xyz from = tw_xyzt_place(nodes[i].at),
                   along = tw_xyz_sub(tw_xyzt_place(nodes[i + 1].at), from);
            share = tw_clamp(tw_xyz_dot(tw_xyz_sub(stop->at, from), along) /
                                 tw_max(tw_xyz_dot(along, along), 1e-12),
                             0, 1);
            gap_m = tw_xyz_distance(tw_xyz_add(from, tw_xyz_scale(along, share)), stop->at);
        }
        if (closing && gap_m > before_m - 1e-6 && before_m < reach_m + 1) {
            // The stop itself may have been moved by most of its metre to get off a limit.
            double room_m = tw_max(stop->radius_m - before_m, 0) + FREE_M;
            for (size_t k = share_before < 0.99 ? i - 1 : i; k <= (share_before > 0.01 ? i : i - 1);
                 k++) {
                narrow(&heights[k], &nodes[k], (tw_range){-room_m, room_m});
            }
        }
        closing = gap_m <= before_m - 1e-6;
        before_m = gap_m;
        share_before = share;
    }
}

// How far a step can move down, as a negative number, and up. It is empty if the step is blocked.
static tw_range room_along_m(const rounding *work, tw_xyzt a, tw_xyzt b) {
    // A step cuts inside its turn, where the scene may just see a wall. It is then tried on its
    // arc.
    const double asides_m[] = {0, TW_CHORD_SAGITTA_M, -TW_CHORD_SAGITTA_M}, tolerance_m = 0.03;
    tw_xy along = {b.x - a.x, b.y - a.y};
    bool open = false;
    for (size_t i = 0; i < sizeof asides_m / sizeof *asides_m && !open; i++) {
        tw_xy aside =
            tw_xy_scale(tw_xy_left(along), asides_m[i] / tw_max(tw_xy_length(along), 1e-9));
        tw_chord chord = {.a = {a.x + aside.x, a.y + aside.y},
                          .b = {b.x + aside.x, b.y + aside.y},
                          .to_m = 1,
                          .a_time_s = {a.t, a.t},
                          .b_time_s = {b.t, b.t},
                          .tolerance_m = tolerance_m};
        tw_section_reset(work->section);
        open = tw_scene_cut(work->request->scene, &chord, work->section);
    }
    return open ? tw_section_room_m(work->section, tw_scene_agl(work->request->scene), a.z, b.z)
                : (tw_range){INFINITY, -INFINITY};
}

// With `look`, the heights may use all the room that the scene has. Otherwise only its guard.
static void set_bounds(const rounding *work, const node *nodes, size_t count, bool look,
                       tw_height_node *heights) {
    const tw_timing_request *request = work->request;
    const tw_path_limits *limits = &request->dynamics->air_limits;
    const node *first = work->nodes.items, *last = first + work->nodes.count - 1;
    for (size_t i = 0; i < count; i++) {
        const node *at = &nodes[i];
        double slope = at < last ? slope_after(at) : 0;
        heights[i] = (tw_height_node){
            .run_m = at < last ? run_after_m(at) : 1,
            .z = {-INFINITY, INFINITY},
            .slope = {tw_min(-limits->descent * (1 + SLOPE_SPARE), slope),
                      tw_max(limits->climb * (1 + SLOPE_SPARE), slope)},
            .bend = at > first && at < last && (at->on_wings || at[-1].on_wings) ? bend_at(work, at)
                                                                                 : ANY_BEND,
            .wanted_z = at->at.z};
    }
    for (size_t i = 0; i + 1 < count; i++) {
        // The steps at the ends of a window join it to what stays as it is.
        bool fixed = !nodes[i].on_wings || (i == 0 && nodes > first) ||
                     (i + 2 == count && &nodes[i + 1] < last);
        tw_range room_m = {fixed ? 0 : -FREE_M, fixed ? 0 : FREE_M};
        if (look && !fixed) {
            tw_xyzt from = nodes[i].at, to = nodes[i + 1].at;
            from.t += request->start_s;
            to.t += request->start_s;
            tw_range seen_m = room_along_m(work, from, to);
            room_m = (tw_range){tw_min(room_m.low, seen_m.low), tw_max(room_m.high, seen_m.high)};
        }
        narrow(&heights[i], &nodes[i], room_m);
        narrow(&heights[i + 1], &nodes[i + 1], room_m);
    }
    narrow(heights, nodes, (tw_range){0, 0});
    narrow(&heights[count - 1], &nodes[count - 1], (tw_range){0, 0});
    heights[count - 1].bend = ANY_BEND;
    for (size_t end = 0; end < 2; end++) {
        const node *from = end ? last - 1 : first;
        double slope = work->end_slopes[end];
        if (!isnan(slope) && from->on_wings && from >= nodes && from + 1 < nodes + count) {
            tw_range *allowed = &heights[from - nodes].slope;
            *allowed = (tw_range){tw_max(allowed->low, slope - end_bend(work, from)),
                                  tw_min(allowed->high, slope + end_bend(work, from))};
        }
    }
    for (size_t i = 0; i < request->stop_count; i++) {
        keep_stop(&request->stops[i], nodes, heights, count);
    }
}

// Sets `new_z` of a window's nodes, if `*found`.
static bool solve_window(const rounding *work, const window *area, node *nodes, size_t count,
                         bool *found) {
    tw_arena scratch = tw_arena_scratch(work->arena);
    tw_height_node *heights = tw_arena_reserve(&scratch, count, sizeof *heights);
    bool ok = heights, slight = true;
    for (const corner *each = area->first; each < area->end; each++) {
        slight &= each->cut_m <= FREE_M && !each->at_end;
    }
    *found = false;
    for (int look = !slight; ok && !*found && look < 2; look++) {
        set_bounds(work, nodes, count, look, heights);
        for (const corner *each = area->first; each < area->end; each++) {
            if (!each->at_end) {
                aim_round(each, nodes, heights, count);
            }
        }
        ok = tw_smooth_heights(heights, count, &scratch, found);
    }
    for (size_t i = 0; ok && *found && i < count; i++) {
        nodes[i].new_z = heights[i].wanted_z;
    }
    tw_arena_free(&scratch);
    return ok;
}

// Solves every window, and widens those that have no answer.
static bool solve_windows(rounding *work, window *windows, double *lacking_m) {
    size_t count = join_windows(work, windows);
    if (!add_nodes(work, windows, count)) {
        return false;
    }
    *lacking_m = 0;
    node *from = work->nodes.items, *last = from + work->nodes.count - 1;
    for (const window *area = windows; area < windows + count; area++) {
        while (from + 2 < last && from[2].along_m <= area->along_m.low) {
            from++;
        }
        node *to = from + 1;
        while (to < last && to[-1].along_m < area->along_m.high) {
            to++;
        }
        bool found;
        if (!solve_window(work, area, from, (size_t)(to - from) + 1, &found)) {
            return false;
        }
        for (corner *each = area->first; !found && each < area->end; each++) {
            each->reach_m *= WIDENING;
            *lacking_m = tw_max(*lacking_m, each->cut_m);
        }
        from = to - 1;
    }
    return true;
}

// A step whose slope has changed takes a little more or less time.
static bool write_trajectory(const rounding *work, tw_trajectory *trajectory) {
    const tw_timing_request *request = work->request;
    const node *nodes = work->nodes.items;
    if (!tw_arena_grow(request->arena, &trajectory->items, &trajectory->capacity, work->nodes.count,
                       sizeof(tw_xyzt))) {
        return false;
    }
    bool keeps_time =
        tw_scene_changes(request->scene, request->start_s + nodes[work->nodes.count - 1].at.t);
    double late_s = 0;
    trajectory->count = work->nodes.count;
    for (size_t i = 1; i < work->nodes.count; i++) {
        tw_xyzt from = nodes[i - 1].at, to = nodes[i].at;
        double step_s = to.t - from.t;
        if (nodes[i].new_z != to.z || nodes[i - 1].new_z != from.z) {
            from.t += request->start_s;
            double before_s = tw_line_time_s(request->dynamics, from, tw_xyzt_place(to));
            from.z = nodes[i - 1].new_z;
            to.z = nodes[i].new_z;
            late_s += nodes[i - 1].on_wings
                          ? step_s * (tw_line_time_s(request->dynamics, from, tw_xyzt_place(to)) /
                                          before_s -
                                      1)
                          : 0;
        }
        if (keeps_time && nodes[i - 1].on_wings && tw_air_is_still(&request->dynamics->air)) {
            late_s -= tw_clamp(late_s, -CATCH_UP_SHARE * step_s, CATCH_UP_SHARE * step_s);
        }
        to.t += late_s;
        trajectory->items[i] = to;
    }
    return true;
}

// `*lacking_m` is 0 if all the corners were rounded.
static bool round_corners(rounding *work, tw_trajectory *trajectory, double *lacking_m) {
    *lacking_m = 0;
    work->corners.count = 0;
    if (!find_corners(work, trajectory)) {
        return false;
    }
    if (work->corners.count == 0) {
        return true;
    }
    window *windows = tw_arena_reserve(work->arena, work->corners.count, sizeof *windows);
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
    double slope =
        tw_max(dynamics->air_limits.climb, dynamics->air_limits.descent) * (1 + 2 * SLOPE_SPARE);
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
    rounding work = {.request = request,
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
