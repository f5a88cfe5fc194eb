#include "api/formats/forecasts/confine.h"

#include <errno.h>
#include <fcntl.h>
#include <seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    WALL_TIME_S = 10 * TW_DECODER_CPU_S
};

// A limit that is already lower stays as it is.
static void limit(int resource, rlim_t most) {
    struct rlimit now;
    if (getrlimit(resource, &now) == 0 && now.rlim_max > most) {
        setrlimit(resource, &(struct rlimit){most, most});
    }
}

static void limit_resources(size_t file_bytes) {
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(WALL_TIME_S);
    limit(RLIMIT_CORE, 0);
    limit(RLIMIT_CPU, TW_DECODER_CPU_S);
    rlim_t bytes = (rlim_t)TW_DECODER_MIB << 20;
    limit(RLIMIT_FSIZE, bytes / 4);
    // The sanitizers reserve terabytes of address space.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
    limit(RLIMIT_AS, bytes + file_bytes);
#else
    (void)file_bytes;
#endif
}

static bool allow_calls(scmp_filter_ctx filter, bool may_read_files) {
    static const int COMPUTING[] = {
        SCMP_SYS(read),           SCMP_SYS(write),        SCMP_SYS(lseek),
        SCMP_SYS(close),          SCMP_SYS(fstat),        SCMP_SYS(brk),
        SCMP_SYS(mmap),           SCMP_SYS(munmap),       SCMP_SYS(mremap),
        SCMP_SYS(mprotect),       SCMP_SYS(madvise),      SCMP_SYS(futex),
        SCMP_SYS(getpid),         SCMP_SYS(gettid),       SCMP_SYS(getrandom),
        SCMP_SYS(clock_gettime),  SCMP_SYS(gettimeofday), SCMP_SYS(sched_yield),
        SCMP_SYS(rt_sigprocmask), SCMP_SYS(rt_sigreturn), SCMP_SYS(exit_group)};
    static const int LOOKING[] = {SCMP_SYS(access), SCMP_SYS(faccessat), SCMP_SYS(newfstatat),
                                  SCMP_SYS(readlink), SCMP_SYS(readlinkat)};
    bool ok = true;
    for (size_t i = 0; i < sizeof COMPUTING / sizeof *COMPUTING; i++) {
        ok &= seccomp_rule_add(filter, SCMP_ACT_ALLOW, COMPUTING[i], 0) == 0;
    }
    for (size_t i = 0; may_read_files && i < sizeof LOOKING / sizeof *LOOKING; i++) {
        ok &= seccomp_rule_add(filter, SCMP_ACT_ALLOW, LOOKING[i], 0) == 0;
    }
    struct scmp_arg_cmp read_only = {2, SCMP_CMP_MASKED_EQ, O_ACCMODE | O_CREAT | O_TRUNC,
                                     O_RDONLY};
    return ok && (!may_read_files ||
                  seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(openat), 1, read_only) == 0);
}

bool tw_confine(size_t file_bytes, bool may_read_files, tw_error *error) {
    limit_resources(file_bytes);
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EACCES));
    bool confined = filter && allow_calls(filter, may_read_files) && seccomp_load(filter) == 0;
    seccomp_release(filter);
    return confined ||
           tw_fail(error, TW_ERROR_UNAVAILABLE, "decoder_unavailable", NULL,
                   "reading forecasts needs seccomp filters, which this system refuses");
}

bool tw_write_all(int descriptor, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t count = write(descriptor, (const char *)data + done, size - done);
        if (count <= 0) {
            return false;
        }
        done += (size_t)count;
    }
    return true;
}
