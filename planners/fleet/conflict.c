#include "planners/fleet/conflict.h"

#include "planners/verify/path.h"

// No two places are closer than this per degree of longitude, times the cosine of their latitude.
static const double LEAST_M_PER_LON_DEG = 70000;
// No degree of latitude or longitude is longer than this.
static const double MOST_M_PER_DEG = 111700;
// Steps up to this span are straight in a frame that is at one of them.
static const double LINEAR_SPAN_DEG = 0.02;
// Within this span of a place, two geodesics together stray less than this far from lines in
// degrees.
static const double MAP_REACH_DEG = 0.03, MAP_SLACK_M = 3;

// What one aircraft flies during an interval.
typedef struct {
    tw_point from, to;
} leg;

// A cheap test that needs no common interval. No leg strays further than its span from its start.
static bool surely_apart(const tw_point *a0, const tw_point *a1, const tw_point *b0,
                         const tw_point *b1, tw_separation minima) {
    double stray_deg = 1.02 * (tw_span_deg(a0, a1) + tw_span_deg(b0, b1));
    if ((fabs(a0->lat - b0->lat) - stray_deg) * TW_LEAST_M_PER_LAT_DEG >= minima.horizontal_m) {
        return true;
    }
    double lon_deg = fabs(a0->lon - b0->lon);
    double least_cosine = 1 - (tw_max(fabs(a0->lat), fabs(b0->lat)) + stray_deg) / 90;
    double lon_gap_deg = tw_min(lon_deg, 360 - lon_deg) - stray_deg;
    return lon_gap_deg * tw_max(least_cosine, 0) * LEAST_M_PER_LON_DEG >= minima.horizontal_m ||
           tw_min(a0->alt_m, a1->alt_m) - tw_max(b0->alt_m, b1->alt_m) >= minima.vertical_m ||
           tw_min(b0->alt_m, b1->alt_m) - tw_max(a0->alt_m, a1->alt_m) >= minima.vertical_m;
}

// Narrows `shares` to where a vector that goes steadily from `from` to `to` is shorter than
// `limit`.
static tw_range shares_within(tw_range shares, tw_xy from, tw_xy to, double limit) {
    tw_xy move = tw_xy_sub(to, from);
    double squared = tw_xy_dot(move, move);
    double closest = squared > 0 ? -tw_xy_dot(from, move) / squared : 0;
    tw_xy miss = tw_xy_mix(from, to, closest);
    double room = limit * limit - tw_xy_dot(miss, miss);
    if (room <= 0) {
        return (tw_range){1, 0};
    }
    double half = squared > 0 ? sqrt(room / squared) : INFINITY;
    return (tw_range){tw_max(shares.low, closest - half), tw_min(shares.high, closest + half)};
}

static tw_xy offset(const tw_frame *frame, const tw_point *from, const tw_point *to) {
    return tw_xy_sub(tw_frame_from_geo(frame, tw_point_place(to)),
                     tw_frame_from_geo(frame, tw_point_place(from)));
}

static bool legs_conflict(const leg *a, const leg *b, tw_separation minima) {
    if (surely_apart(&a->from, &a->to, &b->from, &b->to, minima)) {
        return false;
    }
    bool long_legs =
        tw_span_deg(&a->from, &a->to) + tw_span_deg(&b->from, &b->to) > LINEAR_SPAN_DEG;
    // A leg through a pole keeps its span however short it becomes.
    if (long_legs && fabs(a->to.t_s - a->from.t_s) + fabs(b->to.t_s - b->from.t_s) > 2e-3) {
        tw_point a_middle = tw_point_between(&a->from, &a->to, 0.5);
        tw_point b_middle = tw_point_between(&b->from, &b->to, 0.5);
        return legs_conflict(&(leg){a->from, a_middle}, &(leg){b->from, b_middle}, minima) ||
               legs_conflict(&(leg){a_middle, a->to}, &(leg){b_middle, b->to}, minima);
    }
    tw_frame frame = tw_frame_at(tw_point_place(&a->from));
    tw_range shares = shares_within((tw_range){0, 1}, offset(&frame, &a->from, &b->from),
                                    offset(&frame, &a->to, &b->to), minima.horizontal_m);
    shares = shares_within(shares, (tw_xy){b->from.alt_m - a->from.alt_m, 0},
                           (tw_xy){b->to.alt_m - a->to.alt_m, 0}, minima.vertical_m);
    return shares.low <= shares.high;
}

// The part of the step that begins at `step` which is flown during `times_s`.
static leg leg_during(const tw_point *step, tw_range times_s) {
    double duration_s = step[1].t_s - step[0].t_s;
    return (leg){tw_point_between(step, step + 1, (times_s.low - step->t_s) / duration_s),
                 tw_point_between(step, step + 1, (times_s.high - step->t_s) / duration_s)};
}

// The gap from `a` to `b` as a map in degrees shows it, with heights as z.
static inline tw_xyz map_gap_m(const tw_point *a, const tw_point *b, double t_s, double lag_s,
                               tw_xy m_per_deg) {
    double on_a = (t_s - a->t_s) / (a[1].t_s - a->t_s),
           on_b = (t_s - lag_s - b->t_s) / (b[1].t_s - b->t_s);
    return (tw_xyz){(tw_mix(b->lon, b[1].lon, on_b) - tw_mix(a->lon, a[1].lon, on_a)) * m_per_deg.x,
                    (tw_mix(b->lat, b[1].lat, on_b) - tw_mix(a->lat, a[1].lat, on_a)) * m_per_deg.y,
                    tw_mix(b->alt_m, b[1].alt_m, on_b) - tw_mix(a->alt_m, a[1].alt_m, on_a)};
}

// A map on which no gap near `centre` is longer than it truly is.
typedef struct {
    tw_point centre;
    tw_xy m_per_deg;
} small_map;

static bool is_on_map(const small_map *map, const tw_point *point) {
    return fabs(point->lat - map->centre.lat) + fabs(point->lon - map->centre.lon) < MAP_REACH_DEG;
}

// Whether two steps keep apart during `times_s` with room to spare. The map follows the first one.
static bool apart_on_map(small_map *map, const tw_point *a, const tw_point *b, tw_range times_s,
                         double lag_s, tw_separation minima) {
    if (!is_on_map(map, a)) {
        double narrowing = cos(tw_min(fabs(a->lat) + MAP_REACH_DEG, 90) * TW_RAD);
        *map = (small_map){*a, {TW_LEAST_M_PER_LAT_DEG * narrowing, TW_LEAST_M_PER_LAT_DEG}};
    }
    if (!is_on_map(map, a + 1) || !is_on_map(map, b) || !is_on_map(map, b + 1)) {
        return false;
    }
    tw_xyz from = map_gap_m(a, b, times_s.low, lag_s, map->m_per_deg),
           to = map_gap_m(a, b, times_s.high, lag_s, map->m_per_deg);
    double level_m = minima.vertical_m + TW_RESOLUTION_M,
           wide_m = minima.horizontal_m + MAP_SLACK_M;
    if (tw_min(from.z, to.z) > level_m || tw_max(from.z, to.z) < -level_m) {
        return true;
    }
    tw_xy nearest = tw_xy_nearest((tw_xy){0, 0}, tw_xyz_flat(from), tw_xyz_flat(to));
    return tw_xy_dot(nearest, nearest) > wide_m * wide_m;
}

// Two steps of flights that may be off each other's clocks. Times are on the first one's clock.
typedef struct {
    const tw_point *a, *b;
    double lag_s, slip_s;
    tw_separation minima;
} slipping_steps;

// Narrows `shares` to where a time that runs steadily through `time_s` lies within `limits_s`.
static tw_range shares_during(tw_range shares, tw_range time_s, tw_range limits_s) {
    double change_s = time_s.high - time_s.low;
    if (fabs(change_s) < 1e-9) {
        bool within = time_s.low > limits_s.low - 1e-9 && time_s.low < limits_s.high + 1e-9;
        return within ? shares : (tw_range){1, 0};
    }
    double first = (limits_s.low - time_s.low) / change_s,
           second = (limits_s.high - time_s.low) / change_s;
    return (tw_range){tw_max(shares.low, tw_min(first, second)),
                      tw_min(shares.high, tw_max(first, second))};
}

// Flies both steps with their clocks running steadily from one pair of times to another, for as
// much of that as the steps and the slip allow.
static bool conflict_on_clocks(const slipping_steps *steps, tw_xy from_s, tw_xy to_s) {
    tw_range shares = shares_during((tw_range){0, 1}, (tw_range){from_s.x, to_s.x},
                                    (tw_range){steps->a->t_s, steps->a[1].t_s});
    shares = shares_during(shares, (tw_range){from_s.y - steps->lag_s, to_s.y - steps->lag_s},
                           (tw_range){steps->b->t_s, steps->b[1].t_s});
    shares = shares_during(shares, (tw_range){from_s.y - from_s.x, to_s.y - to_s.x},
                           (tw_range){-steps->slip_s, steps->slip_s});
    if (shares.low > shares.high) {
        return false;
    }
    tw_xy first_s = tw_xy_mix(from_s, to_s, shares.low),
          last_s = tw_xy_mix(from_s, to_s, shares.high);
    leg a = leg_during(steps->a, (tw_range){first_s.x, last_s.x});
    leg b = leg_during(steps->b, (tw_range){first_s.y - steps->lag_s, last_s.y - steps->lag_s});
    return legs_conflict(&a, &b, steps->minima);
}

// Where the steps cross seen from above, a conflict may lie wholly among the allowed pairs of
// times, away from their rim. It then meets the line through the crossing on which the heights part
// fastest.
static bool conflict_at_crossing(const slipping_steps *steps, tw_range a_s, tw_range b_s) {
    const tw_point *a = steps->a, *b = steps->b;
    tw_frame frame = tw_frame_at(tw_point_place(a));
    tw_xy a_mps = tw_xy_scale(offset(&frame, a, a + 1), 1 / (a_s.high - a_s.low));
    tw_xy b_mps = tw_xy_scale(offset(&frame, b, b + 1), 1 / (b_s.high - b_s.low));
    tw_xy gap = offset(&frame, a, b);
    double cross = tw_xy_cross(a_mps, b_mps);
    if (fabs(cross) < 1e-9) {
        return false;
    }
    tw_xy crossing_s = {a_s.low + tw_xy_cross(gap, b_mps) / cross,
                        b_s.low + tw_xy_cross(gap, a_mps) / cross};
    tw_xy parting =
        tw_xy_left(tw_xy_sub(tw_xy_scale(a_mps, (b[1].alt_m - b->alt_m) / (b_s.high - b_s.low)),
                             tw_xy_scale(b_mps, (a[1].alt_m - a->alt_m) / (a_s.high - a_s.low))));
    double length = tw_xy_length(parting);
    tw_xy out = length > 0 ? tw_xy_scale(parting, steps->minima.horizontal_m / length) : parting;
    tw_xy out_s = {tw_xy_cross(out, b_mps) / cross, tw_xy_cross(out, a_mps) / cross};
    return conflict_on_clocks(steps, tw_xy_sub(crossing_s, out_s), tw_xy_add(crossing_s, out_s));
}

// The pairs of times that the two may be flying at once form a hexagon, at most.
static bool steps_conflict(const slipping_steps *steps) {
    tw_range a_s = {steps->a->t_s, steps->a[1].t_s};
    tw_range b_s = {steps->b->t_s + steps->lag_s, steps->b[1].t_s + steps->lag_s};
    double slip_s = steps->slip_s;
    const tw_xy rim[][2] = {{{a_s.low, b_s.low}, {a_s.high, b_s.low}},
                            {{a_s.low, b_s.high}, {a_s.high, b_s.high}},
                            {{a_s.low, b_s.low}, {a_s.low, b_s.high}},
                            {{a_s.high, b_s.low}, {a_s.high, b_s.high}},
                            {{a_s.low, a_s.low - slip_s}, {a_s.high, a_s.high - slip_s}},
                            {{a_s.low, a_s.low + slip_s}, {a_s.high, a_s.high + slip_s}}};
    for (size_t i = 0; i < sizeof rim / sizeof *rim; i++) {
        if (conflict_on_clocks(steps, rim[i][0], rim[i][1])) {
            return true;
        }
    }
    return conflict_at_crossing(steps, a_s, b_s);
}

// Consecutive steps of a plan, with a ball that holds their ground track and the range of heights.
typedef struct {
    const tw_point *first, *last;
    tw_xyz centre;
    double radius_m;
    tw_range alt_m;
} stage;

static stage stage_of(const tw_point *first, const tw_point *last) {
    tw_point middle =
        last == first + 1 ? tw_point_between(first, last, 0.5) : first[(last - first) / 2];
    stage made = {
        first, last, tw_geo_to_ecef(tw_point_place(&middle)), 0, {first->alt_m, first->alt_m}};
    tw_range lat = {0, 0}, lon = {0, 0};
    for (const tw_point *at = first; at <= last; at++) {
        double east = at->lon - middle.lon;
        east = fabs(east) < 180 ? east : tw_wrap_lon(east);
        lat = (tw_range){tw_min(lat.low, at->lat - middle.lat),
                         tw_max(lat.high, at->lat - middle.lat)};
        lon = (tw_range){tw_min(lon.low, east), tw_max(lon.high, east)};
        made.alt_m =
            (tw_range){tw_min(made.alt_m.low, at->alt_m), tw_max(made.alt_m.high, at->alt_m)};
    }
    // A ball holds the geodesics between any points that it holds.
    double north_deg = tw_max(-lat.low, lat.high);
    double widest = cos(tw_max(fabs(middle.lat) - north_deg, 0) * TW_RAD);
    made.radius_m = MOST_M_PER_DEG * hypot(north_deg, widest * tw_max(-lon.low, lon.high));
    return made;
}

// `steps` has the lag, the slip and the minima. The longer stage is halved until both are steps.
static bool stages_conflict(const stage *a, const stage *b, slipping_steps *steps) {
    double lag_s = steps->lag_s, slip_s = steps->slip_s, up_m = steps->minima.vertical_m;
    if (a->first->t_s - slip_s > b->last->t_s + lag_s ||
        a->last->t_s + slip_s < b->first->t_s + lag_s || a->alt_m.low - b->alt_m.high >= up_m ||
        b->alt_m.low - a->alt_m.high >= up_m ||
        tw_xyz_distance(a->centre, b->centre) - a->radius_m - b->radius_m >=
            steps->minima.horizontal_m) {
        return false;
    }
    ptrdiff_t a_count = a->last - a->first, b_count = b->last - b->first;
    if (a_count == 1 && b_count == 1) {
        steps->a = a->first;
        steps->b = b->first;
        return steps_conflict(steps);
    }
    const stage *whole = a_count >= b_count ? a : b;
    const tw_point *ends[] = {whole->first, whole->first + (whole->last - whole->first) / 2,
                              whole->last};
    for (size_t i = 0; i < 2; i++) {
        stage half = stage_of(ends[i], ends[i + 1]);
        if (stages_conflict(whole == a ? &half : a, whole == a ? b : &half, steps)) {
            return true;
        }
    }
    return false;
}

bool tw_plans_too_close_during(const tw_plan *a, const tw_plan *b, tw_separation separation,
                               tw_range times_s) {
    tw_tracking_error both = tw_errors_added(a->error, b->error);
    tw_separation minima = {separation.horizontal_m + both.horizontal_m - TW_RESOLUTION_M,
                            separation.vertical_m + both.vertical_m - TW_RESOLUTION_M};
    if (minima.horizontal_m <= 0 || minima.vertical_m <= 0) {
        return false;
    }
    // Departures are whole milliseconds, which Unix seconds hold only roughly.
    double lag_s = rint((b->depart_s - a->depart_s) * 1000) / 1000;
    double from_s = tw_max(tw_max(a->points[0].t_s, b->points[0].t_s + lag_s), times_s.low);
    const tw_point *a_last = &a->points[a->count - 1], *b_last = &b->points[b->count - 1];
    if (both.time_s > 0) {
        stage first = stage_of(a->points, a_last), second = stage_of(b->points, b_last);
        return stages_conflict(
            &first, &second,
            &(slipping_steps){.lag_s = lag_s, .slip_s = both.time_s, .minima = minima});
    }
    if (from_s > tw_min(a_last->t_s, b_last->t_s + lag_s)) {
        return false;
    }
    const tw_point *on_a = &a->points[tw_plan_step(a, tw_plan_position(a, from_s))];
    const tw_point *on_b = &b->points[tw_plan_step(b, tw_plan_position(b, from_s - lag_s))];
    small_map map = {.centre.lat = INFINITY};
    while (on_a < a_last && on_b < b_last && from_s <= times_s.high) {
        double a_until_s = on_a[1].t_s, b_until_s = on_b[1].t_s + lag_s;
        double until_s = tw_min(a_until_s, b_until_s);
        if (!apart_on_map(&map, on_a, on_b, (tw_range){from_s, until_s}, lag_s, minima) &&
            !surely_apart(on_a, on_a + 1, on_b, on_b + 1, minima)) {
            leg a_leg = leg_during(on_a, (tw_range){from_s, until_s});
            leg b_leg = leg_during(on_b, (tw_range){from_s - lag_s, until_s - lag_s});
            if (legs_conflict(&a_leg, &b_leg, minima)) {
                return true;
            }
        }
        on_a += a_until_s <= b_until_s;
        on_b += b_until_s <= a_until_s;
        from_s = until_s;
    }
    return false;
}

bool tw_plans_too_close(const tw_plan *a, const tw_plan *b, tw_separation separation) {
    return tw_plans_too_close_during(a, b, separation, (tw_range){-INFINITY, INFINITY});
}
