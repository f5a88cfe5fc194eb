// The aircraft that have reported, without their plans.
#pragma once

#include "storage/flights.h"

// A page of the owner's flights that have a report, and are live or still in the air. Each row has
// only its `id`, `vehicle_id`, `state`, the departure of its `course`, its `telemetry` and its
// `supervision` with the likely track.
bool tw_aircraft_list(tw_db *db, const char *owner, int64_t after, uint32_t limit, tw_arena *arena,
                      tw_flight_rows *rows, char **next_page_token, tw_error *error);
