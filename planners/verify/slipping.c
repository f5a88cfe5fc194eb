// Separation of two flights that may be early or late. Every moment of one must then be kept from
// a span of moments of the other. Runs of steps are compared as their chords, with minima that are
// larger by as much as the paths stray from those, and are halved until that settles it.
#include "planners/verify/slipping.h"

#include "planners/verify/path.h"

// No degree is longer than this, and the ellipsoid is nowhere more sharply curved than this radius.
static const double MOST_M_PER_DEG = 111700, LEAST_RADIUS_M = 6300000;
// A step up to this span is taken as straight: its sagitta is at right angles to the gap.
static const double STRAIGHT_SPAN_DEG = 0.005;
// So is one up to this length, which near a pole can span any number of degrees.
static const double STRAIGHT_M = 100;
// The first loss of separation is found to within this.
static const double PRECISION_S = 0.001;

// A part of a plan, on the first plan's clock.
typedef struct {
    const tw_plan *plan;
    double lag_s;
    tw_range positions, time_s, alt_m; // the heights are those of its two ends
    tw_xyz from, to;                   // the places below its ends, Earth-centred
    double side_m, up_m;               // how far the aircraft is ever from the chord
    bool straight;
} run;

static run run_of(const tw_plan *plan, double lag_s, tw_range positions) {
    tw_point from = tw_plan_at(plan, positions.low), to = tw_plan_at(plan, positions.high);
    run made = {plan,
                lag_s,
                positions,
                {from.t_s + lag_s, to.t_s + lag_s},
                {from.alt_m, to.alt_m},
                tw_geo_to_ecef(tw_point_place(&from)),
                .to = tw_geo_to_ecef(tw_point_place(&to))};
    double span_deg = tw_span_deg(&from, &to), east = tw_wrap_lon(to.lon - from.lon), off_deg = 0;
    made.straight = tw_on_one_step(positions) &&
                    (span_deg <= STRAIGHT_SPAN_DEG ||
                     tw_xyz_distance(made.from, made.to) <= STRAIGHT_M || to.t_s - from.t_s < 1e-6);
    if (made.straight) {
        return made;
    }
    for (size_t i = (size_t)positions.low + 1; (double)i < positions.high; i++) {
        const tw_point *at = &plan->points[i];
        double share = (at->t_s - from.t_s) / (to.t_s - from.t_s);
        tw_point on_chord = {.lat = tw_mix(from.lat, to.lat, share),
                             .lon = from.lon + east * share};
        off_deg = tw_max(off_deg, tw_span_deg(at, &on_chord));
        made.up_m = tw_max(made.up_m, fabs(at->alt_m - tw_mix(from.alt_m, to.alt_m, share)));
    }
    // A geodesic, a line in degrees and a chord in space part by less than the square of their
    // span.
    double widest_rad = (span_deg + 2 * off_deg) * TW_RAD;
    made.side_m = MOST_M_PER_DEG * off_deg + LEAST_RADIUS_M * widest_rad * widest_rad;
    return made;
}

// A convex set of pairs of shares, x of the first run and y of the second.
typedef struct {
    tw_xy corners[12];
    size_t count;
} polygon;

// Keeps the pairs for which base + slope . pair is at most `limit`.
static void cut(polygon *pairs, double base, tw_xy slope, double limit) {
    polygon whole = *pairs;
    pairs->count = 0;
    for (size_t i = 0; i < whole.count && pairs->count + 2 <= sizeof whole.corners / sizeof(tw_xy);
         i++) {
        tw_xy from = whole.corners[i], to = whole.corners[(i + 1) % whole.count];
        double first = base + tw_xy_dot(slope, from) - limit,
               second = base + tw_xy_dot(slope, to) - limit;
        if (first <= 0) {
            pairs->corners[pairs->count++] = from;
        }
        if ((first <= 0) != (second <= 0)) {
            pairs->corners[pairs->count++] = tw_xy_mix(from, to, first / (first - second));
        }
    }
}

// Keeps the pairs at which two quantities, each steady along its run, differ by at most `limit`.
static void keep_within(polygon *pairs, tw_range a, tw_range b, double limit) {
    tw_xy slope = {a.high - a.low, b.low - b.high};
    cut(pairs, a.low - b.low, slope, limit);
    cut(pairs, b.low - a.low, tw_xy_scale(slope, -1), limit);
}

// Whether the gap between the runs, seen from above, is under `limit_m` at any of the pairs.
static bool comes_within(const run *a, const run *b, const polygon *pairs, double limit_m) {
    tw_xyz up = tw_xyz_scale(a->from, 1 / tw_xyz_length(a->from)), gaps[12];
    for (size_t i = 0; i < pairs->count; i++) {
        tw_xyz gap = tw_xyz_sub(tw_xyz_mix(b->from, b->to, pairs->corners[i].y),
                                tw_xyz_mix(a->from, a->to, pairs->corners[i].x));
        gaps[i] = tw_xyz_sub(gap, tw_xyz_scale(up, tw_xyz_dot(gap, up)));
    }
    size_t left = 0, right = 0, edges = 0;
    for (size_t i = 0; i < pairs->count; i++) {
        tw_xyz from = gaps[i], edge = tw_xyz_sub(gaps[(i + 1) % pairs->count], from);
        double share = -tw_xyz_dot(from, edge) / tw_max(tw_xyz_dot(edge, edge), 1e-18);
        if (tw_xyz_length(tw_xyz_add(from, tw_xyz_scale(edge, tw_clamp(share, 0, 1)))) < limit_m) {
            return true;
        }
        // If zero lies among the gaps, all the edges pass it on one side, and beyond the limit.
        double length_m = tw_xyz_length(edge), side = tw_xyz_dot(up, tw_xyz_cross(from, edge));
        if (length_m > limit_m / 100) {
            edges++;
            left += side > length_m * limit_m / 2;
            right += side < -length_m * limit_m / 2;
        }
    }
    return edges >= 3 && (left == edges || right == edges);
}

typedef struct {
    tw_separation minima;
    double slip_s;
    double first_s; // the earliest loss of separation found so far
} slip_search;

// Whether the chords come too close before `until_s`, with the room that the runs need.
static bool chords_meet(const slip_search *search, const run *a, const run *b, double until_s) {
    polygon pairs = {{{0, 0}, {1, 0}, {1, 1}, {0, 1}}, 4};
    cut(&pairs, a->time_s.low, (tw_xy){a->time_s.high - a->time_s.low, 0},
        tw_min(until_s, a->time_s.high + 1));
    keep_within(&pairs, a->time_s, b->time_s, search->slip_s);
    keep_within(&pairs, a->alt_m, b->alt_m, search->minima.vertical_m + a->up_m + b->up_m);
    double limit_m = search->minima.horizontal_m + a->side_m + b->side_m;
    double moves_m = tw_xyz_distance(a->from, a->to) + tw_xyz_distance(b->from, b->to);
    return pairs.count > 0 && tw_xyz_distance(a->from, b->from) - moves_m < limit_m &&
           comes_within(a, b, &pairs, limit_m);
}

static void search_runs(slip_search *search, const run *a, const run *b) {
    double until_s = search->first_s - PRECISION_S;
    if (!chords_meet(search, a, b, until_s)) {
        return;
    }
    if (a->straight && b->straight) {
        tw_range first_s = {a->time_s.low, tw_min(until_s, a->time_s.high)};
        while (first_s.high - first_s.low > PRECISION_S / 4) {
            double middle_s = (first_s.low + first_s.high) / 2;
            *(chords_meet(search, a, b, middle_s) ? &first_s.high : &first_s.low) = middle_s;
        }
        search->first_s = first_s.low;
        return;
    }
    bool split_a = b->straight || (!a->straight && a->time_s.high - a->time_s.low >=
                                                       b->time_s.high - b->time_s.low);
    const run *whole = split_a ? a : b;
    double ends[] = {whole->positions.low, tw_middle_position(whole->positions),
                     whole->positions.high};
    for (size_t i = 0; i < 2; i++) {
        run half = run_of(whole->plan, whole->lag_s, (tw_range){ends[i], ends[i + 1]});
        search_runs(search, split_a ? &half : a, split_a ? b : &half);
    }
}

bool tw_slipping_conflict(const tw_plan *a, const tw_plan *b, double lag_s, tw_separation minima,
                          double slip_s, double *when_s) {
    if (a->points[0].t_s - slip_s > b->points[b->count - 1].t_s + lag_s ||
        a->points[a->count - 1].t_s + slip_s < b->points[0].t_s + lag_s) {
        return false;
    }
    slip_search search = {minima, slip_s, INFINITY};
    run first = run_of(a, 0, (tw_range){0, (double)(a->count - 1)});
    run second = run_of(b, lag_s, (tw_range){0, (double)(b->count - 1)});
    search_runs(&search, &first, &second);
    *when_s = search.first_s;
    return isfinite(search.first_s);
}
