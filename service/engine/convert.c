#include "service/engine/convert.h"

#include <string.h>

#include "planners/verify/path.h"
#include "proto/message.h"
#include "service/engine/energy.h"
#include "service/engine/energy_request.h"
#include "service/engine/geoid.h"
#include "service/engine/permits.h"
#include "service/engine/planners.h"
#include "service/engine/search.h"

static const tw_rules DEFAULT_RULES = {.min_agl_m = 30,
                                       .max_agl_m = INFINITY,
                                       .zone_m = 30,
                                       .separation = {.horizontal_m = 100, .vertical_m = 30}};
static const uint32_t DEFAULT_SEED = 1;

const char *tw_vehicle_id(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena) {
    const Talweg__V1__Vehicle *vehicle = request->flights[index]->vehicle;
    return vehicle && *vehicle->id ? vehicle->id : tw_arena_printf(arena, "uav-%zu", index + 1);
}

tw_tracking_error tw_tracking_error_from_proto(const Talweg__V1__TrackingError *message) {
    return (tw_tracking_error){TW_GET(message, horizontal_m, 0), TW_GET(message, vertical_m, 0),
                               TW_GET(message, time_s, 0)};
}

bool tw_tracking_error_to_proto(tw_tracking_error given, tw_arena *arena,
                                Talweg__V1__TrackingError **message) {
    *message = NULL;
    if (given.horizontal_m == 0 && given.vertical_m == 0 && given.time_s == 0) {
        return true;
    }
    *message = TW_MESSAGE(arena, tracking_error);
    if (*message) {
        TW_SET(*message, horizontal_m, given.horizontal_m);
        TW_SET(*message, vertical_m, given.vertical_m);
        TW_SET(*message, time_s, given.time_s);
    }
    return *message != NULL;
}

tw_vehicle tw_vehicle_from_proto(const Talweg__V1__Vehicle *vehicle) {
    bool wing = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
    bool vtol = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL;
    const Talweg__V1__Hover *hover = vehicle->hover;
    return (tw_vehicle){.id = vehicle->id,
                        .type = wing   ? TW_FIXED_WING
                                : vtol ? TW_VTOL
                                       : TW_MULTIROTOR,
                        .climb_out_deg = vehicle->climb_out_deg,
                        .glide_deg = vehicle->glide_deg,
                        .transition_m = vehicle->transition_m,
                        .hover = hover ? (tw_hover){hover->speed_mps, hover->max_climb_mps,
                                                    hover->max_descent_mps, hover->max_accel_mps2}
                                       : (tw_hover){0},
                        .energy = tw_energy_from_proto(vehicle),
                        .speed_mps = vehicle->speed_mps,
                        .turn_radius_m = vehicle->turn_radius_m,
                        .max_climb_deg = vehicle->max_climb_deg,
                        .max_descent_deg = vehicle->max_descent_deg,
                        .error = tw_tracking_error_from_proto(vehicle->error),
                        .max_vertical_accel_mps2 = vehicle->max_vertical_accel_mps2,
                        .thin_air = vehicle->thin_air,
                        .max_wind_mps = vehicle->max_wind_mps,
                        .max_climb_mps = vehicle->max_climb_mps,
                        .max_descent_mps = vehicle->max_descent_mps,
                        .max_accel_mps2 = vehicle->max_accel_mps2,
                        .min_speed_mps = vehicle->min_speed_mps,
                        .max_speed_mps = vehicle->max_speed_mps};
}

bool tw_altitude_from_proto(double alt_m, Talweg__V1__AltRef alt_ref, tw_geo place,
                            tw_altitude *altitude, tw_error *error) {
    double geoid_m = 0;
    if (alt_ref == TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID &&
        !tw_geoid_height_m(place, &geoid_m, error)) {
        return false;
    }
    *altitude = (tw_altitude){alt_m - geoid_m, alt_ref == TALWEG__V1__ALT_REF__ALT_REF_AGL};
    return true;
}

bool tw_stop_from_proto(const Talweg__V1__Stop *message, tw_stop *stop, tw_error *error) {
    *stop = (tw_stop){.place = {message->lat, message->lon},
                      .has_heading = TW_HAS(message, heading_deg),
                      .heading_deg = fmod(TW_GET(message, heading_deg, 0) + 360, 360),
                      .heading_tolerance_deg = message->heading_tolerance_deg,
                      .radius_m = message->radius_m,
                      .dwell_s = message->dwell_s};
    return tw_altitude_from_proto(message->alt_m, message->alt_ref, stop->place, &stop->altitude,
                                  error);
}

bool tw_flight_from_proto(const Talweg__V1__JobRequest *request, size_t index, double now_s,
                          tw_arena *arena, tw_flight *flight, tw_error *error) {
    const Talweg__V1__FlightRequest *message = request->flights[index];
    size_t stop_count = 1 + message->n_via + (message->goal != NULL);
    tw_stop *stops = TW_NEW(arena, tw_stop, stop_count);
    *flight =
        (tw_flight){.vehicle = message->vehicle ? tw_vehicle_from_proto(message->vehicle)
                                                : (tw_vehicle){.type = TW_MULTIROTOR},
                    .stops = stops,
                    .stop_count = stop_count,
                    .open_ended = !message->goal,
                    .depart_s = tw_thousandths(tw_timestamp_seconds(message->depart_at, now_s)),
                    .max_delay_s = message->max_delay_s,
                    .priority = message->priority,
                    .end_in_loiter = message->end_in_loiter,
                    .take_off = message->take_off,
                    .land = message->land};
    if (message->escapes) {
        flight->escapes =
            (tw_escape_rules){true, message->escapes->spacing_m, message->escapes->max_duration_s};
    }
    flight->vehicle.energy = tw_flight_energy_from_proto(message);
    flight->vehicle.id = tw_vehicle_id(request, index, arena);
    if (!stops || !flight->vehicle.id) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < message->n_via; i++) {
        if (!tw_stop_from_proto(message->via[i], &stops[i + 1], error)) {
            return false;
        }
    }
    return tw_stop_from_proto(message->start, &stops[0], error) &&
           (!message->goal || tw_stop_from_proto(message->goal, &stops[stop_count - 1], error));
}

tw_rules tw_rules_from_proto(const Talweg__V1__JobRequest *request) {
    const tw_separation *apart = &DEFAULT_RULES.separation;
    return (tw_rules){.min_agl_m = TW_GET(request->clearance, min_agl_m, DEFAULT_RULES.min_agl_m),
                      .max_agl_m = TW_GET(request->clearance, max_agl_m, DEFAULT_RULES.max_agl_m),
                      .zone_m = TW_GET(request->clearance, zone_m, DEFAULT_RULES.zone_m),
                      .separation = {TW_GET(request->separation, horizontal_m, apart->horizontal_m),
                                     TW_GET(request->separation, vertical_m, apart->vertical_m)},
                      .sample_spacing_m = TW_GET(request, sample_spacing_m, 0),
                      .nearest = request->clearance && request->clearance->measure ==
                                                           TALWEG__V1__MEASURE__MEASURE_NEAREST};
}

tw_route_settings tw_settings_from_proto(const Talweg__V1__JobRequest *request) {
    static const tw_effort EFFORTS[] = {[TALWEG__V1__EFFORT__EFFORT_UNSPECIFIED] =
                                            TW_EFFORT_DEFAULT,
                                        [TALWEG__V1__EFFORT__EFFORT_FAST] = TW_EFFORT_FAST,
                                        [TALWEG__V1__EFFORT__EFFORT_DEFAULT] = TW_EFFORT_DEFAULT,
                                        [TALWEG__V1__EFFORT__EFFORT_BEST] = TW_EFFORT_BEST};
    static const tw_objective OBJECTIVES[] = {
        [TALWEG__V1__OBJECTIVE__OBJECTIVE_UNSPECIFIED] = TW_OBJECTIVE_DEFAULT,
        [TALWEG__V1__OBJECTIVE__OBJECTIVE_ENERGY] = TW_OBJECTIVE_ENERGY,
        [TALWEG__V1__OBJECTIVE__OBJECTIVE_LENGTH] = TW_OBJECTIVE_LENGTH,
        [TALWEG__V1__OBJECTIVE__OBJECTIVE_TIME] = TW_OBJECTIVE_TIME};
    return (tw_route_settings){.objective = OBJECTIVES[request->objective],
                               .rules = tw_rules_from_proto(request),
                               .seed = TW_GET(request, seed, DEFAULT_SEED),
                               .effort = EFFORTS[request->effort]};
}

static void fill_point(Talweg__V1__Point *message, const tw_point *point) {
    *message = (Talweg__V1__Point)TALWEG__V1__POINT__INIT;
    message->t_s = point->t_s;
    message->lat = point->lat;
    message->lon = point->lon;
    message->alt_m = point->alt_m;
    message->phase = (Talweg__V1__Phase)point->phase;
    double heading_deg = tw_thousandths(point->heading_deg);
    message->heading_deg = heading_deg < 360 ? heading_deg : 0;
}

Talweg__V1__Point *tw_point_to_proto(tw_point point, tw_arena *arena) {
    Talweg__V1__Point *message = TW_NEW(arena, Talweg__V1__Point, 1);
    if (message) {
        fill_point(message, &point);
    }
    return message;
}

Talweg__V1__Margins *tw_margins_to_proto(const tw_margins *margins, tw_arena *arena) {
    Talweg__V1__Margins *message = TW_MESSAGE(arena, margins);
    if (!message) {
        return NULL;
    }
    message->min_agl_m = tw_thousandths(margins->min_agl_m);
    message->max_agl_m = tw_thousandths(margins->max_agl_m);
    message->ground_distance_m = tw_thousandths(margins->ground_m);
    if (margins->nearest_zone_id) {
        TW_SET(message, zone_m, tw_thousandths(margins->zone_m));
        // The airspace that holds the id may be released before the job is.
        message->nearest_zone_id = tw_arena_printf(arena, "%s", margins->nearest_zone_id);
    }
    return message->nearest_zone_id ? message : NULL;
}

Talweg__V1__Clearance *tw_clearance_to_proto(const tw_rules *rules, tw_arena *arena) {
    Talweg__V1__Clearance *message = TW_MESSAGE(arena, clearance);
    if (message) {
        TW_SET(message, min_agl_m, rules->min_agl_m);
        TW_SET(message, zone_m, rules->zone_m);
        message->measure = rules->nearest ? TALWEG__V1__MEASURE__MEASURE_NEAREST
                                          : TALWEG__V1__MEASURE__MEASURE_VERTICAL;
        if (isfinite(rules->max_agl_m)) {
            TW_SET(message, max_agl_m, rules->max_agl_m);
        }
    }
    return message;
}

Talweg__V1__Plan *tw_plan_to_proto(const tw_plan *plan, const tw_margins *margins,
                                   tw_arena *arena) {
    Talweg__V1__Plan *message = TW_MESSAGE(arena, plan);
    Talweg__V1__Point *points = tw_arena_reserve(arena, plan->count, sizeof *points);
    if (!message || !points) {
        return NULL;
    }
    message->vehicle_id = tw_arena_printf(arena, "%s", plan->vehicle_id);
    message->depart_at = tw_timestamp_new(arena, plan->depart_s);
    message->length_m = tw_thousandths(plan->length_m);
    message->duration_s = plan->points[plan->count - 1].t_s;
    message->clearance = margins ? tw_margins_to_proto(margins, arena) : NULL;
    message->points = TW_NEW(arena, Talweg__V1__Point *, plan->count);
    if (!message->vehicle_id || !message->depart_at || (margins && !message->clearance) ||
        !message->points || !tw_tracking_error_to_proto(plan->error, arena, &message->error)) {
        return NULL;
    }
    message->n_points = plan->count;
    for (size_t i = 0; i < plan->count; i++) {
        fill_point(&points[i], &plan->points[i]);
        message->points[i] = &points[i];
    }
    return message;
}

bool tw_route_to_proto(const tw_flight *flight, const tw_route_settings *settings,
                       const tw_route_result *route, tw_arena *arena, Talweg__V1__Plan **plan,
                       tw_error *error) {
    Talweg__V1__Plan *message = tw_plan_to_proto(&route->plan, &route->margins, arena);
    if (!message) {
        return tw_no_memory(error);
    }
    *plan = message;
    if (!tw_report_energy(&route->plan, &flight->vehicle, &settings->airspace->wind, arena, message,
                          error)) {
        return false;
    }
    message->rules = tw_clearance_to_proto(&settings->rules, arena);
    message->planner = tw_planner_report(flight, &route->stats, arena);
    if (!message->rules || !message->planner) {
        return tw_no_memory(error);
    }
    return tw_permits_name_entered(settings->airspace, arena, message, error) &&
           tw_search_report(flight, route, settings->airspace->terrain, arena, message, error);
}

bool tw_plan_from_proto(const Talweg__V1__Plan *message, tw_arena *arena, tw_plan *plan,
                        tw_error *error) {
    if (message->n_points < 2) {
        return tw_invalid(error, "points", "a plan needs at least two points");
    }
    *plan = (tw_plan){.vehicle_id = message->vehicle_id,
                      .depart_s = tw_timestamp_seconds(message->depart_at, 0),
                      .points = tw_arena_reserve(arena, message->n_points, sizeof(tw_point)),
                      .count = message->n_points,
                      .length_m = message->length_m,
                      .error = tw_tracking_error_from_proto(message->error)};
    if (!plan->points) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < plan->count; i++) {
        const Talweg__V1__Point *point = message->points[i];
        plan->points[i] = (tw_point){point->t_s,   point->lat,         point->lon,
                                     point->alt_m, point->heading_deg, point->phase};
    }
    return true;
}

Talweg__V1__Reason *tw_reason_new(Talweg__V1__ReasonCode code, const char *text, tw_arena *arena) {
    Talweg__V1__Reason *reason = TW_MESSAGE(arena, reason);
    if (!reason) {
        return NULL;
    }
    reason->code = code;
    reason->message = tw_arena_text(arena, text, strlen(text));
    return reason->message ? reason : NULL;
}

Talweg__V1__Reason *tw_reason_to_proto(const tw_outcome *outcome, tw_arena *arena) {
    static const Talweg__V1__ReasonCode CODES[] = {
        [TW_NO_TERRAIN] = TALWEG__V1__REASON_CODE__REASON_CODE_NO_TERRAIN,
        [TW_START_BLOCKED] = TALWEG__V1__REASON_CODE__REASON_CODE_START_BLOCKED,
        [TW_GOAL_BLOCKED] = TALWEG__V1__REASON_CODE__REASON_CODE_GOAL_BLOCKED,
        [TW_VIA_BLOCKED] = TALWEG__V1__REASON_CODE__REASON_CODE_VIA_BLOCKED,
        [TW_UNREACHABLE] = TALWEG__V1__REASON_CODE__REASON_CODE_UNREACHABLE,
        [TW_OUT_OF_RANGE] = TALWEG__V1__REASON_CODE__REASON_CODE_OUT_OF_RANGE,
        [TW_WIND] = TALWEG__V1__REASON_CODE__REASON_CODE_WIND,
        [TW_NO_ESCAPE] = TALWEG__V1__REASON_CODE__REASON_CODE_NO_ESCAPE,
        [TW_CONFLICT] = TALWEG__V1__REASON_CODE__REASON_CODE_CONFLICT,
        [TW_TIME_LIMIT] = TALWEG__V1__REASON_CODE__REASON_CODE_TIME_LIMIT};
    return tw_reason_new(CODES[outcome->reason], outcome->message, arena);
}

Talweg__V1__Breach *tw_breach_to_proto(const tw_fault *fault, const tw_plan *plan,
                                       tw_arena *arena) {
    static const Talweg__V1__BreachKind KINDS[] = {
        [TW_FAULT_NO_TERRAIN] = TALWEG__V1__BREACH_KIND__BREACH_KIND_NO_TERRAIN,
        [TW_FAULT_TOO_LOW] = TALWEG__V1__BREACH_KIND__BREACH_KIND_TOO_LOW,
        [TW_FAULT_TOO_HIGH] = TALWEG__V1__BREACH_KIND__BREACH_KIND_TOO_HIGH,
        [TW_FAULT_ZONE] = TALWEG__V1__BREACH_KIND__BREACH_KIND_ZONE,
        [TW_FAULT_SEPARATION] = TALWEG__V1__BREACH_KIND__BREACH_KIND_SEPARATION};
    Talweg__V1__Breach *breach = TW_MESSAGE(arena, breach);
    if (!breach) {
        return NULL;
    }
    breach->kind = KINDS[fault->kind];
    breach->vehicle_id = tw_arena_printf(arena, "%s", plan->vehicle_id);
    breach->from = tw_point_to_proto(fault->where, arena);
    breach->to = tw_point_to_proto(tw_plan_at(plan, tw_plan_position(plan, fault->until_s)), arena);
    breach->clearance_m = fault->clearance_m;
    breach->culprit_id = tw_arena_printf(arena, "%s", fault->culprit ? fault->culprit : "");
    breach->message = tw_arena_printf(arena, "%s", fault->message);
    bool whole =
        breach->vehicle_id && breach->from && breach->to && breach->culprit_id && breach->message;
    return whole ? breach : NULL;
}
