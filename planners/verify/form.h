// The checks that need no airspace. Each is false, with `*fault` filled, if the plan fails it.
#pragma once

#include "planners/verify/path.h"
#include "planners/verify/verify.h"

// Sets the message of a fault that has its place: "the path ..., at 47.1, 8.2 after 3 s".
void tw_fault_describe(tw_fault *fault, const char *format, ...) TW_PRINTF(2);

// Fills a fault and is false.
#define tw_refuse(fault, fault_kind, point, ...)                                                   \
    (*(fault) = (tw_fault){.kind = (fault_kind), .where = *(point), .until_s = (point)->t_s},      \
     tw_fault_describe(fault, __VA_ARGS__), false)

// At least two points, all on the Earth, with times that rise. Every other check relies on it.
bool tw_points_usable(const tw_plan *plan, tw_fault *fault);
// Rounding, spacing, length and the time of departure.
bool tw_form_holds(const tw_path *path, const tw_flight *flight, const tw_rules *rules,
                   tw_fault *fault);
// The start, the via points in order, the goal, and any take-off, landing or final circle.
bool tw_stops_hold(const tw_path *path, const tw_flight *flight, const tw_airspace *airspace,
                   tw_fault *fault);
// `start_mps`, unless null, is the velocity at the start, and then the path must end at rest.
bool tw_motion_holds(const tw_path *path, const tw_envelope *envelope, const tw_xyz *start_mps,
                     tw_fault *fault);

// The same in the envelope's wind, for a path over the ground. This one is false only if the check
// could not be made, and leaves `fault` alone if the path passes.
bool tw_check_motion(const tw_path *ground, const tw_envelope *envelope, const tw_xyz *start_mps,
                     tw_arena *arena, tw_fault *fault, tw_error *error);

// The most by which the direction of a step can differ from the heading at either of its ends.
double tw_step_swing_rad(double length_m, double turn_radius_m);
