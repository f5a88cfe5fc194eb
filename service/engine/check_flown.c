#include "service/engine/check_flown.h"

#include "planners/mission/deviation.h"
#include "planners/mission/flight_model.h"
#include "planners/vehicle/motion_model.h"
#include "service/engine/mission.h"

typedef struct {
    const Talweg__V1__FlightRequest *message;
    const tw_check_path *path;
    const tw_plan *plan;
    tw_vehicle vehicle;
    tw_flat_path straight;
    tw_mission mission;
    tw_check_leg *legs; // that lead to each step
} flying;

// The leg that leaves a point of the plan. A vertical take-off puts one point in front of the path.
static tw_check_leg leg_from(const flying *work, size_t point) {
    size_t corner = point - (point > 0 && work->path->flight.take_off);
    corner = corner < work->path->flight.stop_count ? corner : work->path->flight.stop_count - 1;
    return point == 0 && work->path->flight.take_off ? (tw_check_leg){0} : work->path->legs[corner];
}

static const Talweg__V1__Stop *stop_at(const flying *work, size_t point) {
    const Talweg__V1__FlightRequest *message = work->message;
    uint32_t stop = leg_from(work, point).after_stop;
    return stop == 0                ? message->start
           : stop <= message->n_via ? message->via[stop - 1]
                                    : message->goal;
}

// Takes the points that draw a loiter's circle as one step, and gives the last of them.
static size_t take_circle(const flying *work, size_t point, tw_mission_step *step) {
    const Talweg__V1__Stop *stop = stop_at(work, point);
    const tw_flat_path *straight = &work->straight;
    size_t last = point;
    while (last + 1 < straight->count && stop_at(work, last + 1) == stop &&
           straight->points[last + 1].z == step->at.z) {
        last++;
    }
    bool widens = work->mission.autopilot->kind == TW_AUTOPILOT_ARDUPILOT;
    tw_xy centre = tw_frame_from_geo(&work->mission.frame, (tw_geo){stop->lat, stop->lon});
    double turns =
        (straight->along_m[last] - straight->along_m[point]) / (2 * M_PI * stop->loiter_radius_m);
    step->kind = TW_STEP_CIRCLE;
    step->at = (tw_xyz){centre.x, centre.y, step->at.z};
    step->radius_m =
        stop->loiter_radius_m * (widens ? pow(tw_true_per_equivalent(step->at.z), 2) : 1);
    step->turns = tw_max(floor(turns), 1);
    step->hold_s = tw_cruise_time_s(&work->vehicle, step->turns * 2 * M_PI * step->radius_m);
    return last;
}

static void list_steps(flying *work) {
    const tw_flat_path *straight = &work->straight;
    tw_mission *mission = &work->mission;
    const tw_flight *flight = &work->path->flight;
    for (size_t i = 1; i < straight->count; i++) {
        const tw_xyzt *to = &straight->points[i];
        bool is_column = to->x == to[-1].x && to->y == to[-1].y;
        tw_mission_step *step = &mission->steps[mission->count];
        *step = (tw_mission_step){TW_STEP_WAYPOINT, !mission->has_wings || is_column,
                                  tw_xyzt_place(*to), .t_s = to->t,
                                  .speed_mps = work->vehicle.speed_mps};
        step->acceptance_m = i + 1 == straight->count ? 1 : stop_at(work, i)->acceptance_m;
        step->hold_s = is_column && to->z == to[-1].z ? to->t - to[-1].t : 0;
        work->legs[mission->count++] = leg_from(work, i - 1);
        if (i == 1 && flight->take_off) {
            step->kind = TW_STEP_TAKE_OFF;
        } else if (leg_from(work, i - 1).glide || (i + 1 == straight->count && flight->land)) {
            step->kind = TW_STEP_LAND;
        } else if (!step->hovers && stop_at(work, i)->loiter_radius_m > 0) {
            i = take_circle(work, i, step);
        }
    }
}

// The verifier knows a vertical take-off or landing by its place at the plan's end.
static bool take_track(const flying *work, const tw_modelled_flight *flown, tw_arena *arena,
                       tw_check_path *path, tw_plan *plan) {
    tw_check_leg *legs = TW_NEW(arena, tw_check_leg, flown->count + 1);
    if (!legs ||
        !tw_plan_of_samples(&work->mission.frame, flown->items, flown->count, arena, plan)) {
        return false;
    }
    for (size_t i = 0, step = 0; i + 1 < flown->count; i++) {
        while (step + 1 < work->mission.count && flown->step_ends[step] <= i) {
            step++;
        }
        legs[i] = work->legs[step];
    }
    path->legs = legs + path->flight.take_off;
    path->flight.stop_count = flown->count - path->flight.take_off;
    path->flight.stops = NULL;
    return true;
}

bool tw_check_path_fly(const Talweg__V1__FlightRequest *message, const tw_wind *wind,
                       tw_arena *arena, tw_check_path *path, tw_plan *plan, tw_outcome *outcome,
                       tw_error *error) {
    flying work = {message, path, plan, path->flight.vehicle,
                   .legs = TW_NEW(arena, tw_check_leg, plan->count)};
    tw_vehicle_complete(&work.vehicle);
    tw_mission *mission = &work.mission;
    const tw_point *middle = &plan->points[plan->count / 2];
    *mission = (tw_mission){
        .autopilot = tw_autopilot_from_proto(message->vehicle->autopilot),
        .frame = tw_frame_at((tw_geo){middle->lat, middle->lon}),
        .depart_s = plan->depart_s,
        .climb_mps = work.vehicle.max_climb_mps,
        .descent_mps = work.vehicle.max_descent_mps,
        .fastest_mps = work.vehicle.max_speed_mps > 0 ? work.vehicle.max_speed_mps : INFINITY,
        .has_wings = tw_cruise_phase(&work.vehicle) != TW_PHASE_HOVER,
        .turn_share = TW_SLIPPING_TURN_SHARE,
        .steps = TW_NEW(arena, tw_mission_step, plan->count)};
    if (mission->has_wings && !mission->autopilot->flies_wings) {
        return tw_invalid(error, "vehicle.autopilot", "dji is for a multirotor");
    }
    if (!work.legs || !mission->steps ||
        !tw_flat_path_of(plan, &mission->frame, arena, &work.straight)) {
        return tw_no_memory(error);
    }
    const tw_xyzt *points = work.straight.points;
    mission->start = tw_xyzt_place(points[0]);
    mission->direction = tw_xy_unit(atan2(points[1].y - points[0].y, points[1].x - points[0].x));
    list_steps(&work);
    tw_modelled_flight flown;
    if (!tw_model_flight(mission, wind, arena, &flown)) {
        return tw_no_memory(error);
    }
    if (flown.stuck_step < mission->count || flown.items[flown.count - 1].t > TW_MAX_DURATION_S) {
        size_t step = flown.stuck_step < mission->count ? flown.stuck_step : mission->count - 1;
        return tw_no_route(
            outcome, TW_UNREACHABLE,
            "%s: %s would not fly the leg after stop %u as it stands: it is too steep, "
            "the wind is too strong, or the mission takes more than a day",
            plan->vehicle_id, mission->autopilot->name, work.legs[step].after_stop);
    }
    return take_track(&work, &flown, arena, path, plan) || tw_no_memory(error);
}
