#include "api/client/client.h"

#include <ctype.h>
#include <curl/curl.h>
#include <string.h>

#include "api/client/command.h"
#include "api/client/progress.h"

enum {
    CONNECT_TIMEOUT_S = 10,
    SILENCE_TIMEOUT_S = 300, // a server may be this long decoding a large upload
};

typedef struct {
    CURL *curl;
    const tw_call *call;
    tw_buffer *answer;
    tw_progress_bar bar;
    bool hung_up;
} transfer;

static long status_of(CURL *curl) {
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static bool is_good(long status) {
    return status / 100 == 2;
}

// Hands over the whole lines at the front of the answer, and keeps the rest.
static void pass_lines(transfer *state) {
    tw_buffer *answer = state->answer;
    char *line = answer->data, *end = NULL;
    while (!state->hung_up && (end = strchr(line, '\n'))) {
        *end = '\0';
        state->hung_up = !state->call->on_line(state->call->context, line);
        line = end + 1;
    }
    answer->size -= line - answer->data;
    memmove(answer->data, line, answer->size + 1);
}

static size_t receive(char *data, size_t size, size_t count, void *context) {
    transfer *state = context;
    tw_buffer_add(state->answer, data, size * count);
    if (state->call->on_line && !state->answer->failed && is_good(status_of(state->curl))) {
        pass_lines(state);
    }
    return state->answer->failed || state->hung_up ? 0 : size * count;
}

// libcurl calls this at least once a second.
static int show_upload(void *context, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent) {
    (void)to_receive;
    (void)received;
    transfer *state = context;
    if (to_send > 0 && state->call->upload_label) {
        tw_progress_bar_show(&state->bar, state->call->upload_label,
                             (double)sent / (double)to_send);
    }
    return state->call->must_stop && *state->call->must_stop;
}

static void configure(const tw_client *client, transfer *state) {
    CURL *curl = state->curl;
    const tw_call *call = state->call;
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "talweg/" TALWEG_VERSION);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, state);
    if (client->token) {
        curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, client->token);
    }
    if (client->ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, client->ca_file);
    }
    if (call->body) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, call->body);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)call->body_size);
    }
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, call->timeout_s);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, (long)(call->timeout_s || call->must_stop));
    if (call->upload_label || call->must_stop) {
        curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, show_upload);
        curl_easy_setopt(curl, CURLOPT_XFERINFODATA, state);
        curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    }
    if (!call->on_line) {
        curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
        curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, (long)SILENCE_TIMEOUT_S);
    }
}

// Commands only need to know whether the input was at fault, or whether to try again.
static tw_error_kind kind_of(long status) {
    if (status == 429 || (status >= 502 && status <= 504)) {
        return TW_ERROR_UNAVAILABLE;
    }
    return status / 100 == 4 ? TW_ERROR_INVALID : TW_ERROR_INTERNAL;
}

static bool refuse(long status, const tw_buffer *answer, tw_error *error) {
    json_t *problem = tw_answer_parse(answer, error);
    const char *detail = tw_answer_text(problem, "detail");
    tw_error_set(error, kind_of(status), "refused", NULL, "%s (HTTP %ld)",
                 *detail ? detail : "the server refused", status);
    json_decref(problem);
    return false;
}

static bool judge(const tw_client *client, const transfer *state, CURLcode result,
                  tw_error *error) {
    if (!tw_buffer_check(state->answer, error)) {
        return false;
    }
    long status = status_of(state->curl);
    if (status >= 300) {
        return refuse(status, state->answer, error);
    }
    return result == CURLE_OK || state->hung_up ||
           tw_fail(error, TW_ERROR_UNAVAILABLE, "unreachable", NULL, "%s: %s", client->server,
                   curl_easy_strerror(result));
}

tw_call tw_call_to(tw_arena *arena, const char *path) {
    tw_call call = {.target.arena = arena};
    tw_buffer_text(&call.target, path);
    return call;
}

bool tw_client_call(const tw_client *client, const tw_call *call, tw_arena *arena,
                    tw_buffer *answer, tw_error *error) {
    if (!tw_buffer_check(&call->target, error)) {
        return false;
    }
    int server_length = (int)strlen(client->server);
    server_length -= server_length > 0 && client->server[server_length - 1] == '/';
    const char *url =
        tw_arena_printf(arena, "%.*s%s", server_length, client->server, call->target.data);
    *answer = (tw_buffer){.arena = arena};
    transfer state = {url ? curl_easy_init() : NULL, call, answer, tw_progress_bar_start(), false};
    if (!state.curl) {
        return tw_no_memory(error);
    }

    // An empty value keeps libcurl from calling the body a form.
    struct curl_slist extra = {(char *)call->header, NULL};
    struct curl_slist headers = {"Content-Type:", call->header ? &extra : NULL};
    curl_easy_setopt(state.curl, CURLOPT_URL, url);
    curl_easy_setopt(state.curl, CURLOPT_HTTPHEADER, &headers);
    configure(client, &state);
    CURLcode result = curl_easy_perform(state.curl);
    tw_progress_bar_end(&state.bar);
    bool ok = judge(client, &state, result, error);
    struct curl_header *warning;
    if (ok && call->prints_warning &&
        curl_easy_header(state.curl, "Talweg-Warning", 0, CURLH_HEADER, -1, &warning) ==
            CURLHE_OK) {
        tw_print_line(stderr, "talweg: warning: %s", warning->value);
    }
    curl_easy_cleanup(state.curl);
    return ok;
}

json_t *tw_answer_parse(const tw_buffer *answer, tw_error *error) {
    json_t *object = json_loadb(answer->data, answer->size, 0, NULL);
    if (!json_is_object(object)) {
        json_decref(object);
        tw_error_set(error, TW_ERROR_INTERNAL, "bad_answer", NULL,
                     "the answer is not JSON; is this a Talweg server?");
        return NULL;
    }
    return object;
}

const char *tw_answer_text(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

double tw_answer_number(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

void tw_target_escape(tw_buffer *target, const char *text) {
    for (const unsigned char *byte = (const unsigned char *)text; *byte; byte++) {
        tw_buffer_printf(target, isalnum(*byte) || strchr("-._~", *byte) ? "%c" : "%%%02X", *byte);
    }
}

void tw_target_query(tw_buffer *target, const char *name, const char *value) {
    if (!value || target->failed) {
        return;
    }
    tw_buffer_text(target, strchr(target->data, '?') ? "&" : "?");
    for (; *name; name++) {
        tw_buffer_add(target, *name == '-' ? "_" : name, 1);
    }
    tw_buffer_text(target, "=");
    tw_target_escape(target, value);
}
