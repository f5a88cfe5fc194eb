#include "planners/world/track.h"

#include "planners/world/airspace.h"

tw_pose tw_pose_advance(tw_pose from, double curvature, double distance_m) {
    double half_turn = curvature * distance_m / 2;
    double chord_m = fabs(half_turn) < 1e-8 ? distance_m : distance_m * sin(half_turn) / half_turn;
    return (tw_pose){from.x + chord_m * cos(from.yaw + half_turn),
                     from.y + chord_m * sin(from.yaw + half_turn), from.yaw + 2 * half_turn};
}

double tw_track_flown_m(const tw_track *track) {
    double length_m = 0;
    for (size_t i = 0; i < track->count; i++) {
        length_m += tw_segment_flown_m(&track->items[i]);
    }
    return length_m;
}

double tw_track_wait_s(const tw_track *track) {
    double wait_s = 0;
    for (size_t i = 0; i < track->count; i++) {
        wait_s += track->items[i].wait_s;
    }
    return wait_s;
}

tw_segment tw_line_segment(tw_xyz from, tw_xyz to, tw_phase phase) {
    tw_xy line = tw_xy_sub(tw_xyz_flat(to), tw_xyz_flat(from));
    return (tw_segment){.from = {from.x, from.y, tw_xy_yaw(line)},
                        .length_m = tw_xy_length(line),
                        .from_z = from.z,
                        .to_z = to.z,
                        .phase = phase};
}

static tw_segment arc_to(tw_pose from, tw_xy to) {
    tw_xy chord = tw_xy_sub(to, tw_pose_xy(from));
    double chord_m = tw_xy_length(chord), half_rad = tw_wrap(tw_xy_yaw(chord) - from.yaw);
    if (fabs(half_rad) * chord_m < 1e-6) {
        return tw_arc_segment(from, 0, chord_m, 0, 0);
    }
    return tw_arc_segment(from, 2 * sin(half_rad) / chord_m, chord_m * half_rad / sin(half_rad), 0,
                          0);
}

void tw_biarc(tw_pose from, tw_pose to, tw_segment arcs[2]) {
    tw_xy chord = tw_xy_sub(tw_pose_xy(to), tw_pose_xy(from));
    tw_xy joint =
        tw_xy_sub(tw_xy_mix(tw_pose_xy(from), tw_pose_xy(to), 0.5),
                  tw_xy_scale(tw_xy_left(chord), tan(tw_wrap(to.yaw - from.yaw) / 4) / 2));
    arcs[0] = arc_to(from, joint);
    arcs[1] = arc_to(tw_segment_end(&arcs[0]), tw_pose_xy(to));
}

tw_segment tw_segment_part(const tw_segment *segment, double from, double to) {
    tw_segment part = *segment;
    part.from = tw_pose_advance(segment->from, segment->curvature, segment->length_m * from);
    part.length_m *= to - from;
    part.from_z = tw_mix(segment->from_z, segment->to_z, from);
    part.to_z = tw_mix(segment->from_z, segment->to_z, to);
    part.wait_s *= to - from;
    return part;
}

bool tw_track_append(tw_track *track, tw_arena *arena, const tw_segment *segments, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const tw_segment *segment = &segments[i];
        bool counts = segment->length_m > 0 || segment->wait_s > 0 ||
                      (segment->phase != TW_PHASE_WING && segment->to_z != segment->from_z);
        if (counts && !TW_PUSH(arena, track, *segment)) {
            return false;
        }
    }
    return true;
}

void tw_track_reverse(tw_track *track) {
    for (size_t i = 0; i < track->count / 2; i++) {
        tw_segment swapped = track->items[i];
        track->items[i] = track->items[track->count - 1 - i];
        track->items[track->count - 1 - i] = swapped;
    }
}

bool tw_too_many_points(tw_error *error) {
    return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_points", "sample_spacing_m",
                   "the plan would have more than %d points", TW_MAX_POINTS);
}

bool tw_flight_too_long(tw_error *error) {
    return tw_fail(error, TW_ERROR_TOO_LARGE, "flight_too_long", NULL,
                   "the flight would last more than %.0f hours", TW_MAX_DURATION_S / 3600);
}

double tw_longest_step_m(double spacing_m) {
    // Rounding must not carry a step past the limit.
    return (spacing_m > 0 ? tw_min(spacing_m, TW_MAX_STEP_M) : TW_MAX_STEP_M) - 0.005;
}
