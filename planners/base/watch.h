// How long work hears of deadlines and cancellation, tells its progress and borrows threads. The
// library has no clock and no threads of its own.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Any function may be null, and so may the watch. All must be safe to call from several threads.
typedef struct {
    void *context;
    bool (*should_stop)(void *context);  // out of time, or cancelled
    double (*elapsed_ms)(void *context); // for reports only: never decide anything on it
    void (*progress)(void *context, double share);
    // Calls task(argument, i) once for each i below `count`, in any order, and waits for all.
    void (*run_all)(void *context, void (*task)(void *argument, size_t index), void *argument,
                    size_t count);
} tw_watch;

static inline bool tw_should_stop(const tw_watch *watch) {
    return watch && watch->should_stop && watch->should_stop(watch->context);
}

static inline double tw_elapsed_ms(const tw_watch *watch) {
    return watch && watch->elapsed_ms ? watch->elapsed_ms(watch->context) : 0;
}

static inline void tw_progress(const tw_watch *watch, double share) {
    if (watch && watch->progress) {
        watch->progress(watch->context, share);
    }
}

static inline void tw_run_all(const tw_watch *watch, void (*task)(void *argument, size_t index),
                              void *argument, size_t count) {
    if (watch && watch->run_all) {
        watch->run_all(watch->context, task, argument, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        task(argument, i);
    }
}
