// The searches that a leg can be given, from the cheapest to the dearest. Each keeps its track,
// once it is shortened, if that beats the best so far.
#pragma once

#include "planners/route/auto/leg_track.h"
#include "planners/route/auto/two_way.h"

// A search first looks this far beyond the stops, as a share of the distance between them.
#define TW_FIRST_MARGIN 0.7

enum {
    TW_CHEAP_ROUNDS = 2, // one from each end
    TW_ROUND_COUNT = 6
};

// Shortens the track that is tried, if there is one. `settled` is as for tw_shorten.
void tw_shorten_and_keep(tw_leg *leg, bool settled, tw_leg_tracks *tracks);

// Whether a track is near enough to the leg's estimate for its effort.
bool tw_track_is_good_enough(const tw_leg *leg, const tw_leg_track *best);

// Runs the rounds from `first` up to, but without, `end`, until the effort is content. They reach
// at least `reach_m` beyond the stops.
void tw_run_rounds(tw_leg *leg, int first, int end, double reach_m, tw_leg_tracks *tracks);

// Goes on from round `first` to ever dearer searches, until one finds a track.
void tw_search_until_found(tw_leg *leg, int first, double reach_m, tw_leg_tracks *tracks);

// Searches at the leg's own effort alone.
void tw_search_in_rounds(tw_leg *leg, double reach_m, tw_leg_tracks *tracks);

// Asks a finer grid for its estimate, and searches it if that is under `to_beat`.
void tw_search_finer(tw_leg *leg, double to_beat, tw_leg_tracks *tracks);

// The thorough search, with the leg's usual allowances or with none.
tw_two_way_end tw_search_both_ways(tw_leg *leg, bool exact, tw_leg_tracks *tracks);
