// The depot simulation over many seeds:
//
//     bench_depots [OPTION] FIRST_SEED SEEDS [AIRCRAFT [MINUTES [TRACED [TRACED]]]]
//
// It tells the story of each TRACED aircraft, and exits with 1 if any seed breaks a rule. OPTION is
// --slow-depot, --homing, --no-room or --surprises, which tests/depots/depots.h describes.
#include "tests/depots/depots.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static size_t argument(int argc, char **argv, int index, size_t fallback) {
    return index < argc ? strtoul(argv[index], NULL, 10) : fallback;
}

int main(int argc, char **argv) {
    const char *option = argc > 1 && argv[1][0] == '-' ? argv[1] : "";
    bool slow_depot = strcmp(option, "--slow-depot") == 0, homing = strcmp(option, "--homing") == 0;
    bool no_room = strcmp(option, "--no-room") == 0, surprises = strcmp(option, "--surprises") == 0;
    if (*option && !slow_depot && !homing && !no_room && !surprises) {
        fprintf(stderr, "unknown option %s\n", option);
        return 2;
    }
    argc -= *option != 0;
    argv += *option != 0;
    depot_setup setup = {
        .aircraft = argument(argc, argv, 3, 200),
        .duration_s = 60.0 * (double)argument(argc, argv, 4, 60),
        .traced = {argument(argc, argv, 5, SIZE_MAX) + 1, argument(argc, argv, 6, SIZE_MAX) + 1},
        .slow_depot = slow_depot,
        .homing = homing,
        .no_room = no_room,
        .surprises = surprises,
        .verbose = true};
    size_t first = argument(argc, argv, 1, 1), failed = 0;
    puts("seed trips aloft delay-s revisions closest near-misses close waits for-ground longest-s "
         "lag/min slow/min"
         " planner-failures cpu-s");
    for (setup.seed = first; setup.seed < first + argument(argc, argv, 2, 100); setup.seed++) {
        clock_t began = clock();
        depot_results got;
        tw_error error;
        if (!simulate_depots(&setup, &got, &error)) {
            fprintf(stderr, "seed %zu: %s\n", (size_t)setup.seed, error.message);
            return 2;
        }
        printf(
            "%4zu %5zu %5.0f %7.0f %9zu %7.2f %11zu %5zu %5zu %10zu %9.0f %7zu %8.2f %16zu %5.1f\n",
            (size_t)setup.seed, got.trips, got.airborne_s / setup.duration_s, got.ground_delay_s,
            got.revisions, got.closest_share, got.near_misses, got.close_passes, got.waits,
            got.waits_for_ground, got.longest_wait_s, got.most_lag_revisions,
            got.slow_revisions_per_min, got.planner_failures,
            (double)(clock() - began) / CLOCKS_PER_SEC);
        for (size_t kind = 0; surprises && kind < SURPRISES; kind++) {
            const surprise_results *tally = &got.surprises[kind];
            printf("     if one %s: %zu played, %zu close, %zu near misses, closest %.2f\n",
                   SURPRISE_NAMES[kind], tally->played, tally->close_passes, tally->near_misses,
                   tally->closest_share);
        }
        fflush(stdout);
        failed += got.near_misses > 0 || got.waits_for_ground > 0 || got.most_lag_revisions > 2;
    }
    return failed > 0;
}
