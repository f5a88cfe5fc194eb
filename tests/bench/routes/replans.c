// Plans the first flight of each case, puts a small zone on its route, and plans it again both
// afresh and from the old route. Each line has the case's name, then the processor time in ms and
// the length in m of the fresh plan, and then the same for the replan.
//
//     bench_replans CASES.json
#include <stdio.h>

#include "tests/bench/routes/clock.h"
#include "tests/bench/routes/suite.h"

// The zone is put at each of these shares of the route's points. Its radius is a share of its
// length.
static const double PLACES[] = {0.25, 0.5, 0.75}, ZONE_SIZE = 0.005;
enum {
    REPEATS = 3
};

// The least time of several runs. The length is 0 if there is no route.
static double time_plan(const tw_flight *flight, const tw_route_settings *settings,
                        double *length_m) {
    double least_ms = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        tw_arena arena = {0};
        tw_route_result route;
        tw_error error;
        double start_ms = bench_cpu_ms();
        bench_require(tw_plan_flight(flight, settings, &arena, &route, &error), &error);
        least_ms = tw_min(least_ms, bench_cpu_ms() - start_ms);
        *length_m = route.outcome.reason == TW_FOUND ? route.plan.length_m : 0;
        tw_arena_free(&arena);
    }
    return least_ms;
}

static void replan(const char *name, const tw_flight *flight, tw_route_settings settings,
                   const tw_plan *plan, double share, tw_arena *arena) {
    tw_airspace airspace = *settings.airspace;
    tw_zone *zones = bench_allocated(TW_NEW(arena, tw_zone, airspace.zone_count + 1));
    for (size_t i = 0; i < airspace.zone_count; i++) {
        zones[i] = airspace.zones[i];
    }
    const tw_point *at = &plan->points[(size_t)(share * (double)plan->count)];
    zones[airspace.zone_count++] = (tw_zone){.id = "new",
                                             .centre = {at->lat, at->lon},
                                             .radius_m = ZONE_SIZE * plan->length_m,
                                             .floor = {-INFINITY, false},
                                             .ceiling = {INFINITY, false},
                                             .from_s = -INFINITY,
                                             .until_s = INFINITY};
    airspace.zones = zones;
    settings.airspace = &airspace;
    double fresh_m, replan_m, fresh_ms = time_plan(flight, &settings, &fresh_m);
    settings.previous = plan;
    double replan_ms = time_plan(flight, &settings, &replan_m);
    if (fresh_m > 0) {
        printf("%s\t%.3f\t%.1f\t%.3f\t%.1f\n", name, fresh_ms, fresh_m, replan_ms,
               replan_m > 0 ? replan_m : INFINITY);
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("Usage: bench_replans CASES.json\n", stderr);
        return 2;
    }
    bench_suite suite = bench_suite_load(argv[1]);
    for (const bench_case *each = suite.cases; each < suite.cases + suite.case_count; each++) {
        tw_arena arena = {0};
        tw_job_context context = bench_context(&suite, each, &arena);
        tw_route_settings settings;
        tw_flight flight;
        tw_route_result route;
        tw_error error;
        bench_require(tw_job_settings(each->request, &context, &arena, &settings, &error) &&
                          tw_job_flight(each->request, 0, context.now_s, &arena, &flight, &error) &&
                          tw_plan_flight(&flight, &settings, &arena, &route, &error),
                      &error);
        for (size_t i = 0; route.outcome.reason == TW_FOUND && i < sizeof PLACES / sizeof *PLACES;
             i++) {
            replan(each->name, &flight, settings, &route.plan, PLACES[i], &arena);
        }
        tw_arena_free(&arena);
    }
    return 0;
}
