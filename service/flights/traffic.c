#include "service/flights/traffic.h"

#include <assert.h>
#include <limits.h>
#include <string.h>

#include "planners/fleet/footprint.h"
#include "service/engine/privacy.h"
#include "service/flights/hooks.h"
#include "service/flights/owners.h"

static const double SHORTEST_LEG_S = 30, MAX_LEGS = 64;
// Covers the bow of the lines between points.
static const double LEG_SLACK_M = 1;
// Followers keep within this distance of the box that holds their starts and their leader.
static const double FORMATION_REACH_M = 5000;

bool tw_add_course_legs(const tw_flight_row *flight, double from_s, tw_arena *arena,
                        tw_legs *legs) {
    const tw_plan *course = &flight->course;
    if (course->count == 0) {
        return true;
    }
    double leg_s = tw_max(SHORTEST_LEG_S, tw_plan_duration_s(course) / MAX_LEGS);
    double margin_m = LEG_SLACK_M + tw_max(tw_max(flight->zone_m, flight->separation.horizontal_m),
                                           flight->formation_separation.horizontal_m);
    const tw_point *last = &course->points[course->count - 1];
    const tw_point *point =
        &course->points[tw_plan_step(course, tw_plan_position(course, from_s - course->depart_s))];
    while (point < last) {
        tw_bounds bounds = tw_bounds_of(tw_point_place(point));
        double start_s = point->t_s;
        while (point < last && point->t_s < start_s + leg_s) {
            bounds = tw_bounds_with(bounds, tw_point_place(++point));
        }
        tw_range span_s = {course->depart_s + start_s, course->depart_s + point->t_s + TW_TICK_S};
        if (!TW_PUSH(arena, legs, (tw_occupancy){tw_bounds_grown(bounds, margin_m), span_s})) {
            return false;
        }
    }
    return true;
}

tw_occupancy tw_legs_union(const tw_legs *legs) {
    assert(legs->count > 0);
    tw_occupancy all = legs->items[0];
    for (const tw_occupancy *leg = legs->items + 1; leg < legs->items + legs->count; leg++) {
        all = (tw_occupancy){
            tw_bounds_union(all.bounds, leg->bounds),
            {tw_min(all.span_s.low, leg->span_s.low), tw_max(all.span_s.high, leg->span_s.high)}};
    }
    return all;
}

tw_separation tw_minima_between(const tw_flight_row *a, const tw_flight_row *b) {
    if (strcmp(a->owner, b->owner) != 0) {
        return tw_imposed_minima(tw_separation_between(a->separation, b->separation));
    }
    return strcmp(a->leader_id, b->leader_id) == 0
               ? tw_separation_between(a->formation_separation, b->formation_separation)
               : tw_separation_between(a->separation, b->separation);
}

bool tw_may_displace(const char *owner, int priority, const tw_flight_row *other) {
    return priority > other->priority && strcmp(owner, other->owner) == 0;
}

const char *tw_flight_label(const char *owner, const tw_flight_row *flight, tw_arena *arena) {
    return strcmp(owner, flight->owner) == 0
               ? tw_arena_printf(arena, "%s (flight %s)", flight->vehicle_id, flight->id)
               : tw_arena_printf(arena, TW_OTHER_OWNERS_FLIGHT);
}

bool tw_add_traffic(const char *owner, const tw_flight_row *flight, tw_separation separation,
                    tw_arena *arena, tw_traffic_list *traffic) {
    if (flight->course.count == 0) {
        return true;
    }
    if (strcmp(owner, flight->owner) != 0) {
        separation = tw_imposed_minima(separation);
    }
    tw_plan *plan = tw_arena_copy(arena, &flight->course, sizeof *plan);
    return plan && (plan->vehicle_id = tw_flight_label(owner, flight, arena)) &&
           TW_PUSH(arena, traffic, (tw_traffic){plan, separation});
}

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
} exemptions;

static bool load_traffic(tw_db *db, exemptions exempt, const tw_job_region *region, tw_arena *arena,
                         tw_airspace *airspace, tw_error *error) {
    tw_occupancy everywhere = {region->bounds, {region->from_s, region->until_s}};
    tw_flight_rows others;
    if (!tw_flights_near(db, &(tw_legs){&everywhere, 1, 1}, arena, &others, error)) {
        return false;
    }
    tw_traffic_list traffic = {0};
    for (const tw_flight_row *other = others.items; other < others.items + others.count; other++) {
        if (strcmp(other->id, exempt.leader_id) != 0 && strcmp(other->job_id, exempt.job_id) != 0 &&
            !tw_may_displace(exempt.owner, exempt.priority, other) &&
            !tw_add_traffic(exempt.owner, other, other->separation, arena, &traffic)) {
            return tw_no_memory(error);
        }
    }
    airspace->traffic = traffic.items;
    airspace->traffic_count = traffic.count;
    return true;
}

bool tw_flights_job_context(tw_db *db, const char *owner, const Talweg__V1__JobRequest *request,
                            bool displace, tw_job_region *region, tw_arena *arena,
                            tw_job_context *context, tw_error *error) {
    exemptions exempt = {owner, "", leader_id_of(request),
                         displace ? lowest_priority(request) : INT_MIN};
    return (!*exempt.leader_id ||
            find_leader(db, owner, exempt.leader_id, region, arena, context, error)) &&
           load_traffic(db, exempt, region, arena, &context->airspace, error);
}

bool tw_flights_job_traffic(tw_db *db, const char *owner, const char *job_id,
                            const Talweg__V1__JobRequest *request, const tw_job_region *region,
                            tw_arena *arena, tw_airspace *airspace, tw_error *error) {
    exemptions exempt = {owner, job_id, leader_id_of(request), INT_MIN};
    return load_traffic(db, exempt, region, arena, airspace, error);
}
