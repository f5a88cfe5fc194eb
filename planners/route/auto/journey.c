// Chooses where and on what heading each stop is passed, and goes back on a choice that leads
// nowhere.
#include "planners/route/auto/journey.h"

#include <string.h>

#include "planners/route/auto/headings.h"
#include "planners/route/auto/joined_legs.h"
#include "planners/route/free_place.h"
#include "planners/route/legs.h"

// Of a stop's radius, this much is left unused.
static const double RADIUS_SPARE_M = 1;
enum {
    MOST_FAILED_LEGS = 6
};

static bool fly_on(tw_journey *trip, size_t index, const tw_waypoint *from);

// Flies the leg to `to` and all that follow it, or leaves the track as it was.
static bool fly_through(tw_journey *trip, size_t index, const tw_waypoint *from, tw_waypoint to) {
    size_t first = trip->track.count;
    bool arrived = tw_journey_leg(trip, index, from, &to);
    to = tw_arrival(&trip->track, &to);
    if (!arrived || (to.dwell_s > 0 && !tw_journey_wait(trip, index + 1, &to, to.dwell_s))) {
        trip->failed_legs++;
        trip->furthest = index + 1 > trip->furthest ? index + 1 : trip->furthest;
    } else if (fly_on(trip, index + 1, &to)) {
        return true;
    }
    trip->track.count = first;
    return false;
}

static bool fly_on(tw_journey *trip, size_t index, const tw_waypoint *from) {
    const tw_problem *problem = trip->problem;
    if (index + 1 == problem->stop_count) {
        return true;
    }
    const tw_waypoint *stop = &trip->stops[index + 1];
    bool is_goal = index + 2 == problem->stop_count;
    if (!trip->leg.method->has_headings || (stop->has_yaw ? stop->yaw_tolerance == 0 : is_goal)) {
        return fly_through(trip, index, from, *stop);
    }
    if (trip->outlines && trip->outlines[index].count) {
        const tw_bends *outline = &trip->outlines[index];
        tw_waypoint aimed = {.at = stop->at,
                             .has_yaw = true,
                             .yaw = tw_xy_yaw(outline->items[outline->count - 1].exit),
                             .dwell_s = stop->dwell_s};
        return fly_through(trip, index, from, aimed);
    }
    double tried[MOST_FAILED_LEGS];
    int tried_count = 0;
    tw_waypoint chosen;
    while (trip->failed_legs < MOST_FAILED_LEGS && tried_count < MOST_FAILED_LEGS &&
           tw_leg_goes_on(&trip->leg) &&
           tw_headings_choose(trip, from, index + 1, tried, tried_count, &chosen)) {
        if (fly_through(trip, index, from, chosen)) {
            return true;
        }
        tried[tried_count++] = chosen.yaw;
    }
    return tried_count == 0 && trip->failed_legs < MOST_FAILED_LEGS &&
           fly_through(trip, index, from, *stop);
}

// Moves each stop within its radius toward the straight way past it, as far as that is free.
static bool use_radii(tw_journey *trip) {
    const tw_problem *problem = trip->problem;
    bool moved = false;
    double t_s = problem->start_s;
    for (size_t i = 1; i < problem->stop_count; i++) {
        tw_waypoint *stop = &trip->stops[i];
        tw_xyz before = stop[-1].at, after = i + 1 < problem->stop_count ? stop[1].at : before;
        tw_xyz line = tw_xyz_sub(after, before);
        double along =
            tw_xyz_dot(tw_xyz_sub(stop->at, before), line) / tw_max(tw_xyz_dot(line, line), 1e-9);
        tw_xyz target = tw_xyz_mix(before, after, tw_clamp(along, 0, 1));
        double aside_m = tw_max(tw_xyz_distance(stop->at, target), 1e-9);
        double share = tw_clamp((stop->radius_m - RADIUS_SPARE_M) / aside_m, 0, 1);
        tw_xyz place = tw_xyz_mix(stop->at, target, share);
        t_s += stop[-1].dwell_s +
               tw_cruise_time_s(&problem->flight->vehicle, tw_xyz_distance(before, place));
        tw_place_wanted wanted = {stop->at, stop->radius_m - RADIUS_SPARE_M, before, after, t_s};
        if (share > 0 &&
            (tw_scene_clear(problem->scene, (tw_xyzt){place.x, place.y, place.z - 1, t_s},
                            (tw_xyzt){place.x, place.y, place.z + 1, t_s}) ||
             tw_find_free_place(problem->scene, &trip->leg.section, &wanted, &place))) {
            stop->at = place;
            moved = true;
        }
    }
    return moved;
}

// Waits at the start for about `hold_s`. False if that is not safe.
static bool hold(tw_journey *trip) {
    tw_waypoint *start = trip->stops;
    if (!start->has_yaw) {
        start->yaw = tw_xy_yaw(tw_xy_sub(tw_xyz_flat(start[1].at), tw_xyz_flat(start->at)));
    }
    bool held = tw_journey_wait(trip, 0, start, trip->hold_s);
    *start = tw_arrival(&trip->track, start);
    return held;
}

static bool fly_legs(tw_journey *trip) {
    trip->track = (tw_track){0};
    trip->failed_legs = 0;
    return (trip->hold_s == 0 || hold(trip)) && fly_on(trip, 0, trip->stops);
}

static double cost_of(const tw_journey *trip, const tw_track *track) {
    return tw_track_cost(&trip->leg.cost, track, trip->problem->start_s);
}

// Flies the legs one by one, and searches them as one if that fails or comes out long.
static bool fly_joined(tw_journey *trip, bool *shut_in) {
    for (size_t i = 0; i + 1 < trip->problem->stop_count; i++) {
        trip->estimates[i] = INFINITY;
    }
    trip->hindered = false;
    bool found = fly_legs(trip);
    if ((trip->clock_mattered && trip->hurried) ||
        (found && (!trip->hindered || trip->problem->effort == TW_EFFORT_FAST))) {
        return found;
    }
    tw_track first = trip->track;
    double cost = found ? cost_of(trip, &first) : INFINITY;
    trip->track = (tw_track){0};
    *shut_in = tw_search_joined_legs(trip, cost) == TW_TWO_WAY_SHUT_IN && !trip->leg.wind &&
               tw_scene_obstacle_count(trip->leg.scene) == 0;
    bool better = trip->outlines && fly_legs(trip) && cost_of(trip, &trip->track) < cost;
    trip->outlines = NULL;
    trip->track = better ? trip->track : first;
    return found || better;
}

static bool fly_stops(tw_journey *trip) {
    if (trip->leg.method->has_headings && !tw_headings_survey(trip)) {
        trip->leg.out_of_memory = true;
        return false;
    }
    bool shut_in = false;
    trip->may_join = tw_legs_can_be_joined(trip);
    if (trip->may_join && fly_joined(trip, &shut_in)) {
        return true;
    }
    bool tried = trip->may_join && (shut_in || (trip->clock_mattered && trip->hurried));
    trip->may_join = false;
    return !tried && fly_legs(trip);
}

// Using a stop's radius shortens the straight lines, but can leave too little room to turn, or lead
// into a penalty zone.
bool tw_journey_fly(tw_journey *trip) {
    const tw_problem *problem = trip->problem;
    size_t size = problem->stop_count * sizeof *trip->stops;
    memcpy(trip->stops, problem->stops, size);
    if (!use_radii(trip)) {
        return fly_stops(trip);
    }
    bool found = fly_stops(trip);
    tw_track first = trip->track;
    if (found && !trip->leg.method->has_headings && tw_scene_penalty_count(problem->scene) == 0) {
        return true;
    }
    memcpy(trip->stops, problem->stops, size);
    if (fly_stops(trip) && (!found || cost_of(trip, &trip->track) < cost_of(trip, &first))) {
        return true;
    }
    trip->track = first;
    return found;
}
