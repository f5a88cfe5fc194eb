#include "service/flights/situation.h"

#include <string.h>

#include "planners/plan/progress.h"
#include "service/flights/telemetry.h"
#include "service/flights/traffic.h"
#include "storage/system/clock.h"

// An aircraft no further along its take-off than this is still on the ground.
static const double LIFT_OFF_S = 1;
// Dead reckoning reaches at least this far, so that it makes a line.
static const double SHORTEST_RECKONING_S = 0.01;

static void wait_on_ground(tw_situation *now) {
    now->rest = now->flight;
    now->rest.depart_s = tw_max(now->flight.depart_s, now->join_s);
    now->rest.max_delay_s =
        tw_max(now->flight.depart_s + now->flight.max_delay_s - now->rest.depart_s, 0);
}

// `progress_s` is how far along its course the aircraft is at the join.
static bool resume(tw_situation *now, double progress_s) {
    const tw_flight_row *row = now->row;
    tw_arena *arena = now->reviser->arena;
    now->airborne = true;
    while (now->via_passed < row->via_count && row->via_times_s[now->via_passed] <= progress_s) {
        now->via_passed++;
    }
    now->unflown = row->unflown;
    if ((row->state == TW_STATE(ACTIVE) &&
         !tw_plan_cut(&row->course, progress_s, INFINITY, arena, &now->unflown)) ||
        !tw_flight_resume(&now->flight, &now->aircraft, now->via_passed, arena, &now->rest)) {
        return false;
    }
    double done_s = now->via_passed < row->via_count ? row->via_times_s[now->via_passed]
                                                     : tw_cruise_s(&now->flight, &row->course).high;
    if (row->state == TW_STATE(ACTIVE) &&
        !tw_credit_dwell(&now->rest, done_s - progress_s, arena)) {
        return false;
    }
    // A fixed wing leaves a formation at whatever speed it has there.
    if (row->formation_separation.horizontal_m > 0 && !tw_can_hover(&now->rest.vehicle)) {
        tw_motion planned = tw_plan_motion(&row->course, now->join_s);
        now->rest.vehicle.speed_mps = hypot(planned.ground_mps, planned.climb_mps);
    }
    return true;
}

static double landing_s(const tw_situation *now) {
    const tw_plan *course = &now->row->course;
    return now->row->state == TW_STATE(ACTIVE) ? tw_cruise_s(&now->flight, course).high
                                               : tw_plan_arrival_s(course);
}

static bool follow_course(tw_situation *now) {
    const tw_flight_row *row = now->row;
    double earliest_s = row->state == TW_STATE(ACTIVE) ? row->clear_s : -INFINITY;
    now->join_s = tw_plan_join_s(&row->course, tw_max(now->join_s, earliest_s));
    now->settled = now->join_s >= landing_s(now) - TW_TICK_S;
    now->aircraft = tw_plan_motion(&row->course, now->join_s);
    return now->settled || (tw_plan_cut(&row->course, now->now_s - TW_MAX_REPORT_AGE_S, INFINITY,
                                        now->reviser->arena, &now->until_join) &&
                            resume(now, now->join_s));
}

static bool follow_report(tw_situation *now, const tw_fix *fix) {
    const tw_plan *course = &now->row->course;
    double progress_s = tw_nearest_time_s(course, &fix->aircraft);
    tw_geo goal = tw_point_place(&course->points[course->count - 1]);
    now->strayed_m = fix->deviation_m;
    now->settled = now->flight.land && progress_s > landing_s(now) &&
                   tw_geo_distance_m(fix->aircraft.place, goal, NULL) <=
                       now->reviser->service->config.stray_horizontal_m;
    if (now->settled ||
        (now->row->clear_s > course->depart_s && now->row->state == TW_STATE(ACTIVE) &&
         progress_s < course->depart_s + LIFT_OFF_S)) {
        wait_on_ground(now);
        return true;
    }
    now->join_s = tw_max(now->join_s, tw_whole_ms(fix->aircraft.time_s + SHORTEST_RECKONING_S));
    now->aircraft = tw_motion_at(&fix->aircraft, now->join_s);
    return tw_motion_line(&fix->aircraft, now->join_s, now->reviser->arena, &now->until_join) &&
           resume(now, progress_s);
}

bool tw_situation_open(const tw_reviser *reviser, const tw_flight_row *row, double lead_s,
                       tw_situation *situation, tw_error *error) {
    tw_situation *now = situation;
    *now = (tw_situation){.reviser = reviser, .row = row};
    Talweg__V1__JobRequest *request;
    if (!tw_commitment_load(reviser->db, row->job_id, reviser->arena, &request, error) ||
        !tw_job_flight(request, row->position, row->first_depart_s, reviser->arena, &now->flight,
                       error)) {
        return false;
    }
    now->request = request;
    now->now_s = tw_now_s();
    now->join_s = tw_whole_ms(now->now_s + lead_s);
    if (row->course.count == 0 || row->course.depart_s >= now->join_s) {
        wait_on_ground(now);
        return true;
    }
    tw_fix fix = tw_fix_of(&reviser->service->config, row);
    return (fix.strayed ? follow_report(now, &fix) : follow_course(now)) || tw_no_memory(error);
}

void tw_situation_close(tw_situation *situation) {
    while (situation->snapshot_count > 0) {
        tw_snapshot_close(&situation->snapshots[--situation->snapshot_count]);
    }
}

static bool add_other(const tw_situation *now, const tw_flight_row *other,
                      tw_traffic_list *traffic) {
    return strcmp(other->id, now->row->id) == 0 ||
           tw_add_traffic(now->row->owner, other, tw_minima_between(now->row, other),
                          now->reviser->arena, traffic);
}

static bool load_traffic(const tw_situation *now, const tw_legs *legs, tw_airspace *airspace,
                         tw_error *error) {
    const tw_changes *pending = &now->reviser->pending;
    tw_flight_rows near;
    if (!tw_flights_near(now->reviser->db, legs, now->reviser->arena, &near, error)) {
        return false;
    }
    tw_traffic_list traffic = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < near.count; i++) {
        ok = tw_change_to(pending, near.items[i].id) || add_other(now, &near.items[i], &traffic);
    }
    for (size_t i = 0; ok && i < pending->count; i++) {
        ok = add_other(now, &pending->items[i].row, &traffic);
    }
    airspace->traffic = traffic.items;
    airspace->traffic_count = traffic.count;
    return ok || tw_no_memory(error);
}

static bool look(tw_situation *situation, tw_occupancy whole, const tw_legs *legs,
                 tw_route_settings *settings, tw_error *error) {
    const tw_reviser *reviser = situation->reviser;
    tw_job_region region = {whole.bounds, whole.span_s.low, whole.span_s.high};
    tw_snapshot *snapshot = &situation->snapshots[situation->snapshot_count++];
    if (!tw_snapshot_open(reviser->service, reviser->db, &region, reviser->arena, snapshot,
                          error)) {
        return false;
    }
    tw_job_context context = {.airspace = snapshot->airspace, .now_s = situation->now_s};
    if (!load_traffic(situation, legs, &context.airspace, error) ||
        !tw_job_settings_within(situation->request, &context, &region, reviser->arena, settings,
                                error)) {
        return false;
    }
    // Each of the other flights carries the minima that hold for the pair.
    settings->rules.separation = (tw_separation){0};
    return true;
}

bool tw_situation_look(tw_situation *situation, const tw_legs *legs, tw_route_settings *settings,
                       tw_error *error) {
    return look(situation, tw_legs_union(legs), legs, settings, error);
}

bool tw_situation_look_around(tw_situation *situation, tw_bounds bounds, tw_bounds near,
                              tw_route_settings *settings, tw_error *error) {
    const tw_flight *rest = &situation->rest;
    double margin_m = tw_max(situation->row->zone_m, situation->row->separation.horizontal_m);
    tw_range span_s = {rest->depart_s, rest->depart_s + rest->max_delay_s + TW_MAX_DURATION_S};
    tw_occupancy traffic = {tw_bounds_grown(near, margin_m), span_s};
    return look(situation, (tw_occupancy){tw_bounds_grown(bounds, margin_m), span_s},
                &(tw_legs){&traffic, 1, 1}, settings, error);
}
