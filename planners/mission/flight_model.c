#include "planners/mission/flight_model.h"

#include "planners/mission/legs.h"

// Samples closer than this would get the same time once it is rounded.
static const double LEAST_GAP_S = 0.01;

tw_xy tw_model_wind_mps(const tw_model_run *run) {
    if (tw_wind_is_uniform(run->wind)) {
        return run->wind->uniform_mps;
    }
    const tw_mission *mission = run->mission;
    tw_geo place = tw_frame_to_geo(&mission->frame, (tw_xy){run->at.x, run->at.y});
    return tw_wind_at(run->wind, place, run->at.z, mission->depart_s + run->at.t, NULL);
}

void tw_model_sample(tw_model_run *run) {
    tw_modelled_flight *flown = run->flown;
    if (flown->count == 0 || run->at.t - flown->items[flown->count - 1].t >= LEAST_GAP_S) {
        run->failed |= !TW_PUSH(run->arena, flown, run->at);
    }
}

void tw_model_finish_step(tw_model_run *run) {
    tw_model_sample(run);
    run->flown->step_ends[run->step++] = run->flown->count - 1;
}

void tw_model_stick(tw_model_run *run) {
    if (run->step < run->flown->stuck_step) {
        run->flown->stuck_step = run->step;
    }
}

bool tw_model_flight(const tw_mission *mission, const tw_wind *wind, tw_arena *arena,
                     tw_modelled_flight *flown) {
    *flown = (tw_modelled_flight){.step_ends = TW_NEW(arena, size_t, mission->count),
                                  .stuck_step = mission->count};
    tw_model_run run = {mission,          wind, arena, flown, tw_xyz_at(mission->start, 0), 0,
                        !flown->step_ends};
    tw_model_sample(&run);
    while (!run.failed && run.step < mission->count) {
        (mission->steps[run.step].hovers ? tw_model_hover : tw_model_wing)(&run);
    }
    // A plan needs two points, even if the aircraft never moves.
    run.at.t += flown->count < 2 ? TW_MODEL_SAMPLE_S : 0;
    tw_model_sample(&run);
    return !run.failed;
}

bool tw_plan_of_samples(const tw_frame *frame, const tw_xyzt *samples, size_t count,
                        tw_arena *arena, tw_plan *plan) {
    plan->points = TW_NEW(arena, tw_point, count);
    plan->count = count;
    if (!plan->points) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        tw_geo place = tw_frame_to_geo(frame, (tw_xy){samples[i].x, samples[i].y});
        plan->points[i] = tw_point_rounded((tw_point){
            .t_s = samples[i].t, .lat = place.lat, .lon = place.lon, .alt_m = samples[i].z});
    }
    tw_legs_measure(plan);
    return true;
}
