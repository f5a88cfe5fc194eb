#include "planners/plan/progress.h"

#include "planners/world/frame.h"

// A plan passes this near to a via point, with some room for the way it is measured here.
static const double VIA_REACH_M = 1.1;
// In choosing between two passes, a second off schedule counts as this far off the path.
static const double LATENESS_MPS = 0.2;
// A take-off or landing stays this near to its vertical.
static const double VERTICAL_M = 0.01;

typedef struct {
    double t_s, distance_m;
} approach;

static tw_xyz locate(const tw_frame *frame, double alt_m, tw_point point) {
    tw_xy at = tw_frame_from_geo(frame, tw_point_place(&point));
    return (tw_xyz){at.x, at.y, point.alt_m - alt_m};
}

// Where the line that starts at `from` is nearest to `alt_m` over the frame's origin, from
// `after_s` on.
static approach nearest_on_line(const tw_frame *frame, double alt_m, const tw_point *from,
                                double after_s) {
    tw_xyz a = locate(frame, alt_m, from[0]), b = locate(frame, alt_m, from[1]);
    tw_xyz along = tw_xyz_sub(b, a);
    double least = tw_max((after_s - from[0].t_s) / (from[1].t_s - from[0].t_s), 0);
    double squared = tw_xyz_dot(along, along);
    double share = tw_clamp(squared > 0 ? -tw_xyz_dot(a, along) / squared : 0, least, 1);
    return (approach){tw_mix(from[0].t_s, from[1].t_s, share),
                      tw_xyz_length(tw_xyz_mix(a, b, share))};
}

void tw_via_times(const tw_flight *flight, const tw_plan *plan, tw_terrain *terrain,
                  double *times_s) {
    size_t line = 0;
    double after_s = 0;
    for (size_t i = 0; i < tw_via_count(flight); i++) {
        const tw_stop *via = &flight->stops[i + 1];
        tw_frame frame = tw_frame_at(via->place);
        double alt_m = tw_amsl_at_m(via->altitude, terrain, via->place);
        approach best = {after_s, INFINITY};
        for (size_t j = line; j + 1 < plan->count && best.distance_m > via->radius_m + VIA_REACH_M;
             j++) {
            approach here = nearest_on_line(&frame, alt_m, &plan->points[j], after_s);
            if (here.distance_m < best.distance_m) {
                best = here;
                line = j;
            }
        }
        after_s = best.t_s;
        times_s[i] = plan->depart_s + after_s;
    }
}

double tw_nearest_time_s(const tw_plan *plan, const tw_motion *aircraft) {
    tw_frame frame = tw_frame_at(aircraft->place);
    double best_s = plan->depart_s, least_m = INFINITY;
    for (size_t i = 0; i + 1 < plan->count; i++) {
        approach here = nearest_on_line(&frame, aircraft->alt_m, &plan->points[i], 0);
        double time_s = plan->depart_s + here.t_s;
        double cost_m = here.distance_m + LATENESS_MPS * fabs(time_s - aircraft->time_s);
        if (cost_m < least_m) {
            least_m = cost_m;
            best_s = time_s;
        }
    }
    return best_s;
}

static bool is_above(tw_point a, tw_point b) {
    return tw_geo_distance_m(tw_point_place(&a), tw_point_place(&b), NULL) < VERTICAL_M;
}

tw_range tw_cruise_s(const tw_flight *flight, const tw_plan *plan) {
    const tw_point *points = plan->points;
    size_t first = 0, last = plan->count - 1;
    while (flight->take_off && first < last && is_above(points[0], points[first + 1])) {
        first++;
    }
    while (flight->land && first < last && is_above(points[plan->count - 1], points[last - 1])) {
        last--;
    }
    return (tw_range){plan->depart_s + points[first].t_s, plan->depart_s + points[last].t_s};
}

// Rounding, or a report, can put a velocity a little past what the vehicle is allowed.
static tw_xyz allowed_velocity_mps(const tw_vehicle *vehicle, const tw_motion *aircraft) {
    tw_xyz velocity = tw_motion_velocity_mps(aircraft);
    velocity.z = tw_clamp(velocity.z, -vehicle->max_descent_mps, vehicle->max_climb_mps);
    double speed_mps = tw_xyz_length(velocity);
    return speed_mps > vehicle->speed_mps ? tw_xyz_scale(velocity, vehicle->speed_mps / speed_mps)
                                          : velocity;
}

bool tw_flight_resume(const tw_flight *flight, const tw_motion *aircraft, size_t via_passed,
                      tw_arena *arena, tw_flight *rest) {
    size_t count = flight->stop_count - via_passed;
    tw_stop *stops = tw_arena_copy(arena, flight->stops + via_passed, count * sizeof *stops);
    if (!stops) {
        return false;
    }
    bool wing = flight->vehicle.type == TW_FIXED_WING;
    stops[0] = (tw_stop){.place = aircraft->place,
                         .altitude = {aircraft->alt_m, false},
                         .has_heading = wing,
                         .heading_deg = aircraft->heading_deg};
    *rest = *flight;
    rest->stops = stops;
    rest->stop_count = count;
    rest->depart_s = aircraft->time_s;
    rest->max_delay_s = 0;
    rest->take_off = false;
    rest->start_velocity_mps =
        wing ? (tw_xyz){0} : allowed_velocity_mps(&flight->vehicle, aircraft);
    return true;
}
