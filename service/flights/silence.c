#include "service/flights/silence.h"

#include "service/flights/directives.h"
#include "service/flights/request.h"
#include "storage/flights_reports.h"
#include "storage/system/clock.h"

enum {
    REVIEW_BATCH = 100
};

static bool review(tw_service *service, tw_db *db, const char *id, tw_arena *arena, bool *done,
                   tw_error *error) {
    tw_flight_row row;
    tw_flight flight;
    if (!tw_load_supervised(service, db, NULL, id, arena, &row, error) ||
        !tw_flight_outline(&row, arena, &flight, error)) {
        return false;
    }
    tw_assignment assignment = tw_assignment_of(&service->config, &row, &flight);
    tw_transition transition = {.row = &row};
    if (!tw_supervise_time(&row.supervision, &assignment, tw_now_s(), arena,
                           &transition.directives)) {
        return tw_no_memory(error);
    }
    transition.ending = tw_ending_state(&transition.directives);
    return tw_is_routine(&transition.directives) ||
           tw_carry_out(service, db, &transition, arena, done, error);
}

bool tw_review_silent_aircraft(tw_silence_watch *watch, bool *more, tw_error *error) {
    tw_service *service = watch->service;
    tw_arena arena = {0};
    const char **ids;
    size_t count = 0, done_count = 0;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_reports_overdue(db, REVIEW_BATCH, &arena, &ids, &count, error);
    // After a start or an outage the silence may be the service's own, so aircraft get time to
    // speak.
    double now_s = tw_monotonic_s();
    watch->listening_s = !ok ? 0 : watch->listening_s > 0 ? watch->listening_s : now_s;
    bool listened = now_s >= watch->listening_s + service->config.lost_link_s;
    for (size_t i = 0; ok && listened && i < count; i++) {
        tw_arena memory = {0};
        bool done = false;
        ok = review(service, db, ids[i], &memory, &done, error);
        done_count += done;
        tw_arena_free(&memory);
    }
    *more = count == REVIEW_BATCH && done_count > 0;
    tw_db_release(db);
    tw_arena_free(&arena);
    return ok;
}
