// A file of benchmark cases, with its terrain and zones loaded once:
//
//     {"terrain": [FILE...], "zones": [FILE...],
//      "cases": [{"name": TEXT, "best_known_m": NUMBER, "request": JobRequest}...]}
//
// Files are looked for beside it, and in a folder `data` up to two levels above it.
// The benchmarks end the process on any error.
#pragma once

#include "service/engine/engine.h"
#include "service/engine/zones.h"

typedef struct {
    const char *name;
    double best_known_m; // 0 if there is none
    Talweg__V1__JobRequest *request;
} bench_case;

typedef struct {
    tw_arena arena;
    bench_case *cases;
    size_t case_count;
    tw_terrain *terrain;
    struct {
        tw_prepared_zone *items;
        size_t count, capacity;
    } zones;
} bench_suite;

bench_suite bench_suite_load(const char *path);

// The terrain, and the zones that matter to the case.
tw_job_context bench_context(const bench_suite *suite, const bench_case *each, tw_arena *arena);

// Reports the error and exits.
__attribute__((noreturn)) void bench_fail(const tw_error *error);
static inline void bench_require(bool ok, const tw_error *error) {
    if (!ok) {
        bench_fail(error);
    }
}
// Gives `memory`, unless it is null.
void *bench_allocated(void *memory);
