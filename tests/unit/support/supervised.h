// A supervised flight, driven with no clock. It leaves its pad at the origin at noon, climbs to
// 60 m in 15 s, flies 1 km east and back at 10 m/s, and lands at 235 s.
#pragma once

#include "planners/supervision/supervision.h"
#include "tests/unit/support/scenery.h"

#define NOON SCENERY_NOON_S

typedef struct {
    scenery world;
    tw_flight flight;
    tw_plan course;
    double via_time_s;
    tw_assignment assignment;
    tw_supervision state;
    tw_report extras; // the status and revision of the next reports
} rig;

int set_up(void **state);

int tear_down(void **state);

tw_directives report(rig *test, double t_s, tw_xyz at, tw_xyz velocity);

// Reports from where a plan has the aircraft at `planned_s`.
tw_directives report_plan(rig *test, const tw_plan *plan, double t_s, double planned_s,
                          double pace);

tw_directives report_position(rig *test, double t_s, tw_xyz at);

void fly_plan(rig *test, int from_s, int until_s);

tw_xy likely_at(rig *test, double t_s);
