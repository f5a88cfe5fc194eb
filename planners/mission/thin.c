// Each leg reaches as far along the plan as it safely can. Where the plan hugs an obstacle such
// chords must be short, so pairs of waypoints are then replaced by one corner outside the bend.
#include "planners/mission/thin.h"

#include "planners/mission/legs.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

// The tolerance doubles from 1 m until the waypoints are few enough.
enum {
    MAX_TOLERANCE_M = 64
};
// A stop is passed within this distance, beyond its own radius.
static const double STOP_REACH_M = 1.0;
// A shorter rest is only rounding, at a stop or a sharp corner.
static const double SHORTEST_WAIT_S = 0.5;

typedef struct {
    tw_point point;
    tw_xyz at;
    size_t first, last; // the plan's points that it stands for
} waypoint;

typedef struct {
    const tw_plan *plan;
    const tw_flight *flight;
    const tw_airspace *airspace;
    const tw_rules *rules;
    const tw_monitor *monitor;
    tw_frame frame;
    tw_xyz *places;                   // of the plan's points
    bool *pinned;                     // points that must stay
    size_t cruise_from, cruise_until; // the points at the top of any take-off and landing
    double tolerance_m;
    waypoint *waypoints;
    size_t count;
    tw_arena *scratch;
    tw_error *error;
    bool failed; // a check could not be made
} thinner;

static double distance_to_leg_m(tw_xyz place, tw_xyz from, tw_xyz to) {
    tw_xyz along = tw_xyz_sub(to, from);
    double squared = tw_xyz_dot(along, along);
    double share = squared > 0 ? tw_xyz_dot(tw_xyz_sub(place, from), along) / squared : 0;
    return tw_xyz_distance(place, tw_xyz_mix(from, to, tw_clamp(share, 0, 1)));
}

static waypoint waypoint_at(const thinner *work, size_t index) {
    return (waypoint){work->plan->points[index], work->places[index], index, index};
}

// Pins the point nearest to each stop, or both ends of a step that passes it between its points.
static void pin_stops(thinner *work) {
    const tw_flight *flight = work->flight;
    size_t step = 0, last = work->plan->count - 1;
    for (size_t i = 0; i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        bool is_goal = i + 1 == flight->stop_count && !flight->open_ended;
        if (i == 0 || (is_goal && !flight->end_in_loiter)) {
            continue;
        }
        tw_xy flat = tw_frame_from_geo(&work->frame, stop->place);
        tw_xyz aim = {flat.x, flat.y,
                      tw_amsl_at_m(stop->altitude, work->airspace->terrain, stop->place)};
        double reach_m = STOP_REACH_M + stop->radius_m;
        while (step + 1 < last &&
               distance_to_leg_m(aim, work->places[step], work->places[step + 1]) > reach_m) {
            step++;
        }
        while (step + 1 < last && stop->radius_m == 0 &&
               tw_xyz_distance(aim, work->places[step + 2]) <
                   tw_xyz_distance(aim, work->places[step + 1])) {
            step++;
        }
        bool met = tw_xyz_distance(aim, work->places[step + 1]) <= reach_m;
        bool met_before = tw_xyz_distance(aim, work->places[step]) <= reach_m;
        work->pinned[step] |= !met;
        work->pinned[step + 1] |= met || !met_before;
    }
}

static bool same_column(const tw_point *a, const tw_point *b) {
    return a->lat == b->lat && a->lon == b->lon;
}

static void pin_points(thinner *work) {
    const tw_point *points = work->plan->points;
    size_t last = work->plan->count - 1;
    work->cruise_until = last;
    if (work->flight) {
        while (work->flight->take_off && work->cruise_from < last &&
               same_column(&points[work->cruise_from + 1], &points[0])) {
            work->cruise_from++;
        }
        while (work->flight->land && work->cruise_until > 0 &&
               same_column(&points[work->cruise_until - 1], &points[last])) {
            work->cruise_until--;
        }
        pin_stops(work);
    }
    // A wait at rest keeps both of its ends, and with them its time.
    for (size_t i = 0; i < last; i++) {
        bool rests = same_column(&points[i], &points[i + 1]) &&
                     points[i].alt_m == points[i + 1].alt_m &&
                     points[i + 1].t_s - points[i].t_s >= SHORTEST_WAIT_S;
        work->pinned[i] |= rests;
        work->pinned[i + 1] |= rests;
    }
    // A flight that only rises and sinks keeps its highest point by the tolerance.
    work->pinned[work->cruise_from] = work->pinned[work->cruise_until] = work->pinned[last] = true;
}

static bool slope_fits(const thinner *work, const waypoint *from, const waypoint *to) {
    if (!work->flight || tw_can_hover(&work->flight->vehicle)) {
        return true;
    }
    double rise_m = to->at.z - from->at.z;
    const tw_vehicle *wing = &work->flight->vehicle;
    double slope = tan((rise_m > 0 ? wing->max_climb_deg : wing->max_descent_deg) * TW_RAD);
    return fabs(rise_m) <=
           slope * tw_xy_distance(tw_xyz_flat(from->at), tw_xyz_flat(to->at)) + TW_RESOLUTION_M;
}

static bool leg_is_safe(thinner *work, const waypoint *from, const waypoint *to) {
    if (tw_should_stop(work->monitor)) {
        work->failed = true;
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "time_limit", NULL,
                       "time ran out while the path of %s was being thinned",
                       work->plan->vehicle_id);
    }
    if (work->failed || !slope_fits(work, from, to)) {
        return false;
    }
    tw_point ends[] = {from->point, to->point};
    tw_plan leg = {.depart_s = work->plan->depart_s, .points = ends, .count = 2};
    tw_flight columns = {.take_off = to->last <= work->cruise_from,
                         .land = from->first >= work->cruise_until};
    tw_verdict verdict;
    work->failed = !tw_verify_airspace(&leg, &columns, work->airspace, work->rules, work->scratch,
                                       &verdict, work->error);
    return !work->failed && verdict.fault.kind == TW_FAULT_NONE;
}

// Whether the plan between the outer waypoints stays near the legs through `corner`.
static bool follows_plan(const thinner *work, const waypoint *from, const waypoint *corner,
                         const waypoint *to) {
    for (size_t i = from->last + 1; i < to->first; i++) {
        if (distance_to_leg_m(work->places[i], from->at, corner->at) > work->tolerance_m &&
            distance_to_leg_m(work->places[i], corner->at, to->at) > work->tolerance_m) {
            return false;
        }
    }
    return true;
}

static bool chord_fits(thinner *work, size_t first, size_t last) {
    waypoint from = waypoint_at(work, first), to = waypoint_at(work, last);
    return follows_plan(work, &from, &to, &to) && leg_is_safe(work, &from, &to);
}

// Gallops, then bisects. The next point always fits, since that step is the plan's own.
static size_t furthest_reach(thinner *work, size_t from, size_t limit) {
    size_t good = from + 1, bad = limit + 1;
    while (bad - good > 1) {
        size_t doubled = from + 2 * (good - from);
        size_t trial = bad <= limit ? (good + bad) / 2 : (doubled < limit ? doubled : limit);
        if (chord_fits(work, from, trial)) {
            good = trial;
        } else {
            bad = trial;
        }
    }
    return good;
}

static void choose_chords(thinner *work) {
    work->count = 0;
    work->waypoints[work->count++] = waypoint_at(work, 0);
    for (size_t at = 0, pin = 0; at + 1 < work->plan->count;) {
        while (pin <= at || !work->pinned[pin]) {
            pin++;
        }
        at = furthest_reach(work, at, pin);
        work->waypoints[work->count++] = waypoint_at(work, at);
    }
}

// The corner where the legs into `b` and out of `c` meet when they are lengthened, as nearly as two
// lines in space do. False if they do not close in on each other.
static bool outer_corner(const thinner *work, const waypoint *a, const waypoint *b,
                         const waypoint *c, const waypoint *d, waypoint *corner) {
    tw_xyz into = tw_xyz_sub(b->at, a->at), back = tw_xyz_sub(c->at, d->at);
    tw_xyz normal = tw_xyz_cross(into, back), gap = tw_xyz_sub(c->at, b->at);
    double past_b = tw_xyz_dot(tw_xyz_cross(gap, back), normal) / tw_xyz_dot(normal, normal);
    double past_c = tw_xyz_dot(tw_xyz_cross(gap, into), normal) / tw_xyz_dot(normal, normal);
    tw_xyz at = tw_xyz_mix(tw_xyz_add(b->at, tw_xyz_scale(into, past_b)),
                           tw_xyz_add(c->at, tw_xyz_scale(back, past_c)), 0.5);
    double stray_m = INFINITY;
    for (size_t i = b->first; i < c->last; i++) {
        stray_m = tw_min(distance_to_leg_m(at, work->places[i], work->places[i + 1]), stray_m);
    }
    if (!(past_b > 0 && past_c > 0 && stray_m <= work->tolerance_m)) {
        return false;
    }
    tw_geo place = tw_frame_to_geo(&work->frame, tw_xyz_flat(at));
    double before_m = tw_xyz_distance(a->at, at), after_m = tw_xyz_distance(at, d->at);
    double t_s = tw_mix(a->point.t_s, d->point.t_s, before_m / (before_m + after_m));
    *corner = (waypoint){tw_point_rounded((tw_point){t_s, place.lat, place.lon, at.z, 0}), at,
                         b->first, c->last};
    return corner->point.t_s > a->point.t_s && corner->point.t_s < d->point.t_s;
}

// One sweep that merges neighbours while there are too many. False if it merged none.
static bool merge_corners(thinner *work, size_t max_points) {
    waypoint *all = work->waypoints;
    size_t total = work->count, kept = 1;
    for (size_t i = 1; i < total; i++) {
        const waypoint *before = &all[kept - 1];
        waypoint corner;
        if (work->count > max_points && i + 2 < total && !work->pinned[all[i].first] &&
            !work->pinned[all[i + 1].first] &&
            outer_corner(work, before, &all[i], &all[i + 1], &all[i + 2], &corner) &&
            follows_plan(work, before, &corner, &all[i + 2]) &&
            leg_is_safe(work, before, &corner) && leg_is_safe(work, &corner, &all[i + 2])) {
            all[kept++] = corner;
            work->count--;
            i++;
        } else {
            all[kept++] = all[i];
        }
    }
    return work->count < total;
}

static bool choose_waypoints(thinner *work, size_t max_points) {
    size_t fewest = SIZE_MAX;
    // Past the turn radius, a whole circle could shrink to a point.
    double radius_m = work->flight ? work->flight->vehicle.turn_radius_m : 0;
    double most_m = radius_m > 0 ? tw_clamp(radius_m, 1, MAX_TOLERANCE_M) : MAX_TOLERANCE_M;
    for (int tolerance_m = 1; tolerance_m <= most_m && !work->failed; tolerance_m *= 2) {
        work->tolerance_m = tolerance_m;
        choose_chords(work);
        while (merge_corners(work, max_points)) {
        }
        if (work->count <= max_points) {
            return !work->failed;
        }
        fewest = work->count < fewest ? work->count : fewest;
    }
    return !work->failed &&
           tw_fail(work->error, TW_ERROR_INVALID, "too_many_waypoints", "max_waypoints",
                   "the path of %s needs %zu waypoints to stay safe, and %zu are allowed",
                   work->plan->vehicle_id, fewest, max_points);
}

static bool still_safe(const thinner *work, const tw_plan *plan, tw_margins *margins) {
    tw_verdict verdict;
    if (!tw_verify_airspace(plan, work->flight, work->airspace, work->rules, work->scratch,
                            &verdict, work->error)) {
        return false;
    }
    *margins = verdict.margins;
    return verdict.fault.kind == TW_FAULT_NONE ||
           tw_fail(work->error, TW_ERROR_CONFLICT, "plan_blocked", NULL,
                   "the plan of %s is no longer safe: %s", plan->vehicle_id, verdict.fault.message);
}

static bool thin(thinner *work, size_t max_points, tw_arena *arena, tw_plan *thinned) {
    const tw_plan *plan = work->plan;
    work->places = TW_NEW(work->scratch, tw_xyz, plan->count);
    work->pinned = TW_NEW(work->scratch, bool, plan->count);
    work->waypoints = tw_arena_reserve(work->scratch, plan->count, sizeof(waypoint));
    if (!work->places || !work->pinned || !work->waypoints) {
        return tw_no_memory(work->error);
    }
    work->frame = tw_frame_at(tw_point_place(&plan->points[plan->count / 2]));
    for (size_t i = 0; i < plan->count; i++) {
        tw_xy flat = tw_frame_from_geo(&work->frame, tw_point_place(&plan->points[i]));
        work->places[i] = (tw_xyz){flat.x, flat.y, plan->points[i].alt_m};
    }
    pin_points(work);
    if (!choose_waypoints(work, max_points)) {
        return false;
    }
    *thinned = *plan;
    thinned->count = work->count;
    thinned->points = TW_NEW(arena, tw_point, work->count);
    if (!thinned->points) {
        return tw_no_memory(work->error);
    }
    for (size_t i = 0; i < work->count; i++) {
        thinned->points[i] = work->waypoints[i].point;
    }
    tw_legs_measure(thinned);
    return true;
}

bool tw_plan_thin(const tw_plan *plan, const tw_flight *flight, const tw_route_settings *settings,
                  size_t max_points, tw_arena *arena, tw_plan *thinned, tw_margins *margins,
                  tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    thinner work = {plan,
                    flight,
                    settings->airspace,
                    &settings->rules,
                    settings->monitor,
                    .scratch = &scratch,
                    .error = error};
    bool ok = still_safe(&work, plan, margins) && thin(&work, max_points, arena, thinned) &&
              still_safe(&work, thinned, margins);
    tw_arena_free(&scratch);
    return ok;
}
