// A mission in no autopilot's own words: the steps that it is told to fly, in a flat frame.
#pragma once

#include "planners/mission/autopilot.h"
#include "planners/world/airspace.h"
#include "planners/world/frame.h"

typedef enum {
    TW_STEP_TAKE_OFF, // straight up, or on the wing straight ahead, to the step's height
    TW_STEP_WAYPOINT,
    TW_STEP_CIRCLE, // on the wing, round the step's place
    TW_STEP_LAND,   // straight down, or a glide from the step before
} tw_step_kind;

typedef struct {
    tw_step_kind kind;
    bool hovers; // it is flown on rotors, or else on the wing
    tw_xyz at;
    double t_s;           // when the plan has it finished
    double speed_mps;     // on the way there: over the ground in a hover, else through the air
    double commanded_mps; // that speed as the autopilot takes it; 0 leaves it to the autopilot
    double acceptance_m;  // on the wing; 0 leaves it to the autopilot
    double hold_s;        // at a waypoint or on a circle; INFINITY ends the mission there
    double radius_m;      // of a circle, negative for anticlockwise
    double turns;         // after which a circle is left, once the next step lies ahead
    double photo_every_m; // on the way there; 0 for no photographs
} tw_mission_step;

// A banked airframe slips, and so turns by only a share of what its autopilot expects. The
// simulator's plane gives the first share, and a perfectly coordinated one the second. Missions are
// tuned for an airframe in between, and judged for both.
#define TW_SLIPPING_TURN_SHARE 0.73
#define TW_COORDINATED_TURN_SHARE 1.0
#define TW_TUNED_TURN_SHARE 0.82

typedef struct {
    const tw_autopilot *autopilot;
    tw_frame frame;
    double depart_s;
    tw_xyz start;    // on the ground, or else the place of the first step
    tw_xy direction; // in which an aircraft that starts on the wing is moving
    double climb_mps, descent_mps, fastest_mps; // the limits in a hover; the last is an airspeed
    bool has_wings;
    double turn_share;       // see TW_SLIPPING_TURN_SHARE
    const tw_point *subject; // of the camera; may be null
    tw_mission_step *steps;
    size_t count;
} tw_mission;

// True airspeed over equivalent airspeed, in the standard atmosphere.
double tw_true_per_equivalent(double alt_m);

// What an autopilot needs to be told before a step, apart from the step itself.
bool tw_step_sets_speed(const tw_mission *mission, size_t step);
bool tw_step_sets_camera(const tw_mission *mission, size_t step);
bool tw_step_transitions(const tw_mission *mission, size_t step);
// Whether the mission gives its rates of climb and descent in a hover.
bool tw_mission_sets_rates(const tw_mission *mission);

// Its length in the autopilot's own items, a home included.
size_t tw_mission_item_count(const tw_mission *mission);
