// A manoeuvre steers the intruder's image abeam, to zeta = 90 degrees on either side, as in De
// Filippis, Guglieri and Quagliotti (ICAS 2012). If it were held for ever, the aircraft would
// circle the intruder, so it is held only for as long as is needed to miss it. Then the aircraft
// flies alongside its plan until the intruder has passed, and rejoins. It keeps the plan's height
// throughout.
#include "planners/control/avoid.h"

#include "planners/vehicle/motion_model.h"

#include <string.h>

#define STEP_S 0.25
// A detour begins with this many points of the path before it, so that a turn carries over.
enum {
    PAST_POINTS = 4
};
static const double ABEAM_S[] = {0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32};

#define COURSE_GAIN_PER_S 1.0
#define ACCEL_SHARE 0.8 // of the vehicle's limit
#define MAX_TURN_MPS2 5.0
#define LEAD_S 2.5        // how far ahead on the plan the aircraft aims
#define MAX_ADVANCE_S 2.0 // along the plan, in one step

// Estimates are rough, so a manoeuvre aims well beyond the miss distance.
#define WANTED_MISS_SHARE 1.5
#define NEEDED_MISS_SHARE 1.2
#define HEIGHT_UNCERTAINTY_M 20.0

// A manoeuvre costs its mean distance from the plan, plus these.
#define COST_PER_WANTED_M 10.0
#define COST_PER_NEEDED_M 100.0
#define COST_PER_BROKEN_RULE_S 15.0
#define COST_PER_GROUND_M 2000.0 // below half of the least height above the ground
#define COST_OF_LEFT_TURN 5.0    // the rules of the air prefer a turn to the right

// The aircraft as a point that turns and changes speed at a limited rate.
typedef struct {
    tw_xyz at;
    double yaw, speed_mps; // over the ground
    double t_s, plan_s;
} mover;

typedef struct {
    const tw_avoider *avoider;
    const tw_course *guesses;
    size_t guess_count;
    mover start;
    bool wing;
    double accel_mps2;
} situation;

// With no threat, it only rejoins the plan.
typedef struct {
    const tw_course *threat;
    double zeta, abeam_s;
} manoeuvre;

typedef struct {
    tw_xyzt points[TW_DETOUR_POINTS - PAST_POINTS]; // on the flight's clock
    double miss_m, mean_offset_m;
    const tw_course *nearest;
} forecast;

static tw_xyz heading_of(double yaw) {
    return (tw_xyz){cos(yaw), sin(yaw), 0};
}

static double yaw_of(tw_xyz vector) {
    return atan2(vector.y, vector.x);
}

static double plan_offset_m(const situation *now, const mover *self) {
    tw_xyz abreast = tw_trajectory_at(now->avoider->plan, self->plan_s);
    return tw_xy_distance(tw_xyz_flat(abreast), tw_xyz_flat(self->at));
}

static double cruise_mps(const situation *now, double yaw) {
    double speed_mps = now->avoider->vehicle->speed_mps;
    return now->wing ? tw_ground_speed_mps(heading_of(yaw), speed_mps, now->avoider->wind_mps)
                     : speed_mps;
}

// Returns the rate at which the aircraft turned.
static double fly(const situation *now, double turn_rad, double speed_mps, mover *self) {
    const tw_trajectory *plan = now->avoider->plan;
    double max_radps = now->accel_mps2 / tw_max(self->speed_mps, 1);
    double turn_radps = tw_clamp(COURSE_GAIN_PER_S * tw_wrap(turn_rad), -max_radps, max_radps);
    double gain_mps = now->accel_mps2 * STEP_S / 2;
    speed_mps = tw_clamp(speed_mps, self->speed_mps - gain_mps, self->speed_mps + gain_mps);
    double step_m = (self->speed_mps + speed_mps) / 2 * STEP_S;
    tw_xyz move = tw_xyz_scale(heading_of(self->yaw + turn_radps * STEP_S / 2), step_m);
    self->at = tw_xyz_add(self->at, move);
    self->yaw += turn_radps * STEP_S;
    self->speed_mps = speed_mps;
    self->t_s += STEP_S;

    const tw_vehicle *vehicle = now->avoider->vehicle;
    double max_rise_m =
        now->wing ? step_m * tan(vehicle->max_climb_deg * TW_RAD) : vehicle->max_climb_mps * STEP_S;
    double max_fall_m = now->wing ? step_m * tan(vehicle->max_descent_deg * TW_RAD)
                                  : vehicle->max_descent_mps * STEP_S;
    double rise_m = tw_trajectory_until_end(plan, self->plan_s + STEP_S).z - self->at.z;
    self->at.z += tw_clamp(rise_m, -max_fall_m, max_rise_m);
    tw_range ahead_s = {self->plan_s, self->plan_s + MAX_ADVANCE_S};
    self->plan_s = tw_trajectory_nearest_s(plan, self->at, ahead_s);
    return turn_radps;
}

static void fly_abeam(const situation *now, const manoeuvre *how, tw_feature *image, mover *self) {
    tw_xyz velocity = tw_xyz_scale(heading_of(self->yaw), self->speed_mps);
    tw_xyz closing = tw_camera_axes(tw_xyz_sub(velocity, how->threat->velocity_mps), self->yaw);
    double range_m = tw_max(tw_xyz_distance(tw_course_at(how->threat, self->t_s), self->at), 1);
    double turn_radps = fly(now, how->zeta - image->zeta, cruise_mps(now, self->yaw), self);
    tw_feature rates = tw_feature_rates(*image, range_m, closing, (tw_xyz){0, 0, -turn_radps});
    image->sigma += rates.sigma * STEP_S;
    image->zeta += rates.zeta * STEP_S;
}

static void fly_alongside(const situation *now, mover *self) {
    tw_xyz along = tw_trajectory_velocity(now->avoider->plan, self->plan_s + 1, 2);
    fly(now, yaw_of(along) - self->yaw, cruise_mps(now, self->yaw), self);
}

// Heads for a point on the plan, far enough ahead to close at about 45 degrees.
static void fly_back(const situation *now, mover *self) {
    const tw_trajectory *plan = now->avoider->plan;
    double offset_m = plan_offset_m(now, self), speed_mps = cruise_mps(now, self->yaw);
    double ahead_s = LEAD_S + offset_m / now->avoider->vehicle->speed_mps;
    tw_xyz aim =
        (now->wing ? tw_trajectory_at : tw_trajectory_until_end)(plan, self->plan_s + ahead_s);
    tw_xyz to_aim = tw_xyz_sub(aim, self->at);
    if (!now->wing) {
        double left_m = tw_xy_length(tw_xyz_flat(to_aim));
        tw_xyz to_goal = tw_xyz_sub(tw_trajectory_until_end(plan, INFINITY), self->at);
        double braking_mps = sqrt(now->accel_mps2 * tw_max(tw_xyz_length(to_goal), left_m));
        speed_mps = tw_min(speed_mps, tw_min(left_m / LEAD_S, braking_mps));
    }
    fly(now, yaw_of(to_aim) - self->yaw, speed_mps, self);
}

static bool is_closing(const tw_course *threat, const mover *self) {
    tw_xyz velocity = tw_xyz_scale(heading_of(self->yaw), self->speed_mps);
    return tw_xyz_dot(tw_xyz_sub(tw_course_at(threat, self->t_s), self->at),
                      tw_xyz_sub(velocity, threat->velocity_mps)) > 0;
}

static void note_misses(const situation *now, const mover *self, forecast *result) {
    for (size_t i = 0; i < now->guess_count; i++) {
        tw_xyz gap = tw_xyz_sub(tw_course_at(&now->guesses[i], self->t_s), self->at);
        gap.z = tw_max(fabs(gap.z) - HEIGHT_UNCERTAINTY_M, 0);
        // Once the intruder is drawing away, no manoeuvre can increase the miss distance.
        if (tw_xyz_length(gap) < result->miss_m && is_closing(&now->guesses[i], self)) {
            result->miss_m = tw_xyz_length(gap);
            result->nearest = &now->guesses[i];
        }
    }
}

static void predict(const situation *now, const manoeuvre *how, forecast *result) {
    const size_t count = sizeof result->points / sizeof *result->points;
    mover self = now->start;
    tw_feature image = {0};
    if (how->threat) {
        tw_xyz sight = tw_xyz_sub(tw_course_at(how->threat, self.t_s), self.at);
        image = tw_feature_of(tw_camera_axes(sight, self.yaw));
    }
    result->miss_m = INFINITY;
    result->mean_offset_m = 0;
    for (size_t i = 0; i < count; i++) {
        result->points[i] = tw_xyz_at(self.at, self.t_s);
        if (self.plan_s < tw_trajectory_end_s(now->avoider->plan) || !now->wing) {
            result->mean_offset_m += plan_offset_m(now, &self) / (double)count;
            note_misses(now, &self, result);
        }
        if (how->threat && (double)i * STEP_S < how->abeam_s) {
            fly_abeam(now, how, &image, &self);
        } else if (how->threat && is_closing(how->threat, &self)) {
            fly_alongside(now, &self);
        } else {
            fly_back(now, &self);
        }
    }
}

static double miss_cost(const situation *now, const forecast *result) {
    double miss_m = now->avoider->miss_m;
    return COST_PER_WANTED_M * tw_max(WANTED_MISS_SHARE * miss_m - result->miss_m, 0) +
           COST_PER_NEEDED_M * tw_max(NEEDED_MISS_SHARE * miss_m - result->miss_m, 0);
}

static double airspace_cost(tw_scene *scene, const forecast *result) {
    const size_t stride = 4, count = sizeof result->points / sizeof *result->points;
    double broken_s = 0, too_low_m = 0;
    for (size_t i = stride; i < count; i += stride) {
        tw_xyzt point = result->points[i];
        if (!tw_scene_clear(scene, result->points[i - stride], point)) {
            broken_s += (double)stride * STEP_S;
            double agl_m = point.z - tw_scene_ground_m(scene, (tw_xy){point.x, point.y});
            too_low_m = tw_max(tw_scene_agl(scene).low / 2 - agl_m, too_low_m);
        }
    }
    return COST_PER_BROKEN_RULE_S * broken_s + COST_PER_GROUND_M * too_low_m;
}

// Replaces `best`, the forecast of rejoining at once, if a manoeuvre round `threat` costs less.
static bool evade(const situation *now, const tw_course *threat, forecast *best) {
    tw_scene *scene = now->avoider->scene;
    double least = best->mean_offset_m + miss_cost(now, best) + airspace_cost(scene, best);
    bool better = false;
    for (size_t i = 0; i < 2 * sizeof ABEAM_S / sizeof *ABEAM_S; i++) {
        bool turns_left = i % 2 == 1;
        manoeuvre how = {threat, turns_left ? M_PI / 2 : -M_PI / 2, ABEAM_S[i / 2]};
        forecast result;
        predict(now, &how, &result);
        double cost = result.mean_offset_m + miss_cost(now, &result);
        cost += turns_left ? COST_OF_LEFT_TURN : 0;
        cost += cost < least ? airspace_cost(scene, &result) : 0;
        if (cost < least) {
            least = cost;
            *best = result;
            better = true;
        }
    }
    return better;
}

static void follow(tw_avoider *avoider, const forecast *chosen, tw_aircraft *aircraft) {
    double now_s = chosen->points[0].t;
    tw_xyzt past[PAST_POINTS];
    for (size_t i = 0; i < PAST_POINTS; i++) {
        double ago_s = (double)(PAST_POINTS - i) * STEP_S;
        past[i] =
            tw_xyz_at(tw_trajectory_at(aircraft->path, aircraft->path_s - ago_s), now_s - ago_s);
    }
    memcpy(avoider->points, past, sizeof past);
    memcpy(avoider->points + PAST_POINTS, chosen->points, sizeof chosen->points);
    avoider->detour = (tw_trajectory){.items = avoider->points, .count = TW_DETOUR_POINTS};
    aircraft->path = &avoider->detour;
    aircraft->path_s = now_s;
}

// Whether the controller can take up the plan again without a jolt.
static bool has_rejoined(const situation *now, tw_xyz velocity_mps) {
    const tw_trajectory *plan = now->avoider->plan;
    double plan_s = tw_min(now->start.plan_s, tw_trajectory_end_s(plan));
    tw_xyz planned_mps = tw_trajectory_velocity(plan, plan_s, STEP_S);
    double offset_m = tw_xyz_distance(tw_trajectory_at(plan, plan_s), now->start.at);
    if (now->wing) {
        return offset_m < 3 && fabs(tw_wrap(yaw_of(planned_mps) - now->start.yaw)) < 10 * TW_RAD;
    }
    return offset_m < 0.5 && tw_xyz_distance(planned_mps, velocity_mps) < 1;
}

void tw_avoid(tw_avoider *avoider, const tw_course *guesses, size_t guess_count, double t_s,
              double plan_s, tw_aircraft *aircraft) {
    bool on_plan = aircraft->path == avoider->plan;
    if (on_plan && guess_count == 0) {
        return;
    }
    const tw_vehicle *vehicle = avoider->vehicle;
    tw_xyz velocity_mps = tw_trajectory_velocity(aircraft->path, aircraft->path_s, STEP_S);
    situation now = {avoider, guesses, guess_count,
                     .wing = tw_cruise_phase(vehicle) == TW_PHASE_WING};
    now.start = (mover){tw_trajectory_until_end(aircraft->path, aircraft->path_s),
                        yaw_of(velocity_mps), tw_xy_length(tw_xyz_flat(velocity_mps)), t_s, plan_s};
    now.accel_mps2 = ACCEL_SHARE * vehicle->max_accel_mps2;
    if (now.wing) {
        double radius_m = tw_turn_radius_m(vehicle, now.start.at.z);
        now.accel_mps2 = tw_min(ACCEL_SHARE * pow(vehicle->speed_mps, 2) / radius_m, MAX_TURN_MPS2);
        now.start.speed_mps = cruise_mps(&now, now.start.yaw);
    }
    forecast best;
    predict(&now, &(manoeuvre){0}, &best);
    bool evading = miss_cost(&now, &best) > 0 && evade(&now, best.nearest, &best);
    if (evading || (!on_plan && !has_rejoined(&now, velocity_mps))) {
        follow(avoider, &best, aircraft);
    } else if (!on_plan) {
        aircraft->path = avoider->plan;
        aircraft->path_s = plan_s;
    }
}
