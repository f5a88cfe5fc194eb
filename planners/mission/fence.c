#include "planners/mission/fence.h"

#include <stdlib.h>
#include <string.h>

enum {
    CIRCLE_POINTS = 2, // what a circle takes of the autopilot's store
    MOST_ZONES_TRIED = 200,
    MOST_SAMPLES = 500,
};
// A copter brakes this far from its fence, and a track is never exact.
static const double LEAST_ROOM_M = 3;

typedef struct {
    const tw_zone *zone;
    double distance_m;
    bool is_clear;
} candidate;

typedef struct {
    const tw_fit_request *request;
    const tw_fitted_mission *fitted;
    tw_fence *fence;
    size_t points_left;
    tw_arena *arena;
    tw_error *error;
} fencing;

static bool keeps_in(const tw_zone *zone) {
    return zone->keep_in != zone->inverted;
}

// To the circle that holds the zone, roughly.
static double rough_distance_m(const tw_itinerary *trip, const tw_zone *zone) {
    const tw_flat_path *path = &trip->path;
    tw_xy centre = tw_frame_from_geo(&trip->frame, zone->centre);
    double least_m = INFINITY;
    for (size_t i = 0, stride = 1 + path->count / MOST_SAMPLES; i + 1 < path->count; i += stride) {
        const tw_xyzt *from = &path->points[i];
        const tw_xyzt *to = &path->points[i + stride < path->count ? i + stride : path->count - 1];
        tw_xy near = tw_xy_nearest(centre, (tw_xy){from->x, from->y}, (tw_xy){to->x, to->y});
        least_m = tw_min(least_m, tw_xy_distance(centre, near));
    }
    return keeps_in(zone) ? -INFINITY : least_m - zone->radius_m;
}

// How far the modelled flight stays from the zone at any height and time; 0 if it is too near. A
// fence to stay out of has no holes.
static bool measure(const fencing *work, tw_zone zone, double *distance_m) {
    zone.floor = (tw_altitude){-INFINITY, false};
    zone.ceiling = (tw_altitude){INFINITY, false};
    zone.from_s = -INFINITY;
    zone.until_s = INFINITY;
    zone.velocity_mps = (tw_xy){0};
    zone.ring_count = zone.ring_count > 1 && !keeps_in(&zone) ? 1 : zone.ring_count;
    const tw_airspace airspace = {.zones = &zone, .zone_count = 1};
    const tw_rules rules = {.max_agl_m = INFINITY, .zone_m = LEAST_ROOM_M};
    tw_verdict verdict;
    if (!tw_verify_airspace(&work->fitted->flown, NULL, &airspace, &rules, work->arena, &verdict,
                            work->error)) {
        return false;
    }
    *distance_m = verdict.fault.kind == TW_FAULT_NONE ? verdict.margins.zone_m : 0;
    return true;
}

static bool leave_out(fencing *work, const tw_zone *zone, const char *reason) {
    return TW_PUSH(work->arena, &work->fence->left_out, (tw_unfenced_zone){zone->id, reason}) ||
           tw_no_memory(work->error);
}

static bool add_shape(fencing *work, const tw_zone *zone, size_t ring) {
    tw_fence_shape shape = {keeps_in(zone) && ring == 0, {0}, zone->centre, zone->radius_m};
    shape.ring = zone->ring_count ? zone->rings[ring] : shape.ring;
    work->points_left -= zone->ring_count ? shape.ring.count + 1 : CIRCLE_POINTS;
    return TW_PUSH(work->arena, &work->fence->shapes, shape) || tw_no_memory(work->error);
}

static bool add_zone(fencing *work, const tw_zone *zone) {
    size_t rings = keeps_in(zone) ? zone->ring_count : zone->ring_count > 0;
    size_t points = rings ? 0 : CIRCLE_POINTS;
    for (size_t i = 0; i < rings; i++) {
        points += zone->rings[i].count + 1;
    }
    if (points <= work->points_left) {
        bool added = add_shape(work, zone, 0);
        for (size_t i = 1; added && i < rings; i++) {
            added = add_shape(work, zone, i);
        }
        return added;
    }
    // The circle round a polygon takes less room, and fences more.
    tw_zone round = *zone;
    round.ring_count = 0;
    double distance_m = 0;
    if (!keeps_in(zone) && CIRCLE_POINTS <= work->points_left &&
        !measure(work, round, &distance_m)) {
        return false;
    }
    return distance_m > 0 ? add_shape(work, &round, 0)
                          : leave_out(work, zone, "the autopilot has no room for its points");
}

static int by_distance(const void *left, const void *right) {
    const candidate *a = left, *b = right;
    if (a->distance_m != b->distance_m) {
        return a->distance_m > b->distance_m ? 1 : -1;
    }
    return strcmp(a->zone->id, b->zone->id);
}

static size_t find_candidates(const fencing *work, candidate *found) {
    const tw_airspace *airspace = work->request->settings->airspace;
    const tw_plan *flown = &work->fitted->flown;
    double until_s = flown->depart_s + flown->points[flown->count - 1].t_s;
    size_t count = 0;
    for (const tw_zone *zone = airspace->zones; zone < airspace->zones + airspace->zone_count;
         zone++) {
        if (!zone->has_penalty && zone->from_s <= until_s && zone->until_s >= flown->depart_s) {
            found[count] = (candidate){zone, rough_distance_m(&work->fitted->trip, zone), false};
            count += found[count].distance_m < TW_FENCE_REACH_M;
        }
    }
    qsort(found, count, sizeof *found, by_distance);
    return count;
}

bool tw_choose_fence(const tw_fit_request *request, const tw_fitted_mission *fitted,
                     tw_arena *arena, tw_fence *fence, tw_error *error) {
    *fence = (tw_fence){0};
    fencing work = {request, fitted, fence, request->autopilot->max_fence_points, arena, error};
    candidate *all = TW_NEW(arena, candidate, request->settings->airspace->zone_count + 1);
    if (!all) {
        return tw_no_memory(error);
    }
    size_t count = find_candidates(&work, all);
    size_t tried = count < MOST_ZONES_TRIED ? count : MOST_ZONES_TRIED;
    for (size_t i = 0; i < tried; i++) {
        if (!measure(&work, *all[i].zone, &all[i].distance_m)) {
            return false;
        }
        all[i].is_clear = all[i].distance_m > 0;
        all[i].distance_m = keeps_in(all[i].zone) ? 0 : all[i].distance_m;
    }
    qsort(all, tried, sizeof *all, by_distance);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        const tw_zone *zone = all[i].zone;
        // A zone with several periods comes once for each.
        if (all[i].distance_m > TW_FENCE_REACH_M ||
            (i > 0 && strcmp(zone->id, all[i - 1].zone->id) == 0)) {
            continue;
        }
        if (i >= tried) {
            ok = leave_out(&work, zone, "too many other zones are nearer");
        } else if (zone->velocity_mps.x != 0 || zone->velocity_mps.y != 0) {
            ok = leave_out(&work, zone, "it moves");
        } else if (!all[i].is_clear) {
            ok = leave_out(&work, zone, "the flight meets its outline at another height or time");
        } else {
            ok = add_zone(&work, zone);
        }
    }
    return ok;
}
