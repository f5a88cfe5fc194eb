#include "planners/fleet/passing_bay.h"

#include <string.h>

#include "planners/fleet/departure.h"
#include "planners/plan/progress.h"
#include "planners/route/free_place.h"

// A bay lies this much further from the other's path than the two must keep apart.
static const double SPARE_M = 3;
// It is sought at these multiples of that distance to each side of the aircraft's own path.
static const double DEPTHS[] = {1.02, 1.25, 1.6};
// What turning aside and stopping add to the time of arrival.
static const double TURNING_IN_S = 5;
// A flight is held back in coarse steps, so the bay allows for this multiple of what is needed.
static const double HOLD_MULTIPLE = 3, LEAST_HOLD_S = 15;
// Holding the other back is this many times as bad as waiting for it.
static const double LATENESS_WEIGHT = 3;
enum {
    SAMPLES = 256, // along each path
    MOST_BAYS = 3
};

typedef struct {
    tw_xyzt items[SAMPLES]; // with Unix seconds
} sampled_path;

typedef struct {
    tw_xyz place;
    tw_xy mouth; // where the aircraft leaves its path
    double leaves_s, arrives_s;
    tw_range passing_s; // when the other flight is too near to the mouth
} bay;

typedef struct {
    tw_passing_flight *own, *other;
    tw_route_settings settings;
    tw_frame frame;
    double apart_m;
    sampled_path *other_path;
    tw_footprint_list standing; // the rest, with room for one more
    tw_arena *results, *scratch;
    tw_error *error;
} passing;

static void sample_path(const tw_frame *frame, const tw_plan *plan, sampled_path *path) {
    for (int i = 0; i < SAMPLES; i++) {
        double time_s = plan->depart_s + tw_plan_duration_s(plan) * i / (SAMPLES - 1);
        tw_motion motion = tw_plan_motion(plan, time_s);
        tw_xy at = tw_frame_from_geo(frame, motion.place);
        path->items[i] = (tw_xyzt){at.x, at.y, motion.alt_m, time_s};
    }
}

// When the other flight is too near to a place, seen from above. Empty if it never is.
static tw_range times_near(const passing *work, tw_xy place, double distance_m) {
    tw_range times_s = {INFINITY, -INFINITY};
    for (const tw_xyzt *at = work->other_path->items; at + 1 < work->other_path->items + SAMPLES;
         at++) {
        tw_xy nearest = tw_xy_nearest(place, (tw_xy){at->x, at->y}, (tw_xy){at[1].x, at[1].y});
        if (tw_xy_distance(place, nearest) < distance_m) {
            times_s = (tw_range){tw_min(times_s.low, at->t), at[1].t};
        }
    }
    return times_s;
}

// How much too late the aircraft is in the bay; negative if it is early.
static double lateness_s(const bay *each) {
    return each->arrives_s - each->passing_s.low;
}

static double badness_s(const bay *each) {
    return tw_max(-lateness_s(each), LATENESS_WEIGHT * lateness_s(each));
}

// The nearest free place to one side of the path at `from`, that the other flight stays clear of.
static bool find_bay(const passing *work, tw_scene *scene, tw_section *section, const tw_xyzt *from,
                     int side, bay *found) {
    const tw_flight *flight = work->own->flight;
    tw_xy mouth = {from->x, from->y}, way = {from[1].x - from->x, from[1].y - from->y};
    double clear_m = work->apart_m + 2 * flight->vehicle.turn_radius_m;
    for (size_t i = 0; i < sizeof DEPTHS / sizeof *DEPTHS && tw_xy_length(way) > 0; i++) {
        double depth_m = DEPTHS[i] * clear_m;
        double arrives_s = from->t + tw_cruise_time_s(&flight->vehicle, depth_m) + TURNING_IN_S;
        tw_xy place =
            tw_xy_add(mouth, tw_xy_scale(tw_xy_left(way), side * depth_m / tw_xy_length(way)));
        double z = tw_free_height(scene, section, place, from->z, arrives_s - flight->depart_s);
        if (isfinite(z) && times_near(work, place, clear_m).low == INFINITY) {
            *found = (bay){{place.x, place.y, z},
                           mouth,
                           from->t,
                           arrives_s,
                           times_near(work, mouth, work->apart_m)};
            return isfinite(found->passing_s.low);
        }
    }
    return false;
}

// Keeps the best few bays, best first, of which no two are close together.
static void rank_bay(const passing *work, bay found, bay *bays, size_t *count) {
    size_t slot = *count;
    for (size_t i = 0; i < *count; i++) {
        slot = tw_xyz_distance(bays[i].place, found.place) < work->apart_m / 2 ? i : slot;
    }
    slot = slot < MOST_BAYS ? slot : MOST_BAYS - 1;
    if (slot < *count && badness_s(&bays[slot]) <= badness_s(&found)) {
        return;
    }
    *count += slot == *count;
    for (; slot > 0 && badness_s(&bays[slot - 1]) > badness_s(&found); slot--) {
        bays[slot] = bays[slot - 1];
    }
    bays[slot] = found;
}

static bool list_bays(passing *work, bay *bays, size_t *count) {
    const tw_flight *flight = work->own->flight;
    tw_airspace empty_sky = *work->settings.airspace;
    empty_sky.traffic_count = 0;
    tw_box box;
    work->frame = tw_flight_frame(flight, &box);
    tw_scene *scene;
    sampled_path *own_path = TW_NEW(work->scratch, sampled_path, 2);
    if (!own_path) {
        return tw_no_memory(work->error);
    }
    if (!tw_scene_create(work->scratch, &empty_sky, &work->settings.rules, flight->vehicle.error,
                         &work->frame, box, flight->depart_s, &scene, work->error)) {
        return false;
    }
    work->other_path = own_path + 1;
    sample_path(&work->frame, &work->own->alone->route.plan, own_path);
    sample_path(&work->frame, &work->other->placed.footprint.plan, work->other_path);
    tw_section section = {.arena = work->scratch};
    for (int i = 0; i < 2 * (SAMPLES - 1); i++) {
        bay found;
        if (find_bay(work, scene, &section, &own_path->items[i / 2], i % 2 ? 1 : -1, &found) &&
            (work->other->flight || lateness_s(&found) < TURNING_IN_S)) {
            rank_bay(work, found, bays, count);
        }
    }
    return tw_scene_intact(scene, work->error);
}

// The flight with one more via point, in the bay, at which it dwells.
static bool add_bay_stop(const passing *work, const bay *chosen, double dwell_s, tw_flight *aside) {
    const tw_flight *flight = work->own->flight;
    tw_stop *stops = TW_NEW(work->scratch, tw_stop, flight->stop_count + 1);
    double *via_s = TW_NEW(work->scratch, double, flight->stop_count);
    if (!stops || !via_s) {
        return tw_no_memory(work->error);
    }
    tw_via_times(flight, &work->own->alone->route.plan, work->settings.airspace->terrain, via_s);
    size_t index = 1;
    while (index <= tw_via_count(flight) && via_s[index - 1] <= chosen->leaves_s) {
        index++;
    }
    memcpy(stops, flight->stops, index * sizeof *stops);
    memcpy(stops + index + 1, flight->stops + index, (flight->stop_count - index) * sizeof *stops);
    stops[index] = (tw_stop){.place = tw_frame_to_geo(&work->frame, tw_xyz_flat(chosen->place)),
                             .altitude = {chosen->place.z, false},
                             .dwell_s = tw_max(ceil(dwell_s), 1)};
    *aside = *flight;
    aside->stops = stops;
    aside->stop_count++;
    return true;
}

// Fits a flight in among the rest and, unless it is null, one more.
static bool fit_beside(passing *work, const tw_flight *flight, const tw_placement *alone,
                       const tw_footprint *extra, bool thorough, tw_placement *placed) {
    tw_footprint_list others = work->standing;
    others.items[others.count] = extra;
    others.count += extra != NULL;
    return tw_fit_flight(flight, alone, &others, &work->settings, thorough, work->results, placed,
                         work->error);
}

static bool plan_through_bay(passing *work, const bay *chosen, double dwell_s,
                             const tw_footprint *extra, tw_placement *placed) {
    tw_flight aside;
    tw_placement alone = {.work = work->own->alone->work};
    if (!add_bay_stop(work, chosen, dwell_s, &aside) ||
        !tw_plan_alone(&aside, &work->settings, work->results, &alone.route, work->error)) {
        return false;
    }
    *placed = alone;
    return alone.route.outcome.reason != TW_FOUND ||
           ((tw_footprint_of(&alone.route.plan, work->settings.rules.separation, work->results,
                             &alone.footprint) ||
             tw_no_memory(work->error)) &&
            fit_beside(work, &aside, &alone, extra, false, placed));
}

static bool is_found(const tw_placement *placed) {
    return placed->route.outcome.reason == TW_FOUND;
}

// The aircraft first takes a long wait, and the other is fitted round that. The wait is then cut
// down to what the other's new plan needs.
static bool hold_other_back(passing *work, const bay *chosen, tw_placement *own,
                            tw_placement *other) {
    double hold_s = LEAST_HOLD_S + HOLD_MULTIPLE * tw_max(lateness_s(chosen), 0);
    if (!plan_through_bay(work, chosen, chosen->passing_s.high + hold_s - chosen->arrives_s, NULL,
                          own) ||
        (is_found(own) && !fit_beside(work, work->other->flight, work->other->alone,
                                      &own->footprint, true, other))) {
        return false;
    }
    if (!is_found(own) || !is_found(other)) {
        own->route.outcome.reason = TW_CONFLICT;
        return true;
    }
    sample_path(&work->frame, &other->route.plan, work->other_path);
    double gone_s = times_near(work, chosen->mouth, work->apart_m).high;
    tw_placement sooner;
    if (!plan_through_bay(work, chosen, gone_s - chosen->arrives_s, &other->footprint, &sooner)) {
        return false;
    }
    bool gains = is_found(&sooner) &&
                 tw_plan_arrival_s(&sooner.route.plan) < tw_plan_arrival_s(&own->route.plan);
    *own = gains ? sooner : *own;
    return true;
}

static bool try_bay(passing *work, const bay *chosen, bool *found) {
    tw_placement own = {.route.outcome.reason = TW_CONFLICT}, other = work->other->placed;
    if ((lateness_s(chosen) < TURNING_IN_S &&
         !plan_through_bay(work, chosen, chosen->passing_s.high - chosen->arrives_s,
                           &other.footprint, &own)) ||
        (!is_found(&own) && work->other->flight && !hold_other_back(work, chosen, &own, &other))) {
        return false;
    }
    *found = is_found(&own);
    if (*found) {
        work->own->placed = own;
        work->other->placed = other;
    }
    return true;
}

bool tw_wait_in_bay(tw_passing_flight *own, tw_passing_flight *other, const tw_footprint_list *rest,
                    const tw_route_settings *settings, tw_arena *arena, bool *found,
                    tw_error *error) {
    const tw_footprint *passer = &other->placed.footprint;
    tw_arena scratch = tw_arena_scratch(arena);
    passing work = {
        .own = own,
        .other = other,
        .settings = *settings,
        .apart_m =
            tw_separation_between(settings->rules.separation, passer->separation).horizontal_m +
            own->flight->vehicle.error.horizontal_m + passer->plan.error.horizontal_m + SPARE_M,
        .standing = {TW_NEW(&scratch, const tw_footprint *, rest->count + 1), rest->count,
                     rest->count + 1},
        .results = arena,
        .scratch = &scratch,
        .error = error};
    bay bays[MOST_BAYS];
    size_t count = 0;
    bool ok = work.standing.items ? list_bays(&work, bays, &count) : tw_no_memory(error);
    for (size_t i = 0; ok && i < rest->count; i++) {
        work.standing.items[i] = rest->items[i];
    }
    *found = false;
    for (size_t i = 0; ok && !*found && i < count && !tw_should_stop(settings->monitor); i++) {
        ok = try_bay(&work, &bays[i], found);
    }
    tw_arena_free(&scratch);
    return ok;
}
