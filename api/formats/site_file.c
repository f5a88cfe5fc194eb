#include "api/formats/site_file.h"

#include <string.h>

#include "api/formats/json.h"
#include "api/formats/members.h"
#include "api/formats/rally_file.h"
#include "api/formats/text.h"
#include "service/engine/sites.h"

// The properties of a GeoJSON feature that are fields of its site. Any others are passed over.
static const char *const PROPERTIES[] = {"id", "name", "heading_deg", "hover_only", "recharge_s"};

static Talweg__V1__SiteList *new_list(size_t count, tw_arena *arena, tw_error *error) {
    if (count > TW_MAX_SITES) {
        (void)tw_too_large(error, "a file holds at most %d landing sites", TW_MAX_SITES);
        return NULL;
    }
    Talweg__V1__SiteList *list = TW_MESSAGE(arena, site_list);
    if (!list || !(list->sites = TW_NEW(arena, Talweg__V1__Site *, count))) {
        (void)tw_no_memory(error);
        return NULL;
    }
    list->n_sites = count;
    return list;
}

static bool read_rally(const tw_file *file, tw_arena *arena, Talweg__V1__SiteList **list,
                       tw_error *error) {
    tw_rally_points points;
    if (!tw_rally_file_read(file, arena, &points, error) ||
        !(*list = new_list(points.count, arena, error))) {
        return false;
    }
    for (size_t i = 0; i < points.count; i++) {
        Talweg__V1__Site *site = (*list)->sites[i] = TW_MESSAGE(arena, site);
        if (!site) {
            return tw_no_memory(error);
        }
        TW_SET(site, lat, points.items[i].place.lat);
        TW_SET(site, lon, points.items[i].place.lon);
    }
    return true;
}

// A number is a fine id or name in GeoJSON.
static json_t *field_value(const char *field, json_t *value) {
    bool wants_text = strcmp(field, "id") == 0 || strcmp(field, "name") == 0;
    return wants_text && json_is_number(value) ? json_sprintf("%.15g", json_number_value(value))
                                               : json_incref(value);
}

static bool read_feature(json_t *feature, tw_arena *arena, Talweg__V1__Site **site,
                         tw_error *error) {
    json_t *geometry = json_object_get(feature, "geometry");
    json_t *place = json_object_get(geometry, "coordinates");
    if (!json_is_number(json_array_get(place, 0)) || !json_is_number(json_array_get(place, 1))) {
        return tw_invalid(error, "geometry", "must be a Point");
    }
    json_t *fields =
        json_pack("{sOsO}", "lon", json_array_get(place, 0), "lat", json_array_get(place, 1));
    bool built = fields;
    for (size_t i = 0; built && i < sizeof PROPERTIES / sizeof *PROPERTIES; i++) {
        json_t *value = json_object_get(json_object_get(feature, "properties"), PROPERTIES[i]);
        value = value || i > 0 ? value : json_object_get(feature, "id");
        built = !value ||
                json_object_set_new(fields, PROPERTIES[i], field_value(PROPERTIES[i], value)) == 0;
    }
    *site = built ? tw_json_decode(arena, &talweg__v1__site__descriptor, fields, error) : NULL;
    json_decref(fields);
    return built ? *site && tw_site_validate(*site, error) : tw_no_memory(error);
}

static bool read_features(const json_t *features, tw_arena *arena, Talweg__V1__SiteList **list,
                          tw_error *error) {
    *list = new_list(json_array_size(features), arena, error);
    for (size_t i = 0; *list && i < (*list)->n_sites; i++) {
        if (!read_feature(json_array_get(features, i), arena, &(*list)->sites[i], error)) {
            return tw_fail_within(error, "features[%zu]", i);
        }
    }
    return *list;
}

static bool read_json(const tw_file *file, const json_t *root, tw_arena *arena,
                      Talweg__V1__SiteList **list, tw_error *error) {
    if (json_is_array(json_object_get(root, "features"))) {
        return read_features(json_object_get(root, "features"), arena, list, error);
    }
    if (json_object_get(root, "rallyPoints") || json_object_get(root, "fileType")) {
        return read_rally(file, arena, list, error);
    }
    if (!json_object_get(root, "sites")) {
        return tw_unrecognised(error, "the file has no sites, GeoJSON features or rally points");
    }
    *list = tw_json_decode(arena, &talweg__v1__site_list__descriptor, root, error);
    return *list;
}

static bool name_sites(const tw_file *file, tw_arena *arena, Talweg__V1__SiteList *list,
                       tw_error *error) {
    enum {
        NAME_BYTES = 180 // which leaves room in an id for the number
    };
    char name[NAME_BYTES + 1] = "";
    strncat(name, file->name, NAME_BYTES);
    tw_trim_partial_utf8(name);
    for (size_t i = 0; *name && i < list->n_sites; i++) {
        Talweg__V1__Site *site = list->sites[i];
        if (!*site->id && !(site->id = tw_arena_printf(arena, "%s:%zu", name, i + 1))) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_site_file_read(const tw_file *file, tw_arena *arena, Talweg__V1__SiteList **list,
                       tw_error *error) {
    tw_text text;
    if (!tw_text_decode(file->data, file->size, arena, &text, error)) {
        return false;
    }
    bool is_json = tw_text_is_json(&text);
    json_t *root = is_json ? tw_json_parse(text.chars, text.size, error) : NULL;
    bool read = is_json ? root && read_json(file, root, arena, list, error)
                        : read_rally(file, arena, list, error);
    json_decref(root);
    return read && name_sites(file, arena, *list, error) &&
           tw_sites_validate((*list)->sites, (*list)->n_sites, error);
}
