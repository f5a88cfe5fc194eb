#include "api/console/base_map.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "api/console/console.h"
#include "api/utf8.h"

// The length of "https://host:port" at the start of an address, or 0 if it has anything else there.
static int origin_length(const char *url) {
    static const char HOST[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-:";
    size_t scheme = strncmp(url, "https://", 8) == 0 ? 8 : strncmp(url, "http://", 7) == 0 ? 7 : 0;
    size_t host = strspn(url + scheme, HOST);
    return scheme && host && url[scheme + host] == '/' ? (int)(scheme + host) : 0;
}

static bool is_text(const char *text) {
    return !text || tw_utf8_is_text(text, strlen(text));
}

bool tw_base_map_check(const tw_api_config *config, tw_error *error) {
    const char *url = config->base_map_url;
    if (url && !(origin_length(url) && is_text(url) && strstr(url, "{z}") && strstr(url, "{x}") &&
                 (strstr(url, "{y}") || strstr(url, "{-y}")))) {
        return tw_invalid(
            error, NULL,
            "--base-map-url must name one host, as in https://maps.example/{z}/{x}/{y}.png");
    }
    return is_text(config->base_map_credit) ||
           tw_invalid(error, NULL, "--base-map-credit must be UTF-8 text");
}

const char *tw_console_policy(const tw_api_config *config, tw_arena *arena) {
    const char *url = config->base_map_url;
    return url ? tw_arena_printf(arena, TW_CONSOLE_POLICY " %.*s", origin_length(url), url)
               : TW_CONSOLE_POLICY;
}

const char *tw_console_settings(const tw_api_config *config, tw_arena *arena) {
    const char *credit = config->base_map_credit ? config->base_map_credit : "";
    json_t *map = config->base_map_url
                      ? json_pack("{s:s,s:s}", "url", config->base_map_url, "credit", credit)
                      : json_null();
    char *json = map ? json_dumps(map, JSON_ENCODE_ANY | JSON_ENSURE_ASCII) : NULL;
    const char *module = json ? tw_arena_printf(arena, "export const baseMap = %s;\n", json) : NULL;
    free(json);
    json_decref(map);
    return module;
}
