#include "planners/mission/tuning.h"

#include <string.h>

// Each round leaves 40% of an error, so after this many nothing that can be helped is left.
enum {
    ROUNDS = 8
};
static const double GAIN = 0.6;
static const double LOST_M = 100;
// A waypoint moves sideways by at most this share of the legs beside it.
static const double MOST_LEG_SHARE = 0.2;
// A waypoint bends the track for about this long on either side of it.
static const double SIDEWAYS_REACH_S = 4, HEIGHT_REACH_S = 12;
// On a shorter leg a multirotor never reaches the speed that it is given.
static const double SHORTEST_TIMED_LEG_S = 9;
static const double SLOWEST_SHARE = 0.4, SLOWEST_MPS = 0.3;

bool tw_rehearse(const tw_mission *mission, const tw_itinerary *trip, const tw_wind *wind,
                 tw_arena *arena, tw_rehearsal *rehearsal) {
    tw_modelled_flight *flown = &rehearsal->flown;
    if (!tw_model_flight(mission, wind, arena, flown) ||
        !(rehearsal->deviations = TW_NEW(arena, tw_deviation, flown->count))) {
        return false;
    }
    tw_find_deviations(&trip->path, flown->items, flown->count, false, rehearsal->deviations);
    // The margin keeps the samples of a landing, or of the last circle, out of the timing.
    tw_range timed_s = {0, trip->path.points[trip->cruise_until].t - 1e-3};
    rehearsal->worst = tw_worst_of(rehearsal->deviations, flown->count, timed_s);
    return true;
}

double tw_share_of_room(tw_worst_deviation worst, tw_tracking_error room) {
    return tw_max(worst.horizontal_m / room.horizontal_m,
                  tw_max(worst.above_m, worst.below_m) / room.vertical_m);
}

static double finished_s(const tw_rehearsal *rehearsal, size_t step) {
    return rehearsal->flown.items[rehearsal->flown.step_ends[step]].t;
}

// The mean sideways and upward deviation, weighted by a triangle over three times.
static tw_xy mean_deviation_m(const tw_rehearsal *rehearsal, size_t step, double from_s,
                              double peak_s, double until_s) {
    const tw_modelled_flight *flown = &rehearsal->flown;
    size_t i = flown->step_ends[step];
    while (i > 0 && flown->items[i].t > from_s) {
        i--;
    }
    tw_xy sum = {0};
    double total = 1e-9;
    for (; i < flown->count && flown->items[i].t < until_s; i++) {
        double t_s = flown->items[i].t;
        double weight = tw_max(t_s < peak_s ? (t_s - from_s) / (peak_s - from_s)
                                            : (until_s - t_s) / (until_s - peak_s),
                               0);
        sum.x += weight * rehearsal->deviations[i].left_m;
        sum.y += weight * rehearsal->deviations[i].above_m;
        total += weight;
    }
    return tw_xy_scale(sum, 1 / total);
}

// The step before a landing sets the glide, and the one before a hover is where it stops.
static bool may_move(const tw_mission *mission, size_t index) {
    const tw_mission_step *step = &mission->steps[index];
    return index > 0 && index + 1 < mission->count && step->kind == TW_STEP_WAYPOINT &&
           !step->hovers && !step[1].hovers && step[1].kind != TW_STEP_LAND;
}

// When a waypoint has the most effect on the height.
static double lifts_at_s(const tw_mission *mission, const tw_rehearsal *rehearsal, size_t index) {
    const tw_wing_control *control = &mission->autopilot->wing;
    const tw_mission_step *step = &mission->steps[index];
    bool slopes = index == 0 || fabs(step->at.z - step[-1].at.z) >= control->least_slope_m;
    return control->height_lag_s +
           (slopes ? finished_s(rehearsal, index) + step->acceptance_m / step->speed_mps
                   : (finished_s(rehearsal, index - 1) + finished_s(rehearsal, index)) / 2);
}

static void move_waypoints(tw_mission *mission, const tw_mission *before,
                           const tw_mission_step *planned, const tw_itinerary *trip,
                           const tw_rehearsal *rehearsal, tw_tracking_error scale) {
    for (size_t i = 0; i < mission->count; i++) {
        tw_mission_step *step = &mission->steps[i];
        if (!may_move(mission, i)) {
            continue;
        }
        double passed_s = finished_s(rehearsal, i) + step->acceptance_m / step->speed_mps;
        double left_m = mean_deviation_m(rehearsal, i, passed_s - SIDEWAYS_REACH_S, passed_s,
                                         passed_s + SIDEWAYS_REACH_S)
                            .x;
        double peak_s = lifts_at_s(before, rehearsal, i);
        double back_s = tw_clamp(peak_s - lifts_at_s(before, rehearsal, i - 1), 2, HEIGHT_REACH_S);
        double on_s = tw_clamp(lifts_at_s(before, rehearsal, i + 1) - peak_s, 2, HEIGHT_REACH_S);
        double above_m = mean_deviation_m(rehearsal, i, peak_s - back_s, peak_s, peak_s + on_s).y;
        tw_xyzt from = tw_flat_path_at(&trip->path, step->t_s - 1);
        tw_xyzt to = tw_flat_path_at(&trip->path, step->t_s + 1);
        tw_xy left = tw_xy_left(tw_xy_unit(atan2(to.y - from.y, to.x - from.x)));
        tw_xyz moved = tw_xyz_sub(step->at, planned[i].at);
        double shorter_m = tw_min(tw_xyz_distance(planned[i - 1].at, planned[i].at),
                                  tw_xyz_distance(planned[i].at, planned[i + 1].at));
        double most_m = tw_min(scale.horizontal_m / 2, MOST_LEG_SHARE * shorter_m);
        double sideways_m =
            tw_clamp(tw_xy_dot(tw_xyz_flat(moved), left) - GAIN * left_m, -most_m, most_m);
        double up_m = tw_clamp(moved.z - GAIN * above_m, -scale.vertical_m, scale.vertical_m);
        step->at =
            tw_xyz_add(planned[i].at, (tw_xyz){left.x * sideways_m, left.y * sideways_m, up_m});
    }
}

static double leg_m(const tw_mission *mission, size_t index) {
    const tw_mission_step *step = &mission->steps[index];
    return tw_xy_distance(tw_xyz_flat(step[-1].at), tw_xyz_flat(step->at));
}

static bool is_timed(const tw_mission *mission, size_t index) {
    const tw_mission_step *step = &mission->steps[index];
    double hold_s = isinf(step->hold_s) ? 0 : step->hold_s;
    return index > 0 && step->kind == TW_STEP_WAYPOINT && leg_m(mission, index) > 1 &&
           step->t_s - hold_s - step[-1].t_s >= SHORTEST_TIMED_LEG_S;
}

// An endless hover is timed by its arrival.
static double late_s(const tw_mission *mission, const tw_rehearsal *rehearsal, size_t index) {
    return rehearsal->deviations[rehearsal->flown.step_ends[index]].late_s *
           (mission->steps[index].kind != TW_STEP_LAND);
}

// Corners lose time that only the long legs can win back. Each long leg aims to end as early as the
// corners after it will end late.
static void set_hover_speeds(tw_mission *mission, const tw_mission_step *planned,
                             const tw_rehearsal *rehearsal) {
    double most_mps = tw_min(mission->fastest_mps, mission->autopilot->hover.fastest_mps);
    double gained_s = 0;
    for (size_t i = 1; i < mission->count; i++) {
        tw_mission_step *step = &mission->steps[i];
        if (step->kind != TW_STEP_WAYPOINT) {
            continue;
        }
        if (!is_timed(mission, i)) {
            step->commanded_mps = step->speed_mps =
                tw_max(step[-1].commanded_mps, planned[i].commanded_mps);
            continue;
        }
        size_t last = i;
        while (last + 1 < mission->count && !is_timed(mission, last + 1) &&
               mission->steps[last + 1].kind == TW_STEP_WAYPOINT) {
            last++;
        }
        double wanted_s = (late_s(mission, rehearsal, i) + late_s(mission, rehearsal, last)) / 2;
        double length_m = leg_m(mission, i), was_s = length_m / step->speed_mps;
        double speed_mps = length_m / tw_max(was_s - (wanted_s - gained_s), 1e-3);
        speed_mps = tw_max(speed_mps, tw_max(SLOWEST_SHARE * planned[i].speed_mps, SLOWEST_MPS));
        step->commanded_mps = step->speed_mps = rint(tw_min(speed_mps, most_mps) * 20) / 20;
        gained_s += was_s - length_m / step->speed_mps;
    }
    if (mission->steps[0].kind == TW_STEP_WAYPOINT) {
        mission->steps[0].commanded_mps = mission->steps[1].commanded_mps;
    }
}

static double score_of(const tw_mission *mission, const tw_rehearsal *rehearsal,
                       tw_tracking_error scale) {
    if (!mission->has_wings) {
        return tw_max(rehearsal->worst.late_s, rehearsal->worst.early_s);
    }
    // The mean counts too, so that one place that cannot be helped does not hide all other gains.
    double squares = 0;
    for (size_t i = 0; i < rehearsal->flown.count; i++) {
        squares += pow(rehearsal->deviations[i].horizontal_m / scale.horizontal_m, 2) +
                   pow(rehearsal->deviations[i].above_m / scale.vertical_m, 2);
    }
    return (rehearsal->flown.stuck_step < mission->count ? 100 : 0) +
           tw_share_of_room(rehearsal->worst, scale) +
           sqrt(squares / (double)rehearsal->flown.count);
}

bool tw_tune(tw_mission *mission, const tw_itinerary *trip, const tw_wind *wind,
             tw_tracking_error scale, const tw_monitor *monitor, tw_arena *arena) {
    size_t size = mission->count * sizeof *mission->steps;
    const tw_mission_step *planned = tw_arena_copy(arena, mission->steps, size);
    tw_mission trial = *mission, before = *mission;
    trial.steps = tw_arena_copy(arena, mission->steps, size);
    before.steps = tw_arena_copy(arena, mission->steps, size);
    bool ok = planned && trial.steps && before.steps;
    double best = INFINITY;
    for (int round = 0; ok && round < ROUNDS && !tw_should_stop(monitor); round++) {
        tw_arena scratch = tw_arena_scratch(arena);
        tw_rehearsal rehearsal;
        ok = tw_rehearse(&trial, trip, wind, &scratch, &rehearsal);
        double score = ok ? score_of(&trial, &rehearsal, scale) : INFINITY;
        if (score < best) {
            best = score;
            memcpy(mission->steps, trial.steps, size);
        }
        // A flight that has lost its path says nothing about single waypoints.
        bool is_lost = ok && trial.has_wings && rehearsal.worst.horizontal_m > LOST_M;
        if (is_lost) {
            round = ROUNDS;
        } else if (ok && trial.has_wings) {
            memcpy(before.steps, trial.steps, size);
            move_waypoints(&trial, &before, planned, trip, &rehearsal, scale);
        } else if (ok) {
            set_hover_speeds(&trial, planned, &rehearsal);
        }
        tw_arena_free(&scratch);
    }
    return ok;
}
