// Comparing what an aircraft reports with its course.
#pragma once

#include "planners/plan/splice.h"
#include "service/config.h"
#include "storage/flights.h"

// An older report is refused. A course is kept for this long after it has been flown.
#define TW_MAX_REPORT_AGE_S 30.0

typedef struct {
    tw_motion aircraft; // the course supplies what the report leaves out
    double deviation_m;
    bool strayed;
} tw_fix;

// Judges the flight's latest report. Without one from the time of its course, the fix is all zero.
tw_fix tw_fix_of(const tw_config *config, const tw_flight_row *flight);
