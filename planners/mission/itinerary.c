#include "planners/mission/itinerary.h"

#include "planners/mission/flight_model.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

static const double LONGEST_STEP_S = 1;
static const double STRAIGHT_WITHIN_M = 0.3, ROUND_WITHIN_M = 2;
// One or two turns cost few waypoints, and waypoints keep the time better than a loiter does.
static const double FEWEST_TURNS = 1.9, WHOLE_TURN = 0.97;
// An endless circle is verified for this long, and the model flies fewer turns than are added.
static const double ENDLESS_S = 600, ADDED_TURNS = 3;
static const double CIRCLE_STEP_RAD = 6 * TW_RAD;
// An autopilot needs some bank in hand to hold a circle.
static const double RADIUS_MARGIN = 1.05;

typedef struct {
    tw_point *items;
    size_t count, capacity;
} point_list;

// How many steps from one end of the path lie on one line, leading away from the ground.
static size_t straight_run(const tw_flat_path *path, bool from_end) {
    const tw_xyzt *origin = &path->points[from_end ? path->count - 1 : 0];
    const ptrdiff_t stride = from_end ? -1 : 1;
    size_t run = 0;
    tw_xyz direction = {0};
    for (; run + 1 < path->count; run++) {
        const tw_xyzt *next = origin + stride * (ptrdiff_t)(run + 1);
        tw_xyz reach = tw_xyz_sub(tw_xyzt_place(*next), tw_xyzt_place(*origin));
        bool is_column = run > 0 && direction.x == 0 && direction.y == 0;
        if (next->z <= next[-stride].z || (is_column && (reach.x != 0 || reach.y != 0)) ||
            tw_xyz_length(tw_xyz_cross(direction, reach)) > STRAIGHT_WITHIN_M) {
            break;
        }
        // Rounding makes the direction of the first few metres unsure, and a curve must not drag
        // it.
        if (run == 0 || tw_xyz_length(reach) < 100) {
            direction = tw_xyz_scale(reach, 1 / tw_xyz_length(reach));
        }
    }
    return run;
}

void tw_find_cruise(const tw_flat_path *path, bool takes_off, bool lands, size_t *from,
                    size_t *until) {
    *from = takes_off ? straight_run(path, false) : 0;
    *until = path->count - 1 - (lands ? straight_run(path, true) : 0);
    *until = *until < *from ? *from : *until;
}

static tw_xy flat_at(const tw_flat_path *path, size_t index) {
    return (tw_xy){path->points[index].x, path->points[index].y};
}

static double turn_between(tw_xy from, tw_xy to) {
    return atan2(tw_xy_cross(from, to), tw_xy_dot(from, to));
}

// The circle through three points of the next three quarters of a level turn.
static bool guess_circle(const tw_flat_path *path, size_t first, size_t limit,
                         tw_circling *circle) {
    double turned_rad = 0;
    size_t last = first + 1;
    for (; fabs(turned_rad) < 1.5 * M_PI; last++) {
        if (last >= limit ||
            fabs(path->points[last].z - path->points[first].z) > STRAIGHT_WITHIN_M) {
            return false;
        }
        double turn_rad = turn_between(tw_xy_sub(flat_at(path, last), flat_at(path, last - 1)),
                                       tw_xy_sub(flat_at(path, last + 1), flat_at(path, last)));
        double run_m = path->along_m[last] - path->along_m[first];
        // No loiter is wider than some kilometres.
        if (fabs(turned_rad + turn_rad) < run_m / 5000 - 0.01) {
            return false;
        }
        turned_rad += turn_rad;
    }
    tw_xy a = flat_at(path, first), b = tw_xy_sub(flat_at(path, (first + last) / 2), a);
    tw_xy c = tw_xy_sub(flat_at(path, last), a);
    tw_xy sum = tw_xy_sub(tw_xy_scale(c, tw_xy_dot(b, b)), tw_xy_scale(b, tw_xy_dot(c, c)));
    tw_xy inward = tw_xy_scale(tw_xy_left(sum), -0.5 / tw_xy_cross(b, c));
    *circle = (tw_circling){first,
                            first,
                            {a.x + inward.x, a.y + inward.y, path->points[first].z},
                            copysign(tw_xy_length(inward), -turned_rad),
                            0};
    return true;
}

// Takes in the points for as long as they go round it.
static void follow_circle(const tw_flat_path *path, size_t limit, tw_circling *circle) {
    tw_xy centre = tw_xyz_flat(circle->centre);
    for (; circle->last < limit; circle->last++) {
        tw_xy out = tw_xy_sub(flat_at(path, circle->last + 1), centre);
        double turn_rad = turn_between(out, tw_xy_sub(flat_at(path, circle->last), centre));
        if (!(fabs(tw_xy_length(out) - fabs(circle->radius_m)) <= ROUND_WITHIN_M) ||
            fabs(path->points[circle->last + 1].z - circle->centre.z) > ROUND_WITHIN_M ||
            turn_rad * circle->radius_m <= 0) {
            return;
        }
        circle->turns += fabs(turn_rad) / (2 * M_PI);
    }
}

static bool find_circles(tw_itinerary *trip, tw_arena *arena) {
    for (size_t i = trip->cruise_from; i < trip->cruise_until; i++) {
        tw_circling circle;
        if (trip->hovers[i + 1] || !guess_circle(&trip->path, i, trip->cruise_until, &circle)) {
            continue;
        }
        follow_circle(&trip->path, trip->cruise_until, &circle);
        bool is_end = circle.last == trip->cruise_until && !trip->lands;
        if (circle.turns >= (is_end ? WHOLE_TURN : FEWEST_TURNS)) {
            if (!TW_PUSH(arena, &trip->circles, circle)) {
                return false;
            }
            i = circle.last;
        }
    }
    return true;
}

// Goes on from the last of the points, round the circle.
static bool add_turns(const tw_frame *frame, const tw_circling *circle, double turns,
                      double speed_mps, tw_arena *arena, point_list *points) {
    points->items[points->count - 1].phase = TW_STEP_UNMARKED;
    tw_point point = points->items[points->count - 1];
    tw_xy centre = tw_xyz_flat(circle->centre);
    double yaw = tw_xy_yaw(tw_xy_sub(tw_frame_from_geo(frame, tw_point_place(&point)), centre));
    double radius_m = fabs(circle->radius_m);
    for (int i = 1; i * CIRCLE_STEP_RAD <= turns * 2 * M_PI; i++) {
        tw_xy out = tw_xy_unit(yaw - copysign(i * CIRCLE_STEP_RAD, circle->radius_m));
        tw_geo place = tw_frame_to_geo(frame, tw_xy_add(centre, tw_xy_scale(out, radius_m)));
        point.t_s += tw_max(radius_m * CIRCLE_STEP_RAD / speed_mps, 0.01);
        point.lat = place.lat;
        point.lon = place.lon;
        if (!TW_PUSH(arena, points, point)) {
            return false;
        }
    }
    return true;
}

// Tries a circle to the right of the plan's last point, and then one to the left. A circle over the
// ground is tightest for the aircraft where the wind is behind it.
static bool choose_end_circle(const tw_plan *plan, const tw_flight *flight,
                              const tw_route_settings *settings, tw_arena *arena,
                              tw_itinerary *trip, tw_error *error) {
    const tw_point *end = &plan->points[plan->count - 1];
    size_t last = trip->path.count - 1;
    tw_xy wind_mps = tw_wind_at(&settings->airspace->wind, tw_point_place(end), end->alt_m,
                                plan->depart_s + end->t_s, NULL);
    double speed_mps = flight->vehicle.speed_mps;
    double radius_m = RADIUS_MARGIN * tw_turn_radius_m(&flight->vehicle, end->alt_m) *
                      pow(1 + tw_xy_length(wind_mps) / speed_mps, 2);
    double yaw = tw_frame_yaw(&trip->frame, flat_at(&trip->path, last), end->heading_deg);
    tw_airspace airspace = *settings->airspace;
    airspace.traffic_count = 0;
    tw_flight cruise = *flight;
    cruise.take_off = cruise.land = false;
    tw_circling circle;
    for (int side = 1; side >= -1; side -= 2) {
        tw_xy centre = tw_xy_add(flat_at(&trip->path, last),
                                 tw_xy_scale(tw_xy_left(tw_xy_unit(yaw)), -side * radius_m));
        circle = (tw_circling){last, last, {centre.x, centre.y, end->alt_m}, side * radius_m, 0};
        double turns = tw_clamp(ENDLESS_S * speed_mps / (2 * M_PI * radius_m), 1, 30);
        point_list points = {0};
        if (!TW_PUSH(arena, &points, *end) ||
            !add_turns(&trip->frame, &circle, turns, speed_mps, arena, &points)) {
            return tw_no_memory(error);
        }
        tw_plan turning = *plan;
        turning.points = points.items;
        turning.count = points.count;
        tw_verdict verdict;
        if (!tw_verify_airspace(&turning, &cruise, &airspace, &settings->rules, arena, &verdict,
                                error)) {
            return false;
        }
        trip->end_fault = verdict.fault;
        if (verdict.fault.kind == TW_FAULT_NONE) {
            break;
        }
    }
    return TW_PUSH(arena, &trip->circles, circle) || tw_no_memory(error);
}

static bool subdivide(const tw_plan *plan, tw_arena *arena, point_list *points) {
    bool added = TW_PUSH(arena, points, plan->points[0]);
    for (const tw_point *to = plan->points + 1; added && to < plan->points + plan->count; to++) {
        bool is_column = to->lat == to[-1].lat && to->lon == to[-1].lon;
        int parts = is_column ? 1 : (int)ceil((to->t_s - to[-1].t_s) / LONGEST_STEP_S);
        for (int i = 1; added && i < parts; i++) {
            added = TW_PUSH(arena, points, tw_point_between(&to[-1], to, (double)i / parts));
        }
        added = added && TW_PUSH(arena, points, *to);
    }
    return added;
}

static bool flatten(const point_list *points, const tw_flight *flight, tw_arena *arena,
                    tw_itinerary *trip) {
    const tw_plan plan = {.points = points->items, .count = points->count};
    trip->hovers = TW_NEW(arena, bool, plan.count);
    for (size_t i = 0; trip->hovers && i < plan.count; i++) {
        trip->hovers[i] =
            tw_can_hover(&flight->vehicle) || plan.points[i - (i > 0)].phase == TW_STEP_HOVER;
    }
    trip->points = plan.points;
    return trip->hovers && tw_flat_path_of(&plan, &trip->frame, arena, &trip->path);
}

bool tw_itinerary_of(const tw_plan *plan, const tw_flight *flight,
                     const tw_route_settings *settings, tw_arena *arena, tw_itinerary *trip,
                     tw_error *error) {
    *trip = (tw_itinerary){.frame = tw_frame_at(tw_point_place(&plan->points[plan->count / 2]))};
    point_list points = {0};
    if (!subdivide(plan, arena, &points) || !flatten(&points, flight, arena, trip)) {
        return tw_no_memory(error);
    }
    size_t last = trip->path.count - 1;
    tw_find_cruise(&trip->path, flight->take_off, flight->land, &trip->cruise_from,
                   &trip->cruise_until);
    trip->takes_off = trip->cruise_from > 0;
    trip->lands = trip->cruise_until < last;
    if (!find_circles(trip, arena)) {
        return tw_no_memory(error);
    }
    if (trip->lands || trip->hovers[last]) {
        return true;
    }
    bool has_end = trip->circles.count && trip->circles.items[trip->circles.count - 1].last == last;
    if (!has_end && !choose_end_circle(plan, flight, settings, arena, trip, error)) {
        return false;
    }
    tw_circling *end = &trip->circles.items[trip->circles.count - 1];
    trip->cruise_until = end->first;
    end->turns = INFINITY;
    return (add_turns(&trip->frame, end, ADDED_TURNS, flight->vehicle.speed_mps, arena, &points) &&
            flatten(&points, flight, arena, trip)) ||
           tw_no_memory(error);
}
