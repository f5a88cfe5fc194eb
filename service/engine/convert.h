// Between the messages and the library's types. Requests must be valid. Results live in the arena
// and may borrow from what they were made of; a null result means that memory ran out.
#pragma once

#include "planners/route/route.h"
#include "talweg/v1/job.pb-c.h"

// The value that JSON shows, so that REST and gRPC give the same numbers.
static inline double tw_thousandths(double value) {
    return rint(value * 1000) / 1000;
}

// A vehicle without an id is named after its flight's place in the request: "uav-1" is the first.
const char *tw_vehicle_id(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena);
// A null message stands for no error, in both directions. False means that memory ran out.
tw_tracking_error tw_tracking_error_from_proto(const Talweg__V1__TrackingError *message);
bool tw_tracking_error_to_proto(tw_tracking_error given, tw_arena *arena,
                                Talweg__V1__TrackingError **message);
tw_vehicle tw_vehicle_from_proto(const Talweg__V1__Vehicle *vehicle);

// An ellipsoid height becomes AMSL at `place`.
bool tw_altitude_from_proto(double alt_m, Talweg__V1__AltRef alt_ref, tw_geo place,
                            tw_altitude *altitude, tw_error *error);
bool tw_stop_from_proto(const Talweg__V1__Stop *message, tw_stop *stop, tw_error *error);

// `request->flights[index]` with the default planner; without a goal it is open-ended. `now_s`
// stands for an absent `depart_at`. tw_job_flight adds what the job's kind decides.
bool tw_flight_from_proto(const Talweg__V1__JobRequest *request, size_t index, double now_s,
                          tw_arena *arena, tw_flight *flight, tw_error *error);

// With the defaults filled in.
tw_rules tw_rules_from_proto(const Talweg__V1__JobRequest *request);
// The request's rules, seed and effort; no airspace and no monitor.
tw_route_settings tw_settings_from_proto(const Talweg__V1__JobRequest *request);

// `margins` may be null. The engine sets the `rules` of every plan in a job.
Talweg__V1__Plan *tw_plan_to_proto(const tw_plan *plan, const tw_margins *margins, tw_arena *arena);
Talweg__V1__Margins *tw_margins_to_proto(const tw_margins *margins, tw_arena *arena);
Talweg__V1__Clearance *tw_clearance_to_proto(const tw_rules *rules, tw_arena *arena);
Talweg__V1__Point *tw_point_to_proto(tw_point point, tw_arena *arena);
// A planned flight with its margins, its rules and the reports of its planner.
bool tw_route_to_proto(const tw_flight *flight, const tw_route_settings *settings,
                       const tw_route_result *route, tw_arena *arena, Talweg__V1__Plan **plan,
                       tw_error *error);
bool tw_plan_from_proto(const Talweg__V1__Plan *message, tw_arena *arena, tw_plan *plan,
                        tw_error *error);

// These copy the text. The outcome must not be TW_FOUND.
Talweg__V1__Reason *tw_reason_new(Talweg__V1__ReasonCode code, const char *text, tw_arena *arena);
Talweg__V1__Reason *tw_reason_to_proto(const tw_outcome *outcome, tw_arena *arena);
// It leaves `after_stop` to the caller.
Talweg__V1__Breach *tw_breach_to_proto(const tw_fault *fault, const tw_plan *plan, tw_arena *arena);
