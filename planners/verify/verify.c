#include "planners/verify/verify.h"

#include "planners/verify/phases.h"
#include "planners/verify/pitch.h"
#include "planners/verify/survey.h"

static bool verify_path(const tw_path *path, const tw_flight *flight, const tw_airspace *airspace,
                        const tw_rules *rules, tw_arena *scratch, tw_verdict *verdict,
                        tw_error *error) {
    tw_envelope envelope = tw_envelope_of(&flight->vehicle);
    bool hovers = flight->vehicle.type != TW_FIXED_WING;
    tw_fault *fault = &verdict->fault;
    if (!tw_form_holds(path, flight, rules, fault) ||
        !tw_stops_hold(path, flight, airspace, fault) ||
        !tw_phases_hold(path, flight, &airspace->wind, fault)) {
        return tw_terrain_intact(airspace->terrain, error);
    }
    envelope.wind = &airspace->wind;
    if (!tw_check_motion(path, &envelope, hovers ? &flight->start_velocity_mps : NULL, scratch,
                         fault, error)) {
        return false;
    }
    if (fault->kind != TW_FAULT_NONE || (flight->vehicle.type != TW_MULTIROTOR &&
                                         !tw_pitch_holds(path->plan, &flight->vehicle, fault))) {
        return tw_terrain_intact(airspace->terrain, error);
    }
    return tw_survey_first_fault(path, flight, airspace, rules, scratch, verdict, error);
}

bool tw_verify(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
               const tw_rules *rules, tw_arena *arena, tw_verdict *verdict, tw_error *error) {
    *verdict = (tw_verdict){0};
    if (!tw_points_usable(plan, &verdict->fault)) {
        return true;
    }
    // The promise is for the vehicle's error, whatever the plan may claim.
    tw_plan tube = *plan;
    tube.error = flight->vehicle.error;
    tw_arena scratch = tw_arena_scratch(arena);
    tw_path path;
    bool ok = tw_path_create(&tube, (tw_xy){0, 0}, &scratch, &path, error) &&
              verify_path(&path, flight, airspace, rules, &scratch, verdict, error);
    tw_arena_free(&scratch);
    return ok;
}

bool tw_verify_motion(const tw_plan *plan, const tw_envelope *envelope, tw_arena *arena,
                      tw_fault *fault, tw_error *error) {
    *fault = (tw_fault){0};
    if (!tw_points_usable(plan, fault)) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_path path;
    bool ok = tw_path_create(plan, envelope->wind_mps, &scratch, &path, error) &&
              tw_check_motion(&path, envelope, NULL, &scratch, fault, error);
    tw_arena_free(&scratch);
    return ok;
}
