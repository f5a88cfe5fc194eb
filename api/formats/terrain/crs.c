#include "api/formats/terrain/crs.h"

#include <ctype.h>
#include <proj_experimental.h>
#include <string.h>
#include <strings.h>

#include "api/formats/file.h"
#include "api/utf8.h"

static bool is_plain_keyword(const char *word, size_t length) {
    static const char *const KEYWORDS[] = {"PROJCS",   "GEOGCS",     "COMPD_CS",   "VERT_CS",
                                           "VERTCS",   "DATUM",      "VERT_DATUM", "VDATUM",
                                           "SPHEROID", "PRIMEM",     "UNIT",       "AXIS",
                                           "TOWGS84",  "PROJECTION", "PARAMETER",  "AUTHORITY"};
    for (size_t i = 0; i < sizeof KEYWORDS / sizeof *KEYWORDS; i++) {
        if (strlen(KEYWORDS[i]) == length && strncasecmp(word, KEYWORDS[i], length) == 0) {
            return true;
        }
    }
    return false;
}

bool tw_crs_is_plain_wkt(const char *text) {
    const char *word = text;
    int depth = 0;
    bool quoted = false;
    for (const char *c = text; *c && *c != '=' && isascii(*c); c++) {
        quoted ^= *c == '"';
        if (quoted || isalnum(*c) || *c == '_') {
            continue;
        }
        if ((*c == '[' || *c == '(') && !is_plain_keyword(word, (size_t)(c - word))) {
            return false;
        }
        depth += (*c == '[' || *c == '(') - (*c == ']' || *c == ')');
        // ESRI writes a vertical system after the horizontal one.
        if (depth == 0 && *c == ']' && c[1 + strspn(c + 1, " \t\r\n")] != ',') {
            return true;
        }
        word = c + 1;
    }
    return false;
}

bool tw_crs_is_code(const char *text) {
    if (strncasecmp(text, "EPSG:", 5) != 0 && strncasecmp(text, "ESRI:", 5) != 0) {
        return false;
    }
    return isdigit((unsigned char)text[5]) && text[5 + strspn(text + 5, "0123456789+")] == '\0';
}

// Swaps an object for one that was made from it.
static PJ *replaced(PJ *old, PJ *made) {
    proj_destroy(old);
    return made;
}

static const char *name_of(const PJ *object, tw_arena *arena) {
    const char *authority = proj_get_id_auth_name(object, 0), *name = proj_get_name(object);
    if (authority) {
        name = tw_arena_printf(arena, "%s:%s", authority, proj_get_id_code(object, 0));
    }
    name = name && tw_utf8_is_text(name, strlen(name)) ? name : "unnamed";
    return tw_arena_text(arena, name, strlen(name));
}

// Metres or radians per unit of an axis, negative if it points down, or 0 if there is no such axis.
static double axis_unit(PJ_CONTEXT *context, const PJ *system, int axis) {
    PJ *source =
        proj_get_type(system) == PJ_TYPE_BOUND_CRS ? proj_get_source_crs(context, system) : NULL;
    PJ *axes = proj_crs_get_coordinate_system(context, source ? source : system);
    const char *direction = "";
    double unit = 0;
    if (axes && axis < proj_cs_get_axis_count(context, axes)) {
        proj_cs_get_axis_info(context, axes, axis, NULL, NULL, &direction, &unit, NULL, NULL, NULL);
    }
    unit *= strcmp(direction, "down") == 0 ? -1 : 1;
    proj_destroy(axes);
    proj_destroy(source);
    return unit;
}

// Older software writes ellipsoid heights as a vertical CRS, which only its name gives away.
static bool is_named_for_ellipsoid(const PJ *object) {
    const char *name = object ? proj_get_name(object) : NULL;
    return name && strcasestr(name, "ellipsoid");
}

// Notes what `whole` says of heights, and gives the rest of it.
static PJ *split_off_heights(const PJ *whole, tw_arena *arena, tw_crs *crs) {
    if (proj_get_type(whole) != PJ_TYPE_COMPOUND_CRS) {
        crs->height_unit_m = axis_unit(crs->context, whole, 2);
        crs->ellipsoid_heights = crs->height_unit_m != 0;
        return crs->ellipsoid_heights ? proj_crs_demote_to_2D(crs->context, NULL, whole)
                                      : proj_clone(crs->context, whole);
    }
    PJ *vertical = proj_crs_get_sub_crs(crs->context, whole, 1);
    if (!vertical) {
        return NULL;
    }
    PJ *datum = proj_crs_get_datum(crs->context, vertical);
    crs->height_unit_m = axis_unit(crs->context, vertical, 0);
    crs->height_datum = name_of(vertical, arena);
    crs->ellipsoid_heights = is_named_for_ellipsoid(vertical) || is_named_for_ellipsoid(datum);
    proj_destroy(datum);
    proj_destroy(vertical);
    return crs->height_datum ? proj_crs_get_sub_crs(crs->context, whole, 0) : NULL;
}

static bool connect_to_wgs84(const PJ *system, tw_xy middle, tw_crs *crs) {
    PJ *wgs84 = proj_create(crs->context, "EPSG:4326");
    if (wgs84 && proj_is_equivalent_to_with_ctx(crs->context, system, wgs84,
                                                PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS)) {
        proj_destroy(wgs84);
        return true;
    }
    PJ *ways =
        replaced(wgs84, proj_create_crs_to_crs_from_pj(crs->context, wgs84, system, NULL, NULL));
    ways = ways ? replaced(ways, proj_normalize_for_visualization(crs->context, ways)) : NULL;
    if (!ways) {
        return false;
    }
    PJ_COORD place = proj_trans(ways, PJ_INV, proj_coord(middle.x, middle.y, 0, HUGE_VAL));
    crs->from_wgs84 = replaced(ways, proj_trans_get_last_used_operation(ways));
    if (!crs->from_wgs84 || !isfinite(place.xy.x)) {
        return false;
    }
    const char *steps = proj_as_proj_string(crs->context, crs->from_wgs84, PJ_PROJ_5, NULL);
    crs->key = steps ? tw_hash_bytes(steps, strlen(steps)) | 1 : 0;
    crs->datum_guessed =
        proj_coordoperation_has_ballpark_transformation(crs->context, crs->from_wgs84);
    return steps;
}

static bool describe(const PJ *system, tw_arena *arena, tw_crs *crs) {
    PJ *base = proj_get_type(system) == PJ_TYPE_BOUND_CRS
                   ? proj_get_source_crs(crs->context, system)
                   : proj_clone(crs->context, system);
    PJ_TYPE type = base ? proj_get_type(base) : PJ_TYPE_UNKNOWN;
    if (type == PJ_TYPE_PROJECTED_CRS) {
        crs->unit_m = axis_unit(crs->context, base, 0);
    } else if (type == PJ_TYPE_GEOGRAPHIC_2D_CRS) {
        crs->full_turn = 2 * M_PI / axis_unit(crs->context, base, 0);
    }
    crs->name = base ? name_of(base, arena) : NULL;
    proj_destroy(base);
    return crs->name && (crs->unit_m > 0 || crs->full_turn > 0);
}

bool tw_crs_open(const char *definition, tw_xy middle, tw_arena *arena, tw_crs *crs,
                 tw_error *error) {
    // This one needs no look into PROJ's database, which takes longer than planning most routes.
    if (strcasecmp(definition, "EPSG:4326") == 0) {
        *crs = (tw_crs){.name = "EPSG:4326", .full_turn = 360};
        return true;
    }
    *crs = (tw_crs){.context = proj_context_create()};
    if (!crs->context) {
        return tw_no_memory(error);
    }
    proj_log_level(crs->context, PJ_LOG_NONE);
    proj_context_set_enable_network(crs->context, false);
    PJ *whole = tw_crs_is_code(definition)
                    ? proj_create(crs->context, definition)
                    : proj_create_from_wkt(crs->context, definition,
                                           (const char *[]){"STRICT=NO", NULL}, NULL, NULL);
    PJ *system = replaced(whole, whole ? split_off_heights(whole, arena, crs) : NULL);
    bool opened = ((system && describe(system, arena, crs)) ||
                   tw_invalid(error, "crs", "is not a known geographic or projected CRS")) &&
                  (connect_to_wgs84(system, middle, crs) ||
                   tw_invalid(error, "crs", "the raster's coordinates lie nowhere on Earth in %s",
                              crs->name));
    proj_destroy(system);
    return opened;
}

void tw_crs_close(tw_crs *crs) {
    proj_destroy(crs->from_wgs84);
    if (crs->context) {
        proj_context_destroy(crs->context);
    }
}

tw_xy tw_crs_from_geo(const tw_crs *crs, tw_geo place) {
    PJ_COORD at = proj_coord(tw_wrap_lon(place.lon), place.lat, 0, HUGE_VAL);
    at = crs->from_wgs84 ? proj_trans(crs->from_wgs84, PJ_FWD, at) : at;
    return (tw_xy){at.xy.x, at.xy.y};
}

tw_geo tw_crs_to_geo(const tw_crs *crs, tw_xy point) {
    PJ_COORD at = proj_coord(point.x, point.y, 0, HUGE_VAL);
    at = crs->from_wgs84 ? proj_trans(crs->from_wgs84, PJ_INV, at) : at;
    return (tw_geo){at.xy.y, at.xy.x};
}
