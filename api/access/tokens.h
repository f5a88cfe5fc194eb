// Bearer tokens: JSON Web Tokens (RFC 7519) signed with RS256. The keys come from a file alone;
// nothing in a token chooses the algorithm or says where a key is found.
#pragma once

#include <gnutls/abstract.h>

#include "api/access/identity.h"

enum {
    TW_TOKEN_MAX_KEYS = 16,
    TW_TOKEN_MAX_BYTES = 8192,
    TW_TOKEN_LEEWAY_S = 5, // for clocks that differ
};

typedef struct {
    gnutls_pubkey_t items[TW_TOKEN_MAX_KEYS];
    size_t count;
} tw_token_keys;

// Reads PEM public keys and certificates, or a JSON Web Key Set. Each must be RSA of at least 2048
// bits. On failure there is nothing to free.
bool tw_token_keys_read(const char *text, tw_token_keys *keys, tw_error *error);
void tw_token_keys_free(tw_token_keys *keys);

typedef struct {
    const tw_token_keys *keys;
    const char *issuer, *audience;
    double now_s;
} tw_token_rules;

// The owner is the `sub` claim. Scopes are named "talweg.read" and so on, in `scope` or `scp`.
bool tw_token_identify(const char *token, const tw_token_rules *rules, tw_identity *identity,
                       tw_error *error);
