// Positions as OpenAir files spell them.
#pragma once

#include "api/formats/zones/import.h"

// Takes "46:01:30 N 011:54:30 E", or the same in decimal minutes or degrees, from `*at`.
bool tw_openair_take_place(const char **at, tw_geo *place, tw_error *error);
