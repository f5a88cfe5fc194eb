#include "planners/route/common/contour.h"

#include "planners/route/common/lines.h"

enum {
    SUBSTEPS = 4,
    MAX_STATIONS = 4000
};
static const double STEP_M = 25;
// No contour is steeper, whatever the vehicle could fly by slowing down.
static const double STEEPEST = 5;
// The ground between samples may bulge this much further than the samples show.
static const double BULGE_FACTOR = 1.5, ROOM_M = 0.05;

typedef struct {
    tw_range allowed;
    double wanted_z;
} limit;

static tw_xy place_of(const tw_contour *contour, size_t station) {
    return tw_pose_xy(contour->stations[station].state.pose);
}

// How far the ground lies below and above the straight line between its heights at two places.
static tw_range bulge_m(tw_scene *scene, tw_xy a, tw_xy b) {
    double a_m = tw_scene_ground_m(scene, a), b_m = tw_scene_ground_m(scene, b);
    tw_range bulge = {0, 0};
    for (int i = 1; i < SUBSTEPS; i++) {
        double share = (double)i / SUBSTEPS;
        double off_m = tw_scene_ground_m(scene, tw_xy_mix(a, b, share)) - tw_mix(a_m, b_m, share);
        bulge = (tw_range){tw_min(off_m, bulge.low), tw_max(off_m, bulge.high)};
    }
    return (tw_range){BULGE_FACTOR * bulge.low, BULGE_FACTOR * bulge.high};
}

static void survey(tw_scene *scene, const tw_contour_line *course, const tw_contour *contour,
                   limit *limits) {
    tw_range behind = {0, 0};
    for (size_t i = 0; i < contour->count; i++) {
        tw_xy place = place_of(contour, i);
        tw_range ahead = i + 1 < contour->count ? bulge_m(scene, place, place_of(contour, i + 1))
                                                : (tw_range){0, 0};
        tw_range band = tw_band_at(scene, place);
        band.low += tw_max(behind.high, ahead.high) + ROOM_M;
        band.high += tw_min(behind.low, ahead.low) - ROOM_M;
        double z = tw_mix(course->from_z, course->to_z, (double)i / (double)(contour->count - 1));
        z += course->agl ? tw_scene_ground_m(scene, place) : 0;
        double room_m = tw_clamp((band.high - band.low) / 2, 0, course->room_m);
        limits[i] = (limit){band, tw_clamp(z, band.low + room_m, band.high - room_m)};
        behind = ahead;
    }
}

// Narrows a range to the heights that can be reached from `from`. If there are none, it returns
// false and leaves the range unchanged.
static bool narrow(tw_range *range, tw_range from, double down_m, double up_m) {
    tw_range cut = {tw_max(from.low - down_m, range->low), tw_min(from.high + up_m, range->high)};
    bool open = from.low <= from.high && cut.low <= cut.high;
    *range = open ? cut : *range;
    return open;
}

static void choose_heights(const tw_contour *contour, limit *limits, double climb_m,
                           double descent_m) {
    struct tw_station *stations = contour->stations;
    for (size_t i = 1; i < contour->count; i++) {
        stations[i].joined = narrow(&limits[i].allowed, limits[i - 1].allowed, descent_m, climb_m);
    }
    for (size_t i = contour->count - 1; i > 0; i--) {
        if (stations[i].joined) {
            narrow(&limits[i - 1].allowed, limits[i].allowed, climb_m, descent_m);
            limits[i - 1].wanted_z = tw_max(limits[i - 1].wanted_z, limits[i].wanted_z - climb_m);
        }
    }
    for (size_t i = 0; i < contour->count; i++) {
        double z = tw_clamp(limits[i].wanted_z, limits[i].allowed.low, limits[i].allowed.high);
        if (stations[i].joined) {
            z = tw_clamp(z, stations[i - 1].state.z - descent_m, stations[i - 1].state.z + climb_m);
        }
        stations[i].state.z = z;
    }
}

bool tw_contour_lay(const tw_problem *problem, const tw_contour_line *course, tw_arena *arena,
                    tw_contour *contour) {
    tw_xy along = tw_xy_sub(course->to, course->from);
    double steps = tw_clamp(ceil(tw_xy_length(along) / STEP_M), 1, MAX_STATIONS);
    *contour = (tw_contour){TW_NEW(arena, struct tw_station, (size_t)steps + 1), (size_t)steps + 1,
                            tw_xy_length(along) / steps};
    limit *limits = TW_NEW(arena, limit, contour->count);
    if (!contour->stations || !limits) {
        return false;
    }
    for (size_t i = 0; i < contour->count; i++) {
        tw_xy place = tw_xy_mix(course->from, course->to, (double)i / steps);
        contour->stations[i].state.pose = (tw_pose){place.x, place.y, atan2(along.y, along.x)};
    }
    survey(problem->scene, course, contour, limits);
    const tw_path_limits *slopes = &problem->dynamics->limits;
    choose_heights(contour, limits, contour->step_m * tw_min(slopes->climb, STEEPEST),
                   contour->step_m * tw_min(slopes->descent, STEEPEST));
    return true;
}

tw_segment tw_contour_segment(const tw_contour *contour, size_t station) {
    const tw_state *from = &contour->stations[station].state;
    return tw_arc_segment(from->pose, 0, contour->step_m, from->z,
                          contour->stations[station + 1].state.z);
}

double tw_contour_step_s(const tw_problem *problem, const tw_contour *contour, size_t station,
                         double t_s) {
    return tw_line_time_s(problem->dynamics,
                          tw_xyz_at(tw_state_xyz(&contour->stations[station].state), t_s),
                          tw_state_xyz(&contour->stations[station + 1].state));
}

size_t tw_contour_run(const tw_problem *problem, const tw_contour *contour, size_t first,
                      size_t last, double t_s) {
    const struct tw_station *stations = contour->stations;
    size_t at = first;
    while (at < last && at + 1 < contour->count && stations[at + 1].joined &&
           tw_line_clear(problem, tw_xyz_at(tw_state_xyz(&stations[at].state), t_s),
                         tw_state_xyz(&stations[at + 1].state), &t_s)) {
        at++;
    }
    return at;
}
