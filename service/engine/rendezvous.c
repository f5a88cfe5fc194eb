// Job kind `rendezvous`: followers join a leader in formation.
#include <string.h>

#include "planners/rendezvous/forecast_wind.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/rendezvous_request.h"
#include "service/engine/velocity.h"
#include "service/engine/wind.h"

// A smaller change of airspeed is no more than any autopilot makes.
#define NOTABLE_SPREAD_MPS 0.2

// A committed leader's region is added by whoever supplies its plan.
static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    (void)index;
    tw_rendezvous rendezvous;
    if (*request->leader->flight_id) {
        return true;
    }
    tw_xy wind_mps = tw_velocity_from_proto(tw_job_own_wind(request));
    if (!tw_rendezvous_from_proto(request, NULL, &wind_mps, arena, &rendezvous, error)) {
        return false;
    }
    const tw_stop *start = &rendezvous.leader_start;
    // Forecasts are not known yet, but no leader flies in a wind that is faster than itself.
    double speed_mps = rendezvous.leader.speed_mps;
    double tailwind_mps =
        tw_job_own_wind(request) ? tw_min(tw_xy_length(wind_mps), speed_mps) : speed_mps;
    double reach_m = tw_rendezvous_limit_s(&rendezvous) * (speed_mps + tailwind_mps);
    flight->extra_region = tw_bounds_with(tw_bounds_of(start->place),
                                          tw_geo_travel(start->place, start->heading_deg, reach_m));
    return true;
}

static Talweg__V1__SlotArrival *arrival_to_proto(const tw_member_result *member, char *vehicle_id,
                                                 tw_arena *arena) {
    Talweg__V1__SlotArrival *arrival = TW_MESSAGE(arena, slot_arrival);
    if (arrival) {
        arrival->vehicle_id = vehicle_id;
        arrival->arrival_s = tw_thousandths(member->arrival_s);
        arrival->position_error_m = tw_thousandths(member->slot_error.position_m);
        arrival->velocity_error_mps = tw_thousandths(member->slot_error.velocity_mps);
        arrival->solves = member->solves;
        arrival->failed_solves = member->failed_solves;
    }
    return arrival;
}

static Talweg__V1__RendezvousReport *new_report(const tw_rendezvous *rendezvous, tw_arena *arena) {
    Talweg__V1__RendezvousReport *report = TW_MESSAGE(arena, rendezvous_report);
    if (!report || !(report->separation = TW_MESSAGE(arena, separation)) ||
        !(report->wake = TW_MESSAGE(arena, wake)) ||
        !(report->arrivals =
              TW_NEW(arena, Talweg__V1__SlotArrival *, rendezvous->follower_count))) {
        return NULL;
    }
    TW_SET(report->separation, horizontal_m, rendezvous->separation.horizontal_m);
    TW_SET(report->separation, vertical_m, rendezvous->separation.vertical_m);
    report->wake->length_m = rendezvous->wake.length_m;
    report->wake->width_m = rendezvous->wake.width_m;
    report->wake->height_m = rendezvous->wake.height_m;
    report->n_arrivals = rendezvous->follower_count;
    return report;
}

static bool write_job(tw_run *run, const tw_rendezvous *rendezvous,
                      const tw_rendezvous_result *result) {
    Talweg__V1__Job *job = run->job;
    job->n_plans = 1 + rendezvous->follower_count;
    job->plans = TW_NEW(run->arena, Talweg__V1__Plan *, job->n_plans);
    job->rendezvous = new_report(rendezvous, run->arena);
    if (!job->plans || !job->rendezvous) {
        return false;
    }
    job->rendezvous->step_s = tw_thousandths(result->step_s);
    for (size_t i = 0; i < job->n_plans; i++) {
        const tw_member_result *member = &result->members[i];
        bool own_rules = i == 0 && rendezvous->leader_plan;
        job->plans[i] =
            tw_plan_to_proto(&member->plan, own_rules ? NULL : &member->margins, run->arena);
        if (!job->plans[i] || (i > 0 && !(job->rendezvous->arrivals[i - 1] = arrival_to_proto(
                                              member, job->plans[i]->vehicle_id, run->arena)))) {
            return false;
        }
    }
    job->plans[0]->flight_id = run->request->leader->flight_id;
    return true;
}

static bool warn_of_shrinking(tw_run *run, const tw_rendezvous *rendezvous, tw_error *error) {
    const Talweg__V1__RendezvousOptions *options = run->request->rendezvous;
    tw_separation kept = rendezvous->separation;
    if ((options && options->separation) ||
        kept.horizontal_m == run->settings.rules.separation.horizontal_m) {
        return true;
    }
    const char *text = tw_arena_printf(
        run->arena,
        "the slots lie inside the default separation, so members keep %g m or %g m from each other",
        kept.horizontal_m, kept.vertical_m);
    return text ? tw_run_warn(run, text, error) : tw_no_memory(error);
}

static bool read_request(const tw_run *run, const tw_xy *wind_mps, tw_rendezvous *rendezvous,
                         tw_error *error) {
    const tw_plan *leader = run->context->leader;
    if (*run->request->leader->flight_id && !leader) {
        return tw_invalid(error, "leader.flight_id", "needs the service, which keeps the flights");
    }
    if (!tw_rendezvous_from_proto(run->request, leader ? leader->vehicle_id : NULL, wind_mps,
                                  run->arena, rendezvous, error)) {
        return false;
    }
    rendezvous->leader_plan = leader;
    if (isnan(rendezvous->depart_s)) {
        rendezvous->depart_s = tw_max(run->flights[0].depart_s, leader ? leader->depart_s : 0);
    }
    return true;
}

static bool warn_of_spread(tw_run *run, double spread_mps, tw_error *error) {
    const char *text = tw_arena_printf(
        run->arena,
        "the wind differs by up to %.1f m/s from that at the start, so every member, the leader "
        "too, must vary its airspeed by as much to keep its timetable",
        spread_mps);
    return spread_mps < NOTABLE_SPREAD_MPS ||
           (text ? tw_run_warn(run, text, error) : tw_no_memory(error));
}

static bool run_job(tw_run *run, tw_error *error) {
    tw_rendezvous rendezvous;
    tw_rendezvous_result result;
    if (!read_request(run, NULL, &rendezvous, error)) {
        return false;
    }
    // The wind skews the wakes, so the slots are read again once it is known.
    tw_xy wind_mps = tw_rendezvous_wind_mps(&rendezvous, run->settings.airspace);
    double spread_mps;
    if (!read_request(run, &wind_mps, &rendezvous, error) ||
        !tw_plan_rendezvous_in_wind(&rendezvous, &run->settings, run->arena, &result, &spread_mps,
                                    error) ||
        !tw_run_conclude(run, &result.outcome, error)) {
        return false;
    }
    return result.outcome.reason != TW_FOUND ||
           ((write_job(run, &rendezvous, &result) || tw_no_memory(error)) &&
            warn_of_shrinking(run, &rendezvous, error) && warn_of_spread(run, spread_mps, error));
}

const tw_job_kind tw_rendezvous_kind = {.default_time_limit_ms = 120000,
                                        .validate = tw_rendezvous_validate,
                                        .prepare = prepare,
                                        .run = run_job};
