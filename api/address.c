#include "api/address.h"

#include <arpa/inet.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool tw_authority_split(const char *text, tw_authority *authority) {
    bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":");
    if (length >= sizeof authority->host || (bracketed && !host[length])) {
        return false;
    }
    const char *rest = host + length + bracketed, *port = rest + (*rest == ':');
    size_t digits = strspn(port, "0123456789");
    if ((*rest && *rest != ':') || port[digits] || digits >= sizeof authority->port ||
        strtol(port, NULL, 10) > UINT16_MAX) {
        return false;
    }
    *authority = (tw_authority){0};
    memcpy(authority->host, host, length);
    memcpy(authority->port, port, digits);
    return true;
}

static int look_up(const char *host, const char *port, int flags, tw_address *address) {
    struct addrinfo hints = {.ai_flags = flags, .ai_socktype = SOCK_STREAM}, *found;
    int status = getaddrinfo(host, port, &hints, &found);
    if (status != 0) {
        return status;
    }
    // Where a name has both kinds, IPv4 is the one that every client tries.
    const struct addrinfo *chosen = found;
    while (chosen->ai_family != AF_INET && chosen->ai_next) {
        chosen = chosen->ai_next;
    }
    *address = (tw_address){.size = chosen->ai_addrlen};
    memcpy(address, chosen->ai_addr, chosen->ai_addrlen);
    freeaddrinfo(found);
    return 0;
}

bool tw_address_resolve(const char *text, tw_address *address, tw_error *error) {
    tw_authority parts;
    if (!tw_authority_split(text, &parts) || !parts.port[0]) {
        return tw_invalid(error, NULL, "\"%s\" is not HOST:PORT", text);
    }
    int status = look_up(parts.host[0] ? parts.host : NULL, parts.port, AI_PASSIVE, address);
    return status == 0 || tw_invalid(error, NULL, "cannot find %s: %s", text, gai_strerror(status));
}

bool tw_address_of_number(const char *host, tw_address *address) {
    return look_up(host, NULL, AI_NUMERICHOST, address) == 0;
}

bool tw_address_is_loopback(const tw_address *address) {
    return address->any.sa_family == AF_INET
               ? ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
               : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

unsigned tw_address_port(const tw_address *address) {
    return ntohs(address->any.sa_family == AF_INET ? address->v4.sin_port : address->v6.sin6_port);
}

tw_address_text tw_address_format(const tw_address *address) {
    char host[INET6_ADDRSTRLEN] = "";
    getnameinfo(&address->any, address->size, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    tw_address_text formatted;
    snprintf(formatted.text, sizeof formatted.text,
             address->any.sa_family == AF_INET ? "%s:%u" : "[%s]:%u", host,
             tw_address_port(address));
    return formatted;
}
