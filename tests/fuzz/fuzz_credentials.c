// Bearer tokens, their claims, the files of public keys, and the file of API keys.
#include <gnutls/gnutls.h>

#include "api/access/keys.h"
#include "api/access/tokens.h"
#include "api/buffer.h"
#include "tests/fuzz/support.h"

static gnutls_privkey_t signer;
static tw_token_keys trusted;

static void make_key(void) {
    const unsigned bits = 2048;
    fuzz_require(gnutls_privkey_init(&signer) == 0 &&
                     gnutls_privkey_generate(signer, GNUTLS_PK_RSA, bits, 0) == 0 &&
                     gnutls_pubkey_init(&trusted.items[trusted.count++]) == 0 &&
                     gnutls_pubkey_import_privkey(trusted.items[0], signer, 0, 0) == 0,
                 "a key can be made", NULL);
}

static void add_base64url(tw_buffer *out, const uint8_t *data, size_t size) {
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    for (size_t bit = 0; bit < size * 8; bit += 6) {
        unsigned pair = data[bit / 8] << 8 | (bit / 8 + 1 < size ? data[bit / 8 + 1] : 0);
        tw_buffer_add(out, &DIGITS[pair >> (10 - bit % 8) & 63], 1);
    }
}

// Claims are read only behind a good signature.
static const char *signed_token(const uint8_t *claims, size_t size, tw_arena *arena) {
    static const char HEADER[] = "{\"alg\":\"RS256\"}";
    tw_buffer token = {.arena = arena};
    add_base64url(&token, (const uint8_t *)HEADER, sizeof HEADER - 1);
    tw_buffer_text(&token, ".");
    add_base64url(&token, claims, size);
    gnutls_datum_t text = {(unsigned char *)token.data, (unsigned)token.size}, signature;
    fuzz_require(gnutls_privkey_sign_data(signer, GNUTLS_DIG_SHA256, 0, &text, &signature) == 0,
                 "a token can be signed", NULL);
    tw_buffer_text(&token, ".");
    add_base64url(&token, signature.data, signature.size);
    gnutls_free(signature.data);
    return token.data;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!signer) {
        make_key();
    }
    const tw_token_rules rules = {&trusted, "issuer", "talweg", 1.9e9};
    tw_arena arena = {0};
    char *text = tw_arena_text(&arena, (const char *)data, size);
    tw_identity identity;
    tw_error error = {0};
    fuzz_require(!tw_token_identify(text, &rules, &identity, &error), "a forgery is refused", NULL);
    fuzz_check_refusal(&error);
    if (*text == '{' &&
        !tw_token_identify(signed_token(data, size, &arena), &rules, &identity, &error)) {
        fuzz_check_refusal(&error);
    }
    tw_token_keys public_keys;
    if (tw_token_keys_read(text, &public_keys, &error)) {
        tw_token_keys_free(&public_keys);
    }
    tw_keys keys = {0};
    if (tw_keys_read(&arena, text, &keys, &error)) {
        // The fuzzer would learn a fixed guess's hash and list it. No file holds its own hash.
        tw_buffer guess = {.arena = &arena};
        tw_buffer_text(&guess, TW_KEY_PREFIX);
        tw_buffer_text(&guess, text);
        fuzz_require(!tw_keys_identify(&keys, guess.data, rules.now_s, &identity, &error),
                     "a guessed key is refused", NULL);
    }
    tw_arena_free(&arena);
    return 0;
}
