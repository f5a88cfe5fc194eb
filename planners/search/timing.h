// When a finished plan flies each stretch of its search, and where it takes its photographs.
#pragma once

#include "planners/search/search.h"

// No plan has more photographs.
#define TW_MAX_PHOTOS 50000

typedef struct {
    tw_point at;      // its heading is the camera's
    double pitch_deg; // -90 is straight down
} tw_photo;

typedef struct {
    double spacing_m; // over the ground
    struct {
        tw_photo *items;
        size_t count, capacity;
    } photos;
    struct {
        tw_range *items;
        size_t count, capacity;
    } runs_s;          // while the camera is on
    double coarsest_m; // the most ground that a pixel spans
    double shortest_interval_s;
    tw_point look_at; // of an orbit
} tw_photo_plan;

// Sets each stretch's `times_s`. One that is not flown gets the time at which it is passed over.
// False when memory runs out.
bool tw_time_stretches(const tw_plan *plan, tw_search_stretches *stretches, const tw_arena *arena);

// Each run of timed stretches has a photograph at both ends, and one every spacing in between. The
// error is TW_ERROR_TOO_LARGE for more than TW_MAX_PHOTOS.
bool tw_plan_photos(const tw_search *search, double swath_m, const tw_search_stretches *stretches,
                    const tw_plan *plan, tw_terrain *terrain, tw_arena *arena,
                    tw_photo_plan *photos, tw_error *error);
