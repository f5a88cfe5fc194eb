// Bearings-only target motion analysis: Gauss-Newton in modified polar coordinates (Aidala and
// Hammel 1983), once from each of several weak priors.
#include "planners/control/tracker.h"

#include "planners/control/linear.h"

// The unknowns, at the first sighting. Velocities are divided by the range.
enum {
    YAW,
    NEARNESS, // the camera's range over the intruder's
    EAST,
    NORTH,
    UNKNOWNS
};

static const struct {
    double nearness, closing_mps;
} PRIORS[TW_GUESSES] = {{1, 0}, {1, 30}, {2, 0}, {2, 30}, {5, 0}, {5, 30}};

#define PRIOR_SPEED_MPS 20.0
#define PRIOR_CLIMB_MPS 2.0
#define MIN_NEARNESS 0.8
#define MAX_NEARNESS 200.0
// Even a perfect camera is given this much noise, to keep the fit well conditioned.
#define MIN_NOISE_RAD 2e-4
#define PINNED 1e-6
#define MIN_WATCH_S 0.9
#define LOST_AFTER_S 3.0
enum {
    ITERATIONS = 4
};

// The normal equations of a linear least-squares problem.
typedef struct {
    size_t size;
    double matrix[UNKNOWNS * UNKNOWNS], values[UNKNOWNS];
} least_squares;

static void observe(least_squares *problem, const double *row, double value, double deviation) {
    double weight = 1 / (deviation * deviation);
    for (size_t i = 0; i < problem->size; i++) {
        problem->values[i] += weight * row[i] * value;
        for (size_t j = 0; j < problem->size; j++) {
            problem->matrix[i * problem->size + j] += weight * row[i] * row[j];
        }
    }
}

static bool solve(least_squares *problem) {
    return tw_solve_linear(problem->matrix, problem->values, problem->size);
}

// The velocity that a prior expects, over the camera's range.
static tw_xy prior_drift(const tw_tracker *tracker, size_t guess) {
    double yaw = tracker->sightings[0].yaw;
    return tw_xy_scale((tw_xy){cos(yaw), sin(yaw)}, -PRIORS[guess].closing_mps / tracker->range_m);
}

void tw_tracker_see(tw_tracker *tracker, tw_xyzt from, double yaw, tw_feature feature) {
    if (tracker->count == TW_MAX_SIGHTINGS) {
        tracker->count /= 2;
        for (size_t i = 1; i < tracker->count; i++) {
            tracker->sightings[i] = tracker->sightings[2 * i];
        }
    }
    tw_sighting sighting = {from, yaw - feature.zeta, feature.sigma - M_PI / 2};
    tracker->sightings[tracker->count++] = sighting;
    for (size_t i = 0; tracker->count == 1 && i < TW_GUESSES; i++) {
        double *fit = tracker->fits[i];
        fit[YAW] = sighting.yaw;
        fit[NEARNESS] = PRIORS[i].nearness;
        fit[EAST] = prior_drift(tracker, i).x * fit[NEARNESS];
        fit[NORTH] = prior_drift(tracker, i).y * fit[NEARNESS];
    }
}

static void observe_priors(least_squares *problem, const tw_tracker *tracker, size_t guess) {
    const double *fit = tracker->fits[guess];
    double nearness = PRIORS[guess].nearness;
    tw_xy drift = prior_drift(tracker, guess);
    double spread = PRIOR_SPEED_MPS * fit[NEARNESS] / tracker->range_m;
    observe(problem, (double[]){0, 1, 0, 0}, nearness - fit[NEARNESS], nearness / 2);
    observe(problem, (double[]){0, -drift.x, 1, 0}, drift.x * fit[NEARNESS] - fit[EAST], spread);
    observe(problem, (double[]){0, -drift.y, 0, 1}, drift.y * fit[NEARNESS] - fit[NORTH], spread);
}

static void improve_fit(tw_tracker *tracker, size_t guess) {
    double *fit = tracker->fits[guess];
    tw_xyzt first = tracker->sightings[0].from;
    tw_xy first_sight = {cos(fit[YAW]), sin(fit[YAW])};
    least_squares problem = {.size = UNKNOWNS};
    observe_priors(&problem, tracker, guess);
    for (size_t i = 0; i < tracker->count; i++) {
        const tw_sighting *seen = &tracker->sightings[i];
        double since_s = seen->from.t - first.t;
        tw_xy moved = tw_xy_scale((tw_xy){seen->from.x - first.x, seen->from.y - first.y},
                                  1 / tracker->range_m);
        tw_xy sight = {first_sight.x + fit[EAST] * since_s - fit[NEARNESS] * moved.x,
                       first_sight.y + fit[NORTH] * since_s - fit[NEARNESS] * moved.y};
        tw_xy turn = tw_xy_scale((tw_xy){-sight.y, sight.x}, 1 / tw_xy_dot(sight, sight));
        double row[] = {tw_xy_cross(first_sight, turn), -tw_xy_dot(turn, moved), turn.x * since_s,
                        turn.y * since_s};
        observe(&problem, row, tw_wrap(seen->yaw - atan2(sight.y, sight.x)),
                tw_max(tracker->noise_rad, MIN_NOISE_RAD));
    }
    least_squares step = problem;
    bool solved = solve(&step);
    // If a step would change the range too much, that change is clamped, and the other unknowns are
    // solved again so that they still fit the bearings.
    double wanted = fit[NEARNESS] + step.values[NEARNESS];
    double allowed = tw_clamp(wanted, tw_max(fit[NEARNESS] / 2, MIN_NEARNESS),
                              tw_min(fit[NEARNESS] * 2, MAX_NEARNESS));
    if (solved && allowed != wanted) {
        step = problem;
        observe(&step, (double[]){0, 1, 0, 0}, allowed - fit[NEARNESS], PINNED);
        solved = solve(&step);
    }
    for (size_t i = 0; solved && i < UNKNOWNS; i++) {
        fit[i] += step.values[i];
    }
}

// With the track over the ground known, each elevation gives a height. These are fitted by a line.
static void fit_heights(const tw_tracker *tracker, tw_course *course) {
    double first_s = tracker->sightings[0].from.t;
    least_squares line = {.size = 2};
    observe(&line, (double[]){0, 1}, 0, PRIOR_CLIMB_MPS);
    for (size_t i = 0; i < tracker->count; i++) {
        const tw_sighting *seen = &tracker->sightings[i];
        double away_m = tw_xy_distance(tw_xyz_flat(tw_course_at(course, seen->from.t)),
                                       (tw_xy){seen->from.x, seen->from.y});
        double slope = tan(seen->elevation);
        double deviation_m = 1 + away_m * (1 + slope * slope) * tracker->noise_rad;
        observe(&line, (double[]){1, seen->from.t - first_s}, seen->from.z + away_m * slope,
                deviation_m);
    }
    if (solve(&line)) {
        course->velocity_mps.z = line.values[1];
        course->at.z = line.values[0] - line.values[1] * first_s;
    }
}

static tw_course course_of(const tw_tracker *tracker, const double *fit) {
    tw_xyzt first = tracker->sightings[0].from;
    double range_m = tracker->range_m / fit[NEARNESS];
    tw_course course = {.velocity_mps = {fit[EAST] * range_m, fit[NORTH] * range_m, 0}};
    course.at =
        (tw_xyz){first.x + range_m * cos(fit[YAW]) - course.velocity_mps.x * first.t,
                 first.y + range_m * sin(fit[YAW]) - course.velocity_mps.y * first.t, first.z};
    fit_heights(tracker, &course);
    return course;
}

bool tw_tracker_update(tw_tracker *tracker, double t_s) {
    if (tracker->count > 0 && t_s - tracker->sightings[tracker->count - 1].from.t > LOST_AFTER_S) {
        tracker->count = 0;
    }
    if (tracker->count == 0 || t_s - tracker->sightings[0].from.t < MIN_WATCH_S) {
        return false;
    }
    for (size_t guess = 0; guess < TW_GUESSES; guess++) {
        for (int i = 0; i < ITERATIONS; i++) {
            improve_fit(tracker, guess);
        }
        tracker->guesses[guess] = course_of(tracker, tracker->fits[guess]);
    }
    return true;
}
