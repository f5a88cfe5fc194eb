#include "service/flights/telemetry.h"

#include "planners/plan/progress.h"
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"
#include "service/flights/flights.h"
#include "storage/events.h"
#include "storage/flights_replans.h"
#include "storage/system/clock.h"

// A report may be stamped this far ahead of the service's clock, and then counts as made now.
static const double MAX_CLOCK_LEAD_S = 5;
static const double MAX_SPEED_MPS = 500;
// An aircraft this near to the end of its course, along the course, has flown all of it.
static const double ARRIVAL_S = 10;

static bool is_past_tolerance(const tw_config *config, const tw_motion *aircraft,
                              const tw_motion *planned, double *deviation_m) {
    double across_m = tw_geo_distance_m(aircraft->place, planned->place, NULL);
    double height_m = fabs(aircraft->alt_m - planned->alt_m);
    *deviation_m = rint(hypot(across_m, height_m) * 1000) / 1000;
    return across_m > config->stray_horizontal_m || height_m > config->stray_vertical_m;
}

tw_fix tw_fix_of(const tw_config *config, const tw_flight_row *flight) {
    const Talweg__V1__Telemetry *report = flight->telemetry;
    double time_s = report ? tw_timestamp_seconds(report->measured_at, 0) : -INFINITY;
    if (!report || flight->course.count == 0 || time_s < flight->course.depart_s) {
        return (tw_fix){0};
    }
    tw_motion planned = tw_plan_motion(&flight->course, time_s);
    tw_fix fix = {.aircraft = {.time_s = time_s,
                               .place = {report->lat, report->lon},
                               .alt_m = report->alt_m,
                               .heading_deg = TW_GET(report, heading_deg, planned.heading_deg),
                               .ground_mps = TW_GET(report, speed_mps, planned.ground_mps),
                               .climb_mps = report->climb_mps}};
    fix.strayed = is_past_tolerance(config, &fix.aircraft, &planned, &fix.deviation_m);
    return fix;
}

static bool has_arrived_early(const tw_config *config, const tw_flight_row *flight,
                              const tw_fix *fix) {
    double arrival_s = tw_plan_arrival_s(&flight->course), distance_m;
    tw_motion end = tw_plan_motion(&flight->course, arrival_s);
    return flight->state == TW_STATE(ACTIVE) &&
           !is_past_tolerance(config, &fix->aircraft, &end, &distance_m) &&
           tw_nearest_time_s(&flight->course, &fix->aircraft) >= arrival_s - ARRIVAL_S;
}

static bool validate(const Talweg__V1__Telemetry *report, double now_s, tw_error *error) {
    if (!report) {
        return tw_invalid(error, NULL, "the telemetry is required");
    }
    Talweg__V1__Stop place = TALWEG__V1__STOP__INIT;
    place.has_lat_case = TW_HAS(report, lat);
    place.has_lon_case = TW_HAS(report, lon);
    place.has_alt_m_case = TW_HAS(report, alt_m);
    place.lat = report->lat;
    place.lon = report->lon;
    place.alt_m = report->alt_m;
    place.alt_ref = report->alt_ref;
    double age_s = now_s - tw_timestamp_seconds(report->measured_at, now_s);
    return tw_stop_validate(&place, error) &&
           tw_validate_between(TW_GET(report, heading_deg, 0), -360, 360, "heading_deg", error) &&
           tw_validate_between(TW_GET(report, speed_mps, 0), 0, MAX_SPEED_MPS, "speed_mps",
                               error) &&
           tw_validate_between(report->climb_mps, -MAX_SPEED_MPS, MAX_SPEED_MPS, "climb_mps",
                               error) &&
           ((age_s >= -MAX_CLOCK_LEAD_S && age_s <= TW_MAX_REPORT_AGE_S) ||
            tw_invalid(error, "measured_at",
                       "is %.1f s %s; it must be within the last %g s: check the sender's clock",
                       fabs(age_s), age_s > 0 ? "ago" : "ahead", TW_MAX_REPORT_AGE_S));
}

static bool find_ground(tw_service *service, tw_db *db, tw_geo place, tw_arena *arena,
                        double *ground_m, tw_error *error) {
    tw_snapshot snapshot = {0};
    // No zone is active at the beginning of time, so few are loaded.
    tw_job_region region = {tw_bounds_grown(tw_bounds_of(place), 1), 0, 0};
    bool ok = tw_snapshot_open(service, db, &region, arena, &snapshot, error);
    if (ok) {
        *ground_m = tw_terrain_height_m(snapshot.airspace.terrain, place);
        ok = tw_terrain_intact(snapshot.airspace.terrain, error);
    }
    tw_snapshot_close(&snapshot);
    return ok && (!isnan(*ground_m) ||
                  tw_fail(error, TW_ERROR_INVALID, "no_terrain", "alt_ref",
                          "the ground at this place is unknown; report amsl or ellipsoid"));
}

// Makes the report the flight's latest, with its time filled in and its height AMSL.
static bool take_report(tw_service *service, tw_db *db, const Talweg__V1__Telemetry *given,
                        tw_arena *arena, tw_flight_row *flight, tw_error *error) {
    tw_geo place = {given->lat, given->lon};
    tw_altitude altitude;
    double ground_m = flight->flat_terrain_m, now_s = tw_now_s();
    if (!tw_altitude_from_proto(given->alt_m, given->alt_ref, place, &altitude, error) ||
        (altitude.agl && isnan(ground_m) &&
         !find_ground(service, db, place, arena, &ground_m, error))) {
        return false;
    }
    Talweg__V1__Telemetry *report = flight->telemetry = tw_arena_copy(arena, given, sizeof *given);
    if (!report) {
        return tw_no_memory(error);
    }
    report->alt_m = tw_amsl_over_m(altitude, ground_m);
    report->alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AMSL;
    report->measured_at =
        tw_timestamp_new(arena, tw_min(tw_timestamp_seconds(given->measured_at, now_s), now_s));
    return report->measured_at || tw_no_memory(error);
}

static bool record(const tw_config *config, tw_db *db, const tw_flight_row *flight, tw_arena *arena,
                   Talweg__V1__TelemetryReceipt *receipt, tw_error *error) {
    tw_fix fix = tw_fix_of(config, flight);
    bool arrived = fix.strayed && has_arrived_early(config, flight, &fix), kept;
    bool replans = fix.strayed && !arrived;
    if ((replans && !tw_db_begin(db, error)) ||
        !tw_flights_set_telemetry(db, flight->id, flight->telemetry, arena, &kept, error)) {
        return false;
    }
    receipt->deviation_m = fix.deviation_m;
    receipt->strayed = kept && replans;
    if (kept && arrived) {
        receipt->state = TW_STATE(COMPLETED);
        return tw_events_end_flight(db, flight->id, TW_STATE(COMPLETED), error);
    }
    return !receipt->strayed ||
           (tw_replans_queue(db, flight->id, TW_CAUSE(STRAYED), "", NAN, error) &&
            tw_db_commit(db, error));
}

bool tw_report_telemetry(tw_service *service, const tw_caller *caller,
                         const Talweg__V1__ReportTelemetryRequest *request, tw_arena *arena,
                         Talweg__V1__TelemetryReceipt **response, tw_error *error) {
    Talweg__V1__TelemetryReceipt *receipt = *response = TW_MESSAGE(arena, telemetry_receipt);
    if (!receipt) {
        return tw_no_memory(error);
    }
    if (!validate(request->telemetry, tw_now_s(), error)) {
        return false;
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    tw_flight_row flight;
    bool ok = db && tw_flights_load(db, caller->owner, request->id, arena, &flight, error);
    if (ok) {
        receipt->state = tw_flight_state(flight.state, flight.course.depart_s);
        receipt->revision = flight.revision;
        ok = !tw_flight_is_live(&flight) ||
             (take_report(service, db, request->telemetry, arena, &flight, error) &&
              record(&service->config, db, &flight, arena, receipt, error));
    }
    tw_db_release(db);
    return ok;
}
