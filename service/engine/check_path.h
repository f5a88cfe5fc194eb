// The path that a `check` job judges: a mission's stops, with its loiters and touchdowns drawn out.
#pragma once

#include "planners/verify/verify.h"
#include "talweg/v1/job.pb-c.h"

#define TW_MAX_LOITER_RADIUS_M 10000.0

// What is known of the leg that begins at a point of the path.
typedef struct {
    uint32_t after_stop; // counted in the request; 0 is the start
    bool to_ground;      // it ends or begins at a touchdown, so `min_agl_m` cannot apply
    bool glide;          // a fixed wing descends along it to a touchdown
} tw_check_leg;

typedef struct {
    tw_flight flight;   // with one stop for each corner of the path
    tw_check_leg *legs; // one for each of those stops
} tw_check_path;

// `flight` is `message` as the library sees it. `terrain` may be null if only the path's outline on
// the map is wanted.
bool tw_check_path_draw(const Talweg__V1__FlightRequest *message, const tw_flight *flight,
                        tw_terrain *terrain, tw_arena *arena, tw_check_path *path, tw_error *error);

// The leg that `plan`, which tw_legs_plan made of the path, flies at `t_s`.
const tw_check_leg *tw_check_leg_at(const tw_check_path *path, const tw_plan *plan, double t_s);

// As tw_list_breaches, but a leg to or from a touchdown need only stay above the ground.
// `*tight_glide` is set if a glide stays above the ground with little to spare.
bool tw_check_path_judge(const tw_check_path *path, const tw_plan *plan,
                         const tw_airspace *airspace, const tw_rules *rules, tw_arena *arena,
                         tw_breaches *breaches, bool *tight_glide, tw_error *error);
