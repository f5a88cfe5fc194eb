#include "planners/verify/wind_change.h"

#include "planners/verify/form.h"

// Up to this share an airspeed counts as held, as it does for a new plan.
#define HELD_SHARE 0.005
// Past this share, the turns and slopes flown at the aircraft's own airspeed are no longer those
// that were verified.
#define GREATEST_SHARE 0.03
#define ROUNDING_S 2e-3
#define LONGEST_STEP_S 5.0
#define LEAST_DRIFT_S 1.0

// The seconds lost in each second by flying along `ground_mps` at another airspeed.
static double loss_rate(tw_xyz ground_mps, tw_xy wind_mps, double airspeed_mps) {
    double speed_mps = tw_xyz_length(ground_mps);
    double along_mps = tw_xy_dot(tw_xyz_flat(ground_mps), wind_mps) / speed_mps;
    double across_squared = tw_xy_dot(wind_mps, wind_mps) - along_mps * along_mps;
    double made_mps = along_mps + sqrt(airspeed_mps * airspeed_mps - across_squared);
    return made_mps > 0 ? speed_mps / made_mps - 1 : INFINITY;
}

typedef struct {
    const tw_plan *plan;
    tw_range span_s, airspeed_mps;
    const tw_wind *wind;
    double max_wind_mps, allowed_s, late_s;
    tw_fault *fault;
} wind_check;

static bool step_holds(wind_check *check, const tw_point *at, tw_xyz ground_mps, double step_s,
                       double rounding) {
    tw_xy wind_mps = tw_wind_at(check->wind, (tw_geo){at->lat, at->lon}, at->alt_m,
                                check->plan->depart_s + at->t_s, NULL);
    if (tw_xy_length(wind_mps) > check->max_wind_mps + 1e-6) {
        return tw_refuse(check->fault, TW_FAULT_WIND, at,
                         "meets a wind of %.1f m/s, over its limit of %.1f m/s",
                         tw_xy_length(wind_mps), check->max_wind_mps);
    }
    double needed_mps = tw_xyz_distance(ground_mps, (tw_xyz){wind_mps.x, wind_mps.y, 0});
    double flown_mps = tw_clamp(needed_mps, check->airspeed_mps.low, check->airspeed_mps.high);
    double share = fabs(needed_mps - flown_mps) / check->airspeed_mps.high - rounding;
    if (share > HELD_SHARE) {
        check->late_s += step_s * loss_rate(ground_mps, wind_mps, flown_mps);
    }
    if (share > GREATEST_SHARE || !isfinite(check->late_s)) {
        return tw_refuse(check->fault, TW_FAULT_VEHICLE, at,
                         "needs an airspeed of %.1f m/s, not %.1f, in a wind of %.1f m/s",
                         needed_mps, flown_mps, tw_xy_length(wind_mps));
    }
    return fabs(check->late_s) <= check->allowed_s ||
           tw_refuse(check->fault, TW_FAULT_VEHICLE, at, "is flown %.1f s %s in the forecast wind",
                     fabs(check->late_s), check->late_s > 0 ? "late" : "early");
}

static bool line_holds(wind_check *check, const tw_point *from, const tw_point *to) {
    double time_s = to->t_s - from->t_s, bearing_deg;
    double first_s = tw_max(from->t_s, check->span_s.low - check->plan->depart_s);
    double last_s = tw_min(to->t_s, check->span_s.high - check->plan->depart_s);
    if (last_s <= first_s) {
        return true;
    }
    tw_geo start = {from->lat, from->lon};
    double length_m = tw_geo_distance_m(start, (tw_geo){to->lat, to->lon}, &bearing_deg);
    tw_xy flat_mps = tw_xy_scale(tw_xy_unit((90 - bearing_deg) * TW_RAD), length_m / time_s);
    // Rotors climb by thrust alone, so only a wing's airspeed has a vertical part.
    double climb_mps = check->airspeed_mps.low > 0 ? (to->alt_m - from->alt_m) / time_s : 0;
    int steps = (int)ceil((last_s - first_s) / LONGEST_STEP_S);
    for (int i = 0; i < steps; i++) {
        double t_s = tw_mix(first_s, last_s, (i + 0.5) / steps), share = (t_s - from->t_s) / time_s;
        tw_point at = *from;
        at.t_s = t_s;
        at.lat = tw_mix(from->lat, to->lat, share);
        at.lon = tw_wrap_lon(from->lon + share * tw_wrap_lon(to->lon - from->lon));
        at.alt_m = tw_mix(from->alt_m, to->alt_m, share);
        if (!step_holds(check, &at, (tw_xyz){flat_mps.x, flat_mps.y, climb_mps},
                        (last_s - first_s) / steps, ROUNDING_S / time_s)) {
            return false;
        }
    }
    return true;
}

// A VTOL holds its cruising speed only on its wings. Elsewhere it keeps to its times over the
// ground.
static wind_check for_step(const wind_check *check, const tw_vehicle *vehicle,
                           const tw_point *from) {
    wind_check own = *check;
    if (from->phase == TW_STEP_HOVER) {
        own.airspeed_mps = (tw_range){0, vehicle->hover.speed_mps};
        own.max_wind_mps = tw_min(check->max_wind_mps, vehicle->hover.speed_mps);
    } else if (from->phase == TW_STEP_TRANSITION) {
        own.airspeed_mps.low = 0;
    }
    return own;
}

bool tw_plan_survives_wind(const tw_plan *plan, tw_range span_s, const tw_vehicle *vehicle,
                           tw_range airspeed_mps, const tw_wind *wind, tw_fault *fault) {
    wind_check check = {.plan = plan,
                        .span_s = span_s,
                        .airspeed_mps = airspeed_mps,
                        .wind = wind,
                        .max_wind_mps =
                            vehicle->max_wind_mps > 0 ? vehicle->max_wind_mps : INFINITY,
                        .allowed_s = tw_max(vehicle->error.time_s / 2, LEAST_DRIFT_S),
                        .fault = fault};
    for (size_t i = 1; i < plan->count; i++) {
        wind_check own = for_step(&check, vehicle, &plan->points[i - 1]);
        if (!line_holds(&own, &plan->points[i - 1], &plan->points[i])) {
            return false;
        }
        check.late_s = own.late_s;
    }
    return true;
}
