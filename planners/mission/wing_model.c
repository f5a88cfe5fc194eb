// An autopilot on the wing: L1 steering from waypoint to waypoint, and a height that trails its
// demand.
#include "planners/mission/flight_model.h"

static const double TICK_S = 0.125;
// How quickly the airframe answers, fitted to the simulator's plane.
static const double ROLL_LAG_S = 0.75, PITCH_LAG_S = 0.7, SPEED_LAG_S = 2;
static const double LAUNCH_ACCEL_MPS2 = 4, LIFT_OFF_SHARE = 0.55;
// A VTOL slows at this rate for a hover.
static const double BRAKE_MPS2 = 1.5, ARRIVAL_MPS = 1.5;
// A circle is left when the next step lies within this angle of the course.
static const double LINED_UP_RAD = 10 * TW_RAD;
static const double ENDLESS_TURNS = 2;
// A step that takes this many times longer than it should is never finished.
static const double PATIENCE = 6, PATIENCE_S = 120;

typedef struct {
    tw_model_run *run;
    const tw_wing_control *control;
    const tw_mission_step *step;
    tw_xyz from; // where the present leg begins
    double yaw, airspeed_mps, turn_mps2;
    double demand_m, smoothed_m; // the height asked for, after the rate limit and after the lag
    tw_xy wind_mps, velocity_mps;
    double began_s, swept_rad, joined_s;
    bool slopes;     // the height changes along the leg, and not at once
    bool has_joined; // the circle
} wing;

static double look_ahead_m(const tw_wing_control *control, double speed_mps) {
    return control->damping * control->period_s * speed_mps / M_PI;
}

// On a curve the aircraft steers by a line that touches the curve some way ahead. That asks for
// the curve's own acceleration where gain * (x - x^2 / 2) = 1, with x in look-aheads.
double tw_wing_acceptance_m(const tw_wing_control *control, double speed_mps, double leg_m) {
    double gain = 4 * control->damping * control->damping;
    double ahead_m = look_ahead_m(control, speed_mps) * (1 - sqrt(tw_max(1 - 2 / gain, 0)));
    ahead_m += speed_mps * ROLL_LAG_S / 2;
    return tw_max(ahead_m - leg_m / 2, ahead_m / 2);
}

// The slip is made good by flying outside the circle, where its spring asks for more bank.
double tw_wing_circle_offset_m(const tw_wing_control *control, double speed_mps, double radius_m) {
    double missing_mps2 = speed_mps * speed_mps / radius_m * (1 / TW_TUNED_TURN_SHARE - 1);
    return tw_min(missing_mps2 / pow(2 * M_PI / control->period_s, 2), radius_m / 4);
}

static tw_xy place_of(const wing *state) {
    return (tw_xy){state->run->at.x, state->run->at.y};
}

static tw_xy to_step(const wing *state, const tw_mission_step *step) {
    return tw_xy_sub(tw_xyz_flat(step->at), place_of(state));
}

// Positive to the left.
static double angle_to(tw_xy from, tw_xy to) {
    return atan2(tw_xy_cross(from, to), tw_xy_dot(from, to));
}

static double steer_mps2(const wing *state, double off_course_rad) {
    const tw_wing_control *control = state->control;
    return 4 * M_PI * control->damping / control->period_s * tw_xy_length(state->velocity_mps) *
           sin(tw_clamp(off_course_rad, -M_PI_2, M_PI_2));
}

static tw_xy leg_of(const wing *state) {
    return tw_xyz_flat(tw_xyz_sub(state->step->at, state->from));
}

// 0 where the leg begins, and 1 abeam of its end.
static double share_flown(const wing *state) {
    tw_xy leg = leg_of(state);
    double squared = tw_xy_dot(leg, leg);
    return squared > 0 ? 1 - tw_xy_dot(to_step(state, state->step), leg) / squared : 1;
}

static double follow_leg_mps2(const wing *state) {
    tw_xy leg = leg_of(state), back = tw_xy_sub(tw_xyz_flat(state->from), place_of(state));
    double ahead_m = look_ahead_m(state->control, tw_max(tw_xy_length(state->velocity_mps), 1));
    double length_m = tw_max(tw_xy_length(leg), 1e-6);
    if (tw_xy_length(back) > ahead_m && fabs(angle_to(back, leg)) < M_PI_4) {
        return steer_mps2(state, angle_to(state->velocity_mps, back));
    }
    double right_m = tw_xy_cross(leg, back) / length_m;
    return steer_mps2(state, angle_to(state->velocity_mps, leg) +
                                 asin(tw_clamp(right_m / ahead_m, -M_SQRT1_2, M_SQRT1_2)));
}

// It heads for the centre until holding the circle asks for less of a turn.
static double follow_circle_mps2(wing *state) {
    tw_xy inward = to_step(state, state->step);
    double distance_m = tw_max(tw_xy_length(inward), 0.1), radius_m = fabs(state->step->radius_m);
    double left = state->step->radius_m < 0 ? 1 : -1, rate = 2 * M_PI / state->control->period_s;
    double outward_mps = -tw_xy_dot(state->velocity_mps, inward) / distance_m;
    double along_mps = left * tw_xy_cross(state->velocity_mps, inward) / distance_m;
    double spring_mps2 =
        (distance_m - radius_m) * rate * rate + outward_mps * 2 * state->control->damping * rate;
    double holding_mps2 = spring_mps2 + along_mps * along_mps / tw_max(distance_m, radius_m / 2);
    double heading_mps2 = steer_mps2(state, angle_to(state->velocity_mps, inward));
    bool approaches = distance_m > radius_m && left * heading_mps2 < holding_mps2;
    if (!state->has_joined && !approaches) {
        state->has_joined = true;
        state->joined_s = state->run->at.t;
    }
    state->swept_rad += state->has_joined ? along_mps / distance_m * TICK_S : 0;
    return approaches ? heading_mps2 : left * holding_mps2;
}

static const tw_mission_step *next_step(const wing *state) {
    const tw_model_run *run = state->run;
    return run->step + 1 < run->mission->count ? state->step + 1 : NULL;
}

// The last leg before a hover ends at rest.
static bool brakes(const wing *state) {
    return next_step(state) && next_step(state)->hovers && state->step->kind == TW_STEP_WAYPOINT;
}

static void follow_height(wing *state) {
    const tw_wing_control *control = state->control;
    const tw_mission_step *step = state->step;
    double *z = &state->run->at.z, wanted_m = step->at.z;
    if (step->kind == TW_STEP_TAKE_OFF) {
        *z += state->airspeed_mps > LIFT_OFF_SHARE * step->speed_mps ? control->climb_mps * TICK_S
                                                                     : 0;
        // It takes a moment to lower its nose.
        state->smoothed_m = *z + control->climb_mps * PITCH_LAG_S;
        state->demand_m = state->smoothed_m;
        return;
    }
    bool glides = step->kind == TW_STEP_LAND;
    if (glides || (!state->has_joined && state->slopes)) {
        // An autopilot that insists on a waypoint's height reaches it where it leaves the leg.
        double early_m = control->height_acceptance_m > 0 && !glides
                             ? look_ahead_m(control, tw_xy_length(state->velocity_mps))
                             : 0;
        double usable = tw_max(1 - early_m / tw_max(tw_xy_length(leg_of(state)), 1e-6), 1e-6);
        wanted_m = tw_mix(state->from.z, step->at.z, tw_clamp(share_flown(state) / usable, 0, 1));
    }
    state->demand_m += tw_clamp(wanted_m - state->demand_m, -control->descent_mps * TICK_S,
                                control->climb_mps * TICK_S);
    double lag_s = glides ? 0 : control->height_lag_s;
    state->smoothed_m = tw_mix(state->smoothed_m, state->demand_m, TICK_S / (lag_s + TICK_S));
    *z = tw_mix(*z, state->smoothed_m, TICK_S / (PITCH_LAG_S + TICK_S));
}

static void follow_speed(wing *state) {
    double wanted_mps = state->step->speed_mps;
    wanted_mps *= state->step->kind == TW_STEP_LAND ? state->control->landing_speed_share : 1;
    double change_mps = (wanted_mps - state->airspeed_mps) * TICK_S / SPEED_LAG_S;
    state->airspeed_mps += tw_min(change_mps, LAUNCH_ACCEL_MPS2 * TICK_S);
}

// While its rotors help, or its wheels roll, the wind does not carry the aircraft off.
static void move(wing *state, double climb_mps) {
    double share = tw_min(state->airspeed_mps / (LIFT_OFF_SHARE * state->step->speed_mps), 1);
    double level_mps =
        sqrt(tw_max(state->airspeed_mps * state->airspeed_mps - climb_mps * climb_mps, 0));
    state->velocity_mps = tw_xy_add(tw_xy_scale(tw_xy_unit(state->yaw), level_mps),
                                    tw_xy_scale(state->wind_mps, share * share));
    double moved_s = TICK_S;
    if (brakes(state)) {
        double left_m = tw_xy_length(to_step(state, state->step));
        double most_mps = sqrt(2 * BRAKE_MPS2 * left_m) + ARRIVAL_MPS;
        moved_s *= tw_min(most_mps / tw_max(tw_xy_length(state->velocity_mps), 1), 1);
    }
    state->run->at.x += state->velocity_mps.x * moved_s;
    state->run->at.y += state->velocity_mps.y * moved_s;
    state->run->at.t += TICK_S;
}

static void tick(wing *state) {
    double most_mps2 = TW_GRAVITY_MPS2 * tan(state->control->bank_deg * TW_RAD);
    double wanted_mps2 =
        state->step->kind == TW_STEP_CIRCLE ? follow_circle_mps2(state) : follow_leg_mps2(state);
    state->turn_mps2 = tw_mix(state->turn_mps2, tw_clamp(wanted_mps2, -most_mps2, most_mps2),
                              TICK_S / (ROLL_LAG_S + TICK_S));
    state->yaw += state->run->mission->turn_share * state->turn_mps2 /
                  tw_max(state->airspeed_mps, 1) * TICK_S;
    double before_m = state->run->at.z;
    follow_speed(state);
    follow_height(state);
    move(state, (state->run->at.z - before_m) / TICK_S);
}

static double acceptance_m(const wing *state) {
    const tw_wing_control *control = state->control;
    const tw_mission_step *next = next_step(state);
    double ahead_m = look_ahead_m(control, tw_xy_length(state->velocity_mps));
    if (!control->takes_acceptance) {
        return ahead_m;
    }
    if (state->step->acceptance_m > 0) {
        return state->step->acceptance_m;
    }
    double turn_rad =
        next ? fabs(angle_to(leg_of(state), tw_xyz_flat(tw_xyz_sub(next->at, state->step->at))))
             : M_PI_2;
    return tw_min(control->acceptance_m, ahead_m) * tw_min(turn_rad / M_PI_2, 1);
}

static bool may_leave_circle(const wing *state) {
    const tw_mission_step *step = state->step, *next = next_step(state);
    double turns = state->swept_rad / (2 * M_PI);
    if (isinf(step->hold_s)) {
        return turns >= ENDLESS_TURNS;
    }
    bool is_time = state->control->counts_turns
                       ? turns >= step->turns
                       : state->has_joined && state->run->at.t - state->joined_s >= step->hold_s;
    // A step inside the circle never lies ahead.
    return is_time && (!next ||
                       tw_xy_distance(tw_xyz_flat(next->at), tw_xyz_flat(step->at)) <
                           1.05 * fabs(step->radius_m) ||
                       fabs(angle_to(state->velocity_mps, to_step(state, next))) <= LINED_UP_RAD);
}

static bool is_finished(const wing *state) {
    const tw_mission_step *step = state->step;
    if (step->kind == TW_STEP_TAKE_OFF) {
        return state->run->at.z >= step->at.z;
    }
    if (step->kind == TW_STEP_CIRCLE) {
        return may_leave_circle(state);
    }
    return share_flown(state) >= 1 || (step->kind == TW_STEP_WAYPOINT && !brakes(state) &&
                                       tw_xy_length(to_step(state, step)) <= acceptance_m(state));
}

static void fly_step(wing *state) {
    tw_model_run *run = state->run;
    const tw_mission_step *step = state->step;
    double circling_m = 2 * M_PI * fabs(step->radius_m) * (step->turns + ENDLESS_TURNS);
    double until_s = run->at.t + PATIENCE_S +
                     PATIENCE * (tw_xy_length(to_step(state, step)) + circling_m) / step->speed_mps;
    until_s = tw_min(until_s, 2 * TW_MAX_DURATION_S);
    state->swept_rad = 0;
    state->has_joined = false;
    const tw_mission *mission = run->mission;
    bool is_low = mission->steps[0].kind == TW_STEP_TAKE_OFF && step->at.z > run->at.z &&
                  run->at.z - mission->start.z < state->control->slopes_above_m;
    state->slopes = !is_low && fabs(step->at.z - state->from.z) >= state->control->least_slope_m;
    while (!run->failed && !is_finished(state)) {
        if (run->at.t > until_s) {
            tw_model_stick(run);
            return;
        }
        tick(state);
        if (run->at.t - run->flown->items[run->flown->count - 1].t >= TW_MODEL_SAMPLE_S) {
            tw_model_sample(run);
            state->wind_mps = tw_model_wind_mps(run);
        }
    }
    double allowed_m = state->control->height_acceptance_m;
    if (allowed_m > 0 && step->kind == TW_STEP_WAYPOINT &&
        fabs(run->at.z - step->at.z) > allowed_m) {
        tw_model_stick(run);
    }
}

static wing begin(tw_model_run *run) {
    const tw_mission_step *step = &run->mission->steps[run->step];
    wing state = {run,
                  &run->mission->autopilot->wing,
                  step,
                  tw_xyzt_place(run->at),
                  .demand_m = run->at.z,
                  .smoothed_m = run->at.z,
                  .wind_mps = tw_model_wind_mps(run)};
    state.yaw = tw_xy_yaw(to_step(&state, step));
    if (run->step == 0 && step->kind != TW_STEP_TAKE_OFF) {
        tw_xy course = run->mission->direction;
        double across = tw_xy_cross(course, state.wind_mps) / step->speed_mps;
        state.yaw = tw_xy_yaw(course) - asin(tw_clamp(across, -1, 1));
        state.airspeed_mps = step->speed_mps;
        state.velocity_mps = tw_xy_scale(course, step->speed_mps);
    }
    return state;
}

void tw_model_wing(tw_model_run *run) {
    const tw_mission *mission = run->mission;
    wing state = begin(run);
    while (!run->failed && run->step < mission->count && !mission->steps[run->step].hovers) {
        state.step = &mission->steps[run->step];
        // A leg whose end the aircraft is already past is flown from where the aircraft is.
        if (share_flown(&state) >= 1) {
            state.from = tw_xyzt_place(run->at);
        }
        fly_step(&state);
        state.from = state.step->kind == TW_STEP_WAYPOINT ? state.step->at : tw_xyzt_place(run->at);
        tw_model_finish_step(run);
    }
}
