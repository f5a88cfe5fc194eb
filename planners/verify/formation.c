#include "planners/verify/formation.h"

#include "planners/verify/form.h"

static const double VELOCITY_SPAN_S = 0.5;
static const double LEAST_M_PER_LAT_DEG = 110000;

static tw_point point_at(const tw_plan *plan, double t_s) {
    return tw_plan_at(plan, tw_plan_position(plan, t_s));
}

static tw_xyz in_frame(const tw_frame *frame, tw_point point) {
    tw_xy at = tw_frame_from_geo(frame, tw_point_place(&point));
    return (tw_xyz){at.x, at.y, point.alt_m};
}

// Narrows `shares` to where a value that runs from `from` to `to` lies strictly within `limits`.
static void keep_within(double from, double to, tw_range limits, tw_range *shares) {
    if (from == to) {
        shares->high = from > limits.low && from < limits.high ? shares->high : -1;
        return;
    }
    double a = (limits.low - from) / (to - from), b = (limits.high - from) / (to - from);
    *shares = (tw_range){tw_max(shares->low, tw_min(a, b)), tw_min(shares->high, tw_max(a, b))};
}

// Over `span_s`, on its own clock, `plan` and the step of `other` that begins at `step` are both
// straight.
static bool enters_wake(const tw_plan *plan, const tw_plan *other, const tw_point *step,
                        tw_range span_s, tw_wake wake, tw_xy wind_mps) {
    tw_frame frame = tw_frame_at(tw_point_place(step));
    tw_xy ground_mps =
        tw_xy_scale(tw_xyz_flat(in_frame(&frame, step[1])), 1 / (step[1].t_s - step[0].t_s));
    tw_xy air_mps = tw_xy_sub(ground_mps, wind_mps);
    if (tw_xy_length(air_mps) < TW_MIN_WAKE_SPEED_MPS) {
        return false;
    }
    tw_xy ahead = tw_xy_scale(air_mps, 1 / tw_xy_length(air_mps));
    tw_xyz gaps[2];
    for (size_t i = 0; i < 2; i++) {
        double t_s = i == 0 ? span_s.low : span_s.high;
        tw_xyz gap =
            tw_xyz_sub(in_frame(&frame, point_at(plan, t_s)),
                       in_frame(&frame, point_at(other, t_s + (plan->depart_s - other->depart_s))));
        gaps[i] = (tw_xyz){tw_xy_dot(ahead, tw_xyz_flat(gap)), tw_xy_cross(ahead, tw_xyz_flat(gap)),
                           gap.z};
    }
    tw_range shares = {0, 1};
    keep_within(gaps[0].x, gaps[1].x, (tw_range){-wake.length_m, 0}, &shares);
    keep_within(gaps[0].y, gaps[1].y, (tw_range){-wake.width_m / 2, wake.width_m / 2}, &shares);
    keep_within(gaps[0].z, gaps[1].z, (tw_range){-wake.height_m / 2, wake.height_m / 2}, &shares);
    return shares.low < shares.high;
}

// A quick bound, by latitude alone, on whether two steps come within `reach_m`.
static bool might_meet(const tw_point *a, const tw_point *b, double reach_m) {
    double moves_deg = tw_span_deg(a, a + 1) + tw_span_deg(b, b + 1);
    return fabs(a->lat - b->lat) <= moves_deg + reach_m / LEAST_M_PER_LAT_DEG;
}

void tw_verify_wake(const tw_plan *plan, const tw_plan *other, tw_wake wake, tw_xy wind_mps,
                    tw_fault *fault) {
    const double reach_m = wake.length_m + wake.width_m;
    double shift_s = other->depart_s - plan->depart_s;
    const tw_point *own = plan->points, *own_end = own + plan->count - 1;
    const tw_point *step = other->points, *other_end = step + other->count - 1;
    while (wake.length_m > 0 && fault->kind == TW_FAULT_NONE && own < own_end && step < other_end) {
        tw_range span_s = {tw_max(own[0].t_s, step[0].t_s + shift_s),
                           tw_min(own[1].t_s, step[1].t_s + shift_s)};
        if (span_s.low < span_s.high && might_meet(own, step, reach_m) &&
            enters_wake(plan, other, step, span_s, wake, wind_mps)) {
            (void)tw_refuse(fault, TW_FAULT_SEPARATION, own, "enters the wake of %s",
                            other->vehicle_id);
            fault->culprit = other->vehicle_id;
        }
        if (own[1].t_s <= step[1].t_s + shift_s) {
            own++;
        } else {
            step++;
        }
    }
}

// From the slot to the aircraft.
static tw_xyz slot_miss(const tw_plan *plan, const tw_plan *leader, tw_slot slot,
                        const tw_frame *frame, double t_s) {
    double position = tw_plan_position(leader, t_s + (plan->depart_s - leader->depart_s));
    size_t step = tw_plan_step(leader, position);
    tw_xyz slots[2];
    for (size_t i = 0; i < 2; i++) {
        tw_xyz at = in_frame(frame, leader->points[step + i]);
        double yaw = tw_frame_yaw(frame, tw_xyz_flat(at), leader->points[step + i].heading_deg);
        tw_xy offset = tw_xy_turned((tw_xy){slot.forward_m, -slot.right_m}, tw_xy_unit(yaw));
        slots[i] = tw_xyz_add(at, (tw_xyz){offset.x, offset.y, slot.up_m});
    }
    return tw_xyz_sub(in_frame(frame, point_at(plan, t_s)),
                      tw_xyz_mix(slots[0], slots[1], position - (double)step));
}

tw_slot_error tw_verify_slot(const tw_plan *plan, const tw_plan *leader, tw_slot slot,
                             tw_fault *fault) {
    const tw_point *end = &plan->points[plan->count - 1];
    tw_frame frame = tw_frame_at(tw_point_place(end));
    double span_s = tw_min(VELOCITY_SPAN_S, end->t_s - plan->points[0].t_s);
    tw_xyz last = slot_miss(plan, leader, slot, &frame, end->t_s);
    tw_xyz before = slot_miss(plan, leader, slot, &frame, end->t_s - span_s);
    tw_slot_error error = {tw_xyz_length(last), tw_xyz_distance(last, before) / span_s};
    bool held =
        error.position_m <= TW_SLOT_TOLERANCE_M && error.velocity_mps <= TW_SLOT_TOLERANCE_MPS;
    if (!held && fault->kind == TW_FAULT_NONE) {
        (void)tw_refuse(fault, TW_FAULT_STOP, end, "ends %.2f m and %.2f m/s from its slot",
                        error.position_m, error.velocity_mps);
    }
    return error;
}
