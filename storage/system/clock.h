#pragma once

#include <pthread.h>
#include <stdbool.h>

// Unix seconds, in whole milliseconds.
double tw_now_s(void);
// Seconds that never jump, from an arbitrary start.
double tw_monotonic_s(void);

void tw_sleep_s(double seconds);

// pthread_cond_wait with a deadline on tw_monotonic_s. False once it has passed.
bool tw_cond_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline_s);
