#include "service/engine/privacy.h"

#include <string.h>

#include "planners/verify/path.h"

// A stretch is at least this long in both ways, unless the plan is shorter.
static const double STRETCH_M = 500, STRETCH_S = 30;

// The position at which the plan has covered this distance over the ground, or its end.
static double position_after_m(const tw_plan *plan, size_t step, double share, double distance_m) {
    for (; step + 1 < plan->count; step++, share = 0) {
        const tw_point *from = &plan->points[step];
        double step_m = tw_geo_distance_m(tw_point_place(from), tw_point_place(from + 1), NULL);
        if (distance_m < (1 - share) * step_m) {
            return (double)step + share + distance_m / step_m;
        }
        distance_m -= (1 - share) * step_m;
    }
    return (double)(plan->count - 1);
}

// The time at which the stretch that begins at `from_s` is complete, or else the plan's end.
static double stretch_end_s(const tw_plan *plan, double from_s) {
    double position = tw_plan_position(plan, from_s);
    size_t step = tw_plan_step(plan, position);
    double far_s =
        tw_plan_at(plan, position_after_m(plan, step, position - (double)step, STRETCH_M)).t_s;
    return tw_min(tw_max(far_s, from_s + STRETCH_S), plan->points[plan->count - 1].t_s);
}

// The stretches depend on the plan alone. What is left at its end is joined to the last whole one.
static tw_range stretch_holding(const tw_plan *plan, double t_s) {
    double end_s = plan->points[plan->count - 1].t_s;
    tw_range stretch = {0, stretch_end_s(plan, 0)};
    for (;;) {
        double next_s = stretch_end_s(plan, stretch.high);
        if (next_s >= end_s) {
            return (tw_range){stretch.low, end_s};
        }
        if (t_s < stretch.high) {
            return stretch;
        }
        stretch = (tw_range){stretch.high, next_s};
    }
}

void tw_blur_other_owners(const tw_plan *plan, tw_breaches *breaches) {
    for (size_t i = 0; i < breaches->count; i++) {
        tw_fault breach = breaches->items[i];
        if (breach.kind != TW_FAULT_SEPARATION || !breach.culprit ||
            strcmp(breach.culprit, TW_OTHER_OWNERS_FLIGHT) != 0) {
            continue;
        }
        tw_range stretch = stretch_holding(plan, breach.where.t_s);
        breach.where = tw_plan_at(plan, tw_plan_position(plan, stretch.low));
        breach.until_s = stretch.high;
        breach.clearance_m = 0;
        // Its place among the other breaches would tell the time too.
        size_t place = i;
        for (; place > 0 && breaches->items[place - 1].where.t_s >= breach.where.t_s; place--) {
            breaches->items[place] = breaches->items[place - 1];
        }
        breaches->items[place] = breach;
    }
}
