#include <stdlib.h>

#include "storage/connection.h"
#include "storage/system/clock.h"

#define ACQUIRE_TIMEOUT_S 10.0

struct tw_pool {
    const char *url;
    pthread_mutex_t lock;
    pthread_cond_t released;
    tw_db *idle; // the last one used comes first, so that a light load needs few connections
    size_t size;
    tw_db connections[];
};

tw_pool *tw_pool_create(const char *url, size_t size) {
    tw_pool *pool = calloc(1, sizeof *pool + size * sizeof(tw_db));
    if (!pool) {
        return NULL;
    }
    pool->url = url;
    pool->size = size;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->released, NULL);
    for (size_t i = 0; i < size; i++) {
        pool->connections[i].pool = pool;
        pool->connections[i].next_idle = pool->idle;
        pool->idle = &pool->connections[i];
    }
    return pool;
}

void tw_pool_free(tw_pool *pool) {
    if (!pool) {
        return;
    }
    for (size_t i = 0; i < pool->size; i++) {
        tw_db_close(&pool->connections[i]);
    }
    pthread_cond_destroy(&pool->released);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

static tw_db *take_idle(tw_pool *pool) {
    double deadline_s = tw_monotonic_s() + ACQUIRE_TIMEOUT_S;
    pthread_mutex_lock(&pool->lock);
    while (!pool->idle && tw_cond_wait_until(&pool->released, &pool->lock, deadline_s)) {
    }
    tw_db *db = pool->idle;
    if (db) {
        pool->idle = db->next_idle;
    }
    pthread_mutex_unlock(&pool->lock);
    return db;
}

tw_db *tw_db_acquire(tw_pool *pool, tw_error *error) {
    tw_db *db = take_idle(pool);
    if (!db) {
        tw_error_set(error, TW_ERROR_UNAVAILABLE, "unavailable", NULL,
                     "every database connection stayed busy for %g s", ACQUIRE_TIMEOUT_S);
        return NULL;
    }
    if (!tw_db_open(db, pool->url, error)) {
        tw_db_release(db);
        return NULL;
    }
    return db;
}

void tw_db_release(tw_db *db) {
    if (!db) {
        return;
    }
    tw_db_rollback(db);
    if (db->swollen || PQresultMemorySize(db->result) > TW_SWOLLEN_BYTES) {
        tw_db_close(db);
    }
    tw_db_restore_timeout(db);
    PQclear(db->result);
    db->result = NULL;

    tw_pool *pool = db->pool;
    pthread_mutex_lock(&pool->lock);
    db->next_idle = pool->idle;
    pool->idle = db;
    pthread_cond_signal(&pool->released);
    pthread_mutex_unlock(&pool->lock);
}

void tw_db_discard(tw_db *db) {
    if (db) {
        tw_db_close(db);
        tw_db_release(db);
    }
}
