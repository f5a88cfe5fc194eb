#include "service/engine/sorties.h"

#include <string.h>

#include "proto/message.h"
#include "service/engine/campaign.h"
#include "service/engine/convert.h"
#include "service/engine/search.h"
#include "service/engine/stages.h"
#include "service/engine/validate.h"

static const double DEFAULT_TURNAROUND_S = 300;
// A later sortie may wait at least this long for other traffic.
static const double LEAST_DELAY_S = 600;

// These give null when memory runs out.

// The base as a stop that is met exactly.
static Talweg__V1__Stop *base_of(const Talweg__V1__FlightRequest *asked, tw_arena *arena) {
    Talweg__V1__Stop *base =
        tw_arena_copy(arena, asked->goal ? asked->goal : asked->start, sizeof *base);
    if (base) {
        base->radius_m = base->heading_tolerance_deg = base->dwell_s = 0;
    }
    return base;
}

// Sortie 0 is the flight as it was asked for. Each sortie names its vehicle and its part, since
// those depend on the flight's place in the job.
static Talweg__V1__FlightRequest *sortie_of(const Talweg__V1__JobRequest *request, size_t index,
                                            uint32_t sortie, tw_arena *arena) {
    const Talweg__V1__FlightRequest *asked = request->flights[index];
    const char *id = tw_vehicle_id(request, index, arena);
    Talweg__V1__FlightRequest *own = tw_arena_copy(arena, asked, sizeof *asked);
    Talweg__V1__Stop *base = base_of(asked, arena);
    if (!id || !own || !base || !(own->search = tw_search_own_part(request, index, arena)) ||
        !(own->vehicle = tw_arena_copy(arena, asked->vehicle, sizeof *asked->vehicle))) {
        return NULL;
    }
    if (sortie > 0 && !asked->goal) {
        own->goal = base;
        own->land = asked->take_off;
    }
    if (sortie > 1) {
        own->start = base;
        own->take_off = own->land;
        own->max_delay_s = tw_max(asked->max_delay_s, LEAST_DELAY_S);
        own->has_remaining_wh_case = 0;
    }
    own->vehicle->id = sortie > 1 ? tw_arena_printf(arena, "%s-sortie-%u", id, sortie) : (char *)id;
    return own->vehicle->id ? own : NULL;
}

const Talweg__V1__JobRequest *tw_request_of_sorties(const Talweg__V1__JobRequest *asked,
                                                    const Talweg__V1__Job *job, tw_arena *arena) {
    bool has_sorties = false;
    for (size_t i = 0; i < job->n_plans; i++) {
        if (!job->plans[i]->search) {
            return tw_request_of_stages(asked, job, arena);
        }
        has_sorties |= job->plans[i]->search->sortie > 0;
    }
    if (!has_sorties) {
        return asked;
    }
    Talweg__V1__JobRequest *request = tw_request_with_room_for(asked, job->n_plans, arena);
    for (size_t i = 0; request && i < job->n_plans; i++) {
        const Talweg__V1__SearchReport *report = job->plans[i]->search;
        Talweg__V1__FlightRequest *own =
            sortie_of(asked, report->flight_index, report->sortie, arena);
        if (!own) {
            return NULL;
        }
        own->depart_at = report->sortie > 1 ? job->plans[i]->depart_at : own->depart_at;
        request->flights[request->n_flights++] = own;
    }
    return request;
}

static bool lacks_base(const tw_run *run, size_t index) {
    return !run->request->flights[index]->goal &&
           tw_counts_energy(&run->flights[index].vehicle.energy);
}

// The flights are first tried as they were asked for. If a battery does not last, those without a
// goal are made to come back to their starts.
static bool plan_first_round(tw_campaign *work) {
    const tw_run *run = work->run;
    const Talweg__V1__Job blank = *run->job;
    if (!tw_plan_round(work, run->request)) {
        return false;
    }
    bool returning = false;
    for (size_t i = 0; i < run->flight_count; i++) {
        returning |= lacks_base(run, i) && run->job->reason &&
                     run->job->reason->code == TALWEG__V1__REASON_CODE__REASON_CODE_OUT_OF_RANGE;
    }
    if (returning) {
        Talweg__V1__JobRequest *request =
            tw_request_with_room_for(run->request, run->flight_count, run->arena);
        for (size_t i = 0; request && i < run->flight_count; i++) {
            request->flights[request->n_flights++] =
                sortie_of(run->request, i, lacks_base(run, i), run->arena);
            request = request->flights[i] ? request : NULL;
        }
        *run->job = blank;

        if (!(request ? tw_plan_round(work, request) : tw_no_memory(work->error))) {
            return false;
        }
    }
    for (size_t i = 0; i < work->plans.count; i++) {
        Talweg__V1__SearchReport *report = work->plans.items[i]->search;
        report->flight_index = (uint32_t)i;
        report->sortie = report->postponed_m > 0 || (returning && lacks_base(run, i));
    }
    return true;
}

static bool check_sortie(const tw_campaign *work, const Talweg__V1__Plan *before, const char *id) {
    const tw_run *run = work->run;
    uint32_t index = before->search->flight_index;
    double used_s = tw_timestamp_seconds(before->depart_at, 0) + before->duration_s -
                    run->flights[index].depart_s;
    if (before->search->sortie == TW_MAX_SORTIES || used_s > TW_MAX_DURATION_S / 2) {
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "too_many_sorties", NULL,
                       "the search of %s needs more than %d sorties or %.0f hours",
                       run->flights[index].vehicle.id, TW_MAX_SORTIES,
                       TW_MAX_DURATION_S / 2 / 3600);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        if (strcmp(run->flights[i].vehicle.id, id) == 0) {
            return tw_invalid(work->error, "vehicle.id", "is needed for a sortie of %s",
                              run->flights[index].vehicle.id) ||
                   tw_fail_within(work->error, "flights[%zu]", i);
        }
    }
    return true;
}

static bool add_next_sortie(const tw_campaign *work, const Talweg__V1__Plan *before,
                            Talweg__V1__JobRequest *request) {
    tw_arena *arena = work->run->arena;
    const Talweg__V1__SearchReport *report = before->search;
    Talweg__V1__FlightRequest *own =
        sortie_of(work->run->request, report->flight_index, report->sortie + 1, arena);
    Talweg__V1__SearchProgress *progress = TW_MESSAGE(arena, search_progress);
    if (!own || !progress) {
        return tw_no_memory(work->error);
    }
    progress->stretches = report->stretches;
    progress->n_stretches = report->n_stretches;
    progress->flown_s = before->duration_s;
    progress->pattern_m = report->pattern_m;
    own->search->resume = progress;
    own->depart_at =
        tw_timestamp_new(arena, tw_timestamp_seconds(before->depart_at, 0) + before->duration_s +
                                    TW_GET(own->search, turnaround_s, DEFAULT_TURNAROUND_S));
    request->flights[request->n_flights++] = own;
    return own->depart_at ? check_sortie(work, before, own->vehicle->id)
                          : tw_no_memory(work->error);
}

// Plans a sortie after each plan from `first` on that has postponed something.
static bool plan_next_round(tw_campaign *work, size_t first) {
    size_t end = work->plans.count;
    Talweg__V1__JobRequest *request =
        tw_request_with_room_for(work->run->request, end - first, work->run->arena);
    if (!request) {
        return tw_no_memory(work->error);
    }
    for (size_t i = first; i < end; i++) {
        if (work->plans.items[i]->search->postponed_m > 0 &&
            !add_next_sortie(work, work->plans.items[i], request)) {
            return false;
        }
    }
    if (end + request->n_flights > TW_MAX_FLIGHTS) {
        return tw_fail(work->error, TW_ERROR_TOO_LARGE, "too_many_sorties", "flights",
                       "need more than %d sorties in all", TW_MAX_FLIGHTS);
    }
    if (request->n_flights && !tw_plan_round(work, request)) {
        return false;
    }
    for (size_t i = first, next = end; i < end && next < work->plans.count; i++) {
        const Talweg__V1__SearchReport *before = work->plans.items[i]->search;
        if (before->postponed_m > 0) {
            work->plans.items[next]->search->flight_index = before->flight_index;
            work->plans.items[next++]->search->sortie = before->sortie + 1;
        }
    }
    return true;
}

bool tw_run_sorties(tw_run *run, const tw_plan **paths, tw_error *error) {
    tw_campaign work = {.run = run, .error = error};
    *paths = NULL;
    if (!plan_first_round(&work)) {
        return false;
    }
    for (size_t first = 0; first < work.plans.count && !run->job->reason;) {
        size_t end = work.plans.count;
        if (!plan_next_round(&work, first)) {
            return false;
        }
        first = end;
    }
    if (run->job->reason) {
        return true;
    }
    tw_adopt_campaign(&work);
    *paths = work.paths.items;
    run->request = tw_request_of_sorties(run->request, run->job, run->arena);
    return run->request || tw_no_memory(error);
}
