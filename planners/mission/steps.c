#include "planners/mission/steps.h"

#include "planners/mission/flight_model.h"

// An autopilot climbs at full power until its take-off ends. So that item ends early, and waypoints
// lead on along the planned climb.
static const double WING_TAKE_OFF_M = 10;
// Where a leg's change of height would be made at once, it is split into changes of about this.
static const double STAIR_M = 3, SHORTEST_STAIR_LEG_M = 45;
// A waypoint is left before the aircraft has climbed to it.
static const double LOW_MARGIN_M = 15;
static const double SHORTEST_WING_LEG_S = 0.9;
// How far outside a circle the step after it lies.
static const double EXIT_M = 22, EXIT_RADII = 0.12;
static const double CIRCLE_ENTRY_S = 0.7;
// A circle's count ends this long before its exit, and the heading to the next step decides.
static const double EXIT_TURNS = 0.5, LEAST_TURNS = 0.1, MOST_TURNS = 255;
static const double LONGEST_HOLD_S = 65535, LONGEST_ACCEPTANCE_M = 255;
static const double LEAVES_EARLY_S = 2.5, SAME_TIME_S = 0.01;
static const double VTOL_HOVER_MPS = 5; // the default of both autopilots
// A speed is set again when it is this far off.
static const double SPEED_STEP_MPS = 0.25;

typedef struct {
    const tw_step_source *source;
    const tw_flat_path *path;
    bool is_named;
    tw_arena *arena;
    tw_mission_step *items;
    size_t count, capacity;
    bool failed;
} builder;

size_t tw_first_corner(const tw_itinerary *trip) {
    const tw_xyzt *points = trip->path.points;
    size_t first = 0;
    while (first < trip->cruise_from &&
           (trip->hovers[1] || points[first].z - points[0].z < WING_TAKE_OFF_M)) {
        first++;
    }
    return first;
}

bool tw_camera_is_on(const tw_step_source *source, double from_s, double until_s) {
    const tw_camera_work *camera = source->camera;
    // A wing leaves a waypoint before it is there, so the camera is switched off at a later one.
    double after_s = source->trip->hovers[source->trip->cruise_until / 2] ? 0 : LEAVES_EARLY_S;
    size_t low = 0, high = camera->run_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (camera->runs_s[middle].high + after_s <= from_s + SAME_TIME_S) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < camera->run_count && camera->runs_s[low].low < until_s - SAME_TIME_S;
}

static tw_xy wind_at(const builder *work, tw_xyzt at) {
    const tw_step_source *source = work->source;
    return tw_wind_at(source->wind, tw_frame_to_geo(&source->trip->frame, (tw_xy){at.x, at.y}),
                      at.z, source->depart_s + at.t, NULL);
}

// Between two times of the plan: the greatest ground speed in a hover, else the mean airspeed.
static double planned_speed_mps(const builder *work, bool hovers, double from_s, double until_s) {
    enum {
        SAMPLES = 8
    };
    double sum_mps = 0, most_mps = 0, span_s = tw_min((until_s - from_s) / SAMPLES, 1);
    for (int i = 0; i < SAMPLES && span_s > 0; i++) {
        double t_s = tw_mix(from_s, until_s, (double)i / SAMPLES);
        tw_xyzt at = tw_flat_path_at(work->path, t_s),
                then = tw_flat_path_at(work->path, t_s + span_s);
        tw_xy ground_mps = {(then.x - at.x) / span_s, (then.y - at.y) / span_s};
        most_mps = tw_max(most_mps, tw_xy_length(ground_mps));
        sum_mps += hypot(tw_xy_distance(ground_mps, wind_at(work, at)), (then.z - at.z) / span_s);
    }
    return hovers ? most_mps : sum_mps / SAMPLES;
}

static void set_speed(const builder *work, tw_mission_step *step) {
    const tw_mission_step *before = work->count ? &work->items[work->count - 1] : NULL;
    const tw_vehicle *vehicle = work->source->vehicle;
    const tw_autopilot *autopilot = work->source->autopilot;
    step->speed_mps = vehicle->speed_mps;
    if (step->kind == TW_STEP_TAKE_OFF || step->kind == TW_STEP_LAND) {
        return;
    }
    // A VTOL hovers at its autopilot's own speed. To ArduPlane a ground speed is a lower limit.
    if (step->hovers && vehicle->hover.speed_mps > 0) {
        step->speed_mps = tw_min(vehicle->hover.speed_mps, VTOL_HOVER_MPS);
        return;
    }
    step->commanded_mps = vehicle->speed_mps;
    if (!work->is_named) {
        return;
    }
    double planned_mps = before ? planned_speed_mps(work, step->hovers, before->t_s, step->t_s) : 0;
    double true_share = step->hovers ? 1 : tw_true_per_equivalent(step->at.z);
    // A vertical leg, or a transition, says nothing about the speed to ask for.
    double least_mps =
        step->hovers ? 0.5 : tw_min(vehicle->min_speed_mps - 0.5, 0.9 * vehicle->speed_mps);
    least_mps = least_mps > 0 ? least_mps : 0.9 * vehicle->speed_mps;
    double wanted_mps = (planned_mps < least_mps ? vehicle->speed_mps : planned_mps) / true_share;
    wanted_mps = step->hovers ? tw_min(wanted_mps, autopilot->hover.fastest_mps) : wanted_mps;
    bool keeps = before && before->commanded_mps > 0 &&
                 fabs(before->commanded_mps - wanted_mps) < SPEED_STEP_MPS;
    step->commanded_mps = keeps ? before->commanded_mps : rint(wanted_mps * 10) / 10;
    step->speed_mps = step->commanded_mps * true_share;
}

static void add_step(builder *work, tw_mission_step step) {
    set_speed(work, &step);
    if (work->count > 0 && step.kind != TW_STEP_LAND && !isinf(step.hold_s) &&
        tw_camera_is_on(work->source, work->items[work->count - 1].t_s, step.t_s)) {
        step.photo_every_m = work->source->camera->spacing_m;
    }
    work->failed |= !TW_PUSH(work->arena, work, step);
}

static void add_place(builder *work, tw_step_kind kind, bool hovers, tw_xyzt at) {
    add_step(work, (tw_mission_step){kind, hovers, tw_xyzt_place(at), .t_s = at.t});
}

static int parts_of_leg(const builder *work, bool hovers, tw_xyz leg) {
    const tw_autopilot *autopilot = work->source->autopilot;
    if (autopilot->longest_leg_m > 0) {
        return (int)ceil(tw_xyz_length(leg) / autopilot->longest_leg_m);
    }
    // Tuning may yet take a leg that is just over the least slope to just under it.
    double above_home_m = work->items[work->count - 1].at.z - work->path->points[0].z;
    bool is_low = work->source->trip->takes_off && leg.z > 0 &&
                  autopilot->wing.slopes_above_m > 0 &&
                  above_home_m < autopilot->wing.slopes_above_m + LOW_MARGIN_M;
    if (hovers || !work->is_named ||
        (!is_low && fabs(leg.z) >= 1.2 * autopilot->wing.least_slope_m)) {
        return 1;
    }
    return (int)tw_min(ceil(fabs(leg.z) / STAIR_M),
                       tw_xy_length(tw_xyz_flat(leg)) / SHORTEST_STAIR_LEG_M);
}

static void add_leg(builder *work, bool hovers, tw_xyzt to) {
    tw_mission_step *before = &work->items[work->count - 1];
    tw_xyzt from = tw_xyz_at(before->at, before->t_s);
    tw_xyz leg = tw_xyz_sub(tw_xyzt_place(to), before->at);
    if (hovers && tw_xyz_length(leg) == 0) {
        for (double left_s = ceil(to.t - from.t); left_s > 0 && !work->failed;) {
            before = &work->items[work->count - 1];
            if (before->kind != TW_STEP_WAYPOINT || !before->hovers || before->hold_s > 0) {
                add_place(work, TW_STEP_WAYPOINT, true, to);
                continue;
            }
            before->hold_s = tw_min(left_s, LONGEST_HOLD_S);
            before->t_s = to.t;
            left_s -= before->hold_s;
        }
        return;
    }
    // A wing steers by each leg's direction, which on a very short one swings with every shift.
    if (work->is_named && !hovers && work->count > 1 && before->kind == TW_STEP_WAYPOINT &&
        !before->hovers && !before[-1].hovers && before[-1].kind != TW_STEP_CIRCLE &&
        tw_xyz_length(leg) < SHORTEST_WING_LEG_S * before->speed_mps &&
        tw_xyz_distance(before[-1].at, tw_xyzt_place(to)) > tw_xyz_length(leg)) {
        before->at = tw_xyzt_place(to);
        before->t_s = to.t;
        return;
    }
    if (before->kind != TW_STEP_CIRCLE) {
        for (int i = 1, parts = parts_of_leg(work, hovers, leg); i < parts; i++) {
            add_place(work, TW_STEP_WAYPOINT, hovers, tw_xyzt_mix(from, to, (double)i / parts));
        }
    }
    add_place(work, TW_STEP_WAYPOINT, hovers, to);
}

static void add_circle(builder *work, const tw_circling *circle) {
    double from_s = work->path->points[circle->first].t,
           until_s = work->path->points[circle->last].t;
    tw_mission_step step = {TW_STEP_CIRCLE,     false,
                            circle->centre,     .t_s = until_s,
                            .hold_s = INFINITY, .radius_m = circle->radius_m};
    step.radius_m -=
        copysign(tw_wing_circle_offset_m(&work->source->autopilot->wing,
                                         work->source->vehicle->speed_mps, fabs(circle->radius_m)),
                 circle->radius_m);
    if (isinf(circle->turns)) {
        add_step(work, step);
        return;
    }
    // ArduPilot counts whole turns, or else a part of one.
    bool counts = work->source->autopilot->wing.counts_turns;
    double turn_s = (until_s - from_s) / circle->turns, left = circle->turns - EXIT_TURNS;
    while (left >= LEAST_TURNS && !work->failed) {
        step.turns = !counts    ? left
                     : left < 1 ? floor(left * 20) / 20
                                : tw_min(floor(left), MOST_TURNS);
        left -= step.turns;
        step.t_s = until_s - (left < LEAST_TURNS ? 0 : (left + EXIT_TURNS) * turn_s);
        step.hold_s = rint(step.turns * turn_s);
        add_step(work, step);
    }
}

// An aircraft leaves a circle when the next waypoint lies ahead. That one must be clearly outside
// the circle, and no further, or the path between is cut. Gives how far along the path it stands.
static double add_exit(builder *work, const tw_circling *circle) {
    const tw_itinerary *trip = work->source->trip;
    const tw_xyzt *points = work->path->points;
    double outside_m = fabs(circle->radius_m) + tw_max(EXIT_M, EXIT_RADII * fabs(circle->radius_m));
    size_t point = circle->last;
    const tw_circling *next =
        circle + 1 < trip->circles.items + trip->circles.count ? circle + 1 : NULL;
    size_t until = next ? next->first : trip->cruise_until;
    while (point < until && trip->points[point].phase != TW_STEP_TRANSITION &&
           hypot(points[point].x - circle->centre.x, points[point].y - circle->centre.y) <
               outside_m) {
        point++;
    }
    if (point < until) {
        add_leg(work, false, points[point]);
    }
    return work->path->along_m[point];
}

static void add_cruise(builder *work, const tw_corner_choice *choice) {
    const tw_itinerary *trip = work->source->trip;
    const tw_circling *circle = trip->circles.items;
    size_t circles_left = trip->circles.count;
    double resume_m = -1;
    for (size_t i = 0; i < choice->count && !work->failed; i++) {
        const tw_leg_end *corner = &choice->corners[i];
        bool enters = circles_left && corner->first == circle->first;
        bool is_needed = enters || i + 1 == choice->count;
        if (i > 0 && (work->path->along_m[corner->first] >= resume_m || is_needed)) {
            add_leg(work, trip->hovers[corner->last], corner->at);
        }
        if (enters) {
            add_circle(work, circle);
            resume_m = add_exit(work, circle) + SHORTEST_STAIR_LEG_M / 2;
            circle++;
            circles_left--;
        }
    }
}

static void set_acceptance(builder *work) {
    const tw_wing_control *control = &work->source->autopilot->wing;
    for (size_t i = 0; i + 1 < work->count; i++) {
        tw_mission_step *step = &work->items[i];
        if (step->hovers || step->kind != TW_STEP_WAYPOINT || !control->takes_acceptance) {
            continue;
        }
        tw_xyzt before = tw_flat_path_at(work->path, step->t_s - 0.5);
        tw_xyzt after = tw_flat_path_at(work->path, step->t_s + 0.5);
        double speed_mps = hypot(after.x - before.x, after.y - before.y);
        speed_mps = i == 0 ? step->speed_mps : speed_mps;
        double leg_m = tw_xy_distance(tw_xyz_flat(step->at), tw_xyz_flat(step[1].at));
        double acceptance_m = step[1].kind == TW_STEP_CIRCLE || step[1].hovers
                                  ? CIRCLE_ENTRY_S * speed_mps
                                  : tw_wing_acceptance_m(control, speed_mps, leg_m);
        step->acceptance_m = tw_clamp(rint(acceptance_m), 1, LONGEST_ACCEPTANCE_M);
    }
}

static void add_end(builder *work) {
    const tw_itinerary *trip = work->source->trip;
    size_t last = work->path->count - 1;
    const tw_mission_step *before = &work->items[work->count - 1];
    if (trip->lands) {
        add_place(work, TW_STEP_LAND, trip->hovers[last], work->path->points[last]);
    } else if (trip->hovers[last]) {
        if (before->kind != TW_STEP_WAYPOINT || work->count == 1 || before->photo_every_m > 0) {
            add_place(work, TW_STEP_WAYPOINT, true, work->path->points[last]);
        }
        work->items[work->count - 1].hold_s = INFINITY;
    }
}

bool tw_mission_of_corners(const tw_step_source *source, const tw_corner_choice *choice,
                           tw_arena *arena, tw_mission *mission) {
    const tw_itinerary *trip = source->trip;
    const tw_xyzt *points = trip->path.points;
    const tw_vehicle *vehicle = source->vehicle;
    builder work = {source, &trip->path, source->autopilot->kind != TW_AUTOPILOT_ANY,
                    .arena = arena};
    add_place(&work, trip->takes_off ? TW_STEP_TAKE_OFF : TW_STEP_WAYPOINT, trip->hovers[1],
              points[choice->corners[0].first]);
    if (!work.failed) {
        add_cruise(&work, choice);
        add_end(&work);
        set_acceptance(&work);
        if (!trip->takes_off && work.count > 1) {
            work.items[0].commanded_mps = work.items[1].commanded_mps;
        }
    }
    *mission = (tw_mission){
        .autopilot = source->autopilot,
        .frame = trip->frame,
        .depart_s = source->depart_s,
        .start = tw_xyzt_place(points[0]),
        .direction = tw_xy_unit(atan2(points[1].y - points[0].y, points[1].x - points[0].x)),
        .climb_mps = tw_max(vehicle->max_climb_mps, vehicle->hover.max_climb_mps),
        .descent_mps = tw_max(vehicle->max_descent_mps, vehicle->hover.max_descent_mps),
        .fastest_mps = tw_max(vehicle->speed_mps, vehicle->max_speed_mps),
        .subject = source->camera->subject,
        .turn_share = TW_TUNED_TURN_SHARE,
        .steps = work.items,
        .count = work.count};
    for (size_t i = 0; i < trip->path.count; i++) {
        mission->has_wings |= !trip->hovers[i];
    }
    mission->has_wings |= vehicle->hover.speed_mps > 0;
    return !work.failed;
}
