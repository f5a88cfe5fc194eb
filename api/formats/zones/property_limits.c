// Floors, ceilings and radii that are published as properties.
#include <stdio.h>
#include <string.h>

#include "api/formats/zones/limits.h"
#include "api/formats/zones/properties.h"
#include "proto/message.h"

// Publishers write these, and values beyond them, for "no limit".
static const double UNLIMITED_BELOW = -9998, UNLIMITED_ABOVE = 99999;
// Above the 3 m of a dwelling's storey, and about that of an office's.
static const double STOREY_M = 4;
static const double HIGHEST_FACILITY_MAP_FT = 400;

#define ANY_UNIT "unit|units|uom"

typedef struct {
    const char *value[2], *unit[2], *datum[2]; // each for the floor and for the ceiling
    const char *implied_unit;
} limit_names;

static const limit_names PUBLISHED[] = {
    // FAA airspace, and AIXM as tables.
    {{"lower_val", "upper_val"}, {"lower_uom", "upper_uom"}, {"lower_code", "upper_code"}, ""},
    {{"distvertlower_val", "distvertupper_val"},
     {"distvertlower_uom", "distvertupper_uom"},
     {"distvertlower_code", "distvertupper_code"},
     ""},
    // ED-269, also with its names cut to a shapefile's ten letters, and OpenAIP.
    {{"lowerLimit|lowerCeiling", "upperLimit|upperCeiling"},
     {"lowerLimitUnit|lowerLimitUom|lowerUnit|uomDimensions|uomDimensi|" ANY_UNIT,
      "upperLimitUnit|upperLimitUom|upperUnit|uomDimensions|uomDimensi|" ANY_UNIT},
     {"lowerVerticalReference|lowerVerti|lowerLimitReference|lowerReference|lowerRef",
      "upperVerticalReference|upperVerti|upperLimitReference|upperReference|upperRef"},
     ""},
    // ED-318, and plain words.
    {{"lower|floor", "upper|ceiling"},
     {"lower_unit|lower_uom|floor_unit|floor_uom|" ANY_UNIT,
      "upper_unit|upper_uom|ceiling_unit|ceiling_uom|" ANY_UNIT},
     {"lowerReference|lowerRefer|lower_ref|floor_reference|floor_ref",
      "upperReference|upperRefer|upper_ref|ceiling_reference|ceiling_ref"},
     ""},
    {{"lower_m|floor_m", "upper_m|ceiling_m"},
     {"", ""},
     {"lower_ref|floor_ref", "upper_ref|ceiling_ref"},
     "m"},
    {{"lower_ft|floor_ft", "upper_ft|ceiling_ft"},
     {"", ""},
     {"lower_ref|floor_ref", "upper_ref|ceiling_ref"},
     "ft"}};

static Talweg__V1__Altitude **limit_of(tw_import *import, bool is_ceiling) {
    return is_ceiling ? &import->traits.ceiling : &import->traits.floor;
}

// OpenAIP numbers its units and datums.
static tw_scalar_text decoded(const json_t *code, const char *const names[static 7]) {
    double number = tw_number_of(code);
    tw_scalar_text text = tw_scalar_text_of(code);
    if (number >= 0 && number < 7 && number == floor(number) && names[(size_t)number]) {
        snprintf(text.text, sizeof text.text, "%s", names[(size_t)number]);
    }
    return text;
}

// `value` may be an object with a unit and a datum of its own.
static bool read_limit(tw_import *import, const json_t *value, const char *unit, const char *datum,
                       bool is_ceiling) {
    static const char *const UNITS[7] = {"m", "ft", [6] = "FL"};
    static const char *const DATUMS[7] = {"GND", "MSL", "STD"};
    const json_t *own_datum = tw_member(value, "referenceDatum");
    tw_scalar_text inner_unit = decoded(tw_member(value, "unit"), UNITS);
    tw_scalar_text inner_datum =
        decoded(own_datum ? own_datum : tw_member(value, "reference"), DATUMS);
    value = tw_member(value, "value") ? tw_member(value, "value") : value;
    tw_scalar_text number = tw_scalar_text_of(value);
    tw_limit_text text = {number.text, *inner_unit.text ? inner_unit.text : unit,
                          *inner_datum.text ? inner_datum.text : datum};
    if (tw_number_of(value) <= UNLIMITED_BELOW || tw_text_is(text.datum, "UNLTD") ||
        (is_ceiling && tw_number_of(value) >= UNLIMITED_ABOVE)) {
        return true;
    }
    return tw_import_limit_text(import, text, is_ceiling) ||
           tw_import_tolerate(import, "the zone has no %s", is_ceiling ? "ceiling" : "floor");
}

// What the option gives for `meaning`, or else for `either`: a property's value, or a constant.
static tw_scalar_text mapped_text(const tw_import *import, const json_t *index, const char *meaning,
                                  const char *either, const char *fallback) {
    const char *name = tw_property_mapped(import, meaning);
    name = name ? name : tw_property_mapped(import, either);
    tw_scalar_text text = tw_scalar_text_of(name ? tw_property(index, name) : NULL);
    if (!*text.text) {
        snprintf(text.text, sizeof text.text, "%s", name ? name : fallback);
        tw_trim_partial_utf8(text.text);
    }
    return text;
}

static bool read_mapped(tw_import *import, const json_t *index, bool is_ceiling) {
    const json_t *value = tw_property_for(import, index, is_ceiling ? "ceiling" : "floor", "");
    tw_scalar_text unit =
        mapped_text(import, index, is_ceiling ? "ceiling_unit" : "floor_unit", "unit", "");
    tw_scalar_text datum =
        mapped_text(import, index, is_ceiling ? "ceiling_ref" : "floor_ref", "ref", "");
    return !value || read_limit(import, value, unit.text, datum.text, is_ceiling);
}

// `*stated` tells whether the record says anything about this side, be it "unlimited".
static bool read_published(tw_import *import, const json_t *index, bool is_ceiling, bool *stated) {
    for (const limit_names *names = PUBLISHED;
         names < PUBLISHED + sizeof PUBLISHED / sizeof *PUBLISHED; names++) {
        const json_t *value = tw_property(index, names->value[is_ceiling]);
        if (!value) {
            continue;
        }
        tw_scalar_text unit = tw_scalar_text_of(tw_property(index, names->unit[is_ceiling]));
        tw_scalar_text datum = tw_scalar_text_of(tw_property(index, names->datum[is_ceiling]));
        tw_scalar_text given =
            mapped_text(import, index, is_ceiling ? "ceiling_unit" : "floor_unit", "unit",
                        *names->implied_unit ? names->implied_unit : unit.text);
        datum =
            mapped_text(import, index, is_ceiling ? "ceiling_ref" : "floor_ref", "ref", datum.text);
        // Other data uses "floor" and the like for plain numbers.
        if (!*given.text && fabs(tw_number_of(value)) > 0) {
            tw_warn(import->warnings,
                    "a %s that has no unit is ignored; the option properties can "
                    "give one, as in unit=ft",
                    is_ceiling ? "ceiling" : "floor");
            continue;
        }
        *stated = true;
        // OpenAIP gives a second limit where two datums compete.
        if (tw_property(index, is_ceiling ? "upperLimitMax" : "lowerLimitMin")) {
            tw_import_warn(import, "it has two %ss, so the zone has none",
                           is_ceiling ? "ceiling" : "floor");
            return true;
        }
        return read_limit(import, value, given.text, datum.text, is_ceiling);
    }
    return true;
}

// In the FAA's UAS facility maps, CEILING is the height up to which flight can be authorised.
static bool is_facility_map(const json_t *properties, const json_t *index) {
    double ceiling_ft = tw_number_of(tw_property(index, "ceiling"));
    return ceiling_ft >= 0 && ceiling_ft <= HIGHEST_FACILITY_MAP_FT &&
           !tw_property(index, "floor|lower") &&
           (tw_property(index, "apt1_faaid|map_eff") ||
            (json_object_get(properties, "CEILING") &&
             tw_text_is(tw_member_text(properties, "UNIT"), "Feet")));
}

static bool read_facility_map(tw_import *import, const json_t *index) {
    tw_warn(import->warnings,
            "the file is read as an FAA facility map: each zone begins at its CEILING, up to which "
            "flight can be authorised; if it ends there, give the option "
            "properties=ceiling=CEILING,unit=ft");
    tw_scalar_text unit = tw_scalar_text_of(tw_property(index, "unit"));
    return read_limit(import, tw_property(index, "ceiling"), *unit.text ? unit.text : "ft", "AGL",
                      false);
}

static bool read_storeys(tw_import *import, const json_t *index) {
    const json_t *levels = tw_property(index, "building:levels");
    if (!levels) {
        return true;
    }
    double storeys = tw_number_of(levels), roof = tw_number_of(tw_property(index, "roof:levels"));
    if (!(storeys > 0)) {
        return tw_invalid(import->error, "building:levels", "must be a positive number") ||
               tw_import_tolerate(import, "the zone has no ceiling");
    }
    tw_warn(
        import->warnings,
        "a building with no height is taken as %g m for each level, and at least one for its roof",
        STOREY_M);
    return tw_import_limit(import, (storeys + (roof > 1 ? roof : 1)) * STOREY_M,
                           TALWEG__V1__ALT_REF__ALT_REF_AGL, &import->traits.ceiling);
}

static bool read_height(tw_import *import, const json_t *index, bool *stated) {
    static const struct {
        const char *names, *unit, *datum;
    } HEIGHTS[] = {{"height|height_agl", "", "AGL"},
                   {"height_m|height_agl_m|height_metres|height_meters|agl_m", "m", "AGL"},
                   {"height_ft|height_agl_ft|height_feet|agl_ft", "ft", "AGL"}};
    // The FAA's Digital Obstacle File numbers its records under OAS.
    if (tw_property(index, "oas|oas_number") && tw_property(index, "amsl")) {
        *stated = true;
        return read_limit(import, tw_property(index, "amsl"), "ft", "AMSL", true);
    }
    for (size_t i = 0; i < sizeof HEIGHTS / sizeof *HEIGHTS; i++) {
        const json_t *height = tw_property_for(import, index, "height", HEIGHTS[i].names);
        if (!height) {
            continue;
        }
        *stated = true;
        if (tw_number_of(height) <= 0) {
            return tw_invalid(import->error, "height", "is not a positive number") ||
                   tw_import_tolerate(import, "the zone has no ceiling");
        }
        tw_scalar_text unit = tw_scalar_text_of(
            tw_property(index, "height_unit|height_units|height_uom|height_uni|" ANY_UNIT));
        tw_scalar_text datum = tw_scalar_text_of(
            tw_property(index, "height_ref|height_reference|height_datum|height_dat|alt_ref"));
        const char *own_unit = *HEIGHTS[i].unit ? HEIGHTS[i].unit : *unit.text ? unit.text : "m";
        unit = mapped_text(import, index, "ceiling_unit", "unit", own_unit);
        datum = mapped_text(import, index, "ceiling_ref", "ref",
                            *datum.text ? datum.text : HEIGHTS[i].datum);
        return read_limit(import, height, unit.text, datum.text, true);
    }
    *stated = tw_property(index, "building:levels");
    return read_storeys(import, index);
}

static void name_likely_limits(tw_import *import, const json_t *properties) {
    static const char *const HINTS[] = {"upper", "ceil", "height", "hgt", "alt",
                                        "elev",  "top",  "limit",  "agl", "msl"};
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)properties, name, value) {
        bool may_be_ceiling = !json_is_null(value) && !strcasestr(name, "lower");
        for (size_t i = 0; may_be_ceiling && i < sizeof HINTS / sizeof *HINTS; i++) {
            if (strcasestr(name, HINTS[i]) && import->warnings->count < TW_MAX_RECORD_WARNINGS) {
                tw_warn(import->warnings,
                        "the property \"%s\" is not read; if it is a limit, the option properties "
                        "can map it",
                        name);
            }
        }
    }
}

bool tw_properties_read_limits(tw_import *import, const json_t *properties, const json_t *index) {
    bool stated[2] = {import->traits.floor, import->traits.ceiling};
    bool is_mapped = tw_property_mapped(import, "floor") || tw_property_mapped(import, "ceiling") ||
                     tw_property_mapped(import, "height");
    if (!is_mapped && !stated[0] && !stated[1] && is_facility_map(properties, index)) {
        return read_facility_map(import, index);
    }
    for (int side = 0; side < 2; side++) {
        bool is_given = tw_property_for(import, index, side ? "ceiling" : "floor", "");
        if (!*limit_of(import, side) &&
            !(is_given    ? read_mapped(import, index, side)
              : is_mapped ? true
                          : read_published(import, index, side, &stated[side]))) {
            return false;
        }
        stated[side] |= is_given;
    }
    if (!stated[1] && !read_height(import, index, &stated[1])) {
        return false;
    }
    if (stated[1]) {
        return true;
    }
    name_likely_limits(import, properties);
    return tw_import_default_height(import);
}

// A unit that is not known is refused, since a radius has no safe side.
static bool in_metres(tw_import *import, const json_t *value, const char *unit, double *length_m) {
    tw_scalar_text inner_unit = tw_scalar_text_of(tw_member(value, "unit"));
    tw_scalar_text text =
        tw_scalar_text_of(json_is_object(value) ? tw_member(value, "value") : value);
    const char *rest = text.text;
    double number;
    if (!tw_text_take_number(&rest, &number) || *rest == ',' || *rest == '.') {
        *length_m = -1;
        return true;
    }
    unit = !tw_text_is_blank(rest) ? rest : *inner_unit.text ? inner_unit.text : unit;
    *length_m = number * tw_length_unit_m(unit);
    return !isnan(*length_m) ||
           tw_fail(import->error, TW_ERROR_INVALID, "unknown_unit", "radius",
                   "its unit must be m, km, ft, mi or NM, not \"%s\"; the option properties can "
                   "give one, as in radius_unit=m",
                   unit);
}

// A unit longer than the metre, under any name that speaks of units. No height is given in those.
static const json_t *find_long_unit(const json_t *index) {
    const char *key;
    json_t *value;
    json_object_foreach((json_t *)index, key, value) {
        if ((strstr(key, "unit") || strstr(key, "uom")) && json_is_string(value) &&
            tw_length_unit_m(json_string_value(value)) > 1) {
            return value;
        }
    }
    return NULL;
}

bool tw_properties_read_reach(tw_import *import, const json_t *index, double *reach_m) {
    static const char *const IMPLIED[][2] = {{"radius_m|radius_metres|radius_meters|buffer_m", "m"},
                                             {"radius_km", "km"},
                                             {"radius_nm|radius_nmi", "NM"},
                                             {"radius_ft|radius_feet", "ft"},
                                             {"radius_mi|radius_miles", "mi"}};
    *reach_m = NAN;
    for (size_t i = 0;
         !tw_property_mapped(import, "radius") && i < sizeof IMPLIED / sizeof *IMPLIED; i++) {
        if (tw_property(index, IMPLIED[i][0])) {
            return in_metres(import, tw_property(index, IMPLIED[i][0]), IMPLIED[i][1], reach_m);
        }
    }
    const json_t *radius = tw_property_for(import, index, "radius", "radius");
    const json_t *own = tw_property(
        index,
        "radius_unit|radius_units|radius_uom|radius_uni|uom_radius|uomDimensions|uomDimensi");
    own = own ? own : find_long_unit(index);
    tw_scalar_text unit = tw_scalar_text_of(own ? own : tw_property(index, ANY_UNIT));
    // A lone unit may be meant for the heights alone, so it never makes the radius smaller.
    if (radius && !own && tw_length_unit_m(unit.text) < 1 && import->traits.ceiling &&
        !tw_property_mapped(import, "radius_unit")) {
        tw_warn(import->warnings,
                "the unit \"%s\" may be meant for heights alone, so radii are read "
                "as metres; the option properties can give radius_unit",
                unit.text);
        *unit.text = '\0';
    }
    unit = mapped_text(import, index, "radius_unit", "radius_unit", *unit.text ? unit.text : "m");
    return !radius || in_metres(import, radius, unit.text, reach_m);
}
