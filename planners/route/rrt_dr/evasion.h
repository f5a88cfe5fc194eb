// One player's way round a blocked stretch of the track.
#pragma once

#include "planners/route/common/contour.h"
#include "planners/route/common/stage.h"
#include "planners/route/rrt_dr/rrt_dr.h"

enum {
    TW_MAX_FRONT_SAMPLES = 1000
};

// What all players of one game share.
typedef struct {
    tw_stage *stage;
    const tw_contour *track;
    tw_state from;
    size_t blocked; // the track is rejoined beyond this station
} tw_game;

typedef struct {
    tw_track path;
    bool escaped;
    size_t rejoin; // the station where the path ends, or the track's `count` if at the goal
    double figures[TW_CRITERIA];
} tw_evasion;

// Reuses the memory of `evasion->path`. False when memory runs out.
bool tw_evade(const tw_game *game, tw_evasion *evasion);

// The station among the next few from `first` that gives the shortest clear link onto the track and
// along it, or the track's `count` if there is none.
size_t tw_join_track(const tw_stage *stage, const tw_contour *track, const tw_state *from,
                     size_t first, tw_link *link);

// The number of stations in so many turn radii.
size_t tw_stations_in(const tw_stage *stage, const tw_contour *track, double radii);
