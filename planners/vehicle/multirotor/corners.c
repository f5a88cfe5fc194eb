#include "planners/vehicle/multirotor/corners.h"

// Room for the rounding of positions.
static const double ACCEL_SHARE = 0.985, SPEED_SHARE = 0.998;
// The rest of a line is kept for changing speed.
static const double BLEND_SHARE = 0.85;
// Rounding would swamp the speed of a shorter step.
static const double SHORTEST_STEP_S = 0.04;
static const double MILLISECOND = 0.001;

double tw_rotor_accel_mps2(const tw_vehicle *vehicle) {
    return ACCEL_SHARE * vehicle->max_accel_mps2;
}

// For the line that leaves a corner at about `t_s`. The speed bounds both the airspeed and the
// ground speed. A blend mixes two velocities that keep to these bounds, so it does as well.
static double top_speed_mps(const tw_dynamics *dynamics, const tw_corner *corner, double t_s) {
    const tw_air *air = &dynamics->air;
    tw_xyz way = corner->way;
    double speed_mps = dynamics->vehicle->speed_mps;
    double airspeed_mps = tw_max(speed_mps - air->margin_mps, speed_mps / 2);
    for (int i = 0; !tw_air_is_still(air) && i <= 2; i++) {
        tw_xyzt at = tw_xyz_at(tw_xyz_mix(corner->at, corner[1].at, i / 2.0), t_s);
        tw_xy wind_mps = tw_wind_at_most(tw_air_at(air, at), TW_MOST_WIND_SHARE * airspeed_mps);
        speed_mps = tw_min(speed_mps, tw_speed_made_good_mps(way, airspeed_mps, wind_mps));
    }
    double rate_mps = way.z > 0 ? dynamics->climb_mps : dynamics->descent_mps;
    return SPEED_SHARE * tw_min(speed_mps, rate_mps / tw_max(fabs(way.z), 1e-9));
}

static double corner_top_speed_mps(const tw_corner *corner) {
    return tw_min(corner[-1].top_mps, corner->top_mps);
}

void tw_rotor_shape(const tw_dynamics *dynamics, double start_s, tw_corner *corners, size_t count) {
    for (size_t i = 0; i + 1 < count; i++) {
        tw_corner *corner = &corners[i];
        corner->line_m = tw_xyz_distance(corner[1].at, corner->at);
        corner->way = tw_xyz_scale(tw_xyz_sub(corner[1].at, corner->at), 1 / corner->line_m);
        corner->top_mps = top_speed_mps(dynamics, corner, start_s + corner->wait_s);
        start_s += corner->wait_s + corner->line_m / corner->top_mps;
        if (i > 0) {
            double speed_mps = corner_top_speed_mps(corner);
            corner->turn = tw_xyz_distance(corner->way, corner[-1].way) / 2;
            corner->blend_m = corner->wait_s > 0 ? 0
                                                 : speed_mps * speed_mps * corner->turn /
                                                       tw_rotor_accel_mps2(dynamics->vehicle);
        }
    }
    // Neighbours share their line in proportion to what they ask for. The ends need half of theirs.
    double share_before = 1;
    for (size_t i = 0; i + 1 < count; i++) {
        double room_m = corners[i].line_m * (i == 0 || i + 2 == count ? 0.5 : BLEND_SHARE);
        double share =
            tw_min(1, room_m / tw_max(corners[i].blend_m + corners[i + 1].blend_m, 1e-12));
        corners[i].blend_m *= tw_min(share_before, share);
        share_before = share;
    }
}

static double straight_m(const tw_corner *corner) {
    return tw_max(corner->line_m - corner->blend_m - corner[1].blend_m, 0);
}

// The time spent speeding up, cruising and slowing down between a corner's blend and the next.
typedef struct {
    double peak_mps, rise_s, cruise_s, fall_s;
} run;

static run run_after(const tw_dynamics *dynamics, const tw_corner *corner) {
    double accel = tw_rotor_accel_mps2(dynamics->vehicle), from = corner->speed_mps,
           to = corner[1].speed_mps;
    double ends_m = (from * from + to * to) / (2 * accel);
    double peak = tw_min(corner->top_mps, sqrt(accel * (straight_m(corner) + ends_m)));
    peak = tw_max(peak, tw_max(from, to));
    double cruise_m = tw_max(straight_m(corner) + ends_m - peak * peak / accel, 0);
    return (run){peak, (peak - from) / accel, cruise_m / tw_max(peak, 1e-9), (peak - to) / accel};
}

static double blend_s(const tw_corner *corner) {
    return corner->blend_m > 0 ? 2 * corner->blend_m / corner->speed_mps : corner->wait_s;
}

void tw_rotor_pace(const tw_dynamics *dynamics, double start_mps, tw_corner *corners,
                   size_t count) {
    double accel = tw_rotor_accel_mps2(dynamics->vehicle);
    corners[0].speed_mps = start_mps;
    corners[count - 1].speed_mps = 0;
    for (size_t i = 1; i + 1 < count; i++) {
        tw_corner *corner = &corners[i];
        double turning = corner->wait_s > 0    ? 0
                         : corner->turn > 1e-9 ? accel * corner->blend_m / corner->turn
                                               : INFINITY;
        double reached =
            corner[-1].speed_mps * corner[-1].speed_mps + 2 * accel * straight_m(corner - 1);
        corner->speed_mps = tw_min(corner_top_speed_mps(corner), sqrt(tw_min(turning, reached)));
    }
    for (size_t i = count - 1; i-- > 1;) {
        double next_mps = corners[i + 1].speed_mps;
        corners[i].speed_mps = tw_min(
            corners[i].speed_mps, sqrt(next_mps * next_mps + 2 * accel * straight_m(&corners[i])));
    }
    corners[0].t_s = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        run line = run_after(dynamics, &corners[i]);
        corners[i + 1].t_s =
            corners[i].t_s + blend_s(&corners[i]) + line.rise_s + line.cruise_s + line.fall_s;
    }
}

tw_xyz tw_corner_point(const tw_corner *corner, double share) {
    tw_xyz before = tw_xyz_scale(corner[-1].way, -corner->blend_m * (1 - share) * (1 - share));
    return tw_xyz_add(tw_xyz_add(corner->at, before),
                      tw_xyz_scale(corner->way, corner->blend_m * share * share));
}

// A time of constant acceleration.
typedef struct {
    double from_s, until_s;
    tw_xyz at, velocity, accel;
} stretch;

typedef struct {
    stretch *items;
    size_t count;
} stretches;

static tw_xyz place_in(const stretch *part, double t_s) {
    double dt = tw_min(t_s, part->until_s) - part->from_s;
    return tw_xyz_add(
        part->at, tw_xyz_scale(tw_xyz_add(part->velocity, tw_xyz_scale(part->accel, dt / 2)), dt));
}

static void add_stretch(stretches *list, double duration_s, tw_xyz from_velocity,
                        tw_xyz to_velocity) {
    const stretch *before = &list->items[list->count - 1];
    if (duration_s > 1e-9) {
        list->items[list->count++] = (stretch){
            before->until_s, before->until_s + duration_s, place_in(before, before->until_s),
            from_velocity, tw_xyz_scale(tw_xyz_sub(to_velocity, from_velocity), 1 / duration_s)};
    }
}

static void list_stretches(const tw_dynamics *dynamics, const tw_corner *corners, size_t count,
                           stretches *list) {
    list->items[list->count++] = (stretch){.at = corners[0].at};
    for (const tw_corner *corner = corners; corner + 1 < corners + count; corner++) {
        run line = run_after(dynamics, corner);
        tw_xyz leaving = tw_xyz_scale(corner->way, corner->speed_mps),
               peak = tw_xyz_scale(corner->way, line.peak_mps);
        add_stretch(list, blend_s(corner),
                    corner > corners ? tw_xyz_scale(corner[-1].way, corner->speed_mps) : leaving,
                    leaving);
        add_stretch(list, line.rise_s, leaving, peak);
        add_stretch(list, line.cruise_s, peak, peak);
        add_stretch(list, line.fall_s, peak, tw_xyz_scale(corner->way, corner[1].speed_mps));
    }
    add_stretch(list, corners[count - 1].wait_s, (tw_xyz){0}, (tw_xyz){0});
}

// When the point after one at `t_s`, in stretch `part`, is due: steps divide each stretch evenly.
static double next_time_s(const stretch *part, const stretch *end, double t_s, double step_m,
                          double sagitta_m) {
    double longest_s = INFINITY;
    for (;; part++) {
        tw_xyz final =
            tw_xyz_add(part->velocity, tw_xyz_scale(part->accel, part->until_s - part->from_s));
        double speed_mps = tw_max(tw_xyz_length(part->velocity), tw_xyz_length(final));
        longest_s = tw_min(longest_s, step_m / tw_max(speed_mps, 1e-9) - 2 * MILLISECOND);
        double accel = tw_xyz_length(part->accel),
               left_s = part->until_s - tw_max(t_s, part->from_s);
        if (left_s > MILLISECOND) {
            longest_s = tw_min(longest_s, sqrt(8 * sagitta_m / tw_max(accel, 1e-12)));
        }
        if (part->until_s - t_s >= SHORTEST_STEP_S || part + 1 == end) {
            break;
        }
    }
    double left_s = part->until_s - t_s;
    if (part->until_s + SHORTEST_STEP_S > end[-1].until_s) {
        left_s = end[-1].until_s - t_s;
    }
    return t_s + left_s / ceil(left_s / tw_max(longest_s, MILLISECOND));
}

bool tw_rotor_sample(const tw_dynamics *dynamics, const tw_corner *corners, size_t count,
                     double step_m, double sagitta_m, size_t most_points, tw_arena *arena,
                     tw_trajectory *trajectory) {
    stretches list = {.items = tw_arena_reserve(arena, 4 * count, sizeof(stretch))};
    *trajectory = (tw_trajectory){0};
    if (!list.items || !TW_PUSH(arena, trajectory, tw_xyz_at(corners[0].at, 0))) {
        return false;
    }
    list_stretches(dynamics, corners, count, &list);
    const stretch *part = list.items, *end = list.items + list.count;
    for (double t_s = 0; t_s < end[-1].until_s && trajectory->count <= most_points;) {
        double due_s = next_time_s(part, end, t_s, step_m, sagitta_m);
        bool last = due_s > end[-1].until_s - MILLISECOND;
        double millis = last ? ceil(end[-1].until_s * 1000 + 1e-6) : rint(due_s * 1000);
        t_s = tw_max(millis, rint(t_s * 1000) + 1) / 1000;
        while (part + 1 < end && part->until_s <= t_s) {
            part++;
        }
        if (!TW_PUSH(arena, trajectory, tw_xyz_at(place_in(part, t_s), t_s))) {
            return false;
        }
    }
    return true;
}
