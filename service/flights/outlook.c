#include "service/flights/outlook.h"

#include <assert.h>
#include <string.h>

#include "planners/supervision/homing.h"
#include "planners/verify/separation.h"
#include "service/flights/room.h"
#include "service/flights/traffic.h"

// A flight counts on one on the ground to give way only with this much time to spare, besides the
// lead time. It is more than the check under the lock asks for, which comes after the search.
static const double GIVING_WAY_S = 1.5;

void tw_outlook_close(tw_outlook *outlook) {
    while (outlook->snapshot_count > 0) {
        tw_snapshot_close(&outlook->snapshots[--outlook->snapshot_count]);
    }
}

// Where and when the flight's tube can be, if its path lies in `area`.
static tw_occupancy with_error(const tw_outlook *outlook, tw_occupancy area) {
    tw_tracking_error tube = outlook->now->flight.vehicle.error;
    return (tw_occupancy){tw_bounds_grown(area.bounds, tube.horizontal_m),
                          {area.span_s.low - tube.time_s, area.span_s.high + tube.time_s}};
}

bool tw_outlook_open(tw_outlook *outlook, tw_occupancy area, tw_route_settings *settings,
                     tw_error *error) {
    const tw_situation *now = outlook->now;
    const tw_surroundings *world = &now->reviser->surroundings;
    tw_arena *arena = now->reviser->arena;
    area = with_error(outlook, area);
    tw_job_region region = {area.bounds, area.span_s.low, area.span_s.high};
    assert(outlook->snapshot_count < sizeof outlook->snapshots / sizeof *outlook->snapshots);
    tw_snapshot *snapshot = &outlook->snapshots[outlook->snapshot_count++];
    if (!world->open_airspace(world->context, &region, arena, snapshot, error)) {
        return false;
    }
    tw_job_context context = {.airspace = snapshot->airspace, .now_s = now->now_s};
    if (!tw_job_settings_within(now->request, &context, &region, arena, settings, error)) {
        return false;
    }
    // Each of the other flights carries the minima that hold for the pair.
    settings->rules.separation = (tw_separation){0};
    return true;
}

bool tw_outlook_open_around(tw_outlook *outlook, tw_bounds bounds, tw_route_settings *settings,
                            tw_error *error) {
    const tw_situation *now = outlook->now;
    double margin_m = tw_max(now->row->zone_m, now->row->separation.horizontal_m);
    double from_s = now->rest.depart_s,
           until_s = from_s + now->rest.max_delay_s + TW_MAX_DURATION_S;
    return tw_outlook_open(outlook,
                           (tw_occupancy){tw_bounds_grown(bounds, margin_m), {from_s, until_s}},
                           settings, error);
}

static bool is_new(const tw_outlook *outlook, size_t known_count, const char *id) {
    for (size_t i = 0; i < known_count; i++) {
        if (strcmp(outlook->known.items[i].id, id) == 0) {
            return false;
        }
    }
    return strcmp(id, outlook->now->row->id) != 0 &&
           !tw_change_to(&outlook->now->reviser->pending, id);
}

static bool meet(tw_outlook *outlook, const tw_legs *legs, tw_error *error) {
    const tw_reviser *reviser = outlook->now->reviser;
    const tw_surroundings *world = &reviser->surroundings;
    tw_flight_rows near;
    if (!world->find_flights(world->context, legs, reviser->arena, &near, error)) {
        return false;
    }
    size_t known_count = outlook->known.count;
    for (size_t i = 0; i < near.count; i++) {
        if (is_new(outlook, known_count, near.items[i].id) &&
            !TW_PUSH(reviser->arena, &outlook->known, near.items[i])) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_outlook_meet_within(tw_outlook *outlook, tw_occupancy area, tw_error *error) {
    area = with_error(outlook, area);
    return meet(outlook, &(tw_legs){&area, 1, 1}, error);
}

bool tw_outlook_meet_along(tw_outlook *outlook, const tw_plan *path, double extra_m, double later_s,
                           tw_error *error) {
    const tw_situation *now = outlook->now;
    tw_legs legs = {0};
    if (!tw_add_path_legs(now->row, path, now->join_s, extra_m, now->reviser->arena, &legs)) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < legs.count; i++) {
        legs.items[i].span_s.high += later_s;
    }
    return legs.count == 0 || meet(outlook, &legs, error);
}

static bool show(const tw_outlook *outlook, const tw_flight_row *other, unsigned holdings,
                 tw_traffic_list *traffic) {
    const tw_situation *now = outlook->now;
    tw_separation minima = tw_minima_between(now->row, other);
    if (outlook->room_share > 0 && strcmp(now->row->leader_id, other->leader_id) != 0) {
        tw_room_to_react room = {now->reviser->config->room_to_react_s,
                                 tw_swerve_mps2(&now->flight.vehicle, now->aircraft.alt_m)};
        minima.horizontal_m =
            tw_mix(minima.horizontal_m, tw_with_room(minima, room, other).horizontal_m,
                   outlook->room_share);
    }
    return tw_add_traffic(now->row->owner, other, holdings, minima, now->join_s,
                          now->reviser->arena, traffic);
}

bool tw_outlook_show(const tw_outlook *outlook, unsigned holdings, tw_right_of_way right,
                     tw_route_settings *settings, tw_error *error) {
    const tw_situation *now = outlook->now;
    const tw_reviser *reviser = now->reviser;
    double told_s = now->now_s + reviser->config->replan_lead_s + GIVING_WAY_S;
    tw_airspace *airspace = tw_arena_copy(reviser->arena, settings->airspace, sizeof *airspace);
    tw_traffic_list traffic = {0};
    bool ok = airspace;
    for (size_t i = 0; ok && i < outlook->known.count; i++) {
        const tw_flight_row *other = &outlook->known.items[i];
        ok = tw_gives_way(other, right, now->row->owner, told_s) ||
             show(outlook, other, holdings, &traffic);
    }
    for (size_t i = 0; ok && i < reviser->pending.count; i++) {
        ok = show(outlook, &reviser->pending.items[i].row, holdings, &traffic);
    }
    if (!ok) {
        return tw_no_memory(error);
    }
    airspace->traffic = traffic.items;
    airspace->traffic_count = traffic.count;
    settings->airspace = airspace;
    return true;
}

bool tw_is_clear_of_traffic(const tw_plan *path, const tw_route_settings *settings) {
    const tw_airspace *airspace = settings->airspace;
    for (size_t i = 0; i < airspace->traffic_count; i++) {
        if (tw_plans_conflict(path, airspace->traffic[i].plan, airspace->traffic[i].separation,
                              NULL)) {
            return false;
        }
    }
    return true;
}
