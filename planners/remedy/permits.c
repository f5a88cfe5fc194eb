// The zones that bar a flight. Its route through an empty sky shows which of them are in the way,
// and most of those can be flown round, so each is tried alone before they are tried together.
#include <string.h>

#include "planners/remedy/trial.h"

// A barrier most often rings a stop, so on a long list the zones at its two ends are tried.
enum {
    MOST_SUSPECTS = 8
};

typedef struct {
    const tw_fault *items[MOST_SUSPECTS];
    size_t count;
} suspects;

static bool is_suspect(const suspects *list, const char *id) {
    for (size_t i = 0; i < list->count; i++) {
        if (strcmp(list->items[i]->culprit, id) == 0) {
            return true;
        }
    }
    return false;
}

// Plans without the listed zones, or with no list, without all. Unless `any`, only those go that a
// permit opens.
static bool has_route_without(tw_adviser *adviser, const suspects *list, bool any, tw_plan *plan) {
    tw_trial trial = tw_trial_of(adviser);
    const tw_airspace *real = adviser->refusal->settings->airspace;
    tw_arena scratch = tw_arena_scratch(adviser->arena);
    tw_zone *kept = tw_arena_reserve(&scratch, real->zone_count, sizeof *kept);
    trial.airspace.zones = kept;
    trial.airspace.zone_count = 0;
    for (const tw_zone *zone = real->zones; kept && zone < real->zones + real->zone_count; zone++) {
        if ((list && !is_suspect(list, zone->id)) ||
            !(any || adviser->refusal->permit_opens(zone))) {
            kept[trial.airspace.zone_count++] = *zone;
        }
    }
    bool found = kept && trial.airspace.zone_count < real->zone_count &&
                 tw_trial_has_route(adviser, &trial, plan);
    tw_arena_free(&scratch);
    return found;
}

static suspects suspects_on(tw_adviser *adviser, const tw_plan *plan) {
    tw_breaches breaches = tw_trial_breaches(adviser, plan);
    suspects list = {0};
    for (size_t i = 0; i < breaches.count && list.count < MOST_SUSPECTS; i++) {
        const tw_fault *breach = &breaches.items[i % 2 ? breaches.count - 1 - i / 2 : i / 2];
        if (breach->kind == TW_FAULT_ZONE && !is_suspect(&list, breach->culprit)) {
            list.items[list.count++] = breach;
        }
    }
    return list;
}

// Leaves on the list only zones without which there is no route. False if all of them together are
// not enough.
static bool narrow_down(tw_adviser *adviser, bool any, suspects *list) {
    tw_plan plan;
    for (size_t i = 0; i < list->count; i++) {
        suspects one = {{list->items[i]}, 1};
        if (has_route_without(adviser, &one, any, &plan)) {
            *list = one;
            return true;
        }
    }
    if (list->count < 2 || !has_route_without(adviser, list, any, &plan)) {
        return false;
    }
    for (size_t i = list->count; i-- > 0 && list->count > 2;) {
        suspects fewer = *list;
        fewer.items[i] = fewer.items[--fewer.count];
        *list = has_route_without(adviser, &fewer, any, &plan) ? fewer : *list;
    }
    return true;
}

static bool has_zone_that_stays(const tw_refused_job *refusal) {
    const tw_airspace *airspace = refusal->settings->airspace;
    for (size_t i = 0; i < airspace->zone_count; i++) {
        if (!airspace->zones[i].has_penalty && !refusal->permit_opens(&airspace->zones[i])) {
            return true;
        }
    }
    return false;
}

void tw_try_permits(tw_adviser *adviser) {
    tw_plan plan;
    // A fence is named as the barrier too, though no permit lifts it.
    bool any = !has_route_without(adviser, NULL, false, &plan);
    if (any &&
        !(has_zone_that_stays(adviser->refusal) && has_route_without(adviser, NULL, true, &plan))) {
        return;
    }
    suspects list = suspects_on(adviser, &plan);
    if (!narrow_down(adviser, any, &list)) {
        return;
    }
    adviser->advice.barrier = *list.items[0];
    if (!any && list.count <= TW_MOST_REMEDY_PARTS) {
        tw_remedy remedy = {.kind = TW_REMEDY_PERMIT, .count = list.count};
        for (size_t i = 0; i < list.count; i++) {
            remedy.zone_ids[i] = list.items[i]->culprit;
        }
        tw_offer_remedy(adviser, &remedy);
    }
}
