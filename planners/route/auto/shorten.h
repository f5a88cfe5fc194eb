// Pulls a track tight. It is a string over turning circles, so a change to one circle moves only
// the lines on either side, and can be judged without looking at the rest of the track.
#pragma once

#include "planners/base/random.h"
#include "planners/route/auto/method.h"

// The arcs of a trochoid are tighter than the leg's own, and can only be flown on their own
// courses.
bool tw_can_be_shortened(const tw_leg *leg, const tw_bends *bends);

// Drops, moves and splits bends for as long as the track gets cheaper and can still be flown.
// A track that is `settled` has been shortened before, so it begins with small moves.
void tw_shorten(tw_leg *leg, tw_bends *bends, bool settled);

// A wing's track that climbs at its limit is stuck long before it is tight: one bend can only give
// way once another has made room. So this also takes random moves that cost a little more, by the
// threshold accepting of Dueck and Scheuer (1990). The track may come out dearer, and needs
// shortening.
void tw_anneal(tw_leg *leg, tw_bends *bends);

// The rest is shared with the judges.

enum {
    TW_LONGEST_CHAIN = 4
};

// What is known of a bend during a pass.
typedef struct {
    tw_heights onward; // the heights at the end of the turn that reach the goal; none if unknown
    double z;          // its height on the present profile
    double stride;     // how far it is moved, as a share of its lines
    size_t gate;       // where its turn ends in the section of the whole track
    tw_piece_memo memos[2];
} tw_bend_note;

// The bends before `at` are settled for this pass, and those from it on are still to come.
typedef struct {
    tw_leg *leg;
    tw_bends *bends;
    tw_bend_note *notes;
    size_t most_bends, at;
    tw_passage before;                         // where bend `at` begins
    tw_piece_memo judged[TW_LONGEST_CHAIN][2]; // the memos of the chain that was judged last
    tw_profile profile;
    tw_random random;
    double least_gain_m, gain_m;
} tw_string;

// What might stand in place of the bends from `at` to `last`.
typedef struct {
    tw_bend bends[TW_LONGEST_CHAIN];
    size_t count, last;
} tw_chain;

// How a change is priced, and found to be flyable.
typedef struct tw_string_judge {
    // Fills in the notes before a pass. False if it cannot.
    bool (*survey)(tw_string *string);
    // The cost of the bends from `at` to `last` as they are.
    double (*present_cost)(tw_string *string, size_t last);
    // The cost of a chain. It is more than `wanted` if the chain cannot be flown.
    double (*chain_cost)(tw_string *string, const tw_chain *chain, double wanted);
    // The note for a new bend that lies `s_m` along the chain that was judged last.
    tw_bend_note (*note)(const tw_string *string, double s_m);
    // Moves `before` on past a bend. False if that cannot be flown.
    bool (*settle)(tw_string *string, const tw_bend *bend);
} tw_string_judge;

// On wings, climbing adds little length, but slopes limit the heights within reach. A change must
// join the heights that can be reached before it to those that reach the goal after it.
extern const tw_string_judge tw_interval_judge;
// In hover any height can be reached, but climbing costs length. A change is priced by its own
// shortest profile.
extern const tw_string_judge tw_profile_judge;
