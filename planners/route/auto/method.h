// What differs between legs that are flown on wings and legs that are flown in hover. The motion
// model says which a vehicle's legs are, and the rest of the planner asks this table.
#pragma once

#include "planners/route/auto/grid.h"

struct tw_leg_method {
    tw_phase phase;
    tw_leg_effort efforts[TW_EFFORT_BEST + 1];
    // Lines keep this far aside, and this far from the band's limits, so corners can be rounded.
    double side_room_m, height_room_m;
    bool has_headings; // a stop's heading binds, so one is chosen where it is free
    bool has_guide;    // the search follows a cost field, whose cells must fit the band

    // Sets the leg's radius, and calls tw_leg_solve.
    bool (*solve)(tw_leg *leg, tw_track *track);
    // The size of the grid's cells that the leg's effort asks for.
    double (*cell_m)(const tw_leg *leg);
    // Fills the empty `bends` with a way that would be the best if nothing were in it, or leaves it
    // empty. `choice` counts through such ways from 0, and it is false when there are no more.
    bool (*lay_direct)(tw_leg *leg, int choice, tw_bends *bends);
    // A direct way that can be flown, and costs no more than this, needs no search.
    double (*unbeatable_m)(const tw_leg *leg);
    // Leaves `bends` empty if it finds no track within `budget` moves. It gives the grid's estimate
    // of the cost, which is infinite if the grid has none or shows no way.
    double (*search)(tw_leg_grid *grid, tw_arena *arena, double heuristic_weight, size_t budget,
                     tw_bends *bends);
    // Unless null, a far quicker search that heeds only some of what is in the way. Its track
    // needs no shortening.
    void (*glance)(tw_leg *leg, tw_bends *bends);
    const struct tw_string_judge *judge; // for shortening
};

extern const tw_leg_method tw_wing_method, tw_hover_method;
