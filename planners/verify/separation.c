// The narrow phase: two plans are followed side by side, from one point of either to the next.
#include "planners/verify/separation.h"

#include "planners/verify/path.h"
#include "planners/verify/slipping.h"

// No degree of latitude or longitude is longer than this.
static const double MOST_M_PER_DEG = 111700;
static const double MEAN_RADIUS_M = 6371000;
// A geodesic is at most this many times as long as its chord: a little over pi / 2.
static const double MOST_ARC_PER_CHORD = 1.6;
// A geodesic of this length lies 5 mm above its chord. That is at right angles to the gap between
// two aircraft, so it changes the gap by far less than the resolution.
static const double STRAIGHT_M = 500;
// A step that spans up to this stays within half of the second figure of a line in degrees.
static const double NEARLY_STRAIGHT_DEG = 0.05, BULGES_M = 2;
// A minimum counts as kept if it is missed by less than the rounding of the points, and by less
// than the share to which a local frame holds distances.
static const double ALLOWANCE_M = 1.5 * TW_RESOLUTION_M, ALLOWANCE_SHARE = 2e-6;

// The two steps that are being flown, and the limits on the gap between them.
typedef struct {
    const tw_point *a, *b; // each is the first point of its step
    double lag_s;          // how much later than `a` the plan of `b` departs
    double chord_m, vertical_m;
} step_pair;

// Both aircraft at one time on `a`'s clock.
typedef struct {
    double t_s;
    tw_xyz a, b; // the places below them, Earth-centred
    double rise_m;
} moment;

static tw_point point_at(const tw_point *step, double t_s) {
    return tw_point_between(step, step + 1, (t_s - step[0].t_s) / (step[1].t_s - step[0].t_s));
}

static moment moment_at(const step_pair *pair, double t_s) {
    tw_point a = point_at(pair->a, t_s), b = point_at(pair->b, t_s - pair->lag_s);
    return (moment){t_s, tw_geo_to_ecef(tw_point_place(&a)), tw_geo_to_ecef(tw_point_place(&b)),
                    b.alt_m - a.alt_m};
}

// The values of s for which |gap + s * change| is under `limit`, from the roots of a quadratic.
static tw_range shares_closer_than(tw_xyz gap, tw_xyz change, double limit) {
    const tw_range never = {INFINITY, -INFINITY}, always = {-INFINITY, INFINITY};
    double a = tw_xyz_dot(change, change), half_b = tw_xyz_dot(gap, change);
    double c = tw_xyz_dot(gap, gap) - limit * limit, discriminant = half_b * half_b - a * c;
    if (a == 0) {
        return c < 0 ? always : never;
    }
    if (discriminant <= 0) {
        return never;
    }
    return (tw_range){(-half_b - sqrt(discriminant)) / a, (-half_b + sqrt(discriminant)) / a};
}

static bool conflict_between(const step_pair *pair, const moment *from, const moment *to,
                             double *when_s) {
    tw_xyz gap = tw_xyz_sub(from->b, from->a);
    double a_moves_m = tw_xyz_distance(from->a, to->a), b_moves_m = tw_xyz_distance(from->b, to->b);
    if (tw_xyz_length(gap) - MOST_ARC_PER_CHORD * (a_moves_m + b_moves_m) >= pair->chord_m) {
        return false;
    }
    if (tw_max(a_moves_m, b_moves_m) > STRAIGHT_M && to->t_s - from->t_s > 1e-6) {
        moment middle = moment_at(pair, (from->t_s + to->t_s) / 2);
        return conflict_between(pair, from, &middle, when_s) ||
               conflict_between(pair, &middle, to, when_s);
    }
    tw_range sideways =
        shares_closer_than(gap, tw_xyz_sub(tw_xyz_sub(to->b, to->a), gap), pair->chord_m);
    tw_range upright = shares_closer_than(
        (tw_xyz){.z = from->rise_m}, (tw_xyz){.z = to->rise_m - from->rise_m}, pair->vertical_m);
    double first = tw_max(0, tw_max(sideways.low, upright.low));
    if (first > tw_min(1, tw_min(sideways.high, upright.high))) {
        return false;
    }
    *when_s = tw_mix(from->t_s, to->t_s, first);
    return true;
}

// A step is no longer than the way along a meridian and then along a parallel.
static double longest_m(const tw_point *step) {
    return MOST_M_PER_DEG *
           (fabs(step[1].lat - step[0].lat) + fabs(tw_wrap_lon(step[1].lon - step[0].lon)));
}

static bool on_different_levels(const step_pair *pair) {
    double rise_m = pair->b->alt_m - pair->a->alt_m;
    double a_climb_m = pair->a[1].alt_m - pair->a->alt_m;
    double b_climb_m = pair->b[1].alt_m - pair->b->alt_m;
    return fabs(rise_m) - fabs(a_climb_m) - fabs(b_climb_m) >= pair->vertical_m;
}

// Latitude, longitude and height at a time, on the line that is straight in degrees.
static tw_xyz roughly_at(const tw_point *step, double t_s) {
    return tw_xyz_mix((tw_xyz){step[0].lat, step[0].lon, step[0].alt_m},
                      (tw_xyz){step[1].lat, step[1].lon, step[1].alt_m},
                      (t_s - step[0].t_s) / (step[1].t_s - step[0].t_s));
}

// A test with no trigonometry, for steps within a degree of each other. It takes a degree for less
// than it is anywhere near them, since 1 - x^2 / 2 is under the cosine of x.
static bool pass_wide(const step_pair *pair, double from_s, double until_s) {
    const tw_point *a = pair->a, *b = pair->b;
    if (tw_max(fabs(a[1].lat - a->lat) + fabs(a[1].lon - a->lon),
               fabs(b[1].lat - b->lat) + fabs(b[1].lon - b->lon)) > NEARLY_STRAIGHT_DEG ||
        fabs(b->lat - a->lat) + fabs(b->lon - a->lon) > 1 - 2 * NEARLY_STRAIGHT_DEG) {
        return false;
    }
    tw_xyz first = tw_xyz_sub(roughly_at(b, from_s - pair->lag_s), roughly_at(a, from_s));
    tw_xyz last = tw_xyz_sub(roughly_at(b, until_s - pair->lag_s), roughly_at(a, until_s));
    double level_m = pair->vertical_m + TW_RESOLUTION_M, poleward_rad = (fabs(a->lat) + 1) * TW_RAD;
    if (tw_min(first.z, last.z) >= level_m || tw_max(first.z, last.z) <= -level_m) {
        return true;
    }
    double narrowing = tw_max(1 - poleward_rad * poleward_rad / 2, 0);
    tw_xy nearest_deg = tw_xy_nearest((tw_xy){0, 0}, (tw_xy){first.x, first.y * narrowing},
                                      (tw_xy){last.x, last.y * narrowing});
    return tw_xy_length(nearest_deg) * TW_LEAST_M_PER_LAT_DEG >= pair->chord_m + BULGES_M;
}

static double chord_of_m(double distance_m) {
    return 2 * MEAN_RADIUS_M * sin(tw_min(distance_m / (2 * MEAN_RADIUS_M), M_PI_2));
}

static const tw_point *step_at(const tw_plan *plan, double t_s) {
    return &plan->points[tw_plan_step(plan, tw_plan_position(plan, t_s))];
}

bool tw_plans_conflict(const tw_plan *a, const tw_plan *b, tw_separation separation,
                       double *when_s) {
    // Departures are whole milliseconds, which Unix seconds hold only roughly.
    double lag_s = rint((b->depart_s - a->depart_s) * 1000) / 1000, unused_s;
    tw_tracking_error both = tw_errors_added(a->error, b->error);
    tw_separation limits = {
        chord_of_m((separation.horizontal_m + both.horizontal_m) * (1 - ALLOWANCE_SHARE) -
                   ALLOWANCE_M),
        separation.vertical_m + both.vertical_m - ALLOWANCE_M};
    if (limits.horizontal_m <= 0 || limits.vertical_m <= 0) {
        return false;
    }
    if (both.time_s > 0) {
        return tw_slipping_conflict(a, b, lag_s, limits, both.time_s, when_s ? when_s : &unused_s);
    }
    const tw_point *a_last = &a->points[a->count - 1], *b_last = &b->points[b->count - 1];
    double t_s = tw_max(a->points[0].t_s, b->points[0].t_s + lag_s);
    if (t_s > tw_min(a_last->t_s, b_last->t_s + lag_s)) {
        return false;
    }
    step_pair pair = {step_at(a, t_s), step_at(b, t_s - lag_s), lag_s, limits.horizontal_m,
                      limits.vertical_m};
    // Conservative advancement: once the gap has been measured, it need not be measured again
    // until the two have flown far enough to use up the room that was to spare.
    double spare_m = 0;
    while (pair.a < a_last && pair.b < b_last) {
        double a_until_s = pair.a[1].t_s, b_until_s = pair.b[1].t_s + lag_s;
        double until_s = tw_min(a_until_s, b_until_s);
        double closing_m = longest_m(pair.a) + longest_m(pair.b);
        spare_m -= closing_m;
        if (spare_m <= 0 && !on_different_levels(&pair) && !pass_wide(&pair, t_s, until_s)) {
            moment from = moment_at(&pair, t_s), to = moment_at(&pair, until_s);
            if (conflict_between(&pair, &from, &to, when_s ? when_s : &unused_s)) {
                return true;
            }
            spare_m = tw_xyz_distance(to.a, to.b) - pair.chord_m;
        }
        pair.a += a_until_s <= b_until_s;
        pair.b += b_until_s <= a_until_s;
        t_s = until_s;
    }
    return false;
}
