#include "service/flights/searches.h"

#include <string.h>

#include "planners/contingency/endurance.h"
#include "planners/contingency/hold.h"
#include "planners/contingency/reroute.h"
#include "planners/landing/landing.h"
#include "planners/plan/progress.h"
#include "planners/vehicle/motion_model.h"
#include "service/engine/stopwatch.h"
#include "service/flights/battery.h"
#include "service/flights/room.h"
#include "service/flights/traffic.h"
#include "service/log.h"
#include "service/metrics.h"

// The flights within this distance and delay of a path are loaded with those that meet it, since a
// way round the one is likely to meet the others. Both double with each round.
static const double NEARBY_M = 200, NEARBY_S = 30;
// A flight in the air goes round those on the ground if that costs it no more than this, or this
// share of its remaining time, and it need not wait for them.
static const double COURTESY_S = 3, COURTESY_SHARE = 0.1;
// Where a route cannot have the whole room to react, half is better than none.
static const double ROOM_SHARES[] = {1, 0.5};
// After this long without a route, every search is a full one.
static const double PATIENCE_S = 60;
enum {
    NARROW_ROUNDS = 3 // the round after these sees every flight in the region
};

// A planner's own failure must not leave an aircraft without an answer.
static bool survive(const tw_situation *now, const tw_error *error) {
    if (error->kind == TW_ERROR_UNAVAILABLE) {
        return false;
    }
    tw_metric_add(TW_METRIC_VERIFIER_REJECTIONS, strcmp(error->code, "verifier_rejected") == 0);
    tw_log(TW_LOG_ERROR, "planner_failed", TW_LOG_TEXT("flight_id", now->row->id),
           TW_LOG_CAUSE(error));
    return true;
}

static void start_stopwatch(tw_replan_search *search, tw_stopwatch *stopwatch) {
    const tw_reviser *reviser = search->outlook->now->reviser;
    tw_stopwatch_start(stopwatch, reviser->monitor,
                       reviser->untimed ? INFINITY : 1000 * search->limit_s);
    search->settings.monitor = &stopwatch->monitor;
}

// Plans a path among the traffic of the search's settings. It has no points if there is none.
typedef bool path_planner(tw_replan_search *search, void *answer, tw_plan *path, tw_error *error);

// Gets to know the flights round a path, and says whether it keeps clear of those that are new.
static bool check_newcomers(const tw_replan_search *search, tw_right_of_way right,
                            const tw_plan *path, int round, bool *clear, tw_error *error) {
    tw_outlook *outlook = search->outlook;
    size_t known_count = outlook->known.count;
    if (!tw_outlook_meet_along(outlook, path, ldexp(NEARBY_M, round), ldexp(NEARBY_S, round),
                               error)) {
        return false;
    }
    *clear = outlook->known.count == known_count;
    if (*clear) {
        return true;
    }
    tw_outlook newcomers = {.now = outlook->now,
                            .room_share = outlook->room_share,
                            .known = {.items = outlook->known.items + known_count,
                                      .count = outlook->known.count - known_count}};
    tw_route_settings shown = search->settings;
    bool ok = tw_outlook_show(&newcomers, TW_HOLDS_ALL, right, &shown, error);
    *clear = ok && tw_is_clear_of_traffic(path, &shown);
    return ok;
}

// Plans until the path meets no flight that the planner was not shown.
static bool plan_among_traffic(tw_replan_search *search, tw_right_of_way right, tw_bounds region,
                               path_planner *plan, void *answer, tw_error *error) {
    const tw_flight *rest = &search->outlook->now->rest;
    tw_occupancy everywhere = {
        region, {rest->depart_s, rest->depart_s + rest->max_delay_s + TW_MAX_DURATION_S}};
    bool ok = true, settled = false;
    for (int round = 0; ok && !settled; round++) {
        tw_plan path = {0};
        ok =
            (round < NARROW_ROUNDS || tw_outlook_meet_within(search->outlook, everywhere, error)) &&
            tw_outlook_show(search->outlook, TW_HOLDS_ALL, right, &search->settings, error) &&
            plan(search, answer, &path, error) &&
            tw_terrain_intact(search->settings.airspace->terrain, error);
        settled = path.count == 0 || round == NARROW_ROUNDS;
        ok = ok && (settled || check_newcomers(search, right, &path, round, &settled, error));
    }
    return ok;
}

typedef struct {
    tw_route_result found;
    bool failed;
    tw_reroute_effort effort;
} route_answer;

static bool has_route(const route_answer *answer) {
    return !answer->failed && answer->found.outcome.reason == TW_FOUND;
}

static bool plan_route(tw_replan_search *search, void *answer, tw_plan *path, tw_error *error) {
    const tw_situation *now = search->outlook->now;
    route_answer *route = answer;
    route->failed =
        !tw_plan_reroute(&now->rest, now->airborne ? &now->aircraft : NULL, &search->settings,
                         route->effort, now->reviser->arena, &route->found, error);
    if (has_route(route)) {
        *path = route->found.plan;
    }
    return !route->failed || survive(now, error);
}

// Replaces a route that lacks the outlook's share of the room to react, if another has it and is
// not much longer. `*has_room` says whether the route then has it.
static bool try_room(tw_replan_search *search, tw_bounds region, route_answer *answer,
                     bool *has_room, tw_error *error) {
    tw_replan_search second = *search;
    route_answer roomy = {.effort = TW_REROUTE_BRIEFLY};
    if (!tw_outlook_show(search->outlook, TW_HOLDS_ALL, search->right_of_way, &second.settings,
                         error)) {
        return false;
    }
    *has_room = tw_is_clear_of_traffic(&answer->found.plan, &second.settings);
    if (*has_room) {
        return true;
    }
    if (!plan_among_traffic(&second, search->right_of_way, region, plan_route, &roomy, error)) {
        return false;
    }
    *has_room =
        has_route(&roomy) && tw_plan_duration_s(&roomy.found.plan) <=
                                 tw_plan_duration_s(&answer->found.plan) + TW_WORTH_OF_ROOM_S;
    if (*has_room) {
        *answer = roomy;
        *search = second;
    }
    return true;
}

// Leaves the outlook with the share of the room that the route has.
static bool leave_room(tw_replan_search *search, tw_bounds region, route_answer *answer,
                       tw_error *error) {
    bool ok = true, has_room = false;
    for (size_t i = 0; ok && !has_room && i < sizeof ROOM_SHARES / sizeof *ROOM_SHARES; i++) {
        search->outlook->room_share = ROOM_SHARES[i];
        ok = try_room(search, region, answer, &has_room, error);
    }
    search->outlook->room_share = has_room ? search->outlook->room_share : 0;
    return ok;
}

// Replaces a route that takes the room of flights on the ground, if another is nearly as good.
static bool be_courteous(tw_replan_search *search, tw_bounds region, route_answer *answer,
                         tw_error *error) {
    const tw_flight *rest = &search->outlook->now->rest;
    const tw_plan *direct = &answer->found.plan;
    tw_replan_search second = *search;
    route_answer courteous = {.effort = TW_REROUTE_BRIEFLY};
    if (!tw_outlook_show(search->outlook, TW_HOLDS_COURSE, TW_NONE_GIVE_WAY, &second.settings,
                         error)) {
        return false;
    }
    if (tw_is_clear_of_traffic(direct, &second.settings)) {
        return true;
    }
    if (!plan_among_traffic(&second, TW_NONE_GIVE_WAY, region, plan_route, &courteous, error)) {
        return false;
    }
    double allowed_s = tw_max(COURTESY_S, COURTESY_SHARE * tw_plan_duration_s(direct));
    const tw_plan *plan = has_route(&courteous) ? &courteous.found.plan : NULL;
    if (plan && tw_plan_duration_s(plan) <= tw_plan_duration_s(direct) + allowed_s &&
        tw_plan_waits(rest, plan).total_s <= tw_plan_waits(rest, direct).total_s + TW_TICK_S) {
        *answer = courteous;
        *search = second;
    }
    return true;
}

// A route that has no escapes is no route.
static bool add_escapes(tw_replan_search *search, tw_bounds region, route_answer *answer,
                        tw_error *error) {
    const tw_situation *now = search->outlook->now;
    tw_route_settings settings = search->settings;
    tw_home home = {now->flight.stops[0], now->flight.take_off};
    if (!has_route(answer) || !now->rest.escapes.wanted) {
        return true;
    }
    answer->failed = !tw_add_landing_sites(now, region, false, &settings, error) ||
                     !tw_guarantee_escapes(&answer->found.plan, &now->rest, &home, &settings,
                                           region, now->reviser->arena, &search->guarantee, error);
    answer->found.outcome = search->guarantee.outcome;
    return !answer->failed || survive(now, error);
}

// Traffic that blocks a flight has mostly moved on a few seconds later. So an aircraft that
// reports, and can wait where it is, is looked at again sooner rather than searched for at length.
static tw_reroute_effort effort_for(const tw_situation *now) {
    const tw_flight_row *row = now->row;
    bool can_wait =
        now->airborne ? tw_can_hover(&now->rest.vehicle) : now->rest.max_delay_s > PATIENCE_S;
    return row->supervision.conformance != TW_UNREPORTED && can_wait && !tw_is_diversion(now) &&
                   !(now->now_s > row->stranded_s + PATIENCE_S)
               ? TW_REROUTE_BRIEFLY
               : TW_REROUTE_FULLY;
}

bool tw_search_route(tw_replan_search *search, tw_route_result *found, bool *failed,
                     tw_error *error) {
    const tw_situation *now = search->outlook->now;
    tw_bounds region = tw_flight_region(&now->rest), seen = region;
    if (now->rest.escapes.wanted) {
        seen = tw_bounds_union(tw_landing_region(&now->rest), tw_landing_region(&now->flight));
    }
    if (!tw_outlook_open_around(search->outlook, seen, &search->settings, error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    start_stopwatch(search, &stopwatch);
    search->settings.previous = now->unflown.count && !tw_is_diversion(now) ? &now->unflown : NULL;
    route_answer answer = {.effort = effort_for(now)};
    bool ok =
        plan_among_traffic(search, search->right_of_way, region, plan_route, &answer, error) &&
        (!has_route(&answer) || leave_room(search, region, &answer, error)) &&
        (!has_route(&answer) || search->right_of_way == TW_NONE_GIVE_WAY ||
         be_courteous(search, region, &answer, error)) &&
        add_escapes(search, seen, &answer, error);
    search->has_room = search->outlook->room_share == 1;
    search->outlook->room_share = 0;
    search->settings.monitor = NULL;
    *found = answer.found;
    *failed = answer.failed;
    return ok;
}

static bool plan_contingency(tw_replan_search *search, void *answer, tw_plan *path,
                             tw_error *error) {
    const tw_situation *now = search->outlook->now;
    tw_contingency *way = answer;
    // The way into clear air is taken whatever it costs.
    tw_flight heedless = now->rest;
    heedless.vehicle.energy = (tw_energy){0};
    tw_endurance_request endurance = {
        &now->rest, &search->settings,
        tw_contingency_region(&now->rest.vehicle, now->aircraft.place), search->notice_s};
    bool planned = tw_plan_contingency(&heedless, &now->aircraft, &search->settings,
                                       now->reviser->arena, way, error) &&
                   (!tw_counts_energy(&now->rest.vehicle.energy) ||
                    tw_fit_to_battery(&endurance, now->reviser->arena, way, error));
    *path = way->found ? way->plan : (tw_plan){0};
    return planned || survive(now, error);
}

static bool breaks_no_rule(const tw_contingency *way) {
    return way->found && !way->site_id && !way->crowds_traffic && !way->eased_limits &&
           way->clear_s <= way->plan.depart_s;
}

// Replaces a hold that has no room to react by one that has, if that too breaks no rule.
static bool hold_with_room(tw_replan_search *search, tw_bounds region, tw_contingency *way,
                           tw_error *error) {
    if (!breaks_no_rule(way)) {
        return true;
    }
    tw_replan_search second = *search;
    tw_contingency roomy = {0};
    search->outlook->room_share = 1;
    bool ok = tw_outlook_show(search->outlook, TW_HOLDS_ALL, search->right_of_way, &second.settings,
                              error) &&
              (tw_is_clear_of_traffic(&way->plan, &second.settings) ||
               plan_among_traffic(&second, search->right_of_way, region, plan_contingency, &roomy,
                                  error));
    search->outlook->room_share = 0;
    if (ok && breaks_no_rule(&roomy) && roomy.low_on_energy == way->low_on_energy) {
        *way = roomy;
    }
    return ok;
}

bool tw_search_contingency(tw_replan_search *search, tw_contingency *way, tw_error *error) {
    const tw_situation *now = search->outlook->now;
    tw_bounds region = tw_contingency_region(&now->rest.vehicle, now->aircraft.place);
    double reach_m = now->row->separation.horizontal_m + 2 * NEARBY_M;
    tw_occupancy here = {tw_bounds_grown(tw_bounds_of(now->aircraft.place), reach_m),
                         {now->join_s, now->join_s + TW_HOLD_S}};
    if (!tw_outlook_open_around(search->outlook, region, &search->settings, error) ||
        (tw_counts_energy(&now->rest.vehicle.energy) &&
         !tw_add_landing_sites(now, region, true, &search->settings, error)) ||
        !tw_outlook_meet_within(search->outlook, here, error)) {
        return false;
    }
    tw_stopwatch stopwatch;
    start_stopwatch(search, &stopwatch);
    bool ok =
        plan_among_traffic(search, search->right_of_way, region, plan_contingency, way, error) &&
        hold_with_room(search, region, way, error);
    search->settings.monitor = NULL;
    return ok;
}
