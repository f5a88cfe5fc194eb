#include "planners/landing/landing.h"

#include "planners/base/work_budget.h"
#include "planners/energy/consumption.h"
#include "planners/plan/splice.h"

static const double SITE_REACH_M = 30000;
// The way to a site ends this far above the lowest height that is allowed, and then lands.
static const double APPROACH_MARGIN_M = 10;
// Another site is tried only if a straight line to it saves this share of the best way so far.
static const double WORTHWHILE_SHARE = 0.5;
enum {
    QUICK_SITES = 3,
    THOROUGH_SITES = 12,
    QUICK_WORK = 24, // for one search, as a tw_work_budget counts
};

typedef struct {
    const tw_site *site;
    double cost; // of a straight line: its energy, or else its time
} candidate;

tw_bounds tw_landing_region(const tw_flight *flight) {
    return tw_bounds_grown(tw_flight_region(flight), SITE_REACH_M);
}

static bool stays_within(const tw_plan *plan, tw_bounds region) {
    for (size_t i = 0; i < plan->count; i++) {
        if (!tw_bounds_contain(region, tw_point_place(&plan->points[i]))) {
            return false;
        }
    }
    return true;
}

bool tw_plan_way_to(const tw_landing_search *search, const tw_stop *goal, bool land,
                    tw_arena *arena, tw_landing *landing, tw_error *error) {
    tw_stop stops[] = {search->rest->stops[0], *goal};
    tw_flight way = *search->rest;
    way.stops = stops;
    way.stop_count = 2;
    way.open_ended = way.end_in_loiter = false;
    way.land = land;
    way.planner = NULL;
    way.planner_options = NULL;
    way.extra_region = (tw_bounds){0};
    tw_work_budget budget;
    tw_work_budget_start(&budget, search->settings->monitor,
                         search->thorough ? SIZE_MAX : QUICK_WORK, false);
    tw_route_settings settings = *search->settings;
    settings.monitor = &budget.monitor;
    settings.effort = TW_EFFORT_FAST;
    settings.previous = NULL;
    settings.objective = TW_OBJECTIVE_TIME;
    tw_route_result route;
    if (!tw_plan_flight(&way, &settings, arena, &route, error)) {
        return false;
    }
    *landing = (tw_landing){.plan = route.plan, .margins = route.margins, .outcome = route.outcome};
    landing->outcome.cut_short = budget.outer_stopped;
    if (route.outcome.reason != TW_FOUND) {
        return true;
    }
    const tw_vehicle *vehicle = &way.vehicle;
    if (tw_counts_energy(&vehicle->energy)) {
        landing->energy_wh =
            tw_plan_energy_wh(&route.plan, vehicle, &settings.airspace->wind, NULL);
    }
    return stays_within(&route.plan, search->region) ||
           tw_no_route(&landing->outcome, TW_UNREACHABLE, "the way leads too far from the flight");
}

tw_stop tw_stop_over_site(const tw_site *site, const tw_vehicle *vehicle, const tw_rules *rules,
                          tw_xy wind_mps) {
    double agl_m = tw_min(rules->min_agl_m + vehicle->error.vertical_m + APPROACH_MARGIN_M,
                          (rules->min_agl_m + rules->max_agl_m) / 2);
    bool downwind = tw_xy_dot(tw_xy_unit((90 - site->heading_deg) * TW_RAD), wind_mps) > 0;
    return (tw_stop){.place = site->place,
                     .altitude = {agl_m, true},
                     .has_heading = site->has_heading && !tw_has_rotors(vehicle),
                     .heading_deg = fmod(site->heading_deg + (downwind ? 180 : 0), 360)};
}

// Fills `best` with the cheapest sites that the vehicle may use, in order, and says how many. Level
// flight is taken, so that the ground under far sites need not be loaded.
static size_t rank_sites(const tw_landing_search *search, tw_xy wind_mps, candidate *best,
                         size_t most) {
    const tw_airspace *airspace = search->settings->airspace;
    const tw_vehicle *vehicle = &search->rest->vehicle;
    const tw_stop *start = search->rest->stops;
    tw_frame frame = tw_frame_at(start->place);
    size_t count = 0;
    for (const tw_site *site = airspace->sites; site < airspace->sites + airspace->site_count;
         site++) {
        if (!tw_site_suits(site, vehicle) || !tw_bounds_contain(search->region, site->place)) {
            continue;
        }
        tw_xy way = tw_frame_from_geo(&frame, site->place);
        tw_xyz move = {way.x, way.y, 0};
        double cost = tw_counts_energy(&vehicle->energy)
                          ? tw_line_energy_wh(vehicle, move, start->altitude.metres, wind_mps)
                          : tw_straight_time_s(vehicle, move, wind_mps);
        size_t at = count < most ? count++ : most;
        for (; at > 0 && best[at - 1].cost > cost; at--) {
            best[at] = best[at - 1];
        }
        best[at] = (candidate){site, cost};
    }
    return count;
}

// A runway is used into the wind, or else the other way.
static bool try_site(const tw_landing_search *search, const tw_site *site, tw_xy wind_mps,
                     tw_arena *arena, tw_landing *landing, tw_error *error) {
    tw_stop goal =
        tw_stop_over_site(site, &search->rest->vehicle, &search->settings->rules, wind_mps);
    for (int way = 0; way <= goal.has_heading; way++) {
        goal.heading_deg = fmod(goal.heading_deg + 180 * way, 360);
        if (!tw_plan_way_to(search, &goal, true, arena, landing, error)) {
            return false;
        }
        if (landing->outcome.reason == TW_FOUND) {
            landing->site = site;
            return true;
        }
    }
    tw_outcome said = landing->outcome;
    return tw_no_route(&landing->outcome, said.reason, "for site \"%s\", %s", site->id,
                       said.message);
}

static double cost_of(const tw_landing *landing) {
    return !landing->site           ? INFINITY
           : landing->energy_wh > 0 ? landing->energy_wh
                                    : tw_plan_duration_s(&landing->plan);
}

bool tw_plan_landing(const tw_landing_search *search, tw_arena *arena, tw_landing *landing,
                     tw_error *error) {
    const tw_flight *rest = search->rest;
    tw_xy wind_mps = tw_wind_at(&search->settings->airspace->wind, rest->stops->place,
                                rest->stops->altitude.metres, rest->depart_s, NULL);
    candidate ranked[THOROUGH_SITES + 1];
    size_t count =
        rank_sites(search, wind_mps, ranked, search->thorough ? THOROUGH_SITES : QUICK_SITES);
    *landing = (tw_landing){0};
    tw_no_route(&landing->outcome, TW_UNREACHABLE, "no site that %s may use lies near the flight",
                rest->vehicle.id);
    bool cut_short = false;
    for (size_t i = 0; i < count && !cut_short; i++) {
        bool hopeless = tw_counts_energy(&rest->vehicle.energy) &&
                        WORTHWHILE_SHARE * ranked[i].cost > tw_usable_wh(&rest->vehicle.energy);
        if (i > 0 && (hopeless || ranked[i].cost >= WORTHWHILE_SHARE * cost_of(landing))) {
            break;
        }
        tw_landing tried;
        if (!try_site(search, ranked[i].site, wind_mps, arena, &tried, error)) {
            return false;
        }
        cut_short = tried.outcome.cut_short;
        if (i == 0 || cost_of(&tried) < cost_of(landing)) {
            *landing = tried;
        }
    }
    landing->outcome.cut_short = cut_short;
    return true;
}
