// A hint for large buffers that are about to be filled.
#pragma once

#include <stdint.h>
#include <sys/mman.h>

// Faulting in a tile 4 kB at a time takes longer than decoding it. The kernel may ignore this.
static inline void tw_prefer_huge_pages(void *buffer, size_t size) {
    const size_t huge_bytes = 2 << 20;
    size_t skipped = -(uintptr_t)buffer % huge_bytes;
    if (buffer && size >= skipped + huge_bytes) {
        madvise((char *)buffer + skipped, (size - skipped) / huge_bytes * huge_bytes,
                MADV_HUGEPAGE);
    }
}
