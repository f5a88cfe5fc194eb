#include "api/grpc/accept.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "api/address.h"

static atomic_uint limited_port;
static atomic_int descriptor_ceiling;

void tw_accept_limit(unsigned port, int ceiling) {
    descriptor_ceiling = ceiling;
    limited_port = port;
}

static bool is_limited(int listener) {
    tw_address local = {.size = sizeof local.v6};
    return getsockname(listener, &local.any, &local.size) == 0 &&
           tw_address_port(&local) == limited_port;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's names are reserved
int accept4(int listener, __SOCKADDR_ARG peer, socklen_t *size, int flags) {
    bool limited = is_limited(listener);
    int fd = (int)syscall(SYS_accept4, listener, peer, size, flags);
    if (limited && fd >= descriptor_ceiling) {
        close(fd);
        errno = EINTR; // the core then takes the next one
        return -1;
    }
    if (limited && fd < 0 && errno != EINTR) {
        errno = errno == ECONNABORTED ? EINTR : EAGAIN;
    }
    return fd;
}
