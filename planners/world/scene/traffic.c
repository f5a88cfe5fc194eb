#include "planners/world/scene/traffic.h"

// A thinned path is never further than this from the plan at the same moment.
static const double THINNING_M = 0.1;
// Covers the rounding of both flights' times to milliseconds.
static const double TIME_GUARD_S = 0.002;

static tw_xyz place_at(tw_xyzt a, tw_xyzt b, double t_s) {
    double share = tw_clamp((t_s - a.t) / (b.t - a.t), 0, 1);
    return tw_xyz_mix((tw_xyz){a.x, a.y, a.z}, (tw_xyz){b.x, b.y, b.z}, share);
}

// Moves the points worth keeping from (first, last] to the end of `path`, which is in the same
// array and never gets ahead of them.
static void thin(tw_trajectory *path, size_t first, size_t last) {
    const tw_xyzt *points = path->items, from = points[path->count - 1];
    for (size_t i = first + 1; i < last; i++) {
        tw_xyz gap = tw_xyz_sub(place_at(from, points[last], points[i].t),
                                (tw_xyz){points[i].x, points[i].y, points[i].z});
        if (tw_xyz_dot(gap, gap) > THINNING_M * THINNING_M) {
            thin(path, first, (first + last) / 2);
            thin(path, (first + last) / 2, last);
            return;
        }
    }
    path->items[path->count++] = points[last];
}

static tw_xy on_mean_course(const tw_mean_course *course, double t_s) {
    double flown_s = tw_clamp(t_s, course->time_s.low, course->time_s.high) - course->time_s.low;
    return tw_xy_add(course->from, tw_xy_scale(course->velocity_mps, flown_s));
}

// The distance between two things that move in straight lines is greatest at an end, so the path's
// points bound it for all times.
static tw_mean_course mean_course_of(const tw_trajectory *path) {
    tw_xyzt first = path->items[0], last = path->items[path->count - 1];
    tw_mean_course course = {
        .from = {first.x, first.y},
        .velocity_mps =
            tw_xy_scale((tw_xy){last.x - first.x, last.y - first.y}, 1 / (last.t - first.t)),
        .time_s = {first.t, last.t}};
    for (const tw_xyzt *at = path->items; at < path->items + path->count; at++) {
        course.stray_m = tw_max(
            course.stray_m, tw_xy_distance(on_mean_course(&course, at->t), (tw_xy){at->x, at->y}));
    }
    return course;
}

static bool add_flight(tw_scene_flight *flight, tw_arena *arena, const tw_scene_setup *setup,
                       const tw_traffic *other) {
    const tw_plan *plan = other->plan;
    tw_xyzt *points = tw_arena_reserve(arena, plan->count, sizeof *points);
    if (!points) {
        return false;
    }
    for (size_t i = 0; i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        tw_xy at = tw_frame_from_geo(setup->frame, (tw_geo){point->lat, point->lon});
        points[i] =
            (tw_xyzt){at.x, at.y, point->alt_m, plan->depart_s - setup->depart_s + point->t_s};
    }
    *flight = (tw_scene_flight){.path = {points, 1, plan->count}, .box = TW_EMPTY_BOX};
    thin(&flight->path, 0, plan->count - 1);
    for (size_t i = 0; i < flight->path.count; i++) {
        tw_xy at = {points[i].x, points[i].y};
        flight->box = tw_box_with(flight->box, at);
        if (i > 0) {
            double span_s = points[i].t - points[i - 1].t;
            flight->top_speed_mps =
                tw_max(flight->top_speed_mps,
                       tw_xy_distance(at, (tw_xy){points[i - 1].x, points[i - 1].y}) / span_s);
            flight->top_rate_mps =
                tw_max(flight->top_rate_mps, fabs(points[i].z - points[i - 1].z) / span_s);
        }
    }
    flight->mean = mean_course_of(&flight->path);
    const tw_separation *own = &setup->rules->separation;
    flight->separation = (tw_separation){
        tw_max(own->horizontal_m, other->separation.horizontal_m) * setup->scale + THINNING_M +
            TW_GUARD_M,
        tw_max(own->vertical_m, other->separation.vertical_m) + THINNING_M + TW_GUARD_M};
    flight->box = tw_box_grown(flight->box, flight->separation.horizontal_m);
    return true;
}

bool tw_scene_traffic_init(tw_scene_traffic *traffic, tw_arena *arena,
                           const tw_scene_setup *setup) {
    const tw_airspace *airspace = setup->airspace;
    *traffic = (tw_scene_traffic){.items = TW_NEW(arena, tw_scene_flight, airspace->traffic_count)};
    for (size_t i = 0; traffic->items && i < airspace->traffic_count; i++) {
        const tw_plan *plan = airspace->traffic[i].plan;
        if (plan->depart_s + plan->points[plan->count - 1].t_s + TIME_GUARD_S < setup->depart_s) {
            continue;
        }
        if (!add_flight(&traffic->items[traffic->count], arena, setup, &airspace->traffic[i])) {
            return false;
        }
        traffic->count += tw_boxes_meet(traffic->items[traffic->count].box, setup->box);
    }
    return traffic->items != NULL;
}

// The first leg of a path that ends at or after `t_s`, or else the last.
static size_t leg_at(const tw_trajectory *path, double t_s) {
    size_t low = 0, high = path->count - 2;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (path->items[middle + 1].t < t_s) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

// A chord as it is flown at the middle of its times.
typedef struct {
    const tw_chord *chord;
    tw_range time_s;
    double slack_s;
} passage;

// The block that one flight casts over the times in `span_s`, during which it flies from `a` to
// `b`.
static bool cut_leg(const tw_scene_flight *flight, const passage *own, tw_range span_s, tw_xyz a,
                    tw_xyz b, tw_section *section) {
    const tw_chord *chord = own->chord;
    double duration_s = own->time_s.high - own->time_s.low;
    tw_range shares = {0, 1};
    if (duration_s > 1e-9) {
        shares = (tw_range){(span_s.low - own->time_s.low) / duration_s,
                            (span_s.high - own->time_s.low) / duration_s};
    }
    double reach_m =
        flight->separation.horizontal_m + chord->sagitta_m + flight->top_speed_mps * own->slack_s;
    tw_range near = tw_disc_cross(
        tw_xy_sub(tw_xy_mix(chord->a, chord->b, shares.low), tw_xyz_flat(a)),
        tw_xy_sub(tw_xy_mix(chord->a, chord->b, shares.high), tw_xyz_flat(b)), reach_m);
    if (near.low > near.high) {
        return true;
    }
    double first_z = tw_mix(a.z, b.z, near.low), last_z = tw_mix(a.z, b.z, near.high);
    double height_m = flight->separation.vertical_m + flight->top_rate_mps * own->slack_s;
    return tw_section_block(section, chord,
                            (tw_range){tw_mix(shares.low, shares.high, near.low),
                                       tw_mix(shares.low, shares.high, near.high)},
                            (tw_altitude){tw_min(first_z, last_z) - height_m, false},
                            (tw_altitude){tw_max(first_z, last_z) + height_m, false});
}

static bool cut_flight(const tw_scene_flight *flight, const passage *own, tw_section *section) {
    const tw_xyzt *points = flight->path.items;
    size_t last = flight->path.count - 1;
    // Within the slack, the flight is held at its ends before it departs and after it arrives.
    double from_s = tw_max(own->time_s.low, points[0].t - own->slack_s);
    double until_s = tw_min(own->time_s.high, points[last].t + own->slack_s);
    if (from_s > until_s) {
        return true;
    }
    size_t leg = leg_at(&flight->path, from_s);
    do {
        leg += leg + 1 < last && from_s >= points[leg + 1].t;
        double turn_s = from_s < points[leg].t       ? points[leg].t
                        : from_s < points[leg + 1].t ? points[leg + 1].t
                                                     : until_s;
        double to_s = tw_min(turn_s, until_s);
        if (!cut_leg(flight, own, (tw_range){from_s, to_s},
                     place_at(points[leg], points[leg + 1], from_s),
                     place_at(points[leg], points[leg + 1], to_s), section)) {
            return false;
        }
        from_s = to_s;
    } while (from_s < until_s);
    return true;
}

// A quick test at the chord's middle, which spares most flights the walk along their legs.
static bool may_meet(const tw_scene_flight *flight, const passage *own, tw_xy middle,
                     double half_m) {
    double half_s = fabs(own->time_s.high - own->time_s.low) / 2;
    double reach_m = flight->separation.horizontal_m + flight->mean.stray_m +
                     own->chord->sagitta_m + half_m +
                     flight->top_speed_mps * (own->slack_s + half_s);
    tw_xy gap =
        tw_xy_sub(middle, on_mean_course(&flight->mean, (own->time_s.low + own->time_s.high) / 2));
    return !(tw_xy_dot(gap, gap) > reach_m * reach_m);
}

bool tw_scene_traffic_cut(const tw_scene_traffic *traffic, const tw_chord *chord,
                          tw_section *section) {
    passage own = {chord,
                   {(chord->a_time_s.low + chord->a_time_s.high) / 2,
                    (chord->b_time_s.low + chord->b_time_s.high) / 2},
                   tw_chord_slack_s(chord) + TIME_GUARD_S};
    tw_box box = tw_box_with((tw_box){chord->a, chord->a}, chord->b);
    tw_xy middle = tw_xy_mix(chord->a, chord->b, 0.5);
    double half_m = tw_xy_distance(chord->a, middle);
    for (size_t i = 0; i < traffic->count; i++) {
        const tw_scene_flight *flight = &traffic->items[i];
        if (may_meet(flight, &own, middle, half_m) &&
            tw_boxes_meet(tw_box_grown(box, chord->sagitta_m + flight->top_speed_mps * own.slack_s),
                          flight->box) &&
            !cut_flight(flight, &own, section)) {
            return false;
        }
    }
    return true;
}
