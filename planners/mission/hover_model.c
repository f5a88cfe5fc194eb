// An autopilot on rotors. Each leg is an S-curve from rest to rest. The next leg starts before the
// last has ended, and their motions add up to a rounded corner, so a short leg is a slow one.
#include "planners/mission/flight_model.h"

// What the limit on snap adds to each change of speed.
static const double SNAP_S = 0.5;
static const double OVERLAP_STEP_S = 0.1;
// A leg that the wind leaves less speed than this on cannot be flown.
static const double SLOWEST_MPS = 0.2;

typedef struct {
    tw_xyz direction;
    double length_m, speed_mps;
    double ramp_s, duration_s;
} s_curve;

static double ramp_s(double speed_mps, double accel_mps2, double jerk_mps3) {
    return SNAP_S + (speed_mps * jerk_mps3 > accel_mps2 * accel_mps2
                         ? speed_mps / accel_mps2 + accel_mps2 / jerk_mps3
                         : 2 * sqrt(speed_mps / jerk_mps3));
}

// The most along `direction` that keeps to a horizontal and a vertical limit.
static double limit_along(tw_xyz direction, double horizontal, double vertical) {
    return tw_min(horizontal / tw_max(tw_xy_length(tw_xyz_flat(direction)), 1e-9),
                  vertical / tw_max(fabs(direction.z), 1e-9));
}

// The ground speed that the aircraft's greatest airspeed gives.
static double fastest_mps(const tw_model_run *run, tw_xyz direction) {
    tw_xy wind = tw_model_wind_mps(run), course = tw_xy_unit(atan2(direction.y, direction.x));
    double most_mps = run->mission->fastest_mps, across_mps = tw_xy_cross(course, wind);
    return tw_xy_dot(course, wind) + sqrt(tw_max(most_mps * most_mps - across_mps * across_mps, 0));
}

static s_curve curve_of(tw_model_run *run, tw_xyz from, const tw_mission_step *step) {
    const tw_hover_control *control = &run->mission->autopilot->hover;
    tw_xyz leg = tw_xyz_sub(step->at, from);
    s_curve curve = {.length_m = tw_xyz_length(leg)};
    if (curve.length_m < 1e-3) {
        return (s_curve){0};
    }
    curve.direction = tw_xyz_scale(leg, 1 / curve.length_m);
    double vertical_mps = leg.z > 0 ? run->mission->climb_mps : run->mission->descent_mps;
    vertical_mps = step->kind == TW_STEP_TAKE_OFF ? control->take_off_mps : vertical_mps;
    double horizontal_mps = tw_min(step->speed_mps, fastest_mps(run, curve.direction));
    curve.speed_mps =
        limit_along(curve.direction, tw_max(horizontal_mps, SLOWEST_MPS), vertical_mps);
    double accel_mps2 =
        limit_along(curve.direction, control->accel_mps2, control->vertical_accel_mps2);
    curve.ramp_s = ramp_s(curve.speed_mps, accel_mps2, control->jerk_mps3);
    // On a short leg it must slow down before it has reached its speed.
    while (curve.speed_mps * curve.ramp_s > curve.length_m) {
        curve.speed_mps *= 0.99;
        curve.ramp_s = ramp_s(curve.speed_mps, accel_mps2, control->jerk_mps3);
    }
    curve.duration_s = curve.length_m / curve.speed_mps + curve.ramp_s;
    return curve;
}

// From rest, with the speed rising as a smooth step.
static double run_up_m(const s_curve *curve, double t_s) {
    double u = t_s / curve->ramp_s;
    return curve->speed_mps * curve->ramp_s * (u < 1 ? u * u * u * (1 - u / 2) : u - 0.5);
}

static tw_xyz moved(const s_curve *curve, double t_s) {
    if (t_s <= 0 || t_s >= curve->duration_s) {
        return tw_xyz_scale(curve->direction, t_s <= 0 ? 0 : curve->length_m);
    }
    return tw_xyz_scale(curve->direction,
                        t_s < curve->duration_s / 2
                            ? run_up_m(curve, t_s)
                            : curve->length_m - run_up_m(curve, curve->duration_s - t_s));
}

// How long before one leg ends the next may start. Halfway through, the aircraft must be near the
// corner, and no faster than on either leg.
static double overlap_s(const s_curve *in, const s_curve *out, double corner_m) {
    double most_s = tw_min(in->duration_s, out->duration_s) / 2, found_s = 0;
    for (int i = 1; i * OVERLAP_STEP_S <= most_s; i++) {
        double half_s = i * OVERLAP_STEP_S / 2, later_s = half_s + 1e-3;
        tw_xyz cut = tw_xyz_sub(moved(out, half_s), moved(in, half_s));
        tw_xyz step = tw_xyz_add(tw_xyz_sub(moved(out, later_s), moved(out, half_s)),
                                 tw_xyz_sub(moved(in, later_s), moved(in, half_s)));
        if (tw_xyz_length(cut) >= corner_m ||
            tw_xy_length(tw_xyz_flat(step)) > 1e-3 * tw_min(in->speed_mps, out->speed_mps)) {
            break;
        }
        found_s = 2 * half_s;
    }
    return found_s;
}

static void rest(tw_model_run *run, double duration_s) {
    tw_model_sample(run);
    run->at.t += duration_s;
}

static void land(tw_model_run *run, const tw_mission_step *step) {
    const tw_hover_control *control = &run->mission->autopilot->hover;
    double slow_m = tw_clamp(run->at.z - step->at.z, 0, control->slow_below_m);
    rest(run, tw_max(run->at.z - step->at.z - slow_m, 0) / control->descent_mps);
    run->at = tw_xyz_at((tw_xyz){step->at.x, step->at.y, step->at.z + slow_m}, run->at.t);
    rest(run, slow_m / control->touchdown_mps);
    run->at.z = step->at.z;
}

static bool runs_on(const tw_model_run *run, const tw_mission_step *step) {
    return step->kind == TW_STEP_WAYPOINT && step->hold_s == 0 &&
           run->step + 1 < run->mission->count && step[1].hovers &&
           step[1].kind == TW_STEP_WAYPOINT;
}

// `*done_s` is how much of this leg was flown in the corner before it, and then of the next.
static void fly_leg(tw_model_run *run, tw_xyz from, const tw_mission_step *step, double *done_s) {
    s_curve leg = curve_of(run, from, step), next = {0};
    if (runs_on(run, step)) {
        next = curve_of(run, step->at, &step[1]);
    }
    if (tw_xy_length(tw_xyz_flat(leg.direction)) > 0.1 &&
        fastest_mps(run, leg.direction) < SLOWEST_MPS) {
        tw_model_stick(run);
    }
    double shared_s = overlap_s(&leg, &next, run->mission->autopilot->hover.corner_m);
    double began_s = run->at.t - *done_s;
    for (double t_s = *done_s; t_s < leg.duration_s && !run->failed;) {
        // The straight part of a leg needs no samples.
        double steady_until_s = leg.duration_s - tw_max(leg.ramp_s, shared_s);
        t_s = tw_min(
            tw_max(t_s + TW_MODEL_SAMPLE_S, t_s > leg.ramp_s ? tw_min(steady_until_s, t_s + 2) : 0),
            leg.duration_s);
        tw_xyz corner = moved(&next, t_s - (leg.duration_s - shared_s));
        run->at = tw_xyz_at(tw_xyz_add(tw_xyz_add(from, moved(&leg, t_s)), corner), began_s + t_s);
        tw_model_sample(run);
    }
    *done_s = shared_s;
}

void tw_model_hover(tw_model_run *run) {
    const tw_mission *mission = run->mission;
    tw_xyz from = tw_xyzt_place(run->at);
    double done_s = 0;
    while (!run->failed && run->step < mission->count && mission->steps[run->step].hovers) {
        const tw_mission_step *step = &mission->steps[run->step];
        if (step->kind == TW_STEP_TAKE_OFF) {
            rest(run, mission->autopilot->hover.spool_up_s);
            tw_model_sample(run);
        }
        if (step->kind == TW_STEP_LAND) {
            land(run, step);
        } else if (run->at.t > 2 * TW_MAX_DURATION_S) {
            tw_model_stick(run);
        } else {
            fly_leg(run, from, step, &done_s);
            rest(run, isinf(step->hold_s) ? 0 : step->hold_s);
        }
        from = step->at;
        tw_model_finish_step(run);
    }
}
