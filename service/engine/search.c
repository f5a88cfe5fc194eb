#include "service/engine/search.h"

#include <stdio.h>

#include "planners/search/coverage.h"
#include "proto/message.h"
#include "service/engine/kind.h"
#include "service/engine/planners.h"
#include "service/engine/search_request.h"
#include "service/engine/sorties.h"
#include "service/engine/validate.h"

static const double FULL_COVERAGE = 0.99; // less brings a warning
// So do lines that leave their height by more than this, or by this share of a height above the
// ground if that is more.
static const double HEIGHT_TOLERANCE_M = 2, HEIGHT_TOLERANCE_SHARE = 0.1;

static tw_geo start_of(const Talweg__V1__FlightRequest *flight) {
    return (tw_geo){flight->start->lat, flight->start->lon};
}

static bool same_points(Talweg__V1__LatLon *const *a, Talweg__V1__LatLon *const *b, size_t count) {
    bool same = true;
    for (size_t i = 0; same && i < count; i++) {
        same = a[i]->lat == b[i]->lat && a[i]->lon == b[i]->lon;
    }
    return same;
}

static bool same_polygon(const Talweg__V1__Polygon *a, const Talweg__V1__Polygon *b) {
    bool same = a->n_rings == b->n_rings;
    for (size_t i = 0; same && i < a->n_rings; i++) {
        same = a->rings[i]->n_points == b->rings[i]->n_points &&
               same_points(a->rings[i]->points, b->rings[i]->points, a->rings[i]->n_points);
    }
    return same;
}

// Orbits are not shared, since each is one short flight.
static bool share_area(const Talweg__V1__Search *a, const Talweg__V1__Search *b) {
    return !a->part && !b->part && a->pattern == b->pattern &&
           TW_GET(a, axis_deg, INFINITY) == TW_GET(b, axis_deg, INFINITY) &&
           (a->area ? same_polygon(a->area, b->area)
                    : a->n_path && a->n_path == b->n_path && a->width_m == b->width_m &&
                          same_points(a->path, b->path, a->n_path));
}

// Where a flight starts, in the direction in which the parts follow each other.
static double side_m(const tw_area *area, const Talweg__V1__FlightRequest *flight) {
    const Talweg__V1__Search *search = flight->search;
    if (search->n_path) {
        const Talweg__V1__LatLon *first = search->path[0], *last = search->path[search->n_path - 1];
        return tw_geo_distance_m(start_of(flight), (tw_geo){first->lat, first->lon}, NULL) -
               tw_geo_distance_m(start_of(flight), (tw_geo){last->lat, last->lon}, NULL);
    }
    tw_xy start = tw_area_from_geo(area, start_of(flight));
    return area->split_on_x ? start.x : start.y;
}

// Parts go by the vehicles' speeds, and lie in the order of their starts so that no ways cross.
static void choose_part(const Talweg__V1__JobRequest *request, size_t index, const tw_area *area,
                        Talweg__V1__SearchPart *part) {
    const Talweg__V1__FlightRequest *own = request->flights[index];
    double own_m = side_m(area, own), before_mps = 0, after_mps = 0;
    for (size_t i = 0; i < request->n_flights; i++) {
        const Talweg__V1__FlightRequest *other = request->flights[i];
        if (i != index && share_area(own->search, other->search)) {
            double other_m = side_m(area, other);
            bool before = other_m < own_m || (other_m == own_m && i < index);
            *(before ? &before_mps : &after_mps) += other->vehicle->speed_mps;
        }
    }
    double through_mps = before_mps + own->vehicle->speed_mps;
    part->from = before_mps / (through_mps + after_mps);
    part->to = through_mps / (through_mps + after_mps);
}

Talweg__V1__Search *tw_search_own_part(const Talweg__V1__JobRequest *request, size_t index,
                                       tw_arena *arena) {
    const Talweg__V1__FlightRequest *flight = request->flights[index];
    Talweg__V1__Search *own = tw_arena_copy(arena, flight->search, sizeof *own);
    if (!own || own->part) {
        return own;
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_search search;
    tw_area area;
    tw_error unused;
    bool known = tw_search_from_proto(own, start_of(flight), &scratch, &search, &unused) &&
                 tw_area_of(&search, &scratch, &area);
    own->part = known ? TW_MESSAGE(arena, search_part) : NULL;
    if (own->part) {
        choose_part(request, index, &area, own->part);
    }
    tw_arena_free(&scratch);
    return own->part ? own : NULL;
}

static bool validate_flight(const Talweg__V1__JobRequest *request, size_t index, tw_error *error) {
    const Talweg__V1__FlightRequest *flight = request->flights[index];
    if (!tw_flight_validate(flight, flight->land, error)) {
        return false;
    }
    if (!flight->search) {
        return tw_invalid(error, "search", "is required");
    }
    if (flight->n_via) {
        return tw_invalid(error, "via", "cannot be used in a search");
    }
    return tw_search_validate(request, flight, error) || tw_fail_within(error, "search");
}

static bool validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->n_flights > TW_MAX_SEARCH_FLIGHTS) {
        return tw_invalid(error, "flights", "a search has at most %d", TW_MAX_SEARCH_FLIGHTS);
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!validate_flight(request, i, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return tw_planner_validate(request, error);
}

static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    const Talweg__V1__Search *message = tw_search_own_part(request, index, arena);
    tw_search *search = TW_NEW(arena, tw_search, 1);
    if (!message || !search) {
        return tw_no_memory(error);
    }
    if (!tw_search_from_proto(message, start_of(request->flights[index]), arena, search, error) ||
        !tw_planner_choose(request, arena, flight, error)) {
        return false;
    }
    search->transit = flight->planner;
    search->transit_options = flight->planner_options;
    flight->planner = &tw_search_planner;
    flight->planner_options = search;
    flight->extra_region = tw_bounds_of(search->rings->points[0]);
    for (size_t i = 1; i < search->rings->count; i++) {
        flight->extra_region = tw_bounds_with(flight->extra_region, search->rings->points[i]);
    }
    return true;
}

static bool warn_of_height(tw_run *run, const tw_search *search, const Talweg__V1__Plan *plan,
                           tw_error *error) {
    const Talweg__V1__SearchReport *report = plan->search;
    double tolerance_m =
        tw_max(search->altitude.agl * HEIGHT_TOLERANCE_SHARE * search->altitude.metres,
               HEIGHT_TOLERANCE_M);
    char warning[300];
    snprintf(warning, sizeof warning,
             "%s flies its lines up to %.0f m above and %.0f m below the height that was asked "
             "for, to keep within its clearance from the ground and its slopes",
             plan->vehicle_id, report->above_m, report->below_m);
    return tw_max(report->above_m, report->below_m) <= tolerance_m ||
           tw_run_warn(run, warning, error);
}

static bool warn_of_interval(tw_run *run, const tw_search *search, const Talweg__V1__Plan *plan,
                             tw_error *error) {
    const Talweg__V1__SearchReport *report = plan->search;
    double least_s = search->camera.min_interval_s;
    if (report->photo_interval_s == 0 || report->photo_interval_s >= least_s) {
        return true;
    }
    char warning[300];
    snprintf(warning, sizeof warning,
             "%s takes photographs %.2f s apart, but its camera needs %g s: keep its ground speed "
             "under %.1f m/s",
             plan->vehicle_id, report->photo_interval_s, least_s,
             floor(10 * report->photo_spacing_m / least_s) / 10);
    return tw_run_warn(run, warning, error);
}

// The share of a flight's part that all its sorties see together. False when memory runs out.
static bool find_coverage(const tw_run *run, const tw_plan *paths, size_t index, double *share) {
    const tw_search *search = run->flights[index].planner_options;
    tw_arena scratch = tw_arena_scratch(run->arena);
    tw_plan *own = TW_NEW(&scratch, tw_plan, TW_MAX_SORTIES);
    size_t count = 0;
    *share = 0;
    for (size_t i = 0; own && i < run->job->n_plans; i++) {
        const Talweg__V1__SearchReport *report = run->job->plans[i]->search;
        if (report->flight_index == index) {
            own[count++] = paths[i];
            *share += report->coverage;
        }
    }
    tw_area area;
    bool ok = own && (count == 1 || search->pattern == TW_ORBIT ||
                      (tw_area_of(search, &scratch, &area) &&
                       tw_search_coverage(search, &area, own, count,
                                          run->settings.airspace->terrain, &scratch, share)));
    tw_arena_free(&scratch);
    return ok;
}

static bool run_job(tw_run *run, tw_error *error) {
    size_t asked_count = run->flight_count;
    const tw_plan *paths;
    if (!tw_run_sorties(run, &paths, error)) {
        return false;
    }
    if (!paths) {
        return true;
    }
    double seen_m2 = 0, total_m2 = 0;
    for (size_t i = 0; i < asked_count; i++) {
        double share, area_m2 = run->job->plans[i]->search->area_m2;
        if (!find_coverage(run, paths, i, &share)) {
            return tw_no_memory(error);
        }
        seen_m2 += share * area_m2;
        total_m2 += area_m2;
    }
    TW_SET(run->job, coverage, seen_m2 / tw_max(total_m2, 1));
    char warning[100];
    snprintf(warning, sizeof warning, "the search covers only %.1f%% of its area",
             floor(1000 * run->job->coverage) / 10);
    bool ok = run->job->coverage >= FULL_COVERAGE || tw_run_warn(run, warning, error);
    for (size_t i = 0; ok && i < run->job->n_plans; i++) {
        const tw_search *search = run->flights[i].planner_options;
        ok = warn_of_height(run, search, run->job->plans[i], error) &&
             warn_of_interval(run, search, run->job->plans[i], error);
    }
    return ok;
}

const tw_job_kind tw_search_kind = {
    .default_time_limit_ms = 30000, .validate = validate, .prepare = prepare, .run = run_job};
