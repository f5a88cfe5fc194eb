#include "planners/verify/form.h"

// How closely a plan meets what was asked, on top of a stop's own tolerances.
static const double REACH_M = 1.0, HEADING_DEG = 1.0;
// The final circle is level to within this.
static const double LEVEL_M = 0.01;

// An aircraft at rest moves no further than this, which is rounding. Times are rounded too.
static const double AT_REST_M = 0.01, TIME_ROUNDING_S = 0.002;
// A circling aircraft stays within this many turn radii of its stop. Two would do in still air; a
// wind as strong as its airspeed would make the circle four times as wide.
static const double CIRCLING_RADII = 8.5;

// A stop, with a frame at it.
typedef struct {
    const tw_stop *stop;
    const tw_vehicle *vehicle;
    tw_frame frame;
    tw_xyz at; // NaN high if it is measured from unknown ground
    double reach_m;
    double tightest_m; // the radius of the tightest turn over the ground there
} target;

static target target_of(const tw_stop *stop, const tw_vehicle *vehicle, const tw_airspace *airspace,
                        tw_range times_s) {
    double base_m = stop->altitude.agl ? tw_terrain_height_m(airspace->terrain, stop->place) : 0;
    double alt_m = base_m + stop->altitude.metres, wind_mps = 0;
    if (stop->has_heading && !isnan(alt_m) && !tw_wind_is_still(&airspace->wind)) {
        wind_mps = tw_wind_within(&airspace->wind, tw_bounds_of(stop->place),
                                  (tw_range){alt_m - REACH_M, alt_m + REACH_M}, times_s)
                       .max_speed_mps;
    }
    double upwind = 1 - tw_min(wind_mps / vehicle->speed_mps, TW_MOST_WIND_SHARE);
    return (target){stop,
                    vehicle,
                    tw_frame_at(stop->place),
                    {0, 0, alt_m},
                    REACH_M + stop->radius_m,
                    vehicle->turn_radius_m * upwind * upwind};
}

static tw_xyz offset_from(const target *aim, const tw_point *point) {
    tw_xy flat = tw_frame_from_geo(&aim->frame, tw_point_place(point));
    return (tw_xyz){flat.x, flat.y, point->alt_m - aim->at.z};
}

// A multirotor can face any way while it moves, so only flight on wings is held to a heading.
static bool heading_fits(const target *aim, const tw_point *step) {
    if (!aim->stop->has_heading ||
        (aim->vehicle->type != TW_FIXED_WING && step->phase != TW_STEP_WING)) {
        return true;
    }
    double bearing_deg;
    double length_m =
        tw_geo_distance_m(tw_point_place(step), tw_point_place(step + 1), &bearing_deg);
    double off_rad = fabs(tw_wrap((bearing_deg - aim->stop->heading_deg) * TW_RAD));
    // North turns along a step, by much near a pole.
    double convergence_deg = fabs(tw_wrap_lon(step[1].lon - step[0].lon));
    return off_rad <= (HEADING_DEG + aim->stop->heading_tolerance_deg + convergence_deg) * TW_RAD +
                          tw_step_swing_rad(length_m, aim->tightest_m);
}

// The first share of a step, from `least` on, that is within reach; above 1 if there is none.
static double share_in_reach(tw_xyz from, tw_xyz to, double reach_m, double least) {
    tw_xyz move = tw_xyz_sub(to, from), start = tw_xyz_mix(from, to, least);
    double excess = tw_xyz_dot(start, start) - reach_m * reach_m;
    if (excess <= 0) {
        return least;
    }
    double approach = -tw_xyz_dot(start, move), squared = tw_xyz_dot(move, move);
    double discriminant = approach * approach - squared * excess;
    return approach > 0 && discriminant >= 0 ? least + (approach - sqrt(discriminant)) / squared
                                             : INFINITY;
}

// Moves `*position` on to where the plan next meets the stop.
static bool passes(const tw_plan *plan, const target *aim, double *position) {
    size_t first = tw_plan_step(plan, *position);
    tw_xyz from = offset_from(aim, &plan->points[first]);
    for (size_t i = first; i + 1 < plan->count; i++) {
        tw_xyz to = offset_from(aim, &plan->points[i + 1]);
        double share = share_in_reach(from, to, aim->reach_m, tw_max(*position - (double)i, 0));
        if (share <= 1 && heading_fits(aim, &plan->points[i])) {
            *position = (double)i + share;
            return true;
        }
        from = to;
    }
    return false;
}

// Moves `*position` on past a rest of the stop's dwell, at the first chance within its reach. What
// is left of that rest may serve the next stop.
static bool rests(const tw_plan *plan, const target *aim, double *position) {
    const tw_point *points = plan->points;
    double earliest_s = tw_plan_at(plan, *position).t_s;
    for (size_t first = tw_plan_step(plan, *position), last; first + 1 < plan->count; first++) {
        tw_xyz at = offset_from(aim, &points[first]);
        last = first;
        while (last + 1 < plan->count && tw_xyz_length(at) <= aim->reach_m &&
               tw_xyz_distance(at, offset_from(aim, &points[last + 1])) <= AT_REST_M) {
            last++;
        }
        double done_s =
            tw_max(points[first].t_s, earliest_s) + aim->stop->dwell_s - TIME_ROUNDING_S;
        if (last > first && points[last].t_s >= done_s) {
            *position = tw_plan_position(plan, tw_max(done_s, earliest_s));
            return true;
        }
    }
    return false;
}

// From `*position`, where it meets the stop, the plan stays near and meets it again after the
// dwell.
static bool circles(const tw_plan *plan, const target *aim, double *position) {
    double began = *position;
    double due_s = tw_plan_at(plan, began).t_s + aim->stop->dwell_s - TIME_ROUNDING_S;
    *position = tw_plan_position(plan, due_s);
    if (due_s > plan->points[plan->count - 1].t_s || !passes(plan, aim, position)) {
        return false;
    }
    for (size_t i = (size_t)ceil(began); (double)i <= *position; i++) {
        const tw_point *point = &plan->points[i];
        if (tw_xyz_length(offset_from(aim, point)) >
            aim->reach_m + CIRCLING_RADII * tw_turn_radius_m(aim->vehicle, point->alt_m)) {
            return false;
        }
    }
    return true;
}

// A route may brush a stop on its way to it, so each later meeting is tried too.
static bool dwells(const tw_plan *plan, const target *aim, double *position) {
    if (aim->vehicle->type != TW_FIXED_WING) {
        return rests(plan, aim, position);
    }
    for (double from = *position; from < (double)(plan->count - 1) && passes(plan, aim, &from);
         from = floor(from) + 1) {
        *position = from;
        if (circles(plan, aim, position)) {
            return true;
        }
    }
    return false;
}

// `end` is the plan's first or last point, and `step` the step beside it. With `on_ground`, it
// belongs under the stop.
static bool end_holds(const target *aim, const tw_point *end, const tw_point *step, bool on_ground,
                      tw_terrain *terrain, tw_fault *fault) {
    const char *name = end == step ? "start" : "goal";
    tw_xyz offset = offset_from(aim, end);
    if (on_ground) {
        offset.z = end->alt_m - tw_terrain_height_m(terrain, tw_point_place(end));
        if (!(fabs(offset.z) <= REACH_M)) {
            return tw_refuse(fault, TW_FAULT_STOP, end, "is not on the ground under its %s", name);
        }
    }
    if (!(tw_xyz_length(offset) <= aim->reach_m)) {
        return tw_refuse(fault, TW_FAULT_STOP, end, "misses its %s by %.2f m", name,
                         tw_xyz_length(offset));
    }
    return heading_fits(aim, step) ||
           tw_refuse(fault, TW_FAULT_STOP, end, "has the wrong heading at its %s", name);
}

// Going back from the end, the path stays level until it has come round to the end again.
static bool ends_in_circle(const tw_path *path) {
    const tw_point *points = path->plan->points;
    size_t last = path->plan->count - 1;
    tw_xy end = path->nodes[last].at;
    double turned_rad = 0;
    for (size_t i = last - 1; i > 0 && fabs(points[i].alt_m - points[last].alt_m) <= LEVEL_M; i--) {
        tw_xy before = path->nodes[i - 1].at, at = path->nodes[i].at;
        tw_xy into = tw_xy_sub(at, before), onward = tw_xy_sub(path->nodes[i + 1].at, at);
        turned_rad += atan2(tw_xy_cross(into, onward), tw_xy_dot(into, onward));
        if (fabs(turned_rad) > 1.5 * M_PI &&
            tw_xy_distance(end, tw_xy_nearest(end, before, at)) <= REACH_M) {
            return true;
        }
    }
    return false;
}

bool tw_stops_hold(const tw_path *path, const tw_flight *flight, const tw_airspace *airspace,
                   tw_fault *fault) {
    const tw_plan *plan = path->plan;
    tw_terrain *terrain = airspace->terrain;
    const tw_point *first = plan->points, *last = &plan->points[plan->count - 1];
    double position = 0;
    for (size_t i = 0; i < flight->stop_count; i++) {
        target aim = target_of(&flight->stops[i], &flight->vehicle, airspace,
                               (tw_range){plan->depart_s, plan->depart_s + last->t_s});
        bool is_start = i == 0, is_goal = i + 1 == flight->stop_count && !flight->open_ended;
        if ((is_start && !end_holds(&aim, first, first, flight->take_off, terrain, fault)) ||
            (is_goal && !end_holds(&aim, last, last - 1, flight->land, terrain, fault))) {
            return false;
        }
        // A stop at an end of the plan needs no search, unless a vertical leg lies beyond it.
        bool vertical = flight->vehicle.type != TW_FIXED_WING;
        bool at_end = (is_start && !(flight->take_off && vertical)) ||
                      (is_goal && !(flight->land && vertical));
        if (!at_end && !passes(plan, &aim, &position)) {
            tw_point from = tw_plan_at(plan, position);
            return tw_refuse(fault, TW_FAULT_STOP, &from, "goes on to miss stop %zu", i);
        }
        double met = position;
        if (aim.stop->dwell_s > 0 && !dwells(plan, &aim, &position)) {
            tw_point from = tw_plan_at(plan, met);
            return tw_refuse(fault, TW_FAULT_STOP, &from, "does not stay for %g s at stop %zu",
                             aim.stop->dwell_s, i);
        }
    }
    return !flight->end_in_loiter || ends_in_circle(path) ||
           tw_refuse(fault, TW_FAULT_STOP, last, "does not end with a level circle");
}
