// The library has no clock and no threads of its own. A caller passes a monitor to any lengthy
// computation, which uses it to check for a deadline or a cancellation, to report progress and to
// run tasks in parallel.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Any function may be null, and so may the monitor. All must be safe to call from several threads.
typedef struct {
    void *context;
    bool (*should_stop)(void *context);  // out of time, or cancelled
    double (*elapsed_ms)(void *context); // for reports only: never decide anything on it
    void (*progress)(void *context, double share);
    // Calls task(argument, i) once for each i below `count`, in any order, and waits for all.
    void (*run_all)(void *context, void (*task)(void *argument, size_t index), void *argument,
                    size_t count);
} tw_monitor;

static inline bool tw_should_stop(const tw_monitor *monitor) {
    return monitor && monitor->should_stop && monitor->should_stop(monitor->context);
}

static inline double tw_elapsed_ms(const tw_monitor *monitor) {
    return monitor && monitor->elapsed_ms ? monitor->elapsed_ms(monitor->context) : 0;
}

static inline void tw_progress(const tw_monitor *monitor, double share) {
    if (monitor && monitor->progress) {
        monitor->progress(monitor->context, share);
    }
}

static inline void tw_run_all(const tw_monitor *monitor, void (*task)(void *argument, size_t index),
                              void *argument, size_t count) {
    if (monitor && monitor->run_all) {
        monitor->run_all(monitor->context, task, argument, count);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        task(argument, i);
    }
}
