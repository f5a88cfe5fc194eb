// The first step of a replan: whether the flight's course can stand.
#pragma once

#include "service/flights/outlook.h"
#include "service/flights/revision.h"

// An aircraft needs this long, past the start of a new plan, to get out of something's way.
#define TW_ROOM_TO_REACT_S 10.0

// One attempt at a replan.
typedef struct {
    tw_situation now;
    tw_outlook outlook;
    double search_s;
    const Talweg__V1__Reason *unsound; // why the course cannot stand, or null
    bool must_change;                  // it is unsound for some reason other than traffic
    bool lacks_room;     // it is sound, but on the ground, and passes others with no room to react
    bool only_short;     // nothing is wrong with its route but that the battery does not last
    double safe_until_s; // on its course
    bool cornered;       // it is the place of the join that leaves no way on
    tw_take_off_choice take_off; // differs from the situation's if the replan must start again
    tw_drafting draft;
    tw_arena *arena;
    tw_error *error;
} tw_revising;

// Sets `unsound` and the members that explain it. If it changes `take_off` instead, the replan must
// start again with that choice.
bool tw_judge_soundness(tw_revising *work);

// A displaced flight makes way for a commit, and must not take the room of others in turn. A report
// that is doubted, or a diversion, is no reason to move another owner's flights.
tw_right_of_way tw_right_of_way_for(const tw_situation *now);
