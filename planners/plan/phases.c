#include "planners/plan/phases.h"

#include "planners/plan/points.h"

// The rest that ends a transition to a hover, and so parts it from the next one.
static const double REST_S = 0.5;
static const double SHORTEST_PLAN_S = 0.01;

tw_step_phase tw_phase_of_motion(const tw_vehicle *vehicle, const tw_wind *wind,
                                 const tw_motion *aircraft) {
    return tw_motion_model_of(vehicle)->transitions->phase_in_flight(
        vehicle, aircraft->phase, tw_motion_velocity_mps(aircraft),
        tw_wind_at(wind, aircraft->place, aircraft->alt_m, aircraft->time_s, NULL));
}

bool tw_plan_phase_change(const tw_vehicle *vehicle, const tw_wind *wind, const tw_motion *aircraft,
                          tw_step_phase phase, double spacing_m, tw_arena *arena, tw_plan *plan,
                          tw_motion *then, tw_error *error) {
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_air air = tw_air_of(wind, &frame, aircraft->time_s);
    tw_dynamics dynamics = tw_dynamics_in(vehicle, &air, (tw_box){0});
    tw_hold_request request = {.alt_m = aircraft->alt_m,
                               .yaw = tw_frame_yaw(&frame, (tw_xy){0, 0}, aircraft->heading_deg),
                               .velocity_mps = tw_motion_velocity_mps(aircraft),
                               .duration_s = REST_S,
                               .spacing_m = spacing_m,
                               .arena = arena};
    tw_trajectory path;
    *plan = (tw_plan){.vehicle_id = vehicle->id, .depart_s = aircraft->time_s};
    *then = *aircraft;
    if (!dynamics.model->transitions->change_phase(&dynamics, &request, phase, &path, error)) {
        return false;
    }
    if (path.items[path.count - 1].t >= SHORTEST_PLAN_S) {
        if (!tw_plan_from_trajectory(&path, &frame, spacing_m, arena, plan, error)) {
            return false;
        }
        const tw_point *last = &plan->points[plan->count - 1];
        *then = tw_plan_motion(plan, tw_whole_ms(tw_plan_arrival_s(plan)));
        then->place = tw_point_place(last);
        then->heading_deg = last->heading_deg;
    }
    then->phase = phase;
    return true;
}

void tw_set_phase(tw_plan *plan, tw_step_phase phase) {
    for (size_t i = 0; i < plan->count; i++) {
        plan->points[i].phase = phase;
    }
}
