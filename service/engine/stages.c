#include "service/engine/stages.h"

#include <string.h>

#include "planners/landing/recharge.h"
#include "planners/plan/splice.h"
#include "proto/message.h"
#include "service/engine/campaign.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"

// A later stage may wait at least this long for other traffic.
static const double LEAST_DELAY_S = 600;

static bool may_recharge_valid(const Talweg__V1__JobRequest *request,
                               const Talweg__V1__FlightRequest *flight, tw_error *error) {
    if (request->kind > TALWEG__V1__JOB_KIND__JOB_KIND_ROUTE) {
        return tw_invalid(error, "may_recharge", "needs a job of kind route");
    }
    if (flight->n_via > TW_MAX_RECHARGE_VIA_POINTS) {
        return tw_invalid(error, "may_recharge", "allows at most %d via points",
                          TW_MAX_RECHARGE_VIA_POINTS);
    }
    return flight->vehicle->energy || tw_invalid(error, "may_recharge", "needs vehicle.energy");
}

bool tw_job_stages_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (request->flights[i]->may_recharge &&
            !may_recharge_valid(request, request->flights[i], error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return true;
}

// The flight of one stage. Null when memory runs out.
static Talweg__V1__FlightRequest *flight_of(const Talweg__V1__JobRequest *request,
                                            const Talweg__V1__Stage *stage, tw_arena *arena) {
    const Talweg__V1__FlightRequest *asked = request->flights[stage->flight_index];
    const char *id = tw_vehicle_id(request, stage->flight_index, arena);
    Talweg__V1__FlightRequest *own = tw_arena_copy(arena, asked, sizeof *asked);
    if (!id || !own ||
        !(own->vehicle = tw_arena_copy(arena, asked->vehicle, sizeof *asked->vehicle))) {
        return NULL;
    }
    own->may_recharge = false;
    own->via = stage->via_count ? asked->via + stage->first_via : NULL;
    own->n_via = stage->via_count;
    if (stage->start) {
        own->start = stage->start;
        own->take_off = true;
        own->max_delay_s = tw_max(asked->max_delay_s, LEAST_DELAY_S);
        own->has_remaining_wh_case = TALWEG__V1__FLIGHT_REQUEST__HAS_REMAINING_WH__NOT_SET;
    }
    if (stage->goal) {
        own->goal = stage->goal;
        own->land = true;
        own->end_in_loiter = false;
    }
    own->vehicle->id =
        stage->start ? tw_arena_printf(arena, "%s-stage-%u", id, stage->number) : (char *)id;
    return own->vehicle->id ? own : NULL;
}

const Talweg__V1__JobRequest *tw_request_of_stages(const Talweg__V1__JobRequest *asked,
                                                   const Talweg__V1__Job *job, tw_arena *arena) {
    if (job->n_plans == 0 || !job->plans[0]->stage) {
        return asked;
    }
    Talweg__V1__JobRequest *request = tw_request_with_room_for(asked, job->n_plans, arena);
    for (size_t i = 0; request && i < job->n_plans; i++) {
        const Talweg__V1__Plan *plan = job->plans[i];
        Talweg__V1__FlightRequest *own = flight_of(asked, plan->stage, arena);
        if (!own) {
            return NULL;
        }
        own->depart_at = plan->stage->start ? plan->depart_at : own->depart_at;
        request->flights[request->n_flights++] = own;
    }
    return request;
}

static Talweg__V1__Stop *stop_to_proto(const tw_stop *stop, tw_arena *arena) {
    Talweg__V1__Stop *message = TW_MESSAGE(arena, stop);
    if (message) {
        TW_SET(message, lat, stop->place.lat);
        TW_SET(message, lon, stop->place.lon);
        TW_SET(message, alt_m, stop->altitude.metres);
        message->alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AGL;
    }
    if (message && stop->has_heading) {
        TW_SET(message, heading_deg, stop->heading_deg);
    }
    return message;
}

// One of the request's flights, and how far it has been planned.
typedef struct {
    tw_flight_stages stages;
    Talweg__V1__Stage *latest;
    double ready_s; // for the next stage
} itinerary;

static bool is_taken(const tw_run *run, const char *id) {
    for (size_t i = 0; i < run->flight_count; i++) {
        if (strcmp(run->flights[i].vehicle.id, id) == 0) {
            return true;
        }
    }
    return false;
}

static bool add_stage(const tw_campaign *work, itinerary *own, uint32_t index, uint32_t round,
                      Talweg__V1__JobRequest *request) {
    tw_arena *arena = work->run->arena;
    const tw_flight_stage *found = &own->stages.items[round];
    const Talweg__V1__Stage *before = own->latest;
    Talweg__V1__Stage *stage = own->latest = TW_MESSAGE(arena, stage);
    if (!stage || (found->site && !(stage->goal = stop_to_proto(&found->stop, arena)))) {
        return tw_no_memory(work->error);
    }
    stage->flight_index = index;
    stage->number = round + 1;
    stage->first_via = before ? before->first_via + before->via_count : 0;
    stage->via_count = (uint32_t)found->via_count;
    stage->start = before ? before->goal : NULL;
    Talweg__V1__FlightRequest *flight = flight_of(work->run->request, stage, arena);
    if (!flight || (before && !(flight->depart_at = tw_timestamp_new(arena, own->ready_s)))) {
        return tw_no_memory(work->error);
    }
    request->flights[request->n_flights++] = flight;
    if (before && own->ready_s > work->run->flights[index].depart_s + TW_MAX_DURATION_S / 2) {
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "too_many_stages", NULL,
                       "%s would leave more than %.0f hours after the first stage",
                       flight->vehicle->id, TW_MAX_DURATION_S / 2 / 3600);
    }
    return !before || !is_taken(work->run, flight->vehicle->id) ||
           tw_invalid(work->error, "flights", "the vehicle id \"%s\" is needed for a stage",
                      flight->vehicle->id);
}

// Plans the next stage of each flight that has one. It is `done` if none has, or one has no route.
static bool plan_stage_round(tw_campaign *work, itinerary *itineraries, uint32_t round,
                             bool *done) {
    tw_run *run = work->run;
    Talweg__V1__JobRequest *request =
        tw_request_with_room_for(run->request, run->flight_count, run->arena);
    size_t next = work->plans.count;
    bool ok = request || tw_no_memory(work->error);
    for (uint32_t i = 0; ok && i < run->flight_count; i++) {
        ok = round >= itineraries[i].stages.count ||
             add_stage(work, &itineraries[i], i, round, request);
    }
    if (ok && next + request->n_flights > TW_MAX_FLIGHTS) {
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "too_many_stages", "flights",
                       "need more than %d stages in all", TW_MAX_FLIGHTS);
    }
    ok = ok && (request->n_flights == 0 || tw_plan_round(work, request));
    *done = next == work->plans.count;
    for (itinerary *own = itineraries; ok && !*done && own < itineraries + run->flight_count;
         own++) {
        if (round >= own->stages.count) {
            continue;
        }
        const tw_site *site = own->stages.items[round].site;
        Talweg__V1__Plan *plan = work->plans.items[next];
        own->ready_s =
            tw_plan_arrival_s(&work->paths.items[next++]) + (site ? site->recharge_s : 0);
        plan->stage = own->latest;
        plan->site_id = tw_arena_printf(run->arena, "%s", site ? site->id : "");
        ok = plan->site_id || tw_no_memory(work->error);
    }
    return ok;
}

// `*itineraries` stays null if no flight has to recharge.
static bool find_itineraries(tw_run *run, itinerary **itineraries, tw_error *error) {
    itinerary *all = NULL;
    for (size_t i = 0; i < run->flight_count && !run->job->reason; i++) {
        if (!run->request->flights[i]->may_recharge) {
            continue;
        }
        if (!all && !(all = TW_NEW(run->arena, itinerary, run->flight_count))) {
            return tw_no_memory(error);
        }
        if (!tw_find_stages(&run->flights[i], &run->settings, run->arena, &all[i].stages, error) ||
            !tw_run_conclude(run, &all[i].stages.outcome, error)) {
            return false;
        }
        *itineraries = all[i].stages.count > 1 ? all : *itineraries;
    }
    for (size_t i = 0; all && i < run->flight_count; i++) {
        if (all[i].stages.count == 0) {
            all[i].stages.items[all[i].stages.count++].via_count = run->request->flights[i]->n_via;
        }
    }
    return true;
}

bool tw_run_stages(tw_run *run, tw_error *error) {
    itinerary *itineraries = NULL;
    const tw_route_result *results;
    if (!find_itineraries(run, &itineraries, error)) {
        return false;
    }
    if (run->job->reason || !itineraries) {
        return run->job->reason || tw_run_routes(run, &results, error);
    }
    tw_campaign work = {.run = run, .error = error};
    bool done = false;
    for (uint32_t round = 0; !done; round++) {
        if (!plan_stage_round(&work, itineraries, round, &done)) {
            return false;
        }
    }
    if (run->job->reason) {
        return true;
    }
    tw_adopt_campaign(&work);
    run->request = tw_request_of_stages(run->request, run->job, run->arena);
    return run->request || tw_no_memory(error);
}
