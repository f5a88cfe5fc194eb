// The phases of a plan's points: a VTOL's hover, transition and wing flight, and a fixed wing's
// climb-out and glide.
#pragma once

#include "planners/verify/form.h"

// The phases are those that the flight's vehicle has, in an order that it can fly, and each
// climb-out, glide and transition is straight and has no tailwind. The path is over the ground.
bool tw_phases_hold(const tw_path *path, const tw_flight *flight, const tw_wind *wind,
                    tw_fault *fault);

// tw_check_motion for a VTOL, whose envelope is that of its wings. Each phase has limits of its
// own, and the velocity must not jump between them.
bool tw_check_vtol_motion(const tw_path *ground, const tw_envelope *envelope,
                          const tw_xyz *start_mps, tw_arena *arena, tw_fault *fault,
                          tw_error *error);

// The steps from point `first` to point `last`, which all have one phase.
typedef struct {
    size_t first, last;
    tw_step_phase phase;
} tw_phase_run;

// The longest run that begins at a point other than the last.
tw_phase_run tw_phase_run_from(const tw_plan *plan, size_t first);
