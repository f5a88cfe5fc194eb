// What a plan says of its search.
#include "planners/plan/splice.h"
#include "planners/search/coverage.h"
#include "planners/search/timing.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/search.h"

// With the decimals that JSON shows.
static tw_geo rounded(tw_geo place) {
    return (tw_geo){rint(place.lat * 1e8) / 1e8, rint(tw_wrap_lon(place.lon) * 1e8) / 1e8};
}

// These give null, or are false, when memory runs out.

static Talweg__V1__LatLon *place_to_proto(tw_geo place, tw_arena *arena) {
    Talweg__V1__LatLon *message = TW_MESSAGE(arena, lat_lon);
    if (message) {
        TW_SET(message, lat, rounded(place).lat);
        TW_SET(message, lon, rounded(place).lon);
    }
    return message;
}

static bool report_stretches(const tw_search_stretches *stretches, tw_arena *arena,
                             Talweg__V1__SearchReport *report) {
    report->stretches = TW_NEW(arena, Talweg__V1__SearchStretch *, stretches->count);
    for (size_t i = 0; report->stretches && i < stretches->count; i++) {
        const tw_search_stretch *stretch = &stretches->items[i];
        Talweg__V1__SearchStretch *message = TW_MESSAGE(arena, search_stretch);
        if (!message || !(message->from = place_to_proto(stretch->from, arena)) ||
            !(message->to = place_to_proto(stretch->to, arena))) {
            return false;
        }
        message->state = TALWEG__V1__STRETCH_STATE__STRETCH_STATE_FLOWN + stretch->state;
        message->from_s = stretch->times_s.low;
        message->until_s = stretch->times_s.high;
        message->continues = stretch->continues;
        report->stretches[report->n_stretches++] = message;
    }
    return report->n_stretches == stretches->count;
}

static Talweg__V1__Photo *photo_to_proto(const tw_photo *photo, tw_arena *arena) {
    Talweg__V1__Photo *message = TW_MESSAGE(arena, photo);
    tw_geo place = rounded(tw_point_place(&photo->at));
    if (message) {
        message->t_s = tw_thousandths(photo->at.t_s);
        message->lat = place.lat;
        message->lon = place.lon;
        message->alt_m = tw_thousandths(photo->at.alt_m);
        message->heading_deg = photo->at.heading_deg;
        message->pitch_deg = tw_thousandths(photo->pitch_deg);
    }
    return message;
}

static bool report_photos(const tw_search *search, const tw_photo_plan *given, tw_arena *arena,
                          Talweg__V1__SearchReport *report) {
    report->photo_spacing_m = tw_thousandths(given->spacing_m);
    report->ground_resolution_cm = tw_thousandths(100 * given->coarsest_m);
    report->photo_interval_s =
        isinf(given->shortest_interval_s) ? 0 : tw_thousandths(given->shortest_interval_s);
    report->photos = TW_NEW(arena, Talweg__V1__Photo *, given->photos.count);
    report->photo_runs = TW_NEW(arena, Talweg__V1__PhotoRun *, given->runs_s.count);
    for (size_t i = 0; report->photos && i < given->photos.count; i++) {
        if (!(report->photos[report->n_photos++] =
                  photo_to_proto(&given->photos.items[i], arena))) {
            return false;
        }
    }
    for (size_t i = 0; report->photo_runs && i < given->runs_s.count; i++) {
        Talweg__V1__PhotoRun *run = report->photo_runs[report->n_photo_runs++] =
            TW_MESSAGE(arena, photo_run);
        if (!run) {
            return false;
        }
        run->from_s = given->runs_s.items[i].low;
        run->until_s = given->runs_s.items[i].high;
    }
    if (search->pattern == TW_ORBIT) {
        if (!(report->look_at = TW_MESSAGE(arena, photo_subject))) {
            return false;
        }
        report->look_at->lat = given->look_at.lat;
        report->look_at->lon = given->look_at.lon;
        report->look_at->alt_m = tw_thousandths(given->look_at.alt_m);
    }
    return report->n_photos == given->photos.count && report->n_photo_runs == given->runs_s.count;
}

static bool report_coverage(const tw_search *search, const tw_search_summary *summary,
                            const tw_plan *plan, tw_terrain *terrain, tw_arena *scratch,
                            Talweg__V1__SearchReport *report) {
    tw_area area;
    if (!tw_area_of(search, scratch, &area)) {
        return false;
    }
    report->area_m2 = rint(area.area_m2);
    report->coverage = 1 - (report->resumed_at_m + report->lost_m + report->postponed_m) /
                               tw_max(summary->pattern_m, 1);
    return search->pattern == TW_ORBIT ||
           tw_search_coverage(search, &area, plan, 1, terrain, scratch, &report->coverage);
}

bool tw_search_report(const tw_flight *flight, const tw_route_result *result, tw_terrain *terrain,
                      tw_arena *arena, Talweg__V1__Plan *plan, tw_error *error) {
    const tw_search *search = flight->planner_options;
    const tw_search_summary *summary = result->stats.report;
    if (flight->planner != &tw_search_planner || !summary) {
        return true;
    }
    Talweg__V1__SearchReport *report = plan->search = TW_MESSAGE(arena, search_report);
    if (!report) {
        return tw_no_memory(error);
    }
    report->swath_m = tw_thousandths(summary->swath_m);
    report->spacing_m = tw_thousandths(summary->spacing_m);
    report->pattern_m = tw_thousandths(summary->pattern_m);
    report->resumed_at_m = tw_thousandths(summary->resumed_at_m);
    report->lost_m = tw_thousandths(summary->lost_m);
    report->postponed_m = tw_thousandths(summary->postponed_m);
    report->above_m = tw_thousandths(summary->above_m);
    report->below_m = tw_thousandths(summary->below_m);
    tw_arena scratch = tw_arena_scratch(arena);
    tw_search_stretches stretches = summary->stretches;
    tw_photo_plan photos;
    bool ok = (report_coverage(search, summary, &result->plan, terrain, &scratch, report) &&
               tw_time_stretches(&result->plan, &stretches, arena) &&
               report_stretches(&stretches, arena, report)) ||
              tw_no_memory(error);
    ok = ok && (!tw_has_camera(search) ||
                (tw_plan_photos(search, summary->swath_m, &stretches, &result->plan, terrain,
                                &scratch, &photos, error) &&
                 (report_photos(search, &photos, arena, report) || tw_no_memory(error))));
    tw_arena_free(&scratch);
    return ok;
}

Talweg__V1__FlightRequest *tw_search_following(Talweg__V1__FlightRequest *asked,
                                               const Talweg__V1__Plan *plan, tw_arena *arena) {
    // Only a plan that has nothing left to fly, or one of release 0.1.0, lists no stretches.
    if (!asked->search || !plan->search ||
        (plan->search->n_stretches == 0 && plan->search->resumed_at_m == 0)) {
        return asked;
    }
    Talweg__V1__FlightRequest *own = tw_arena_copy(arena, asked, sizeof *asked);
    if (!own || !(own->search = tw_arena_copy(arena, asked->search, sizeof *asked->search)) ||
        !(own->search->resume = TW_MESSAGE(arena, search_progress))) {
        return NULL;
    }
    Talweg__V1__SearchProgress *progress = own->search->resume;
    // What is postponed belongs to a later sortie.
    progress->stretches = plan->search->stretches;
    while (progress->n_stretches < plan->search->n_stretches &&
           progress->stretches[progress->n_stretches]->state !=
               TALWEG__V1__STRETCH_STATE__STRETCH_STATE_POSTPONED) {
        progress->n_stretches++;
    }
    progress->duration_s = plan->duration_s;
    progress->pattern_m = plan->search->pattern_m - plan->search->postponed_m;
    return own;
}
