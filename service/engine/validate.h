// Checks on the parts of a job request. Each names the field from its own message down, and the
// caller adds the rest of the path with tw_fail_within.
#pragma once

#include "planners/base/error.h"
#include "talweg/v1/job.pb-c.h"

enum {
    TW_MAX_FLIGHTS = 1000,
    TW_MAX_VIA_POINTS = 1000,
    TW_MAX_MISSION_VIA_POINTS = 10000, // in a check
    TW_MAX_VEHICLE_ID_BYTES = 100,
    TW_MAX_TIME_LIMIT_MS = 600000
};

// Refuses NaN and any value outside [low, high].
bool tw_validate_between(double value, double low, double high, const char *field, tw_error *error);
// Refuses an absent or unknown reference as "alt_ref", and a height out of range as "alt_m".
bool tw_validate_altitude(bool has_alt_m, double alt_m, Talweg__V1__AltRef alt_ref,
                          tw_error *error);

// These refuse null as "is required".
bool tw_vehicle_validate(const Talweg__V1__Vehicle *vehicle, tw_error *error);
bool tw_stop_validate(const Talweg__V1__Stop *stop, tw_error *error);
// The same, for a stop that an aircraft starts from.
bool tw_start_validate(const Talweg__V1__Stop *start, tw_error *error);

// What every kind of job shares: rules, zones, each flight's times and the stops that it has.
bool tw_request_validate(const Talweg__V1__JobRequest *request, tw_error *error);
// That a flight has a whole vehicle that can fly its options, and a goal if `needs_goal`.
bool tw_flight_validate(const Talweg__V1__FlightRequest *flight, bool needs_goal, tw_error *error);
// The same for all of them.
bool tw_flights_validate(const Talweg__V1__JobRequest *request, bool needs_goal, tw_error *error);
