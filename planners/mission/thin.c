#include "planners/mission/thin.h"

#include "planners/mission/itinerary.h"
#include "planners/mission/legs.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

// The tolerance doubles from 1 m until the waypoints are few enough.
enum {
    MAX_TOLERANCE_M = 64
};

static bool slope_fits(const tw_flight *flight, tw_xyzt from, tw_xyzt to) {
    double run_m = hypot(to.x - from.x, to.y - from.y), rise_m = to.z - from.z;
    if (!flight || tw_can_hover(&flight->vehicle) || run_m == 0) {
        return true;
    }
    const tw_vehicle *wing = &flight->vehicle;
    double slope = tan((rise_m > 0 ? wing->max_climb_deg : wing->max_descent_deg) * TW_RAD);
    return fabs(rise_m) <= slope * run_m + TW_RESOLUTION_M;
}

static tw_point point_of(const tw_frame *frame, tw_xyzt at) {
    tw_geo place = tw_frame_to_geo(frame, (tw_xy){at.x, at.y});
    return tw_point_rounded(
        (tw_point){.t_s = at.t, .lat = place.lat, .lon = place.lon, .alt_m = at.z});
}

bool tw_leg_is_safe(void *context, const tw_leg_end *from, const tw_leg_end *to) {
    tw_leg_check *check = context;
    if (!check->failed && tw_should_stop(check->monitor)) {
        check->failed = true;
        return tw_fail(check->error, TW_ERROR_TOO_LARGE, "time_limit", NULL,
                       "time ran out while the path of %s was being thinned",
                       check->plan->vehicle_id);
    }
    if (check->failed || !slope_fits(check->flight, from->at, to->at)) {
        return false;
    }
    tw_point ends[] = {point_of(check->frame, from->at), point_of(check->frame, to->at)};
    tw_plan leg = *check->plan;
    leg.points = ends;
    leg.count = 2;
    tw_flight flight = check->flight ? *check->flight : (tw_flight){0};
    flight.take_off = to->last <= check->cruise_from;
    flight.land = from->first >= check->cruise_until;
    tw_verdict verdict;
    check->failed = !tw_verify_airspace(&leg, &flight, check->airspace, check->rules,
                                        check->scratch, &verdict, check->error);
    return !check->failed && verdict.fault.kind == TW_FAULT_NONE;
}

bool tw_too_many_waypoints(const tw_plan *plan, size_t needed, size_t allowed, tw_error *error) {
    return tw_fail(error, TW_ERROR_INVALID, "too_many_waypoints", "max_waypoints",
                   "the path of %s needs %zu waypoints to stay safe, and %zu are allowed",
                   plan->vehicle_id, needed, allowed);
}

bool tw_plan_is_still_safe(const tw_plan *plan, const tw_flight *flight,
                           const tw_route_settings *settings, tw_arena *arena, tw_margins *margins,
                           tw_error *error) {
    tw_verdict verdict;
    if (!tw_verify_airspace(plan, flight, settings->airspace, &settings->rules, arena, &verdict,
                            error)) {
        return false;
    }
    *margins = verdict.margins;
    return verdict.fault.kind == TW_FAULT_NONE ||
           tw_fail(error, TW_ERROR_CONFLICT, "plan_blocked", NULL,
                   "the plan of %s is no longer safe: %s", plan->vehicle_id, verdict.fault.message);
}

static bool choose_waypoints(tw_corner_choice *choice, size_t max_points) {
    const tw_leg_check *check = choice->context;
    size_t fewest = SIZE_MAX;
    // Past the turn radius, a whole circle could shrink to a point.
    double radius_m = check->flight ? check->flight->vehicle.turn_radius_m : 0;
    double most_m = radius_m > 0 ? tw_clamp(radius_m, 1, MAX_TOLERANCE_M) : MAX_TOLERANCE_M;
    for (int tolerance_m = 1; tolerance_m <= most_m && !check->failed; tolerance_m *= 2) {
        choice->tolerance_m = tolerance_m;
        tw_choose_corners(choice, 0, check->plan->count - 1);
        tw_merge_corners(choice, max_points);
        if (choice->count <= max_points) {
            return !check->failed;
        }
        fewest = choice->count < fewest ? choice->count : fewest;
    }
    return !check->failed && tw_too_many_waypoints(check->plan, fewest, max_points, check->error);
}

static bool thin(tw_leg_check *check, size_t max_points, tw_arena *arena, tw_plan *thinned) {
    const tw_plan *plan = check->plan;
    const tw_flight *flight = check->flight;
    tw_flat_path path;
    bool *pinned = TW_NEW(check->scratch, bool, plan->count);
    tw_leg_end *corners = tw_arena_reserve(check->scratch, plan->count, sizeof *corners);
    if (!pinned || !corners || !tw_flat_path_of(plan, check->frame, check->scratch, &path)) {
        return tw_no_memory(check->error);
    }
    tw_find_cruise(&path, flight && flight->take_off, flight && flight->land, &check->cruise_from,
                   &check->cruise_until);
    tw_pin_stops(&path, check->frame, flight, check->airspace->terrain, pinned);
    pinned[check->cruise_from] = pinned[check->cruise_until] = true;
    tw_corner_choice choice = {path.points, pinned, 0, 1, tw_leg_is_safe, check, corners, 0};
    if (!choose_waypoints(&choice, max_points)) {
        return false;
    }
    *thinned = *plan;
    thinned->count = choice.count;
    thinned->points = TW_NEW(arena, tw_point, choice.count);
    if (!thinned->points) {
        return tw_no_memory(check->error);
    }
    for (size_t i = 0; i < choice.count; i++) {
        const tw_point moved = point_of(check->frame, corners[i].at);
        tw_point *point = &thinned->points[i];
        *point = plan->points[corners[i].first];
        if (corners[i].first != corners[i].last) {
            point->t_s = moved.t_s;
            point->lat = moved.lat;
            point->lon = moved.lon;
            point->alt_m = moved.alt_m;
        }
    }
    tw_legs_measure(thinned);
    return true;
}

bool tw_plan_thin(const tw_plan *plan, const tw_flight *flight, const tw_route_settings *settings,
                  size_t max_points, tw_arena *arena, tw_plan *thinned, tw_margins *margins,
                  tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    const tw_frame frame = tw_frame_at(tw_point_place(&plan->points[plan->count / 2]));
    tw_leg_check check = {plan,
                          flight,
                          settings->airspace,
                          &settings->rules,
                          settings->monitor,
                          &frame,
                          .scratch = &scratch,
                          .error = error};
    bool ok = tw_plan_is_still_safe(plan, flight, settings, &scratch, margins, error) &&
              thin(&check, max_points, arena, thinned) &&
              tw_plan_is_still_safe(thinned, flight, settings, &scratch, margins, error);
    tw_arena_free(&scratch);
    return ok;
}
