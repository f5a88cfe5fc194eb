#include "planners/mission/legs.h"

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"
#include "planners/world/air.h"

// Bounds are taken at places this far apart on a leg, and grown by as much.
static const double BOUNDS_STEP_M = 2000;
static const double TICK_S = 1e-3;
// In a forecast, the wind is taken this often along a leg.
static const double WIND_STEP_M = 250;

tw_bounds tw_legs_bounds(const tw_flight *flight) {
    tw_bounds bounds = tw_bounds_of(flight->stops[0].place);
    for (size_t i = 1; i < flight->stop_count; i++) {
        tw_geo from = flight->stops[i - 1].place, to = flight->stops[i].place;
        double bearing_deg, length_m = tw_geo_distance_m(from, to, &bearing_deg);
        for (int step = 1; step * BOUNDS_STEP_M < length_m; step++) {
            bounds = tw_bounds_with(bounds, tw_geo_travel(from, bearing_deg, step * BOUNDS_STEP_M));
        }
        bounds = tw_bounds_with(bounds, to);
    }
    return tw_bounds_grown(bounds, BOUNDS_STEP_M);
}

tw_point tw_point_rounded(tw_point point) {
    return (tw_point){rint(point.t_s * 1e3) / 1e3, rint(point.lat * 1e8) / 1e8,
                      rint(point.lon * 1e8) / 1e8, rint(point.alt_m * 1e3) / 1e3,
                      point.heading_deg,           point.phase};
}

// `heading_deg` is left alone for a vertical leg.
static double leg_length_m(const tw_point *from, const tw_point *to, double *heading_deg) {
    double bearing_deg;
    double flat_m = tw_geo_distance_m(tw_point_place(from), tw_point_place(to), &bearing_deg);
    if (flat_m > 0) {
        *heading_deg = fmod(bearing_deg + 360, 360);
    }
    return hypot(flat_m, to->alt_m - from->alt_m);
}

void tw_legs_measure(tw_plan *plan) {
    plan->length_m = 0;
    for (size_t i = 1; i < plan->count; i++) {
        tw_point *from = &plan->points[i - 1];
        plan->length_m += leg_length_m(from, &plan->points[i], &from->heading_deg);
        plan->points[i].heading_deg = from->heading_deg;
    }
}

typedef struct {
    const tw_vehicle *vehicle;
    const tw_airspace *airspace;
    tw_plan *plan;
    double strongest_mps; // of the winds met so far
} timing;

// A vehicle of no stated type is taken to hold its airspeed, as a fixed wing does.
static double leg_time_s(timing *work, const tw_point *from, tw_point to) {
    const tw_vehicle *vehicle = work->vehicle;
    const tw_wind *wind = &work->airspace->wind;
    double length_m = leg_length_m(from, &to, &to.heading_deg);
    if (tw_wind_is_still(wind) || !(length_m > 0)) {
        return tw_cruise_time_s(vehicle, length_m);
    }
    double rise = (to.alt_m - from->alt_m) / length_m, time_s = 0;
    tw_xy flat =
        tw_xy_scale(tw_xy_unit((90 - to.heading_deg) * TW_RAD), sqrt(1 - tw_min(rise * rise, 1)));
    double top_mps = vehicle->type && tw_can_hover(vehicle) ? vehicle->speed_mps : INFINITY;
    int steps = tw_wind_is_uniform(wind) ? 1 : (int)ceil(length_m / WIND_STEP_M);
    for (int i = 0; i < steps; i++) {
        tw_point at = tw_point_between(from, &to, (i + 0.5) / steps);
        tw_xy wind_mps = tw_wind_at(wind, tw_point_place(&at), at.alt_m,
                                    work->plan->depart_s + from->t_s + time_s, NULL);
        work->strongest_mps = tw_max(work->strongest_mps, tw_xy_length(wind_mps));
        double made_mps =
            tw_speed_made_good_mps((tw_xyz){flat.x, flat.y, rise}, vehicle->speed_mps,
                                   tw_wind_at_most(wind_mps, tw_wind_limit_mps(vehicle)));
        time_s += length_m / steps / tw_min(made_mps, top_mps);
    }
    return time_s;
}

// False if the ground that the height needs is unknown.
static bool add_point(timing *work, tw_geo place, tw_altitude altitude, double dwell_s) {
    tw_plan *plan = work->plan;
    tw_point point = {.lat = place.lat,
                      .lon = place.lon,
                      .alt_m = tw_amsl_at_m(altitude, work->airspace->terrain, place)};
    if (plan->count > 0) {
        const tw_point *last = &plan->points[plan->count - 1];
        point.t_s = last->t_s + tw_max(leg_time_s(work, last, point) + dwell_s, TICK_S);
    }
    plan->points[plan->count++] = tw_point_rounded(point);
    return !isnan(point.alt_m);
}

bool tw_legs_plan(const tw_flight *flight, const tw_airspace *airspace, tw_arena *arena,
                  tw_plan *plan, tw_outcome *outcome, tw_error *error) {
    const char *id = flight->vehicle.id;
    *plan = (tw_plan){.vehicle_id = id,
                      .depart_s = flight->depart_s,
                      .error = flight->vehicle.error,
                      .points = TW_NEW(arena, tw_point, flight->stop_count + 2)};
    if (!plan->points) {
        return tw_no_memory(error);
    }
    const tw_altitude ground = {0, true};
    const tw_vehicle *vehicle = &flight->vehicle;
    timing work = {vehicle, airspace, plan, 0};
    for (size_t i = 0; i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        bool rises = i == 0 && flight->take_off,
             sinks = i + 1 == flight->stop_count && flight->land;
        if ((rises && !add_point(&work, stop->place, ground, 0)) ||
            !add_point(&work, stop->place, stop->altitude, stop->dwell_s) ||
            (sinks && !add_point(&work, stop->place, ground, 0))) {
            return tw_no_route(outcome, TW_NO_TERRAIN,
                               "%s: the ground under stop %zu, at %.6f, %.6f, is unknown", id, i,
                               stop->place.lat, stop->place.lon);
        }
        if (work.strongest_mps > tw_wind_limit_mps(vehicle) + 1e-9) {
            return tw_no_route(
                outcome, TW_WIND,
                "%s: the wind on the way to %.6f, %.6f is %.1f m/s, and at %g m/s it "
                "may meet at most %.1f m/s",
                id, stop->place.lat, stop->place.lon, work.strongest_mps, vehicle->speed_mps,
                tw_wind_limit_mps(vehicle));
        }
    }
    tw_legs_measure(plan);
    return plan->points[plan->count - 1].t_s <= TW_MAX_DURATION_S ||
           tw_no_route(outcome, TW_UNREACHABLE, "%s: the mission takes more than a day at %g m/s",
                       id, vehicle->speed_mps);
}
