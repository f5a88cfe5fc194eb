// A feature: properties, and a geometry in GeoJSON's form. Every format of tables ends up here.
#include <stdio.h>

#include "api/formats/json.h"
#include "api/formats/zones/properties.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"

// Holds a mast's guy wires or a pylon's arms, in most cases.
static const double OBSTACLE_REACH_M = 20;

static bool decode_fields(tw_import *import, const json_t *fields) {
    const Talweg__V1__Zone *zone =
        tw_json_decode(import->arena, &talweg__v1__zone__descriptor, fields, import->error);
    if (zone) {
        import->traits = *zone;
    }
    return zone;
}

// Properties that are named and shaped like a Zone's fields. Whoever writes those knows Talweg.
static bool read_zone_fields(tw_import *import, const json_t *index) {
    // Other data uses "floor" and the like for plain numbers, so most must have a Zone's shape.
    static const struct {
        const char *name, *member;
        bool is_nested;
    } FIELDS[] = {{"floor", "alt_m", true}, {"ceiling", "alt_m", true}, {"schedule", NULL, true},
                  {"velocity", NULL, true}, {"keep_in", NULL, false},   {"inverted", NULL, false}};
    json_t *fields = json_object();
    bool copied = fields;
    for (size_t i = 0; copied && i < sizeof FIELDS / sizeof *FIELDS; i++) {
        json_t *value = (json_t *)tw_property(index, FIELDS[i].name);
        if (!value || (FIELDS[i].member && !tw_member(value, FIELDS[i].member))) {
            continue;
        }
        if (!FIELDS[i].is_nested || json_is_object(value) || json_is_array(value)) {
            copied = json_object_set(fields, FIELDS[i].name, value) == 0;
        } else {
            tw_warn(import->warnings, "the property %s is ignored unless it is shaped as in a Zone",
                    FIELDS[i].name);
        }
    }
    bool read = copied ? json_object_size(fields) == 0 || decode_fields(import, fields)
                       : tw_no_memory(import->error);
    // Only a zone that stands still and is to be kept out of grows by going without them.
    read =
        read || (!tw_property(fields, "velocity|inverted") && !json_object_get(fields, "keep_in") &&
                 tw_import_tolerate(import, "its floor, ceiling and schedule are ignored"));
    json_decref(fields);
    import->record_is_strict = import->traits.velocity;
    return read;
}

static bool read_label(tw_import *import, const json_t *value, char **trait) {
    // ED-318 gives a name in several languages.
    value = json_is_array(value) ? tw_member(json_array_get(value, 0), "text") : value;
    return json_is_number(value)
               ? tw_import_text(import, tw_scalar_text_of(value).text, trait)
               : !json_is_string(value) || tw_import_text(import, json_string_value(value), trait);
}

static const char *numbered(const json_t *code, const char *const *names, size_t count) {
    double number = tw_number_of(code);
    return number >= 0 && number < (double)count && number == floor(number) ? names[(size_t)number]
                                                                            : "";
}

// OpenAIP's classes and types, in OpenAir's words.
static void name_openaip_category(const json_t *index, char *category, size_t size) {
    static const char *const CLASSES[] = {"A", "B", "C", "D", "E", "F", "G"};
    static const char *const TYPES[] = {"OTHER", "R",   "Q",    "P",   "CTR", "TMZ",
                                        "RMZ",   "TMA", "TRA",  "TSA", "FIR", "UIR",
                                        "ADIZ",  "ATZ", "MATZ", "AWY", "MTR", "ALERT"};
    const json_t *type = tw_property(index, "type");
    const char *name = numbered(type, TYPES, sizeof TYPES / sizeof *TYPES);
    snprintf(category, size, "%s %s%s",
             numbered(tw_property(index, "icaoClass"), CLASSES, sizeof CLASSES / sizeof *CLASSES),
             *name ? "" : "TYPE", *name ? name : tw_scalar_text_of(type).text);
}

// `*is_class` tells whether it is a class of airspace, which the option `classes` chooses among.
static bool read_category(tw_import *import, const json_t *index, bool *is_class) {
    char category[200] = "";
    if (tw_property_mapped(import, "category")) {
        *is_class = true;
        return read_label(import, tw_property_for(import, index, "category", ""),
                          &import->traits.category);
    }
    if (tw_property(index, "type_code") && tw_property(index, "lower_val|upper_val")) {
        tw_scalar_text type = tw_scalar_text_of(tw_property(index, "type_code"));
        snprintf(category, sizeof category, "%s %s",
                 tw_scalar_text_of(tw_property(index, "class")).text,
                 tw_text_is(type.text, "CLASS") ? "" : type.text);
    } else if (!isnan(tw_number_of(tw_property(index, "type"))) &&
               json_is_object(tw_property(index, "lowerLimit|upperLimit"))) {
        name_openaip_category(index, category, sizeof category);
    }
    *is_class = !tw_text_is_blank(category);
    return *is_class ? tw_import_text(import, category, &import->traits.category)
                     : read_label(import, tw_property(index, "restriction|restrictio|category"),
                                  &import->traits.category);
}

static bool read_time(tw_import *import, const json_t *index, const char *name,
                      Google__Protobuf__Timestamp **time) {
    const json_t *value = tw_property_for(import, index, name, name);
    return !value || tw_import_time(import, tw_scalar_text_of(value).text, time) ||
           tw_fail_within(import->error, "%s", name) || tw_import_untimed(import, time);
}

static bool read_times(tw_import *import, const json_t *properties, const json_t *index) {
    static const char *const LISTS[] = {"applicability", "limitedApplicability"};
    for (size_t i = 0; i < sizeof LISTS / sizeof *LISTS; i++) {
        if (json_is_array(tw_property(index, LISTS[i]))) {
            return tw_geozone_times_read(import, properties, LISTS[i]);
        }
    }
    return read_time(import, index, "active_from", &import->traits.active_from) &&
           read_time(import, index, "active_until", &import->traits.active_until);
}

static bool read_shapes(tw_import *import, const json_t *geometry, const json_t *index) {
    double reach_m = NAN;
    const char *type = tw_member_text(geometry, "type");
    bool is_area = tw_text_is(type, "Polygon") || tw_text_is(type, "MultiPolygon");
    if (!is_area && !tw_properties_read_reach(import, index, &reach_m)) {
        return tw_fail_within(import->error, "properties");
    }
    reach_m = isnan(reach_m) ? TW_GET(import->options, buffer_m, NAN) : reach_m;
    bool is_obstacle = import->traits.ceiling || import->lists_obstacles;
    if (isnan(reach_m) && is_obstacle && geometry && !is_area && !import->traits.keep_in) {
        reach_m = OBSTACLE_REACH_M;
        tw_warn(import->warnings,
                "obstacles with no radius reach %g m around their point or line; "
                "the option buffer_m changes that",
                reach_m);
    }
    size_t before = import->zones.count;
    if (!tw_geometry_read(import, geometry, NULL, reach_m)) {
        return tw_fail_within(import->error, "geometry");
    }
    return import->zones.count - before < 2 ||
           (!import->traits.keep_in && !import->traits.inverted) ||
           tw_invalid(import->error, "geometry", "a keep_in or inverted zone must be one shape");
}

static bool read_indexed(tw_import *import, const json_t *id, const json_t *properties,
                         const json_t *index, const json_t *geometry) {
    Talweg__V1__Zone *zone = &import->traits;
    bool is_class = false;
    if (!id || tw_property_mapped(import, "id")) {
        id = tw_property_for(import, index, "id", "id|identifier|oas");
    }
    if (!read_zone_fields(import, index) ||
        !read_label(import, tw_property_for(import, index, "name", "name"), &zone->name) ||
        !read_label(import, id, &zone->id) || !read_category(import, index, &is_class)) {
        return tw_fail_within(import->error, "properties");
    }
    if (tw_geozone_is_unrestricted(import) || (is_class && !tw_import_is_chosen(import))) {
        return true;
    }
    if (!tw_properties_read_limits(import, properties, index) ||
        !read_times(import, properties, index)) {
        return tw_fail_within(import->error, "properties");
    }
    return read_shapes(import, geometry, index);
}

bool tw_feature_read(tw_import *import, const json_t *id, const json_t *properties,
                     const json_t *geometry) {
    json_t *index = tw_properties_index(properties);
    bool read =
        index ? read_indexed(import, id, properties, index, geometry) : tw_no_memory(import->error);
    json_decref(index);
    return read;
}

// An OpenAIP record has its geometry among its properties.
static bool is_openaip_record(const json_t *record) {
    return tw_member(tw_member(record, "geometry"), "coordinates") &&
           !tw_member(record, "properties") &&
           (tw_member(record, "_id") || json_is_object(tw_member(record, "lowerLimit")));
}

static bool read_openaip_record(tw_import *import, const json_t *record) {
    return tw_feature_read(import, NULL, record, tw_member(record, "geometry"));
}

bool tw_is_openaip(const json_t *root) {
    const json_t *records = json_is_array(root) ? root : tw_member(root, "items");
    for (size_t i = 0; i < json_array_size(records); i++) {
        if (is_openaip_record(json_array_get(records, i))) {
            return true;
        }
    }
    return is_openaip_record(root);
}

bool tw_openaip_read(tw_import *import, const json_t *root) {
    tw_import_begin(import, "the record");
    return is_openaip_record(root)
               ? read_openaip_record(import, root)
               : tw_each_record(import, root, json_is_array(root) ? "" : "items",
                                read_openaip_record);
}
