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
    double sine = tw_min(fabs(before.climb_mps + after.climb_mps) / (2 * vehicle->speed_mps), 0.95);
    return change_mps <= 0 ||
           change_mps * change_mps <= allowed_mps * allowed_mps * (1 - sine * sine) ||
           tw_refuse(fault, TW_FAULT_VEHICLE, where, "changes its slope at %.2f m/s2",
                     change_mps / (time_s * sqrt(1 - sine * sine)));
}

static bool run_holds(const tw_point *first, const tw_point *last, const tw_vehicle *vehicle,
                      tw_fault *fault) {
    double longest_s = tw_max(sqrt(8 * MAX_SAG_M / tw_vertical_accel_mps2(vehicle)),
                              sqrt(8 * MAX_SAG_M * vehicle->turn_radius_m) / vehicle->speed_mps);
    for (size_t i = 0; i < sizeof PICKING_GAPS_S / sizeof *PICKING_GAPS_S; i++) {
        climb before = {0};
        double shortest_s = INFINITY;
        for (const tw_point *from = first, *to; from < last; from = to) {
            for (to = from + 1; to < last && to->t_s - from->t_s < PICKING_GAPS_S[i];) {
                to++;
            }
            double time_s = to->t_s - from->t_s, per_s = 1 / time_s;
            double climb_mps = (to->alt_m - from->alt_m) * per_s;
            climb after = {climb_mps,
                           (HEIGHT_ROUNDING_M + fabs(climb_mps) * TIME_ROUNDING_S) * per_s,
                           tw_min(time_s, longest_s + 2 * PICKING_GAPS_S[i]) + TIME_ROUNDING_S};
            if (from > first && !bend_holds(vehicle, before, after, from, fault)) {
                return false;
            }
            before = after;
            shortest_s = tw_min(shortest_s, time_s);
        }
        // Over strides this long, rounding hides under a hundredth of the limit.
        if (shortest_s * shortest_s * tw_vertical_accel_mps2(vehicle) > 2) {
            break;
        }
    }
    return true;
}

bool tw_pitch_holds(const tw_plan *plan, const tw_vehicle *vehicle, tw_fault *fault) {
    const tw_point *end = &plan->points[plan->count - 1];
    for (const tw_point *first = plan->points, *last; first < end; first = last + 1) {
        bool level = true;
        for (last = first; last < end && last->phase != TW_STEP_HOVER; last++) {
            level &= last[1].alt_m == first->alt_m;
        }
        if (!level && !run_holds(first, last, vehicle, fault)) {
            return false;
        }
    }
    return true;
}
