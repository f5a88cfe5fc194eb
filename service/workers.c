#include "service/workers.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "storage/system/clock.h"

struct tw_workers {
    tw_workers_setup setup;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t wakes; // not yet answered by a step; at most one for each thread
    bool stopping;
    size_t started;
    pthread_t threads[];
};

static _Thread_local tw_workers *own_pool;

// False once the pool is stopping.
static bool await_turn(tw_workers *workers, bool busy) {
    double deadline_s = tw_monotonic_s() + workers->setup.poll_s;
    pthread_mutex_lock(&workers->lock);
    while (!busy && !workers->wakes && !workers->stopping &&
           tw_cond_wait_until(&workers->changed, &workers->lock, deadline_s)) {
    }
    if (workers->wakes) {
        workers->wakes--;
    }
    bool stopping = workers->stopping;
    pthread_mutex_unlock(&workers->lock);
    return !stopping;
}

static void *work(void *argument) {
    tw_workers *workers = argument;
    const tw_workers_setup *setup = &workers->setup;
    own_pool = workers;
    pthread_setname_np(pthread_self(), setup->name);
    if (setup->niceness) {
        // Linux keeps a priority for each thread.
        id_t thread = (id_t)gettid();
        setpriority(PRIO_PROCESS, thread, getpriority(PRIO_PROCESS, thread) + setup->niceness);
    }
    bool busy = true;
    while (await_turn(workers, busy)) {
        busy = setup->step(setup->context);
    }
    return NULL;
}

tw_workers *tw_workers_start(const tw_workers_setup *setup, tw_error *error) {
    tw_workers *workers = calloc(1, sizeof *workers + setup->count * sizeof(pthread_t));
    if (!workers) {
        (void)tw_no_memory(error);
        return NULL;
    }
    workers->setup = *setup;
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->changed, NULL);
    for (; workers->started < setup->count; workers->started++) {
        int failure = pthread_create(&workers->threads[workers->started], NULL, work, workers);
        if (failure) {
            tw_error_set(error, TW_ERROR_INTERNAL, "internal", NULL, "cannot start a thread: %s",
                         strerror(failure));
            tw_workers_stop(workers);
            return NULL;
        }
    }
    return workers;
}

void tw_workers_wake_peer(void) {
    tw_workers_wake(own_pool);
}

void tw_workers_wake(tw_workers *workers) {
    pthread_mutex_lock(&workers->lock);
    if (workers->wakes < workers->setup.count) {
        workers->wakes++;
    }
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_signal(&workers->changed);
}

void tw_workers_stop(tw_workers *workers) {
    if (!workers) {
        return;
    }
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    pthread_cond_broadcast(&workers->changed);
    pthread_mutex_unlock(&workers->lock);
    for (size_t i = 0; i < workers->started; i++) {
        pthread_join(workers->threads[i], NULL);
    }
    pthread_cond_destroy(&workers->changed);
    pthread_mutex_destroy(&workers->lock);
    free(workers);
}
