#include "service/engine/zones.h"

#include <stdlib.h>
#include <string.h>

#include "proto/message.h"
#include "service/engine/category.h"
#include "service/engine/geoid.h"
#include "service/engine/polygon.h"
#include "service/engine/schedule.h"

static const tw_range ALTITUDE_RANGE_M = {-12000, 1e6};
static const double FASTEST_DRIFT_MPS = 1000;
static const double MOST_PENALTY = 1000;
// A shape's radius in the plane that it drifts in, over its radius on the ground, at most.
static const double PLANE_STRETCH = 1.1;
static const tw_bounds WORLD = {-90, -180, 90, 180};

static bool read_degrees(bool present, double degrees, double most, const char *field,
                         tw_error *error) {
    if (!present) {
        return tw_invalid(error, field, "is required");
    }
    return fabs(degrees) <= most ||
           tw_invalid(error, field, "must be between -%g and %g, not %g", most, most, degrees);
}

#define READ_PLACE(message, error)                                                                 \
    (read_degrees(TW_HAS(message, lat), (message)->lat, 90, "lat", error) &&                       \
     read_degrees(TW_HAS(message, lon), (message)->lon, 180, "lon", error))

static bool same_place(tw_geo a, tw_geo b) {
    return a.lat == b.lat && tw_wrap_lon(a.lon) == tw_wrap_lon(b.lon);
}

// Leaves out repeated points, the closing one among them.
static bool read_ring(const Talweg__V1__Ring *message, tw_arena *arena, tw_ring *ring,
                      tw_error *error) {
    tw_geo *points = TW_NEW(arena, tw_geo, message->n_points);
    if (!points) {
        return tw_no_memory(error);
    }
    size_t count = 0;
    for (size_t i = 0; i < message->n_points; i++) {
        if (!READ_PLACE(message->points[i], error)) {
            return tw_fail_within(error, "points[%zu]", i);
        }
        points[count] = (tw_geo){message->points[i]->lat, message->points[i]->lon};
        count += count == 0 || !same_place(points[count], points[count - 1]);
    }
    count -= count > 1 && same_place(points[0], points[count - 1]);
    *ring = (tw_ring){points, count};
    return count >= 3 ||
           tw_invalid(error, "points", "a ring needs at least 3 different points, not %zu", count);
}

static bool read_polygon(const Talweg__V1__Polygon *polygon, tw_arena *arena, tw_zone *zone,
                         tw_error *error) {
    if (polygon->n_rings == 0) {
        return tw_invalid(error, "rings", "a polygon needs an outline");
    }
    tw_ring *rings = TW_NEW(arena, tw_ring, polygon->n_rings);
    if (!rings) {
        return tw_no_memory(error);
    }
    size_t points = 0;
    for (size_t i = 0; i < polygon->n_rings; i++) {
        points += polygon->rings[i]->n_points;
        if (points > TW_MAX_ZONE_POINTS) {
            return tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", "rings",
                           "a polygon has at most %d points", TW_MAX_ZONE_POINTS);
        }
        if (!read_ring(polygon->rings[i], arena, &rings[i], error)) {
            return tw_fail_within(error, "rings[%zu]", i);
        }
    }
    zone->rings = rings;
    zone->ring_count = polygon->n_rings;
    return true;
}

static bool read_circle(const Talweg__V1__Circle *circle, tw_zone *zone, tw_error *error) {
    zone->centre = (tw_geo){circle->lat, circle->lon};
    zone->radius_m = circle->radius_m;
    return READ_PLACE(circle, error) &&
           ((circle->radius_m > 0 && circle->radius_m <= TW_MAX_SHAPE_RADIUS_M) ||
            tw_invalid(error, "radius_m", "the radius must be above 0 and at most %.0f m, not %g",
                       TW_MAX_SHAPE_RADIUS_M, circle->radius_m));
}

static bool read_shape(const Talweg__V1__Zone *message, tw_arena *arena, tw_zone *zone,
                       tw_error *error) {
    if (!message->circle == !message->polygon) {
        return tw_invalid(error, message->circle ? "polygon" : "circle",
                          "a zone needs either a circle or a polygon");
    }
    if (message->circle) {
        return read_circle(message->circle, zone, error) || tw_fail_within(error, "circle");
    }
    return read_polygon(message->polygon, arena, zone, error) || tw_fail_within(error, "polygon");
}

static bool read_limit(const Talweg__V1__Altitude *message, tw_altitude *limit, bool *ellipsoid,
                       tw_error *error) {
    if (!TW_HAS(message, alt_m)) {
        return tw_invalid(error, "alt_m", "is required");
    }
    if (!(message->alt_m >= ALTITUDE_RANGE_M.low && message->alt_m <= ALTITUDE_RANGE_M.high)) {
        return tw_invalid(error, "alt_m", "the height must be between %.0f and %.0f m, not %g",
                          ALTITUDE_RANGE_M.low, ALTITUDE_RANGE_M.high, message->alt_m);
    }
    *limit = (tw_altitude){message->alt_m, message->alt_ref == TALWEG__V1__ALT_REF__ALT_REF_AGL};
    *ellipsoid = message->alt_ref == TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID;
    return limit->agl || *ellipsoid || message->alt_ref == TALWEG__V1__ALT_REF__ALT_REF_AMSL ||
           tw_invalid(error, "alt_ref", "is required: amsl, agl or ellipsoid");
}

static bool read_limits(const Talweg__V1__Zone *message, tw_prepared_zone *prepared,
                        tw_error *error) {
    const Talweg__V1__Altitude *floor = message->floor, *ceiling = message->ceiling;
    if (floor && !read_limit(floor, &prepared->zone.floor, &prepared->ellipsoid_floor, error)) {
        return tw_fail_within(error, "floor");
    }
    if (ceiling &&
        !read_limit(ceiling, &prepared->zone.ceiling, &prepared->ellipsoid_ceiling, error)) {
        return tw_fail_within(error, "ceiling");
    }
    if (floor && ceiling && floor->alt_ref == ceiling->alt_ref && ceiling->alt_m < floor->alt_m) {
        return tw_invalid(error, "ceiling.alt_m", "the ceiling, %g m, is below the floor, %g m",
                          ceiling->alt_m, floor->alt_m);
    }
    return true;
}

static bool read_velocity(const Talweg__V1__Zone *message, tw_zone *zone, tw_error *error) {
    if (message->velocity) {
        zone->velocity_mps = (tw_xy){message->velocity->east_mps, message->velocity->north_mps};
    }
    double speed_mps = tw_xy_length(zone->velocity_mps);
    if (!(speed_mps <= FASTEST_DRIFT_MPS)) {
        return tw_invalid(error, "velocity", "must be at most %g m/s", FASTEST_DRIFT_MPS);
    }
    if (speed_mps > 0 && !message->active_from) {
        return tw_invalid(error, "active_from", "is required: a moving zone sets out at that time");
    }
    return speed_mps == 0 || message->n_schedule == 0 ||
           tw_invalid(error, "schedule", "a moving zone cannot have a schedule");
}

static bool read_penalty(const Talweg__V1__Zone *message, tw_zone *zone, tw_error *error) {
    zone->has_penalty = TW_HAS(message, penalty);
    zone->penalty = TW_GET(message, penalty, 0);
    if (!(zone->penalty >= 0 && zone->penalty <= MOST_PENALTY)) {
        return tw_invalid(error, "penalty", "must be from 0 to %g, not %g", MOST_PENALTY,
                          zone->penalty);
    }
    return !zone->has_penalty || !message->keep_in ||
           tw_invalid(error, "penalty",
                      "cannot be put on a keep_in zone; for a cost outside a shape, use inverted");
}

static bool read_zone(const Talweg__V1__Zone *message, tw_arena *arena, tw_prepared_zone *prepared,
                      tw_error *error) {
    *prepared = (tw_prepared_zone){.zone = {.floor.metres = -INFINITY,
                                            .ceiling.metres = INFINITY,
                                            .keep_in = message->keep_in,
                                            .inverted = message->inverted}};
    tw_range span_s;
    if (!read_shape(message, arena, &prepared->zone, error) ||
        !read_limits(message, prepared, error) || !read_velocity(message, &prepared->zone, error) ||
        !read_penalty(message, &prepared->zone, error) ||
        !tw_schedule_read(message, arena, &span_s, &prepared->schedule, error)) {
        return false;
    }
    prepared->zone.from_s = span_s.low;
    prepared->zone.until_s = span_s.high;
    return !message->keep_in || !message->inverted ||
           tw_invalid(error, "inverted", "a keep_in zone cannot be inverted");
}

static bool check_length(const char *text, size_t most, const char *field, tw_error *error) {
    return strlen(text) <= most || tw_invalid(error, field, "must be at most %zu bytes long", most);
}

static bool check_texts(const Talweg__V1__Zone *zone, tw_error *error) {
    for (const char *c = zone->id; *c; c++) {
        if ((unsigned char)*c < ' ') {
            return tw_invalid(error, "id", "must not hold control characters");
        }
    }
    return check_length(zone->id, TW_MAX_ZONE_ID_BYTES, "id", error) &&
           check_length(zone->name, TW_MAX_ZONE_TEXT_BYTES, "name", error) &&
           check_length(zone->source, TW_MAX_ZONE_TEXT_BYTES, "source", error) &&
           check_length(zone->category, TW_MAX_ZONE_TEXT_BYTES, "category", error);
}

static bool check_rings(const tw_zone *zone, tw_error *error) {
    return tw_rings_check(zone->rings, zone->ring_count, error) || tw_fail_within(error, "rings");
}

bool tw_polygon_validate(const Talweg__V1__Polygon *polygon, tw_error *error) {
    tw_arena scratch = {0};
    tw_zone zone;
    bool valid = read_polygon(polygon, &scratch, &zone, error) && check_rings(&zone, error);
    tw_arena_free(&scratch);
    return valid;
}

bool tw_zone_validate(const Talweg__V1__Zone *zone, tw_error *error) {
    tw_arena scratch = {0};
    tw_prepared_zone prepared;
    bool valid =
        check_texts(zone, error) && read_zone(zone, &scratch, &prepared, error) &&
        (zone->circle || check_rings(&prepared.zone, error) || tw_fail_within(error, "polygon"));
    tw_arena_free(&scratch);
    return valid;
}

static int by_id(const void *left, const void *right, void *list) {
    Talweg__V1__Zone *const *zones = list;
    size_t a = *(const size_t *)left, b = *(const size_t *)right;
    int order = strcmp(zones[a]->id, zones[b]->id);
    return order ? order : (a > b) - (a < b);
}

size_t *tw_zones_order_by_id(Talweg__V1__Zone *const *zones, size_t count, tw_arena *arena) {
    size_t *order = TW_NEW(arena, size_t, count);
    if (order) {
        for (size_t i = 0; i < count; i++) {
            order[i] = i;
        }
        qsort_r(order, count, sizeof *order, by_id, (void *)zones);
    }
    return order;
}

static bool check_ids_differ(Talweg__V1__Zone *const *zones, size_t count, tw_error *error) {
    tw_arena scratch = {0};
    const size_t *order = tw_zones_order_by_id(zones, count, &scratch);
    bool differ = order || tw_no_memory(error);
    for (size_t i = 1; differ && i < count; i++) {
        const char *id = zones[order[i]]->id;
        if (*id && strcmp(id, zones[order[i - 1]]->id) == 0) {
            differ =
                tw_invalid(error, "id", "\"%s\" is also the id of zones[%zu]", id, order[i - 1]) ||
                tw_fail_within(error, "zones[%zu]", order[i]);
        }
    }
    tw_arena_free(&scratch);
    return differ;
}

bool tw_zones_validate(Talweg__V1__Zone *const *zones, size_t count, tw_error *error) {
    if (count > TW_MAX_ZONES) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_large", "zones",
                       "at most %d zones can be given at once", TW_MAX_ZONES);
    }
    for (size_t i = 0; i < count; i++) {
        if (!tw_zone_validate(zones[i], error)) {
            return tw_fail_within(error, "zones[%zu]", i);
        }
    }
    return count < 2 || check_ids_differ(zones, count, error);
}

static bool is_moving(const tw_zone *zone) {
    return zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0;
}

// Holds the zone's shape throughout a span that lies within its active time.
static tw_bounds shape_bounds(const tw_zone *zone, tw_range span_s) {
    if (!is_moving(zone)) {
        return tw_bounds_grown(tw_bounds_of(zone->centre), zone->radius_m);
    }
    if (!isfinite(span_s.high)) {
        return WORLD;
    }
    tw_geo midway = tw_zone_drift(zone, zone->centre, (span_s.low + span_s.high) / 2);
    double drift_m = tw_xy_length(zone->velocity_mps) * (span_s.high - span_s.low) / 2;
    return tw_bounds_grown(tw_bounds_of(midway), PLANE_STRETCH * (zone->radius_m + drift_m));
}

// Zones that were stored from F3548 without a category may be intents. They are those that an
// import named, with no name of their own and a limit on the ellipsoid.
static const char *category_of(const Talweg__V1__Zone *message, const tw_prepared_zone *prepared) {
    bool is_imported = strchr(message->id, ':');
    bool is_from_f3548 = is_imported && !*message->category && !*message->name &&
                         (prepared->ellipsoid_floor || prepared->ellipsoid_ceiling);
    return is_from_f3548 ? TW_INTENT_CATEGORY : message->category;
}

bool tw_zone_prepare(const Talweg__V1__Zone *message, tw_arena *arena, tw_prepared_zone *prepared,
                     tw_error *error) {
    if (!read_zone(message, arena, prepared, error)) {
        return false;
    }
    tw_zone *zone = &prepared->zone;
    zone->id = tw_arena_text(arena, message->id, strlen(message->id));
    const char *category = category_of(message, prepared);
    zone->category = *category ? tw_arena_text(arena, category, strlen(category)) : "";
    tw_zone_enclose(zone);
    prepared->bounds = zone->keep_in || zone->inverted
                           ? WORLD
                           : shape_bounds(zone, (tw_range){zone->from_s, zone->until_s});
    return (zone->id && zone->category) || tw_no_memory(error);
}

static double area_deg2(tw_bounds bounds) {
    return (bounds.north - bounds.south) * (bounds.east - bounds.west);
}

// Over the geoid's range, a zone to keep out of grows and a fence shrinks.
static bool limits_to_amsl(const tw_prepared_zone *prepared, tw_bounds bounds, tw_zone *zone,
                           tw_error *error) {
    if (!prepared->ellipsoid_floor && !prepared->ellipsoid_ceiling) {
        return true;
    }
    tw_range geoid_m;
    if (!tw_geoid_range_m(bounds, &geoid_m, error)) {
        return false;
    }
    if (prepared->ellipsoid_floor) {
        zone->floor.metres -= zone->keep_in ? geoid_m.low : geoid_m.high;
    }
    if (prepared->ellipsoid_ceiling) {
        zone->ceiling.metres -= zone->keep_in ? geoid_m.high : geoid_m.low;
    }
    return true;
}

bool tw_zone_select(const tw_prepared_zone *prepared, tw_bounds bounds, tw_range span_s,
                    tw_arena *arena, tw_zone_array *zones, tw_error *error) {
    tw_zone zone = prepared->zone;
    span_s = (tw_range){tw_max(span_s.low, zone.from_s), tw_min(span_s.high, zone.until_s)};
    if (span_s.low > span_s.high) {
        return true;
    }
    tw_bounds reach = is_moving(&zone) && !zone.keep_in && !zone.inverted
                          ? shape_bounds(&zone, span_s)
                          : prepared->bounds;
    if (!tw_bounds_overlap(reach, bounds)) {
        return true;
    }
    if (!limits_to_amsl(prepared, area_deg2(reach) < area_deg2(bounds) ? reach : bounds, &zone,
                        error)) {
        return false;
    }
    if (!prepared->schedule) {
        return TW_PUSH(arena, zones, zone) || tw_no_memory(error);
    }
    tw_periods periods = {0};
    bool added = tw_schedule_expand(prepared->schedule, span_s, arena, &periods);
    for (size_t i = 0; added && i < periods.count; i++) {
        zone.from_s = periods.items[i].low;
        zone.until_s = periods.items[i].high;
        added = TW_PUSH(arena, zones, zone);
    }
    return added || tw_no_memory(error);
}
