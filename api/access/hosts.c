#include "api/access/hosts.h"

#include <string.h>
#include <strings.h>

#include "api/address.h"

static bool is_listed(const char *list, const char *name) {
    while (list && *(list += strspn(list, ", "))) {
        size_t length = strcspn(list, ", ");
        if (length == strlen(name) && strncasecmp(list, name, length) == 0) {
            return true;
        }
        list += length;
    }
    return false;
}

static bool is_own_host(const tw_api_config *config, const char *header) {
    if (tw_api_has_credentials(config) && !config->allowed_hosts) {
        return true;
    }
    tw_authority asked, bound;
    if (!tw_authority_split(header, &asked) || !tw_authority_split(config->http_address, &bound)) {
        return false;
    }
    // A page cannot rebind a numeric address, and probes from a cluster use one.
    tw_address address;
    if (tw_address_of_number(asked.host, &address) &&
        (tw_address_is_loopback(&address) || config->allow_anonymous ||
         tw_api_has_credentials(config))) {
        return true;
    }
    return strcasecmp(asked.host, "localhost") == 0 || strcasecmp(asked.host, bound.host) == 0 ||
           is_listed(config->allowed_hosts, asked.host) || is_listed(config->allowed_hosts, "*");
}

// The scheme is not compared, since a proxy in front may have ended TLS.
static bool is_same_origin(const char *origin, const char *host) {
    static const char separator[] = "://";
    const char *authority = strstr(origin, separator);
    return host && authority && strcasecmp(authority + strlen(separator), host) == 0;
}

bool tw_check_host_and_origin(const tw_api_config *config, const char *host, const char *origin,
                              tw_error *error) {
    if (host && !is_own_host(config, host)) {
        return tw_fail(error, TW_ERROR_FORBIDDEN, "foreign_host", NULL,
                       "the Host \"%s\" is not in --allowed-hosts", host);
    }
    if (origin && !is_same_origin(origin, host) && !is_listed(config->allowed_origins, origin)) {
        return tw_fail(error, TW_ERROR_FORBIDDEN, "foreign_origin", NULL,
                       "the Origin \"%s\" is not in --allowed-origins", origin);
    }
    return true;
}
