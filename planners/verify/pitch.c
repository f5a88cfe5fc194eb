// How quickly a wing's slope changes. The angle of its path through the air follows from its rate
// of climb and its airspeed, so the wind does not come into it. As for turns, the test is repeated
// on points picked further apart, where rounding hides less.
#include "planners/verify/pitch.h"

#include "planners/verify/form.h"

// A step is credited only with the curve that stays this close to it, in the vertical or in a turn.
static const double MAX_SAG_M = 0.2;
static const double HEIGHT_ROUNDING_M = 1e-3, TIME_ROUNDING_S = 1e-3;
// The airspeed may be this share off the vehicle's.
static const double SPEED_TOLERANCE = 0.005;
// No slope is taken to have a greater sine. The second is under half of the cosine that goes with
// it.
static const double STEEPEST_SINE = 0.95, PLAIN_SHARE = 0.15;
static const double PICKING_GAPS_S[] = {0, 0.6};

typedef struct {
    double climb_mps, rounding_mps, credit_s;
} climb;

static bool bend_holds(const tw_vehicle *vehicle, climb before, climb after, const tw_point *where,
                       tw_fault *fault) {
    double time_s = (before.credit_s + after.credit_s) / 2;
    double allowed_mps = tw_vertical_accel_mps2(vehicle) * (1 + SPEED_TOLERANCE) * time_s;
    double change_mps =
        fabs(after.climb_mps - before.climb_mps) - before.rounding_mps - after.rounding_mps;
    // The acceleration across the path is that upward, over the cosine of the slope.
    double sine =
        tw_min(fabs(before.climb_mps + after.climb_mps) / (2 * vehicle->speed_mps), STEEPEST_SINE);
    return change_mps <= 0 ||
           change_mps * change_mps <= allowed_mps * allowed_mps * (1 - sine * sine) ||
           tw_refuse(fault, TW_FAULT_VEHICLE, where, "changes its slope at %.2f m/s2",
                     change_mps / (time_s * sqrt(1 - sine * sine)));
}

static inline const tw_point *pick_after(const tw_point *from, const tw_point *last, double gap_s) {
    const tw_point *to = from + 1;
    while (to->t_s - from->t_s < gap_s && to < last) {
        to++;
    }
    return to;
}

static inline climb climb_between(const tw_point *from, const tw_point *to, double longest_s) {
    double time_s = to->t_s - from->t_s, per_s = 1 / time_s;
    double climb_mps = (to->alt_m - from->alt_m) * per_s;
    return (climb){climb_mps, (HEIGHT_ROUNDING_M + fabs(climb_mps) * TIME_ROUNDING_S) * per_s,
                   tw_min(time_s, longest_s) + TIME_ROUNDING_S};
}

static bool run_holds(const tw_point *first, const tw_point *last, const tw_vehicle *vehicle,
                      tw_fault *fault) {
    double accel_mps2 = tw_vertical_accel_mps2(vehicle);
    double longest_s = tw_max(sqrt(8 * MAX_SAG_M / accel_mps2),
                              sqrt(8 * MAX_SAG_M * vehicle->turn_radius_m) / vehicle->speed_mps);
    for (size_t i = 0; i < sizeof PICKING_GAPS_S / sizeof *PICKING_GAPS_S; i++) {
        double gap_s = PICKING_GAPS_S[i], credit_s = longest_s + 2 * gap_s;
        const tw_point *before = first, *from = pick_after(first, last, gap_s);
        double shortest_s = from->t_s - first->t_s;
        double before_mps = (from->alt_m - first->alt_m) / shortest_s;
        while (from < last) {
            const tw_point *to = pick_after(from, last, gap_s);
            double time_s = to->t_s - from->t_s, climb_mps = (to->alt_m - from->alt_m) / time_s;
            // Most changes are within what the second stride alone allows on the steepest slope.
            if (fabs(climb_mps - before_mps) >
                    PLAIN_SHARE * accel_mps2 * tw_min(time_s, credit_s) &&
                !bend_holds(vehicle, climb_between(before, from, credit_s),
                            climb_between(from, to, credit_s), from, fault)) {
                return false;
            }
            shortest_s = tw_min(shortest_s, time_s);
            before_mps = climb_mps;
            before = from;
            from = to;
        }
        // Over strides this long, rounding hides under a hundredth of the limit.
        if (shortest_s * shortest_s * accel_mps2 > 2) {
            break;
        }
    }
    return true;
}

bool tw_pitch_holds(const tw_plan *plan, const tw_vehicle *vehicle, tw_fault *fault) {
    const tw_point *end = &plan->points[plan->count - 1];
    for (const tw_point *first = plan->points, *last; first < end; first = last + 1) {
        for (last = first; last < end && last->phase != TW_STEP_HOVER;) {
            last++;
        }
        bool level = true;
        for (const tw_point *at = first; level && at < last; at++) {
            level = at[1].alt_m == first->alt_m;
        }
        if (!level && !run_holds(first, last, vehicle, fault)) {
            return false;
        }
    }
    return true;
}
