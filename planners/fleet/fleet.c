// Prioritised planning (Erdmann and Lozano-Perez, 1987), with a local change of order on failure: a
// flight that finds no room is promoted over its equals, and those in its way are placed again.
//
// Flights are fitted in batches. Those of a batch are searched for side by side, each among the
// flights that stood before the batch. They are then placed in turn, and one that meets a flight
// placed since is searched for again. The batches do not depend on the number of threads.
#include "planners/fleet/fleet.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "planners/base/work_budget.h"
#include "planners/fleet/departure.h"
#include "planners/fleet/passing_bay.h"

enum {
    MAX_PROMOTIONS = 4,
    MAX_NAMED_VEHICLES = 4,
    MAX_FLIGHTS_WAITED_FOR = 2, // tried one after the other, for a wait in a passing bay
    // Batches double up to this size, and halve when more than one flight in so many had to be
    // searched for again.
    LARGEST_BATCH = 64,
    FLIGHTS_PER_REPEAT = 4,
};
// The share of the progress that planning each flight alone accounts for.
static const double ALONE_PROGRESS = 0.5;

typedef struct {
    const tw_flight *flight;
    tw_placement alone, placed;
    bool is_placed;
    int promotions;
    bool has_draft; // `placed` holds its batch's answer, which is yet to be accepted
    // For the work that threads do side by side.
    tw_arena memory;
    bool failed;
    tw_error error;
} member;

typedef struct {
    member *members;
    size_t count;
    tw_route_settings settings;
    tw_footprint *traffic;
    member **waiting; // a stack
    size_t waiting_count;
    tw_footprint_list others;
    size_t batch_size, repeats; // of the present batch, and its drafts that did not stand
    struct {
        member **items;
        size_t count, capacity;
    } newcomers;        // those placed since the batch began
    bool has_displaced; // a promotion has taken plans back since then
    tw_arena *scratch;
    _Atomic size_t first_failure, planned_alone;
    tw_arena *arena;
    tw_fleet_result *result;
    tw_error *error;
} fleet;

static void plan_member_alone(void *argument, size_t index) {
    fleet *all = argument;
    member *own = &all->members[index];
    // Only the first failure in the request's order is reported, whichever thread gets there first.
    size_t first = all->first_failure;
    if (index > first) {
        return;
    }
    tw_route_result *route = &own->alone.route;
    tw_work_budget budget;
    tw_work_budget_start(&budget, all->settings.monitor, SIZE_MAX, all->count == 1);
    tw_route_settings counted = all->settings;
    counted.monitor = &budget.monitor;
    own->failed = !tw_plan_alone(own->flight, &counted, &own->memory, route, &own->error);
    own->alone.work = budget.asked;
    if (!own->failed && route->outcome.reason == TW_FOUND) {
        // A flight with the sky to itself is compared with nothing.
        bool is_alone = all->count == 1 && all->settings.airspace->traffic_count == 0;
        if (is_alone || tw_footprint_of(&route->plan, all->settings.rules.separation, &own->memory,
                                        &own->alone.footprint)) {
            tw_progress(all->settings.monitor,
                        ALONE_PROGRESS * (double)++all->planned_alone / (double)all->count);
            return;
        }
        own->failed = !tw_no_memory(&own->error);
    }
    while (index < first && !atomic_compare_exchange_weak(&all->first_failure, &first, index)) {
    }
}

static void give_up(fleet *all, const member *own, const tw_outcome *why) {
    const char *id = own->flight->vehicle.id;
    all->result->culprit = (size_t)(own - all->members);
    if (all->count > 1 && !strstr(why->message, id)) {
        tw_no_route(&all->result->outcome, why->reason, "%s: %s", id, why->message);
    } else {
        all->result->outcome = *why;
    }
    all->result->outcome.cut_short = why->cut_short;
}

static bool plan_all_alone(fleet *all) {
    all->first_failure = all->count;
    tw_run_all(all->settings.monitor, plan_member_alone, all, all->count);
    for (size_t i = 0; i < all->count; i++) {
        tw_arena_adopt(all->arena, &all->members[i].memory);
    }
    if (all->first_failure == all->count) {
        return true;
    }
    const member *first = &all->members[all->first_failure];
    if (first->failed) {
        *all->error = first->error;
        return false;
    }
    give_up(all, first, &first->alone.route.outcome);
    return true;
}

// Of equal priorities, the flight that can wait least goes first, and so on top of the stack.
static int compare_turns(const void *left, const void *right) {
    const tw_flight *a = (*(member *const *)left)->flight, *b = (*(member *const *)right)->flight;
    if (a->priority != b->priority) {
        return a->priority < b->priority ? -1 : 1;
    }
    if (a->max_delay_s != b->max_delay_s) {
        return a->max_delay_s > b->max_delay_s ? -1 : 1;
    }
    return a > b ? -1 : a < b;
}

static bool outranks(const member *a, const member *b) {
    return a->flight->priority == b->flight->priority && a->promotions > b->promotions;
}

// Lists all traffic and placed flights, but for those that `promoted`, if given, outranks.
static void list_others(fleet *all, const member *promoted) {
    tw_footprint_list *others = &all->others;
    others->count = 0;
    for (size_t i = 0; i < all->settings.airspace->traffic_count; i++) {
        others->items[others->count++] = &all->traffic[i];
    }
    for (const member *other = all->members; other < all->members + all->count; other++) {
        if (other->is_placed && !(promoted && outranks(promoted, other))) {
            others->items[others->count++] = &other->placed.footprint;
        }
    }
}

static void explain_conflict(fleet *all, const member *own, tw_outcome *outcome) {
    char names[sizeof outcome->message / 2] = "", delay[64] = " with no delay allowed";
    size_t count = 0;
    list_others(all, NULL);
    for (size_t i = 0; i < all->others.count; i++) {
        const tw_footprint *other = all->others.items[i];
        size_t used = strlen(names);
        if (tw_footprints_conflict(&own->alone.footprint, other) && count++ < MAX_NAMED_VEHICLES) {
            snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "",
                     other->plan.vehicle_id);
        }
    }
    if (count > MAX_NAMED_VEHICLES) {
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, " and %zu more", count - MAX_NAMED_VEHICLES);
    }
    tw_trim_partial_utf8(names);
    if (own->flight->max_delay_s > 0) {
        snprintf(delay, sizeof delay, " or by a delay of up to %g s", own->flight->max_delay_s);
    }
    tw_no_route(outcome, TW_CONFLICT, "%s cannot be kept apart from %s by route or level%s",
                own->flight->vehicle.id, names, delay);
}

static bool fit(fleet *all, member *own, const member *promoted, bool thorough) {
    list_others(all, promoted);
    return tw_fit_flight(own->flight, &own->alone, &all->others, &all->settings, thorough,
                         all->arena, &own->placed, all->error);
}

// Promotes a flight that found no room, and takes back the plans that its new one displaces.
static bool fit_ahead(fleet *all, member *own) {
    const tw_outcome *outcome = &own->placed.route.outcome;
    list_others(all, NULL);
    while (outcome->reason == TW_CONFLICT && own->promotions < MAX_PROMOTIONS) {
        size_t obstacles = all->others.count;
        own->promotions++;
        list_others(all, own);
        if (all->others.count < obstacles && !fit(all, own, own, false)) {
            return false;
        }
    }
    if (outcome->reason == TW_CONFLICT && !fit(all, own, own, true)) {
        return false;
    }
    for (size_t i = all->count; outcome->reason == TW_FOUND && i-- > 0;) {
        member *other = &all->members[i];
        if (other->is_placed &&
            tw_footprints_conflict(&own->placed.footprint, &other->placed.footprint)) {
            other->is_placed = false;
            all->has_displaced = true;
            all->waiting[all->waiting_count++] = other;
        }
    }
    return true;
}

// The member whose plan has this footprint, if it may be changed for the sake of `own`.
static member *yielding_member(fleet *all, const member *own, const tw_footprint *footprint) {
    for (member *other = all->members; other < all->members + all->count; other++) {
        if (&other->placed.footprint == footprint) {
            return other->flight->priority <= own->flight->priority ? other : NULL;
        }
    }
    return NULL;
}

// The last resort: the flight waits beside its path for one that it would otherwise meet.
static bool wait_in_bay(fleet *all, member *own) {
    bool found = false;
    tw_footprint_list *others = &all->others;
    list_others(all, NULL);
    for (size_t i = 0, tries = 0; !found && i < others->count && tries < MAX_FLIGHTS_WAITED_FOR;
         i++) {
        const tw_footprint *met = others->items[i];
        if (!tw_footprints_conflict(&own->alone.footprint, met)) {
            continue;
        }
        tries++;
        member *yielding = yielding_member(all, own, met);
        tw_passing_flight waiter = {own->flight, &own->alone, own->placed},
                          passer = {.placed.footprint = *met};
        if (yielding) {
            passer = (tw_passing_flight){yielding->flight, &yielding->alone, yielding->placed};
        }
        others->items[i] = others->items[--others->count];
        if (!tw_wait_in_bay(&waiter, &passer, others, &all->settings, all->arena, &found,
                            all->error)) {
            return false;
        }
        own->placed = waiter.placed;
        if (found && yielding) {
            yielding->placed = passer.placed;
            all->result->routes[yielding - all->members] = passer.placed.route;
            all->has_displaced = true;
            return TW_PUSH(all->scratch, &all->newcomers, yielding) || tw_no_memory(all->error);
        }
        list_others(all, NULL);
    }
    own->placed.route.outcome.cut_short |= !found && tw_should_stop(all->settings.monitor);
    return true;
}

static void draft_member(void *argument, size_t index) {
    fleet *all = argument;
    member *own = all->waiting[all->waiting_count - 1 - index];
    own->has_draft = !tw_should_stop(all->settings.monitor);
    own->failed =
        own->has_draft && !tw_fit_flight(own->flight, &own->alone, &all->others, &all->settings,
                                         false, &own->memory, &own->placed, &own->error);
}

// Drafts the flights that are next in turn. `*rest` is how many are left waiting under them.
static bool draft_batch(fleet *all, size_t *rest) {
    size_t size = all->repeats * FLIGHTS_PER_REPEAT > all->batch_size ? all->batch_size / 2
                                                                      : all->batch_size * 2;
    size = size < 1 ? 1 : size < LARGEST_BATCH ? size : LARGEST_BATCH;
    all->batch_size = size < all->waiting_count ? size : all->waiting_count;
    all->newcomers.count = all->repeats = 0;
    all->has_displaced = false;
    *rest = all->waiting_count - all->batch_size;
    list_others(all, NULL);
    tw_run_all(all->settings.monitor, draft_member, all, all->batch_size);
    bool ok = true;
    for (size_t i = *rest; i < all->waiting_count; i++) {
        member *own = all->waiting[i];
        tw_arena_adopt(all->arena, &own->memory);
        if (own->failed) {
            *all->error = own->error;
            ok = false;
        }
    }
    return ok;
}

static bool draft_stands(const fleet *all, const member *own) {
    if (own->placed.route.outcome.reason != TW_FOUND) {
        // More flights leave no more room, but a promotion may have taken some away.
        return !all->has_displaced;
    }
    for (size_t i = 0; i < all->newcomers.count; i++) {
        const member *other = all->newcomers.items[i];
        if (other->is_placed &&
            tw_footprints_conflict(&own->placed.footprint, &other->placed.footprint)) {
            return false;
        }
    }
    return true;
}

// Leaves the flight's answer in `placed`, whether or not it found room.
static bool find_place(fleet *all, member *own) {
    bool stands = own->has_draft && draft_stands(all, own);
    all->repeats += own->has_draft && !stands;
    own->has_draft = false;
    if (!stands && !fit(all, own, NULL, false)) {
        return false;
    }
    const tw_outcome *outcome = &own->placed.route.outcome;
    // A search pattern has no path of its own to turn aside from.
    bool may_turn_aside = !own->flight->open_ended &&
                          own->flight->extra_region.north == own->flight->extra_region.south;
    return (outcome->reason != TW_CONFLICT || fit_ahead(all, own)) &&
           (outcome->reason != TW_CONFLICT || !may_turn_aside || wait_in_bay(all, own));
}

static bool place_next(fleet *all) {
    member *own = all->waiting[--all->waiting_count];
    tw_outcome *outcome = &own->placed.route.outcome;
    if (!find_place(all, own)) {
        return false;
    }
    bool stuck = outcome->reason == TW_CONFLICT;
    if (stuck ? outcome->cut_short
              : all->waiting_count > 0 && tw_should_stop(all->settings.monitor)) {
        tw_no_route(outcome, TW_TIME_LIMIT,
                    "time ran out while keeping %s apart from other flights",
                    own->flight->vehicle.id);
        outcome->cut_short = true;
    } else if (stuck) {
        explain_conflict(all, own, outcome);
    }
    if (outcome->reason != TW_FOUND) {
        give_up(all, own, outcome);
        return true;
    }
    own->is_placed = true;
    if (!TW_PUSH(all->scratch, &all->newcomers, own)) {
        return tw_no_memory(all->error);
    }
    all->result->routes[own - all->members] = own->placed.route;
    all->result->outcome.cut_short |= outcome->cut_short || own->alone.route.outcome.cut_short;
    double share_left = (double)all->waiting_count / (double)all->count;
    tw_progress(all->settings.monitor, tw_mix(1, ALONE_PROGRESS, share_left));
    return true;
}

// Flights that a promotion displaces go on top of the stack, and so are placed within the batch.
static bool place_all(fleet *all) {
    qsort(all->waiting, all->waiting_count, sizeof(member *), compare_turns);
    size_t rest = all->waiting_count;
    while (all->waiting_count > 0 && all->result->outcome.reason == TW_FOUND) {
        if ((all->waiting_count == rest && !draft_batch(all, &rest)) || !place_next(all)) {
            return false;
        }
    }
    return true;
}

static bool prepare(fleet *all, const tw_flight *flights) {
    tw_arena *scratch = all->scratch;
    const tw_airspace *airspace = all->settings.airspace;
    all->members = TW_NEW(scratch, member, all->count);
    all->waiting = TW_NEW(scratch, member *, all->count);
    all->traffic = TW_NEW(scratch, tw_footprint, airspace->traffic_count);
    all->others.capacity = all->count + airspace->traffic_count;
    all->others.items = TW_NEW(scratch, const tw_footprint *, all->others.capacity);
    all->result->routes = TW_NEW(all->arena, tw_route_result, all->count);
    bool ok =
        all->members && all->waiting && all->traffic && all->others.items && all->result->routes;
    for (size_t i = 0; ok && i < airspace->traffic_count; i++) {
        const tw_traffic *other = &airspace->traffic[i];
        ok = tw_footprint_of(other->plan, other->separation, scratch, &all->traffic[i]);
    }
    for (size_t i = 0; ok && i < all->count; i++) {
        all->members[i] = (member){.flight = &flights[i], .memory = tw_arena_scratch(all->arena)};
        all->waiting[all->waiting_count++] = &all->members[i];
    }
    return ok || tw_no_memory(all->error);
}

bool tw_plan_fleet(const tw_flight *flights, size_t count, const tw_route_settings *settings,
                   tw_arena *arena, tw_fleet_result *result, tw_error *error) {
    *result = (tw_fleet_result){0};
    fleet all = {
        .count = count, .settings = *settings, .arena = arena, .result = result, .error = error};
    tw_arena scratch = tw_arena_scratch(arena);
    all.scratch = &scratch;
    bool ok = prepare(&all, flights) && plan_all_alone(&all) &&
              (result->outcome.reason != TW_FOUND || place_all(&all));
    tw_arena_free(&scratch);
    return ok;
}
