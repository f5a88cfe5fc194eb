// How the points of a path are stored in a `bytea` column. The encoding does not depend on the
// layout of tw_point, so that struct can change without harm to stored flights.
//
// Version 1 is a header followed by the points:
//
//     8 bytes   the mark "TWPATH" FF 7F
//     1 byte    the version
//     1 byte    the number of fields in a point
//     n bytes   the number of each field, in the order in which a point holds them
//     the rest  one little-endian float64 for each field of each point
//
// Version 0 has no header, and its points hold fields 1 to 5. It is read but never written. The
// mark is a NaN when read as a float64, so it cannot be the time of a first point in version 0.
//
// A new field needs only a row in the table in points.c, and no new version. It reads as zero from
// older data, and a reader skips the fields that it does not know.
#pragma once

#include <stdint.h>

#include "planners/base/arena.h"
#include "planners/world/airspace.h"

// Null when memory runs out.
uint8_t *tw_points_encode(const tw_point *points, size_t count, tw_arena *arena, size_t *size);

// No bytes are no points. Fails for damaged data, and for a version that it does not know.
bool tw_points_decode(const uint8_t *bytes, size_t size, tw_arena *arena, tw_point **points,
                      size_t *count, tw_error *error);
