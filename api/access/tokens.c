#include "api/access/tokens.h"

#include <stdint.h>
#include <string.h>

#include "api/formats/json.h"

#define SCOPE_PREFIX "talweg."

enum {
    MIN_RSA_BITS = 2048
};

typedef struct {
    unsigned char data[TW_TOKEN_MAX_BYTES];
    unsigned size;
} decoded;

static bool decode_base64url(const char *text, size_t length, decoded *out) {
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    out->size = 0;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t i = 0; i < length; i++) {
        const char *digit = memchr(alphabet, text[i], sizeof alphabet - 1);
        if (!digit || out->size == sizeof out->data) {
            return false;
        }
        bits = bits << 6 | (uint32_t)(digit - alphabet);
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            out->data[out->size++] = (unsigned char)(bits >> bit_count);
        }
    }
    return out->size > 0;
}

static gnutls_datum_t as_datum(const void *data, size_t size) {
    return (gnutls_datum_t){(unsigned char *)data, (unsigned)size};
}

// The member's text, or "" when it is absent or not a string.
static const char *text_of(const json_t *object, const char *name) {
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static bool new_key(tw_token_keys *keys, gnutls_pubkey_t *key, tw_error *error) {
    if (keys->count == TW_TOKEN_MAX_KEYS) {
        return tw_invalid(error, NULL, "there are more than %d keys", TW_TOKEN_MAX_KEYS);
    }
    if (gnutls_pubkey_init(key) < 0) {
        return tw_no_memory(error);
    }
    keys->items[keys->count++] = *key;
    return true;
}

static bool check_import(const tw_token_keys *keys, int status, tw_error *error) {
    unsigned bits;
    if (status < 0) {
        return tw_invalid(error, NULL, "key %zu is not a public key or certificate: %s",
                          keys->count, gnutls_strerror(status));
    }
    if (gnutls_pubkey_get_pk_algorithm(keys->items[keys->count - 1], &bits) != GNUTLS_PK_RSA ||
        bits < MIN_RSA_BITS) {
        return tw_invalid(error, NULL, "key %zu is not an RSA key of at least %d bits", keys->count,
                          MIN_RSA_BITS);
    }
    return true;
}

static bool read_pem(const char *text, tw_token_keys *keys, tw_error *error) {
    static const char begin[] = "-----BEGIN ", certificate[] = "-----BEGIN CERTIFICATE";
    for (const char *block = strstr(text, begin), *next; block; block = next) {
        next = strstr(block + 1, begin);
        gnutls_datum_t pem = as_datum(block, next ? (size_t)(next - block) : strlen(block));
        gnutls_pubkey_t key;
        if (!new_key(keys, &key, error)) {
            return false;
        }
        int status = strncmp(block, certificate, strlen(certificate)) == 0
                         ? gnutls_pubkey_import_x509_raw(key, &pem, GNUTLS_X509_FMT_PEM, 0)
                         : gnutls_pubkey_import(key, &pem, GNUTLS_X509_FMT_PEM);
        if (!check_import(keys, status, error)) {
            return false;
        }
    }
    return true;
}

static bool read_web_key(const json_t *web_key, tw_token_keys *keys, tw_error *error) {
    if (strcmp(text_of(web_key, "kty"), "RSA") != 0 ||
        strcmp(text_of(web_key, "use"), "enc") == 0) {
        return true;
    }
    const char *n = text_of(web_key, "n"), *e = text_of(web_key, "e");
    decoded modulus, exponent;
    if (!decode_base64url(n, strlen(n), &modulus) || !decode_base64url(e, strlen(e), &exponent)) {
        return tw_invalid(error, NULL, "key %zu lacks n and e in base64url", keys->count + 1);
    }
    gnutls_datum_t modulus_datum = as_datum(modulus.data, modulus.size);
    gnutls_datum_t exponent_datum = as_datum(exponent.data, exponent.size);
    gnutls_pubkey_t key;
    return new_key(keys, &key, error) &&
           check_import(keys, gnutls_pubkey_import_rsa_raw(key, &modulus_datum, &exponent_datum),
                        error);
}

static bool read_web_key_set(const char *text, tw_token_keys *keys, tw_error *error) {
    json_t *set = tw_json_parse(text, strlen(text), error);
    const json_t *list = json_object_get(set, "keys");
    bool read = set != NULL;
    for (size_t i = 0; read && i < json_array_size(list); i++) {
        read = read_web_key(json_array_get(list, i), keys, error);
    }
    json_decref(set);
    return read;
}

bool tw_token_keys_read(const char *text, tw_token_keys *keys, tw_error *error) {
    *keys = (tw_token_keys){0};
    char first = text[strspn(text, " \t\r\n")];
    bool read = first == '{' ? read_web_key_set(text, keys, error) : read_pem(text, keys, error);
    if (read && first && keys->count == 0) {
        read = tw_invalid(error, NULL, "found no RSA key, in PEM or in a JSON Web Key Set");
    }
    if (!read) {
        tw_token_keys_free(keys);
    }
    return read;
}

void tw_token_keys_free(tw_token_keys *keys) {
    while (keys->count) {
        gnutls_pubkey_deinit(keys->items[--keys->count]);
    }
}

// Null unless the text from `start` to `end` is JSON in base64url.
static json_t *read_part(const char *start, const char *end) {
    decoded part;
    tw_error ignored;
    return decode_base64url(start, (size_t)(end - start), &part)
               ? tw_json_parse((const char *)part.data, part.size, &ignored)
               : NULL;
}

static bool check_header(const char *start, const char *end, tw_error *error) {
    json_t *header = read_part(start, end);
    bool plain = strcmp(text_of(header, "alg"), "RS256") == 0 && !json_object_get(header, "crit");
    json_decref(header);
    return plain || tw_unauthenticated(error, "the token is not signed with RS256");
}

static bool check_signature(const char *token, const char *last_dot, const tw_token_keys *keys,
                            tw_error *error) {
    decoded bytes;
    bool readable = decode_base64url(last_dot + 1, strlen(last_dot + 1), &bytes);
    gnutls_datum_t signed_text = as_datum(token, (size_t)(last_dot - token));
    gnutls_datum_t signature = as_datum(bytes.data, bytes.size);
    for (size_t i = 0; readable && i < keys->count; i++) {
        if (gnutls_pubkey_verify_data2(keys->items[i], GNUTLS_SIGN_RSA_SHA256, 0, &signed_text,
                                       &signature) >= 0) {
            return true;
        }
    }
    return tw_unauthenticated(error, "the token's signature matches no known key");
}

static bool names_audience(const json_t *claims, const char *audience) {
    const json_t *list = json_object_get(claims, "aud");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *item = json_string_value(json_array_get(list, i));
        if (item && strcmp(item, audience) == 0) {
            return true;
        }
    }
    return strcmp(text_of(claims, "aud"), audience) == 0;
}

static bool check_claims(const json_t *claims, const tw_token_rules *rules, tw_error *error) {
    const json_t *expiry = json_object_get(claims, "exp"), *start = json_object_get(claims, "nbf");
    if (!json_is_number(expiry)) {
        return tw_unauthenticated(error, "the token has no expiry (exp)");
    }
    if (rules->now_s >= json_number_value(expiry) + TW_TOKEN_LEEWAY_S) {
        return tw_unauthenticated(error, "the token has expired");
    }
    if (start &&
        (!json_is_number(start) || rules->now_s < json_number_value(start) - TW_TOKEN_LEEWAY_S)) {
        return tw_unauthenticated(error, "the token is not valid yet (nbf)");
    }
    if (strcmp(text_of(claims, "iss"), rules->issuer) != 0) {
        return tw_unauthenticated(error, "the token is from another issuer (iss)");
    }
    return names_audience(claims, rules->audience) ||
           tw_unauthenticated(error, "the token is for another audience (aud)");
}

// From names separated by spaces, or a list of them. Other services' scopes are passed over.
static unsigned read_scopes(const json_t *claim) {
    unsigned scopes = TW_SCOPE_NONE;
    for (size_t i = 0; i < json_array_size(claim); i++) {
        scopes |= read_scopes(json_array_get(claim, i));
    }
    for (const char *name = json_string_value(claim); name && *name; name += strspn(name, " ")) {
        size_t length = strcspn(name, " "), prefix = strlen(SCOPE_PREFIX);
        if (strncmp(name, SCOPE_PREFIX, prefix) == 0) {
            scopes |= tw_scope_named(name + prefix, length - prefix);
        }
        name += length;
    }
    return scopes;
}

bool tw_token_identify(const char *token, const tw_token_rules *rules, tw_identity *identity,
                       tw_error *error) {
    const char *first_dot = strchr(token, '.'), *last_dot = strrchr(token, '.');
    if (first_dot == last_dot || strlen(token) > TW_TOKEN_MAX_BYTES) {
        return tw_unauthenticated(error, "the credential is not an API key or a JSON Web Token");
    }
    if (!check_header(token, first_dot, error) ||
        !check_signature(token, last_dot, rules->keys, error)) {
        return false;
    }
    json_t *claims = read_part(first_dot + 1, last_dot);
    bool valid = check_claims(claims, rules, error) &&
                 (tw_identity_set_owner(identity, text_of(claims, "sub"), error) ||
                  tw_unauthenticated(error, "the token's subject (sub): %s", error->message));
    identity->scopes = read_scopes(json_object_get(claims, "scope")) |
                       read_scopes(json_object_get(claims, "scp")) |
                       read_scopes(json_object_get(claims, "roles"));
    json_decref(claims);
    return valid;
}
