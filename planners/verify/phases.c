#include "planners/verify/phases.h"

// A straight leg keeps this close to the line between its ends, in height as well.
static const double STRAIGHT_M = 0.05;
// A planner takes a lighter wind than 1 m/s for a calm, and a forecast may differ a little from
// what it expected.
static const double MOST_TAILWIND_MPS = 2;
static const double HEADING_DEG = 1, SLOPE_SHARE = 1.005;

tw_phase_run tw_phase_run_from(const tw_plan *plan, size_t first) {
    tw_phase_run run = {first, first + 1, (tw_step_phase)plan->points[first].phase};
    while (run.last + 1 < plan->count && plan->points[run.last].phase == run.phase) {
        run.last++;
    }
    return run;
}

static tw_xyz place_of(const tw_path *path, size_t point) {
    tw_xy at = path->nodes[point].at;
    return (tw_xyz){at.x, at.y, path->plan->points[point].alt_m};
}

static bool is_straight(const tw_path *path, tw_phase_run run) {
    tw_xyz from = place_of(path, run.first), to = place_of(path, run.last);
    double from_m = path->nodes[run.first].along_m,
           length_m = path->nodes[run.last].along_m - from_m;
    for (size_t i = run.first + 1; i < run.last; i++) {
        tw_xyz due = tw_xyz_mix(from, to, (path->nodes[i].along_m - from_m) / length_m);
        if (!(tw_xyz_distance(place_of(path, i), due) <= STRAIGHT_M)) {
            return false;
        }
    }
    return true;
}

static bool is_heading_of_a_stop(const tw_flight *flight, double course_deg) {
    for (const tw_stop *stop = flight->stops; stop < flight->stops + flight->stop_count; stop++) {
        if (stop->has_heading && fabs(tw_wrap((course_deg - stop->heading_deg) * TW_RAD)) <=
                                     (HEADING_DEG + stop->heading_tolerance_deg) * TW_RAD) {
            return true;
        }
    }
    return false;
}

// The wind counts where the leg is highest. An aircraft that is already on the leg has no choice.
static bool is_into_wind(const tw_plan *plan, tw_phase_run run, const tw_flight *flight,
                         const tw_wind *wind, tw_fault *fault) {
    const tw_point *from = &plan->points[run.first], *to = &plan->points[run.last];
    const tw_point *top = to->alt_m > from->alt_m ? to : from;
    double course_deg;
    tw_geo_distance_m(tw_point_place(from), tw_point_place(to), &course_deg);
    tw_xy wind_mps =
        tw_wind_at(wind, tw_point_place(top), top->alt_m, plan->depart_s + top->t_s, NULL);
    double tailwind_mps = tw_xy_dot(wind_mps, tw_xy_unit(M_PI_2 - course_deg * TW_RAD));
    return tailwind_mps <= MOST_TAILWIND_MPS || (flight->resumes && run.first == 0) ||
           is_heading_of_a_stop(flight, course_deg) ||
           tw_refuse(fault, TW_FAULT_WIND, from, "%s with a tailwind of %.1f m/s",
                     run.phase == TW_STEP_TRANSITION ? "transitions"
                     : run.phase == TW_STEP_GLIDE    ? "lands"
                                                     : "takes off",
                     tailwind_mps);
}

// Whether a run may lie where it does in the plan.
static bool is_in_place(const tw_plan *plan, tw_phase_run run, const tw_flight *flight) {
    bool takes_off = run.first == 0 && flight->take_off, is_last = run.last + 1 == plan->count;
    bool lands = is_last && flight->land;
    switch (flight->vehicle.type) {
    case TW_VTOL:
        return run.phase == TW_STEP_HOVER ||
               (!takes_off && !lands &&
                (run.phase == TW_STEP_WING || (run.phase == TW_STEP_TRANSITION && !is_last)));
    case TW_FIXED_WING:
        return takes_off ? run.phase == TW_STEP_CLIMB_OUT && !lands
                         : run.phase == (lands ? TW_STEP_GLIDE : TW_STEP_UNMARKED);
    default:
        return run.phase == TW_STEP_UNMARKED;
    }
}

static bool slope_holds(const tw_path *path, tw_phase_run run, const tw_vehicle *vehicle,
                        tw_fault *fault) {
    const tw_point *from = &path->plan->points[run.first], *to = &path->plan->points[run.last];
    bool climbs = run.phase == TW_STEP_CLIMB_OUT;
    double given_deg = climbs ? vehicle->climb_out_deg : vehicle->glide_deg;
    double rise_m = climbs ? to->alt_m - from->alt_m : from->alt_m - to->alt_m;
    double length_m = path->nodes[run.last].along_m - path->nodes[run.first].along_m;
    bool too_steep = given_deg > 0 && rise_m > SLOPE_SHARE * tan(given_deg * TW_RAD) * length_m +
                                                   2 * TW_RESOLUTION_M;
    return (rise_m > 0 && !too_steep) ||
           tw_refuse(fault, TW_FAULT_VEHICLE, from, "%s at %.2f degrees",
                     climbs ? "climbs out" : "glides", atan2(rise_m, length_m) / TW_RAD);
}

bool tw_phases_hold(const tw_path *path, const tw_flight *flight, const tw_wind *wind,
                    tw_fault *fault) {
    const tw_plan *plan = path->plan;
    for (tw_phase_run run = {0}; run.last + 1 < plan->count;) {
        run = tw_phase_run_from(plan, run.last);
        const tw_point *from = &plan->points[run.first];
        if (!is_in_place(plan, run, flight)) {
            return tw_refuse(fault, TW_FAULT_FORM, from, "has a phase that cannot be flown there");
        }
        bool on_runway = tw_is_runway_phase(run.phase);
        if (!on_runway && run.phase != TW_STEP_TRANSITION) {
            continue;
        }
        if (!is_straight(path, run)) {
            return tw_refuse(fault, TW_FAULT_VEHICLE, from, "bends in its %s",
                             on_runway ? "climb-out or glide" : "transition");
        }
        if ((on_runway && !slope_holds(path, run, &flight->vehicle, fault)) ||
            !is_into_wind(plan, run, flight, wind, fault)) {
            return false;
        }
    }
    return true;
}
