#include "service/flights/flights.h"

#include "service/paging.h"
#include "storage/events.h"
#include "storage/flights_list.h"
#include "storage/uuid.h"

bool tw_get_flight(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__GetFlightRequest *request, tw_arena *arena,
                   Talweg__V1__Flight **response, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_flights_get(db, caller->owner, request->id, arena, response, error);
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
    bool ok = db && tw_flights_list(db, caller->owner, &query, after, arena, *response, error);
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

bool tw_cancel_flight(tw_service *service, const tw_caller *caller,
                      const Talweg__V1__CancelFlightRequest *request, tw_arena *arena,
                      Talweg__V1__Flight **response, tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_flights_require(db, caller->owner, request->id, error) &&
              tw_events_end_flight(db, request->id, TW_STATE(CANCELLED), error) &&
              tw_flights_get(db, caller->owner, request->id, arena, response, error);
    tw_db_release(db);
    return ok;
}
