#include "planners/supervision/battery.h"

#include "planners/energy/consumption.h"
#include "planners/plan/splice.h"

// A plan is held against the battery whenever that has changed by this share of its capacity.
static const double REVIEW_SHARE = 0.02;

bool tw_battery_report(tw_battery *battery, const tw_energy *energy, tw_charge reported) {
    if (isnan(reported.wh) || !tw_counts_energy(energy)) {
        return false;
    }
    battery->reported = reported;
    if (fabs(reported.wh - battery->reviewed_wh) < REVIEW_SHARE * energy->capacity_wh) {
        return false;
    }
    battery->reviewed_wh = reported.wh;
    return true;
}

double tw_battery_on_ground_wh(const tw_battery *battery, const tw_energy *energy) {
    return isnan(battery->reported.wh) ? tw_start_wh(energy) : battery->reported.wh;
}

static double used_by_wh(const tw_plan *course, const double *used_wh, double time_s) {
    double overtime_s = tw_max(time_s - tw_plan_arrival_s(course), 0);
    return tw_used_by_wh(course, used_wh, time_s - course->depart_s) +
           overtime_s * used_wh[course->count - 1] / tw_plan_duration_s(course);
}

bool tw_battery_aloft_wh(const tw_battery *battery, const tw_vehicle *vehicle,
                         const tw_plan *course, const tw_wind *wind, double time_s,
                         const tw_arena *arena, double *wh) {
    // A course forgets its past at each revision, and the reckoning then took in any older report.
    tw_charge known = battery->reckoned;
    if (battery->reported.time_s >= course->depart_s) {
        known = battery->reported;
    } else if (isnan(known.wh)) {
        known = (tw_charge){tw_battery_on_ground_wh(battery, &vehicle->energy), course->depart_s};
    }
    tw_arena scratch = tw_arena_scratch(arena);
    double *used_wh = TW_NEW(&scratch, double, course->count);
    if (used_wh) {
        tw_plan_energy_wh(course, vehicle, wind, used_wh);
        *wh = known.wh - used_by_wh(course, used_wh, time_s) +
              used_by_wh(course, used_wh, known.time_s);
    }
    tw_arena_free(&scratch);
    return used_wh != NULL;
}
