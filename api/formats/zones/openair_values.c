#include "api/formats/zones/openair_values.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/members.h"
#include "proto/message.h"

// About 35 hPa of pressure.
static const double DEFAULT_FLIGHT_LEVEL_MARGIN_M = 300;
static const double FEET_PER_FLIGHT_LEVEL = 100;

// Digits and a decimal point alone, since in "8:30E 47" the E is no exponent.
static bool take_unsigned(const char **at, double *value) {
    const char *start = *at + strspn(*at, " \t");
    char digits[32] = "", *end;
    size_t length = strspn(start, "0123456789.");
    if (length == 0 || length >= sizeof digits) {
        return false;
    }
    *value = strtod(memcpy(digits, start, length), &end);
    *at = start + length;
    return *end == '\0';
}

// `hemispheres` is "NS" or "EW".
static bool take_angle(const char **at, const char *hemispheres, double *degrees) {
    if (!take_unsigned(at, degrees)) {
        return false;
    }
    // Files that round their seconds write 60.
    for (int parts = 60; parts <= 3600 && tw_text_take(at, ":"); parts *= 60) {
        double part;
        if (!take_unsigned(at, &part) || part > 60) {
            return false;
        }
        *degrees += part / parts;
    }
    *at += strspn(*at, " \t");
    int letter = toupper((unsigned char)**at);
    if (letter != hemispheres[0] && letter != hemispheres[1]) {
        return false;
    }
    ++*at;
    *degrees *= letter == hemispheres[0] ? 1 : -1;
    tw_text_take(at, ",");
    return true;
}

bool tw_openair_take_place(const char **at, tw_geo *place, tw_error *error) {
    const char *text = *at;
    if (!take_angle(at, "NS", &place->lat) || !take_angle(at, "EW", &place->lon)) {
        return tw_invalid(error, NULL, "\"%s\" is not a position such as 46:01:30 N 011:54:30 E",
                          text);
    }
    return tw_place_check(*place, error);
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
    DATUMS = SEA | GROUND | LEVEL | STANDARD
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
    if ((first.words ^ second.words) & GROUND) {
        return outward * INFINITY;
    }
    return outward > 0 ? tw_max(alt_m, other_m) : tw_min(alt_m, other_m);
}

bool tw_openair_read_limit(tw_import *import, const char *text, bool is_ceiling) {
    const char *rest = text;
    spelling height = take_spelling(&rest);
    take_set_off_words(&rest, &height);
    if (height.number == 0 && !(height.words & DATUMS)) {
        height.words |= GROUND;
    }
    rest += strspn(rest, " \t");
    // Anything else after the number, as in "3,500ft" or "2000 AAL", could change its meaning.
    if (!is_sound(height) || !(strchr("(/[", *rest) || tw_text_take(&rest, "or"))) {
        return tw_invalid(import->error, NULL,
                          "\"%s\" is not a height such as GND, 2500ft AMSL, 300m AGL, FL95 or UNL",
                          text);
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
           tw_import_limit(import, alt_m,
                           height.words & GROUND ? TALWEG__V1__ALT_REF__ALT_REF_AGL
                                                 : TALWEG__V1__ALT_REF__ALT_REF_AMSL,
                           is_ceiling ? &import->traits.ceiling : &import->traits.floor);
}
