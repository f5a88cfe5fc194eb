#include "api/formats/zones/import.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "api/formats/text.h"
#include "api/rfc3339.h"
#include "proto/message.h"
#include "service/engine/polygon.h"
#include "service/engine/zones.h"

void tw_import_begin(tw_import *import, const char *format, ...) {
    talweg__v1__zone__init(&import->traits);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(import->place, sizeof import->place, format, arguments);
    va_end(arguments);
}

bool tw_import_text(tw_import *import, const char *text, char **trait) {
    char *copy = tw_arena_text(import->arena, text, strnlen(text, TW_MAX_ZONE_TEXT_BYTES));
    if (!copy) {
        return tw_no_memory(import->error);
    }
    tw_trim_partial_utf8(copy);
    *trait = tw_text_trim(copy);
    return true;
}

bool tw_import_limit(tw_import *import, double alt_m, Talweg__V1__AltRef alt_ref,
                     Talweg__V1__Altitude **limit) {
    *limit = TW_MESSAGE(import->arena, altitude);
    if (!*limit) {
        return tw_no_memory(import->error);
    }
    TW_SET(*limit, alt_m, alt_m);
    (*limit)->alt_ref = alt_ref;
    return true;
}

bool tw_import_time(tw_import *import, const char *text, Google__Protobuf__Timestamp **time) {
    enum {
        HOUR_AT = sizeof "2030-06-01T" - 1,
        SECONDS_AT = sizeof "2030-06-01T12:00" - 1,
        DAY_S = 86400
    };
    char given[64], full[sizeof given + sizeof ":00"] = "";
    snprintf(given, sizeof given, "%s", text);
    const char *trimmed = tw_text_trim(given);
    if (strlen(trimmed) > SECONDS_AT) {
        snprintf(full, sizeof full, "%.*s%s%s", SECONDS_AT, trimmed,
                 trimmed[SECONDS_AT] == ':' ? "" : ":00", trimmed + SECONDS_AT);
    }
    // ISO 8601 also allows an offset without its colon.
    char *offset = strpbrk(full + SECONDS_AT, "+-");
    if (offset && strlen(offset) == sizeof "+0100" - 1) {
        memmove(offset + 4, offset + 3, sizeof "00");
        offset[3] = ':';
    }
    bool next_day = strncmp(full + HOUR_AT, "24:00:00", sizeof "24:00:00" - 1) == 0;
    if (next_day) {
        full[HOUR_AT] = full[HOUR_AT + 1] = '0';
    }
    *time = tw_timestamp_new(import->arena, 0);
    if (!*time) {
        return tw_no_memory(import->error);
    }
    if (!tw_rfc3339_read(full, *time)) {
        return tw_invalid(import->error, NULL,
                          "\"%s\" is not a time with an offset, such as 2030-06-01T12:00:00Z",
                          text);
    }
    (*time)->seconds += next_day ? DAY_S : 0;
    return true;
}

void tw_import_schedule(tw_import *import, Talweg__V1__Period **periods, size_t count) {
    if (count == 1 && periods[0]->n_daily == 0) {
        import->traits.active_from = periods[0]->active_from;
        import->traits.active_until = periods[0]->active_until;
    } else {
        import->traits.schedule = periods;
        import->traits.n_schedule = count;
    }
}

void tw_import_warn(tw_import *import, const char *format, ...) {
    char text[sizeof import->error->message], name[80];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    snprintf(name, sizeof name, "%s", import->traits.name);
    tw_trim_partial_utf8(name);
    tw_warn(import->warnings, *name ? "%s (%s): %s" : "%s%s: %s", import->place, name, text);
}

void tw_import_shapeless(tw_import *import, const char *what) {
    import->shapeless_count++;
    tw_import_warn(import, "%s has no area, and was left out", what);
}

bool tw_import_point(tw_import *import, tw_point_list *path, tw_geo place) {
    if (path->count && tw_same_place(path->items[path->count - 1], place)) {
        return true;
    }
    if (path->count == TW_MAX_ZONE_POINTS) {
        return tw_too_large(import->error, "a polygon has at most %d points", TW_MAX_ZONE_POINTS);
    }
    if (++import->point_count > TW_MAX_IMPORTED_POINTS) {
        return tw_too_large(import->error, "the file's zones have more than %d points in all",
                            TW_MAX_IMPORTED_POINTS);
    }
    return TW_PUSH(import->scratch, path, place) || tw_no_memory(import->error);
}

tw_point_list *tw_import_ring(tw_import *import, tw_paths *rings) {
    if (!TW_PUSH(import->scratch, rings, (tw_point_list){0})) {
        (void)tw_no_memory(import->error);
        return NULL;
    }
    return &rings->items[rings->count - 1];
}

static bool add_zone(tw_import *import, Talweg__V1__Circle *circle, Talweg__V1__Polygon *polygon) {
    if (import->zones.count == TW_MAX_ZONES) {
        return tw_too_large(import->error, "a file holds at most %d zones", TW_MAX_ZONES);
    }
    Talweg__V1__Zone *zone = tw_arena_copy(import->arena, &import->traits, sizeof *zone);
    if (!zone) {
        return tw_no_memory(import->error);
    }
    zone->circle = circle;
    zone->polygon = polygon;
    zone->id = "";
    // Shapes share their record's traits here, but each is stored with a copy.
    import->stored_bytes += protobuf_c_message_get_packed_size(&zone->base);
    if (import->stored_bytes > (size_t)TW_MAX_IMPORTED_MIB << 20) {
        return tw_too_large(import->error, "the file's zones would take more than %d MiB",
                            TW_MAX_IMPORTED_MIB);
    }
    if (!tw_zone_validate(zone, import->error)) {
        // The field is the Zone message's, which the file does not have.
        tw_error cause = *import->error;
        return tw_fail(import->error, cause.kind, cause.code, NULL, "%s: %s", cause.field,
                       cause.message);
    }
    zone->id = import->traits.id;
    return TW_PUSH(import->arena, &import->zones, zone) || tw_no_memory(import->error);
}

bool tw_import_circle(tw_import *import, tw_geo centre, double radius_m) {
    Talweg__V1__Circle *circle = TW_MESSAGE(import->arena, circle);
    if (!circle) {
        return tw_no_memory(import->error);
    }
    if (isnan(radius_m)) {
        return tw_invalid(import->error, NULL, "a circle needs a radius");
    }
    TW_SET(circle, lat, centre.lat);
    TW_SET(circle, lon, centre.lon);
    circle->radius_m = radius_m;
    return add_zone(import, circle, NULL);
}

static Talweg__V1__Ring *ring_message(tw_arena *arena, tw_ring ring) {
    Talweg__V1__Ring *message = TW_MESSAGE(arena, ring);
    Talweg__V1__LatLon *points = TW_NEW(arena, Talweg__V1__LatLon, ring.count);
    if (!message || !points ||
        !(message->points = TW_NEW(arena, Talweg__V1__LatLon *, ring.count))) {
        return NULL;
    }
    for (size_t i = 0; i < ring.count; i++) {
        talweg__v1__lat_lon__init(&points[i]);
        TW_SET(&points[i], lat, ring.points[i].lat);
        TW_SET(&points[i], lon, ring.points[i].lon);
        message->points[message->n_points++] = &points[i];
    }
    return message;
}

static bool polygon_message(tw_import *import, const tw_ring *rings, size_t count,
                            Talweg__V1__Polygon **polygon) {
    *polygon = TW_MESSAGE(import->arena, polygon);
    if (!*polygon || !((*polygon)->rings = TW_NEW(import->arena, Talweg__V1__Ring *, count))) {
        return tw_no_memory(import->error);
    }
    (*polygon)->n_rings = count;
    for (size_t i = 0; i < count; i++) {
        if (!((*polygon)->rings[i] = ring_message(import->arena, rings[i]))) {
            return tw_no_memory(import->error);
        }
    }
    return true;
}

static bool add_around(tw_import *import, const tw_point_list *path, double reach_m,
                       bool with_holes) {
    tw_ring *rings;
    size_t count;
    Talweg__V1__Polygon *polygon;
    return tw_rings_around((tw_ring){path->items, path->count}, reach_m, import->scratch, &rings,
                           &count, import->error) &&
           polygon_message(import, rings, with_holes ? count : 1, &polygon) &&
           add_zone(import, NULL, polygon);
}

bool tw_import_corridor(tw_import *import, const tw_point_list *path, double reach_m) {
    return add_around(import, path, reach_m, true);
}

static bool add_mended(tw_import *import, const tw_paths *paths) {
    tw_point_list outline = paths->items[0];
    tw_import_warn(import,
                   "%s; the zone is all that its outline touches or encloses, and %g m more%s",
                   import->error->message, TW_OUTLINE_TOLERANCE_M,
                   paths->count > 1 ? ", without its holes" : "");
    return tw_import_point(import, &outline, outline.items[0]) &&
           add_around(import, &outline, TW_OUTLINE_TOLERANCE_M, false);
}

bool tw_import_polygon(tw_import *import, const tw_paths *paths) {
    if (paths->count == 0 || paths->items[0].count == 0) {
        return tw_invalid(import->error, NULL, "the polygon has no points");
    }
    tw_ring *rings = TW_NEW(import->scratch, tw_ring, paths->count);
    if (!rings) {
        return tw_no_memory(import->error);
    }
    for (size_t i = 0; i < paths->count; i++) {
        const tw_point_list *path = &paths->items[i];
        rings[i] = (tw_ring){path->items, path->count - tw_point_list_is_closed(path)};
    }
    Talweg__V1__Polygon *polygon;
    if (!polygon_message(import, rings, paths->count, &polygon)) {
        return false;
    }
    bool may_mend = import->mend && !import->traits.keep_in && !import->traits.inverted;
    if (may_mend && !tw_polygon_validate(polygon, import->error)) {
        return import->error->kind == TW_ERROR_INVALID && add_mended(import, paths);
    }
    return add_zone(import, NULL, polygon);
}

bool tw_point_list_is_closed(const tw_point_list *path) {
    return path->count > 1 && tw_same_place(path->items[0], path->items[path->count - 1]);
}

bool tw_point_list_is_clockwise(const tw_point_list *ring) {
    tw_xyz origin = tw_geo_to_ecef(ring->items[0]), previous = {0, 0, 0};
    double area = 0;
    for (size_t i = 1; i < ring->count; i++) {
        tw_xyz next = tw_xyz_sub(tw_geo_to_ecef(ring->items[i]), origin);
        area += tw_xyz_dot(tw_xyz_cross(previous, next), origin);
        previous = next;
    }
    return area < 0;
}
