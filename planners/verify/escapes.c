#include "planners/verify/escapes.h"

#include "planners/verify/form.h"
#include "planners/verify/reserve.h"
#include "planners/world/local_scale.h"

// How closely a route meets its plan and its site, as a plan meets its stops.
static const double REACH_M = 1.0, TIME_ROUNDING_S = 0.002;
// The steps on the two sides of a join have mean velocities, and each may lie in a turn or a change
// of speed. They may differ by this share of the vehicle's speed, and by a little more.
static const double JOIN_SPEED_SHARE = 0.35, JOIN_SPEED_MPS = 2;
// A path that is no more than this times as long as the line between its ends is straight.
static const double STRAIGHTNESS = 1.001;

typedef struct {
    const tw_plan *plan;
    const tw_flight *flight;
    const tw_airspace *airspace;
    double *used_wh; // by each point of the plan; null if energy is not counted
    tw_fault *fault;
} escape_check;

static double apart_m(const tw_point *point, tw_geo place, double alt_m) {
    return hypot(tw_geo_distance_m(tw_point_place(point), place, NULL), point->alt_m - alt_m);
}

static bool joins(const escape_check *check, const tw_escape *escape, double position) {
    const tw_plan *plan = check->plan;
    tw_point fork = tw_plan_at(plan, position);
    const tw_point *step = &plan->points[tw_plan_step(plan, position)];
    const tw_point *first = escape->route.points;
    tw_local_scale scale = {0};
    double jolt_mps = tw_xyz_distance(tw_step_velocity_mps(&scale, step, step + 1),
                                      tw_step_velocity_mps(&scale, first, first + 1));
    return (fabs(plan->depart_s + escape->leave_s - escape->route.depart_s) <= TIME_ROUNDING_S &&
            apart_m(first, tw_point_place(&fork), fork.alt_m) <= REACH_M &&
            jolt_mps <= JOIN_SPEED_SHARE * check->flight->vehicle.speed_mps + JOIN_SPEED_MPS) ||
           tw_refuse(check->fault, TW_FAULT_ESCAPE, &fork, "has an escape that does not join it");
}

static bool keeps_reserve(const escape_check *check, const tw_escape *escape, double position) {
    if (!check->used_wh) {
        return true;
    }
    size_t step = tw_plan_step(check->plan, position);
    tw_vehicle later = check->flight->vehicle;
    later.energy.spent_wh +=
        tw_mix(check->used_wh[step], check->used_wh[step + 1], position - (double)step);
    return tw_reserve_holds(&escape->route, &later, &check->airspace->wind, check->fault);
}

static bool leaves_soundly(const escape_check *check, const tw_escape *escape) {
    double position = tw_plan_position(check->plan, escape->leave_s);
    return tw_points_usable(&escape->route, check->fault) && joins(check, escape, position) &&
           keeps_reserve(check, escape, position);
}

static bool ends_at_site(const escape_check *check, const tw_escape *escape) {
    const tw_site *site = escape->site;
    const tw_point *last = &escape->route.points[escape->route.count - 1];
    bool wing = check->flight->vehicle.type == TW_FIXED_WING;
    double ground_m = tw_terrain_height_m(check->airspace->terrain, site->place);
    if (!(apart_m(last, site->place, ground_m) <= M_SQRT2 * REACH_M) ||
        (wing && site->hover_only)) {
        return tw_refuse(check->fault, TW_FAULT_ESCAPE, last, "cannot land at site \"%s\"",
                         site->id);
    }
    double limit_s = check->flight->escapes.max_duration_s;
    return limit_s == 0 || escape->leave_s - escape->from_s + last->t_s <= limit_s ||
           tw_refuse(check->fault, TW_FAULT_ESCAPE, last, "takes too long to reach site \"%s\"",
                     site->id);
}

// Whether all that is left of the plan from `t_s` on is one straight line down to the ground.
static bool only_lands(const escape_check *check, double t_s) {
    const tw_plan *plan = check->plan;
    const tw_point *last = &plan->points[plan->count - 1];
    tw_point top = tw_plan_at(plan, tw_plan_position(plan, t_s));
    if (last->t_s <= t_s + TIME_ROUNDING_S) {
        return true;
    }
    double flown_m = 0;
    for (const tw_point *point = last; point->t_s > t_s; point--) {
        const tw_point *before = point[-1].t_s > t_s ? point - 1 : &top;
        flown_m += apart_m(before, tw_point_place(point), point->alt_m);
    }
    bool vertical = apart_m(&top, tw_point_place(last), top.alt_m) <= REACH_M;
    return check->flight->land && (vertical || last[-1].phase == TW_STEP_GLIDE) &&
           flown_m <= STRAIGHTNESS * apart_m(&top, tw_point_place(last), last->alt_m) + REACH_M;
}

static bool escapes_hold(const escape_check *check, const tw_escapes *escapes) {
    double covered_s = 0;
    for (const tw_escape *escape = escapes->items; escape < escapes->items + escapes->count;
         escape++) {
        if (escape->from_s > covered_s) {
            break;
        }
        if (!leaves_soundly(check, escape) || !ends_at_site(check, escape)) {
            return false;
        }
        covered_s = escape->leave_s;
    }
    tw_point gap = tw_plan_at(check->plan, tw_plan_position(check->plan, covered_s));
    return (escapes->count > 0 && only_lands(check, covered_s)) ||
           tw_refuse(check->fault, TW_FAULT_ESCAPE, &gap, "goes on with no escape");
}

bool tw_verify_escapes(const tw_plan *plan, const tw_flight *flight, const tw_escapes *escapes,
                       const tw_escape *homeward, const tw_airspace *airspace, tw_arena *arena,
                       tw_fault *fault, tw_error *error) {
    *fault = (tw_fault){0};
    tw_arena scratch = tw_arena_scratch(arena);
    escape_check check = {plan, flight, airspace, NULL, fault};
    if (tw_counts_energy(&flight->vehicle.energy)) {
        check.used_wh = TW_NEW(&scratch, double, plan->count);
        if (!check.used_wh) {
            return tw_no_memory(error);
        }
        tw_audited_energy_wh(plan, &flight->vehicle, &airspace->wind, check.used_wh);
    }
    if (escapes_hold(&check, escapes) && homeward) {
        leaves_soundly(&check, homeward);
    }
    tw_arena_free(&scratch);
    return tw_terrain_intact(airspace->terrain, error);
}
