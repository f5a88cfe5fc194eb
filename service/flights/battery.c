#include "service/flights/battery.h"

#include "planners/energy/consumption.h"
#include "planners/verify/reserve.h"
#include "service/engine/convert.h"

// A plan may end right at its reserve, and a report or a join must not then count as a shortfall.
static const double TOLERANCE_SHARE = 0.005;
// A landing elsewhere must save this share of the energy of going on to land at the goal.
static const double LEAST_SAVING = 0.05;

static tw_job_region region_of(const tw_plan *course) {
    tw_bounds bounds = tw_bounds_of(tw_point_place(course->points));
    for (size_t i = 1; i < course->count; i++) {
        bounds = tw_bounds_with(bounds, tw_point_place(&course->points[i]));
    }
    return (tw_job_region){bounds, course->depart_s, tw_plan_arrival_s(course)};
}

// An aircraft that has left though it was told to stay has only its likely track to go by.
static bool count_in_wind(tw_situation *now, const tw_plan *flown, const tw_wind *wind,
                          tw_error *error) {
    const tw_flight_row *row = now->row;
    tw_vehicle *vehicle = &now->rest.vehicle;
    double left_wh =
        tw_battery_on_ground_wh(&row->supervision.battery, &now->flight.vehicle.energy);
    if (now->airborne &&
        !tw_battery_aloft_wh(&row->supervision.battery, &now->flight.vehicle, flown, wind,
                             now->join_s, now->reviser->arena, &left_wh)) {
        return tw_no_memory(error);
    }
    vehicle->energy.spent_wh = vehicle->energy.capacity_wh - left_wh;
    const tw_plan *ahead = now->airborne ? &now->unflown : &row->course;
    if (row->state == TW_STATE(ACTIVE) && ahead->count > 0) {
        now->course_wh = tw_plan_energy_wh(ahead, vehicle, wind, NULL);
    }
    return true;
}

bool tw_count_battery(tw_situation *now, tw_error *error) {
    const tw_plan *flown = now->row->course.count ? &now->row->course : &now->until_join;
    if (!tw_counts_energy(&now->flight.vehicle.energy)) {
        return true;
    }
    if (flown->count == 0) {
        return count_in_wind(now, flown, &(tw_wind){0}, error);
    }
    const tw_surroundings *world = &now->reviser->surroundings;
    tw_arena *arena = now->reviser->arena;
    tw_job_region region = region_of(flown);
    tw_snapshot snapshot = {0};
    tw_route_settings settings;
    bool counted =
        world->open_airspace(world->context, &region, arena, &snapshot, error) &&
        tw_job_settings_within(now->request, &(tw_job_context){.airspace = snapshot.airspace},
                               &region, arena, &settings, error) &&
        count_in_wind(now, flown, &settings.airspace->wind, error);
    tw_snapshot_close(&snapshot);
    return counted;
}

bool tw_find_shortfall(const tw_situation *now, const char **shortfall) {
    const tw_vehicle *vehicle = &now->rest.vehicle;
    const tw_energy *battery = &vehicle->energy;
    *shortfall = NULL;
    if (now->course_wh == 0 ||
        now->course_wh <= tw_usable_wh(battery) + TOLERANCE_SHARE * battery->capacity_wh) {
        return true;
    }
    char text[sizeof((tw_fault){0}).message];
    tw_describe_shortfall(vehicle, now->course_wh, text, sizeof text);
    *shortfall = tw_arena_printf(now->reviser->arena, "%s", text);
    return *shortfall != NULL;
}

bool tw_add_landing_sites(const tw_situation *now, tw_bounds bounds, bool with_ends,
                          tw_route_settings *settings, tw_error *error) {
    const tw_surroundings *world = &now->reviser->surroundings;
    const tw_flight *flight = &now->flight;
    tw_arena *arena = now->reviser->arena;
    tw_airspace *airspace = tw_arena_copy(arena, settings->airspace, sizeof *airspace);
    if (!airspace) {
        return tw_no_memory(error);
    }
    settings->airspace = airspace;
    if (world->add_sites && !world->add_sites(world->context, bounds, arena, airspace, error)) {
        return false;
    }
    tw_site *sites = TW_NEW(arena, tw_site, airspace->site_count + 2);
    if (!sites) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < airspace->site_count; i++) {
        sites[i] = airspace->sites[i];
    }
    airspace->sites = sites;
    const tw_stop *start = flight->stops, *goal = &flight->stops[flight->stop_count - 1];
    if (with_ends && now->row->request->take_off) {
        sites[airspace->site_count++] =
            (tw_site){"start", start->place, start->has_heading, start->heading_deg, false, 0};
    }
    if (with_ends && now->row->request->land && !flight->open_ended) {
        sites[airspace->site_count++] =
            (tw_site){"goal", goal->place, goal->has_heading, goal->heading_deg, false, 0};
    }
    return true;
}

const Talweg__V1__Reason *tw_warn_of_battery(const tw_situation *now, const tw_contingency *way,
                                             const Talweg__V1__Reason *why, tw_change *change) {
    const tw_energy *battery = &now->rest.vehicle.energy;
    tw_arena *arena = now->reviser->arena;
    const char *advice =
        way->site_id
            ? tw_arena_printf(arena, "with %.1f Wh left, it should land at site \"%s\"%s",
                              tw_start_wh(battery), way->site_id,
                              way->landing_wh > tw_usable_wh(battery)
                                  ? ", which takes some of its reserve"
                                  : "")
            : tw_arena_printf(arena, "it has %.1f Wh left, and no landing site is within reach",
                              tw_start_wh(battery));
    change->low_energy =
        advice && why ? tw_arena_printf(arena, "%s; %s", why->message, advice) : NULL;
    return change->low_energy ? tw_reason_new(why->code, change->low_energy, arena) : NULL;
}

bool tw_is_better_than_going_on(const tw_situation *now, const tw_contingency *way) {
    return way->site_id &&
           (!now->rest.land || way->landing_wh < (1 - LEAST_SAVING) * now->course_wh);
}
