// The thorough search for a fixed wing's track, for legs on which the quick one fails or strays.
//
// The guide takes it that the aircraft can turn anywhere. On a steep slope it can only turn round
// at a few benches and spurs, and a search that trusts the guide floods the wrong hillside. So this
// one grows a tree from each end and joins them: the end that is hard to reach is easy to leave.
// Each tree grows at several resolutions side by side, as in Multi-Resolution A* (Du, Islam and
// Likhachev, 2020). The coarse ones cover the ground, the fine ones find tight turns, and what a
// fine one finds is taken up by the coarse ones at once.
#pragma once

#include "planners/route/auto/leg.h"

enum {
    TW_MOST_JOINED_LEGS = 31
};

typedef enum {
    TW_TWO_WAY_FOUND,
    TW_TWO_WAY_SHUT_IN, // one tree ran out of places to go
    TW_TWO_WAY_GAVE_UP, // the work was spent, or the guide shows no way
} tw_two_way_end;

// How many labels it is worth expanding to beat a track over these legs that has this cost. The
// further that is over the legs' estimates, the more. It is 0 for a track that is close to them.
size_t tw_two_way_work(const tw_leg *legs, size_t count, double cost);

// Searches `count` legs that follow one another, as one, so that the headings at the stops between
// them are those that suit the whole. It leaves out whatever moves or goes away. If it finds a way,
// `bends` has a track for each leg, in the first one's arena and not yet closed. Work and faults
// are noted in the first leg, and a leg with no estimate is given one. `to_beat` is the cost of a
// track that is in hand, or infinity.
tw_two_way_end tw_search_two_way(tw_leg *legs, size_t count, double to_beat, tw_bends *bends);
