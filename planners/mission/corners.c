#include "planners/mission/corners.h"

// A stop is passed within this distance, beyond its own radius.
static const double STOP_REACH_M = 1.0;
// A shorter rest is only rounding, at a stop or a sharp corner.
static const double SHORTEST_WAIT_S = 0.5;
// Corners that are closer in time than this could get the same time once it is rounded.
static const double LEAST_GAP_S = 2e-3;

static double distance_to_leg_m(tw_xyz place, tw_xyz from, tw_xyz to) {
    tw_xyz along = tw_xyz_sub(to, from);
    double squared = tw_xyz_dot(along, along);
    double share = squared > 0 ? tw_xyz_dot(tw_xyz_sub(place, from), along) / squared : 0;
    return tw_xyz_distance(place, tw_xyz_mix(from, to, tw_clamp(share, 0, 1)));
}

static double stray_m(const tw_corner_choice *choice, tw_xyzt place, tw_xyzt from, tw_xyzt to) {
    double weight = choice->height_weight;
    return distance_to_leg_m((tw_xyz){place.x, place.y, place.z * weight},
                             (tw_xyz){from.x, from.y, from.z * weight},
                             (tw_xyz){to.x, to.y, to.z * weight});
}

static tw_leg_end corner_at(const tw_corner_choice *choice, size_t index) {
    return (tw_leg_end){choice->points[index], index, index};
}

static bool is_allowed(const tw_corner_choice *choice, const tw_leg_end *from,
                       const tw_leg_end *to) {
    return !choice->allows || choice->allows(choice->context, from, to);
}

// Whether the path between the outer corners stays near the legs through `middle`.
static bool follows_path(const tw_corner_choice *choice, const tw_leg_end *from,
                         const tw_leg_end *middle, const tw_leg_end *to) {
    for (size_t i = from->last + 1; i < to->first; i++) {
        if (stray_m(choice, choice->points[i], from->at, middle->at) > choice->tolerance_m &&
            stray_m(choice, choice->points[i], middle->at, to->at) > choice->tolerance_m) {
            return false;
        }
    }
    return true;
}

// Gallops, then bisects. The next point always fits, since that step is the path's own.
static size_t furthest_reach(const tw_corner_choice *choice, size_t first, size_t limit) {
    const tw_leg_end from = corner_at(choice, first);
    size_t good = first + 1, bad = limit + 1;
    while (bad - good > 1) {
        size_t doubled = first + 2 * (good - first);
        size_t trial = bad <= limit ? (good + bad) / 2 : (doubled < limit ? doubled : limit);
        const tw_leg_end to = corner_at(choice, trial);
        *(follows_path(choice, &from, &to, &to) && is_allowed(choice, &from, &to) ? &good : &bad) =
            trial;
    }
    return good;
}

void tw_choose_corners(tw_corner_choice *choice, size_t first, size_t last) {
    choice->count = 0;
    choice->corners[choice->count++] = corner_at(choice, first);
    for (size_t at = first, pin = first; at < last;) {
        while (pin <= at || (pin < last && !choice->pinned[pin])) {
            pin++;
        }
        at = furthest_reach(choice, at, pin);
        choice->corners[choice->count++] = corner_at(choice, at);
    }
}

// The corner where the legs into `b` and out of `c` meet when they are lengthened, as nearly as two
// lines in space do. False if they do not close in on each other.
static bool outer_corner(const tw_corner_choice *choice, const tw_leg_end *a, const tw_leg_end *b,
                         const tw_leg_end *c, const tw_leg_end *d, tw_leg_end *corner) {
    tw_xyz at_a = tw_xyzt_place(a->at), at_b = tw_xyzt_place(b->at);
    tw_xyz at_c = tw_xyzt_place(c->at), at_d = tw_xyzt_place(d->at);
    tw_xyz into = tw_xyz_sub(at_b, at_a), back = tw_xyz_sub(at_c, at_d);
    tw_xyz normal = tw_xyz_cross(into, back), gap = tw_xyz_sub(at_c, at_b);
    double past_b = tw_xyz_dot(tw_xyz_cross(gap, back), normal) / tw_xyz_dot(normal, normal);
    double past_c = tw_xyz_dot(tw_xyz_cross(gap, into), normal) / tw_xyz_dot(normal, normal);
    tw_xyz at = tw_xyz_mix(tw_xyz_add(at_b, tw_xyz_scale(into, past_b)),
                           tw_xyz_add(at_c, tw_xyz_scale(back, past_c)), 0.5);
    double before_m = tw_xyz_distance(at_a, at), after_m = tw_xyz_distance(at, at_d);
    *corner = (tw_leg_end){tw_xyz_at(at, tw_mix(a->at.t, d->at.t, before_m / (before_m + after_m))),
                           b->first, c->last};
    double least_m = INFINITY;
    for (size_t i = b->first; i < c->last; i++) {
        least_m =
            tw_min(stray_m(choice, corner->at, choice->points[i], choice->points[i + 1]), least_m);
    }
    return past_b > 0 && past_c > 0 && least_m <= choice->tolerance_m &&
           corner->at.t > a->at.t + LEAST_GAP_S && corner->at.t < d->at.t - LEAST_GAP_S;
}

// False if it merged none.
static bool merge_once(tw_corner_choice *choice, size_t most) {
    tw_leg_end *all = choice->corners;
    size_t total = choice->count, kept = 1;
    for (size_t i = 1; i < total; i++) {
        const tw_leg_end *before = &all[kept - 1];
        tw_leg_end corner;
        if (choice->count > most && i + 2 < total && !choice->pinned[all[i].first] &&
            !choice->pinned[all[i + 1].first] &&
            outer_corner(choice, before, &all[i], &all[i + 1], &all[i + 2], &corner) &&
            follows_path(choice, before, &corner, &all[i + 2]) &&
            is_allowed(choice, before, &corner) && is_allowed(choice, &corner, &all[i + 2])) {
            all[kept++] = corner;
            choice->count--;
            i++;
        } else {
            all[kept++] = all[i];
        }
    }
    return choice->count < total;
}

void tw_merge_corners(tw_corner_choice *choice, size_t most) {
    while (merge_once(choice, most)) {
    }
}

// Pins the point nearest to a stop, or both ends of a step that passes it between its points. The
// search starts at `*step`, and moves that on if the path passes the stop.
static void pin_stop(const tw_flat_path *path, tw_xyz aim, double radius_m, size_t *step,
                     bool *pinned) {
    size_t at = *step, last = path->count - 1;
    double reach_m = STOP_REACH_M + radius_m;
#define PLACE(index) tw_xyzt_place(path->points[index])
    while (at < last && distance_to_leg_m(aim, PLACE(at), PLACE(at + 1)) > reach_m) {
        at++;
    }
    // A replanned path no longer passes the stops that were behind the aircraft.
    if (at == last) {
        return;
    }
    while (at + 1 < last && radius_m == 0 &&
           tw_xyz_distance(aim, PLACE(at + 2)) < tw_xyz_distance(aim, PLACE(at + 1))) {
        at++;
    }
    bool met = tw_xyz_distance(aim, PLACE(at + 1)) <= reach_m;
    bool met_before = tw_xyz_distance(aim, PLACE(at)) <= reach_m;
#undef PLACE
    pinned[at] |= !met;
    pinned[at + 1] |= met || !met_before;
    *step = at;
}

void tw_pin_stops(const tw_flat_path *path, const tw_frame *frame, const tw_flight *flight,
                  tw_terrain *terrain, bool *pinned) {
    for (size_t i = 1, step = 0; flight && i < flight->stop_count; i++) {
        const tw_stop *stop = &flight->stops[i];
        if (i + 1 < flight->stop_count || flight->open_ended || flight->end_in_loiter) {
            tw_xy flat = tw_frame_from_geo(frame, stop->place);
            tw_xyz aim = {flat.x, flat.y, tw_amsl_at_m(stop->altitude, terrain, stop->place)};
            pin_stop(path, aim, stop->radius_m, &step, pinned);
        }
    }
    // A rest may be drawn with several points.
    for (size_t first = 0, last; first + 1 < path->count; first = last + (last == first)) {
        for (last = first;
             last + 1 < path->count && path->along_m[last + 1] == path->along_m[first];) {
            last++;
        }
        if (path->points[last].t - path->points[first].t >= SHORTEST_WAIT_S) {
            pinned[first] = pinned[last] = true;
        }
    }
}
