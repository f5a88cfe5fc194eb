// Positions and altitudes as OpenAir files spell them.
#pragma once

#include "api/formats/zones/import.h"

// Takes "46:01:30 N 011:54:30 E", or the same in decimal minutes or degrees, from `*at`.
bool tw_openair_take_place(const char **at, tw_geo *place, tw_error *error);

// Sets the record's floor or ceiling from the text of an AL or AH line.
bool tw_openair_read_limit(tw_import *import, const char *text, bool is_ceiling);
