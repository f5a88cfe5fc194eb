#include "service/flights/flights.h"

#include "service/engine/convert.h"
#include "service/flights/directives.h"
#include "service/flights/supervisor.h"
#include "service/paging.h"
#include "storage/flights_aircraft.h"
#include "storage/flights_list.h"
#include "storage/system/clock.h"
#include "storage/uuid.h"

// A client that has just reported expects to read that report back.
static bool store_reports(tw_service *service, tw_db *db, tw_error *error) {
    return tw_report_cache_flush(service->flights->reports, db, error);
}

bool tw_get_flight(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__GetFlightRequest *request, tw_arena *arena,
                   Talweg__V1__Flight **response, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && store_reports(service, db, error) &&
              tw_flights_get(db, caller->owner, request->id, arena, response, error);
    tw_db_release(db);
    return ok;
}

bool tw_list_flights(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__ListFlightsRequest *request, tw_arena *arena,
                     Talweg__V1__FlightList **response, tw_error *error) {
    Talweg__V1__ListFlightsRequest query = *request;
    int64_t after;
    if (!tw_page_limit(&query.limit, error) || !tw_page_serial(query.page_token, &after, error)) {
        return false;
    }
    if (*query.job_id && !tw_is_uuid(query.job_id)) {
        return tw_invalid(error, "job_id", "is not the id of a job");
    }
    if (!(*response = TW_MESSAGE(arena, flight_list))) {
        return tw_no_memory(error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && store_reports(service, db, error) &&
              tw_flights_list(db, caller->owner, &query, after, arena, *response, error);
    tw_db_release(db);
    return ok;
}

bool tw_list_revisions(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__ListRevisionsRequest *request, tw_arena *arena,
                       Talweg__V1__RevisionList **response, tw_error *error) {
    uint32_t limit = request->limit;
    int64_t after;
    if (!tw_page_limit(&limit, error) || !tw_page_serial(request->page_token, &after, error)) {
        return false;
    }
    if (!(*response = TW_MESSAGE(arena, revision_list))) {
        return tw_no_memory(error);
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_flights_require(db, caller->owner, request->id, error) &&
              tw_revisions_list(db, request->id, after, limit, arena, *response, error);
    tw_db_release(db);
    return ok;
}

// Null when memory runs out.
static Talweg__V1__Aircraft *describe_aircraft(const tw_flight_row *row, tw_arena *arena) {
    const tw_supervision *state = &row->supervision;
    Talweg__V1__Aircraft *aircraft = TW_MESSAGE(arena, aircraft);
    if (!aircraft) {
        return NULL;
    }
    aircraft->flight_id = (char *)row->id;
    aircraft->vehicle_id = (char *)row->vehicle_id;
    aircraft->state = tw_flight_state(row->state, row->course.depart_s, state);
    aircraft->conformance = (Talweg__V1__Conformance)state->conformance;
    aircraft->doubted = state->doubted;
    aircraft->telemetry = row->telemetry;
    aircraft->likely_track =
        state->likely.count ? tw_plan_to_proto(&state->likely, NULL, arena) : NULL;
    return aircraft->likely_track || state->likely.count == 0 ? aircraft : NULL;
}

bool tw_list_aircraft(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__ListAircraftRequest *request, tw_arena *arena,
                      Talweg__V1__AircraftList **response, tw_error *error) {
    uint32_t limit = request->limit;
    int64_t after;
    if (!tw_page_limit(&limit, error) || !tw_page_serial(request->page_token, &after, error)) {
        return false;
    }
    Talweg__V1__AircraftList *list = *response = TW_MESSAGE(arena, aircraft_list);
    if (!list || !(list->aircraft = TW_NEW(arena, Talweg__V1__Aircraft *, limit))) {
        return tw_no_memory(error);
    }
    tw_flight_rows rows;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && store_reports(service, db, error) &&
              tw_aircraft_list(db, caller->owner, after, limit, arena, &rows,
                               &list->next_page_token, error);
    tw_db_release(db);
    for (size_t i = 0; ok && i < rows.count; i++) {
        list->aircraft[list->n_aircraft++] = describe_aircraft(&rows.items[i], arena);
        ok = list->aircraft[i] || tw_no_memory(error);
    }
    return ok;
}

static bool try_cancel(tw_service *service, tw_db *db, const tw_caller *caller,
                       const Talweg__V1__CancelFlightRequest *request, tw_arena *arena, bool *done,
                       tw_error *error) {
    tw_flight_row row;
    tw_flight flight;
    if (!tw_load_supervised(service, db, caller->owner, request->id, arena, &row, error) ||
        !tw_flight_outline(&row, arena, &flight, error)) {
        return false;
    }
    bool live = tw_flight_is_live(&row);
    tw_assignment assignment = tw_assignment_of(&service->config, &row, &flight);
    *done = !live && !request->release;
    if (request->release) {
        tw_supervise_release(&row.supervision);
    } else if (live && !tw_supervise_cancel(&row.supervision, &assignment, tw_now_s(), arena)) {
        return tw_no_memory(error);
    }
    tw_transition transition = {.row = &row,
                                .directives.holds_changed = true,
                                .ending = live ? TW_STATE(CANCELLED) : TW_STATE(UNSPECIFIED)};
    return *done || tw_carry_out(service, db, &transition, arena, done, error);
}

bool tw_cancel_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__CancelFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db, done = false;
    for (int i = 0; ok && !done && i < TW_TRANSITION_TRIES; i++) {
        ok = try_cancel(service, db, caller, request, arena, &done, error);
    }
    ok = ok && (done || tw_flight_kept_changing(error)) &&
         tw_flights_get(db, caller->owner, request->id, arena, response, error);
    tw_db_release(db);
    return ok;
}
