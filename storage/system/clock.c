#include "storage/system/clock.h"

#include <math.h>
#include <time.h>

static double read_clock_s(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

double tw_now_s(void) {
    return floor(read_clock_s(CLOCK_REALTIME) * 1000) / 1000;
}

double tw_monotonic_s(void) {
    return read_clock_s(CLOCK_MONOTONIC);
}

bool tw_cond_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, double deadline_s) {
    double whole_s = floor(deadline_s);
    struct timespec deadline = {(time_t)whole_s, (long)((deadline_s - whole_s) * 1e9)};
    return pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &deadline) == 0;
}

void tw_sleep_s(double seconds) {
    double whole_s = floor(seconds);
    nanosleep(&(struct timespec){(time_t)whole_s, (long)((seconds - whole_s) * 1e9)}, NULL);
}
