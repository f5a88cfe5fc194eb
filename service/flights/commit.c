// A flight that is displaced gets its new plan in the transaction that displaces it, so there is no
// moment at which two committed flights conflict.
#include "service/flights/directives.h"
#include "service/flights/enrol.h"
#include "service/flights/flights.h"
#include "service/flights/hooks.h"
#include "service/flights/owners.h"
#include "service/flights/revise.h"
#include "service/flights/traffic.h"
#include "service/flights/warnings.h"
#include "service/jobs/jobs.h"
#include "storage/flights_reports.h"
#include "storage/system/clock.h"

enum {
    MAX_TRIES = 4,
    MAX_DISPLACED = 100,
};
// Each flight to be replanned lengthens the lead time, since none is told until all are planned.
static const double LEAD_PER_DISPLACED_S = 0.05;

typedef struct tw_pending_commit {
    const tw_enrolment *given;
    tw_warning_field warnings;
    tw_fitting fitting;
    const Talweg__V1__JobRequest *kept;
    tw_changes changes; // the job's flights, then those that they displace
    size_t new_count;
    tw_error *error;
} committing;

static bool refuse(const committing *work, const tw_flight_row *own, const tw_flight_row *other,
                   const char *because) {
    const char *label = tw_flight_label(work->given->owner, other, work->given->arena);
    return label ? tw_conflict(work->error, "%s would lose separation from %s%s", own->vehicle_id,
                               label, because)
                 : tw_no_memory(work->error);
}

// A displaced flight needs a route or a safe hold, and must meet no new flight on its way there.
static bool check_gives_way(const committing *work, const tw_flight_row *own,
                            const tw_change *displaced) {
    Talweg__V1__Contingency contingency = displaced->row.contingency;
    bool stuck = !displaced->revision || contingency == TW_CONTINGENCY(EXIT) ||
                 contingency == TW_CONTINGENCY(NONE_FOUND);
    for (size_t i = 0; !stuck && i < work->changes.count; i++) {
        const tw_flight_row *other = &work->changes.items[i].row;
        double conflict_s;
        if (!tw_first_conflict_s(&displaced->row.course, &other->course,
                                 tw_minima_between(&displaced->row, other), -INFINITY,
                                 work->given->arena, &conflict_s)) {
            return tw_no_memory(work->error);
        }
        stuck = isfinite(conflict_s);
    }
    return !stuck || refuse(work, own, &displaced->row, ", which cannot give way in time");
}

static bool displace(committing *work, const tw_flight_row *own, const char *id, double lead_s) {
    const tw_enrolment *given = work->given;
    tw_replan replan = {.flight_id = id, .urgent = true, .cause = TALWEG__V1__CAUSE__INIT};
    replan.cause.kind = TW_CAUSE(DISPLACED);
    replan.cause.id = (char *)own->id;
    tw_service_connection connection = {given->service, given->db};
    tw_reviser reviser = {.surroundings = tw_stored_surroundings(&connection),
                          .config = &given->service->config,
                          .replan = &replan,
                          .pending = work->changes,
                          .lead_s = lead_s,
                          .arena = given->arena};
    tw_flight_row flight;
    tw_change change;
    if (!tw_load_supervised(given->service, given->db, NULL, id, given->arena, &flight,
                            work->error)) {
        return false;
    }
    return !tw_flight_is_live(&flight) ||
           (tw_revise(&reviser, &flight, &change, work->error) &&
            check_gives_way(work, own, &change) &&
            (TW_PUSH(given->arena, &work->changes, change) || tw_no_memory(work->error)));
}

static bool is_new(const tw_clash *clash) {
    return clash->change->row.revision == 1;
}

// Replans the flights that are in the way, or fails if one of them need not or cannot move.
static bool make_room(committing *work, const tw_refusal *refusal) {
    bool outdated = refusal->overtaken;
    for (const tw_clash *clash = refusal->items; clash < refusal->items + refusal->count; clash++) {
        const tw_flight_row *own = &clash->change->row;
        outdated |= !is_new(clash);
        if (is_new(clash) &&
            (clash->reserved || !tw_may_displace(own->owner, own->priority, clash->other))) {
            return refuse(work, own, clash->other, "");
        }
    }
    if (outdated) {
        work->changes.count = work->new_count;
        return true;
    }
    double lead_s = work->given->service->config.replan_lead_s +
                    LEAD_PER_DISPLACED_S * tw_min((double)refusal->count, MAX_DISPLACED);
    for (const tw_clash *clash = refusal->items; clash < refusal->items + refusal->count; clash++) {
        if (!tw_change_to(&work->changes, clash->other->id) &&
            !displace(work, &clash->change->row, clash->other->id, lead_s)) {
            return false;
        }
        if (work->changes.count - work->new_count > MAX_DISPLACED) {
            return tw_conflict(work->error, "it would displace more than %d flights",
                               MAX_DISPLACED);
        }
    }
    return true;
}

static bool review(const committing *work) {
    const tw_enrolment *given = work->given;
    tw_changes added = {work->changes.items, work->new_count, work->new_count};
    return tw_reports_begin(given->db, given->job_id, work->error) &&
           tw_warn_of_commit(given->db, given->request, &added, work->warnings, given->arena,
                             work->error);
}

bool tw_flights_publish(tw_pending_commit *commit, tw_error *error) {
    const tw_enrolment *given = commit->given;
    const tw_config *config = &given->service->config;
    if (!tw_owner_check_holdings(given->db, config, given->owner, error)) {
        return false;
    }
    double now_s = tw_now_s();
    for (size_t i = commit->new_count; i < commit->changes.count; i++) {
        const tw_change *change = &commit->changes.items[i];
        double retry_s = tw_retry_s(config, &change->row, now_s);
        tw_trigger retry = {change->row.id, TW_CAUSE(RETRY), retry_s, retry_s};
        if (change->due_s < now_s) {
            return tw_conflict(error, "%s could not be replanned in time to give way",
                               change->row.vehicle_id);
        }
        if (!isnan(retry_s) && !TW_PUSH(given->arena, &commit->fitting.triggers, retry)) {
            return tw_no_memory(error);
        }
    }
    return tw_queue_followers(given->db, &commit->changes, &commit->fitting, given->arena, error) &&
           tw_announce(given->db, &commit->changes, given->arena, error) &&
           tw_db_commit(given->db, error);
}

// On success the transaction is still open.
static bool commit(committing *work) {
    const tw_enrolment *given = work->given;
    if (!tw_enrol(given, &work->kept, &work->changes, work->error)) {
        return false;
    }
    work->new_count = work->changes.count;
    for (int i = 0; i < MAX_TRIES; i++) {
        if (!tw_db_begin(given->db, work->error) ||
            !tw_commitment_insert(given->db, given->job_id, work->kept, given->arena,
                                  work->error) ||
            !tw_reserve(given->service, given->db, &work->changes, given->arena, &work->fitting,
                        work->error)) {
            return false;
        }
        if (!tw_is_refused(&work->fitting.refusal)) {
            return review(work);
        }
        tw_db_rollback(given->db);
        if (!make_room(work, &work->fitting.refusal)) {
            return false;
        }
    }
    return tw_conflict(work->error, "the flights in its way kept changing; try again");
}

bool tw_flights_commit_job(tw_service *service, tw_db *db, const char *owner, const char *job_id,
                           const Talweg__V1__JobRequest *request, Talweg__V1__Job *job,
                           const tw_airspace_version *verified_at, tw_arena *arena,
                           tw_pending_commit **pending, tw_error *error) {
    tw_enrolment given = {service, db, owner, job_id, request, job, verified_at, arena};
    committing work = {.given = tw_arena_copy(arena, &given, sizeof given),
                       .warnings = TW_WARNINGS_OF(job),
                       .error = error};
    if (!work.given || !(*pending = tw_arena_copy(arena, &work, sizeof work))) {
        return tw_no_memory(error);
    }
    if (commit(*pending)) {
        return true;
    }
    tw_db_rollback(db);
    return false;
}

static bool describe(const committing *work, Talweg__V1__FlightList *list) {
    list->flights = TW_NEW(work->given->arena, Talweg__V1__Flight *, work->new_count);
    for (size_t i = 0; list->flights && i < work->new_count; i++) {
        const tw_change *change = &work->changes.items[i];
        Talweg__V1__Flight *flight = TW_MESSAGE(work->given->arena, flight);
        if (!flight) {
            return tw_no_memory(work->error);
        }
        flight->id = change->revision->plan->flight_id;
        flight->state = tw_flight_state(change->row.state, change->row.course.depart_s,
                                        &change->row.supervision);
        flight->revision = change->row.revision;
        flight->plan = change->revision->plan;
        flight->job_id = work->given->job->id;
        flight->vehicle_id = flight->plan->vehicle_id;
        flight->priority = change->row.priority;
        flight->created_at = change->revision->created_at;
        list->flights[list->n_flights++] = flight;
    }
    return list->flights || tw_no_memory(work->error);
}

bool tw_commit_flights(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__CommitFlightsRequest *request, tw_arena *arena,
                       Talweg__V1__FlightList **response, tw_error *error) {
    if (!*request->job_id) {
        return tw_invalid(error, "job_id", "is required");
    }
    tw_enrolment given = {.service = service, .owner = caller->owner, .arena = arena};
    Talweg__V1__JobRequest *asked;
    if (!tw_get_job_plans(service, caller, request->job_id, arena, &asked, &given.job, error)) {
        return false;
    }
    if (!(*response = TW_MESSAGE(arena, flight_list))) {
        return tw_no_memory(error);
    }
    given.job_id = given.job->id;
    given.request = asked;
    given.db = tw_db_acquire(service->pool, error);
    committing work = {.given = &given, .warnings = TW_WARNINGS_OF(*response), .error = error};
    bool ok =
        given.db && commit(&work) && describe(&work, *response) && tw_flights_publish(&work, error);
    tw_db_release(given.db);
    return ok;
}
