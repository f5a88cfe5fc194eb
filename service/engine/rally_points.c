#include "service/engine/rally_points.h"

#include <stdlib.h>
#include <string.h>

#include "service/engine/finished_job.h"

enum {
    MOST_SAMPLES = 200
};

typedef struct {
    tw_point place;
    double rank_m; // the distance from the route, and less than any for the end of an escape
} near_site;

static double rank_m(const tw_itinerary *trip, const Talweg__V1__Plan *plan, const tw_site *site) {
    tw_xy at = tw_frame_from_geo(&trip->frame, site->place);
    double least_m = INFINITY;
    for (size_t i = 0; i < trip->path.count; i += 1 + trip->path.count / MOST_SAMPLES) {
        least_m =
            tw_min(least_m, hypot(trip->path.points[i].x - at.x, trip->path.points[i].y - at.y));
    }
    for (size_t i = 0; i < plan->n_escapes; i++) {
        if (strcmp(plan->escapes[i]->site_id, site->id) == 0) {
            return least_m - 2 * TW_MAX_SPAN_M;
        }
    }
    return least_m;
}

static int by_rank(const void *left, const void *right) {
    const near_site *a = left, *b = right;
    return (a->rank_m > b->rank_m) - (a->rank_m < b->rank_m);
}

bool tw_choose_rally_points(const tw_fitted_mission *fitted, const tw_airspace *airspace,
                            const Talweg__V1__Plan *plan, tw_arena *arena, tw_point *points,
                            size_t *count, size_t *near_count) {
    near_site *near = TW_NEW(arena, near_site, airspace->site_count + 1);
    if (!near) {
        return false;
    }
    bool can_hover = false;
    for (size_t i = 0; i < fitted->mission.count; i++) {
        can_hover |= fitted->mission.steps[i].hovers;
    }
    *near_count = 0;
    for (size_t i = 0; i < airspace->site_count; i++) {
        const tw_site *site = &airspace->sites[i];
        near_site each = {{.lat = site->place.lat, .lon = site->place.lon},
                          rank_m(&fitted->trip, plan, site)};
        if (each.rank_m <= TW_RALLY_REACH_M && (can_hover || !site->hover_only) &&
            !isnan(each.place.alt_m = tw_terrain_height_m(airspace->terrain, site->place))) {
            near[(*near_count)++] = each;
        }
    }
    qsort(near, *near_count, sizeof *near, by_rank);
    for (*count = 0; *count < *near_count && *count < TW_MAX_RALLY_POINTS; ++*count) {
        points[*count] = near[*count].place;
    }
    return true;
}
