// Network addresses, as flags and Host headers give them.
#pragma once

#include <netdb.h>

#include "planners/base/error.h"

typedef struct {
    char host[256]; // an IPv6 address is without its brackets
    char port[6];   // may be empty
} tw_authority;

// Splits "HOST", "HOST:PORT" or "[IPV6]:PORT".
bool tw_authority_split(const char *text, tw_authority *authority);

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t size;
} tw_address;

// Looks up "HOST:PORT", where an empty host means every interface.
bool tw_address_resolve(const char *text, tw_address *address, tw_error *error);
// False unless `host` is a numeric address. It asks no name server.
bool tw_address_of_number(const char *host, tw_address *address);

bool tw_address_is_loopback(const tw_address *address);
unsigned tw_address_port(const tw_address *address);

typedef struct {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
} tw_address_text;

// Numeric, as "HOST:PORT".
tw_address_text tw_address_format(const tw_address *address);
