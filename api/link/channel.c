#include "api/link/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

enum {
    DEFAULT_BAUD = 57600,
    READS_PER_TURN = 256, // so that a flood on one channel cannot starve the others
    TCP_DEAD_MS = 10000,  // a connection is given up when what was sent stays unanswered this long
};
static const double REOPEN_AFTER_S = 1;

static const struct {
    const char *prefix;
    tw_channel_kind kind;
} KINDS[] = {{"udpin:", TW_CHANNEL_UDP_IN},
             {"udp:", TW_CHANNEL_UDP_IN},
             {"udpout:", TW_CHANNEL_UDP_OUT},
             {"tcp:", TW_CHANNEL_TCP},
             {"serial:", TW_CHANNEL_SERIAL}};

static const struct {
    unsigned long baud;
    speed_t code;
} BAUDS[] = {{9600, B9600},     {19200, B19200},    {38400, B38400},   {57600, B57600},
             {115200, B115200}, {230400, B230400},  {460800, B460800}, {500000, B500000},
             {921600, B921600}, {1500000, B1500000}};

// What follows the prefix, or null.
static const char *take_kind(const char *name, tw_channel_kind *kind) {
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        if (strncmp(name, KINDS[i].prefix, strlen(KINDS[i].prefix)) == 0) {
            *kind = KINDS[i].kind;
            return name + strlen(KINDS[i].prefix);
        }
    }
    return NULL;
}

bool tw_is_channel_name(const char *text) {
    tw_channel_kind kind;
    return take_kind(text, &kind);
}

static bool parse_port(tw_channel *channel, const char *text, tw_error *error) {
    snprintf(channel->path, sizeof channel->path, "%s", text);
    char *colon = strrchr(channel->path, ':');
    unsigned long baud = DEFAULT_BAUD;
    if (colon && colon[1] && !colon[1 + strspn(colon + 1, "0123456789")]) {
        baud = strtoul(colon + 1, NULL, 10);
        *colon = '\0';
    }
    for (size_t i = 0; i < sizeof BAUDS / sizeof *BAUDS; i++) {
        if (BAUDS[i].baud == baud) {
            channel->baud_code = BAUDS[i].code;
            return true;
        }
    }
    return tw_invalid(error, NULL, "%lu is not a standard baud rate, such as 57600 or 115200",
                      baud);
}

static bool open_port(tw_channel *channel) {
    channel->fd = open(channel->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    struct termios settings;
    if (channel->fd < 0 || tcgetattr(channel->fd, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CRTSCTS | CSTOPB);
    return cfsetspeed(&settings, channel->baud_code) == 0 &&
           tcsetattr(channel->fd, TCSAFLUSH, &settings) == 0;
}

static bool open_socket(tw_channel *channel) {
    const tw_address *address = &channel->address;
    bool is_tcp = channel->kind == TW_CHANNEL_TCP;
    channel->fd = socket(address->any.sa_family,
                         (is_tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (channel->fd < 0) {
        return false;
    }
    if (channel->kind == TW_CHANNEL_UDP_IN) {
        return bind(channel->fd, &address->any, address->size) == 0;
    }
    if (is_tcp) {
        setsockopt(channel->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        setsockopt(channel->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &(int){TCP_DEAD_MS}, sizeof(int));
    }
    return connect(channel->fd, &address->any, address->size) == 0 || errno == EINPROGRESS;
}

void tw_channel_close(tw_channel *channel) {
    if (channel->fd >= 0) {
        close(channel->fd);
    }
    channel->fd = -1;
    channel->kept = 0;
}

// Gives 0, or the errno of the failure.
static int reopen(tw_channel *channel) {
    if (channel->kind == TW_CHANNEL_SERIAL ? open_port(channel) : open_socket(channel)) {
        return 0;
    }
    int cause = errno;
    tw_channel_close(channel);
    return cause;
}

bool tw_channel_open(tw_channel *channel, const char *name, tw_error *error) {
    channel->name = name;
    channel->fd = -1;
    const char *place = take_kind(name, &channel->kind);
    if (!(channel->kind == TW_CHANNEL_SERIAL
              ? parse_port(channel, place, error)
              : tw_address_resolve(place, &channel->address, error))) {
        return false;
    }
    int cause = reopen(channel);
    return cause == 0 || channel->kind == TW_CHANNEL_TCP ||
           tw_invalid(error, NULL, "cannot be opened: %s",
                      cause == ENOTTY ? "it is not a serial port" : strerror(cause));
}

static bool is_udp(const tw_channel *channel) {
    return channel->kind == TW_CHANNEL_UDP_IN || channel->kind == TW_CHANNEL_UDP_OUT;
}

void tw_channel_read(tw_channel *channel, double now_s) {
    if (channel->fd < 0 && now_s >= channel->reopen_at_s) {
        channel->reopen_at_s = now_s + REOPEN_AFTER_S;
        reopen(channel);
    }
    for (int turn = 0; turn < READS_PER_TURN && channel->fd >= 0; turn++) {
        uint8_t *end = channel->bytes + channel->kept;
        size_t room = sizeof channel->bytes - channel->kept;
        channel->source.size = sizeof channel->source.v6;
        ssize_t size = is_udp(channel) ? recvfrom(channel->fd, end, room, 0, &channel->source.any,
                                                  &channel->source.size)
                                       : read(channel->fd, end, room);
        if (size <= 0) {
            if (!is_udp(channel) && (size == 0 || (errno != EAGAIN && errno != EINTR))) {
                tw_channel_close(channel);
            }
            return;
        }
        size_t held = channel->kept + (size_t)size;
        size_t used = tw_mavlink_read_all(&channel->reader, channel->bytes, held, is_udp(channel));
        channel->kept = held - used;
        memmove(channel->bytes, channel->bytes + used, channel->kept);
    }
}

void tw_channel_heard(tw_channel *channel, uint8_t system) {
    channel->peers[system] = channel->source;
}

// A failure is left for the next read to find, and the mission protocol repeats what was lost.
void tw_channel_send(tw_channel *channel, uint8_t system, tw_mavlink_message *message) {
    const tw_address *peer = &channel->peers[system];
    if (channel->fd < 0 || (channel->kind == TW_CHANNEL_UDP_IN && peer->size == 0)) {
        return;
    }
    uint8_t frame[TW_MAVLINK_MAX_FRAME_BYTES];
    message->sender = channel->own;
    message->sequence = channel->sequence++;
    size_t size = tw_mavlink_write(message, channel->reader.signing, frame);
    if (channel->kind == TW_CHANNEL_UDP_IN) {
        sendto(channel->fd, frame, size, 0, &peer->any, peer->size);
    } else if (channel->kind == TW_CHANNEL_SERIAL) {
        (void)!write(channel->fd, frame, size);
    } else {
        send(channel->fd, frame, size, MSG_NOSIGNAL);
    }
}
