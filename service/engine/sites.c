#include "service/engine/sites.h"

#include <stdlib.h>
#include <string.h>

#include "planners/route/flight.h"
#include "proto/message.h"
#include "service/engine/validate.h"
#include "service/engine/zones.h"

static bool text_valid(const char *text, int most_bytes, const char *field, tw_error *error) {
    return strlen(text) <= (size_t)most_bytes ||
           tw_invalid(error, field, "is longer than %d bytes", most_bytes);
}

bool tw_site_validate(const Talweg__V1__Site *site, tw_error *error) {
    if (!TW_HAS(site, lat) || !TW_HAS(site, lon)) {
        return tw_invalid(error, TW_HAS(site, lat) ? "lon" : "lat", "is required");
    }
    return text_valid(site->id, TW_MAX_ZONE_ID_BYTES, "id", error) &&
           text_valid(site->name, TW_MAX_ZONE_TEXT_BYTES, "name", error) &&
           text_valid(site->source, TW_MAX_ZONE_TEXT_BYTES, "source", error) &&
           tw_validate_between(site->lat, -TW_MAX_LATITUDE_DEG, TW_MAX_LATITUDE_DEG, "lat",
                               error) &&
           tw_validate_between(site->lon, -180, 180, "lon", error) &&
           tw_validate_between(TW_GET(site, heading_deg, 0), -360, 360, "heading_deg", error) &&
           tw_validate_between(site->recharge_s, 0, TW_MAX_DURATION_S, "recharge_s", error);
}

typedef struct {
    const char *id;
    size_t index;
} numbered_id;

static int compare_ids(const void *left, const void *right) {
    const numbered_id *a = left, *b = right;
    int order = strcmp(a->id, b->id);
    return order ? order : (a->index > b->index) - (a->index < b->index);
}

static bool ids_differ(Talweg__V1__Site *const *sites, size_t count, tw_arena *scratch,
                       tw_error *error) {
    numbered_id *ids = TW_NEW(scratch, numbered_id, count);
    if (!ids) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        ids[i] = (numbered_id){sites[i]->id, i};
    }
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 1; i < count; i++) {
        if (*ids[i].id && strcmp(ids[i - 1].id, ids[i].id) == 0) {
            tw_error_set(error, TW_ERROR_INVALID, "invalid_argument", "id",
                         "\"%s\" is also the id of sites[%zu]", ids[i].id, ids[i - 1].index);
            return tw_fail_within(error, "sites[%zu]", ids[i].index);
        }
    }
    return true;
}

bool tw_sites_validate(Talweg__V1__Site *const *sites, size_t count, tw_error *error) {
    if (count > TW_MAX_SITES) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_sites", "sites",
                       "has %zu sites, and the limit is %d", count, TW_MAX_SITES);
    }
    for (size_t i = 0; i < count; i++) {
        if (!tw_site_validate(sites[i], error)) {
            return tw_fail_within(error, "sites[%zu]", i);
        }
    }
    tw_arena scratch = {0};
    bool valid = count < 2 || ids_differ(sites, count, &scratch, error);
    tw_arena_free(&scratch);
    return valid;
}

bool tw_sites_add(Talweg__V1__Site *const *messages, size_t count, tw_arena *arena,
                  tw_airspace *airspace, tw_error *error) {
    if (count == 0) {
        return true;
    }
    tw_site *sites = TW_NEW(arena, tw_site, count + airspace->site_count);
    for (size_t i = 0; sites && i < count; i++) {
        const Talweg__V1__Site *message = messages[i];
        sites[i] =
            (tw_site){.id = *message->id ? message->id : tw_arena_printf(arena, "sites[%zu]", i),
                      .place = {message->lat, message->lon},
                      .has_heading = TW_HAS(message, heading_deg),
                      .heading_deg = fmod(TW_GET(message, heading_deg, 0) + 360, 360),
                      .hover_only = message->hover_only,
                      .recharge_s = message->recharge_s};
        sites = sites[i].id ? sites : NULL;
    }
    if (!sites) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < airspace->site_count; i++) {
        sites[count + i] = airspace->sites[i];
    }
    airspace->sites = sites;
    airspace->site_count += count;
    return true;
}
