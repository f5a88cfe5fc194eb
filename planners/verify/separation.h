// The last word on whether flights stay apart, in continuous time. It works in Earth-centred
// coordinates and shares no filter or formula with the test that the fleet planner uses.
#pragma once

#include "planners/base/arena.h"
#include "planners/world/airspace.h"

// True if, while both are flying, their tubes are ever closer than the horizontal and the vertical
// minimum at once. `*when_s`, which may be null, is then the first such time, on `a`'s clock. It
// allocates nothing.
bool tw_plans_conflict(const tw_plan *a, const tw_plan *b, tw_separation separation,
                       double *when_s);

// Where an aircraft can be during a span of Unix seconds: a box round its ground track in
// Earth-centred metres, and its heights AMSL.
typedef struct {
    tw_range time_s, x_m, y_m, z_m, alt_m;
} tw_swept_box;

enum {
    TW_SWEPT_PARTS = 16
};

// The broad phase, for checking many pairs: a box round a whole plan, and one round each part.
typedef struct {
    tw_swept_box whole, parts[TW_SWEPT_PARTS];
    size_t part_count;
} tw_swept_volume;

void tw_swept_volume_of(const tw_plan *plan, tw_swept_volume *volume);
// False only if the two plans surely keep `separation`. Otherwise tw_plans_conflict decides.
bool tw_swept_volumes_meet(const tw_swept_volume *a, const tw_swept_volume *b,
                           tw_separation separation);

// Checks the first `own_count` flights against each other and against the rest. A loss of
// separation is the error `verifier_rejected`, which names the two vehicles.
bool tw_verify_separation(const tw_traffic *flights, size_t own_count, size_t count,
                          tw_arena *arena, tw_error *error);
