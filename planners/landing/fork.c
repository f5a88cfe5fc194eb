#include "planners/landing/fork.h"

#include "planners/energy/consumption.h"
#include "planners/plan/progress.h"
#include "planners/verify/reserve.h"
#include "planners/world/local_scale.h"

// The cosine of one degree.
static const double ON_THE_LINE = 0.99985;
// Steps count as the chords of one curve if they are this short, and differ by less than this
// share.
static const double LONGEST_CHORD_S = 2, EVEN_SHARE = 0.05;

// A way has to keep the reserve by the planner's account and by the verifier's, so the larger
// counts.
static bool count_energy(tw_trunk *trunk) {
    const tw_plan *plan = trunk->plan;
    const tw_wind *wind = &trunk->settings.airspace->wind;
    double *audited_wh = TW_NEW(trunk->arena, double, plan->count);
    trunk->used_wh = TW_NEW(trunk->arena, double, plan->count);
    if (!audited_wh || !trunk->used_wh) {
        return false;
    }
    tw_plan_energy_wh(plan, &trunk->flight->vehicle, wind, trunk->used_wh);
    tw_audited_energy_wh(plan, &trunk->flight->vehicle, wind, audited_wh);
    for (size_t i = 0; i < plan->count; i++) {
        trunk->used_wh[i] = tw_max(trunk->used_wh[i], audited_wh[i]);
    }
    return true;
}

// A glide begins at the floor of the band, where there is no room to turn away. So the landing
// counts from the top of the straight line that leads into it.
static double final_approach_s(const tw_plan *plan, double glide_s) {
    const tw_point *last = &plan->points[plan->count - 1];
    if (last[-1].phase != TW_STEP_GLIDE) {
        return glide_s;
    }
    const tw_point *top = &plan->points[tw_plan_step(
        plan, tw_plan_position(plan, glide_s + TW_TICK_S - plan->depart_s))];
    tw_local_scale scale = {0};
    tw_xyz line = tw_step_velocity_mps(&scale, top, last);
    for (; top > plan->points; top--) {
        tw_xyz step = tw_step_velocity_mps(&scale, top - 1, top);
        if (step.z >= 0 ||
            tw_xyz_dot(step, line) < ON_THE_LINE * tw_xyz_length(step) * tw_xyz_length(line)) {
            break;
        }
    }
    return plan->depart_s + top->t_s;
}

bool tw_trunk_of(const tw_plan *plan, const tw_flight *flight, const tw_route_settings *settings,
                 tw_bounds region, tw_arena *arena, tw_trunk *trunk, tw_error *error) {
    tw_range cruise_s = tw_cruise_s(flight, plan);
    cruise_s.high = tw_max(final_approach_s(plan, cruise_s.high), cruise_s.low);
    *trunk = (tw_trunk){.plan = plan,
                        .flight = flight,
                        .settings = *settings,
                        .region = region,
                        .cruise_s = {tw_whole_ms(cruise_s.low - plan->depart_s),
                                     tw_whole_ms(cruise_s.high - plan->depart_s)},
                        .arena = arena,
                        .error = error};
    tw_airspace *empty_sky = tw_arena_copy(arena, settings->airspace, sizeof *empty_sky);
    if (!empty_sky) {
        return tw_no_memory(error);
    }
    empty_sky->traffic_count = 0;
    trunk->settings.airspace = empty_sky;
    return !tw_counts_energy(&flight->vehicle.energy) || count_energy(trunk) || tw_no_memory(error);
}

// Whether a point in cruise lies between two steps of the same duration. Their mean velocity is
// then that of the true path.
static bool is_on_even_curve(const tw_trunk *trunk, size_t index) {
    const tw_point *point = &trunk->plan->points[index];
    if (index == 0 || index + 1 >= trunk->plan->count) {
        return false;
    }
    double before_s = point->t_s - point[-1].t_s, after_s = point[1].t_s - point->t_s;
    return point->phase == point[-1].phase &&
           (point->phase == TW_STEP_UNMARKED || point->phase == TW_STEP_WING) &&
           before_s < LONGEST_CHORD_S && fabs(after_s - before_s) < EVEN_SHARE * before_s;
}

// In a turn or a change of speed, the middle of a step lies off the true path, so a way that goes
// on from there would be a little too sharp. The end of the step is taken if it can be.
double tw_fork_s(const tw_trunk *trunk, double t_s) {
    double depart_s = trunk->plan->depart_s;
    double join_s = tw_plan_join_s(trunk->plan, depart_s + tw_max(t_s, trunk->cruise_s.low));
    double fork_s = tw_whole_ms(join_s - depart_s);
    size_t next = tw_plan_step(trunk->plan, tw_plan_position(trunk->plan, fork_s)) + 1;
    return tw_min(is_on_even_curve(trunk, next) ? trunk->plan->points[next].t_s : fork_s,
                  trunk->cruise_s.high);
}

bool tw_fork_at(const tw_trunk *trunk, double t_s, tw_flight *rest) {
    const tw_plan *plan = trunk->plan;
    const tw_flight *flight = trunk->flight;
    tw_motion aircraft = tw_plan_motion(plan, tw_whole_ms(plan->depart_s + t_s));
    size_t nearest = (size_t)rint(tw_plan_position(plan, t_s));
    const tw_point *point = &plan->points[nearest];
    if (t_s >= tw_plan_duration_s(plan)) {
        aircraft.heading_deg = point->heading_deg;
    } else if (fabs(point->t_s - t_s) < TW_TICK_S / 2 && is_on_even_curve(trunk, nearest)) {
        tw_xyz mean_mps = tw_step_velocity_mps(&(tw_local_scale){0}, point - 1, point + 1);
        aircraft.heading_deg = fmod(atan2(mean_mps.x, mean_mps.y) / TW_RAD + 360, 360);
        aircraft.ground_mps = tw_xy_length(tw_xyz_flat(mean_mps));
        aircraft.climb_mps = mean_mps.z;
    }
    if (t_s >= trunk->cruise_s.high &&
        (tw_can_hover(&flight->vehicle) || aircraft.phase == TW_STEP_HOVER)) {
        aircraft.ground_mps = aircraft.climb_mps = 0;
    }
    if (!tw_flight_resume(flight, &aircraft, flight->stop_count - 1, trunk->arena, rest)) {
        return tw_no_memory(trunk->error);
    }
    rest->vehicle.energy.spent_wh += trunk->used_wh ? tw_used_by_wh(plan, trunk->used_wh, t_s) : 0;
    return true;
}
