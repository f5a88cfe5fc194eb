#pragma once

#include <malloc.h>

// By default glibc hands a job's memory straight back to the kernel, and faulting it in again takes
// a third of a long job's time.
static inline void tw_keep_freed_memory(void) {
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
}
