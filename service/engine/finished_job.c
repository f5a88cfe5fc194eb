#include "service/engine/finished_job.h"

#include <string.h>

#include "planners/mission/thin.h"
#include "service/engine/convert.h"

static const double TIME_LIMIT_MS = 30000;

void tw_region_add_track(tw_job_region *region, tw_track_extent track) {
    if (track.duration_s > 0) {
        region->bounds = tw_bounds_union(region->bounds, track.bounds);
        region->from_s -= track.duration_s + TW_SAME_CLOCK_S;
        region->until_s += track.duration_s + TW_SAME_CLOCK_S;
    }
}

bool tw_plan_review_open(const tw_finished_job *finished, tw_arena *arena, tw_plan_review *review,
                         tw_error *error) {
    const Talweg__V1__Job *job = finished->job;
    *review =
        (tw_plan_review){finished, .plans = TW_NEW(arena, tw_plan, job->n_plans), .arena = arena};
    if (!review->plans) {
        return tw_no_memory(error);
    }
    tw_stopwatch_start(&review->stopwatch, finished->context->monitor, TIME_LIMIT_MS);
    // The zones are chosen for when the plans fly, which for a flight that left "now" is past.
    tw_job_context then = *finished->context;
    then.monitor = &review->stopwatch.monitor;
    then.now_s = INFINITY;
    for (size_t i = 0; i < job->n_plans; i++) {
        if (!tw_plan_from_proto(job->plans[i], arena, &review->plans[i], error)) {
            return false;
        }
        then.now_s = tw_min(then.now_s, review->plans[i].depart_s);
    }
    tw_job_region region;
    if (!tw_job_find_region(finished->request, then.now_s, &region, error)) {
        return false;
    }
    tw_region_add_track(&region, finished->track);
    return tw_job_settings_within(finished->request, &then, &region, arena, &review->settings,
                                  error);
}

static bool find_flight(const tw_plan_review *review, tw_reviewed_plan *reviewed, tw_error *error) {
    const Talweg__V1__JobRequest *request = review->finished->request;
    for (size_t i = 0; i < request->n_flights; i++) {
        const char *id = tw_vehicle_id(request, i, review->arena);
        if (!id) {
            return tw_no_memory(error);
        }
        if (strcmp(id, reviewed->plan->vehicle_id) == 0) {
            reviewed->message = request->flights[i];
            return tw_job_flight(request, i, reviewed->plan->depart_s, review->arena,
                                 &reviewed->flight, error);
        }
    }
    return true;
}

// A committed plan meets itself among the traffic. The job's other plans are added to it, but for
// those of a formation, whose members fly closer than the separation minimum.
static bool gather_traffic(const tw_plan_review *work, size_t index, tw_airspace *airspace,
                           tw_error *error) {
    const tw_airspace *stored = work->settings.airspace;
    tw_traffic *traffic =
        TW_NEW(work->arena, tw_traffic, stored->traffic_count + work->finished->job->n_plans);
    if (!traffic) {
        return tw_no_memory(error);
    }
    *airspace = *stored;
    airspace->traffic = traffic;
    airspace->traffic_count = 0;
    for (size_t i = 0; i < stored->traffic_count; i++) {
        bool own = false;
        for (size_t j = 0; j < work->finished->job->n_plans && !own; j++) {
            own = strcmp(stored->traffic[i].plan->vehicle_id, work->plans[j].vehicle_id) == 0;
        }
        if (!own) {
            traffic[airspace->traffic_count++] = stored->traffic[i];
        }
    }
    bool formation = work->finished->request->kind == TALWEG__V1__JOB_KIND__JOB_KIND_RENDEZVOUS;
    for (size_t i = 0; i < work->finished->job->n_plans && !formation; i++) {
        if (i != index) {
            traffic[airspace->traffic_count++] = (tw_traffic){.plan = &work->plans[i]};
        }
    }
    return true;
}

bool tw_plan_review_take(const tw_plan_review *review, size_t index, tw_reviewed_plan *reviewed,
                         tw_error *error) {
    *reviewed = (tw_reviewed_plan){&review->plans[index], .settings = review->settings};
    reviewed->settings.airspace = &reviewed->airspace;
    return find_flight(review, reviewed, error) &&
           gather_traffic(review, index, &reviewed->airspace, error);
}

bool tw_find_one_plan(const Talweg__V1__Job *job, const char *vehicle_id, size_t *index,
                      tw_error *error) {
    if (!*vehicle_id && job->n_plans > 1) {
        return tw_invalid(error, "vehicle_id",
                          "is required: this takes one plan, and the job has %zu", job->n_plans);
    }
    for (*index = 0; *index < job->n_plans; ++*index) {
        if (!*vehicle_id || strcmp(vehicle_id, job->plans[*index]->vehicle_id) == 0) {
            return true;
        }
    }
    return tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", "vehicle_id",
                   "the job has no plan for \"%s\"", vehicle_id);
}

// The thinned plan takes the whole one's place, so that the next plan is kept clear of it.
static bool thin_one(tw_plan_review *review, size_t index, size_t max_points, tw_error *error) {
    const tw_plan whole = review->plans[index];
    tw_reviewed_plan own;
    tw_margins margins;
    if (!tw_plan_review_take(review, index, &own, error) ||
        !tw_plan_thin(&whole, own.message ? &own.flight : NULL, &own.settings, max_points,
                      review->arena, &review->plans[index], &margins, error)) {
        return false;
    }
    const Talweg__V1__Plan *thinned = tw_plan_to_proto(own.plan, &margins, review->arena);
    if (!thinned) {
        return tw_no_memory(error);
    }
    Talweg__V1__Plan *message = review->finished->job->plans[index];
    message->points = thinned->points;
    message->n_points = thinned->n_points;
    message->length_m = thinned->length_m;
    message->clearance = thinned->clearance;
    return true;
}

bool tw_job_thin(const tw_finished_job *finished, const char *vehicle_id, size_t max_points,
                 tw_arena *arena, tw_error *error) {
    tw_plan_review review;
    bool ok = tw_plan_review_open(finished, arena, &review, error);
    for (size_t i = 0; ok && i < finished->job->n_plans; i++) {
        // A way out breaks rules, so no thinner form of it can be verified.
        bool chosen = (!*vehicle_id || strcmp(vehicle_id, review.plans[i].vehicle_id) == 0) &&
                      (!finished->is_escape || review.plans[i].count > max_points);
        ok = !chosen || thin_one(&review, i, max_points, error);
    }
    return ok;
}
