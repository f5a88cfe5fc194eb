#include "service/engine/stopwatch.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

enum {
    MAX_HELPERS = 15
};

static atomic_int helpers_running;

typedef struct {
    void (*task)(void *argument, size_t index);
    void *argument;
    size_t count;
    atomic_size_t next;
} batch;

static double monotonic_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}

static double elapsed_ms(void *context) {
    const tw_stopwatch *stopwatch = context;
    return monotonic_ms() - stopwatch->start_ms;
}

static bool should_stop(void *context) {
    const tw_stopwatch *stopwatch = context;
    return elapsed_ms(context) >= stopwatch->limit_ms || tw_should_stop(stopwatch->outer);
}

static void progress(void *context, double share) {
    const tw_stopwatch *stopwatch = context;
    tw_progress(stopwatch->outer, share);
}

static void *work_through(void *argument) {
    batch *tasks = argument;
    for (size_t index = tasks->next++; index < tasks->count; index = tasks->next++) {
        tasks->task(tasks->argument, index);
    }
    return NULL;
}

static int spare_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) - 1 : 0;
}

static bool start_helper(pthread_t *thread, batch *tasks) {
    if (helpers_running++ < spare_cores() &&
        pthread_create(thread, NULL, work_through, tasks) == 0) {
        return true;
    }
    helpers_running--;
    return false;
}

static void run_all(void *context, void (*task)(void *argument, size_t index), void *argument,
                    size_t count) {
    const tw_stopwatch *stopwatch = context;
    if (stopwatch->outer && stopwatch->outer->run_all) {
        tw_run_all(stopwatch->outer, task, argument, count);
        return;
    }
    batch tasks = {task, argument, count, 0};
    pthread_t helpers[MAX_HELPERS];
    size_t started = 0;
    while (started < MAX_HELPERS && started + 1 < count &&
           start_helper(&helpers[started], &tasks)) {
        started++;
    }
    work_through(&tasks);
    for (size_t i = 0; i < started; i++) {
        pthread_join(helpers[i], NULL);
        helpers_running--;
    }
}

void tw_stopwatch_start(tw_stopwatch *stopwatch, const tw_monitor *outer, double limit_ms) {
    *stopwatch = (tw_stopwatch){.outer = outer,
                                .start_ms = monotonic_ms(),
                                .limit_ms = limit_ms,
                                .monitor = {stopwatch, should_stop, elapsed_ms, progress, run_all}};
}
