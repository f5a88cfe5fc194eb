#pragma once

#include <time.h>

// The processor time of this process, which other load on the machine disturbs little.
static inline double bench_cpu_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}
