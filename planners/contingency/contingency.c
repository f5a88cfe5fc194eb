// The way to a refuge is planned like any route, in an airspace that lacks only what the aircraft
// cannot avoid. That list grows in stages, and only while no refuge can be reached.
#include "planners/contingency/contingency.h"

#include "planners/contingency/evasion.h"
#include "planners/contingency/hold.h"
#include "planners/contingency/phases.h"
#include "planners/contingency/refuge.h"
#include "planners/fleet/fleet.h"

// Traffic may cut a hold short, to end this long before it comes, as long as this much is left.
static const double TRAFFIC_NOTICE_S = 10, SHORTEST_HOLD_S = 50;
// A planner cannot start this near to a limit, so the limit counts as broken.
static const double NEAR_LIMIT_M = 0.5;
// A tube is thinned by this share at a time, until it has this much room to spare in the band.
static const double TUBE_STEP = 0.25, TUBE_ROOM_M = 1.5;
// Another refuge is tried only if it promises to be this much quicker than the best so far.
static const double WORTHWHILE_SHARE = 0.9;
// The way to a refuge may swing out by a share of its length, and by so many turns.
static const double FENCE_STRETCH = 1.5, FENCE_TURNS = 4;
// A tw_collision_risk of about two seconds at half the minima. Above it, zones and the ceiling
// yield.
static const double GRAVE_RISK = 100;

typedef struct {
    const tw_flight *flight;
    const tw_motion *aircraft;
    const tw_route_settings *settings;
    tw_airspace eased_airspace; // with the two lists below
    tw_zone *zones;             // with room for one more
    tw_traffic *traffic;
    tw_route_settings eased; // without the rules that are excused
    double tube_share; // of the aircraft's error in space, that the way to a refuge has room for
    bool newly_excused;
    bool crowded; // traffic has spoilt a hold
    tw_arena *arena;
    tw_contingency *best;
    tw_error *error;
} search;

tw_bounds tw_contingency_region(const tw_vehicle *vehicle, tw_geo place) {
    tw_stop stops[] = {{.place = place}, {.place = place}};
    tw_bounds reach = tw_bounds_grown(tw_bounds_of(place), TW_REFUGE_REACH_M);
    return tw_flight_region(
        &(tw_flight){.vehicle = *vehicle, .stops = stops, .stop_count = 2, .extra_region = reach});
}

// A hold that keeps every rule, or one with no points.
static bool find_hold(search *work, const tw_motion *from, tw_plan *hold) {
    const tw_route_settings *settings = work->settings;
    const tw_vehicle *vehicle = &work->flight->vehicle;
    for (int choice = 0; choice < tw_motion_model_of(vehicle)->wait_choices; choice++) {
        tw_verdict verdict;
        if (!tw_hold_plan(vehicle, &settings->airspace->wind, from, choice,
                          settings->rules.sample_spacing_m, work->arena, hold, work->error) ||
            !tw_verify_airspace(hold, NULL, settings->airspace, &settings->rules, work->arena,
                                &verdict, work->error)) {
            return false;
        }
        double safe_s = verdict.fault.where.t_s - TRAFFIC_NOTICE_S;
        if (verdict.fault.kind == TW_FAULT_NONE) {
            return true;
        }
        work->crowded |= verdict.fault.kind == TW_FAULT_SEPARATION;
        if (verdict.fault.kind == TW_FAULT_SEPARATION && safe_s >= SHORTEST_HOLD_S) {
            tw_plan whole = *hold;
            // A circle has to end at one of its points, but a hover can be cut anywhere.
            while (whole.points[hold->count - 1].t_s > safe_s && !tw_can_hover(vehicle)) {
                hold->count--;
            }
            return tw_plan_cut(&whole, from->time_s,
                               tw_min(from->time_s + safe_s, tw_plan_arrival_s(hold)), work->arena,
                               hold) ||
                   tw_no_memory(work->error);
        }
    }
    *hold = (tw_plan){0};
    return true;
}

// Judges a whole contingency, and keeps it if it is flyable and in clear air sooner than the best.
static bool offer(search *work, const tw_plan *plan, double hold_s) {
    tw_envelope envelope =
        tw_hold_envelope(&work->flight->vehicle, &work->settings->airspace->wind);
    tw_fault fault;
    tw_breaches breaches;
    if (!tw_verify_motion(plan, &envelope, work->arena, &fault, work->error) ||
        !tw_list_breaches(plan, NULL, work->settings->airspace, &work->settings->rules, work->arena,
                          &breaches, work->error)) {
        return false;
    }
    tw_contingency made = {.found = true,
                           .plan = *plan,
                           .clear_s = plan->depart_s,
                           .hold_s = hold_s,
                           .margins = breaches.margins};
    for (size_t i = 0; i < breaches.count; i++) {
        // Of a loss of separation only the beginning is known.
        bool traffic = breaches.items[i].kind == TW_FAULT_SEPARATION;
        double until_s = plan->depart_s + breaches.items[i].until_s + TW_TICK_S;
        made.clear_s = tw_max(made.clear_s, traffic || breaches.truncated ? hold_s : until_s);
        made.crowds_traffic |= traffic;
    }
    if (fault.kind == TW_FAULT_NONE && (!work->best->found || made.clear_s < work->best->clear_s)) {
        *work->best = made;
    }
    return true;
}

// Keeps the search near the straight way, so that one that fails does so quickly.
static tw_zone fence_round(const search *work, tw_geo refuge) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    double bearing_deg, half_m = tw_geo_distance_m(work->aircraft->place, refuge, &bearing_deg) / 2;
    double turn_m =
        tw_motion_model_of(vehicle)->reaction(vehicle, work->aircraft->alt_m).distance_m;
    tw_xy wind_mps = tw_wind_at(&work->eased_airspace.wind, work->aircraft->place,
                                work->aircraft->alt_m, work->aircraft->time_s, NULL);
    turn_m *= pow(1 + tw_xy_length(wind_mps) / vehicle->speed_mps, 2);
    return (tw_zone){.id = "",
                     .centre = tw_geo_travel(work->aircraft->place, bearing_deg, half_m),
                     .radius_m = FENCE_STRETCH * half_m + FENCE_TURNS * turn_m +
                                 work->eased.rules.zone_m + vehicle->error.horizontal_m +
                                 2 * NEAR_LIMIT_M,
                     .floor = {-INFINITY, false},
                     .ceiling = {INFINITY, false},
                     .from_s = -INFINITY,
                     .until_s = INFINITY,
                     .keep_in = true};
}

static tw_tracking_error eased_tube(const search *work) {
    tw_tracking_error tube = work->flight->vehicle.error;
    return (tw_tracking_error){work->tube_share * tube.horizontal_m,
                               work->tube_share * tube.vertical_m, tube.time_s};
}

static bool try_refuge(search *work, const tw_stop *refuge) {
    tw_stop stops[] = {work->flight->stops[0], *refuge};
    tw_flight way = {.vehicle = work->flight->vehicle,
                     .stops = stops,
                     .stop_count = 2,
                     .depart_s = work->aircraft->time_s,
                     .start_velocity_mps = work->flight->start_velocity_mps};
    way.ends_level = true;
    way.vehicle.max_wind_mps = 0;
    way.vehicle.error = eased_tube(work);
    tw_fleet_result planned;
    work->zones[work->eased_airspace.zone_count++] = fence_round(work, refuge->place);
    bool ok = tw_plan_fleet(&way, 1, &work->eased, work->arena, &planned, work->error);
    work->eased_airspace.zone_count--;
    if (!ok) {
        return false;
    }
    if (planned.outcome.reason != TW_FOUND) {
        return true;
    }
    const tw_plan *approach = &planned.routes[0].plan;
    tw_point end = approach->points[approach->count - 1];
    tw_motion arrived = {.time_s = tw_whole_ms(tw_plan_arrival_s(approach)),
                         .place = tw_point_place(&end),
                         .alt_m = end.alt_m,
                         .heading_deg = refuge->heading_deg};
    tw_plan hold, whole;
    if (!find_hold(work, &arrived, &hold)) {
        return false;
    }
    // The joined plan has the hold's error, so it is judged with the whole tube.
    return hold.count == 0 ||
           ((tw_plan_join(approach, &hold, work->arena, &whole) || tw_no_memory(work->error)) &&
            offer(work, &whole, arrived.time_s));
}

static bool try_refuges(search *work, const tw_refuges *refuges) {
    for (size_t i = 0; i < refuges->count; i++) {
        double best_s = work->best->clear_s - work->aircraft->time_s;
        if (work->best->found && refuges->items[i].exit_s >= WORTHWHILE_SHARE * best_s) {
            break;
        }
        if (!try_refuge(work, &refuges->items[i].stop)) {
            return false;
        }
    }
    return true;
}

// Takes what a breach names out of the eased airspace.
static void excuse(search *work, const tw_fault *breach) {
    tw_airspace *airspace = &work->eased_airspace;
    tw_zone *zones = work->zones;
    tw_traffic *traffic = work->traffic;
    for (size_t i = airspace->zone_count; breach->kind == TW_FAULT_ZONE && i-- > 0;) {
        if (zones[i].id == breach->culprit) {
            zones[i] = zones[--airspace->zone_count];
            work->newly_excused = true;
        }
    }
    for (size_t i = airspace->traffic_count; breach->kind == TW_FAULT_SEPARATION && i-- > 0;) {
        if (traffic[i].plan->vehicle_id == breach->culprit) {
            traffic[i] = traffic[--airspace->traffic_count];
            work->newly_excused = true;
        }
    }
}

// Excuses the zones and flights that the aircraft would meet if it flew straight on for so long.
static bool excuse_ahead(search *work, tw_motion aircraft, double duration_s) {
    tw_rules rules = work->settings->rules;
    rules.zone_m += NEAR_LIMIT_M;
    rules.separation.horizontal_m += NEAR_LIMIT_M;
    rules.separation.vertical_m += NEAR_LIMIT_M;
    tw_plan line;
    tw_breaches breaches;
    if (!tw_motion_line(&aircraft, aircraft.time_s + duration_s, work->arena, &line)) {
        return tw_no_memory(work->error);
    }
    line.error = eased_tube(work);
    if (!tw_list_breaches(&line, NULL, &work->eased_airspace, &rules, work->arena, &breaches,
                          work->error)) {
        return false;
    }
    for (size_t i = 0; i < breaches.count; i++) {
        excuse(work, &breaches.items[i]);
    }
    return true;
}

// An aircraft that has used up some of its error has no room in the band for all of it again. The
// tube is made as much thinner as it must be, and then the band is measured straight down.
static bool ease_tube(search *work, double further_m) {
    const tw_motion *aircraft = work->aircraft;
    tw_point ends[2] = {
        {.lat = aircraft->place.lat, .lon = aircraft->place.lon, .alt_m = aircraft->alt_m}};
    ends[1] = ends[0];
    ends[1].t_s = TW_TICK_S;
    tw_airspace ground = {.terrain = work->eased_airspace.terrain};
    for (;;) {
        tw_plan here = {.points = ends, .count = 2, .error = eased_tube(work)};
        bool wide = here.error.horizontal_m > 0 || here.error.vertical_m > 0;
        tw_verdict verdict;
        if (!wide && !work->eased.rules.nearest) {
            return true;
        }
        here.error.vertical_m += further_m + TUBE_ROOM_M;
        if (!tw_verify_airspace(&here, NULL, &ground, &work->eased.rules, work->arena, &verdict,
                                work->error)) {
            return false;
        }
        if (verdict.fault.kind == TW_FAULT_NONE) {
            return true;
        }
        work->newly_excused = true;
        work->eased.rules.nearest &= wide;
        work->tube_share -= wide ? TUBE_STEP : 0;
    }
}

// An aircraft outside the band may stay as far outside while it returns, but never meet the ground.
static void ease_band(search *work, double further_m) {
    tw_rules *rules = &work->eased.rules;
    double agl_m = work->aircraft->alt_m -
                   tw_terrain_height_m(work->eased_airspace.terrain, work->aircraft->place);
    if (agl_m + further_m > rules->max_agl_m) {
        rules->max_agl_m = agl_m + further_m;
        work->newly_excused = true;
    }
    if (agl_m - further_m < rules->min_agl_m && agl_m / 2 < rules->min_agl_m && agl_m > 0) {
        rules->min_agl_m = tw_max(agl_m - further_m, agl_m / 2);
        work->newly_excused = true;
    }
}

typedef enum {
    WHERE_IT_IS,
    WITHIN_ITS_TURN, // or its braking distance
    BEFORE_IT_CAN_LEAVE,
    ANY_CEILING,
    NO_TUBE,
    HALF_THE_FLOOR,
    STAGE_COUNT
} stage;

static bool excuse_stage(search *work, stage reached) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    tw_motion still = *work->aircraft;
    still.ground_mps = still.climb_mps = 0;
    tw_rules *rules = &work->eased.rules;
    double react_s = tw_motion_model_of(vehicle)->reaction(vehicle, still.alt_m).time_s;
    switch (reached) {
    case WHERE_IT_IS:
        work->newly_excused = true;
        if (!ease_tube(work, NEAR_LIMIT_M)) {
            return false;
        }
        ease_band(work, NEAR_LIMIT_M);
        return excuse_ahead(work, still, 2 * TW_TICK_S);
    case WITHIN_ITS_TURN:
        if (!ease_tube(work, NEAR_LIMIT_M + fabs(work->aircraft->climb_mps) * react_s)) {
            return false;
        }
        ease_band(work, NEAR_LIMIT_M + fabs(work->aircraft->climb_mps) * react_s);
        return excuse_ahead(work, *work->aircraft, react_s);
    case BEFORE_IT_CAN_LEAVE:
        return excuse_ahead(work, still, TW_HOLD_S);
    case ANY_CEILING:
        // A late answer is better than none, and these searches are easy ones.
        work->newly_excused = isfinite(rules->max_agl_m) || tw_should_stop(work->eased.monitor);
        work->eased.monitor = NULL;
        rules->max_agl_m = INFINITY;
        return true;
    case NO_TUBE:
        work->newly_excused = eased_tube(work).horizontal_m + eased_tube(work).vertical_m > 0;
        work->tube_share = 0;
        return true;
    default:
        work->newly_excused = true;
        rules->min_agl_m /= 2;
        return true;
    }
}

// Says what the last stages gave up, once stage `reached` has found a way.
static bool describe_easing(search *work, stage reached) {
    const tw_margins *margins = &work->best->margins;
    bool ceiling = reached >= ANY_CEILING && isfinite(work->settings->rules.max_agl_m);
    bool floor = reached >= HALF_THE_FLOOR;
    tw_tracking_error stated = work->flight->vehicle.error;
    bool tube = work->tube_share < 1 && stated.horizontal_m + stated.vertical_m > 0;
    if (!ceiling && !floor && !tube) {
        return true;
    }
    work->best->eased_limits = tw_arena_printf(
        work->arena,
        "to find a way out, %s%s%s%s%s, and the way is %.0f to %.0f m above the ground",
        tube ? "less room was left for the vehicle's error" : "",
        tube && (ceiling || floor) ? " and " : "",
        ceiling ? "the ceiling max_agl_m was dropped" : "", ceiling && floor ? " and " : "",
        floor ? "the ground clearance min_agl_m was halved" : "", margins->min_agl_m,
        margins->max_agl_m);
    return work->best->eased_limits || tw_no_memory(work->error);
}

static bool seek_refuge(search *work) {
    const tw_airspace *airspace = work->settings->airspace;
    tw_airspace *eased = &work->eased_airspace;
    *eased = *airspace;
    work->tube_share = 1;
    eased->zones = work->zones = TW_NEW(work->arena, tw_zone, airspace->zone_count + 1);
    eased->traffic = work->traffic =
        tw_arena_copy(work->arena, airspace->traffic, airspace->traffic_count * sizeof(tw_traffic));
    work->eased = (tw_route_settings){.airspace = eased,
                                      .rules = work->settings->rules,
                                      .seed = work->settings->seed,
                                      .effort = TW_EFFORT_FAST,
                                      .monitor = work->settings->monitor};
    if (!eased->zones || !eased->traffic) {
        return tw_no_memory(work->error);
    }
    for (size_t i = 0; i < airspace->zone_count; i++) {
        work->zones[i] = airspace->zones[i];
    }
    tw_refuges refuges;
    bool ok = tw_find_refuges(&work->flight->vehicle, work->aircraft, airspace,
                              &work->settings->rules, work->arena, &refuges, work->error);
    for (stage reached = 0; ok && reached < STAGE_COUNT && !work->best->found; reached++) {
        work->newly_excused = false;
        ok = excuse_stage(work, reached) && (!work->newly_excused || try_refuges(work, &refuges)) &&
             (!work->best->found || describe_easing(work, reached));
    }
    return ok;
}

// Replaces the best way so far by an evasion that has less risk of a collision. A `desperate`
// one is tried only if that risk is grave.
static bool try_evasion(search *work, bool desperate) {
    const tw_route_settings *settings = work->settings;
    double from_s = work->aircraft->time_s, risk = INFINITY, least_risk;
    if (work->best->found &&
        !tw_collision_risk(&work->best->plan, from_s, settings, work->arena, &risk)) {
        return tw_no_memory(work->error);
    }
    tw_contingency way = {0};
    if (risk > (desperate ? GRAVE_RISK : 0) &&
        !tw_plan_evasion(work->flight, work->aircraft, settings, desperate, work->arena, &way,
                         work->error)) {
        return false;
    }
    if (way.found && !tw_collision_risk(&way.plan, from_s, settings, work->arena, &least_risk)) {
        return tw_no_memory(work->error);
    }
    if (way.found && least_risk < (desperate ? risk / 2 : risk)) {
        way.eased_limits = desperate ? "to avoid a collision, the plan may enter zones, pass "
                                       "max_agl_m and go down to half of min_agl_m"
                                     : NULL;
        *work->best = way;
    }
    return true;
}

static bool plan_in_one_phase(const tw_flight *flight, const tw_motion *aircraft,
                              const tw_route_settings *settings, tw_arena *arena,
                              tw_contingency *contingency, tw_error *error) {
    *contingency = (tw_contingency){0};
    search work = {.flight = flight,
                   .aircraft = aircraft,
                   .settings = settings,
                   .arena = arena,
                   .best = contingency,
                   .error = error};
    tw_plan hold;
    if (!find_hold(&work, aircraft, &hold) ||
        (hold.count > 0 && !offer(&work, &hold, aircraft->time_s))) {
        return false;
    }
    if (contingency->found) {
        return true;
    }
    bool crowded = work.crowded;
    if ((crowded && !try_evasion(&work, false)) || (!contingency->found && !seek_refuge(&work))) {
        return false;
    }
    bool endangered = contingency->found ? contingency->crowds_traffic : work.crowded;
    return !endangered || ((crowded || try_evasion(&work, false)) && try_evasion(&work, true));
}

bool tw_plan_contingency(const tw_flight *flight, const tw_motion *aircraft,
                         const tw_route_settings *settings, tw_arena *arena,
                         tw_contingency *contingency, tw_error *error) {
    return tw_motion_model_of(&flight->vehicle)->transitions
               ? tw_plan_contingency_by_phase(flight, aircraft, settings, plan_in_one_phase, arena,
                                              contingency, error)
               : plan_in_one_phase(flight, aircraft, settings, arena, contingency, error);
}
