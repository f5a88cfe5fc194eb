#include "planners/rendezvous/hazards.h"

enum {
    SIDES = TW_MAX_FACES - 2
};
// Hazards count when the step has less room than this share of its length at top speed.
#define NEAR_SHARE 0.7
// Between aircraft the margin is less, since slots may lie just outside the separation.
#define AIRCRAFT_MARGIN_SHARE 0.3
// An outline that reaches further than this past its nearest point is not convex there.
#define POCKET_M 1.0

typedef struct {
    const tw_formation *formation;
    const tw_air_state *step;
    tw_xyz controls[3];
    double t_s, margin_m, near_m;
    tw_hazards *found;
    tw_tracking_error tube;
} survey;

// A prism that moves without turning: all within `radius_m` of the hull of `outline`.
typedef struct {
    tw_xyz controls[3]; // of the path of its origin
    const tw_xy *outline;
    size_t count;
    double radius_m;
    tw_range heights_m; // from its origin; an end may be infinite
} prism;

static void add_face(const survey *work, const prism *body, tw_xyz normal, double reach_m,
                     tw_hazard *hazard) {
    if (isinf(reach_m)) {
        return;
    }
    tw_face face = {normal, .room_m = INFINITY};
    for (size_t i = 0; i < 3; i++) {
        face.limits_m[i] = tw_xyz_dot(normal, body->controls[i]) + reach_m;
        face.room_m = tw_min(face.room_m, tw_xyz_dot(normal, work->controls[i]) - face.limits_m[i]);
    }
    hazard->room_m = hazard->count > 0 ? tw_max(hazard->room_m, face.room_m) : face.room_m;
    hazard->faces[hazard->count++] = face;
}

static double reach_m(const prism *body, tw_xy direction) {
    double furthest_m = -INFINITY;
    for (size_t i = 0; i < body->count; i++) {
        furthest_m = tw_max(furthest_m, tw_xy_dot(direction, body->outline[i]));
    }
    return furthest_m + body->radius_m;
}

static void add_top_and_bottom(const survey *work, const prism *body, tw_hazard *hazard) {
    add_face(work, body, (tw_xyz){0, 0, 1}, body->heights_m.high, hazard);
    add_face(work, body, (tw_xyz){0, 0, -1}, -body->heights_m.low, hazard);
}

static void keep_if_near(const survey *work, const tw_hazard *hazard) {
    tw_hazards *found = work->found;
    if (hazard->count == 0 || hazard->room_m > work->near_m) {
        return;
    }
    if (found->count < TW_MAX_HAZARDS) {
        found->items[found->count++] = *hazard;
        return;
    }
    tw_hazard *furthest = found->items;
    for (size_t i = 1; i < found->count; i++) {
        furthest = found->items[i].room_m > furthest->room_m ? &found->items[i] : furthest;
    }
    if (hazard->room_m < furthest->room_m) {
        *furthest = *hazard;
    }
}

static void avoid_prism(const survey *work, const prism *body, double first_yaw) {
    tw_hazard hazard = {.count = 0};
    for (int i = 0; i < SIDES; i++) {
        tw_xy side = tw_xy_unit(first_yaw + 2 * M_PI * i / SIDES);
        add_face(work, body, (tw_xyz){side.x, side.y, 0}, reach_m(body, side), &hazard);
    }
    add_top_and_bottom(work, body, &hazard);
    keep_if_near(work, &hazard);
}

// `ends` are the air velocities at the step's ends. The wake trails, or if `sign` is 1, leads.
static void avoid_wake(const survey *work, prism body, const tw_xyz *ends, double sign) {
    tw_wake wake = work->formation->request->wake;
    tw_xy outline[4] = {{0}};
    body.outline = outline;
    body.count = 1;
    for (int i = 0; i < 3; i++) {
        tw_xy air_mps = tw_xyz_flat(tw_xyz_mix(ends[0], ends[1], i / 2.0));
        if (tw_xy_length(air_mps) > TW_MIN_WAKE_SPEED_MPS / 2) {
            outline[body.count++] =
                tw_xy_scale(air_mps, sign * wake.length_m / tw_xy_length(air_mps));
        }
    }
    double margin_m = AIRCRAFT_MARGIN_SHARE * work->margin_m;
    body.radius_m = wake.width_m / 2 + margin_m;
    body.heights_m = (tw_range){-wake.height_m / 2 - margin_m, wake.height_m / 2 + margin_m};
    if (body.count > 1) {
        avoid_prism(work, &body, tw_xy_yaw(outline[body.count / 2]));
    }
}

static bool wake_matters(const tw_rendezvous *request) {
    return request->wake.length_m > 0 &&
           (hypot(request->wake.length_m, request->wake.width_m / 2) >
                request->separation.horizontal_m ||
            request->wake.height_m / 2 > request->separation.vertical_m);
}

// An aircraft that may be early or late takes up a stretch of its path. The hull of these places
// stands for that, as offsets from where it is on time.
enum {
    SLIP_PLACES = 9
};

static void stretch_along(const tw_trajectory *path, double t_s, double slip_s,
                          tw_xy outline[SLIP_PLACES], prism *body) {
    tw_xyz on_time = tw_trajectory_at(path, t_s);
    tw_range rise_m = {0, 0};
    for (size_t i = 0; i < SLIP_PLACES; i++) {
        double when_s = t_s + slip_s * (2 * (double)i / (SLIP_PLACES - 1) - 1);
        tw_xyz offset =
            tw_xyz_sub(tw_trajectory_at(path, tw_clamp(when_s, path->items->t,
                                                       tw_max(tw_trajectory_end_s(path), t_s))),
                       on_time);
        outline[i] = tw_xyz_flat(offset);
        rise_m = (tw_range){tw_min(rise_m.low, offset.z), tw_max(rise_m.high, offset.z)};
    }
    body->outline = outline;
    body->count = SLIP_PLACES;
    body->heights_m =
        (tw_range){body->heights_m.low + rise_m.low, body->heights_m.high + rise_m.high};
}

static void avoid_aircraft(const survey *work, const tw_other *other) {
    const tw_formation *formation = work->formation;
    const tw_trajectory *path = other->path;
    double step_s = formation->step_s;
    tw_tracking_error both = tw_errors_added(work->tube, other->error);
    if (path->count < 2 || work->t_s + step_s + both.time_s <= path->items[0].t ||
        work->t_s - both.time_s >= tw_trajectory_end_s(path) - 1e-6) {
        return;
    }
    double margin_m = AIRCRAFT_MARGIN_SHARE * work->margin_m;
    double height_m = other->separation.vertical_m + both.vertical_m + margin_m;
    prism body = {.outline = &(tw_xy){0},
                  .count = 1,
                  .radius_m = other->separation.horizontal_m + both.horizontal_m + margin_m,
                  .heights_m = {-height_m, height_m}};
    tw_xyz *controls = body.controls;
    controls[0] = tw_trajectory_at(path, work->t_s);
    controls[2] = tw_trajectory_at(path, work->t_s + step_s);
    controls[1] = tw_xyz_mix(tw_xyz_mix(controls[0], controls[2], 0.5),
                             tw_trajectory_at(path, work->t_s + step_s / 2), 2);
    tw_xy passing =
        tw_xy_nearest((tw_xy){0}, tw_xyz_flat(tw_xyz_sub(work->controls[0], controls[0])),
                      tw_xyz_flat(tw_xyz_sub(work->controls[2], controls[2])));
    tw_xy outline[SLIP_PLACES];
    if (both.time_s > 0) {
        stretch_along(path, work->t_s + step_s / 2, both.time_s, outline, &body);
        tw_xy own = tw_xyz_flat(tw_xyz_sub(work->controls[1], controls[1]));
        passing = tw_xy_sub(own, tw_xy_nearest(own, outline[0], outline[SLIP_PLACES - 1]));
    }
    avoid_prism(work, &body, tw_xy_yaw(passing));
    if (other->member && wake_matters(formation->request)) {
        tw_xyz theirs[2], own[2];
        for (size_t i = 0; i < 2; i++) {
            tw_xyz ground_mps = tw_xyz_scale(tw_xyz_sub(controls[i + 1], controls[i]), 2 / step_s);
            theirs[i] = tw_xyz_sub(ground_mps, formation->wind_mps);
            own[i] = work->step[i].air_mps;
        }
        avoid_wake(work, body, theirs, -1);
        avoid_wake(work, body, own, 1);
    }
}

static double amsl_m(const survey *work, tw_altitude altitude) {
    double ground_m = tw_scene_ground_m(work->formation->scene, tw_xyz_flat(work->controls[1]));
    return altitude.metres + (altitude.agl && !isnan(ground_m) ? ground_m : 0);
}

// A fence must be kept sideways, above and below, all at once.
static void keep_between_heights(const survey *work, const prism *body, double margin_m) {
    const double reaches_m[] = {body->heights_m.low + 2 * margin_m,
                                2 * margin_m - body->heights_m.high};
    for (size_t i = 0; i < 2; i++) {
        tw_hazard hazard = {.count = 0};
        add_face(work, body, (tw_xyz){0, 0, i == 0 ? 1 : -1}, reaches_m[i], &hazard);
        keep_if_near(work, &hazard);
    }
}

static void avoid_zone(const survey *work, const tw_obstacle *obstacle) {
    double step_s = work->formation->step_s, middle_s = work->t_s + step_s / 2;
    tw_xy drift = tw_xy_scale(obstacle->velocity_mps, middle_s);
    tw_xy middle = tw_xyz_flat(tw_xyz_mix(work->controls[0], work->controls[2], 0.5));
    double margin_m = obstacle->margin_m + work->margin_m +
                      tw_xy_length(obstacle->velocity_mps) * obstacle->slip_s;
    double height_m = margin_m + tw_max(work->tube.vertical_m - work->tube.horizontal_m, 0);
    double sweep_m = 2 * work->near_m + tw_xy_length(obstacle->velocity_mps) * step_s + margin_m;
    if (work->t_s > obstacle->until_s || work->t_s + step_s < obstacle->from_s ||
        (!obstacle->outside && tw_xy_distance(middle, tw_xy_add(obstacle->centre, drift)) >
                                   obstacle->radius_m + sweep_m)) {
        return;
    }
    bool circle = obstacle->ring_count == 0;
    prism body = {.outline = circle ? &obstacle->centre : obstacle->points,
                  .count = circle ? 1 : obstacle->ring_ends[0],
                  .radius_m = margin_m + (circle ? obstacle->radius_m : 0),
                  .heights_m = {amsl_m(work, obstacle->zone->floor) - height_m,
                                amsl_m(work, obstacle->zone->ceiling) + height_m}};
    for (size_t i = 0; i < 3; i++) {
        tw_xy at = tw_xy_scale(obstacle->velocity_mps, work->t_s + step_s * (double)i / 2);
        body.controls[i] = (tw_xyz){at.x, at.y, 0};
    }
    tw_xy edge;
    double distance_m = tw_obstacle_distance_m(obstacle, middle, middle_s, &edge);
    double yaw = tw_xy_yaw(tw_xy_scale(tw_xy_sub(middle, edge), distance_m));
    tw_xy away = tw_xy_unit(yaw);
    double edge_m = tw_xy_dot(away, tw_xy_sub(edge, drift)) + margin_m;
    if (!obstacle->outside && reach_m(&body, away) < edge_m + POCKET_M) {
        avoid_prism(work, &body, yaw);
        return;
    }
    // In a pocket, a hole or a fence, the hull would shut the way. The nearest edge stands in.
    tw_hazard hazard = {.count = 0};
    add_face(work, &body, (tw_xyz){away.x, away.y, 0}, edge_m, &hazard);
    if (obstacle->zone->keep_in) {
        keep_between_heights(work, &body, height_m);
    } else {
        add_top_and_bottom(work, &body, &hazard);
    }
    keep_if_near(work, &hazard);
}

void tw_find_hazards(const tw_formation *formation, const tw_pursuer *pursuer,
                     const tw_air_state *step, double t_s, double margin_m, tw_hazards *hazards) {
    tw_xyz lead_m =
        tw_xyz_scale(tw_xyz_add(step[0].air_mps, formation->wind_mps), formation->step_s / 2);
    survey work = {formation,
                   step,
                   {step[0].at, tw_xyz_add(step[0].at, lead_m), step[1].at},
                   t_s,
                   margin_m,
                   NEAR_SHARE * pursuer->limits.speed_mps.high * formation->step_s,
                   hazards,
                   pursuer->given->vehicle.error};
    hazards->count = 0;
    for (size_t i = 0; i < formation->other_count; i++) {
        if (formation->others[i].path != &pursuer->track) {
            avoid_aircraft(&work, &formation->others[i]);
        }
    }
    for (size_t i = 0; i < tw_scene_obstacle_count(formation->scene); i++) {
        avoid_zone(&work, tw_scene_obstacle(formation->scene, i));
    }
}
