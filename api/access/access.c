#include "api/access/access.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "api/access/keys.h"
#include "api/access/rate.h"
#include "api/access/tokens.h"
#include "api/formats/text.h"
#include "api/local_file.h"
#include "service/log.h"
#include "storage/system/clock.h"

typedef struct {
    const char *path; // null when there is no such file
    bool (*install)(tw_access *access, tw_arena *arena, char *text, tw_error *error);
    struct stat seen;
} key_file;

struct tw_access {
    const tw_api_config *config;
    key_file api_keys_file, token_keys_file;

    pthread_mutex_t lock; // guards the rest
    tw_arena keys_arena;
    tw_keys api_keys;
    tw_token_keys token_keys;
    tw_rate rate;
};

static bool install_api_keys(tw_access *access, tw_arena *arena, char *text, tw_error *error) {
    tw_keys keys;
    if (!tw_keys_read(arena, text, &keys, error)) {
        return false;
    }
    pthread_mutex_lock(&access->lock);
    access->api_keys = keys;
    tw_arena_free(&access->keys_arena);
    tw_arena_adopt(&access->keys_arena, arena);
    pthread_mutex_unlock(&access->lock);
    return true;
}

static bool install_token_keys(tw_access *access, tw_arena *arena, char *text, tw_error *error) {
    (void)arena;
    tw_token_keys keys;
    if (!tw_token_keys_read(text, &keys, error)) {
        return false;
    }
    pthread_mutex_lock(&access->lock);
    tw_token_keys_free(&access->token_keys);
    access->token_keys = keys;
    pthread_mutex_unlock(&access->lock);
    return true;
}

static bool has_changed(key_file *file) {
    struct stat before = file->seen, *now = &file->seen;
    if (!file->path || stat(file->path, now) != 0) {
        *now = (struct stat){0};
    }
    return now->st_ino != before.st_ino || now->st_size != before.st_size ||
           now->st_ctim.tv_sec != before.st_ctim.tv_sec ||
           now->st_ctim.tv_nsec != before.st_ctim.tv_nsec;
}

static bool load(tw_access *access, const key_file *file, tw_error *error) {
    tw_arena arena = {0};
    tw_file content;
    tw_text text;
    bool loaded = tw_local_file_read(file->path, &arena, &content, error) &&
                  ((tw_text_decode(content.data, content.size, &arena, &text, error) &&
                    file->install(access, &arena, text.chars, error)) ||
                   tw_invalid(error, NULL, "%s: %s", file->path, error->message));
    tw_arena_free(&arena);
    return loaded;
}

static bool load_first(tw_access *access, key_file *file, tw_error *error) {
    has_changed(file);
    return !file->path || load(access, file, error);
}

static void load_again(tw_access *access, key_file *file) {
    if (!has_changed(file)) {
        return;
    }
    tw_error error;
    if (load(access, file, &error)) {
        tw_log(TW_LOG_INFO, "keys_reloaded", TW_LOG_TEXT("file", file->path));
    } else {
        tw_log(TW_LOG_ERROR, "keys_not_reloaded", TW_LOG_CAUSE(&error));
    }
}

static bool check_config(const tw_api_config *config, tw_error *error) {
    int given = !!config->jwt_keys_file + (config->jwt_issuer && *config->jwt_issuer) +
                (config->jwt_audience && *config->jwt_audience);
    return given == 0 || given == 3 ||
           tw_invalid(error, NULL, "give --jwt-keys, --jwt-issuer and --jwt-audience together");
}

tw_access *tw_access_open(const tw_api_config *config, tw_error *error) {
    tw_access *access = calloc(1, sizeof *access);
    if (!access) {
        (void)tw_no_memory(error);
        return NULL;
    }
    access->config = config;
    access->api_keys_file = (key_file){.path = config->api_keys_file, .install = install_api_keys};
    access->token_keys_file =
        (key_file){.path = config->jwt_keys_file, .install = install_token_keys};
    access->rate.per_s = config->rate_per_s;
    pthread_mutex_init(&access->lock, NULL);
    if (!check_config(config, error) || !load_first(access, &access->api_keys_file, error) ||
        !load_first(access, &access->token_keys_file, error)) {
        tw_access_close(access);
        return NULL;
    }
    return access;
}

void tw_access_close(tw_access *access) {
    if (access) {
        tw_token_keys_free(&access->token_keys);
        tw_arena_free(&access->keys_arena);
        pthread_mutex_destroy(&access->lock);
        free(access);
    }
}

void tw_access_refresh(tw_access *access) {
    load_again(access, &access->api_keys_file);
    load_again(access, &access->token_keys_file);
}

static bool identify(tw_access *access, const char *authorization, tw_identity *identity,
                     tw_error *error) {
    static const char scheme[] = "Bearer ";
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0) {
        return tw_unauthenticated(error, "send an API key or a token as \"Authorization: Bearer\"");
    }
    const char *credential = authorization + strlen(scheme);
    credential += strspn(credential, " ");
    const tw_api_config *config = access->config;
    bool is_key =
        !config->jwt_keys_file || strncmp(credential, TW_KEY_PREFIX, strlen(TW_KEY_PREFIX)) == 0;
    tw_token_rules rules = {&access->token_keys, config->jwt_issuer, config->jwt_audience,
                            tw_now_s()};
    pthread_mutex_lock(&access->lock);
    bool known = is_key
                     ? tw_keys_identify(&access->api_keys, credential, rules.now_s, identity, error)
                     : tw_token_identify(credential, &rules, identity, error);
    pthread_mutex_unlock(&access->lock);
    return known;
}

bool tw_access_check(tw_access *access, const char *authorization, unsigned scopes,
                     tw_identity *identity, tw_error *error) {
    if (!tw_api_has_credentials(access->config)) {
        *identity = (tw_identity){.scopes = TW_SCOPE_ALL};
        return true;
    }
    if (!identify(access, authorization, identity, error)) {
        return false;
    }
    for (tw_scope scope = TW_SCOPE_READ; scope & TW_SCOPE_ALL; scope <<= 1) {
        if (scope & scopes & ~identity->scopes) {
            return tw_fail(error, TW_ERROR_FORBIDDEN, "missing_scope", NULL,
                           "the credential lacks the scope \"%s\"", tw_scope_name(scope));
        }
    }
    return true;
}

bool tw_access_count(tw_access *access, const char *caller, tw_error *error) {
    pthread_mutex_lock(&access->lock);
    bool within = tw_rate_take(&access->rate, caller, tw_monotonic_s());
    pthread_mutex_unlock(&access->lock);
    return within || tw_fail(error, TW_ERROR_BUSY, "rate_limited", NULL,
                             "more than %u requests a second", access->config->rate_per_s);
}
