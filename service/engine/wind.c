#include "service/engine/wind.h"

#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/velocity.h"

#define MAX_WIND_MPS 100.0
// A leg is looked at this often. No weather model has gaps that a flight crosses in less.
#define COVERAGE_STEP_S 10.0

enum {
    MAX_NAMED_FLIGHTS = 10
};

Talweg__V1__Velocity *tw_job_own_wind(const Talweg__V1__JobRequest *request) {
    return request->wind || !request->rendezvous ? request->wind : request->rendezvous->wind;
}

bool tw_job_wind_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (request->wind && request->rendezvous && request->rendezvous->wind) {
        return tw_invalid(error, "rendezvous.wind", "cannot be given together with wind");
    }
    return tw_validate_velocity(request->wind, MAX_WIND_MPS, "wind", error);
}

void tw_job_wind_choose(const Talweg__V1__JobRequest *request, tw_airspace *airspace) {
    if (!tw_job_own_wind(request)) {
        airspace->wind.terrain = airspace->terrain;
    } else {
        airspace->wind = (tw_wind){.uniform_mps = tw_velocity_from_proto(tw_job_own_wind(request))};
    }
}

// The first and last times from departure at which no forecast covers the plan. Empty if all do.
static tw_range uncovered_s(const tw_wind *wind, const tw_plan *plan) {
    tw_range span_s = {INFINITY, -INFINITY};
    for (size_t i = 1; i < plan->count; i++) {
        tw_point from = plan->points[i - 1], to = plan->points[i];
        size_t steps = (size_t)tw_clamp(ceil((to.t_s - from.t_s) / COVERAGE_STEP_S), 1, 1e4);
        for (size_t step = i > 1; step <= steps; step++) {
            double share = (double)step / (double)steps, t_s = tw_mix(from.t_s, to.t_s, share);
            tw_geo place = {tw_mix(from.lat, to.lat, share),
                            from.lon + share * tw_wrap_lon(to.lon - from.lon)};
            bool covered;
            tw_wind_at(wind, place, tw_mix(from.alt_m, to.alt_m, share), plan->depart_s + t_s,
                       &covered);
            if (!covered) {
                span_s = (tw_range){tw_min(span_s.low, t_s), t_s};
            }
        }
    }
    return span_s;
}

static bool warn_of_plan(tw_run *run, const tw_plan *plan, tw_range span_s, tw_error *error) {
    bool whole = span_s.low == 0 && span_s.high >= plan->points[plan->count - 1].t_s - 1e-3;
    const char *text =
        whole ? tw_arena_printf(run->arena,
                                "%s starts and ends outside every wind forecast; where there is "
                                "none, the air is taken to be still",
                                plan->vehicle_id)
              : tw_arena_printf(run->arena,
                                "%s is outside every wind forecast between %.0f s and %.0f s after "
                                "departure; there the air is taken to be still",
                                plan->vehicle_id, span_s.low, span_s.high);
    return text ? tw_run_warn(run, text, error) : tw_no_memory(error);
}

bool tw_run_report_wind(tw_run *run, tw_error *error) {
    const tw_wind *wind = &run->settings.airspace->wind;
    for (size_t i = 0; i < run->job->n_plans; i++) {
        run->job->plans[i]->wind = tw_job_own_wind(run->request);
    }
    size_t outside = 0;
    bool ok = true;
    for (size_t i = 0; ok && wind->from_forecasts && i < run->job->n_plans; i++) {
        tw_arena scratch = tw_arena_scratch(run->arena);
        tw_plan plan;
        ok = tw_plan_from_proto(run->job->plans[i], &scratch, &plan, error);
        tw_range span_s = ok ? uncovered_s(wind, &plan) : (tw_range){INFINITY, -INFINITY};
        if (span_s.low <= span_s.high && ++outside <= MAX_NAMED_FLIGHTS) {
            ok = warn_of_plan(run, &plan, span_s, error);
        }
        tw_arena_free(&scratch);
    }
    if (!ok || outside <= MAX_NAMED_FLIGHTS) {
        return ok;
    }
    const char *text = tw_arena_printf(run->arena, "%zu more flights leave the wind forecasts",
                                       outside - MAX_NAMED_FLIGHTS);
    return text ? tw_run_warn(run, text, error) : tw_no_memory(error);
}
