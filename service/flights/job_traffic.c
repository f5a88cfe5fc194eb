// Committed flights as obstacles to a job.
#include <limits.h>
#include <string.h>

#include "planners/fleet/footprint.h"
#include "planners/supervision/homing.h"
#include "service/engine/convert.h"
#include "service/flights/hooks.h"
#include "service/flights/room.h"
#include "service/flights/traffic.h"

// Followers keep within this distance of the box that holds their starts and their leader.
static const double FORMATION_REACH_M = 5000;

// Loads the flight that a formation forms on, and widens the region to hold it.
static bool find_leader(tw_db *db, const char *owner, const char *id, tw_job_region *region,
                        tw_arena *arena, tw_job_context *context, tw_error *error) {
    tw_flight_row *leader = TW_NEW(arena, tw_flight_row, 1);
    tw_legs legs = {0};
    if (!leader) {
        return tw_no_memory(error);
    }
    if (!tw_flights_load(db, owner, id, arena, leader, error)) {
        return tw_fail_within(error, "leader.flight_id");
    }
    if (leader->state != TW_STATE(ACTIVE)) {
        return tw_fail(error, TW_ERROR_CONFLICT, "conflict", "leader.flight_id",
                       "the leader has ended, or has no route");
    }
    if (!tw_add_course_legs(leader, -INFINITY, arena, &legs)) {
        return tw_no_memory(error);
    }
    tw_occupancy whole = tw_legs_union(&legs);
    *region = (tw_job_region){
        tw_bounds_grown(tw_bounds_union(region->bounds, whole.bounds), FORMATION_REACH_M),
        tw_min(region->from_s, whole.span_s.low), tw_max(region->until_s, whole.span_s.high)};
    context->leader = &leader->course;
    return true;
}

static int lowest_priority(const Talweg__V1__JobRequest *request) {
    int lowest = INT_MAX;
    for (size_t i = 0; i < request->n_flights; i++) {
        lowest = request->flights[i]->priority < lowest ? request->flights[i]->priority : lowest;
    }
    return lowest;
}

static const char *leader_id_of(const Talweg__V1__JobRequest *request) {
    return request->leader ? request->leader->flight_id : "";
}

// The flights that a job need not keep clear of.
typedef struct {
    const char *owner, *job_id, *leader_id;
    int priority;
    const Talweg__V1__JobRequest *request;
} exemptions;

static bool is_taken_over(const exemptions *exempt, const tw_flight_row *other, double from_s,
                          tw_arena *arena) {
    const Talweg__V1__JobRequest *request = exempt->request;
    for (size_t i = 0; other->supervision.conformance == TW_UNPLANNED && i < request->n_flights;
         i++) {
        const Talweg__V1__FlightRequest *flight = request->flights[i];
        const char *id = tw_vehicle_id(request, i, arena);
        if (id && tw_hands_over(other, exempt->owner, id,
                                (tw_geo){flight->start->lat, flight->start->lon},
                                tw_timestamp_seconds(flight->depart_at, from_s))) {
            return true;
        }
    }
    return false;
}

static bool any_reports(const tw_flight_rows *flights) {
    for (size_t i = 0; i < flights->count; i++) {
        if (flights->items[i].supervision.conformance != TW_UNREPORTED) {
            return true;
        }
    }
    return false;
}

// The room is the same for all of a job's flights, so it is that of the nimblest.
static bool find_room(const Talweg__V1__JobRequest *request, double now_s, tw_arena *arena,
                      tw_room_to_react *room, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    bool ok = true;
    for (size_t i = 0; ok && i < request->n_flights; i++) {
        tw_flight flight;
        ok = tw_job_flight(request, i, now_s, &scratch, &flight, error);
        room->swerve_mps2 = ok ? tw_max(room->swerve_mps2, tw_swerve_mps2(&flight.vehicle, 0)) : 0;
    }
    tw_arena_free(&scratch);
    return ok;
}

static bool load_traffic(tw_db *db, exemptions exempt, const tw_job_region *region, tw_arena *arena,
                         tw_airspace *airspace, tw_job_room *room, tw_error *error) {
    tw_occupancy everywhere = {region->bounds, {region->from_s, region->until_s}};
    tw_flight_rows others;
    if (!tw_flights_near(db, &(tw_legs){&everywhere, 1, 1}, arena, &others, error)) {
        return false;
    }
    tw_room_to_react wanted = {.seconds = room && any_reports(&others) ? room->seconds : 0};
    if (wanted.seconds > 0 && !find_room(exempt.request, region->from_s, arena, &wanted, error)) {
        return false;
    }
    tw_traffic_list traffic = {0}, roomy = {0};
    tw_separation asked = tw_rules_from_proto(exempt.request).separation;
    for (const tw_flight_row *other = others.items; other < others.items + others.count; other++) {
        bool same_job = strcmp(other->job_id, exempt.job_id) == 0;
        if (same_job || strcmp(other->id, exempt.leader_id) == 0 ||
            tw_may_displace(exempt.owner, exempt.priority, other) ||
            is_taken_over(&exempt, other, region->from_s, arena)) {
            continue;
        }
        // A job that is exported has been planned already, so reserves that came later are not its
        // concern.
        unsigned holdings = *exempt.job_id ? TW_HOLDS_COURSE : TW_HOLDS_ALL;
        tw_separation minima = tw_separation_between(asked, other->separation);
        if (!tw_add_traffic(exempt.owner, other, holdings, minima, -INFINITY, arena, &traffic) ||
            (wanted.seconds > 0 &&
             !tw_add_traffic(exempt.owner, other, holdings, tw_with_room(minima, wanted, other),
                             -INFINITY, arena, &roomy))) {
            return tw_no_memory(error);
        }
    }
    if (room) {
        room->traffic = roomy.items;
    }
    airspace->traffic = traffic.items;
    airspace->traffic_count = traffic.count;
    return true;
}

bool tw_flights_job_context(tw_db *db, const char *owner, const Talweg__V1__JobRequest *request,
                            bool displace, tw_job_region *region, tw_arena *arena,
                            tw_job_context *context, tw_job_room *room, tw_error *error) {
    exemptions exempt = {owner, "", leader_id_of(request),
                         displace ? lowest_priority(request) : INT_MIN, request};
    // Other kinds of job judge paths that are given, or fly close to another on purpose.
    bool plans_routes = request->kind <= TALWEG__V1__JOB_KIND__JOB_KIND_SEARCH;
    return (!*exempt.leader_id ||
            find_leader(db, owner, exempt.leader_id, region, arena, context, error)) &&
           load_traffic(db, exempt, region, arena, &context->airspace, plans_routes ? room : NULL,
                        error);
}

bool tw_flights_job_traffic(tw_db *db, const char *owner, const char *job_id,
                            const Talweg__V1__JobRequest *request, const tw_job_region *region,
                            tw_arena *arena, tw_airspace *airspace, tw_error *error) {
    exemptions exempt = {owner, job_id, leader_id_of(request), INT_MIN, request};
    return load_traffic(db, exempt, region, arena, airspace, NULL, error);
}
