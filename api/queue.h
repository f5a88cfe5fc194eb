// Hands work from one thread to another, first in, first out. It allocates nothing.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

typedef struct tw_task {
    void (*run)(void *context);
    void *context;
    bool queued;
    TAILQ_ENTRY(tw_task) link;
} tw_task;

// Wakes a taker. It is called with the queue's lock held, so `task` cannot have been taken yet.
typedef void tw_doorbell(void *context, const tw_task *task);

typedef struct {
    pthread_mutex_t lock;
    TAILQ_HEAD(, tw_task) tasks;
    tw_doorbell *ring;
    void *context;
} tw_queue;

void tw_queue_init(tw_queue *queue, tw_doorbell *ring, void *context);

// Does nothing to a task that is queued already.
void tw_queue_push(tw_queue *queue, tw_task *task);
// Does nothing to a task that is not queued.
void tw_queue_remove(tw_queue *queue, tw_task *task);
// Takes and runs the oldest task, or is false if there is none.
bool tw_queue_run_one(tw_queue *queue);
