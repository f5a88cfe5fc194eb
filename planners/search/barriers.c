#include "planners/search/barriers.h"

#include <stdlib.h>

#include "planners/base/box_tree.h"
#include "planners/route/common/steering.h"

enum {
    RIM_POINTS = 16,
    MAX_BARRIERS = 200 // the largest count; smaller ones are gone round where they are met
};
// The steps along a line outside a barrier, at least, and inside one.
static const double STEP_M = 2, INNER_STEP_M = 20;
// A line ends this far from a barrier's margin, and a shorter piece is not worth a visit.
static const double ROOM_M = 1, SHORTEST_PIECE_M = 10;

struct tw_barrier {
    const tw_obstacle *obstacle;
    bool splits;           // it has blocked some line
    tw_xy rim[RIM_POINTS]; // its outermost points, margin included
};

static int larger_first(const void *a, const void *b) {
    const tw_obstacle *first = ((const struct tw_barrier *)a)->obstacle;
    const tw_obstacle *second = ((const struct tw_barrier *)b)->obstacle;
    return first->radius_m != second->radius_m
               ? (first->radius_m < second->radius_m ? 1 : -1)
               : (first->zone > second->zone) - (first->zone < second->zone);
}

static void find_rim(struct tw_barrier *barrier) {
    const tw_obstacle *obstacle = barrier->obstacle;
    for (int i = 0; i < RIM_POINTS; i++) {
        tw_xy way = tw_xy_unit(2 * M_PI * i / RIM_POINTS);
        tw_xy outermost = obstacle->ring_count
                              ? obstacle->points[0]
                              : tw_xy_add(obstacle->centre, tw_xy_scale(way, obstacle->radius_m));
        for (size_t k = 1; obstacle->ring_count && k < obstacle->ring_ends[0]; k++) {
            bool further = tw_xy_dot(tw_xy_sub(obstacle->points[k], outermost), way) > 0;
            outermost = further ? obstacle->points[k] : outermost;
        }
        barrier->rim[i] = tw_xy_add(outermost, tw_xy_scale(way, obstacle->margin_m));
    }
}

bool tw_barriers_find(const tw_problem *problem, tw_box box, double until_s,
                      tw_barriers *barriers) {
    *barriers = (tw_barriers){.problem = problem, .until_s = until_s};
    for (size_t i = 0; i < tw_scene_obstacle_count(problem->scene); i++) {
        const tw_obstacle *obstacle = tw_scene_obstacle(problem->scene, i);
        bool stands = tw_xy_length(obstacle->velocity_mps) == 0 &&
                      obstacle->from_s <= problem->start_s && obstacle->until_s >= until_s;
        bool near = obstacle->outside ||
                    tw_box_holds(tw_box_grown(box, obstacle->radius_m + obstacle->margin_m),
                                 obstacle->centre);
        if (stands && near &&
            !TW_PUSH(problem->scratch, barriers, (struct tw_barrier){.obstacle = obstacle})) {
            return false;
        }
    }
    if (barriers->count > MAX_BARRIERS) {
        qsort(barriers->items, barriers->count, sizeof *barriers->items, larger_first);
        barriers->count = MAX_BARRIERS;
    }
    for (size_t i = 0; i < barriers->count; i++) {
        find_rim(&barriers->items[i]);
    }
    return true;
}

double tw_search_height_m(const tw_problem *problem, tw_xy place) {
    const tw_search *search = problem->options;
    tw_range band = tw_band_at(problem->scene, place);
    return tw_clamp(tw_amsl_over_m(search->altitude, tw_scene_ground_m(problem->scene, place)),
                    band.low + ROOM_M / 2, band.high - ROOM_M / 2);
}

// Whether a zone whose outline holds a place also fills the height that is flown there.
static bool fills_height(const tw_barriers *barriers, const tw_obstacle *obstacle, tw_xy place) {
    const tw_problem *problem = barriers->problem;
    double ground_m = tw_scene_ground_m(problem->scene, place);
    double z = tw_search_height_m(problem, place);
    return obstacle->outside ||
           (z > tw_amsl_over_m(obstacle->zone->floor, ground_m) - obstacle->margin_m &&
            z < tw_amsl_over_m(obstacle->zone->ceiling, ground_m) + obstacle->margin_m);
}

// Whether a place is blocked. `*step_m` is how far the answer can be taken to hold. It stops
// short of a margin, so that the last free place of a line lies near that.
static bool is_blocked(tw_barriers *barriers, tw_xy place, double *step_m) {
    *step_m = INFINITY;
    for (struct tw_barrier *each = barriers->items; each < barriers->items + barriers->count;
         each++) {
        const tw_obstacle *obstacle = each->obstacle;
        double room_m = tw_xy_distance(place, obstacle->centre) - obstacle->radius_m;
        if (obstacle->outside || room_m < obstacle->margin_m + ROOM_M + INNER_STEP_M) {
            room_m = tw_obstacle_distance_m(obstacle, place, 0, NULL);
        }
        room_m -= obstacle->margin_m + ROOM_M;
        if (room_m < 0 && fills_height(barriers, obstacle, place)) {
            each->splits = true;
            *step_m = tw_clamp(-room_m, STEP_M, INNER_STEP_M);
            return true;
        }
        *step_m = tw_min(*step_m, room_m < 0 ? INNER_STEP_M : tw_max(room_m - STEP_M / 2, STEP_M));
    }
    return false;
}

static bool add_part(const tw_search_line *line, double from_m, double to_m, tw_arena *arena,
                     tw_search_lines *parts) {
    return to_m - from_m < ROOM_M ||
           TW_PUSH(arena, parts,
                   (tw_search_line){.from = tw_search_line_at(line, from_m),
                                    .to = tw_search_line_at(line, to_m)});
}

static bool split_line(tw_barriers *barriers, const tw_search_line *line, tw_arena *arena,
                       tw_search_lines *open, tw_search_lines *blocked) {
    double length_m = tw_search_line_m(line), done_m = 0, at_m = 0, step_m;
    tw_range free_m = {NAN, NAN};
    for (bool last = false; !last; at_m = tw_min(at_m + step_m, length_m)) {
        last = at_m >= length_m;
        bool closed = is_blocked(barriers, tw_search_line_at(line, at_m), &step_m);
        free_m = closed ? free_m : (tw_range){tw_min(free_m.low, at_m), at_m};
        if (!closed && !last) {
            continue;
        }
        if (free_m.high - free_m.low >= tw_min(SHORTEST_PIECE_M, length_m)) {
            if (!add_part(line, done_m, free_m.low, arena, blocked) ||
                !add_part(line, free_m.low, free_m.high, arena, open)) {
                return false;
            }
            done_m = free_m.high;
        }
        free_m = (tw_range){NAN, NAN};
    }
    return add_part(line, done_m, length_m, arena, blocked);
}

bool tw_barriers_split(tw_barriers *barriers, const tw_search_lines *lines, tw_arena *arena,
                       tw_search_lines *open, tw_search_lines *blocked) {
    for (size_t i = 0; i < lines->count; i++) {
        if (!split_line(barriers, &lines->items[i], arena, open, blocked)) {
            return false;
        }
    }
    return true;
}

static bool crosses(const tw_obstacle *obstacle, tw_xy from, tw_xy to) {
    if (tw_xy_distance(obstacle->centre, tw_xy_nearest(obstacle->centre, from, to)) >
        obstacle->radius_m) {
        return false;
    }
    tw_xy way = tw_xy_sub(to, from);
    for (size_t ring = 0, first = 0; ring < obstacle->ring_count;
         first = obstacle->ring_ends[ring++]) {
        for (size_t i = first, before = obstacle->ring_ends[ring] - 1;
             i < obstacle->ring_ends[ring]; before = i++) {
            tw_xy a = tw_xy_sub(obstacle->points[before], from),
                  b = tw_xy_sub(obstacle->points[i], from);
            tw_xy edge = tw_xy_sub(b, a);
            if (tw_xy_cross(way, a) * tw_xy_cross(way, b) < 0 &&
                tw_xy_cross(edge, a) * tw_xy_cross(edge, tw_xy_sub(a, way)) < 0) {
                return true;
            }
        }
    }
    return obstacle->ring_count == 0 && !obstacle->outside;
}

// The way round one side is at least as long as that by any one point on that side.
static double way_round_m(const struct tw_barrier *barrier, tw_xy from, tw_xy to) {
    double sides_m[2] = {0, 0};
    for (int i = 0; i < RIM_POINTS; i++) {
        tw_xy point = barrier->rim[i];
        double *side_m = &sides_m[tw_xy_cross(tw_xy_sub(to, from), tw_xy_sub(point, from)) > 0];
        *side_m = tw_max(*side_m, tw_xy_distance(from, point) + tw_xy_distance(point, to));
    }
    return tw_min(sides_m[0], sides_m[1]);
}

double tw_barriers_detour_m(const tw_barriers *barriers, tw_xy from, tw_xy to) {
    double straight_m = tw_xy_distance(from, to), detour_m = 0;
    for (const struct tw_barrier *each = barriers->items; each < barriers->items + barriers->count;
         each++) {
        if (each->splits && crosses(each->obstacle, from, to)) {
            // A fence has no rim to go round, so its bay is taken to be about as deep as it is
            // wide.
            detour_m += each->obstacle->outside
                            ? straight_m
                            : tw_max(way_round_m(each, from, to) - straight_m, 0);
        }
    }
    return detour_m;
}
