#include "planners/plan/splice.h"

// A line that takes longer is flown straight and steadily.
static const double LONGEST_CURVED_STEP_S = 2;
// Over a shorter line, rounding hides the direction.
static const double SHORTEST_MOVE_M = 0.02;
// A dead-reckoned line has a point this often, so that it follows the geodesic.
static const double LINE_STEP_S = 2;

tw_xyz tw_motion_velocity_mps(const tw_motion *motion) {
    return (tw_xyz){motion->ground_mps * sin(motion->heading_deg * TW_RAD),
                    motion->ground_mps * cos(motion->heading_deg * TW_RAD), motion->climb_mps};
}

// Moves along the geodesic, on which the heading slowly changes.
static void travel(tw_motion *motion, double distance_m) {
    tw_geo ahead = tw_geo_travel(motion->place, motion->heading_deg, distance_m + 1);
    motion->place = tw_geo_travel(motion->place, motion->heading_deg, distance_m);
    tw_geo_distance_m(motion->place, ahead, &motion->heading_deg);
    motion->heading_deg = fmod(motion->heading_deg + 360, 360);
}

tw_motion tw_motion_at(const tw_motion *motion, double time_s) {
    tw_motion later = *motion;
    later.time_s = time_s;
    later.alt_m += motion->climb_mps * (time_s - motion->time_s);
    travel(&later, motion->ground_mps * (time_s - motion->time_s));
    return later;
}

static tw_point point_of(tw_motion motion, double depart_s) {
    return (tw_point){tw_whole_ms(motion.time_s - depart_s),
                      motion.place.lat,
                      motion.place.lon,
                      motion.alt_m,
                      motion.heading_deg,
                      motion.phase};
}

bool tw_motion_line(const tw_motion *motion, double until_s, tw_arena *arena, tw_plan *line) {
    size_t steps = (size_t)((until_s - motion->time_s) / LINE_STEP_S) + 1;
    *line = (tw_plan){.vehicle_id = "",
                      .depart_s = motion->time_s,
                      .points = TW_NEW(arena, tw_point, steps + 1),
                      .count = steps + 1,
                      .length_m = hypot(motion->ground_mps, motion->climb_mps) *
                                  (until_s - motion->time_s)};
    for (size_t i = 0; line->points && i <= steps; i++) {
        double time_s = tw_mix(motion->time_s, until_s, (double)i / (double)steps);
        line->points[i] = point_of(tw_motion_at(motion, time_s), motion->time_s);
    }
    return line->points != NULL;
}

// The last line that starts at or before `time_s`, or else the first.
static const tw_point *line_at(const tw_plan *plan, double time_s) {
    double position = tw_plan_position(plan, tw_whole_ms(time_s - plan->depart_s));
    return &plan->points[tw_plan_step(plan, position)];
}

tw_motion tw_plan_motion(const tw_plan *plan, double time_s) {
    const tw_point *from = line_at(plan, time_s), *to = from + 1;
    double span_s = to->t_s - from->t_s;
    double share = tw_clamp((time_s - plan->depart_s - from->t_s) / span_s, 0, 1);
    tw_motion motion = {.time_s = time_s,
                        .place = tw_point_place(from),
                        .alt_m = tw_mix(from->alt_m, to->alt_m, share),
                        .climb_mps = (to->alt_m - from->alt_m) / span_s,
                        .phase = (tw_step_phase)from->phase};
    double length_m = tw_geo_distance_m(motion.place, tw_point_place(to), &motion.heading_deg);
    travel(&motion, length_m * share);
    if (length_m < SHORTEST_MOVE_M) {
        motion.heading_deg = from->heading_deg;
    } else {
        motion.ground_mps = length_m / span_s;
    }
    return motion;
}

double tw_plan_join_s(const tw_plan *plan, double time_s) {
    const tw_point *last = &plan->points[plan->count - 1];
    for (const tw_point *from = line_at(plan, time_s); from < last; from++) {
        double from_s = plan->depart_s + from->t_s, span_s = from[1].t_s - from->t_s;
        double join_s = span_s > LONGEST_CURVED_STEP_S ? tw_max(time_s, from_s + TW_TICK_S)
                                                       : from_s + span_s / 2;
        if (join_s >= time_s) {
            return tw_whole_ms(join_s);
        }
    }
    return tw_whole_ms(time_s);
}

bool tw_plan_cut(const tw_plan *plan, double from_s, double until_s, tw_arena *arena,
                 tw_plan *part) {
    from_s = tw_whole_ms(tw_clamp(from_s, plan->depart_s, tw_plan_arrival_s(plan) - TW_TICK_S));
    until_s = tw_whole_ms(tw_clamp(until_s, from_s + TW_TICK_S, tw_plan_arrival_s(plan)));
    const tw_point *first = line_at(plan, from_s), *last = line_at(plan, until_s - TW_TICK_S);
    size_t count = (size_t)(last - first) + 2;
    tw_point *points = tw_arena_copy(arena, first, count * sizeof *points);
    if (!points) {
        return false;
    }
    for (size_t i = 1; i + 1 < count; i++) {
        points[i].t_s = tw_whole_ms(plan->depart_s - from_s + points[i].t_s);
    }
    points[0] = point_of(tw_plan_motion(plan, from_s), from_s);
    points[count - 1] = point_of(tw_plan_motion(plan, until_s), from_s);
    *part = (tw_plan){plan->vehicle_id, from_s, points, count, 0, plan->error};
    tw_xyz from = tw_geo_to_ecef(tw_point_place(&points[0]));
    for (size_t i = 1; i < count; i++) {
        tw_xyz to = tw_geo_to_ecef(tw_point_place(&points[i]));
        part->length_m += hypot(tw_xyz_distance(from, to), points[i].alt_m - points[i - 1].alt_m);
        from = to;
    }
    return true;
}

bool tw_plan_join(const tw_plan *first, const tw_plan *second, tw_arena *arena, tw_plan *joined) {
    if (second->depart_s < first->depart_s + TW_TICK_S / 2) {
        *joined = *second;
        return true;
    }
    tw_plan head;
    if (!tw_plan_cut(first, first->depart_s, second->depart_s, arena, &head)) {
        return false;
    }
    size_t kept = head.count - 1;
    tw_point *points = TW_NEW(arena, tw_point, kept + second->count);
    if (!points) {
        return false;
    }
    for (size_t i = 0; i < kept; i++) {
        points[i] = head.points[i];
    }
    for (size_t i = 0; i < second->count; i++) {
        points[kept + i] = second->points[i];
        points[kept + i].t_s =
            tw_whole_ms(second->depart_s - head.depart_s + second->points[i].t_s);
    }
    *joined = (tw_plan){second->vehicle_id,
                        head.depart_s,
                        points,
                        kept + second->count,
                        head.length_m + second->length_m,
                        second->error};
    return true;
}
