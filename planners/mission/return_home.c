#include "planners/mission/return_home.h"

#include "planners/verify/path.h"

enum {
    MOST_TRIES = 400,
    TURN_SIDES = 24,
    MOST_POINTS = 2 * TURN_SIDES + 6,
};
static const double CLOSEST_SPACING_M = 20;
// The default of PX4, and of ArduPilot's simulated plane.
static const double HOME_CIRCLE_M = 80;

typedef struct {
    tw_xyzt points[MOST_POINTS];
    size_t count;
    double speed_mps;
} way_home;

static void go_to(way_home *way, tw_xy place, double alt_m) {
    tw_xyzt last = way->points[way->count - 1];
    tw_xyz to = {place.x, place.y, alt_m};
    double time_s = tw_xyz_distance(tw_xyzt_place(last), to) / way->speed_mps;
    if (time_s > 0.01) {
        way->points[way->count++] = tw_xyz_at(to, last.t + time_s);
    }
}

static tw_xy end_of(const way_home *way) {
    return (tw_xy){way->points[way->count - 1].x, way->points[way->count - 1].y};
}

// It turns the shorter way, flies to the circle round home, and goes round that. ArduPilot descends
// evenly to its return height on the way, and PX4 stays up. Both climb at once.
static void draw_wing_return(const tw_fit_request *request, double yaw, tw_xyz home,
                             way_home *way) {
    const tw_wing_control *control = &request->autopilot->wing;
    const double side_rad = 2 * M_PI / TURN_SIDES, from_m = way->points[0].z;
    double side_m = tw_turn_radius_m(&request->flight->vehicle, from_m) * side_rad;
    double to_m = home.z + control->return_height_m;
    to_m = request->autopilot->kind == TW_AUTOPILOT_PX4 ? tw_max(to_m, from_m) : to_m;
    tw_xy centre = tw_xyz_flat(home);
    for (int i = 0; i < TURN_SIDES; i++) {
        double off_rad = tw_wrap(tw_xy_yaw(tw_xy_sub(centre, end_of(way))) - yaw);
        if (fabs(off_rad) < side_rad) {
            break;
        }
        yaw += copysign(side_rad, off_rad);
        go_to(way, tw_xy_add(end_of(way), tw_xy_scale(tw_xy_unit(yaw), side_m)), from_m);
    }
    yaw = tw_xy_yaw(tw_xy_sub(end_of(way), centre));
    tw_xy entry = tw_xy_add(centre, tw_xy_scale(tw_xy_unit(yaw), HOME_CIRCLE_M));
    double climbing_m = (to_m - from_m) / control->climb_mps * way->speed_mps;
    double distance_m = tw_xy_distance(end_of(way), entry);
    if (climbing_m > 0 && climbing_m < distance_m) {
        go_to(way, tw_xy_mix(end_of(way), entry, climbing_m / distance_m), to_m);
    }
    for (int i = 0; i <= TURN_SIDES; i++) {
        tw_xy out = tw_xy_scale(tw_xy_unit(yaw - i * side_rad), HOME_CIRCLE_M);
        go_to(way, tw_xy_add(centre, out), to_m);
    }
}

static tw_xyz nearest_home(const tw_itinerary *trip, const tw_point *homes, size_t count,
                           tw_xy from) {
    tw_xyz nearest = {0};
    double least_m = INFINITY;
    for (size_t i = 0; i < count; i++) {
        tw_xy home = tw_frame_from_geo(&trip->frame, tw_point_place(&homes[i]));
        if (tw_xy_distance(from, home) < least_m) {
            least_m = tw_xy_distance(from, home);
            nearest = (tw_xyz){home.x, home.y, homes[i].alt_m};
        }
    }
    return nearest;
}

static bool try_return(const tw_fit_request *request, const tw_itinerary *trip, tw_xyzt at,
                       bool hovers, tw_xyz home, tw_arena *arena, tw_fault *fault,
                       tw_error *error) {
    way_home way = {{at}, 1, request->flight->vehicle.speed_mps};
    if (hovers) {
        double alt_m = tw_max(at.z, home.z + request->autopilot->hover.return_height_m);
        go_to(&way, end_of(&way), alt_m);
        go_to(&way, tw_xyz_flat(home), alt_m);
    } else {
        tw_xyzt next = tw_flat_path_at(&trip->path, at.t + 0.5);
        draw_wing_return(request, atan2(next.y - at.y, next.x - at.x), home, &way);
    }
    tw_airspace airspace = *request->settings->airspace;
    airspace.traffic_count = 0;
    tw_arena scratch = tw_arena_scratch(arena);
    tw_plan plan = {request->plan->vehicle_id, .depart_s = request->plan->depart_s};
    tw_verdict verdict = {0};
    bool ok = way.count < 2 ||
              ((tw_plan_of_samples(&trip->frame, way.points, way.count, &scratch, &plan) ||
                tw_no_memory(error)) &&
               tw_verify_airspace(&plan, NULL, &airspace, &request->settings->rules, &scratch,
                                  &verdict, error));
    tw_arena_free(&scratch);
    *fault = verdict.fault;
    return ok;
}

bool tw_check_returns(const tw_fit_request *request, const tw_itinerary *trip,
                      const tw_point *homes, size_t home_count, tw_arena *arena,
                      tw_unsafe_returns *unsafe, tw_error *error) {
    const tw_flat_path *path = &trip->path;
    double length_m = path->along_m[trip->cruise_until] - path->along_m[trip->cruise_from];
    *unsafe = (tw_unsafe_returns){.spacing_m = tw_max(length_m / MOST_TRIES, CLOSEST_SPACING_M)};
    size_t tries = (size_t)ceil(length_m / unsafe->spacing_m), step = trip->cruise_from;
    double safe_s = path->points[step].t;
    bool was_safe = true;
    for (size_t i = 0; i <= tries; i++) {
        double along_m =
            path->along_m[trip->cruise_from] + tw_min((double)i * unsafe->spacing_m, length_m);
        while (step + 1 < trip->cruise_until && path->along_m[step + 1] < along_m) {
            step++;
        }
        double step_m = tw_max(path->along_m[step + 1] - path->along_m[step], 1e-9);
        tw_xyzt at = tw_xyzt_mix(path->points[step], path->points[step + 1],
                                 tw_min((along_m - path->along_m[step]) / step_m, 1));
        tw_fault fault;
        tw_xyz home = nearest_home(trip, homes, home_count, (tw_xy){at.x, at.y});
        if (!try_return(request, trip, at, trip->hovers[step + 1], home, arena, &fault, error)) {
            return false;
        }
        // A stretch reaches from the last safe try before it to the first after it.
        bool is_safe = fault.kind == TW_FAULT_NONE;
        if (!is_safe && was_safe &&
            !TW_PUSH(arena, unsafe, (tw_unsafe_return){{safe_s, 0}, fault})) {
            return tw_no_memory(error);
        }
        if (!is_safe || !was_safe) {
            unsafe->items[unsafe->count - 1].plan_s.high = at.t;
        }
        was_safe = is_safe;
        safe_s = at.t;
    }
    return true;
}
