#include "planners/contingency/hold.h"

#include "planners/plan/points.h"

bool tw_hold_plan(const tw_vehicle *vehicle, const tw_motion *aircraft, int choice,
                  double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error) {
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_dynamics dynamics = tw_dynamics_of(vehicle, &frame, (tw_box){0});
    tw_hold_request request = {.alt_m = aircraft->alt_m,
                               .yaw = tw_frame_yaw(&frame, (tw_xy){0, 0}, aircraft->heading_deg),
                               .velocity_mps = tw_motion_velocity_mps(aircraft),
                               .duration_s = TW_HOLD_S,
                               .spacing_m = spacing_m,
                               .arena = arena};
    tw_trajectory path;
    *plan = (tw_plan){.vehicle_id = vehicle->id, .depart_s = aircraft->time_s};
    return dynamics.model->hold(&dynamics, &request, choice, &path, error) &&
           tw_plan_from_trajectory(&path, &frame, spacing_m, arena, plan, error);
}
