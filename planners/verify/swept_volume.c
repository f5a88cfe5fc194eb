// The broad phase of the check on separation, and the check of a whole fleet.
#include "planners/verify/path.h"
#include "planners/verify/separation.h"

// The ellipsoid is nowhere more sharply curved than a sphere of this radius.
static const double LEAST_RADIUS_M = 6300000;
// These cover the rounding of Unix seconds, and the way that points between points are found.
static const double PAD_S = 0.002, PAD_M = 0.01;

static const tw_range NOTHING = {INFINITY, -INFINITY};

static void widen(tw_range *range, double a, double b, double pad) {
    range->low = tw_min(range->low, tw_min(a, b) - pad);
    range->high = tw_max(range->high, tw_max(a, b) + pad);
}

static tw_swept_box box_of_steps(const tw_plan *plan, size_t first, size_t end) {
    tw_swept_box box = {NOTHING, NOTHING, NOTHING, NOTHING, NOTHING};
    widen(&box.time_s, plan->depart_s + plan->points[first].t_s,
          plan->depart_s + plan->points[end].t_s, PAD_S + plan->error.time_s);
    tw_xyz from = tw_geo_to_ecef(tw_point_place(&plan->points[first]));
    for (const tw_point *step = plan->points + first; step < plan->points + end; step++) {
        tw_xyz to = tw_geo_to_ecef(tw_point_place(step + 1)), chord = tw_xyz_sub(to, from);
        // Even half way round the Earth, an arc's sagitta is only chord^2 / (4 * radius).
        double pad_m =
            PAD_M + plan->error.horizontal_m + tw_xyz_dot(chord, chord) / (4 * LEAST_RADIUS_M);
        widen(&box.x_m, from.x, to.x, pad_m);
        widen(&box.y_m, from.y, to.y, pad_m);
        widen(&box.z_m, from.z, to.z, pad_m);
        widen(&box.alt_m, step[0].alt_m, step[1].alt_m, plan->error.vertical_m);
        from = to;
    }
    return box;
}

void tw_swept_volume_of(const tw_plan *plan, tw_swept_volume *volume) {
    size_t steps = plan->count - 1;
    size_t count = 0;
    const tw_point *points = plan->points;
    tw_swept_box whole = {NOTHING, NOTHING, NOTHING, NOTHING, NOTHING};
    // Each part takes an even share of the time that is left, or one step if that is longer.
    for (size_t first = 0, end = 0; first < steps; first = end) {
        double due_s =
            tw_mix(points[first].t_s, points[steps].t_s, 1.0 / (double)(TW_SWEPT_PARTS - count));
        end = count + 1 < TW_SWEPT_PARTS ? first + 1 : steps;
        while (end < steps && points[end + 1].t_s <= due_s) {
            end++;
        }
        tw_swept_box part = box_of_steps(plan, first, end);
        widen(&whole.time_s, part.time_s.low, part.time_s.high, 0);
        widen(&whole.x_m, part.x_m.low, part.x_m.high, 0);
        widen(&whole.y_m, part.y_m.low, part.y_m.high, 0);
        widen(&whole.z_m, part.z_m.low, part.z_m.high, 0);
        widen(&whole.alt_m, part.alt_m.low, part.alt_m.high, 0);
        volume->parts[count++] = part;
    }
    volume->whole = whole;
    volume->part_count = count;
}

static double gap(tw_range a, tw_range b) {
    return tw_max(0, tw_max(a.low - b.high, b.low - a.high));
}

// No two places are closer over the ground than they are in a straight line.
static bool boxes_meet(const tw_swept_box *a, const tw_swept_box *b, tw_separation minima) {
    if (gap(a->time_s, b->time_s) > 0 || gap(a->alt_m, b->alt_m) > minima.vertical_m) {
        return false;
    }
    tw_xyz apart = {gap(a->x_m, b->x_m), gap(a->y_m, b->y_m), gap(a->z_m, b->z_m)};
    return tw_xyz_dot(apart, apart) <= minima.horizontal_m * minima.horizontal_m;
}

bool tw_swept_volumes_meet(const tw_swept_volume *a, const tw_swept_volume *b,
                           tw_separation separation) {
    if (!boxes_meet(&a->whole, &b->whole, separation)) {
        return false;
    }
    for (size_t i = 0; i < a->part_count; i++) {
        bool near = boxes_meet(&a->parts[i], &b->whole, separation);
        for (size_t j = 0; near && j < b->part_count; j++) {
            if (boxes_meet(&a->parts[i], &b->parts[j], separation)) {
                return true;
            }
        }
    }
    return false;
}

// Checks flight `own` against all that come after it.
static bool verify_flight(const tw_traffic *flights, const tw_swept_volume *volumes, size_t own,
                          size_t count, const tw_arena *arena, tw_error *error) {
    const tw_traffic *a = &flights[own];
    for (size_t other = own + 1; other < count; other++) {
        const tw_traffic *b = &flights[other];
        tw_separation minima = {tw_max(a->separation.horizontal_m, b->separation.horizontal_m),
                                tw_max(a->separation.vertical_m, b->separation.vertical_m)};
        double when_s;
        if (!tw_swept_volumes_meet(&volumes[own], &volumes[other], minima)) {
            continue;
        }
        if (tw_arena_is_cancelled(arena)) {
            return tw_no_memory(error);
        }
        if (tw_plans_conflict(a->plan, b->plan, minima, &when_s)) {
            return tw_fail(error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                           "the verifier refused the plan for %s: after %.1f s it loses "
                           "separation from %s",
                           a->plan->vehicle_id, when_s, b->plan->vehicle_id);
        }
    }
    return true;
}

bool tw_verify_separation(const tw_traffic *flights, size_t own_count, size_t count,
                          tw_arena *arena, tw_error *error) {
    if (count < 2) {
        return true;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_swept_volume *volumes = tw_arena_reserve(&scratch, count, sizeof *volumes);
    bool ok = volumes || tw_no_memory(error);
    for (size_t i = 0; ok && i < count; i++) {
        tw_swept_volume_of(flights[i].plan, &volumes[i]);
    }
    for (size_t i = 0; ok && i < own_count; i++) {
        ok = verify_flight(flights, volumes, i, count, arena, error);
    }
    tw_arena_free(&scratch);
    return ok;
}
