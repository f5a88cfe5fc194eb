#include "planners/contingency/hold.h"

#include "planners/plan/points.h"

// In a forecast, the wind is sampled on a ring of this many turn radii, and may be this much more.
static const double RING_RADII = 4, FORECAST_MARGIN_MPS = 1;
enum {
    RING_SAMPLES = 8
};

tw_dynamics tw_hold_dynamics(const tw_vehicle *vehicle, const tw_wind *wind,
                             const tw_motion *aircraft, const tw_frame *frame) {
    tw_air air = tw_air_of(wind, frame, aircraft->time_s);
    tw_air_note(&air, (tw_xyzt){0, 0, aircraft->alt_m, 0});
    for (int i = 0; air.varies && i < RING_SAMPLES; i++) {
        tw_xy at = tw_xy_scale(tw_xy_unit(2 * M_PI * i / RING_SAMPLES),
                               RING_RADII * vehicle->turn_radius_m);
        tw_air_note(&air, (tw_xyzt){at.x, at.y, aircraft->alt_m, 0});
        tw_air_note(&air, (tw_xyzt){at.x, at.y, aircraft->alt_m, TW_HOLD_S});
    }
    air.margin_mps = air.varies && air.strongest_mps > 0 ? FORECAST_MARGIN_MPS : 0;
    return tw_dynamics_in(vehicle, &air, (tw_box){0});
}

tw_envelope tw_hold_envelope(const tw_vehicle *vehicle, const tw_wind *wind) {
    tw_envelope envelope = tw_envelope_of(vehicle);
    envelope.wind = wind;
    envelope.max_wind_mps = vehicle->speed_mps;
    return envelope;
}

bool tw_hold_plan(const tw_vehicle *vehicle, const tw_wind *wind, const tw_motion *aircraft,
                  int choice, double spacing_m, tw_arena *arena, tw_plan *plan, tw_error *error) {
    tw_frame frame = tw_frame_at(aircraft->place);
    tw_dynamics dynamics = tw_hold_dynamics(vehicle, wind, aircraft, &frame);
    tw_hold_request request = {.alt_m = aircraft->alt_m,
                               .yaw = tw_frame_yaw(&frame, (tw_xy){0, 0}, aircraft->heading_deg),
                               .velocity_mps = tw_motion_velocity_mps(aircraft),
                               .duration_s = TW_HOLD_S,
                               .spacing_m = spacing_m,
                               .arena = arena};
    tw_trajectory path;
    *plan =
        (tw_plan){.vehicle_id = vehicle->id, .depart_s = aircraft->time_s, .error = vehicle->error};
    return dynamics.model->hold(&dynamics, &request, choice, &path, error) &&
           tw_plan_from_trajectory(&path, &frame, spacing_m, arena, plan, error);
}
