// How an autopilot flies a mission: where it cuts corners, how its height trails, and how long it
// takes. The model was fitted to ArduPilot's simulator; docs/autopilots.md gives its errors.
#pragma once

#include "planners/base/arena.h"
#include "planners/mission/mission.h"
#include "planners/world/airspace.h"

typedef struct {
    tw_xyzt *items; // about every half second, and at both ends of a hover
    size_t count, capacity;
    size_t *step_ends; // for each step, the index of the sample at which it was finished
    // The first step that the autopilot would circle at or never reach, or else the step count.
    size_t stuck_step;
} tw_modelled_flight;

// An endless circle is flown twice. False only if memory runs out.
bool tw_model_flight(const tw_mission *mission, const tw_wind *wind, tw_arena *arena,
                     tw_modelled_flight *flown);

// Points of a frame as a plan that the verifier can judge. False if memory runs out.
bool tw_plan_of_samples(const tw_frame *frame, const tw_xyzt *samples, size_t count,
                        tw_arena *arena, tw_plan *plan);

// The acceptance radius with which an aircraft at this ground speed neither cuts nor overshoots a
// curve that is drawn with legs of `leg_m`.
double tw_wing_acceptance_m(const tw_wing_control *control, double speed_mps, double leg_m);

// How far outside a circle of this radius the aircraft flies.
double tw_wing_circle_offset_m(const tw_wing_control *control, double speed_mps, double radius_m);

// The state that the two models below carry from one stretch of a mission to the next.
typedef struct {
    const tw_mission *mission;
    const tw_wind *wind;
    tw_arena *arena;
    tw_modelled_flight *flown;
    tw_xyzt at;
    size_t step;
    bool failed; // out of memory
} tw_model_run;

#define TW_MODEL_SAMPLE_S 0.5

// Each flies steps for as long as they are of its kind.
void tw_model_wing(tw_model_run *run);
void tw_model_hover(tw_model_run *run);

tw_xy tw_model_wind_mps(const tw_model_run *run);
// Records where the aircraft is.
void tw_model_sample(tw_model_run *run);
// Records that, and moves on to the next step.
void tw_model_finish_step(tw_model_run *run);
// Notes that the present step cannot be flown.
void tw_model_stick(tw_model_run *run);
