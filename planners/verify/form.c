#include "planners/verify/form.h"

#include <stdarg.h>
#include <stdio.h>

// Far above any aircraft, and far below where arithmetic on heights would lose the millimetre.
static const double HIGHEST_M = 1e6;
// A stated length may be off by this share, since planners measure in one frame.
static const double LENGTH_TOLERANCE = 2e-3;

void tw_fault_describe(tw_fault *fault, const char *format, ...) {
    char what[220];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(what);
    snprintf(fault->message, sizeof fault->message, "the path %s, at %.6f, %.6f after %.1f s", what,
             fault->where.lat, fault->where.lon, fault->where.t_s);
}

bool tw_points_usable(const tw_plan *plan, tw_fault *fault) {
    if (plan->count < 2 || plan->count > TW_MAX_POINTS) {
        return tw_refuse(fault, TW_FAULT_FORM, &(tw_point){0}, "has %zu points", plan->count);
    }
    for (size_t i = 0; i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        if (!(fabs(point->lat) <= 90 && fabs(point->lon) <= 180 &&
              fabs(point->alt_m) < HIGHEST_M)) {
            return tw_refuse(fault, TW_FAULT_FORM, point, "has a point that is not on the Earth");
        }
        if (!(fabs(point->t_s - plan->points[0].t_s) <= TW_MAX_DURATION_S)) {
            return tw_refuse(fault, TW_FAULT_FORM, point, "lasts longer than a day");
        }
        if (i > 0 && point->t_s <= point[-1].t_s) {
            return tw_refuse(fault, TW_FAULT_FORM, point, "has a time that does not rise");
        }
    }
    return true;
}

static inline double off_whole(double value) {
    // Adding 1.5 * 2^52 leaves no bits for a fraction, and costs less than rint.
    const double shift = 0x1.8p52;
    return fabs(value - ((value + shift) - shift));
}

// The point must be usable, so that none of this is NaN.
static inline bool is_rounded(const tw_point *point) {
    return tw_max(tw_max(off_whole(point->lat * 1e8), off_whole(point->lon * 1e8)),
                  tw_max(off_whole(point->alt_m * 1e3), off_whole(point->t_s * 1e3))) < 1e-3;
}

bool tw_form_holds(const tw_path *path, const tw_flight *flight, const tw_rules *rules,
                   tw_fault *fault) {
    const tw_plan *plan = path->plan;
    const tw_point *points = plan->points;
    double delay_s = plan->depart_s - flight->depart_s;
    if (points[0].t_s != 0 || !(delay_s > -1e-3 && delay_s < flight->max_delay_s + 1e-3)) {
        return tw_refuse(fault, TW_FAULT_FORM, points, "departs %.3f s after the time asked",
                         delay_s + points[0].t_s);
    }
    double spacing_m = rules->sample_spacing_m > 0 ? rules->sample_spacing_m : INFINITY;
    for (size_t i = 0; i < plan->count; i++) {
        if (!is_rounded(&points[i]) ||
            !(points[i].heading_deg >= 0 && points[i].heading_deg <= 360)) {
            return tw_refuse(fault, TW_FAULT_FORM, &points[i], "has a malformed point");
        }
        double step_m = i > 0 ? path->nodes[i].flown_m - path->nodes[i - 1].flown_m : 0;
        if (step_m > spacing_m + 2 * TW_RESOLUTION_M) {
            return tw_refuse(fault, TW_FAULT_FORM, &points[i], "has points %.3f m apart", step_m);
        }
    }
    double length_m = path->nodes[plan->count - 1].flown_m;
    if (!(fabs(plan->length_m - length_m) <= LENGTH_TOLERANCE * length_m + 0.1)) {
        return tw_refuse(fault, TW_FAULT_FORM, &points[plan->count - 1],
                         "is %.1f m long, not %.1f m", length_m, plan->length_m);
    }
    return true;
}
