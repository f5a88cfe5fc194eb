#include "service/engine/validate.h"

#include <string.h>

#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/zones.h"

static const tw_range ALTITUDE_M = {-1000, 50000}, SPEED_MPS = {0.1, 400}, RATE = {0.1, 100};
static const tw_range TURN_RADIUS_M = {1, 10000}, SLOPE_DEG = {0.1, 60}, TRANSITION_M = {10, 10000};
static const double MAX_MARGIN_M = 10000, MAX_STOP_RADIUS_M = 100000, MAX_SPACING_M = 100000;
// The work of proving a plan grows with the ground that lies within these of its path.
static const double MAX_NEAREST_FLOOR_M = 500;
static const tw_tracking_error MAX_ERROR = {.horizontal_m = 500, .vertical_m = 200, .time_s = 600};
static const tw_range VERTICAL_ACCEL_MPS2 = {0.5, 100};
// From 1970 to 2200.
static const tw_range DEPARTURE_S = {0, 7258118400};

bool tw_validate_between(double value, double low, double high, const char *field,
                         tw_error *error) {
    return (value >= low && value <= high) ||
           tw_invalid(error, field, "must be from %g to %g, not %.10g", low, high, value);
}

static bool within(double value, tw_range range, const char *field, tw_error *error) {
    return tw_validate_between(value, range.low, range.high, field, error);
}

static bool required(bool present, const char *field, tw_error *error) {
    return present || tw_invalid(error, field, "is required");
}

bool tw_validate_altitude(bool has_alt_m, double alt_m, Talweg__V1__AltRef alt_ref,
                          tw_error *error) {
    if (alt_ref != TALWEG__V1__ALT_REF__ALT_REF_AMSL &&
        alt_ref != TALWEG__V1__ALT_REF__ALT_REF_AGL &&
        alt_ref != TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID) {
        return tw_invalid(error, "alt_ref", "is required, and is amsl, agl or ellipsoid");
    }
    return required(has_alt_m, "alt_m", error) && within(alt_m, ALTITUDE_M, "alt_m", error);
}

static bool vehicle_id_valid(const char *id, tw_error *error) {
    if (strlen(id) > TW_MAX_VEHICLE_ID_BYTES) {
        return tw_invalid(error, "id", "is longer than %d bytes", TW_MAX_VEHICLE_ID_BYTES);
    }
    for (const unsigned char *byte = (const unsigned char *)id; *byte; byte++) {
        if (*byte < ' ') {
            return tw_invalid(error, "id", "has a control character");
        }
    }
    return true;
}

static bool tracking_error_valid(const Talweg__V1__TrackingError *message, tw_error *error) {
    tw_tracking_error given = tw_tracking_error_from_proto(message);
    return tw_validate_between(given.horizontal_m, 0, MAX_ERROR.horizontal_m, "error.horizontal_m",
                               error) &&
           tw_validate_between(given.vertical_m, 0, MAX_ERROR.vertical_m, "error.vertical_m",
                               error) &&
           tw_validate_between(given.time_s, 0, MAX_ERROR.time_s, "error.time_s", error);
}

// A limit of the other type of vehicle is refused, since it would not be kept.
static bool limit_valid(double value, bool applies, tw_range range, const char *field,
                        tw_error *error) {
    if (!applies) {
        return value == 0 || tw_invalid(error, field, "does not apply to this type of vehicle");
    }
    return value != 0 ? within(value, range, field, error)
                      : tw_invalid(error, field, "is required, and must be from %g to %g",
                                   range.low, range.high);
}

static bool hover_valid(const Talweg__V1__Vehicle *vehicle, bool applies, tw_error *error) {
    const Talweg__V1__Hover *hover = vehicle->hover;
    if (!applies) {
        return limit_valid(hover != NULL, false, RATE, "hover", error);
    }
    return required(hover, "hover", error) &&
           limit_valid(hover->speed_mps, true, (tw_range){SPEED_MPS.low, vehicle->speed_mps},
                       "hover.speed_mps", error) &&
           limit_valid(hover->max_climb_mps, true, RATE, "hover.max_climb_mps", error) &&
           limit_valid(hover->max_descent_mps, true, RATE, "hover.max_descent_mps", error) &&
           limit_valid(hover->max_accel_mps2, true, RATE, "hover.max_accel_mps2", error);
}

static bool runway_slope_valid(double slope_deg, bool applies, double limit_deg, const char *field,
                               tw_error *error) {
    return slope_deg == 0 ||
           limit_valid(slope_deg, applies, (tw_range){SLOPE_DEG.low, limit_deg}, field, error);
}

bool tw_vehicle_validate(const Talweg__V1__Vehicle *vehicle, tw_error *error) {
    if (!required(vehicle, NULL, error) || !vehicle_id_valid(vehicle->id, error) ||
        !tracking_error_valid(vehicle->error, error)) {
        return false;
    }
    bool vtol = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL;
    bool plane = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING,
         wing = plane || vtol;
    bool rotor = vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR;
    if (!wing && !rotor) {
        return tw_invalid(error, "type", "is required, and is fixed_wing, multirotor or vtol");
    }
    double top_mps = vehicle->max_speed_mps != 0 ? vehicle->max_speed_mps : SPEED_MPS.high;
    return limit_valid(vehicle->speed_mps, true, SPEED_MPS, "speed_mps", error) &&
           limit_valid(vehicle->turn_radius_m, wing, TURN_RADIUS_M, "turn_radius_m", error) &&
           limit_valid(vehicle->max_climb_deg, wing, SLOPE_DEG, "max_climb_deg", error) &&
           limit_valid(vehicle->max_descent_deg, wing, SLOPE_DEG, "max_descent_deg", error) &&
           limit_valid(vehicle->max_climb_mps, rotor, RATE, "max_climb_mps", error) &&
           limit_valid(vehicle->max_descent_mps, rotor, RATE, "max_descent_mps", error) &&
           limit_valid(vehicle->max_accel_mps2, rotor || (plane && vehicle->max_accel_mps2 != 0),
                       RATE, "max_accel_mps2", error) &&
           limit_valid(vehicle->max_wind_mps, vehicle->max_wind_mps != 0, SPEED_MPS, "max_wind_mps",
                       error) &&
           (wing || limit_valid(vehicle->thin_air, false, RATE, "thin_air", error)) &&
           limit_valid(vehicle->max_vertical_accel_mps2,
                       wing && vehicle->max_vertical_accel_mps2 != 0, VERTICAL_ACCEL_MPS2,
                       "max_vertical_accel_mps2", error) &&
           limit_valid(vehicle->transition_m, vtol, TRANSITION_M, "transition_m", error) &&
           hover_valid(vehicle, vtol, error) &&
           runway_slope_valid(vehicle->climb_out_deg, plane, vehicle->max_climb_deg,
                              "climb_out_deg", error) &&
           runway_slope_valid(vehicle->glide_deg, plane, vehicle->max_descent_deg, "glide_deg",
                              error) &&
           within(top_mps, SPEED_MPS, "max_speed_mps", error) &&
           tw_validate_between(vehicle->min_speed_mps, 0, top_mps, "min_speed_mps", error);
}

bool tw_stop_validate(const Talweg__V1__Stop *stop, tw_error *error) {
    return required(stop, NULL, error) && required(TW_HAS(stop, lat), "lat", error) &&
           tw_validate_between(stop->lat, -TW_MAX_LATITUDE_DEG, TW_MAX_LATITUDE_DEG, "lat",
                               error) &&
           required(TW_HAS(stop, lon), "lon", error) &&
           tw_validate_between(stop->lon, -180, 180, "lon", error) &&
           tw_validate_altitude(TW_HAS(stop, alt_m), stop->alt_m, stop->alt_ref, error) &&
           tw_validate_between(TW_GET(stop, heading_deg, 0), -360, 360, "heading_deg", error) &&
           tw_validate_between(stop->radius_m, 0, MAX_STOP_RADIUS_M, "radius_m", error) &&
           tw_validate_between(stop->dwell_s, 0, TW_MAX_DURATION_S, "dwell_s", error) &&
           tw_validate_between(stop->heading_tolerance_deg, 0, 180, "heading_tolerance_deg", error);
}

bool tw_start_validate(const Talweg__V1__Stop *start, tw_error *error) {
    return tw_stop_validate(start, error) &&
           (start->dwell_s == 0 ||
            tw_invalid(error, "dwell_s", "is for via points and the goal, not for a start"));
}

static bool start_valid(const Talweg__V1__Stop *start, tw_error *error) {
    if (!tw_start_validate(start, error)) {
        return false;
    }

    return (start->radius_m == 0 && start->heading_tolerance_deg == 0) ||
           tw_invalid(error, start->radius_m != 0 ? "radius_m" : "heading_tolerance_deg",
                      "is for via points and the goal; a start is exact");
}

static bool later_stop_valid(const Talweg__V1__Stop *stop, const Talweg__V1__Stop *start,
                             tw_error *error) {
    if (!tw_stop_validate(stop, error)) {
        return false;
    }
    double distance_m =
        tw_geo_distance_m((tw_geo){start->lat, start->lon}, (tw_geo){stop->lat, stop->lon}, NULL);
    return distance_m <= TW_MAX_SPAN_M ||
           tw_invalid(error, NULL, "is %.0f km from the start, and the limit is %.0f km",
                      distance_m / 1000, TW_MAX_SPAN_M / 1000);
}

static bool stops_and_times_valid(const Talweg__V1__FlightRequest *flight, size_t max_via,
                                  tw_error *error) {
    if (flight->vehicle && !(vehicle_id_valid(flight->vehicle->id, error) &&
                             tracking_error_valid(flight->vehicle->error, error))) {
        return tw_fail_within(error, "vehicle");
    }
    if (!start_valid(flight->start, error)) {
        return tw_fail_within(error, "start");
    }
    if (flight->n_via > max_via) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_via_points", "via",
                       "has %zu points, and the limit is %zu", flight->n_via, max_via);
    }
    for (size_t i = 0; i < flight->n_via; i++) {
        if (!later_stop_valid(flight->via[i], flight->start, error)) {
            return tw_fail_within(error, "via[%zu]", i);
        }
    }
    if (flight->goal && !later_stop_valid(flight->goal, flight->start, error)) {
        return tw_fail_within(error, "goal");
    }
    double depart_s = tw_timestamp_seconds(flight->depart_at, DEPARTURE_S.low);
    if (depart_s < DEPARTURE_S.low || depart_s >= DEPARTURE_S.high) {
        return tw_invalid(error, "depart_at", "must lie in the years 1970 to 2199");
    }
    return tw_validate_between(flight->max_delay_s, 0, TW_MAX_DURATION_S, "max_delay_s", error);
}

static bool rules_valid(const Talweg__V1__JobRequest *request, tw_error *error) {
    tw_rules rules = tw_rules_from_proto(request);
    if (!tw_validate_between(rules.min_agl_m, 0, ALTITUDE_M.high, "clearance.min_agl_m", error)) {
        return false;
    }
    double max_agl_m = TW_GET(request->clearance, max_agl_m, rules.min_agl_m + TW_MIN_BAND_M);
    if (!(max_agl_m >= rules.min_agl_m + TW_MIN_BAND_M && isfinite(max_agl_m))) {
        return tw_invalid(error, "clearance.max_agl_m",
                          "is %g, and must be at least %g above min_agl_m, which is %g", max_agl_m,
                          TW_MIN_BAND_M, rules.min_agl_m);
    }
    if (request->clearance && request->clearance->measure > TALWEG__V1__MEASURE__MEASURE_NEAREST) {
        return tw_invalid(error, "clearance.measure", "must be vertical or nearest");
    }
    if (rules.nearest && rules.min_agl_m > MAX_NEAREST_FLOOR_M) {
        return tw_invalid(error, "clearance.min_agl_m",
                          "is %g, and must be at most %g when measure is nearest", rules.min_agl_m,
                          MAX_NEAREST_FLOOR_M);
    }
    tw_range margin_m = {0, MAX_MARGIN_M};
    return within(rules.zone_m, margin_m, "clearance.zone_m", error) &&
           within(rules.separation.horizontal_m, margin_m, "separation.horizontal_m", error) &&
           within(rules.separation.vertical_m, margin_m, "separation.vertical_m", error) &&
           tw_validate_between(TW_GET(request, sample_spacing_m, 1), 1, MAX_SPACING_M,
                               "sample_spacing_m", error) &&
           within(TW_GET(request, flat_terrain_m, 0), ALTITUDE_M, "flat_terrain_m", error) &&
           tw_validate_between(TW_GET(request, time_limit_ms, 1), 1, TW_MAX_TIME_LIMIT_MS,
                               "time_limit_ms", error) &&
           (request->objective <= TALWEG__V1__OBJECTIVE__OBJECTIVE_ENERGY ||
            tw_invalid(error, "objective", "must be length, time or energy")) &&
           (request->effort <= TALWEG__V1__EFFORT__EFFORT_BEST ||
            tw_invalid(error, "effort", "must be fast, default or best"));
}

static bool ids_differ(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_error *error) {
    const char **ids = TW_NEW(arena, const char *, request->n_flights);
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!ids || !(ids[i] = tw_vehicle_id(request, i, arena))) {
            return tw_no_memory(error);
        }
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (strcmp(ids[earlier], ids[i]) == 0) {
                tw_error_set(error, TW_ERROR_INVALID, "invalid_argument", "vehicle.id",
                             "\"%s\" is also the vehicle of flights[%zu]", ids[i], earlier);
                return tw_fail_within(error, "flights[%zu]", i);
            }
        }
    }
    return true;
}

bool tw_request_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->n_flights == 0) {
        return tw_invalid(error, "flights", "needs at least one flight");
    }
    if (request->n_flights > TW_MAX_FLIGHTS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_flights", "flights",
                       "has %zu flights, and the limit is %d", request->n_flights, TW_MAX_FLIGHTS);
    }
    size_t max_via = request->kind == TALWEG__V1__JOB_KIND__JOB_KIND_CHECK
                         ? TW_MAX_MISSION_VIA_POINTS
                         : TW_MAX_VIA_POINTS;
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!stops_and_times_valid(request->flights[i], max_via, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    tw_arena scratch = {0};
    bool valid = ids_differ(request, &scratch, error) && rules_valid(request, error) &&
                 tw_zones_validate(request->zones, request->n_zones, error);
    tw_arena_free(&scratch);
    return valid;
}

bool tw_flight_validate(const Talweg__V1__FlightRequest *flight, bool needs_goal, tw_error *error) {
    if (!tw_vehicle_validate(flight->vehicle, error)) {
        return tw_fail_within(error, "vehicle");
    }
    if (needs_goal && !required(flight->goal, "goal", error)) {
        return false;
    }
    if (flight->vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR) {
        return !flight->end_in_loiter ||
               tw_invalid(error, "end_in_loiter",
                          "is for fixed wings; a multirotor ends in a hover");
    }
    bool vtol = flight->vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL;
    bool dwells = flight->goal && flight->goal->dwell_s > 0;
    if (flight->end_in_loiter && (flight->land || (vtol && dwells))) {
        return tw_invalid(
            error, "end_in_loiter", "cannot be used with %s",
            flight->land ? "land" : "a VTOL's dwell_s at its goal, which it spends in a hover");
    }
    return vtol || !dwells || !flight->land ||
           tw_invalid(
               error, "goal.dwell_s",
               "cannot be used with a fixed wing's landing; give it to a via point over the goal");
}

bool tw_flights_validate(const Talweg__V1__JobRequest *request, bool needs_goal, tw_error *error) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!tw_flight_validate(request->flights[i], needs_goal, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return true;
}
