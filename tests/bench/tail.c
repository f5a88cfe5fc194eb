// The worst of the default planner's answers to random fixed-wing requests, as their variants show
// it. It prints a row for each request and then the figures, and exits with 1 on a false refusal.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/cli/arguments.h"
#include "api/formats/terrain_file.h"
#include "api/local_file.h"
#include "tests/bench/routes/clock.h"
#include "tests/bench/routes/suite.h"
#include "tests/unit/support/variants.h"

static const tw_flag FLAGS[] = {
    {"count", "N", "The number of requests. Default 2000."},
    {"first", "SEED", "The seed of the first request; the others count on from it. Default 1."},
    {"farthest-m", "METRES", "The greatest distance from start to goal. Default 12000."},
    {"variants", "LETTERS", "Of reverse, stricter, best, fast and via. Default rsbfv."},
    {"points", "FILE", "Write the routes there, as rows of seed, variant, lat, lon and alt_m."},
    {0},
};
static const char LETTERS[VARIANT_COUNT + 1] = "arsbfv";

typedef struct {
    double *items;
    size_t count, capacity;
} sample;

typedef struct {
    tw_arena arena;
    tw_terrain *terrain;
    const char *letters;
    FILE *points;
    sample over_shortest, via_over_asked, over_lower_effort, route_ms, refusal_ms;
    size_t false_refusals, via_refusals;
} tally;

static void note(tally *all, sample *values, double value) {
    bench_allocated(TW_PUSH(&all->arena, values, value) ? values : NULL);
}

static int by_value(const void *left, const void *right) {
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

static void print_sample(const char *name, sample *values) {
    if (values->count) {
        qsort(values->items, values->count, sizeof(double), by_value);
        size_t last = values->count - 1;
        printf("# %s: median %.4f, 95%% %.4f, 99%% %.4f, worst %.4f, of %zu\n", name,
               values->items[last / 2], values->items[last * 95 / 100],
               values->items[last * 99 / 100], values->items[last], values->count);
    }
}

static void judge(tally *all, const double *length_m, double asked_ms) {
    double asked_m = length_m[VARIANT_ASKED], shortest_m = asked_m;
    for (variant which = VARIANT_REVERSE; which <= VARIANT_BEST; which++) {
        shortest_m = fmin(shortest_m, length_m[which]);
    }
    note(all, isfinite(asked_m) ? &all->route_ms : &all->refusal_ms, asked_ms);
    if (!isfinite(asked_m)) {
        all->false_refusals += isfinite(shortest_m);
        return;
    }
    note(all, &all->over_shortest, asked_m / shortest_m);
    double worse = fmax(length_m[VARIANT_BEST] / asked_m, asked_m / length_m[VARIANT_FAST]);
    if (!isnan(worse)) {
        note(all, &all->over_lower_effort, worse);
    }
    all->via_refusals += isinf(length_m[VARIANT_VIA]) != 0;
    if (isfinite(length_m[VARIANT_VIA])) {
        note(all, &all->via_over_asked, length_m[VARIANT_VIA] / asked_m);
    }
}

static void run_request(tally *all, const variant_request *request) {
    tw_arena arena = {0};
    tw_route_result results[VARIANT_COUNT];
    double length_m[VARIANT_COUNT], spent_ms[VARIANT_COUNT] = {0};
    printf("%llu\t%.0f", (unsigned long long)request->seed, request->vehicle.turn_radius_m);
    for (variant which = 0; which < VARIANT_COUNT; which++) {
        length_m[which] = NAN;
        if (which == VARIANT_ASKED || (strchr(all->letters, LETTERS[which]) &&
                                       (which != VARIANT_VIA || isfinite(*length_m)))) {
            tw_error error;
            double began_ms = bench_cpu_ms();
            bench_require(variant_plan(request, which, &results->plan, all->terrain, &arena,
                                       &results[which], &error),
                          &error);
            spent_ms[which] = bench_cpu_ms() - began_ms;
            length_m[which] = variant_length_m(&results[which]);
        }
        printf("\t%.0f\t%.1f", length_m[which], spent_ms[which]);
        const tw_plan *plan = &results[which].plan;
        for (size_t i = 0; all->points && isfinite(length_m[which]) && i < plan->count; i++) {
            fprintf(all->points, "%llu,%c,%.7f,%.7f,%.2f\n", (unsigned long long)request->seed,
                    LETTERS[which], plan->points[i].lat, plan->points[i].lon,
                    plan->points[i].alt_m);
        }
    }
    printf("\n");
    fflush(stdout);
    judge(all, length_m, spent_ms[VARIANT_ASKED]);
    tw_arena_free(&arena);
}

static const tw_tile *read_tile(const char *path, tw_arena *arena) {
    tw_file file;
    tw_tile *tile = NULL;
    Talweg__V1__Tile *summary;
    tw_error error;
    bench_require(tw_local_file_read(path, arena, &file, &error) &&
                      tw_terrain_file_read(&file, NULL, arena, &tile, &summary, &error),
                  &error);
    return tile;
}

// Stops keep a tenth of the tile's size away from its edges.
static tw_bounds inner_part(tw_bounds tile) {
    return (tw_bounds){.south = tw_mix(tile.south, tile.north, 0.1),
                       .north = tw_mix(tile.south, tile.north, 0.9),
                       .west = tw_mix(tile.west, tile.east, 0.1),
                       .east = tw_mix(tile.west, tile.east, 0.9)};
}

static const char *option(const tw_arguments *arguments, const char *name, const char *otherwise) {
    const char *value = tw_arguments_find(arguments, name);
    return value ? value : otherwise;
}

int main(int argc, char **argv) {
    tally all = {0};
    tw_arguments arguments;
    tw_error error;
    bench_require(tw_arguments_parse(FLAGS, argc, argv, &all.arena, &arguments, &error), &error);
    const tw_tile **tiles = bench_allocated(TW_NEW(&all.arena, const tw_tile *, arguments.count));
    size_t tile_count = 0;
    for (size_t i = 0; i < arguments.count; i++) {
        if (!arguments.items[i].flag) {
            tiles[tile_count++] = read_tile(arguments.items[i].value, &all.arena);
        }
    }
    if (arguments.help || tile_count == 0) {
        puts("Usage: bench_tail TILE... [OPTION]...");
        tw_flags_print(FLAGS);
        return 0;
    }
    all.terrain = bench_allocated(tw_terrain_of(&all.arena, tiles, tile_count));
    all.letters = option(&arguments, "variants", "rsbfv");
    const char *points = tw_arguments_find(&arguments, "points");
    all.points = points ? bench_allocated(fopen(points, "w")) : NULL;
    uint64_t first = strtoull(option(&arguments, "first", "1"), NULL, 10),
             count = strtoull(option(&arguments, "count", "2000"), NULL, 10);
    double farthest_m = strtod(option(&arguments, "farthest-m", "12000"), NULL);
    puts("# seed, turn radius, then metres and processor ms: asked reverse stricter best fast via");
    for (uint64_t seed = first; seed < first + count; seed++) {
        tw_bounds area = inner_part(tiles[seed / 4 % tile_count]->grid.bounds);
        variant_request request = variant_draw(seed, area, farthest_m);
        run_request(&all, &request);
    }
    printf("# false refusals: %zu; refused with its own via points: %zu\n", all.false_refusals,
           all.via_refusals);
    print_sample("length over the shortest variant", &all.over_shortest);
    print_sample("length with via points over that without", &all.via_over_asked);
    print_sample("length over that of a lower effort", &all.over_lower_effort);
    print_sample("ms for a route", &all.route_ms);
    print_sample("ms for a refusal", &all.refusal_ms);
    return (all.points && fclose(all.points) != 0) || all.false_refusals > 0;
}
