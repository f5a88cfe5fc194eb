// Dijkstra's search over halts, where a halt is a site together with the number of via points that
// are behind the aircraft. Hops between halts are priced as straight lines, and only those on the
// best chain are planned. One that fails is struck out, and the search is repeated (lazy shortest
// path).
#include "planners/landing/recharge.h"

#include <stdlib.h>

#include "planners/base/box_tree.h"
#include "planners/energy/consumption.h"
#include "planners/fleet/departure.h"
#include "planners/landing/landing.h"
#include "planners/plan/splice.h"

// After a hop has failed for lack of energy, others must be this much shorter than it was.
static const double CAUTION = 0.97;
enum {
    MAX_HALTS = 2000, // the sites nearest to the way are kept
    MAX_SITES = 300,
    MAX_SEARCHES = 40,
};

// What a part of the way takes in straight lines.
typedef struct {
    double wh, time_s;
} effort;

typedef struct {
    const tw_site *site; // null for a stop of the flight
    tw_xyz at;
    double aside_m;
} place;

typedef struct {
    size_t from, to;
    double duration_s; // infinite if it cannot be flown
} tried_hop;

// Halt 0 is the start, and the last is the goal.
typedef struct {
    const tw_flight *flight;
    const tw_route_settings *settings;
    tw_xy wind_mps;
    place *stops, *sites;
    size_t site_count, via_count, halt_count;
    effort *along;   // from the start to each stop, with the dwells
    effort *to_stop; // these two have a row for each site
    effort *from_stop;
    effort *between; // sites
    double reach;    // the share of the usable energy that a hop's estimate may take
    struct {
        tried_hop *items;
        size_t count, capacity;
    } tried;
    double *arrival_s;
    size_t *previous;
    bool *settled;
    tw_arena *arena;
    tw_error *error;
} chain_search;

tw_bounds tw_recharge_region(const tw_flight *flight) {
    tw_flight widened = *flight;
    widened.extra_region = tw_flight_region(flight);
    return tw_landing_region(&widened);
}

static effort line_effort(const chain_search *work, tw_xyz from, tw_xyz to) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    tw_xyz move = tw_xyz_sub(to, from);
    return (effort){tw_line_energy_wh(vehicle, move, (from.z + to.z) / 2, work->wind_mps),
                    tw_straight_time_s(vehicle, move, work->wind_mps)};
}

static effort plus(effort a, effort b) {
    return (effort){a.wh + b.wh, a.time_s + b.time_s};
}

static int nearest_first(const void *left, const void *right) {
    const place *a = left, *b = right;
    return a->aside_m != b->aside_m ? (a->aside_m > b->aside_m ? 1 : -1)
                                    : (a->site > b->site) - (a->site < b->site);
}

// Sites are taken to lie as high as the start, so that the ground under them need not be loaded.
static void choose_sites(chain_search *work, const tw_frame *frame, tw_box box) {
    const tw_airspace *airspace = work->settings->airspace;
    for (const tw_site *site = airspace->sites; site < airspace->sites + airspace->site_count;
         site++) {
        tw_xy at = tw_frame_from_geo(frame, site->place);
        if (site->recharge_s == 0 || !tw_site_suits(site, &work->flight->vehicle) ||
            !tw_box_holds(box, at)) {
            continue;
        }
        place *made = &work->sites[work->site_count++];
        *made = (place){site, {at.x, at.y, work->stops->at.z}, INFINITY};
        for (const place *stop = work->stops; stop <= work->stops + work->via_count; stop++) {
            tw_xy nearest = tw_xy_nearest(at, tw_xyz_flat(stop[0].at), tw_xyz_flat(stop[1].at));
            made->aside_m = tw_min(made->aside_m, tw_xy_distance(at, nearest));
        }
    }
    qsort(work->sites, work->site_count, sizeof(place), nearest_first);
    size_t most = (size_t)tw_min(MAX_HALTS / ((double)work->via_count + 1), MAX_SITES);
    work->site_count = work->site_count < most ? work->site_count : most;
    work->halt_count = work->site_count * (work->via_count + 1) + 2;
}

static bool lay_out(chain_search *work) {
    const tw_flight *flight = work->flight;
    const tw_airspace *airspace = work->settings->airspace;
    tw_box box;
    tw_frame frame = tw_flight_frame(flight, &box);
    work->stops = TW_NEW(work->arena, place, flight->stop_count);
    work->sites = TW_NEW(work->arena, place, airspace->site_count);
    if (!work->stops || !work->sites) {
        return false;
    }
    double alt_m = tw_amsl_at_m(flight->stops->altitude, airspace->terrain, flight->stops->place);
    for (size_t i = 0; i < flight->stop_count; i++) {
        tw_xy at = tw_frame_from_geo(&frame, flight->stops[i].place);
        work->stops[i].at = (tw_xyz){at.x, at.y, alt_m};
    }
    work->wind_mps = tw_wind_at(&airspace->wind, frame.origin, alt_m, flight->depart_s, NULL);
    choose_sites(work, &frame, box);
    work->along = TW_NEW(work->arena, effort, flight->stop_count);
    work->to_stop = TW_NEW(work->arena, effort, work->site_count * flight->stop_count);
    work->from_stop = TW_NEW(work->arena, effort, work->site_count * flight->stop_count);
    work->between = TW_NEW(work->arena, effort, work->site_count * work->site_count);
    work->arrival_s = TW_NEW(work->arena, double, work->halt_count);
    work->previous = TW_NEW(work->arena, size_t, work->halt_count);
    work->settled = TW_NEW(work->arena, bool, work->halt_count);
    return work->along && work->to_stop && work->from_stop && work->between && work->arrival_s &&
           work->previous && work->settled;
}

static effort dwell_effort(const chain_search *work, size_t stop) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    double dwell_s = work->flight->stops[stop].dwell_s;
    double power_w = tw_has_rotors(vehicle) ? vehicle->energy.hover_w : vehicle->energy.cruise_w;
    return (effort){power_w * dwell_s / 3600, dwell_s};
}

static void price_lines(chain_search *work) {
    size_t stop_count = work->flight->stop_count;
    for (size_t i = 1; i < stop_count; i++) {
        work->along[i] = plus(plus(work->along[i - 1], dwell_effort(work, i)),
                              line_effort(work, work->stops[i - 1].at, work->stops[i].at));
    }
    for (size_t s = 0; s < work->site_count; s++) {
        tw_xyz site = work->sites[s].at;
        for (size_t i = 0; i < stop_count; i++) {
            work->to_stop[s * stop_count + i] =
                plus(line_effort(work, site, work->stops[i].at), dwell_effort(work, i));
            work->from_stop[s * stop_count + i] = line_effort(work, work->stops[i].at, site);
        }
        for (size_t other = 0; other < work->site_count; other++) {
            work->between[s * work->site_count + other] =
                line_effort(work, site, work->sites[other].at);
        }
    }
}

// How many stops after the start are behind an aircraft at a halt.
static size_t stops_passed(const chain_search *work, size_t halt) {
    return halt == 0                      ? 0
           : halt + 1 == work->halt_count ? work->via_count + 1
                                          : (halt - 1) / work->site_count;
}

static const tw_site *site_at(const chain_search *work, size_t halt) {
    return halt == 0 || halt + 1 == work->halt_count
               ? NULL
               : work->sites[(halt - 1) % work->site_count].site;
}

static effort hop_effort(const chain_search *work, size_t from, size_t to) {
    size_t first = stops_passed(work, from), last = stops_passed(work, to),
           row = work->flight->stop_count;
    bool from_site = from > 0, to_site = to + 1 < work->halt_count;
    size_t a = from_site ? (from - 1) % work->site_count : 0,
           b = to_site ? (to - 1) % work->site_count : 0;
    if (from_site && first == last) {
        return work->between[a * work->site_count + b];
    }
    effort total = work->along[last];
    if (from_site) {
        effort skipped = work->along[first + 1];
        total = plus(work->to_stop[a * row + first + 1],
                     (effort){total.wh - skipped.wh, total.time_s - skipped.time_s});
    }
    return to_site ? plus(total, work->from_stop[b * row + last]) : total;
}

static const tried_hop *find_tried(const chain_search *work, size_t from, size_t to) {
    for (const tried_hop *hop = work->tried.items; hop < work->tried.items + work->tried.count;
         hop++) {
        if (hop->from == from && hop->to == to) {
            return hop;
        }
    }
    return NULL;
}

static double usable_from_wh(const chain_search *work, size_t halt) {
    const tw_energy *battery = &work->flight->vehicle.energy;
    return tw_usable_wh(battery) + (halt > 0 ? battery->spent_wh : 0);
}

static void relax_from(chain_search *work, size_t from) {
    double ready_s = work->arrival_s[from] + (from > 0 ? site_at(work, from)->recharge_s : 0);
    double usable_wh = usable_from_wh(work, from);
    for (size_t to = 1 + stops_passed(work, from) * work->site_count; to < work->halt_count; to++) {
        if (work->settled[to]) {
            continue;
        }
        effort hop = hop_effort(work, from, to);
        if (hop.wh > usable_wh || ready_s + hop.time_s >= work->arrival_s[to]) {
            continue;
        }
        const tried_hop *tried = find_tried(work, from, to);
        if (tried ? isfinite(tried->duration_s) : hop.wh <= work->reach * usable_wh) {
            work->arrival_s[to] = ready_s + hop.time_s;
            work->previous[to] = from;
        }
    }
}

// Fills `chain` with the halts after the start, and says how many. It is 0 if there is no chain.
static size_t find_chain(chain_search *work, size_t *chain) {
    size_t goal = work->halt_count - 1, next = 0, count = 0;
    for (size_t i = 0; i <= goal; i++) {
        work->arrival_s[i] = i ? INFINITY : 0;
        work->settled[i] = false;
    }
    while (next != goal) {
        work->settled[next] = true;
        relax_from(work, next);
        next = goal;
        for (size_t i = 1; i < goal; i++) {
            next = !work->settled[i] && work->arrival_s[i] < work->arrival_s[next] ? i : next;
        }
    }
    for (size_t halt = goal; isfinite(work->arrival_s[goal]) && halt > 0;
         halt = work->previous[halt]) {
        count++;
    }
    for (size_t halt = goal, i = count; count <= TW_MAX_STAGES && i-- > 0;
         halt = work->previous[halt]) {
        chain[i] = halt;
    }
    return count <= TW_MAX_STAGES ? count : 0;
}

static tw_stop stop_at(const chain_search *work, size_t halt) {
    const tw_site *site = site_at(work, halt);
    return site ? tw_stop_over_site(site, &work->flight->vehicle, &work->settings->rules,
                                    work->wind_mps)
                : work->flight->stops[stops_passed(work, halt)];
}

static bool plan_hop(chain_search *work, size_t from, size_t to, double depart_s,
                     tw_outcome *outcome) {
    tw_stop stops[TW_MAX_RECHARGE_VIA_POINTS + 2] = {stop_at(work, from)};
    tw_flight hop = *work->flight;
    hop.stops = stops;
    hop.stop_count = 1;
    for (size_t i = stops_passed(work, from) + 1;
         i <= stops_passed(work, to) && i <= work->via_count; i++) {
        stops[hop.stop_count++] = work->flight->stops[i];
    }
    stops[hop.stop_count++] = stop_at(work, to);
    hop.depart_s = tw_whole_ms(depart_s);
    hop.take_off |= from > 0;
    hop.land |= site_at(work, to) != NULL;
    hop.end_in_loiter &= !site_at(work, to);
    hop.vehicle.energy.spent_wh *= from == 0;
    tw_arena scratch = tw_arena_scratch(work->arena);
    tw_route_result route;
    bool ran = tw_plan_alone(&hop, work->settings, &scratch, &route, work->error);
    bool found = ran && route.outcome.reason == TW_FOUND;
    tried_hop tried = {from, to, found ? tw_plan_arrival_s(&route.plan) - depart_s : INFINITY};
    tw_arena_free(&scratch);
    if (ran) {
        *outcome = route.outcome;
    }
    return ran && (TW_PUSH(work->arena, &work->tried, tried) || tw_no_memory(work->error));
}

// Plans the hops of a chain that have not been tried, as far as the first that fails.
static bool try_chain(chain_search *work, const size_t *chain, size_t count,
                      tw_flight_stages *stages) {
    double depart_s = work->flight->depart_s;
    stages->outcome = (tw_outcome){0};
    for (size_t i = 0, from = 0; i < count; from = chain[i++]) {
        if (!find_tried(work, from, chain[i]) &&
            !plan_hop(work, from, chain[i], depart_s, &stages->outcome)) {
            return false;
        }
        if (stages->outcome.reason == TW_OUT_OF_RANGE) {
            work->reach =
                CAUTION * hop_effort(work, from, chain[i]).wh / usable_from_wh(work, from);
        }
        if (stages->outcome.reason != TW_FOUND) {
            return true;
        }
        const tw_site *site = site_at(work, chain[i]);
        stages->items[i] =
            (tw_flight_stage){site, stop_at(work, chain[i]),
                              stops_passed(work, chain[i]) - stops_passed(work, from) - !site};
        depart_s += find_tried(work, from, chain[i])->duration_s + (site ? site->recharge_s : 0);
    }
    stages->count = count;
    return true;
}

static bool search_chains(chain_search *work, tw_flight_stages *stages) {
    tw_outcome direct = stages->outcome;
    size_t chain[TW_MAX_STAGES];
    if (!lay_out(work) ||
        !TW_PUSH(work->arena, &work->tried, (tried_hop){0, work->halt_count - 1, INFINITY})) {
        return tw_no_memory(work->error);
    }
    price_lines(work);
    for (int i = 0; i < MAX_SEARCHES && stages->outcome.reason != TW_FOUND; i++) {
        if (tw_should_stop(work->settings->monitor)) {
            stages->outcome.cut_short = true;
            return tw_no_route(&stages->outcome, TW_TIME_LIMIT,
                               "time ran out while choosing where %s recharges",
                               work->flight->vehicle.id);
        }
        size_t count = find_chain(work, chain);
        if (count == 0 && work->reach == 1) {
            break;
        }
        // One dear hop must not rule out all the others of its length.
        work->reach = count == 0 ? 1 : work->reach;
        if (count > 0 && !try_chain(work, chain, count, stages)) {
            return false;
        }
    }
    return stages->outcome.reason == TW_FOUND ||
           tw_no_route(&stages->outcome, TW_OUT_OF_RANGE,
                       "%s; no chain of sites where it can recharge was found", direct.message);
}

bool tw_find_stages(const tw_flight *flight, const tw_route_settings *settings,
                    const tw_arena *arena, tw_flight_stages *stages, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(arena);
    chain_search work = {.flight = flight,
                         .settings = settings,
                         .via_count = flight->stop_count - 2,
                         .reach = 1,
                         .arena = &scratch,
                         .error = error};
    tw_route_result direct;
    *stages = (tw_flight_stages){.items = {{.via_count = work.via_count}}, .count = 1};
    bool ran = tw_plan_alone(flight, settings, &scratch, &direct, error);
    if (ran && direct.outcome.reason == TW_OUT_OF_RANGE) {
        stages->outcome = direct.outcome;
        ran = search_chains(&work, stages);
    }
    tw_arena_free(&scratch);
    return ran;
}
