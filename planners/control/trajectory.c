#include "planners/control/trajectory.h"

bool tw_trajectory_from_plan(const tw_plan *plan, const tw_frame *frame, double clock_s,
                             tw_arena *arena, tw_trajectory *path) {
    *path = (tw_trajectory){.items = TW_NEW(arena, tw_xyzt, plan->count),
                            .count = plan->count,
                            .capacity = plan->count};
    for (size_t i = 0; path->items && i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        tw_xy at = tw_frame_from_geo(frame, (tw_geo){point->lat, point->lon});
        path->items[i] = (tw_xyzt){at.x, at.y, point->alt_m, plan->depart_s - clock_s + point->t_s};
    }
    return path->items != NULL;
}

// The first point of the line that is flown at `t_s`.
static const tw_xyzt *line_at(const tw_trajectory *path, double t_s) {
    size_t low = 0, high = path->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (path->items[middle].t <= t_s) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return &path->items[low];
}

static tw_xyz along_line(const tw_xyzt *line, double t_s) {
    double share = (t_s - line[0].t) / (line[1].t - line[0].t);
    return tw_xyz_mix(tw_xyzt_place(line[0]), tw_xyzt_place(line[1]), share);
}

tw_xyz tw_trajectory_at(const tw_trajectory *path, double t_s) {
    return along_line(line_at(path, t_s), t_s);
}

tw_xyz tw_trajectory_until_end(const tw_trajectory *path, double t_s) {
    return tw_trajectory_at(path, tw_min(t_s, tw_trajectory_end_s(path)));
}

tw_xyz tw_trajectory_velocity(const tw_trajectory *path, double t_s, double span_s) {
    tw_xyz before = tw_trajectory_at(path, t_s - span_s / 2);
    return tw_xyz_scale(tw_xyz_sub(tw_trajectory_at(path, t_s + span_s / 2), before), 1 / span_s);
}

double tw_trajectory_nearest_s(const tw_trajectory *path, tw_xyz point, tw_range window_s) {
    double nearest_s = window_s.low, least_m = INFINITY;
    const tw_xyzt *last = line_at(path, window_s.high);
    for (const tw_xyzt *line = line_at(path, window_s.low); line <= last; line++) {
        tw_xyz move = tw_xyz_sub(tw_xyzt_place(line[1]), tw_xyzt_place(line[0]));
        double squared = tw_xyz_dot(move, move);
        double share = 1;
        if (squared > 0) {
            share = tw_clamp(tw_xyz_dot(tw_xyz_sub(point, tw_xyzt_place(line[0])), move) / squared,
                             0, 1);
        }
        double t_s = tw_clamp(tw_mix(line[0].t, line[1].t, share), window_s.low, window_s.high);
        double distance_m = tw_xyz_distance(point, along_line(line, t_s));
        if (distance_m <= least_m) {
            least_m = distance_m;
            nearest_s = t_s;
        }
    }
    return nearest_s;
}

tw_xyz tw_direction_of(tw_xyz vector) {
    double length = tw_xyz_length(vector);
    return tw_xyz_scale(vector, length > 0 ? 1 / length : 0);
}

double tw_ground_speed_mps(tw_xyz course, double airspeed_mps, tw_xy wind_mps) {
    double tailwind_mps = tw_xy_dot(tw_xyz_flat(course), wind_mps);
    double crosswind_squared = tw_xy_dot(wind_mps, wind_mps) - tailwind_mps * tailwind_mps;
    double ahead_squared = airspeed_mps * airspeed_mps - crosswind_squared;
    return ahead_squared > 0 ? tw_max(tailwind_mps + sqrt(ahead_squared), 0) : 0;
}
