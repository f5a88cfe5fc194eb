#include "service/engine/permits.h"

#include <string.h>

#include "planners/verify/verify.h"
#include "service/engine/category.h"
#include "service/engine/convert.h"
#include "service/engine/zones.h"

bool tw_permits_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->n_permits > TW_MAX_PERMITS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", "permits",
                       "a job has at most %d permits", TW_MAX_PERMITS);
    }
    for (size_t i = 0; i < request->n_permits; i++) {
        size_t length = strlen(request->permits[i]);
        if (length == 0 || length > TW_MAX_ZONE_ID_BYTES) {
            return tw_invalid(error, NULL, "must be a zone's id or category, of 1 to %d bytes",
                              TW_MAX_ZONE_ID_BYTES) ||
                   tw_fail_within(error, "permits[%zu]", i);
        }
    }
    return true;
}

bool tw_permit_can_open(const tw_zone *zone) {
    return !zone->keep_in && !zone->has_penalty &&
           !(zone->category &&
             tw_category_has(zone->category, TW_INTENT_CATEGORY, strlen(TW_INTENT_CATEGORY)));
}

static bool is_opened(const Talweg__V1__JobRequest *request, const tw_zone *zone) {
    const char *category = zone->category ? zone->category : "";
    if (!tw_permit_can_open(zone)) {
        return false;
    }
    for (char *const *permit = request->permits; permit < request->permits + request->n_permits;
         permit++) {
        if (strcmp(*permit, zone->id) == 0 ||
            (*category && tw_category_has(category, *permit, strlen(*permit)))) {
            return true;
        }
    }
    return false;
}

bool tw_permits_apply(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_airspace *airspace,
                      tw_error *error) {
    if (request->n_permits == 0) {
        return true;
    }
    tw_zone_array closed = {0}, opened = {0};
    for (size_t i = 0; i < airspace->zone_count; i++) {
        tw_zone_array *list = is_opened(request, &airspace->zones[i]) ? &opened : &closed;
        if (!TW_PUSH(arena, list, airspace->zones[i])) {
            return tw_no_memory(error);
        }
    }
    airspace->zones = closed.items;
    airspace->zone_count = closed.count;
    airspace->permitted = opened.items;
    airspace->permitted_count = opened.count;
    return true;
}

typedef struct {
    const tw_plan *plan;
    tw_terrain *terrain;
    tw_arena *arena;
    tw_error *error;
    struct {
        char **items;
        size_t count, capacity;
    } ids;
} entry_search;

// Most zones are far from the plan, so whole runs of them are ruled out at once.
static bool find_entered(entry_search *search, const tw_zone *zones, size_t count) {
    static const tw_rules TOUCHING = {.min_agl_m = -INFINITY, .max_agl_m = INFINITY};
    tw_airspace airspace = {.terrain = search->terrain, .zones = zones, .zone_count = count};
    tw_verdict verdict;
    if (!tw_verify_airspace(search->plan, NULL, &airspace, &TOUCHING, search->arena, &verdict,
                            search->error)) {
        return false;
    }
    if (verdict.fault.kind == TW_FAULT_NONE) {
        return true;
    }
    if (count > 1) {
        return find_entered(search, zones, count / 2) &&
               find_entered(search, zones + count / 2, count - count / 2);
    }
    // The periods of one zone follow one another.
    bool is_named =
        search->ids.count && strcmp(search->ids.items[search->ids.count - 1], zones->id) == 0;
    if (is_named || verdict.fault.kind != TW_FAULT_ZONE) {
        return true;
    }
    char *id = tw_arena_text(search->arena, zones->id, strlen(zones->id));
    return (id && TW_PUSH(search->arena, &search->ids, id)) || tw_no_memory(search->error);
}

bool tw_permits_name_entered(const tw_airspace *airspace, tw_arena *arena, Talweg__V1__Plan *plan,
                             tw_error *error) {
    if (airspace->permitted_count == 0 || plan->n_permitted_zones > 0) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_plan path;
    entry_search search = {&path, airspace->terrain, arena, error, {0}};
    bool named = tw_plan_from_proto(plan, &scratch, &path, error) &&
                 find_entered(&search, airspace->permitted, airspace->permitted_count);
    tw_arena_free(&scratch);
    plan->permitted_zones = search.ids.items;
    plan->n_permitted_zones = search.ids.count;
    return named;
}
