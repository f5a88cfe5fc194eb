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
    *flight = (tw_scene_flight){.path = {.items = points, .count = 1, .capacity = plan->count},
                                .box = TW_EMPTY_BOX};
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
    tw_tracking_error both = tw_errors_added(setup->tube, plan->error);
    const tw_separation *own = &setup->rules->separation;
    flight->separation = (tw_separation){
        (tw_max(own->horizontal_m, other->separation.horizontal_m) + both.horizontal_m) *
                setup->scale +
            THINNING_M + TW_GUARD_M,
        tw_max(own->vertical_m, other->separation.vertical_m) + both.vertical_m + THINNING_M +
            TW_GUARD_M};
    flight->slip_s = both.time_s;
    flight->box = tw_box_grown(flight->box, flight->separation.horizontal_m);
    return true;
}

bool tw_scene_traffic_init(tw_scene_traffic *traffic, tw_arena *arena,
                           const tw_scene_setup *setup) {
    const tw_airspace *airspace = setup->airspace;
    *traffic = (tw_scene_traffic){.items = TW_NEW(arena, tw_scene_flight, airspace->traffic_count)};
    for (size_t i = 0; traffic->items && i < airspace->traffic_count; i++) {
        const tw_plan *plan = airspace->traffic[i].plan;
        double late_s = plan->error.time_s + setup->tube.time_s + TIME_GUARD_S;
        if (plan->depart_s + plan->points[plan->count - 1].t_s + late_s < setup->depart_s) {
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

// Joins the newest block to the one before it, as the legs of one level turn allow.
static void merge_last_block(tw_section *section, size_t first_block) {
    if (section->blocks.count < first_block + 2) {
        return;
    }
    tw_block *last = &section->blocks.items[section->blocks.count - 1], *before = last - 1;
    if (last->from_m <= before->to_m && before->from_m <= last->to_m &&
        last->floor.metres == before->floor.metres &&
        last->ceiling.metres == before->ceiling.metres) {
        before->from_m = tw_min(before->from_m, last->from_m);
        before->to_m = tw_max(before->to_m, last->to_m);
        section->blocks.count--;
    }
}

// The times in `span_s` at which the chord may be in reach of a flight, going by its mean course.
static tw_range times_near(const tw_scene_flight *flight, const passage *own, tw_range span_s) {
    const tw_mean_course *mean = &flight->mean;
    double duration_s = own->time_s.high - own->time_s.low;
    if (duration_s <= 1e-9) {
        return span_s;
    }
    // Within the slack, the mean course runs on past the ends at which the flight is held.
    double reach_m = flight->separation.horizontal_m + mean->stray_m + own->chord->sagitta_m +
                     2 * flight->top_speed_mps * own->slack_s + TW_GUARD_M;
    tw_xy gaps[2];
    for (size_t end = 0; end < 2; end++) {
        double t_s = end ? span_s.high : span_s.low;
        gaps[end] = tw_xy_sub(
            tw_xy_mix(own->chord->a, own->chord->b, (t_s - own->time_s.low) / duration_s),
            tw_xy_add(mean->from, tw_xy_scale(mean->velocity_mps, t_s - mean->time_s.low)));
    }
    tw_range near = tw_disc_cross(gaps[0], gaps[1], reach_m);
    return near.low > near.high
               ? near
               : (tw_range){tw_mix(span_s.low, span_s.high, near.low),
                            near.high < 1 ? tw_mix(span_s.low, span_s.high, near.high)
                                          : span_s.high};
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
    tw_range near_s = times_near(flight, own, (tw_range){from_s, until_s});
    if (near_s.low > near_s.high) {
        return true;
    }
    from_s = near_s.low;
    until_s = near_s.high;
    size_t leg = leg_at(&flight->path, from_s), first_block = section->blocks.count;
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
        merge_last_block(section, first_block);
        from_s = to_s;
    } while (from_s < until_s);
    return true;
}

// Narrows `shares` to where a quantity that goes steadily from `at.low` to `at.high` is in
// `limits`.
static tw_range shares_between(tw_range shares, tw_range at, tw_range limits) {
    double change = at.high - at.low;
    if (fabs(change) < 1e-12) {
        return at.low >= limits.low - 1e-9 && at.low <= limits.high + 1e-9 ? shares
                                                                           : (tw_range){1, 0};
    }
    double first = (limits.low - at.low) / change, second = (limits.high - at.low) / change;
    return (tw_range){tw_max(shares.low, tw_min(first, second)),
                      tw_min(shares.high, tw_max(first, second))};
}

// One leg of a flight that may be up to `slip_s` off the aircraft's clock.
typedef struct {
    tw_xyzt from;
    tw_xy velocity_mps;
    double until_s, slip_s, reach_m;
} slipping_leg;

// Widens `near` by the shares of a chord that are in reach of the leg, if the other flight's clock
// runs steadily through `clock_s` meanwhile.
static void try_clock(const slipping_leg *leg, const passage *own, tw_range clock_s,
                      tw_range *near) {
    tw_range shares =
        shares_between((tw_range){0, 1}, clock_s, (tw_range){leg->from.t, leg->until_s});
    shares = shares_between(
        shares, (tw_range){clock_s.low - own->time_s.low, clock_s.high - own->time_s.high},
        (tw_range){-leg->slip_s, leg->slip_s});
    if (shares.low > shares.high) {
        return;
    }
    tw_xy start = {leg->from.x, leg->from.y};
    tw_xy first = tw_xy_add(start, tw_xy_scale(leg->velocity_mps, clock_s.low - leg->from.t));
    tw_xy last = tw_xy_add(start, tw_xy_scale(leg->velocity_mps, clock_s.high - leg->from.t));
    tw_range close = tw_disc_cross(tw_xy_sub(own->chord->a, first), tw_xy_sub(own->chord->b, last),
                                   leg->reach_m);
    shares = (tw_range){tw_max(shares.low, close.low), tw_min(shares.high, close.high)};
    if (shares.low <= shares.high) {
        *near = (tw_range){tw_min(near->low, shares.low), tw_max(near->high, shares.high)};
    }
}

// From each place on the chord, the nearest that the other flight can be is abeam, or at an end of
// the leg, or as early or as late as it may be. `*clock_s` holds the times at which it is in reach.
static tw_range shares_in_reach(const slipping_leg *leg, const passage *own, tw_range *clock_s) {
    tw_range near = {INFINITY, -INFINITY}, time_s = own->time_s;
    try_clock(leg, own, (tw_range){leg->from.t, leg->from.t}, &near);
    try_clock(leg, own, (tw_range){leg->until_s, leg->until_s}, &near);
    try_clock(leg, own, (tw_range){time_s.low - leg->slip_s, time_s.high - leg->slip_s}, &near);
    try_clock(leg, own, (tw_range){time_s.low + leg->slip_s, time_s.high + leg->slip_s}, &near);
    *clock_s = (tw_range){leg->from.t, leg->until_s};
    double squared = tw_xy_dot(leg->velocity_mps, leg->velocity_mps);
    if (squared > 1e-12) {
        tw_xy start = {leg->from.x, leg->from.y},
              per_m = tw_xy_scale(leg->velocity_mps, 1 / squared);
        tw_range abeam_s = {leg->from.t + tw_xy_dot(tw_xy_sub(own->chord->a, start), per_m),
                            leg->from.t + tw_xy_dot(tw_xy_sub(own->chord->b, start), per_m)};
        try_clock(leg, own, abeam_s, &near);
        double first_s = tw_mix(abeam_s.low, abeam_s.high, near.low),
               last_s = tw_mix(abeam_s.low, abeam_s.high, near.high);
        double reach_s = leg->reach_m / sqrt(squared);
        *clock_s = (tw_range){tw_min(first_s, last_s) - reach_s, tw_max(first_s, last_s) + reach_s};
    }
    clock_s->low = tw_max(clock_s->low, tw_mix(time_s.low, time_s.high, near.low) - leg->slip_s);
    clock_s->high = tw_min(clock_s->high, tw_mix(time_s.low, time_s.high, near.high) + leg->slip_s);
    return near;
}

// An error in time stretches the other flight along its own path, and not to the sides.
static bool cut_slipping(const tw_scene_flight *flight, const passage *own, tw_section *section) {
    const tw_chord *chord = own->chord;
    const tw_xyzt *last = &flight->path.items[flight->path.count - 1];
    double slip_s = flight->slip_s + own->slack_s, height_m = flight->separation.vertical_m;
    double reach_m = flight->separation.horizontal_m + chord->sagitta_m;
    tw_box box = tw_box_grown(tw_box_with((tw_box){chord->a, chord->a}, chord->b), reach_m);
    size_t first_block = section->blocks.count;
    for (const tw_xyzt *a = &flight->path.items[leg_at(&flight->path, own->time_s.low - slip_s)];
         a < last && a->t <= own->time_s.high + slip_s; a++) {
        tw_xy from = {a->x, a->y}, to = {a[1].x, a[1].y};
        if (!tw_boxes_meet(box, tw_box_with((tw_box){from, from}, to))) {
            continue;
        }
        slipping_leg leg = {*a, tw_xy_scale(tw_xy_sub(to, from), 1 / (a[1].t - a->t)), a[1].t,
                            slip_s, reach_m};
        tw_range clock_s, near = shares_in_reach(&leg, own, &clock_s);
        if (near.low > near.high) {
            continue;
        }
        double first_z = place_at(*a, a[1], clock_s.low).z,
               last_z = place_at(*a, a[1], clock_s.high).z;
        if (!tw_section_block(section, chord, near,
                              (tw_altitude){tw_min(first_z, last_z) - height_m, false},
                              (tw_altitude){tw_max(first_z, last_z) + height_m, false})) {
            return false;
        }
        merge_last_block(section, first_block);
    }
    return true;
}

// A quick test at the chord's middle, which spares most flights the walk along their legs.
static bool may_meet(const tw_scene_flight *flight, const passage *own, tw_xy middle,
                     double half_m) {
    double half_s = fabs(own->time_s.high - own->time_s.low) / 2;
    double reach_m = flight->separation.horizontal_m + flight->mean.stray_m +
                     own->chord->sagitta_m + half_m +
                     flight->top_speed_mps * (own->slack_s + flight->slip_s + half_s);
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
            !(flight->slip_s > 0 ? cut_slipping : cut_flight)(flight, &own, section)) {
            return false;
        }
    }
    return true;
}
