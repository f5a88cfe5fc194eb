// Times each case of a file through tw_job_run, with terrain loaded and verification included.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/cli/arguments.h"
#include "api/formats/json.h"
#include "service/engine/convert.h"
#include "tests/bench/routes/clock.h"
#include "tests/bench/routes/suite.h"

static const tw_flag FLAGS[] = {
    {"case", "NAME", "Run this case alone."},
    {"effort", "EFFORT", "fast, default or best, in place of the request's."},
    {"planner", "NAME", "This planner, in place of the request's."},
    {"repeat", "N", "Run each case N times and take the median. Default 3."},
    {0},
};

typedef struct {
    double job_ms, verify_ms, length_m;
    size_t points;
    char outcome[600];
} measurement;

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

// It sorts the values.
static double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, ascending);
    return count ? (values[count / 2] + values[(count - 1) / 2]) / 2 : NAN;
}

// The verifier's part of a job's time, found by running it once more on the first plan.
static double time_verifier(const bench_case *each, const tw_job_context *context,
                            const Talweg__V1__Plan *message, tw_arena *arena) {
    tw_route_settings settings;
    tw_flight flight;
    tw_plan plan;
    tw_verdict verdict;
    tw_error error;
    bench_require(tw_job_settings(each->request, context, arena, &settings, &error) &&
                      tw_job_flight(each->request, 0, context->now_s, arena, &flight, &error) &&
                      tw_plan_from_proto(message, arena, &plan, &error),
                  &error);
    double start_ms = bench_cpu_ms();
    bench_require(
        tw_verify(&plan, &flight, settings.airspace, &settings.rules, arena, &verdict, &error),
        &error);
    return bench_cpu_ms() - start_ms;
}

static measurement run_once(const bench_suite *suite, const bench_case *each) {
    tw_arena arena = {0};
    Talweg__V1__Job *job;
    tw_error error;
    double start_ms = bench_cpu_ms();
    tw_job_context context = bench_context(suite, each, &arena);
    bench_require(tw_job_run(each->request, &context, &arena, &job, &error), &error);
    measurement result = {.job_ms = bench_cpu_ms() - start_ms};
    for (size_t i = 0; i < job->n_plans; i++) {
        result.length_m += job->plans[i]->length_m;
        result.points += job->plans[i]->n_points;
    }
    result.verify_ms = job->n_plans ? time_verifier(each, &context, job->plans[0], &arena) : 0;
    snprintf(result.outcome, sizeof result.outcome, "%s", job->reason ? job->reason->message : "");
    tw_arena_free(&arena);
    return result;
}

static measurement run_case(const bench_suite *suite, const bench_case *each, size_t repeats) {
    double *job_ms = bench_allocated(calloc(2 * repeats, sizeof(double)));
    double *verify_ms = job_ms + repeats;
    measurement result = {0};
    for (size_t i = 0; i < repeats; i++) {
        result = run_once(suite, each);
        job_ms[i] = result.job_ms;
        verify_ms[i] = result.verify_ms;
    }
    result.job_ms = median(job_ms, repeats);
    result.verify_ms = median(verify_ms, repeats);
    free(job_ms);
    return result;
}

static void override(bench_suite *suite, bench_case *each, const tw_arguments *arguments,
                     const char *field) {
    const char *value = tw_arguments_find(arguments, field);
    tw_error error;
    bench_require(!value ||
                      (tw_json_set(&suite->arena, &each->request->base, field, value, &error) &&
                       tw_job_validate(each->request, &error)),
                  &error);
}

static void run_file(const char *path, const tw_arguments *arguments) {
    const char *only = tw_arguments_find(arguments, "case"),
               *repeat = tw_arguments_find(arguments, "repeat");
    size_t repeats = repeat ? strtoul(repeat, NULL, 10) : 3, ran = 0, solved = 0;
    bench_suite suite = bench_suite_load(path);
    double *times_ms = bench_allocated(TW_NEW(&suite.arena, double, suite.case_count));
    double *ratios = bench_allocated(TW_NEW(&suite.arena, double, suite.case_count));
    for (bench_case *each = suite.cases; each < suite.cases + suite.case_count; each++) {
        if (only && strcmp(only, each->name) != 0) {
            continue;
        }
        override(&suite, each, arguments, "effort");
        override(&suite, each, arguments, "planner");
        measurement result = run_case(&suite, each, repeats ? repeats : 1);
        double ratio = each->best_known_m > 0 ? result.length_m / each->best_known_m : 0;
        printf("%-26s\t%9.3f\t%10.1f\t%.4f\t%9.3f\t%6zu\t%s\n", each->name, result.job_ms,
               result.length_m, ratio, result.verify_ms, result.points, result.outcome);
        times_ms[ran++] = result.job_ms;
        if (result.points > 0) {
            ratios[solved++] = ratio;
        }
    }
    double median_ratio = median(ratios, solved);
    printf("# %s: %zu of %zu planned, median %.3f ms, ratio median %.4f worst %.4f\n",
           basename(path), solved, ran, median(times_ms, ran), median_ratio,
           solved ? ratios[solved - 1] : NAN);
}

int main(int argc, char **argv) {
    tw_arena arena = {0};
    tw_arguments arguments;
    tw_error error;
    bench_require(tw_arguments_parse(FLAGS, argc, argv, &arena, &arguments, &error), &error);
    if (arguments.help || arguments.count == 0) {
        puts("Usage: bench_routes CASES.json... [OPTION]...");
        tw_flags_print(FLAGS);
        return 0;
    }
    printf("# %-24s\t%9s\t%10s\t%s\t%9s\t%6s\n", "case", "cpu_ms", "length_m", "ratio", "verify_ms",
           "points");
    for (size_t i = 0; i < arguments.count; i++) {
        if (!arguments.items[i].flag) {
            run_file(arguments.items[i].value, &arguments);
        }
    }
    return 0;
}
