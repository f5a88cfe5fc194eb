#include "planners/mission/fit.h"

#include "planners/mission/thin.h"

// The room that is assumed, for tuning alone, where a vehicle gives no error.
static const tw_tracking_error WING_ROOM = {20, 10, 0}, HOVER_ROOM = {2, 2, 0};
// The share of its room by which a mission's legs may stray from the plan. A wing wants short legs
// in its turns, and a multirotor wants few corners.
static const double WING_TOLERANCE_SHARE = 0.12, HOVER_TOLERANCE_SHARE = 0.45;
static const double WING_TOLERANCE_M = 3;
// Most of a multirotor's room in height is needed for its barometer.
static const double HOVER_HEIGHT_WEIGHT = 2;
// A mission that takes up no more of its room than this is not bettered.
static const double GOOD_SHARE = 0.55;
static const double WIDEST_TOLERANCE_M = 64;

typedef struct {
    const tw_fit_request *request;
    tw_fitted_mission *fitted;
    tw_step_source source;
    tw_leg_check check;
    tw_corner_choice choice;
    tw_tracking_error room;
    bool is_named, has_wings;
    size_t fewest_items; // of the missions that had too many
    tw_arena *arena;
} fitting;

// A wing's height trails its demand, so the demand is taken from that much further along the plan.
static const tw_xyzt *led_path(const fitting *work) {
    const tw_itinerary *trip = &work->fitted->trip;
    tw_xyzt *points =
        tw_arena_copy(work->arena, trip->path.points, trip->path.count * sizeof *points);
    double until_s = trip->path.points[trip->cruise_until].t;
    for (size_t i = trip->cruise_until; points && work->is_named && i-- > 0;) {
        // A transition is flown level, at the height that the aircraft brings to it.
        bool is_level = trip->hovers[i + 1] || trip->points[i].phase == TW_STEP_TRANSITION;
        until_s = is_level ? trip->path.points[i].t : until_s;
        double led_s = tw_min(points[i].t + work->request->autopilot->wing.height_lag_s, until_s);
        if (!trip->hovers[i] && !trip->hovers[i + 1]) {
            points[i].z = tw_flat_path_at(&trip->path, led_s).z;
        }
    }
    return points;
}

static const bool *pin_points(const fitting *work) {
    const tw_itinerary *trip = &work->fitted->trip;
    bool *pinned = TW_NEW(work->arena, bool, trip->path.count);
    if (!pinned) {
        return NULL;
    }
    tw_pin_stops(&trip->path, &trip->frame, work->request->flight,
                 work->request->settings->airspace->terrain, pinned);
    for (size_t i = 0; i < trip->circles.count; i++) {
        pinned[trip->circles.items[i].first] = true;
    }
    for (size_t i = 0; i + 1 < trip->path.count; i++) {
        const tw_xyzt *at = &trip->path.points[i];
        bool transitions = trip->points[i].phase == TW_STEP_TRANSITION;
        pinned[i] |= trip->hovers[i] != trip->hovers[i + 1] ||
                     (i > 0 && transitions != (trip->points[i - 1].phase == TW_STEP_TRANSITION)) ||
                     (i > 0 && tw_camera_is_on(&work->source, at[-1].t, at->t) !=
                                   tw_camera_is_on(&work->source, at->t, at[1].t));
    }
    return pinned;
}

static bool prepare(fitting *work) {
    const tw_fit_request *request = work->request;
    const tw_itinerary *trip = &work->fitted->trip;
    const tw_tracking_error error = request->flight->vehicle.error;
    work->fitted->has_tube = error.horizontal_m > 0 && error.vertical_m > 0;
    work->is_named = request->autopilot->kind != TW_AUTOPILOT_ANY;
    for (size_t i = 0; i < trip->path.count; i++) {
        work->has_wings |= !trip->hovers[i];
    }
    work->room = work->has_wings ? WING_ROOM : HOVER_ROOM;
    work->room = work->fitted->has_tube ? error : work->room;
    work->source = (tw_step_source){trip,
                                    &request->flight->vehicle,
                                    &request->settings->airspace->wind,
                                    request->autopilot,
                                    request->plan->depart_s,
                                    &request->camera};
    // A tuned wing does not fly the straight legs, and a tube is clear of everything.
    bool checks_legs =
        !request->is_escape && (!work->is_named || (!work->fitted->has_tube && !work->has_wings));
    work->choice = (tw_corner_choice){
        .points = led_path(work),
        .pinned = pin_points(work),
        .height_weight = work->is_named ? work->room.horizontal_m / work->room.vertical_m : 1,
        .allows = checks_legs ? tw_leg_is_safe : NULL,
        .context = &work->check,
        .corners = tw_arena_reserve(work->arena, trip->path.count, sizeof(tw_leg_end))};
    work->choice.height_weight *= work->is_named && !work->has_wings ? HOVER_HEIGHT_WEIGHT : 1;
    return work->choice.points && work->choice.pinned && work->choice.corners;
}

// Keeps the mission if it fits and is better than the last. False if memory runs out.
static bool try_tolerance(fitting *work, double tolerance_m) {
    tw_fitted_mission *best = work->fitted;
    const tw_wind *wind = work->source.wind;
    size_t max_items = work->request->max_items;
    work->choice.tolerance_m = tolerance_m;
    tw_choose_corners(&work->choice, tw_first_corner(&best->trip), best->trip.cruise_until);
    tw_mission mission;
    if (!tw_mission_of_corners(&work->source, &work->choice, work->arena, &mission)) {
        return false;
    }
    size_t count = tw_mission_item_count(&mission),
           excess = count > max_items ? count - max_items : 0;
    bool merges_all = (work->is_named && !work->has_wings) || excess >= work->choice.count;
    if (merges_all || excess > 0) {
        tw_merge_corners(&work->choice, merges_all ? 0 : work->choice.count - excess);
        if (!tw_mission_of_corners(&work->source, &work->choice, work->arena, &mission)) {
            return false;
        }
    }
    if (work->is_named && mission.count <= max_items &&
        !tw_tune(&mission, &best->trip, wind, work->room, work->check.monitor, work->arena)) {
        return false;
    }
    count = tw_mission_item_count(&mission);
    if (count > max_items) {
        work->fewest_items = count < work->fewest_items ? count : work->fewest_items;
        return true;
    }
    tw_rehearsal rehearsal;
    if (!tw_rehearse(&mission, &best->trip, wind, work->arena, &rehearsal)) {
        return false;
    }
    if (best->mission.count == 0 || tw_share_of_room(rehearsal.worst, work->room) <
                                        tw_share_of_room(best->rehearsal.worst, work->room)) {
        best->mission = mission;
        best->rehearsal = rehearsal;
    }
    return true;
}

// Goes coarser until a mission fits, or else once finer if that may help.
static bool choose_mission(fitting *work, tw_error *error) {
    const tw_fitted_mission *best = work->fitted;
    double first_m = 1, turn_radius_m = work->request->flight->vehicle.turn_radius_m;
    if (work->is_named) {
        first_m = work->has_wings
                      ? tw_min(WING_TOLERANCE_SHARE * work->room.horizontal_m, WING_TOLERANCE_M)
                      : HOVER_TOLERANCE_SHARE * work->room.horizontal_m;
    }
    // Past the turn radius, a whole circle could shrink to a point.
    double widest_m =
        work->has_wings ? tw_min(turn_radius_m, WIDEST_TOLERANCE_M) : WIDEST_TOLERANCE_M;
    bool ok = try_tolerance(work, first_m);
    if (ok && work->is_named && best->mission.count > 0 &&
        tw_share_of_room(best->rehearsal.worst, work->room) >
            (work->has_wings ? GOOD_SHARE : 0.75)) {
        ok = try_tolerance(work, first_m / 2);
    }
    for (int times = 2;
         ok && !work->check.failed && best->mission.count == 0 && times * first_m <= widest_m;
         times *= 2) {
        ok = try_tolerance(work, times * first_m);
    }
    if (!ok || work->check.failed) {
        return !work->check.failed && tw_no_memory(error);
    }
    return best->mission.count > 0 || tw_too_many_waypoints(work->request->plan, work->fewest_items,
                                                            work->request->max_items, error);
}

// The rules judge the track itself, with no error. Near the ground only the tube and the other
// flights can.
static bool judge_track(const fitting *work, tw_error *error) {
    tw_fitted_mission *fitted = work->fitted;
    const tw_itinerary *trip = &fitted->trip;
    const tw_rehearsal *rehearsal = &fitted->rehearsal;
    const tw_route_settings *settings = work->request->settings;
    fitted->flown =
        (tw_plan){work->request->plan->vehicle_id, .depart_s = work->request->plan->depart_s};
    if (!tw_plan_of_samples(&trip->frame, rehearsal->flown.items, rehearsal->flown.count,
                            work->arena, &fitted->flown)) {
        return tw_no_memory(error);
    }
    size_t first = 0, end = rehearsal->flown.count;
    while (trip->takes_off && first < end &&
           rehearsal->deviations[first].plan_s < trip->path.points[trip->cruise_from].t) {
        first++;
    }
    while (trip->lands && first < end &&
           rehearsal->deviations[end - 1].plan_s > trip->path.points[trip->cruise_until].t) {
        end--;
    }
    tw_plan cruise = fitted->flown;
    cruise.points += first;
    cruise.count = end - first;
    tw_airspace ground = *settings->airspace;
    ground.traffic_count = 0;
    tw_verdict verdict = {0};
    if (!work->request->is_escape && cruise.count >= 2 &&
        !tw_verify_airspace(&cruise, NULL, &ground, &settings->rules, work->arena, &verdict,
                            error)) {
        return false;
    }
    // No plan holds airspace past its end, so the others are not kept from the last circle.
    tw_plan planned = fitted->flown;
    double end_s = work->request->plan->points[work->request->plan->count - 1].t_s;
    while (planned.count > 2 && rehearsal->deviations[planned.count - 1].plan_s > end_s) {
        planned.count--;
    }
    const tw_airspace others = {.traffic = settings->airspace->traffic,
                                .traffic_count = settings->airspace->traffic_count};
    if (!work->request->is_escape && verdict.fault.kind == TW_FAULT_NONE &&
        !tw_verify_airspace(&planned, NULL, &others, &settings->rules, work->arena, &verdict,
                            error)) {
        return false;
    }
    fitted->fault = verdict.fault.kind != TW_FAULT_NONE ? verdict.fault : fitted->fault;
    return true;
}

// The track that is kept is the last one, of an airframe that slips.
static bool judge(const fitting *work, tw_error *error) {
    static const double SHARES[] = {TW_COORDINATED_TURN_SHARE, TW_SLIPPING_TURN_SHARE};
    tw_fitted_mission *fitted = work->fitted;
    tw_rehearsal *rehearsal = &fitted->rehearsal;
    tw_worst_deviation worst = rehearsal->worst;
    size_t stuck_step = rehearsal->flown.stuck_step;
    for (size_t i = !work->has_wings; i < sizeof SHARES / sizeof *SHARES; i++) {
        fitted->mission.turn_share = SHARES[i];
        if (!(tw_rehearse(&fitted->mission, &fitted->trip, work->source.wind, work->arena,
                          rehearsal) ||
              tw_no_memory(error)) ||
            !judge_track(work, error)) {
            return false;
        }
        worst = tw_worse_of(worst, rehearsal->worst);
        stuck_step =
            rehearsal->flown.stuck_step < stuck_step ? rehearsal->flown.stuck_step : stuck_step;
    }
    rehearsal->worst = worst;
    rehearsal->flown.stuck_step = stuck_step;
    fitted->is_in_tube = fitted->has_tube && tw_share_of_room(worst, work->room) <= 1;
    return true;
}

bool tw_fit_mission(const tw_fit_request *request, tw_arena *arena, tw_fitted_mission *fitted,
                    tw_error *error) {
    *fitted = (tw_fitted_mission){0};
    tw_margins margins;
    if ((!request->is_escape &&
         !tw_plan_is_still_safe(request->plan, request->flight, request->settings, arena, &margins,
                                error)) ||
        !tw_itinerary_of(request->plan, request->flight, request->settings, arena, &fitted->trip,
                         error)) {
        return false;
    }
    fitting work = {request, fitted, .fewest_items = SIZE_MAX, .arena = arena};
    work.check = (tw_leg_check){request->plan,
                                request->flight,
                                request->settings->airspace,
                                &request->settings->rules,
                                request->settings->monitor,
                                &fitted->trip.frame,
                                fitted->trip.cruise_from,
                                fitted->trip.cruise_until,
                                arena,
                                error,
                                false};
    return (prepare(&work) || tw_no_memory(error)) && choose_mission(&work, error) &&
           judge(&work, error);
}
