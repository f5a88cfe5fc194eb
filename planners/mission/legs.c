#include "planners/mission/legs.h"

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

// Bounds are taken at places this far apart on a leg, and grown by as much.
static const double BOUNDS_STEP_M = 2000;
static const double TICK_S = 1e-3;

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
                      point.heading_deg};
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

// False if the ground that the height needs is unknown.
static bool add_point(tw_plan *plan, tw_geo place, tw_altitude altitude, double dwell_s,
                      const tw_vehicle *vehicle, tw_terrain *terrain) {
    tw_point point = {0, place.lat, place.lon, tw_amsl_at_m(altitude, terrain, place), 0};
    if (plan->count > 0) {
        const tw_point *last = &plan->points[plan->count - 1];
        double length_m = leg_length_m(last, &point, &point.heading_deg);
        point.t_s = last->t_s + tw_max(tw_cruise_time_s(vehicle, length_m) + dwell_s, TICK_S);
    }
    plan->points[plan->count++] = tw_point_rounded(point);
    return !isnan(point.alt_m);
}

bool tw_legs_plan(const tw_flight *flight, tw_terrain *terrain, tw_arena *arena, tw_plan *plan,
                  tw_outcome *outcome, tw_error *error) {
    const char *id = flight->vehicle.id;
    *plan = (tw_plan){.vehicle_id = id,
                      .depart_s = flight->depart_s,
                      .points = TW_NEW(arena, tw_point, flight->stop_count + 2)};
    if (!plan->points) {
        return tw_no_memory(error);
    }
    const tw_altitude ground = {0, true};
    const tw_vehicle *vehicle = &flight->vehicle;
    for (size_t i = 0; i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        bool rises = i == 0 && flight->take_off,
             sinks = i + 1 == flight->stop_count && flight->land;
        if ((rises && !add_point(plan, stop->place, ground, 0, vehicle, terrain)) ||
            !add_point(plan, stop->place, stop->altitude, stop->dwell_s, vehicle, terrain) ||
            (sinks && !add_point(plan, stop->place, ground, 0, vehicle, terrain))) {
            return tw_no_route(outcome, TW_NO_TERRAIN,
                               "%s: the ground under stop %zu, at %.6f, %.6f, is unknown", id, i,
                               stop->place.lat, stop->place.lon);
        }
    }
    tw_legs_measure(plan);
    return plan->points[plan->count - 1].t_s <= TW_MAX_DURATION_S ||
           tw_no_route(outcome, TW_UNREACHABLE, "%s: the mission takes more than a day at %g m/s",
                       id, vehicle->speed_mps);
}
