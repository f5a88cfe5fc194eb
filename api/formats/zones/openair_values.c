#include "api/formats/zones/openair_values.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "api/formats/members.h"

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
