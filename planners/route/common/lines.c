#include "planners/route/common/lines.h"

#include "planners/route/common/shortcut.h"

enum {
    GROUND_LATTICE = 32,
    LATE_CHECKS = 4
};
// A multirotor loses time in starting and turning. The delay is taken to be at most the time of
// this many full stops, plus this share of the time flown.
static const double LATE_STOPS = 2, LATE_SHARE = 0.03;

bool tw_line_clear(const tw_problem *problem, tw_xyzt from, tw_xyz to, double *arrival_s) {
    *arrival_s = from.t + tw_line_time_s(problem->dynamics, from, to);
    if (!tw_scene_clear(problem->scene, from, tw_xyz_at(to, *arrival_s))) {
        return false;
    }
    double ramp_s = problem->dynamics->model->ramp(problem->dynamics->vehicle).time_s;
    if (ramp_s == 0 || !tw_scene_changes(problem->scene, TW_MAX_DURATION_S)) {
        return true;
    }
    double late_s = LATE_STOPS * 2 * ramp_s + LATE_SHARE * *arrival_s;
    bool clear = true;
    for (int i = 1; clear && i <= LATE_CHECKS; i++) {
        double delay_s = late_s * i / LATE_CHECKS;
        clear = tw_scene_clear(problem->scene, tw_xyz_at(tw_xyzt_place(from), from.t + delay_s),
                               tw_xyz_at(to, *arrival_s + delay_s));
    }
    return clear;
}

tw_range tw_ground_range(tw_scene *scene, tw_box box) {
    tw_range range = {INFINITY, -INFINITY};
    for (int row = 0; row <= GROUND_LATTICE; row++) {
        for (int col = 0; col <= GROUND_LATTICE; col++) {
            tw_xy point = {tw_mix(box.min.x, box.max.x, (double)col / GROUND_LATTICE),
                           tw_mix(box.min.y, box.max.y, (double)row / GROUND_LATTICE)};
            double ground_m = tw_scene_ground_m(scene, point);
            range = (tw_range){tw_min(ground_m, range.low), tw_max(ground_m, range.high)};
        }
    }
    return range;
}

tw_height_cost tw_height_cost_for(const tw_stage *stage, double weight) {
    tw_scene *scene = stage->problem->scene;
    double lowest_m = weight > 0 ? tw_ground_range(scene, tw_stage_window(stage)).low : 0;
    return (tw_height_cost){weight, tw_min(lowest_m, stage->starts->z)};
}

bool tw_stage_end_lines(tw_stage *stage, const tw_height_cost *cost, bool shorten) {
    tw_xyz *corners = stage->corners.items;
    size_t count = stage->corners.count;
    for (size_t i = 0; i < count / 2; i++) {
        tw_xyz swapped = corners[i];
        corners[i] = corners[count - 1 - i];
        corners[count - 1 - i] = swapped;
    }
    double length_m = 0;
    for (size_t i = 1; i < count; i++) {
        length_m += tw_xyz_distance(corners[i - 1], corners[i]);
        stage->stats.cost += tw_line_cost(cost, corners[i - 1], corners[i]);
    }
    tw_stage_found(stage, length_m);
    return !shorten || tw_shorten_lines(stage, cost);
}
