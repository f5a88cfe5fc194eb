// API keys. A key is 256 random bits, so a plain SHA-256 of it is safe to store. The key file has
// one line for each: `sha256:HEX OWNER SCOPES [EXPIRY]`. Lines that start with # are comments.
#pragma once

#include "api/access/identity.h"
#include "planners/base/arena.h"

#define TW_KEY_PREFIX "twk_"

typedef struct {
    struct tw_key *items; // in order of hash
    size_t count, capacity;
} tw_keys;

// Makes a key and its line for the key file. `scopes` is separated by commas. `expires_at` is an
// RFC 3339 time, or null for never.
bool tw_key_make(tw_arena *arena, const char *owner, const char *scopes, const char *expires_at,
                 const char **key, const char **line, tw_error *error);

// Reads a key file, changing `text`. An error names the line.
bool tw_keys_read(tw_arena *arena, char *text, tw_keys *keys, tw_error *error);

bool tw_keys_identify(const tw_keys *keys, const char *key, double now_s, tw_identity *identity,
                      tw_error *error);
