// Floors, ceilings and lengths as publishers spell them.
#pragma once

#include "api/formats/zones/import.h"

// The metres in a unit such as "ft" or "Nautical miles". NaN if it is not known.
double tw_length_unit_m(const char *unit);

typedef struct {
    const char *value; // such as "2500", "2500ft AMSL", "FL95" or "GND"
    // These hold where `value` names none. An empty unit is refused. An empty datum is taken on the
    // safe side, and a null one as in OpenAir: sea level, but the ground for 0.
    const char *unit, *datum;
} tw_limit_text;

// Sets the record's floor or ceiling.
bool tw_import_limit_text(tw_import *import, tw_limit_text text, bool is_ceiling);
