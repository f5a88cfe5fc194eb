#include "api/client/download.h"

#include <curl/curl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "api/client/progress.h"

enum {
    CONNECT_TIMEOUT_S = 10,
    SILENCE_TIMEOUT_S = 60,
    MOST_REDIRECTS = 5,
    MOST_TRIES = 20,
    MOST_IDLE_TRIES = 3, // in a row, that bring nothing new
    RETRY_PAUSE_US = 300000,
    MOST_MIB = 256,
    LONGEST_VERSION = 200,
};

typedef struct {
    const tw_download *download;
    const char *version_path;
    FILE *file;
    CURL *curl;
    tw_progress_bar bar;
    long had_bytes; // when this try began
    long status;
    bool begun; // this try's body has started to arrive
    tw_error *error;
    bool failed; // for a reason of our own, which is in `error`
} transfer;

static const char *header_of(CURL *curl, const char *name) {
    struct curl_header *header;
    return curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK ? header->value
                                                                                   : NULL;
}

static bool cannot_write(const transfer *state) {
    return tw_fail(state->error, TW_ERROR_INTERNAL, "write_failed", NULL, "cannot write %s: %m",
                   state->download->path);
}

static bool discard_part(transfer *state) {
    state->had_bytes = 0;
    unlink(state->version_path);
    return (fflush(state->file) == 0 && ftruncate(fileno(state->file), 0) == 0 &&
            fseek(state->file, 0, SEEK_END) == 0) ||
           cannot_write(state);
}

// Without a note of the version, the next try starts from the beginning.
static void note_version(const transfer *state) {
    const char *version = header_of(state->curl, "ETag");
    version = version && *version == '"' ? version : header_of(state->curl, "Last-Modified");
    FILE *note = version ? fopen(state->version_path, "we") : NULL;
    if (note) {
        fprintf(note, "If-Range: %.*s", LONGEST_VERSION, version);
        fclose(note);
    }
}

// A server sends the whole file if it has changed, or if it does not serve ranges.
static bool begin_body(transfer *state) {
    state->begun = true;
    if (state->status == 200) {
        bool emptied = discard_part(state);
        note_version(state);
        return emptied;
    }
    char expected[40];
    int length = snprintf(expected, sizeof expected, "bytes %ld-", state->had_bytes);
    const char *range = header_of(state->curl, "Content-Range");
    return (range && strncmp(range, expected, (size_t)length) == 0) ||
           (discard_part(state) && tw_fail(state->error, TW_ERROR_UNAVAILABLE, "bad_answer", NULL,
                                           "%s sent the wrong part", state->download->url));
}

static size_t receive(char *data, size_t size, size_t count, void *context) {
    transfer *state = context;
    curl_easy_getinfo(state->curl, CURLINFO_RESPONSE_CODE, &state->status);
    if (state->status != 200 && state->status != 206) {
        return 0;
    }
    state->failed = !((state->begun || begin_body(state)) &&
                      (fwrite(data, size, count, state->file) == count || cannot_write(state)) &&
                      (ftell(state->file) <= (long)MOST_MIB << 20 ||
                       tw_fail(state->error, TW_ERROR_INTERNAL, "too_large", NULL,
                               "%s is larger than %d MiB", state->download->url, MOST_MIB)));
    curl_off_t coming = 0;
    curl_easy_getinfo(state->curl, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &coming);
    if (coming > 0) {
        tw_progress_bar_show(&state->bar, state->download->label,
                             (double)ftell(state->file) / (double)(state->had_bytes + coming));
    }
    return state->failed ? 0 : size * count;
}

static CURLcode try_once(transfer *state) {
    char condition[sizeof "If-Range: " + LONGEST_VERSION] = "", range[32];
    FILE *note = fopen(state->version_path, "re");
    bool resumes = note && fgets(condition, sizeof condition, note) && state->had_bytes > 0;
    if (note) {
        fclose(note);
    }
    snprintf(range, sizeof range, "%ld-", state->had_bytes);
    struct curl_slist headers = {condition, NULL};
    curl_easy_setopt(state->curl, CURLOPT_RANGE, resumes ? range : NULL);
    curl_easy_setopt(state->curl, CURLOPT_HTTPHEADER, resumes ? &headers : NULL);
    state->begun = false;
    CURLcode result = curl_easy_perform(state->curl);
    curl_easy_getinfo(state->curl, CURLINFO_RESPONSE_CODE, &state->status);
    return result;
}

static void configure(transfer *state) {
    CURL *curl = state->curl;
    curl_easy_setopt(curl, CURLOPT_URL, state->download->url);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(curl, CURLOPT_MAXREDIRS, (long)MOST_REDIRECTS);
    curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR,
                     strncasecmp(state->download->url, "https:", 6) == 0 ? "https" : "http,https");
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "talweg/" TALWEG_VERSION);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, (long)SILENCE_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, state);
}

static bool describe_failure(const transfer *state, CURLcode result) {
    const char *url = state->download->url;
    return state->status >= 300 ? tw_fail(state->error, TW_ERROR_UNAVAILABLE, "refused", NULL,
                                          "%s: HTTP %ld", url, state->status)
                                : tw_fail(state->error, TW_ERROR_UNAVAILABLE, "unreachable", NULL,
                                          "%s: %s", url, curl_easy_strerror(result));
}

static bool complete(transfer *state, bool *found) {
    for (int tries = 1, idle = 0;; tries++) {
        long had_bytes = state->had_bytes = ftell(state->file);
        CURLcode result = try_once(state);
        *found = state->status != 404;
        if (state->failed) {
            return false;
        }
        if (!*found || (result == CURLE_OK && (state->status == 200 || state->status == 206))) {
            return fflush(state->file) == 0 || cannot_write(state);
        }
        bool is_past_end = state->status == 416;
        if (is_past_end && !discard_part(state)) {
            return false;
        }
        idle = ftell(state->file) > had_bytes ? 0 : idle + 1;
        bool is_refused = state->status / 100 == 4 && state->status != 429 && !is_past_end;
        if (is_refused || idle == MOST_IDLE_TRIES || tries == MOST_TRIES) {
            return describe_failure(state, result);
        }
        usleep((useconds_t)idle * RETRY_PAUSE_US);
    }
}

bool tw_download_file(const tw_download *download, tw_arena *arena, bool *found, tw_error *error) {
    transfer state = {.download = download,
                      .version_path = tw_arena_printf(arena, "%s.version", download->path),
                      .bar = tw_progress_bar_start(),
                      .error = error};
    state.file = fopen(download->path, "abe");
    if (!state.file) {
        return cannot_write(&state);
    }
    state.curl = state.version_path ? curl_easy_init() : NULL;
    bool done = (state.curl || tw_no_memory(error)) &&
                (flock(fileno(state.file), LOCK_EX | LOCK_NB) == 0 ||
                 tw_fail(error, TW_ERROR_UNAVAILABLE, "busy", NULL,
                         "another command is downloading %s", download->path));
    if (done) {
        configure(&state);
        fseek(state.file, 0, SEEK_END);
        done = complete(&state, found);
        if (done || ftell(state.file) == 0) {
            unlink(state.version_path);
        }
        if (done ? !*found : ftell(state.file) == 0) {
            unlink(download->path);
        }
    }
    tw_progress_bar_end(&state.bar);
    curl_easy_cleanup(state.curl);
    fclose(state.file);
    return done;
}
