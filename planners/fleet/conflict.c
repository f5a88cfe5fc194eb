#include "planners/fleet/conflict.h"

#include "planners/verify/path.h"

// No two places are closer than this per degree of longitude, times the cosine of their latitude.
static const double LEAST_M_PER_LON_DEG = 70000;
// Steps up to this span are straight in a frame that is at one of them.
static const double LINEAR_SPAN_DEG = 0.02;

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
    if (long_legs && a->to.t_s - a->from.t_s > 1e-3) {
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

bool tw_plans_too_close(const tw_plan *a, const tw_plan *b, tw_separation separation) {
    tw_separation minima = {separation.horizontal_m - TW_RESOLUTION_M,
                            separation.vertical_m - TW_RESOLUTION_M};
    if (minima.horizontal_m <= 0 || minima.vertical_m <= 0) {
        return false;
    }
    // Departures are whole milliseconds, which Unix seconds hold only roughly.
    double lag_s = rint((b->depart_s - a->depart_s) * 1000) / 1000;
    double from_s = tw_max(a->points[0].t_s, b->points[0].t_s + lag_s);
    const tw_point *a_last = &a->points[a->count - 1], *b_last = &b->points[b->count - 1];
    if (from_s > tw_min(a_last->t_s, b_last->t_s + lag_s)) {
        return false;
    }
    const tw_point *on_a = &a->points[tw_plan_step(a, tw_plan_position(a, from_s))];
    const tw_point *on_b = &b->points[tw_plan_step(b, tw_plan_position(b, from_s - lag_s))];
    while (on_a < a_last && on_b < b_last) {
        double a_until_s = on_a[1].t_s, b_until_s = on_b[1].t_s + lag_s;
        double until_s = tw_min(a_until_s, b_until_s);
        if (!surely_apart(on_a, on_a + 1, on_b, on_b + 1, minima)) {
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
