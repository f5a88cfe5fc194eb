#include "planners/vehicle/vtol/timing.h"

#include "planners/vehicle/fixed_wing/model.h"
#include "planners/vehicle/multirotor/model.h"
#include "planners/vehicle/vtol/model.h"
#include "planners/vehicle/vtol/transition.h"

static tw_step_phase phase_of(const tw_segment *segment) {
    return segment->phase == TW_PHASE_TRANSITION ? TW_STEP_TRANSITION
           : tw_segment_has_heading(segment)     ? TW_STEP_WING
                                                 : TW_STEP_HOVER;
}

static double end_s(const tw_trajectory *trajectory) {
    return trajectory->items[trajectory->count - 1].t;
}

// Appends segments that are all flown on rotors, or all on wings, as that type of vehicle would.
static bool fly_run(const tw_timing_request *whole, const tw_track *run, tw_trajectory *trajectory,
                    tw_error *error) {
    tw_step_phase phase = phase_of(run->items);
    double from_s = end_s(trajectory);
    tw_vehicle vehicle = tw_vtol_flown_as(whole->dynamics->vehicle, phase);
    tw_dynamics dynamics =
        tw_dynamics_in(&vehicle, &whole->dynamics->air, tw_scene_box(whole->scene));
    tw_timing_request request = *whole;
    request.dynamics = &dynamics;
    request.track = run;
    request.start_s += from_s;
    request.start_mps = run->items == whole->track->items ? whole->start_mps : 0;
    // A transition is level, so a run on wings must meet it so.
    tw_pitch pitch = whole->pitch ? *whole->pitch : (tw_pitch){0};
    const bool meets[] = {run->items > whole->track->items,
                          run->items + run->count < whole->track->items + whole->track->count};
    for (size_t end = 0; end < 2; end++) {
        pitch.climb_mps[end] = meets[end] ? 0 : pitch.climb_mps[end];
        pitch.may_kink[end] &= !meets[end];
    }
    request.pitch = whole->pitch ? &pitch : NULL;
    tw_trajectory part;
    if (!dynamics.model->fly(&request, &part, error)) {
        return false;
    }
    if (whole->pitch) {
        whole->pitch->changed = pitch.changed;
        whole->pitch->lacking_m = pitch.lacking_m;
    }
    bool stored = tw_mark_phase(trajectory, whole->arena, from_s, phase);
    for (size_t i = 1; stored && i < part.count; i++) {
        part.items[i].t += from_s;
        stored = TW_PUSH(whole->arena, trajectory, part.items[i]);
    }
    return stored || tw_no_memory(error);
}

static bool fly_transition(const tw_timing_request *request, const tw_segment *line,
                           tw_trajectory *trajectory, tw_error *error) {
    const tw_dynamics *dynamics = request->dynamics;
    bool slows = line > request->track->items && phase_of(line - 1) == TW_STEP_WING;
    tw_xyzt fast_end = tw_xyz_at(slows ? tw_segment_first_point(line) : tw_segment_last_point(line),
                                 request->start_s + end_s(trajectory));
    fast_end.t += slows ? 0 : tw_cruise_time_s(dynamics->vehicle, 2 * line->length_m);
    double wing_mps = tw_wing_speed_mps(dynamics, fast_end, line->from.yaw);
    return tw_fly_transition(line, slows ? wing_mps : 0, slows ? 0 : wing_mps, request->spacing_m,
                             request->arena, trajectory) ||
           tw_no_memory(error);
}

bool tw_vtol_fly(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error) {
    tw_segment *first = request->track->items, *end = first + request->track->count;
    *trajectory = (tw_trajectory){0};
    if (!TW_PUSH(request->arena, trajectory, tw_xyz_at(tw_segment_first_point(first), 0))) {
        return tw_no_memory(error);
    }
    while (first < end) {
        tw_track run = {.items = first, .count = 1};
        while (first + run.count < end && phase_of(first + run.count) == phase_of(first)) {
            run.count++;
        }
        if (!(first->phase == TW_PHASE_TRANSITION
                  ? fly_transition(request, first, trajectory, error)
                  : fly_run(request, &run, trajectory, error))) {
            return false;
        }
        first += run.count;
    }
    return end_s(trajectory) <= TW_MAX_DURATION_S || tw_flight_too_long(error);
}

bool tw_vtol_change_phase(const tw_dynamics *dynamics, const tw_hold_request *request,
                          tw_step_phase phase, tw_trajectory *trajectory, tw_error *error) {
    tw_xyzt start = {0, 0, request->alt_m, 0};
    double wing_mps = tw_wing_speed_mps(dynamics, start, request->yaw);
    double from_mps = tw_min(tw_xy_length(tw_xyz_flat(request->velocity_mps)), wing_mps);
    double to_mps = phase == TW_STEP_WING ? wing_mps : 0;
    tw_segment line = tw_arc_segment((tw_pose){0, 0, request->yaw}, 0,
                                     tw_transition_length_m(dynamics, wing_mps, from_mps, to_mps),
                                     start.z, start.z);
    tw_arena *arena = request->arena;
    *trajectory = (tw_trajectory){0};
    if (!TW_PUSH(arena, trajectory, start) ||
        (line.length_m > 0 &&
         !tw_fly_transition(&line, from_mps, to_mps, request->spacing_m, arena, trajectory))) {
        return tw_no_memory(error);
    }
    tw_xyzt rested =
        tw_xyz_at(tw_segment_last_point(&line), end_s(trajectory) + request->duration_s);
    return phase == TW_STEP_WING ||
           (tw_mark_phase(trajectory, arena, end_s(trajectory), TW_STEP_HOVER) &&
            TW_PUSH(arena, trajectory, rested)) ||
           tw_no_memory(error);
}
