#include "planners/search/orbit.h"

enum {
    CHORDS = 72 // in a whole circle, which they follow to a thousandth of its radius
};
static const double SHORTEST_CHORD_M = 2;
// An orbit that the band forces up or down keeps this far inside it, for the ground between chords.
static const double BAND_ROOM_M = 2;

static tw_xy centre_of(const tw_problem *problem) {
    const tw_search *search = problem->options;
    return tw_frame_from_geo(tw_scene_frame(problem->scene), search->datum);
}

bool tw_orbit_lay(tw_search_layout *layout) {
    const tw_search *search = layout->search;
    const tw_frame *frame = tw_scene_frame(layout->problem->scene);
    tw_xy centre = centre_of(layout->problem);
    double share = search->arc.high - search->arc.low;
    double first_yaw = M_PI_2 - 2 * M_PI * search->arc.low;
    if (share == 1) {
        // Where a line from the approach touches the circle.
        tw_xy outward = tw_xy_sub(tw_frame_from_geo(frame, search->approach), centre);
        first_yaw = tw_xy_yaw(outward) - acos(tw_min(search->radius_m / tw_xy_length(outward), 1));
    }
    int count = (int)ceil(share * tw_min(CHORDS, 2 * M_PI * search->radius_m / SHORTEST_CHORD_M));
    tw_xy from = tw_xy_add(centre, tw_xy_scale(tw_xy_unit(first_yaw), search->radius_m));
    for (int i = 1; i <= count; i++) {
        tw_xy to =
            tw_xy_add(centre, tw_xy_scale(tw_xy_unit(first_yaw - 2 * M_PI * share * i / count),
                                          search->radius_m));
        if (!TW_PUSH(layout->problem->scratch, &layout->lines, (tw_search_line){from, to, i > 1})) {
            return false;
        }
        from = to;
    }
    return true;
}

static tw_range roomy_band(tw_scene *scene, tw_xy place) {
    tw_range band = tw_band_at(scene, place);
    double room_m = tw_min(BAND_ROOM_M, (band.high - band.low) / 2);
    return (tw_range){band.low + room_m, band.high - room_m};
}

// The height nearest to `wanted_z` that the band allows all the way round, if there is one.
static double level_height_m(const tw_problem *problem, double wanted_z) {
    const tw_search *search = problem->options;
    tw_range common = {-INFINITY, INFINITY};
    for (int i = 0; i < CHORDS; i++) {
        tw_xy outward = tw_xy_scale(tw_xy_unit(2 * M_PI * i / CHORDS), search->radius_m);
        tw_range band = roomy_band(problem->scene, tw_xy_add(centre_of(problem), outward));
        common = (tw_range){tw_max(band.low, common.low), tw_min(band.high, common.high)};
    }
    return common.low <= common.high ? tw_clamp(wanted_z, common.low, common.high) : wanted_z;
}

static tw_segment segment_of(const tw_sweep *sweep, const tw_search_line *chord, double level_z) {
    const tw_problem *problem = sweep->problem;
    tw_range from = roomy_band(problem->scene, chord->from),
             to = roomy_band(problem->scene, chord->to);
    tw_segment segment = tw_line_segment(
        (tw_xyz){chord->from.x, chord->from.y, tw_clamp(level_z, from.low, from.high)},
        (tw_xyz){chord->to.x, chord->to.y, tw_clamp(level_z, to.low, to.high)},
        problem->dynamics->model->cruise_phase);
    if (segment.phase == TW_PHASE_WING) {
        double radius_m = sweep->search->radius_m;
        double half_rad = asin(tw_min(segment.length_m / (2 * radius_m), 1));
        segment.from.yaw += half_rad;
        segment.curvature = -1 / radius_m;
        segment.length_m = 2 * half_rad * radius_m;
    }
    return segment;
}

bool tw_orbit_fly(tw_sweep *sweep, const tw_search_lines *chords) {
    const tw_problem *problem = sweep->problem;
    double wanted_z = tw_amsl_over_m(sweep->search->altitude,
                                     tw_scene_ground_m(problem->scene, centre_of(problem)));
    double level_z = level_height_m(problem, wanted_z);
    for (size_t i = 0; i < chords->count && !sweep->route->outcome.cut_short; i++) {
        tw_segment segment = segment_of(sweep, &chords->items[i], level_z);
        if (!tw_sweep_segment(sweep, &chords->items[i], &segment, wanted_z)) {
            return false;
        }
    }
    return true;
}
