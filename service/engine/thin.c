// A finished job's plans, thinned for an autopilot.
#include <string.h>

#include "planners/mission/thin.h"
#include "service/engine/convert.h"
#include "service/engine/engine.h"
#include "service/engine/stopwatch.h"

static const double TIME_LIMIT_MS = 30000;

typedef struct {
    const Talweg__V1__JobRequest *request;
    const Talweg__V1__Job *job;
    tw_route_settings settings;
    tw_plan *plans; // the job's, with those thinned so far replaced
    tw_arena *arena;
} thinning;

// A rendezvous leader has a plan but is none of the request's flights, and has no stops to keep.
static bool find_flight(const thinning *work, const tw_plan *plan, tw_flight *flight, bool *found,
                        tw_error *error) {
    for (size_t i = 0; i < work->request->n_flights; i++) {
        const char *id = tw_vehicle_id(work->request, i, work->arena);
        if (!id) {
            return tw_no_memory(error);
        }
        if (strcmp(id, plan->vehicle_id) == 0) {
            *found = true;
            return tw_job_flight(work->request, i, plan->depart_s, work->arena, flight, error);
        }
    }
    return true;
}

// A committed plan meets itself among the traffic. The job's other plans are added to it, but for
// those of a formation, whose members fly closer than the separation minimum.
static bool gather_traffic(const thinning *work, size_t index, tw_airspace *airspace,
                           tw_error *error) {
    const tw_airspace *stored = work->settings.airspace;
    tw_traffic *traffic =
        TW_NEW(work->arena, tw_traffic, stored->traffic_count + work->job->n_plans);
    if (!traffic) {
        return tw_no_memory(error);
    }
    *airspace = *stored;
    airspace->traffic = traffic;
    airspace->traffic_count = 0;
    for (size_t i = 0; i < stored->traffic_count; i++) {
        bool own = false;
        for (size_t j = 0; j < work->job->n_plans && !own; j++) {
            own = strcmp(stored->traffic[i].plan->vehicle_id, work->plans[j].vehicle_id) == 0;
        }
        if (!own) {
            traffic[airspace->traffic_count++] = stored->traffic[i];
        }
    }
    bool formation = work->request->kind == TALWEG__V1__JOB_KIND__JOB_KIND_RENDEZVOUS;
    for (size_t i = 0; i < work->job->n_plans && !formation; i++) {
        if (i != index) {
            traffic[airspace->traffic_count++] = (tw_traffic){.plan = &work->plans[i]};
        }
    }
    return true;
}

static bool thin_one(thinning *work, size_t index, size_t max_points, tw_error *error) {
    tw_plan whole = work->plans[index];
    tw_flight flight;
    tw_airspace airspace;
    tw_route_settings settings = work->settings;
    settings.airspace = &airspace;
    tw_margins margins;
    bool has_flight = false;
    if (!find_flight(work, &whole, &flight, &has_flight, error) ||
        !gather_traffic(work, index, &airspace, error) ||
        !tw_plan_thin(&whole, has_flight ? &flight : NULL, &settings, max_points, work->arena,
                      &work->plans[index], &margins, error)) {
        return false;
    }
    const Talweg__V1__Plan *thinned = tw_plan_to_proto(&work->plans[index], &margins, work->arena);
    if (!thinned) {
        return tw_no_memory(error);
    }
    Talweg__V1__Plan *message = work->job->plans[index];
    message->points = thinned->points;
    message->n_points = thinned->n_points;
    message->length_m = thinned->length_m;
    message->clearance = thinned->clearance;
    return true;
}

bool tw_job_thin(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                 const char *vehicle_id, size_t max_points, tw_arena *arena, Talweg__V1__Job *job,
                 tw_error *error) {
    thinning work = {request, job, .plans = TW_NEW(arena, tw_plan, job->n_plans), .arena = arena};
    if (!work.plans) {
        return tw_no_memory(error);
    }
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, context->monitor, TIME_LIMIT_MS);
    // The zones are chosen for when the plans fly, which for a flight that left "now" is past.
    tw_job_context then = *context;
    then.monitor = &stopwatch.monitor;
    then.now_s = INFINITY;
    for (size_t i = 0; i < job->n_plans; i++) {
        if (!tw_plan_from_proto(job->plans[i], arena, &work.plans[i], error)) {
            return false;
        }
        then.now_s = tw_min(then.now_s, work.plans[i].depart_s);
    }
    if (job->n_plans > 0 && !tw_job_settings(request, &then, arena, &work.settings, error)) {
        return false;
    }
    for (size_t i = 0; i < job->n_plans; i++) {
        bool chosen =
            !vehicle_id || !*vehicle_id || strcmp(vehicle_id, work.plans[i].vehicle_id) == 0;
        if (chosen && !thin_one(&work, i, max_points, error)) {
            return false;
        }
    }
    return true;
}
