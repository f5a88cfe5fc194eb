#include "tests/unit/support/check.h"

#include <stdio.h>
#include <string.h>

#include "api/access/hosts.h"
#include "api/access/keys.h"
#include "api/access/rate.h"
#include "api/address.h"

// The SHA-256 of "abc", from FIPS 180-2.
#define ABC_HASH "sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"

static void finds_a_key_by_its_hash_until_it_expires(void **state) {
    (void)state;
    char text[] = "# keys\r\n\r\n  " ABC_HASH "\tacme read,airspace 1970-01-01T00:01:40Z \r\n";
    tw_arena arena = {0};
    tw_keys keys;
    tw_identity identity;
    tw_error error;
    assert_true(tw_keys_read(&arena, text, &keys, &error));
    assert_true(tw_keys_identify(&keys, "abc", 99, &identity, &error));
    assert_string_equal(identity.owner, "acme");
    assert_int_equal(identity.scopes, TW_SCOPE_READ | TW_SCOPE_AIRSPACE);
    assert_false(tw_keys_identify(&keys, "abc", 100, &identity, &error));
    assert_false(tw_keys_identify(&keys, "abd", 99, &identity, &error));
    assert_false(tw_keys_identify(&keys, ABC_HASH, 99, &identity, &error));
    tw_arena_free(&arena);
}

static void refuses_a_broken_key_file_by_line(void **state) {
    (void)state;
    static const char *const lines[] = {
        "abc acme read",
        ABC_HASH "0 acme read",
        ABC_HASH " acme",
        ABC_HASH " acme read,",
        ABC_HASH " acme write",
        ABC_HASH " acme read, plan",
        ABC_HASH " a\x01 read",
        ABC_HASH " acme read 2030-01",
        ABC_HASH " a read 2030-01-01T00:00:00Z x",
    };
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        tw_arena arena = {0};
        tw_keys keys;
        tw_error error;
        assert_false(
            tw_keys_read(&arena, tw_arena_printf(&arena, "#\n%s", lines[i]), &keys, &error));
        assert_non_null(strstr(error.message, "line 2: "));
        tw_arena_free(&arena);
    }
}

static int take_all(tw_rate *rate, const char *caller, double now_s) {
    int count = 0;
    while (tw_rate_take(rate, caller, now_s)) {
        count++;
    }
    return count;
}

static void allows_a_burst_and_then_the_rate(void **state) {
    (void)state;
    static tw_rate rate = {.per_s = 30};
    assert_int_equal(take_all(&rate, "a", 1000), 60);
    assert_int_equal(take_all(&rate, "b", 1000), 60);
    assert_int_equal(take_all(&rate, "a", 1000.5), 15);
    // A crowd of light callers does not make it forget a heavy one.
    for (int i = 0; i < 100000; i++) {
        char caller[16];
        snprintf(caller, sizeof caller, "%d", i);
        assert_true(tw_rate_take(&rate, caller, 1000.5));
    }
    assert_int_equal(take_all(&rate, "a", 1000.5), 0);
    assert_int_equal(take_all(&rate, "a", 2000), 60);
}

static void judges_hosts_and_origins(void **state) {
    (void)state;
    static const tw_api_config local = {.http_address = "127.0.0.1:8080"};
    static const tw_api_config open = {.http_address = "0.0.0.0:80",
                                       .allow_anonymous = true,
                                       .allowed_hosts = "a.test, b.test",
                                       .allowed_origins = "https://map.test"};
    static const tw_api_config keyed = {.http_address = "0.0.0.0:80", .api_keys_file = "keys"};
    static const struct {
        const tw_api_config *config;
        const char *host, *origin;
        bool allowed;
    } cases[] = {
        {&local, "LOCALHOST:8080", "http://localhost:8080", true},
        {&local, "[::1]:8080", NULL, true},
        {&local, NULL, NULL, true},
        {&local, "127.0.0.1.example.test", NULL, false},
        {&local, "localhost:80@example.test", NULL, false},
        {&local, "192.0.2.1", NULL, false},
        {&local, "localhost:8080", "http://localhost:8081", false},
        {&local, "localhost:8080", "null", false},
        {&local, NULL, "http://localhost", false},
        {&open, "192.0.2.1:80", "https://map.test", true},
        {&open, "b.test", NULL, true},
        {&open, "b.tes", NULL, false},
        {&open, "b.test", "http://map.test", false},
        {&keyed, "any.test", "https://any.test", true},
        {&keyed, "any.test", "https://other.test", false},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tw_error error;
        if (tw_check_host_and_origin(cases[i].config, cases[i].host, cases[i].origin, &error) !=
            cases[i].allowed) {
            fail_msg("case %zu", i);
        }
    }
}

static void reads_addresses(void **state) {
    (void)state;
    tw_address address;
    tw_error error;
    assert_true(tw_address_resolve("[::1]:65535", &address, &error));
    assert_true(tw_address_is_loopback(&address));
    assert_string_equal(tw_address_format(&address).text, "[::1]:65535");
    assert_true(tw_address_resolve(":80", &address, &error));
    assert_false(tw_address_is_loopback(&address));
    assert_string_equal(tw_address_format(&address).text, "0.0.0.0:80");
    static const char *const wrong[] = {"8080", "127.0.0.1:65536", "::1:80", "[::1", "[::1]80"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        assert_false(tw_address_resolve(wrong[i], &address, &error));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_a_key_by_its_hash_until_it_expires),
        cmocka_unit_test(refuses_a_broken_key_file_by_line),
        cmocka_unit_test(allows_a_burst_and_then_the_rate),
        cmocka_unit_test(judges_hosts_and_origins),
        cmocka_unit_test(reads_addresses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
