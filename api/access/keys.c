#include "api/access/keys.h"

#include <gnutls/crypto.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/rfc3339.h"
#include "proto/message.h"

#define HASH_PREFIX "sha256:"
#define BLANKS " \t\r"

enum {
    DIGEST_BYTES = 32,
    HEX_DIGITS = 2 * DIGEST_BYTES,
};

struct tw_key {
    char hash[HEX_DIGITS + 1];
    tw_identity identity;
    double expires_s;
};

static void write_hex(const unsigned char bytes[DIGEST_BYTES], char hex[HEX_DIGITS + 1]) {
    for (size_t i = 0; i < DIGEST_BYTES; i++) {
        snprintf(hex + 2 * i, 3, "%02x", bytes[i]);
    }
}

static bool hash_key(const char *key, char hash[HEX_DIGITS + 1], tw_error *error) {
    unsigned char digest[DIGEST_BYTES];
    if (gnutls_hash_fast(GNUTLS_DIG_SHA256, key, strlen(key), digest) < 0) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "SHA-256 is not available");
    }
    write_hex(digest, hash);
    return true;
}

static bool read_scopes(const char *list, unsigned *scopes, tw_error *error) {
    do {
        size_t length = strcspn(list, ",");
        tw_scope scope = tw_scope_named(list, length);
        if (scope == TW_SCOPE_NONE) {
            return tw_invalid(error, NULL,
                              "\"%.*s\" is not a scope: they are read, plan, airspace and permit",
                              (int)length, list);
        }
        *scopes |= scope;
        list += length;
    } while (*list++);
    return true;
}

static bool read_grant(const char *owner, const char *scopes, const char *expires_at,
                       struct tw_key *key, tw_error *error) {
    Google__Protobuf__Timestamp expiry;
    if (expires_at && !tw_rfc3339_read(expires_at, &expiry)) {
        return tw_invalid(error, NULL, "the expiry \"%s\" is not an RFC 3339 time", expires_at);
    }
    key->expires_s = tw_timestamp_seconds(expires_at ? &expiry : NULL, INFINITY);
    return tw_identity_set_owner(&key->identity, owner, error) &&
           read_scopes(scopes, &key->identity.scopes, error);
}

bool tw_key_make(tw_arena *arena, const char *owner, const char *scopes, const char *expires_at,
                 const char **key, const char **line, tw_error *error) {
    struct tw_key made = {0};
    if (!read_grant(owner, scopes, expires_at, &made, error)) {
        return false;
    }
    if (strpbrk(owner, BLANKS) || (expires_at && strpbrk(expires_at, BLANKS))) {
        return tw_invalid(error, NULL, "the owner and the expiry cannot contain spaces");
    }
    unsigned char secret[DIGEST_BYTES];
    if (gnutls_rnd(GNUTLS_RND_KEY, secret, sizeof secret) < 0) {
        return tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "no random numbers are at hand");
    }
    char hex[HEX_DIGITS + 1];
    write_hex(secret, hex);
    *key = tw_arena_printf(arena, TW_KEY_PREFIX "%s", hex);
    if (!*key || !hash_key(*key, made.hash, error)) {
        return *key ? false : tw_no_memory(error);
    }
    *line = tw_arena_printf(arena, HASH_PREFIX "%s %s %s%s%s", made.hash, owner, scopes,
                            expires_at ? " " : "", expires_at ? expires_at : "");
    return *line || tw_no_memory(error);
}

static bool read_line(tw_arena *arena, char *line, tw_keys *keys, tw_error *error) {
    char *rest;
    const char *hash = strtok_r(line, BLANKS, &rest);
    if (!hash || hash[0] == '#') {
        return true;
    }
    const char *owner = strtok_r(NULL, BLANKS, &rest), *scopes = strtok_r(NULL, BLANKS, &rest);
    const char *expires_at = strtok_r(NULL, BLANKS, &rest);
    struct tw_key key = {0};
    int end = 0;
    sscanf(hash, HASH_PREFIX "%64[0-9a-fA-F]%n", key.hash, &end);
    if (strlen(key.hash) != HEX_DIGITS || hash[end] || !scopes || strtok_r(NULL, BLANKS, &rest)) {
        return tw_invalid(error, NULL, "expected \"" HASH_PREFIX "HEX OWNER SCOPES [EXPIRY]\"");
    }
    return read_grant(owner, scopes, expires_at, &key, error) &&
           (TW_PUSH(arena, keys, key) || tw_no_memory(error));
}

static int by_hash(const void *a, const void *b) {
    return strcasecmp(((const struct tw_key *)a)->hash, ((const struct tw_key *)b)->hash);
}

bool tw_keys_read(tw_arena *arena, char *text, tw_keys *keys, tw_error *error) {
    *keys = (tw_keys){0};
    for (int number = 1; text; number++) {
        if (!read_line(arena, strsep(&text, "\n"), keys, error)) {
            return tw_fail(error, error->kind, error->code, NULL, "line %d: %s", number,
                           error->message);
        }
    }
    if (keys->count) {
        qsort(keys->items, keys->count, sizeof *keys->items, by_hash);
    }
    return true;
}

bool tw_keys_identify(const tw_keys *keys, const char *key, double now_s, tw_identity *identity,
                      tw_error *error) {
    struct tw_key wanted;
    if (!hash_key(key, wanted.hash, error)) {
        return false;
    }
    // The search takes varying time, but that tells only of hashes, which give away no key.
    const struct tw_key *found =
        keys->count ? bsearch(&wanted, keys->items, keys->count, sizeof wanted, by_hash) : NULL;
    if (!found) {
        return tw_unauthenticated(error, "the API key is not known");
    }
    if (now_s >= found->expires_s) {
        return tw_unauthenticated(error, "the API key has expired");
    }
    *identity = found->identity;
    return true;
}
