#include "planners/plan/progress.h"

#include "planners/vehicle/motion_model.h"

// A plan passes this near to a via point, with some room for the way it is measured here.
static const double VIA_REACH_M = 1.1;
// In choosing between two passes, a second off schedule counts as this far off the path.
static const double LATENESS_MPS = 0.2;
// A take-off or landing stays this near to its vertical.
static const double VERTICAL_M = 0.01;
// Slower than this, an aircraft stands still.
static const double STANDSTILL_MPS = 0.1;

typedef struct {
    double t_s, distance_m;
} approach;

static tw_xyz locate(const tw_frame *frame, double alt_m, tw_point point) {
    tw_xy at = tw_frame_from_geo(frame, tw_point_place(&point));
    return (tw_xyz){at.x, at.y, point.alt_m - alt_m};
}

// Where the line that starts at `from` is nearest to `alt_m` over the frame's origin, from
// `after_s` on.
static approach nearest_on_line(const tw_frame *frame, double alt_m, const tw_point *from,
                                double after_s) {
    tw_xyz a = locate(frame, alt_m, from[0]), b = locate(frame, alt_m, from[1]);
    tw_xyz along = tw_xyz_sub(b, a);
    double least = tw_max((after_s - from[0].t_s) / (from[1].t_s - from[0].t_s), 0);
    double squared = tw_xyz_dot(along, along);
    double share = tw_clamp(squared > 0 ? -tw_xyz_dot(a, along) / squared : 0, least, 1);
    return (approach){tw_mix(from[0].t_s, from[1].t_s, share),
                      tw_xyz_length(tw_xyz_mix(a, b, share))};
}

static bool is_above(tw_point a, tw_point b) {
    return tw_geo_distance_m(tw_point_place(&a), tw_point_place(&b), NULL) < VERTICAL_M;
}

// When the plan next passes a stop, from `after_s` on its clock, or else when it comes nearest.
static double passing_s(const tw_plan *plan, const tw_frame *frame, double alt_m, double reach_m,
                        double after_s) {
    approach best = {after_s, INFINITY};
    for (size_t i = tw_plan_step(plan, tw_plan_position(plan, after_s));
         i + 1 < plan->count && best.distance_m > reach_m; i++) {
        approach here = nearest_on_line(frame, alt_m, &plan->points[i], after_s);
        best = here.distance_m < best.distance_m ? here : best;
    }
    return best.t_s;
}

// When the dwell at a stop that is reached at `t_s` is over. At rest, it counts from coming to
// rest.
static double dwell_end_s(const tw_flight *flight, const tw_plan *plan, const tw_stop *stop,
                          double t_s) {
    const tw_point *point = &plan->points[tw_plan_step(plan, tw_plan_position(plan, t_s))];
    for (; tw_has_rotors(&flight->vehicle) && point + 1 < plan->points + plan->count; point++) {
        if (point[1].t_s - point->t_s >= stop->dwell_s - 2 * TW_TICK_S &&
            is_above(point[0], point[1]) && fabs(point[1].alt_m - point->alt_m) < VERTICAL_M) {
            return point[1].t_s;
        }
    }
    return tw_min(t_s + stop->dwell_s, tw_plan_duration_s(plan));
}

void tw_via_times(const tw_flight *flight, const tw_plan *plan, tw_terrain *terrain,
                  double *times_s) {
    double t_s = 0;
    for (size_t i = 0; i < tw_via_count(flight); i++) {
        const tw_stop *via = &flight->stops[i + 1];
        tw_frame frame = tw_frame_at(via->place);
        t_s = passing_s(plan, &frame, tw_amsl_at_m(via->altitude, terrain, via->place),
                        via->radius_m + VIA_REACH_M, t_s);
        t_s = via->dwell_s > 0 ? dwell_end_s(flight, plan, via, t_s) : t_s;
        times_s[i] = plan->depart_s + t_s;
    }
}

double tw_nearest_time_s(const tw_plan *plan, const tw_motion *aircraft) {
    tw_frame frame = tw_frame_at(aircraft->place);
    double best_s = plan->depart_s, least_m = INFINITY;
    for (size_t i = 0; i + 1 < plan->count; i++) {
        approach here = nearest_on_line(&frame, aircraft->alt_m, &plan->points[i], 0);
        double time_s = plan->depart_s + here.t_s;
        double cost_m = here.distance_m + LATENESS_MPS * fabs(time_s - aircraft->time_s);
        if (cost_m < least_m) {
            least_m = cost_m;
            best_s = time_s;
        }
    }
    return best_s;
}

tw_range tw_cruise_s(const tw_flight *flight, const tw_plan *plan) {
    const tw_point *points = plan->points;
    size_t first = 0, last = plan->count - 1;
    while (first < last && (points[first].phase == TW_STEP_CLIMB_OUT ||
                            (flight->take_off && is_above(points[0], points[first + 1])))) {
        first++;
    }
    while (first < last &&
           (points[last - 1].phase == TW_STEP_GLIDE ||
            (flight->land && is_above(points[plan->count - 1], points[last - 1])))) {
        last--;
    }
    return (tw_range){plan->depart_s + points[first].t_s, plan->depart_s + points[last].t_s};
}

tw_waits tw_plan_waits(const tw_flight *flight, const tw_plan *plan) {
    tw_waits waits = {0, -INFINITY};
    for (const tw_point *to = plan->points + 1; to < plan->points + plan->count; to++) {
        double span_s = to->t_s - to[-1].t_s;
        double moved_m =
            tw_span_deg(to - 1, to) * TW_LEAST_M_PER_LAT_DEG + fabs(to->alt_m - to[-1].alt_m);
        if (moved_m < STANDSTILL_MPS * span_s) {
            waits = (tw_waits){waits.total_s + span_s, plan->depart_s + to->t_s};
        }
    }
    for (size_t i = 0; i < flight->stop_count; i++) {
        waits.total_s = tw_max(waits.total_s - flight->stops[i].dwell_s, 0);
    }
    return waits;
}

bool tw_find_last_hover(const tw_plan *plan, tw_range span_s, double least_s, tw_range *hover_s) {
    const tw_point *points = plan->points;
    size_t last = plan->count - 1;
    while (last > 0 && plan->depart_s + points[last].t_s >= span_s.high + TW_TICK_S) {
        last--;
    }
    while (last > 0 && plan->depart_s + points[last].t_s > span_s.low) {
        size_t first = last;
        while (first > 0 && fabs(points[first - 1].alt_m - points[last].alt_m) < VERTICAL_M &&
               is_above(points[first - 1], points[last])) {
            first--;
        }
        *hover_s = (tw_range){tw_max(plan->depart_s + points[first].t_s, span_s.low),
                              plan->depart_s + points[last].t_s};
        if (hover_s->high - hover_s->low > least_s) {
            return true;
        }
        last = first < last ? first : last - 1;
    }
    return false;
}

bool tw_flight_resume(const tw_flight *flight, const tw_motion *aircraft, size_t via_passed,
                      tw_arena *arena, tw_flight *rest) {
    size_t count = flight->stop_count - via_passed;
    tw_stop *stops = tw_arena_copy(arena, flight->stops + via_passed, count * sizeof *stops);
    if (!stops) {
        return false;
    }
    const tw_motion_model *model = tw_motion_model_of(&flight->vehicle);
    stops[0] = (tw_stop){.place = aircraft->place,
                         .altitude = {aircraft->alt_m, false},
                         .has_heading = model->cruise_phase == TW_PHASE_WING,
                         .heading_deg = aircraft->heading_deg};
    *rest = *flight;
    rest->stops = stops;
    rest->stop_count = count;
    rest->depart_s = aircraft->time_s;
    rest->max_delay_s = 0;
    rest->take_off = false;
    rest->resumes = true;
    rest->start_climb_mps = aircraft->climb_mps;
    rest->start_phase = aircraft->phase;
    rest->start_velocity_mps =
        model->start_velocity_mps(&flight->vehicle, tw_motion_velocity_mps(aircraft));
    return true;
}

bool tw_credit_dwell(tw_flight *rest, double left_s, tw_arena *arena) {
    if (rest->stop_count < 2 || rest->stops[1].dwell_s <= left_s) {
        return true;
    }
    tw_stop *stops = tw_arena_copy(arena, rest->stops, rest->stop_count * sizeof *stops);
    if (stops) {
        stops[1].dwell_s = tw_max(tw_whole_ms(left_s), 0);
        rest->stops = stops;
    }
    return stops;
}
