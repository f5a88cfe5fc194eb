#include "service/flights/weather.h"

#include "planners/plan/progress.h"
#include "planners/rendezvous/rendezvous.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/wind_change.h"
#include "service/engine/wind.h"

bool tw_course_survives_wind(const tw_flight_row *row, const Talweg__V1__JobRequest *request,
                             const tw_flight *flight, double from_s, const tw_wind *wind,
                             tw_fault *fault) {
    // A contingency is flown in whatever wind there is.
    tw_vehicle judged = flight->vehicle, *vehicle = &judged;
    judged.max_wind_mps = row->state == TW_STATE(NO_ROUTE) ? 0 : judged.max_wind_mps;
    tw_range span_s = {from_s, INFINITY};
    tw_range airspeed_mps = {tw_can_hover(vehicle) ? 0 : vehicle->speed_mps, vehicle->speed_mps};
    if (row->formation_separation.horizontal_m > 0) {
        airspeed_mps = tw_follower_envelope(vehicle, (tw_xy){0}).speed_mps;
    }
    // A hover needs as much airspeed as there is wind, and a route needs some to spare.
    if (row->state != TW_STATE(NO_ROUTE) && row->formation_separation.horizontal_m == 0) {
        judged.max_wind_mps = tw_wind_limit_mps(vehicle);
    }
    // A fixed wing does not hold its cruising speed while it takes off or lands.
    if (!tw_can_hover(vehicle)) {
        tw_range cruise_s = tw_cruise_s(flight, &row->course);
        span_s = (tw_range){tw_max(from_s, cruise_s.low), cruise_s.high};
    }
    return tw_job_own_wind(request) ||
           tw_plan_survives_wind(&row->course, span_s, vehicle, airspeed_mps, wind, fault);
}
