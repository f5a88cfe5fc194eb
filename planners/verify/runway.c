// The ground under a climb-out or a glide. These legs go below the band, so they are held to an
// obstacle surface instead, like the approach to an airfield. The surface starts where the leg
// meets the ground and rises at half of its slope. The ground must stay under it, or else as far
// under the leg as the band asks.
#include "planners/verify/phases.h"
#include "planners/verify/survey.h"

static const double SURFACE_SHARE = 0.5;
// On sloping ground, rounding a point of touchdown sideways can put it this far under the surface.
static const double TOUCHDOWN_M = 0.05;
// The surface widens by this much on each side for each metre from the ground, until it is as wide
// as the vehicle's error. It is checked along lines this far apart, or along so many on each side.
static const double SPLAY = 0.1, LINE_GAP_M = 5, MOST_LINES = 20;

typedef struct {
    tw_survey *survey;
    double foot_m;  // the height of the leg's lowest point
    double floor_m; // the band's floor, with the vehicle's error
    double slope, course_deg;
    double side; // of the line being checked: from -1 at the left edge to 1 at the right
} surface;

// The place on the line being checked that is abreast of a point of the leg.
static tw_point abreast(const surface *leg, const tw_point *point) {
    tw_point moved = *point;
    double width_m = tw_min(SPLAY * (point->alt_m - leg->foot_m) / leg->slope,
                            leg->survey->path->plan->error.horizontal_m);
    if (leg->side != 0 && width_m > 0) {
        tw_geo place =
            tw_geo_travel(tw_point_place(point), leg->course_deg + copysign(90, leg->side),
                          fabs(leg->side) * width_m);
        moved.lat = place.lat;
        moved.lon = place.lon;
    }
    return moved;
}

static void check_between(const surface *leg, const tw_point *a, const tw_point *b,
                          double length_m) {
    tw_survey *survey = leg->survey;
    if (a->t_s > survey->until_s) {
        return;
    }
    tw_point from = abreast(leg, a), to = abreast(leg, b);
    tw_agl own = tw_agl_between(&survey->walker, &from, &to);
    from.alt_m = tw_mix(leg->foot_m, from.alt_m, SURFACE_SHARE);
    to.alt_m = tw_mix(leg->foot_m, to.alt_m, SURFACE_SHARE);
    tw_range spare_m = tw_agl_between(&survey->walker, &from, &to).known_m;
    if (!own.unknown && (own.known_m.low >= leg->floor_m || spare_m.low >= -TOUCHDOWN_M)) {
        return;
    }
    bool throughout = own.unknown ? own.known_m.low > own.known_m.high
                                  : own.known_m.high < leg->floor_m && spare_m.high < -TOUCHDOWN_M;
    if (throughout || length_m <= TW_BREACH_GRAIN_M) {
        tw_survey_note(survey, own.unknown ? TW_FAULT_NO_TERRAIN : TW_FAULT_TOO_LOW, NULL, a,
                       b->t_s, own.unknown ? 0 : own.known_m.low);
        return;
    }
    tw_point middle = tw_point_between(a, b, 0.5);
    check_between(leg, a, &middle, length_m / 2);
    check_between(leg, &middle, b, length_m / 2);
}

// The surface's edge has a corner where it stops widening, and a straight line would cut it.
static void check_step(const surface *leg, const tw_point *a, const tw_point *b, double length_m) {
    double corner_m =
        leg->foot_m + leg->survey->path->plan->error.horizontal_m * leg->slope / SPLAY;
    double share = (corner_m - a->alt_m) / (b->alt_m - a->alt_m);
    if (leg->side == 0 || !(share > 0 && share < 1)) {
        check_between(leg, a, b, length_m);
        return;
    }
    tw_point corner = tw_point_between(a, b, share);
    check_between(leg, a, &corner, share * length_m);
    check_between(leg, &corner, b, (1 - share) * length_m);
}

static void survey_leg(tw_survey *survey, tw_phase_run run) {
    const tw_path *path = survey->path;
    const tw_point *points = path->plan->points, *from = &points[run.first],
                   *to = &points[run.last];
    tw_tracking_error tube = path->plan->error;
    surface leg = {.survey = survey,
                   .foot_m = tw_min(from->alt_m, to->alt_m),
                   .floor_m = survey->rules->min_agl_m + tube.vertical_m - TW_RESOLUTION_M};
    double length_m = tw_geo_distance_m(tw_point_place(from), tw_point_place(to), &leg.course_deg);
    leg.slope =
        tw_max(fabs(to->alt_m - from->alt_m), TW_RESOLUTION_M) / tw_max(length_m, TW_RESOLUTION_M);
    int lines = (int)tw_min(ceil(tube.horizontal_m / LINE_GAP_M), MOST_LINES);
    for (int line = -lines; line <= lines; line++) {
        leg.side = line ? (double)line / lines : 0;
        for (size_t i = run.first; i < run.last; i++) {
            check_step(&leg, &points[i], &points[i + 1],
                       path->nodes[i + 1].flown_m - path->nodes[i].flown_m);
        }
    }
}

void tw_survey_runway_legs(tw_survey *survey, size_t *cruise_from, size_t *cruise_until) {
    const tw_plan *plan = survey->path->plan;
    tw_phase_run climb_out = {0}, glide = {plan->count - 1, plan->count - 1, TW_STEP_GLIDE};
    if (plan->points->phase == TW_STEP_CLIMB_OUT) {
        climb_out = tw_phase_run_from(plan, 0);
    }
    while (glide.first > 0 && plan->points[glide.first - 1].phase == TW_STEP_GLIDE) {
        glide.first--;
    }
    if (climb_out.last > 0) {
        *cruise_from = climb_out.last;
    }
    if (glide.first < glide.last) {
        *cruise_until = glide.first;
    }
    for (int i = 0; i < 2 && survey->walker.terrain; i++) {
        tw_phase_run run = i ? glide : climb_out;
        if (run.first < run.last) {
            survey_leg(survey, run);
        }
    }
}
