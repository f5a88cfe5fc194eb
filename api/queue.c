#include "api/queue.h"

void tw_queue_init(tw_queue *queue, tw_doorbell *ring, void *context) {
    *queue = (tw_queue){.lock = PTHREAD_MUTEX_INITIALIZER, .ring = ring, .context = context};
    TAILQ_INIT(&queue->tasks);
}

void tw_queue_push(tw_queue *queue, tw_task *task) {
    pthread_mutex_lock(&queue->lock);
    if (!task->queued) {
        task->queued = true;
        TAILQ_INSERT_TAIL(&queue->tasks, task, link);
        queue->ring(queue->context, task);
    }
    pthread_mutex_unlock(&queue->lock);
}

static void unlink_task(tw_queue *queue, tw_task *task) {
    if (task && task->queued) {
        task->queued = false;
        TAILQ_REMOVE(&queue->tasks, task, link);
    }
}

void tw_queue_remove(tw_queue *queue, tw_task *task) {
    pthread_mutex_lock(&queue->lock);
    unlink_task(queue, task);
    pthread_mutex_unlock(&queue->lock);
}

bool tw_queue_run_one(tw_queue *queue) {
    pthread_mutex_lock(&queue->lock);
    tw_task *task = TAILQ_FIRST(&queue->tasks);
    unlink_task(queue, task);
    pthread_mutex_unlock(&queue->lock);
    if (task) {
        task->run(task->context);
    }
    return task != NULL;
}
