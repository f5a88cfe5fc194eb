// Whether a committed course can still be flown in today's forecasts.
#pragma once

#include "planners/route/route.h"
#include "storage/flights.h"

// Judges the row's course from `from_s` on, in the wind of the airspace that `request` runs in.
// It is false, with `*fault` filled, if that wind endangers it. A job's own wind never changes.
bool tw_course_survives_wind(const tw_flight_row *row, const Talweg__V1__JobRequest *request,
                             const tw_flight *flight, double from_s, const tw_wind *wind,
                             tw_fault *fault);
