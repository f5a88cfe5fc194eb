// ASTM F3548 Volume4D, wherever a message holds them: in operational intents, constraints, or the
// requests that create those.
#include "api/formats/zones/readers.h"
#include "proto/message.h"
#include "service/engine/category.h"

enum {
    MOST_VERTICES = 10000
};

static bool require_word(tw_import *import, const json_t *object, const char *name,
                         const char *word) {
    const char *text = tw_member_text(object, name);
    return tw_text_is(text, word) ||
           tw_invalid(import->error, name, "must be \"%s\", not \"%s\"", word, text);
}

static bool read_metres(tw_import *import, const json_t *quantity, double *value_m) {
    *value_m = tw_number_of(tw_member(quantity, "value"));
    return (!isnan(*value_m) || tw_invalid(import->error, "value", "must be a number")) &&
           require_word(import, quantity, "units", "M");
}

static bool read_altitude(tw_import *import, const json_t *volume, const char *name,
                          Talweg__V1__Altitude **limit) {
    const json_t *altitude = tw_member(volume, name);
    double alt_m;
    return !altitude ||
           (read_metres(import, altitude, &alt_m) &&
            require_word(import, altitude, "reference", "W84") &&
            tw_import_limit(import, alt_m, TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID, limit)) ||
           tw_fail_within(import->error, "%s", name);
}

static bool read_time(tw_import *import, const json_t *volume, const char *name,
                      Google__Protobuf__Timestamp **time) {
    const json_t *stamp = tw_member(volume, name);
    return !stamp ||
           (require_word(import, stamp, "format", "RFC3339") &&
            (tw_import_time(import, tw_member_text(stamp, "value"), time) ||
             tw_fail_within(import->error, "value"))) ||
           tw_fail_within(import->error, "%s", name);
}

static bool read_place(tw_import *import, const json_t *point, tw_geo *place) {
    *place = (tw_geo){tw_number_of(tw_member(point, "lat")), tw_number_of(tw_member(point, "lng"))};
    return tw_place_check(*place, import->error);
}

static bool read_circle(tw_import *import, const json_t *circle) {
    tw_geo centre;
    double radius_m;
    return (read_place(import, tw_member(circle, "center"), &centre) ||
            tw_fail_within(import->error, "center")) &&
           (read_metres(import, tw_member(circle, "radius"), &radius_m) ||
            tw_fail_within(import->error, "radius")) &&
           (radius_m > 0 || tw_invalid(import->error, "radius", "must be above 0")) &&
           tw_import_circle(import, centre, radius_m);
}

static bool read_polygon(tw_import *import, const json_t *polygon) {
    const json_t *vertices = tw_member(polygon, "vertices");
    size_t count = json_array_size(vertices);
    if (count < 3 || count > MOST_VERTICES) {
        return tw_invalid(import->error, "vertices", "must list 3 to %d points, not %zu",
                          MOST_VERTICES, count);
    }
    tw_point_list outline = {0};
    for (size_t i = 0; i < count; i++) {
        tw_geo place;
        if (!read_place(import, json_array_get(vertices, i), &place) ||
            !tw_import_point(import, &outline, place)) {
            return tw_fail_within(import->error, "vertices[%zu]", i);
        }
    }
    return tw_import_polygon(import, &(tw_paths){&outline, 1, 1});
}

// The protocol says that these are faults, so they are refused rather than mended.
static bool check_order(const Talweg__V1__Zone *zone, tw_error *error) {
    if (zone->floor && zone->ceiling && zone->ceiling->alt_m < zone->floor->alt_m) {
        return tw_invalid(error, NULL, "the ceiling is below the floor");
    }
    return tw_timestamp_seconds(zone->active_from, -INFINITY) <
               tw_timestamp_seconds(zone->active_until, INFINITY) ||
           tw_invalid(error, NULL, "its active time must end after it begins");
}

static bool read_space(tw_import *import, const json_t *space) {
    const json_t *circle = tw_member(space, "outline_circle");
    const json_t *polygon = tw_member(space, "outline_polygon");
    if (!circle == !polygon) {
        return tw_invalid(
            import->error, NULL,
            "a volume needs either an outline_circle or an outline_polygon, and has %s",
            circle ? "both" : "neither");
    }
    return read_altitude(import, space, "altitude_lower", &import->traits.floor) &&
           read_altitude(import, space, "altitude_upper", &import->traits.ceiling) &&
           ((check_order(&import->traits, import->error) &&
             (circle ? read_circle(import, circle) : read_polygon(import, polygon))) ||
            tw_fail_within(import->error, "%s", circle ? "outline_circle" : "outline_polygon"));
}

static bool read_volume(tw_import *import, const json_t *volume, const char *owner_id) {
    tw_import_begin(import, "volume %zu", import->zones.count + 1);
    import->traits.category = TW_INTENT_CATEGORY;
    return tw_import_text(import, owner_id, &import->traits.id) &&
           read_time(import, volume, "time_start", &import->traits.active_from) &&
           read_time(import, volume, "time_end", &import->traits.active_until) &&
           (read_space(import, tw_member(volume, "volume")) ||
            tw_fail_within(import->error, "volume"));
}

static bool holds_volumes(const char *name) {
    return tw_text_is(name, "volumes") || tw_text_is(name, "off_nominal_volumes") ||
           tw_text_is(name, "extents");
}

// `name` is that of the member that `value` is.
static bool read_volumes(tw_import *import, json_t *value, const char *name, const char *owner_id) {
    if (tw_member(value, "volume")) {
        return read_volume(import, value, owner_id);
    }
    const char *id = tw_member_text(tw_member(value, "reference"), "id"), *key;
    size_t index;
    json_t *part;
    json_array_foreach(value, index, part) {
        if (!(holds_volumes(name) ? read_volume(import, part, owner_id)
                                  : read_volumes(import, part, "", owner_id))) {
            return tw_fail_within(import->error, "%s[%zu]", name, index);
        }
    }
    json_object_foreach(value, key, part) {
        size_t first = import->zones.count;
        if (!read_volumes(import, part, key, *id ? id : owner_id)) {
            return !json_is_array(part) && tw_fail_within(import->error, "%s", key);
        }
        // A volume counts as an intent's unless the message says otherwise.
        bool is_constraint = tw_text_is(key, "constraint") || tw_text_is(key, "constraints");
        for (size_t i = first; is_constraint && i < import->zones.count; i++) {
            import->zones.items[i]->category = "CONSTRAINT";
        }
    }
    return true;
}

bool tw_is_f3548(const json_t *root) {
    json_t *value = (json_t *)root, *part;
    const char *key;
    size_t index;
    json_array_foreach(value, index, part) {
        if (tw_is_f3548(part)) {
            return true;
        }
    }
    json_object_foreach(value, key, part) {
        if ((tw_text_is(key, "volume") && json_is_object(part)) || tw_is_f3548(part)) {
            return true;
        }
    }
    return false;
}

bool tw_f3548_read(tw_import *import, const json_t *root) {
    return read_volumes(import, (json_t *)root, "", "");
}
