// A VTOL's limits. The plan is cut where its phase changes, and each run is judged as the flight of
// a simpler aircraft. Then the velocities on the two sides of each cut are compared.
#include "planners/verify/phases.h"

// What rounding two points can do to the move between them.
static const double MOVE_ROUNDING_M = 2e-3, TIME_ROUNDING_S = 1e-3;
// A transition is judged in the wind at its fast end, which is known to this share of the speed.
static const double WIND_SHARE = 0.02;
// A transition is level. Over a short step, rounding can look like this much.
static const double LEVEL_MPS = 0.01;
// The first step on wings may already turn, so its mean velocity can differ from that at its end by
// this share of the airspeed.
static const double TURNING_SHARE = 0.1;

typedef struct {
    const tw_path *path;
    const tw_envelope *wings;
    const tw_xyz *start_mps;
    tw_fault *fault;
} vtol_check;

static tw_envelope hover_envelope(const tw_envelope *wings) {
    const tw_hover *hover = &wings->vtol->hover;
    tw_envelope envelope = tw_envelope_of(&(tw_vehicle){.type = TW_MULTIROTOR,
                                                        .speed_mps = hover->speed_mps,
                                                        .max_climb_mps = hover->max_climb_mps,
                                                        .max_descent_mps = hover->max_descent_mps,
                                                        .max_accel_mps2 = hover->max_accel_mps2});
    envelope.wind = wings->wind;
    envelope.max_wind_mps = tw_min(wings->max_wind_mps, hover->speed_mps);
    return envelope;
}

// The mean velocity over the ground of the step that begins at a point.
static tw_xyz velocity_mps(const tw_path *path, size_t step) {
    const tw_point *from = &path->plan->points[step];
    tw_xy move = tw_xy_sub(path->nodes[step + 1].at, path->nodes[step].at);
    return tw_xyz_scale((tw_xyz){move.x, move.y, from[1].alt_m - from->alt_m},
                        1 / (from[1].t_s - from->t_s));
}

// The ground speed of wing flight along a transition, in the wind at its faster end.
static double wing_speed_mps(const vtol_check *check, tw_phase_run run) {
    const tw_plan *plan = check->path->plan;
    const tw_point *from = &plan->points[run.first], *to = &plan->points[run.last];
    double airspeed_mps = check->wings->vtol->speed_mps, course_deg;
    if (!check->wings->wind) {
        return airspeed_mps;
    }
    const tw_point *fast = run.last + 1 < plan->count && to->phase == TW_STEP_WING ? to : from;
    tw_geo_distance_m(tw_point_place(from), tw_point_place(to), &course_deg);
    tw_xy way = tw_xy_unit(M_PI_2 - course_deg * TW_RAD);
    tw_xy wind_mps = tw_wind_at(check->wings->wind, tw_point_place(fast), fast->alt_m,
                                plan->depart_s + fast->t_s, NULL);
    double across_mps = tw_xy_cross(way, wind_mps);
    return tw_xy_dot(way, wind_mps) +
           sqrt(tw_max(airspeed_mps * airspeed_mps - across_mps * across_mps, 0));
}

// It may change speed no faster than it takes to get from rest to wing flight in `transition_m`.
static tw_envelope transition_envelope(const vtol_check *check, tw_phase_run run) {
    const tw_vehicle *vehicle = check->wings->vtol;
    double spare_mps = WIND_SHARE * vehicle->speed_mps, wing_mps = wing_speed_mps(check, run);
    double gained_mps = tw_min(wing_mps + spare_mps, vehicle->speed_mps);
    return (tw_envelope){.speed_mps = {0, wing_mps + spare_mps},
                         .climb_mps = LEVEL_MPS,
                         .descent_mps = LEVEL_MPS,
                         .climb_deg = INFINITY,
                         .descent_deg = INFINITY,
                         .accel_mps2 = gained_mps * gained_mps / (2 * vehicle->transition_m)};
}

static tw_envelope envelope_for(const vtol_check *check, tw_phase_run run) {
    tw_envelope envelope = *check->wings;
    envelope.vtol = NULL;
    return run.phase == TW_STEP_HOVER        ? hover_envelope(check->wings)
           : run.phase == TW_STEP_TRANSITION ? transition_envelope(check, run)
                                             : envelope;
}

// Whether a step can have had the velocity `due_mps` at one of its ends.
static bool step_meets(const vtol_check *check, size_t step, const tw_envelope *envelope,
                       tw_xyz due_mps, double spare_mps) {
    const tw_point *from = &check->path->plan->points[step];
    double step_s = from[1].t_s - from->t_s;
    double rounding_mps = (MOVE_ROUNDING_M + envelope->speed_mps.high * TIME_ROUNDING_S) / step_s;
    // A long step is flown steadily, and gets no credit for a change of speed.
    double credit_s = tw_min(step_s, 2 / sqrt(envelope->accel_mps2)) + TIME_ROUNDING_S;
    double jump_mps = tw_xyz_distance(velocity_mps(check->path, step), due_mps);
    return jump_mps <= envelope->accel_mps2 * credit_s / 2 + rounding_mps + spare_mps ||
           tw_refuse(check->fault, TW_FAULT_VEHICLE, from,
                     "jumps by %.2f m/s where its phase begins or ends", jump_mps);
}

// Judges the first or the last step of a run on rotors or in transition. A hover begins and ends at
// rest, and a transition has a hover at one end and wing flight at the other.
static bool end_holds(const vtol_check *check, tw_phase_run run, const tw_envelope *envelope,
                      bool at_start) {
    const tw_plan *plan = check->path->plan;
    size_t step = at_start ? run.first : run.last - 1;
    double spare_mps = TURNING_SHARE * check->wings->vtol->speed_mps;
    if (at_start && step == 0) {
        // A transition is level whatever the aircraft did before, and no faster than wing flight.
        return !check->start_mps || step_meets(check, step, envelope, *check->start_mps,
                                               run.phase == TW_STEP_TRANSITION ? spare_mps : 0);
    }
    size_t beside = at_start ? step - 1 : step + 1;
    if (beside + 1 == plan->count || plan->points[beside].phase != TW_STEP_WING) {
        return step_meets(check, step, envelope, (tw_xyz){0}, 0);
    }
    if (run.phase == TW_STEP_HOVER) {
        return tw_refuse(check->fault, TW_FAULT_VEHICLE, &plan->points[step],
                         "has no transition between its hover and its wing flight");
    }
    return step_meets(check, step, envelope, velocity_mps(check->path, beside), spare_mps);
}

// A transition is not a way to fly on slowly. It has a hover at exactly one of its ends, unless it
// began before the plan did.
static bool changes_phase(const vtol_check *check, tw_phase_run run) {
    const tw_point *points = check->path->plan->points;
    return run.first == 0 || points[run.first - 1].phase != points[run.last].phase ||
           tw_refuse(check->fault, TW_FAULT_VEHICLE, &points[run.first],
                     "ends a transition in the phase that it left");
}

bool tw_check_vtol_motion(const tw_path *ground, const tw_envelope *envelope,
                          const tw_xyz *start_mps, tw_arena *arena, tw_fault *fault,
                          tw_error *error) {
    const vtol_check check = {ground, envelope, start_mps, fault};
    for (tw_phase_run run = {0};
         run.last + 1 < ground->plan->count && fault->kind == TW_FAULT_NONE;) {
        run = tw_phase_run_from(ground->plan, run.last);
        tw_envelope own = envelope_for(&check, run);
        tw_plan part = *ground->plan;
        part.points += run.first;
        part.count = run.last - run.first + 1;
        tw_path path;
        bool on_wings = run.phase != TW_STEP_HOVER && run.phase != TW_STEP_TRANSITION;
        if ((on_wings ||
             (end_holds(&check, run, &own, true) && end_holds(&check, run, &own, false) &&
              (run.phase == TW_STEP_HOVER || changes_phase(&check, run)))) &&
            !(tw_path_create(&part, (tw_xy){0, 0}, arena, &path, error) &&
              tw_check_motion(&path, &own, NULL, arena, fault, error))) {
            return false;
        }
    }
    return true;
}
