#include "service/flights/enrol.h"

#include "planners/plan/progress.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/reserve.h"
#include "service/airspace/snapshot.h"
#include "service/engine/convert.h"
#include "service/engine/search.h"
#include "service/engine/sorties.h"
#include "service/flights/owners.h"
#include "service/flights/request.h"
#include "service/flights/traffic.h"
#include "service/flights/weather.h"
#include "storage/system/clock.h"
#include "storage/uuid.h"

// A leader's course may differ this much from the plan that its followers were given.
static const double LEADER_TOLERANCE_M = 1;

typedef struct {
    const tw_enrolment *given;
    const Talweg__V1__JobRequest *request; // with one flight for each of `plans`
    Talweg__V1__Plan **plans;
    const char *leader_id; // of a formation, once it is known
    tw_flight *flights;
    tw_changes *changes;
    tw_error *error;
} enrolling;

// Null when memory runs out.
static Talweg__V1__FlightRequest *route_between_ends(const Talweg__V1__Plan *plan,
                                                     const Talweg__V1__Vehicle *vehicle,
                                                     int priority, tw_arena *arena) {
    Talweg__V1__FlightRequest *flight = TW_MESSAGE(arena, flight_request);
    if (!flight || !(flight->vehicle = tw_arena_copy(arena, vehicle, sizeof *vehicle))) {
        return NULL;
    }
    tw_vehicle limits = tw_vehicle_from_proto(vehicle);
    bool wing = tw_cruise_phase(&limits) == TW_PHASE_WING;
    flight->vehicle->id = plan->vehicle_id;
    flight->priority = priority;
    flight->start = tw_stop_at_point(plan->points[0], wing, arena);
    flight->goal = tw_stop_at_point(plan->points[plan->n_points - 1], wing, arena);
    return flight->start && flight->goal ? flight : NULL;
}

// The formation's first plan is that of a committed flight, which must still be flying it.
static bool follow_committed_leader(enrolling *work) {
    const tw_enrolment *given = work->given;
    tw_flight_row leader;
    tw_plan plan;
    if (!tw_flights_load(given->db, given->owner, given->request->leader->flight_id, given->arena,
                         &leader, work->error) ||
        !tw_plan_from_proto(*work->plans++, given->arena, &plan, work->error)) {
        return false;
    }
    bool same = leader.state == TW_STATE(ACTIVE);
    for (const tw_point *point = plan.points; same && point < plan.points + plan.count; point++) {
        double time_s = plan.depart_s + point->t_s;
        tw_motion there = tw_plan_motion(&leader.course, time_s);
        same = time_s < leader.course.depart_s ||
               hypot(tw_geo_distance_m(there.place, tw_point_place(point), NULL),
                     there.alt_m - point->alt_m) <= LEADER_TOLERANCE_M;
    }
    work->leader_id = leader.leader_id;
    return same || tw_conflict(work->error, "the leader, %s, has been replanned or has ended",
                               leader.vehicle_id);
}

// A member of a formation that is disturbed leaves it, on a route to where its plan ended.
static bool recast_formation(enrolling *work) {
    const Talweg__V1__JobRequest *asked = work->given->request;
    tw_arena *arena = work->given->arena;
    size_t leaders = *asked->leader->flight_id ? 0 : 1;
    Talweg__V1__JobRequest *routes = tw_arena_copy(arena, asked, sizeof *asked);
    Talweg__V1__FlightRequest **flights =
        TW_NEW(arena, Talweg__V1__FlightRequest *, leaders + asked->n_flights);
    if (!routes || !flights) {
        return tw_no_memory(work->error);
    }
    if (leaders == 0 && !follow_committed_leader(work)) {
        return false;
    }
    int highest = asked->flights[0]->priority;
    bool ok = true;
    for (size_t i = 0; ok && i < asked->n_flights; i++) {
        const Talweg__V1__FlightRequest *follower = asked->flights[i];
        highest = follower->priority > highest ? follower->priority : highest;
        flights[leaders + i] = route_between_ends(work->plans[leaders + i], follower->vehicle,
                                                  follower->priority, arena);
        ok = flights[leaders + i];
        if (ok) {
            flights[leaders + i]->payload_kg = follower->payload_kg;
            flights[leaders + i]->has_remaining_wh_case = follower->has_remaining_wh_case;
            flights[leaders + i]->remaining_wh = follower->remaining_wh;
        }
    }
    if (ok && leaders == 1) {
        flights[0] = route_between_ends(work->plans[0], asked->leader->vehicle, highest, arena);
        ok = flights[0];
    }
    routes->kind = TALWEG__V1__JOB_KIND__JOB_KIND_ROUTE;
    routes->flights = flights;
    routes->n_flights = leaders + asked->n_flights;
    work->request = routes;
    return ok || tw_no_memory(work->error);
}

static bool first_revision(const enrolling *work, size_t index, tw_change *change) {
    tw_arena *arena = work->given->arena;
    tw_uuid uuid = tw_uuid_new();
    Talweg__V1__Plan *plan = work->plans[index];
    Talweg__V1__Revision *revision = change->revision = TW_MESSAGE(arena, revision);
    char *id = tw_arena_copy(arena, uuid.text, sizeof uuid.text);
    if (!revision || !id || !(revision->created_at = tw_timestamp_new(arena, tw_now_s()))) {
        return tw_no_memory(work->error);
    }
    change->row.id = plan->flight_id = id;
    change->row.revision = revision->revision = 1;
    revision->plan = plan;
    return true;
}

// A copy that names its vehicle, since a default id depends on the place in the job. Null when
// memory runs out.
static Talweg__V1__FlightRequest *own_request(const Talweg__V1__FlightRequest *asked,
                                              const tw_plan *plan, tw_arena *arena) {
    Talweg__V1__FlightRequest *own = tw_arena_copy(arena, asked, sizeof *asked);
    if (!own || !(own->vehicle = tw_arena_copy(arena, asked->vehicle, sizeof *asked->vehicle))) {
        return NULL;
    }
    own->vehicle->id = (char *)plan->vehicle_id;
    return own;
}

static bool enrol_plan(enrolling *work, size_t index) {
    const tw_enrolment *given = work->given;
    const Talweg__V1__JobRequest *request = work->request;
    tw_flight *flight = &work->flights[index];
    tw_plan plan;
    if (!tw_plan_from_proto(work->plans[index], given->arena, &plan, work->error) ||
        !tw_job_flight(request, index, plan.depart_s, given->arena, flight, work->error)) {
        return false;
    }
    if (tw_plan_arrival_s(&plan) < tw_now_s()) {
        return tw_conflict(work->error, "the plan of %s ended in the past", plan.vehicle_id);
    }
    if (!tw_owner_may_impose(given->owner, &plan, work->error)) {
        return false;
    }
    tw_rules rules = tw_rules_from_proto(request);
    tw_change change = {
        .row = {.owner = given->owner,
                .vehicle_id = plan.vehicle_id,
                .priority = flight->priority,
                .separation = rules.separation,
                .course = plan,
                .supervision = tw_supervision_start(),
                .request = own_request(request->flights[index], &plan, given->arena),
                .job_id = given->job_id,
                .position = index,
                .zone_m = rules.zone_m,
                .flat_terrain_m = TW_GET(request, flat_terrain_m, NAN),
                .first_depart_s = plan.depart_s,
                .state = TW_STATE(ACTIVE),
                .via_times_s = TW_NEW(given->arena, double, tw_via_count(flight)),
                .via_count = tw_via_count(flight),
                .clear_s = flight->take_off ? tw_cruise_s(flight, &plan).low : -INFINITY,
                .hold_s = NAN,
                .stranded_s = NAN,
                .ends_s = tw_plan_arrival_s(&plan)},
        .firm_s = -INFINITY,
        .due_s = INFINITY};
    if (change.row.request) {
        change.row.request =
            tw_search_following(change.row.request, work->plans[index], given->arena);
    }
    if (!first_revision(work, index, &change)) {
        return false;
    }
    change.row.leader_id = work->leader_id ? work->leader_id : change.row.id;
    if (given->job->rendezvous) {
        const Talweg__V1__Separation *minima = given->job->rendezvous->separation;
        change.row.formation_separation = (tw_separation){minima->horizontal_m, minima->vertical_m};
        work->leader_id = change.row.leader_id;
    }
    return tw_change_set_region(&change, flight, given->arena, work->error) &&
           ((change.row.via_times_s && change.row.request &&
             TW_PUSH(given->arena, work->changes, change)) ||
            tw_no_memory(work->error));
}

static bool check_plans(const enrolling *work, const tw_route_settings *settings,
                        tw_airspace_version version) {
    const tw_airspace_version *verified = work->given->verified_at;
    bool unchanged =
        verified && verified->zones == version.zones && verified->terrain == version.terrain;
    for (size_t i = 0; i < work->changes->count; i++) {
        tw_change *change = &work->changes->items[i];
        const tw_plan *plan = &change->row.course;
        tw_verdict verdict = {0};
        if (!unchanged &&
            !tw_verify_airspace(plan, &work->flights[i], settings->airspace, &settings->rules,
                                work->given->arena, &verdict, work->error)) {
            return false;
        }
        if (verdict.fault.kind != TW_FAULT_NONE ||
            (!unchanged && !tw_reserve_holds(plan, &work->flights[i].vehicle,
                                             &settings->airspace->wind, &verdict.fault)) ||
            (!unchanged &&
             !tw_course_survives_wind(&change->row, work->request, &work->flights[i], -INFINITY,
                                      &settings->airspace->wind, &verdict.fault))) {
            return tw_conflict(work->error, "the plan of %s is no longer safe: %s",
                               plan->vehicle_id, verdict.fault.message);
        }
        change->version = version;
        tw_via_times(&work->flights[i], plan, settings->airspace->terrain, change->row.via_times_s);
    }
    return tw_terrain_intact(settings->airspace->terrain, work->error);
}

static bool check_airspace(const enrolling *work) {
    const tw_enrolment *given = work->given;
    tw_job_region region = {work->changes->items[0].region, INFINITY, -INFINITY};
    for (size_t i = 0; i < work->changes->count; i++) {
        const tw_change *change = &work->changes->items[i];
        double slip_s = change->row.course.error.time_s;
        region = (tw_job_region){tw_bounds_union(region.bounds, change->region),
                                 tw_min(region.from_s, change->row.course.depart_s - slip_s),
                                 tw_max(region.until_s, change->row.ends_s + slip_s)};
    }
    tw_snapshot snapshot = {0};
    tw_route_settings settings;
    bool ok =
        tw_snapshot_open(given->service, given->db, &region, given->arena, &snapshot,
                         work->error) &&
        tw_job_settings_within(work->request, &(tw_job_context){.airspace = snapshot.airspace},
                               &region, given->arena, &settings, work->error) &&
        check_plans(work, &settings, snapshot.version);
    tw_snapshot_close(&snapshot);
    return ok;
}

bool tw_enrol(const tw_enrolment *enrolment, const Talweg__V1__JobRequest **kept,
              tw_changes *changes, tw_error *error) {
    enrolling work = {.given = enrolment,
                      .request = enrolment->request,
                      .plans = enrolment->job->plans,
                      .changes = changes,
                      .error = error};
    if (work.request->kind == TALWEG__V1__JOB_KIND__JOB_KIND_CHECK) {
        return tw_invalid(error, "job_id",
                          "a check cannot be committed; plan its stops as a route instead");
    }
    if (!(work.request = tw_request_of_sorties(work.request, enrolment->job, enrolment->arena))) {
        return tw_no_memory(error);
    }
    if (work.request->leader && !recast_formation(&work)) {
        return false;
    }
    work.flights = TW_NEW(enrolment->arena, tw_flight, work.request->n_flights);
    bool ok = work.flights || tw_no_memory(error);
    for (size_t i = 0; ok && i < work.request->n_flights; i++) {
        ok = enrol_plan(&work, i);
    }
    *kept = work.request;
    return ok && check_airspace(&work);
}
