#include "planners/vehicle/fixed_wing/pitch_window.h"

#include "planners/vehicle/fixed_wing/smooth_heights.h"

// More than the slope can change by anywhere.
static const double ANY_BEND = 100;
// A stop must be passed this closely.
static const double STOP_REACH_M = 0.95;

// Adds a corner's curve to the wanted heights, and the ramp that takes it to the outer side.
static void aim_round(const tw_pitch_corner *bend, const tw_pitch_node *nodes,
                      tw_height_node *heights, size_t count) {
    double ramp_m = TW_PITCH_RAMP_SHARE * bend->half_m,
           lift_m = bend->cut_m > TW_PITCH_FREE_M ? bend->cut_m : 0;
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

static void narrow(tw_height_node *height, const tw_pitch_node *at, tw_range room_m) {
    height->z = (tw_range){tw_max(height->z.low, at->at.z + room_m.low),
                           tw_min(height->z.high, at->at.z + room_m.high)};
}

// Wherever the path comes nearest to a stop, it may move only as far as still meets that stop.
static void keep_stop(const tw_waypoint *stop, const tw_pitch_node *nodes, tw_height_node *heights,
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
            double room_m = tw_max(stop->radius_m - before_m, 0) + TW_PITCH_FREE_M;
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
static tw_range room_along_m(const tw_pitch_rounding *work, tw_xyzt a, tw_xyzt b) {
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
static void set_bounds(const tw_pitch_rounding *work, const tw_pitch_node *nodes, size_t count,
                       bool look, tw_height_node *heights) {
    const tw_timing_request *request = work->request;
    const tw_path_limits *limits = &request->dynamics->air_limits;
    const tw_pitch_node *first = work->nodes.items, *last = first + work->nodes.count - 1;
    for (size_t i = 0; i < count; i++) {
        const tw_pitch_node *at = &nodes[i];
        double slope = at < last ? tw_slope_after(at) : 0;
        heights[i] =
            (tw_height_node){.run_m = at < last ? tw_run_after_m(at) : 1,
                             .z = {-INFINITY, INFINITY},
                             .slope = {tw_min(-limits->descent * (1 + TW_PITCH_SLOPE_SPARE), slope),
                                       tw_max(limits->climb * (1 + TW_PITCH_SLOPE_SPARE), slope)},
                             .bend = at > first && at < last && (at->on_wings || at[-1].on_wings)
                                         ? tw_bend_at(work, at)
                                         : ANY_BEND,
                             .wanted_z = at->at.z};
    }
    for (size_t i = 0; i + 1 < count; i++) {
        // The steps at the ends of a window join it to what stays as it is.
        bool fixed = !nodes[i].on_wings || (i == 0 && nodes > first) ||
                     (i + 2 == count && &nodes[i + 1] < last);
        tw_range room_m = {fixed ? 0 : -TW_PITCH_FREE_M, fixed ? 0 : TW_PITCH_FREE_M};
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
        const tw_pitch_node *from = end ? last - 1 : first;
        double slope = work->end_slopes[end];
        if (!isnan(slope) && from->on_wings && from >= nodes && from + 1 < nodes + count) {
            tw_range *allowed = &heights[from - nodes].slope;
            *allowed = (tw_range){tw_max(allowed->low, slope - tw_end_bend(work, from)),
                                  tw_min(allowed->high, slope + tw_end_bend(work, from))};
        }
    }
    for (size_t i = 0; i < request->stop_count; i++) {
        keep_stop(&request->stops[i], nodes, heights, count);
    }
}

bool tw_solve_pitch_window(const tw_pitch_rounding *work, const tw_pitch_window *area,
                           tw_pitch_node *nodes, size_t count, bool *found) {
    tw_arena scratch = tw_arena_scratch(work->arena);
    tw_height_node *heights = tw_arena_reserve(&scratch, count, sizeof *heights);
    bool ok = heights, slight = true;
    for (const tw_pitch_corner *each = area->first; each < area->end; each++) {
        slight &= each->cut_m <= TW_PITCH_FREE_M && !each->at_end;
    }
    *found = false;
    for (int look = !slight; ok && !*found && look < 2; look++) {
        set_bounds(work, nodes, count, look, heights);
        for (const tw_pitch_corner *each = area->first; each < area->end; each++) {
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
