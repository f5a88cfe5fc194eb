#include "api/formats/zones/limits.h"

#include <ctype.h>
#include <string.h>

#include "api/formats/text.h"
#include "proto/message.h"

// About 35 hPa of pressure.
static const double DEFAULT_FLIGHT_LEVEL_MARGIN_M = 300;
static const double FEET_PER_FLIGHT_LEVEL = 100;

double tw_length_unit_m(const char *unit) {
    static const struct {
        const char *names[6];
        double metres;
    } UNITS[] = {{{"m", "meter", "meters", "metre", "metres"}, 1},
                 {{"km", "kilometer", "kilometers", "kilometre", "kilometres"}, 1000},
                 {{"ft", "foot", "feet", "'"}, TW_FOOT_M},
                 {{"yd", "yard", "yards"}, 3 * TW_FOOT_M},
                 {{"mi", "mile", "miles", "sm", "statute miles"}, 5280 * TW_FOOT_M},
                 {{"nm", "nmi", "nautical mile", "nautical miles", "nautical_miles"}, 1852}};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++) {
        for (const char *const *name = UNITS[i].names; *name; name++) {
            if (tw_text_is(unit, *name)) {
                return UNITS[i].metres;
            }
        }
    }
    return NAN;
}

typedef enum {
    FEET = 1 << 0,
    METRES = 1 << 1,
    SEA = 1 << 2,
    GROUND = 1 << 3,
    LEVEL = 1 << 4,
    STANDARD = 1 << 5,
    UNLIMITED = 1 << 6,
    UNSTATED = 1 << 7,
    ELLIPSOID = 1 << 8,
    DATUMS = SEA | GROUND | LEVEL | STANDARD | ELLIPSOID
} meaning;

typedef struct {
    double number; // NaN without one
    unsigned words;
} spelling;

static unsigned take_word(const char **at) {
    static const struct {
        const char *word;
        unsigned meaning;
    } WORDS[] = {{"FT", FEET},
                 {"F", FEET},
                 {"FEET", FEET},
                 {"'", FEET},
                 {"M", METRES},
                 {"METERS", METRES},
                 {"METRES", METRES},
                 {"MSL", SEA},
                 {"AMSL", SEA},
                 {"ALT", SEA},
                 {"ASL", SEA},
                 {"QNH", SEA},
                 {"GND", GROUND},
                 {"AGL", GROUND},
                 {"AGND", GROUND},
                 {"SFC", GROUND},
                 {"ASFC", GROUND},
                 {"GROUND", GROUND},
                 {"SURFACE", GROUND},
                 {"FTMSL", FEET | SEA},
                 {"FTAMSL", FEET | SEA},
                 {"FTAGL", FEET | GROUND},
                 {"FTGND", FEET | GROUND},
                 {"MMSL", METRES | SEA},
                 {"MAMSL", METRES | SEA},
                 {"MAGL", METRES | GROUND},
                 {"MGND", METRES | GROUND},
                 {"WGS84", ELLIPSOID},
                 {"W84", ELLIPSOID},
                 {"ELLIPSOID", ELLIPSOID},
                 {"HEI", GROUND},
                 {"METER", METRES},
                 {"METRE", METRES},
                 {"BYNOTAM", UNSTATED},
                 {"FL", LEVEL},
                 {"STD", STANDARD},
                 {"UNL", UNLIMITED},
                 {"UNLIM", UNLIMITED},
                 {"UNLTD", UNLIMITED},
                 {"UNLIMITED", UNLIMITED},
                 {"NOTAM", UNSTATED},
                 {"BY NOTAM", UNSTATED},
                 {"ASK", UNSTATED}};
    for (size_t i = 0; i < sizeof WORDS / sizeof *WORDS; i++) {
        if (tw_text_take(at, WORDS[i].word)) {
            return WORDS[i].meaning;
        }
    }
    return 0;
}

static spelling take_spelling(const char **at) {
    spelling found = {NAN, 0};
    for (;;) {
        unsigned word = take_word(at);
        found.words |= word;
        if (!word && !(isnan(found.number) && tw_text_take_number(at, &found.number))) {
            return found;
        }
    }
}

// Brackets or a stroke may set off a datum, as in "300m/GND" and "1000ft (AGL)".
static void take_set_off_words(const char **at, spelling *height) {
    const char *rest = *at;
    if (!tw_text_take(&rest, "(") && !tw_text_take(&rest, "/")) {
        return;
    }
    spelling more = take_spelling(&rest);
    if (isnan(more.number) && (more.words & (GROUND | SEA | STANDARD))) {
        height->words |= more.words;
        tw_text_take(&rest, ")");
        *at = rest;
    }
}

static bool is_sound(spelling height) {
    unsigned units = height.words & (FEET | METRES | LEVEL);
    unsigned datums = height.words & ~(FEET | METRES | (height.words & LEVEL ? STANDARD : 0));
    if (__builtin_popcount(units) > 1 || __builtin_popcount(datums) > 1) {
        return false;
    }
    return isnan(height.number) ? !units && datums & (GROUND | SEA | UNLIMITED | UNSTATED)
                                : !(datums & (UNLIMITED | UNSTATED));
}

static bool is_pressure_height(spelling height) {
    return height.words & (LEVEL | STANDARD);
}

// Infinite if there is no limit. `outward` is 1 for a ceiling and -1 for a floor.
static double in_metres(tw_import *import, spelling height, double outward) {
    if (isnan(height.number)) {
        return height.words & (GROUND | SEA) ? 0 : outward * INFINITY;
    }
    double alt_m = height.number * (height.words & METRES ? 1 : TW_FOOT_M) *
                   (height.words & LEVEL ? FEET_PER_FLIGHT_LEVEL : 1);
    if (!is_pressure_height(height)) {
        return alt_m;
    }
    double margin_m = TW_GET(import->options, flight_level_margin_m, DEFAULT_FLIGHT_LEVEL_MARGIN_M);
    tw_warn(import->warnings,
            "flight levels move with the weather, so such floors were lowered and such ceilings "
            "raised by %g m; flight_level_margin_m changes that",
            margin_m);
    return alt_m + outward * margin_m;
}

// A remark may give another height, as in "FL 65 (MNM ALT 5500FT)". The safer of the two holds.
static double with_remark(tw_import *import, const char *remark, spelling first, double outward) {
    double alt_m = in_metres(import, first, outward);
    const char *at = remark;
    while (*at && !isdigit((unsigned char)*at) && !tw_text_take(&(const char *){at}, "FL")) {
        at++;
    }
    spelling second = take_spelling(&at);
    take_set_off_words(&at, &second);
    if (isnan(second.number) || !second.words || !is_sound(second)) {
        tw_import_warn(import, "the remark \"%s\" on a limit is ignored", remark);
        return alt_m;
    }
    tw_import_warn(import, "a limit has a second height, \"%s\"; the zone holds both", remark);
    second.words |= second.words & DATUMS ? 0 : first.words & GROUND;
    double other_m = in_metres(import, second, outward);
    if ((first.words ^ second.words) & (GROUND | ELLIPSOID)) {
        return outward * INFINITY;
    }
    return outward > 0 ? tw_max(alt_m, other_m) : tw_min(alt_m, other_m);
}

static bool add_unit(const char *unit, spelling *height, tw_error *error) {
    if (height->words & (FEET | METRES | LEVEL) || !(fabs(height->number) > 0)) {
        return true;
    }
    bool is_level = tw_text_is(unit, "FL");
    height->number *= is_level ? 1 : tw_length_unit_m(unit);
    height->words |= is_level ? LEVEL : METRES;
    return !isnan(height->number) ||
           (*unit ? tw_invalid(error, NULL, "the unit \"%s\" is not known", unit)
                  : tw_invalid(error, NULL, "a limit has no unit"));
}

static bool add_datum(tw_import *import, const char *datum, bool is_ceiling, spelling *height) {
    if (height->words & DATUMS || isnan(height->number)) {
        return true;
    }
    if (datum && !tw_text_is_blank(datum)) {
        const char *rest = datum;
        unsigned word = take_word(&rest);
        height->words |= word;
        return (word & DATUMS && tw_text_is_blank(rest)) ||
               tw_invalid(import->error, NULL, "the datum \"%s\" is not known", datum);
    }
    if (datum && height->number != 0) {
        tw_warn(import->warnings,
                "where a limit has no datum, a floor is taken above sea level and a ceiling above "
                "the ground; the option properties can give one, as in ref=amsl");
    }
    height->words |= height->number == 0 || (datum && is_ceiling) ? GROUND : SEA;
    return true;
}

static Talweg__V1__AltRef alt_ref_of(spelling height) {
    return height.words & GROUND      ? TALWEG__V1__ALT_REF__ALT_REF_AGL
           : height.words & ELLIPSOID ? TALWEG__V1__ALT_REF__ALT_REF_ELLIPSOID
                                      : TALWEG__V1__ALT_REF__ALT_REF_AMSL;
}

bool tw_import_limit_text(tw_import *import, tw_limit_text text, bool is_ceiling) {
    const char *rest = text.value;
    spelling height = take_spelling(&rest);
    take_set_off_words(&rest, &height);
    if (!add_unit(text.unit, &height, import->error) ||
        !add_datum(import, text.datum, is_ceiling, &height)) {
        return false;
    }
    rest += strspn(rest, " \t");
    // Anything else after the number, as in "3,500ft" or "2000 AAL", could change its meaning.
    if (!is_sound(height) || !(strchr("(/[", *rest) || tw_text_take(&rest, "or"))) {
        return tw_invalid(import->error, NULL,
                          "\"%s\" is not a height such as GND, 2500ft AMSL, 300m AGL, FL95 or UNL",
                          text.value);
    }
    if (height.words & UNSTATED) {
        tw_import_warn(import, "a limit is not given, so the zone has none on that side");
    }
    double outward = is_ceiling ? 1 : -1;
    double alt_m =
        *rest ? with_remark(import, rest, height, outward) : in_metres(import, height, outward);
    if (is_ceiling && alt_m == 0) {
        tw_import_warn(import, "a ceiling of 0 is read as none");
        return true;
    }
    return isinf(alt_m) ||
           tw_import_limit(import, alt_m, alt_ref_of(height),
                           is_ceiling ? &import->traits.ceiling : &import->traits.floor);
}
