#include "planners/route/free_place.h"

#include "planners/route/heights.h"

// What a planner's own bounds may give away beside a stop.
static const double SPARE_M = 0.08;
// A place is moved this far off a zone's margin if the ball has room, and else only just clear.
static const double ROOMS_M[] = {2, 0.2};
// The ball is sampled in rings. The best sample is then moved in ever smaller steps.
enum {
    RINGS = 8,
    SPOKES = 48,
    REFINEMENTS = 7,
    DIRECTIONS = 8
};

double tw_free_height(tw_scene *scene, tw_section *section, tw_xy place, double z, double t_s) {
    tw_chord spot = {place,   place, 0, 1, {t_s, t_s}, {t_s, t_s}, 2 * TW_CHORD_SAGITTA_M,
                     SPARE_M, false};
    tw_heights heights = tw_heights_of(-INFINITY, INFINITY);
    tw_section_reset(section);
    if (!tw_scene_cut(scene, &spot, section) ||
        !tw_heights_carry(section, 0, section->gates.count - 1,
                          &(tw_height_limits){tw_scene_agl(scene), 0, 0}, &heights)) {
        return INFINITY;
    }
    for (size_t i = 0; i < heights.count; i++) {
        heights.items[i] =
            (tw_range){heights.items[i].low + SPARE_M, heights.items[i].high - SPARE_M};
    }
    return tw_heights_nearest(&heights, z);
}

typedef struct {
    tw_scene *scene;
    tw_section *section;
    const tw_place_wanted *wanted;
    double room_m;
    tw_xyz best;
    double best_m; // the way through it; infinite while there is none
} ball_search;

static double way_m(const tw_place_wanted *wanted, tw_xyz place) {
    return tw_xyz_distance(wanted->before, place) + tw_xyz_distance(place, wanted->after);
}

// A sample that a zone covers steps aside by up to `reach_m`, so narrow gaps are found too.
static void try_place(ball_search *work, tw_xy place, double reach_m) {
    const tw_place_wanted *wanted = work->wanted;
    tw_xyz level = {place.x, place.y, wanted->centre.z};
    if (way_m(wanted, level) - 2 * reach_m >= work->best_m) {
        return;
    }
    place = tw_scene_step_aside(work->scene, tw_xyz_at(level, wanted->t_s), work->room_m, reach_m);
    tw_xyz found = {place.x, place.y,
                    tw_free_height(work->scene, work->section, place, level.z, wanted->t_s)};
    if (tw_xyz_distance(found, wanted->centre) <= wanted->radius_m &&
        way_m(wanted, found) < work->best_m) {
        work->best = found;
        work->best_m = way_m(wanted, found);
    }
}

static void search_ball(ball_search *work) {
    const tw_place_wanted *wanted = work->wanted;
    tw_xy centre = tw_xyz_flat(wanted->centre);
    double step_m = wanted->radius_m * (1 - 1e-9) / RINGS;
    double toward = tw_xy_yaw(tw_xy_sub(tw_xyz_flat(wanted->before), centre));
    try_place(work, centre, wanted->radius_m);
    for (int spoke = 0; spoke < SPOKES; spoke++) {
        tw_xy out = tw_xy_unit(toward + 2 * M_PI * tw_alternating(spoke) / SPOKES);
        for (int ring = 1; ring <= RINGS; ring++) {
            try_place(work, tw_xy_add(centre, tw_xy_scale(out, ring * step_m)), step_m);
        }
    }
    for (int i = 0; i < REFINEMENTS && work->best_m < INFINITY; i++) {
        step_m /= 2;
        tw_xy from = tw_xyz_flat(work->best);
        for (int k = 0; k < DIRECTIONS; k++) {
            tw_xy out = tw_xy_scale(tw_xy_unit(2 * M_PI * k / DIRECTIONS), step_m);
            try_place(work, tw_xy_add(from, out), step_m + work->room_m);
        }
    }
}

bool tw_find_free_place(tw_scene *scene, tw_section *section, const tw_place_wanted *wanted,
                        tw_xyz *place) {
    ball_search work = {scene, section, wanted, .best_m = INFINITY};
    for (size_t i = 0; i < sizeof ROOMS_M / sizeof *ROOMS_M && work.best_m == INFINITY; i++) {
        work.room_m = ROOMS_M[i];
        search_ball(&work);
    }
    *place = work.best_m < INFINITY ? work.best : *place;
    return work.best_m < INFINITY;
}
