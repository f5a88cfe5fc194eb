#include "service/engine/campaign.h"

Talweg__V1__JobRequest *tw_request_with_room_for(const Talweg__V1__JobRequest *asked, size_t count,
                                                 tw_arena *arena) {
    Talweg__V1__JobRequest *request = tw_arena_copy(arena, asked, sizeof *asked);
    if (!request || !(request->flights = TW_NEW(arena, Talweg__V1__FlightRequest *, count))) {
        return NULL;
    }
    request->n_flights = 0;
    return request;
}

static bool add_earlier_plans(const tw_campaign *work, tw_airspace *airspace) {
    tw_traffic *traffic =
        TW_NEW(work->run->arena, tw_traffic, airspace->traffic_count + work->paths.count);
    for (size_t i = 0; traffic && i < airspace->traffic_count + work->paths.count; i++) {
        traffic[i] = i < work->paths.count
                         ? (tw_traffic){&work->paths.items[i], work->run->settings.rules.separation}
                         : airspace->traffic[i - work->paths.count];
    }
    airspace->traffic = traffic;
    airspace->traffic_count += work->paths.count;
    return traffic;
}

bool tw_plan_round(tw_campaign *work, const Talweg__V1__JobRequest *request) {
    tw_run round = *work->run;
    tw_airspace airspace = *round.settings.airspace;
    tw_flight *flights = TW_NEW(round.arena, tw_flight, request->n_flights);
    if (!flights || (work->paths.count && !add_earlier_plans(work, &airspace))) {
        return tw_no_memory(work->error);
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!tw_job_flight(request, i, round.context->now_s, round.arena, &flights[i],
                           work->error)) {
            return false;
        }
    }
    round.request = request;
    round.flights = flights;
    round.flight_count = request->n_flights;
    round.settings.airspace = &airspace;
    round.job->n_plans = 0;
    const tw_route_result *results;
    if (!tw_run_routes(&round, &results, work->error)) {
        return false;
    }
    for (size_t i = 0; results && i < request->n_flights; i++) {
        if (!TW_PUSH(round.arena, &work->plans, round.job->plans[i]) ||
            !TW_PUSH(round.arena, &work->paths, results[i].plan) ||
            !TW_PUSH(round.arena, &work->flights, flights[i])) {
            return tw_no_memory(work->error);
        }
    }
    return true;
}

void tw_adopt_campaign(const tw_campaign *work) {
    tw_run *run = work->run;
    run->job->plans = work->plans.items;
    run->job->n_plans = run->flight_count = work->plans.count;
    run->flights = work->flights.items;
}
