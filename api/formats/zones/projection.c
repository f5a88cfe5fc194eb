#include "api/formats/zones/projection.h"

#include <string.h>
#include <strings.h>

#include "api/formats/members.h"
#include "api/formats/terrain/crs.h"

// Over this length, a line that is straight in a grid stays within a few centimetres of a geodesic.
static const double LONGEST_GRID_EDGE_M = 1000;
// A point that does not come back this near to itself lies where the projection folds over.
static const double ROUND_TRIP_M = 10;

struct tw_projection {
    const char *definition;
    bool opened; // at the first point, which chooses among the ways to WGS 84
    tw_crs crs;
};

// "urn:ogc:def:crs:EPSG::2056" and "http://www.opengis.net/def/crs/EPSG/0/2056" are "EPSG:2056".
static const char *as_code(const char *definition, tw_arena *arena) {
    const char *authority = strcasestr(definition, "EPSG"), *number = strchr(definition, '\0');
    authority = authority ? authority : strcasestr(definition, "ESRI");
    while (number > definition && number[-1] >= '0' && number[-1] <= '9') {
        number--;
    }
    bool is_name = authority && *number && !strpbrk(definition, "[(+,");
    return is_name ? tw_arena_printf(arena, "%.4s:%s", authority, number) : definition;
}

// These lie within a metre or two of WGS 84.
static bool is_lon_lat(const char *code) {
    static const char *const NAMES[] = {"CRS84", "CRS84h", ":4326", ":4979", ":4258", ":4269"};
    for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++) {
        if (tw_name_ends_in(code, NAMES[i])) {
            return true;
        }
    }
    return false;
}

static bool refuse_crs(tw_import *import, const char *cause, const char *definition) {
    return tw_fail(import->error, TW_ERROR_INVALID, "unknown_crs", NULL,
                   "the CRS \"%.60s\" %s; the option zone_crs can give another, such as EPSG:2056",
                   definition, cause);
}

bool tw_import_use_crs(tw_import *import, const char *definition) {
    tw_import_close_crs(import);
    if (*import->options->zone_crs) {
        if (definition) {
            tw_warn(import->warnings, "zone_crs overrides the CRS that the file names");
        }
        definition = import->options->zone_crs;
    }
    if (!definition) {
        return true;
    }
    definition = as_code(definition + strspn(definition, " \t\r\n"), import->scratch);
    if (definition && is_lon_lat(definition)) {
        return true;
    }
    struct tw_projection *projection = TW_NEW(import->scratch, struct tw_projection, 1);
    if (!definition || !projection ||
        !(projection->definition =
              tw_arena_text(import->scratch, definition, strlen(definition)))) {
        return tw_no_memory(import->error);
    }
    import->projection = projection;
    return tw_crs_is_code(definition) || tw_crs_is_plain_wkt(definition) ||
           tw_fail(import->error, TW_ERROR_INVALID, "unknown_crs", "crs",
                   "is neither a code such as EPSG:2056 nor plain WKT 1; the option zone_crs can "
                   "give one");
}

void tw_import_close_crs(tw_import *import) {
    if (import->projection && import->projection->opened) {
        tw_crs_close(&import->projection->crs);
    }
    import->projection = NULL;
}

static bool open_at(tw_import *import, tw_xy point) {
    struct tw_projection *projection = import->projection;
    projection->opened = true;
    if (!tw_crs_open(projection->definition, point, import->scratch, &projection->crs,
                     import->error)) {
        return import->error->kind == TW_ERROR_INVALID &&
               refuse_crs(import, "is not known, or does not reach to the file's first position",
                          projection->definition);
    }
    if (projection->crs.datum_guessed) {
        tw_warn(import->warnings,
                "no way is known from the datum of %s to WGS 84 here, so the two are taken as one; "
                "zones may lie some hundred metres off",
                projection->crs.name);
    }
    return true;
}

bool tw_import_locate(tw_import *import, tw_xy point, tw_geo *place) {
    struct tw_projection *projection = import->projection;
    *place = (tw_geo){point.y, point.x};
    if (!projection || isnan(point.x) || isnan(point.y)) {
        return tw_place_check(*place, import->error);
    }
    if (!projection->opened && !open_at(import, point)) {
        return false;
    }
    const tw_crs *crs = &projection->crs;
    *place = tw_crs_to_geo(crs, point);
    if (crs->unit_m > 0 &&
        !(tw_xy_distance(tw_crs_from_geo(crs, *place), point) * crs->unit_m <= ROUND_TRIP_M)) {
        return tw_invalid(import->error, NULL, "%.10g, %.10g lies nowhere on Earth in %s", point.x,
                          point.y, crs->name);
    }
    return tw_place_check(*place, import->error);
}

bool tw_import_follow_grid(tw_import *import, tw_xy from, tw_xy to, tw_point_list *path) {
    const tw_crs *crs = import->projection ? &import->projection->crs : NULL;
    double length_m = crs ? tw_xy_distance(from, to) * crs->unit_m : 0;
    size_t steps = (size_t)tw_min(length_m / LONGEST_GRID_EDGE_M, 1000) + 1;
    for (size_t step = 1; step < steps; step++) {
        tw_geo place;
        if (!tw_import_locate(import, tw_xy_mix(from, to, (double)step / (double)steps), &place) ||
            !tw_import_point(import, path, place)) {
            return false;
        }
    }
    return true;
}
