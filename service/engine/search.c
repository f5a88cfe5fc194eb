#include "service/engine/search.h"

#include <stdio.h>

#include "planners/search/coverage.h"
#include "planners/search/pattern.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/planners.h"
#include "service/engine/validate.h"
#include "service/engine/zones.h"

static const double DEFAULT_OVERLAP = 0.2, MAX_OVERLAP = 0.95;
static const double MIN_FOV_DEG = 1, MAX_FOV_DEG = 170;
static const double MIN_PART = 0.001, MIN_AREA_M2 = 100, MAX_REACH_M = 100000;
static const double FULL_COVERAGE = 0.99; // less brings a warning

static tw_geo start_of(const Talweg__V1__FlightRequest *flight) {
    return (tw_geo){flight->start->lat, flight->start->lon};
}

// All but the transit planner.
static bool search_from_proto(const Talweg__V1__Search *message, tw_geo approach, tw_arena *arena,
                              tw_search *search, tw_error *error) {
    Talweg__V1__Zone outline = TALWEG__V1__ZONE__INIT;
    outline.polygon = message->area;
    tw_prepared_zone area;
    if (!tw_zone_prepare(&outline, arena, &area, error)) {
        return false;
    }
    const Talweg__V1__SearchPart *part = message->part;
    const Talweg__V1__LatLon *datum = message->datum;
    *search = (tw_search){.pattern = message->pattern -
                                     TALWEG__V1__SEARCH_PATTERN__SEARCH_PATTERN_PARALLEL_TRACK,
                          .rings = area.zone.rings,
                          .ring_count = area.zone.ring_count,
                          .part = part ? (tw_range){part->from, part->to} : (tw_range){0, 1},
                          .camera_fov_deg = message->camera_fov_deg,
                          .overlap = TW_GET(message, overlap, DEFAULT_OVERLAP),
                          .has_datum = datum != NULL,
                          .datum = datum ? (tw_geo){datum->lat, datum->lon} : (tw_geo){0, 0},
                          .has_axis = TW_HAS(message, axis_deg),
                          .axis_deg = message->axis_deg,
                          .approach = approach};
    return tw_altitude_from_proto(message->alt_m, message->alt_ref, area.zone.centre,
                                  &search->altitude, error);
}

static bool same_ring(const Talweg__V1__Ring *a, const Talweg__V1__Ring *b) {
    bool same = a->n_points == b->n_points;
    for (size_t i = 0; same && i < a->n_points; i++) {
        same = a->points[i]->lat == b->points[i]->lat && a->points[i]->lon == b->points[i]->lon;
    }
    return same;
}

static bool share_area(const Talweg__V1__Search *a, const Talweg__V1__Search *b) {
    bool same = !a->part && !b->part && a->pattern == b->pattern &&
                TW_GET(a, axis_deg, INFINITY) == TW_GET(b, axis_deg, INFINITY) &&
                a->area->n_rings == b->area->n_rings;
    for (size_t i = 0; same && i < a->area->n_rings; i++) {
        same = same_ring(a->area->rings[i], b->area->rings[i]);
    }
    return same;
}

static double side_m(const tw_area *area, const Talweg__V1__FlightRequest *flight) {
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

// The flight's `search`, with its `part` filled in. Null when memory runs out.
static Talweg__V1__Search *own_part(const Talweg__V1__JobRequest *request, size_t index,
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
    bool known = search_from_proto(own, start_of(flight), &scratch, &search, &unused) &&
                 tw_area_of(&search, &scratch, &area);
    own->part = known ? TW_MESSAGE(arena, search_part) : NULL;
    if (own->part) {
        choose_part(request, index, &area, own->part);
    }
    tw_arena_free(&scratch);
    return own->part ? own : NULL;
}

static bool validate_area(const Talweg__V1__Polygon *area, tw_geo start, tw_error *error) {
    if (!area) {
        return tw_invalid(error, "area", "is required");
    }
    if (!tw_polygon_validate(area, error)) {
        return tw_fail_within(error, "area");
    }
    size_t count = 0;
    for (size_t i = 0; i < area->n_rings; i++) {
        count += area->rings[i]->n_points;
    }
    if (count > TW_MAX_SEARCH_POINTS) {
        return tw_invalid(error, "area", "has more than %d points", TW_MAX_SEARCH_POINTS);
    }
    for (size_t i = 0; i < area->rings[0]->n_points; i++) {
        const Talweg__V1__LatLon *point = area->rings[0]->points[i];
        if (tw_geo_distance_m(start, (tw_geo){point->lat, point->lon}, NULL) > MAX_REACH_M) {
            return tw_invalid(error, "area", "reaches more than %.0f km from the start",
                              MAX_REACH_M / 1000);
        }
    }
    return true;
}

static bool validate_fields(const Talweg__V1__Search *search, tw_error *error) {
    if (search->pattern < TALWEG__V1__SEARCH_PATTERN__SEARCH_PATTERN_PARALLEL_TRACK ||
        search->pattern > TALWEG__V1__SEARCH_PATTERN__SEARCH_PATTERN_TRACK_LINE) {
        return tw_invalid(error, "pattern",
                          "must be parallel_track, creeping_line, expanding_square, sector or "
                          "track_line");
    }
    const Talweg__V1__LatLon *datum = search->datum;
    const Talweg__V1__SearchPart *part = search->part;
    return tw_validate_altitude(TW_HAS(search, alt_m), search->alt_m, search->alt_ref, error) &&
           tw_validate_between(search->camera_fov_deg, MIN_FOV_DEG, MAX_FOV_DEG, "camera_fov_deg",
                               error) &&
           tw_validate_between(TW_GET(search, overlap, 0), 0, MAX_OVERLAP, "overlap", error) &&
           tw_validate_between(TW_GET(search, axis_deg, 0), 0, 360, "axis_deg", error) &&
           (!datum ||
            (tw_validate_between(TW_GET(datum, lat, NAN), -90, 90, "datum.lat", error) &&
             tw_validate_between(TW_GET(datum, lon, NAN), -180, 180, "datum.lon", error))) &&
           (!part || (tw_validate_between(part->from, 0, 1, "part.from", error) &&
                      tw_validate_between(part->to, part->from + MIN_PART, 1, "part.to", error)));
}

// What can be told of the pattern without the terrain.
static bool validate_size(const Talweg__V1__JobRequest *request, const tw_search *search,
                          tw_arena *arena, tw_error *error) {
    tw_rules rules = tw_rules_from_proto(request);
    tw_area area;
    if (!tw_area_of(search, arena, &area)) {
        return tw_no_memory(error);
    }
    double radius_m = tw_pattern_radius_m(search, &area), height_m = search->altitude.metres;
    if (!(area.area_m2 >= MIN_AREA_M2 * (search->part.high - search->part.low))) {
        return tw_invalid(error, "area", "must be at least %.0f square metres", MIN_AREA_M2);
    }
    if (search->has_datum && !(radius_m <= MAX_REACH_M)) {
        return tw_invalid(error, "datum", "lies more than %.0f km from a corner of the area",
                          MAX_REACH_M / 1000);
    }
    if (!search->altitude.agl) {
        return true;
    }
    if (height_m < rules.min_agl_m || height_m > rules.max_agl_m) {
        return tw_invalid(error, "alt_m", "must lie between clearance.min_agl_m and max_agl_m");
    }
    double spacing_m = tw_swath_m(search, height_m) * (1 - search->overlap);
    return radius_m <= TW_MAX_SEARCH_SPACINGS * spacing_m ||
           tw_invalid(error, "area", "reaches more than %d line spacings of %.1f m from its datum",
                      TW_MAX_SEARCH_SPACINGS, spacing_m);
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

    tw_arena scratch = {0};
    tw_search search;
    bool valid = validate_fields(flight->search, error) &&
                 validate_area(flight->search->area, start_of(flight), error) &&
                 search_from_proto(flight->search, start_of(flight), &scratch, &search, error) &&
                 validate_size(request, &search, &scratch, error);
    tw_arena_free(&scratch);
    return valid || tw_fail_within(error, "search");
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
    const Talweg__V1__Search *message = own_part(request, index, arena);
    tw_search *search = TW_NEW(arena, tw_search, 1);
    if (!message || !search) {
        return tw_no_memory(error);
    }
    if (!search_from_proto(message, start_of(request->flights[index]), arena, search, error) ||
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

bool tw_search_report(const tw_flight *flight, const tw_route_result *result, tw_terrain *terrain,
                      tw_arena *arena, Talweg__V1__Plan *plan, tw_error *error) {
    const tw_search *search = flight->planner_options;
    const tw_search_summary *summary = result->stats.report;
    if (flight->planner != &tw_search_planner || !summary) {
        return true;
    }
    Talweg__V1__SearchReport *report = TW_MESSAGE(arena, search_report);
    tw_arena scratch = tw_arena_scratch(arena);
    tw_area area;
    bool measured =
        report && tw_area_of(search, &scratch, &area) &&
        tw_search_coverage(search, &area, &result->plan, terrain, &scratch, &report->coverage);
    tw_arena_free(&scratch);
    if (!measured) {
        return tw_no_memory(error);
    }
    report->area_m2 = rint(area.area_m2);
    report->swath_m = tw_thousandths(summary->swath_m);
    report->spacing_m = tw_thousandths(summary->spacing_m);
    report->pattern_m = tw_thousandths(summary->pattern_m);
    report->resumed_at_m = tw_thousandths(summary->resumed_at_m);
    report->lost_m = tw_thousandths(summary->lost_m);
    plan->search = report;
    return true;
}

static bool run_job(tw_run *run, tw_error *error) {
    const tw_route_result *results;
    if (!tw_run_routes(run, &results, error)) {
        return false;
    }
    if (!results) {
        return true;
    }
    double seen_m2 = 0, total_m2 = 0;
    for (size_t i = 0; i < run->job->n_plans; i++) {
        const Talweg__V1__SearchReport *report = run->job->plans[i]->search;
        seen_m2 += report->coverage * report->area_m2;
        total_m2 += report->area_m2;
    }
    TW_SET(run->job, coverage, seen_m2 / tw_max(total_m2, 1));
    char warning[100];
    snprintf(warning, sizeof warning, "the search covers only %.1f%% of its area",
             floor(1000 * run->job->coverage) / 10);
    return run->job->coverage >= FULL_COVERAGE || tw_run_warn(run, warning, error);
}

const tw_job_kind tw_search_kind = {
    .default_time_limit_ms = 30000, .validate = validate, .prepare = prepare, .run = run_job};
