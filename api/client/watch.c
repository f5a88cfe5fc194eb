// `talweg watch`: a job's progress, or the events of flights.
#include <string.h>
#include <unistd.h>

#include "api/cli/commands.h"
#include "api/cli/file_flags.h"
#include "api/client/job.h"

enum {
    MAX_ID_BYTES = 32
};

static const char USAGE[] =
    "Usage: talweg watch [--flight-id ID] [--after EVENT_ID] [--format json] [OPTION]...\n"
    "       talweg watch JOB_ID [OPTION]...\n"
    "\n"
    "Prints a line for each event of your flights as it happens, or with --format json\n"
    "the whole event. It reconnects after a drop and misses none. If the database has\n"
    "gone back, it says so and lists the flights as they now are. Given a job, it waits\n"
    "for that instead, and prints it as 'talweg submit' does.\n";

static const tw_flag FLAGS[] = {
    {"flight-id", "ID", "One flight, from its commit until it ends."},
    {"after", "EVENT_ID", "Start after this event; 0 for all that are kept."},
    TW_RESULT_FLAGS,
    TW_SERVER_FLAGS,
};

typedef struct {
    const char *flight_id; // null for all
    bool as_json;
    char coming_id[MAX_ID_BYTES];
    char last_id[MAX_ID_BYTES]; // where to resume; empty before the first
    bool connected, ended;
    bool must_list; // a reset has come, and the flights have not been listed since
} stream;

static void print_summary(const json_t *event) {
    const char *reason = tw_answer_text(json_object_get(event, "reason"), "message");
    tw_print_line(stdout, "%s event %.0f: %s %s, flight %s revision %.0f%s%s",
                  tw_answer_text(event, "created_at"), tw_answer_number(event, "id"),
                  tw_answer_text(event, "vehicle_id"), tw_answer_text(event, "type"),
                  tw_answer_text(event, "flight_id"), tw_answer_number(event, "revision"),
                  *reason ? ": " : "", reason);
}

static bool is_ending(const char *type) {
    return strcmp(type, "completed") == 0 || strcmp(type, "cancelled") == 0 ||
           strcmp(type, "expired") == 0;
}

// The value of a line of Server-Sent Events that begins with `prefix`, or null.
static const char *value_after(const char *line, const char *prefix) {
    size_t length = strlen(prefix);
    return strncmp(line, prefix, length) == 0 ? line + length + strspn(line + length, " ") : NULL;
}

static void print_event(stream *events, const char *data) {
    json_t *event = json_loads(data, 0, NULL);
    events->must_list = strcmp(tw_answer_text(event, "type"), "reset") == 0;
    if (events->as_json) {
        tw_print_line(stdout, "%s", data);
    } else if (events->must_list) {
        tw_print_line(stdout, "%s event %.0f: reset, the database may have lost recent changes",
                      tw_answer_text(event, "created_at"), tw_answer_number(event, "id"));
    } else {
        print_summary(event);
    }
    events->ended = events->flight_id && is_ending(tw_answer_text(event, "type"));
    json_decref(event);
}

// An id counts once its event is whole, or else a drop in between would skip the event.
static bool read_line(void *context, const char *line) {
    stream *events = context;
    const char *id = value_after(line, "id:"), *data = value_after(line, "data:");
    events->connected = true;
    if (id) {
        snprintf(events->coming_id, sizeof events->coming_id, "%s", id);
    } else if (data) {
        print_event(events, data);
    }
    if (data || !*line) {
        memcpy(events->last_id, events->coming_id, sizeof events->last_id);
    }
    return !events->ended && !events->must_list;
}

static bool read_stream(const tw_session *session, stream *events, tw_error *error) {
    const char *after = tw_arguments_find(&session->arguments, "after");
    if (!after && events->flight_id) {
        after = "0";
    }
    tw_arena arena = {0};
    tw_call call = tw_call_to(&arena, "/v1/events");
    tw_target_query(&call.target, "flight-id", events->flight_id);
    tw_target_query(&call.target, "after", *events->last_id ? events->last_id : after);
    call.on_line = read_line;
    call.context = events;
    tw_buffer rest;
    bool ok = tw_client_call(&session->client, &call, &arena, &rest, error);
    tw_arena_free(&arena);
    return ok;
}

// In JSON, standard output holds nothing but events.
static void print_flight(stream *events, const json_t *flight) {
    const char *state = tw_answer_text(flight, "state");
    tw_print_line(events->as_json ? stderr : stdout, "now %s is %s, flight %s revision %.0f",
                  tw_answer_text(flight, "vehicle_id"), state, tw_answer_text(flight, "id"),
                  tw_answer_number(flight, "revision"));
    events->ended = events->flight_id && is_ending(state);
}

// Prints the one flight that is watched, or a page of the live ones. It moves `page_token` on.
static bool print_flights(const tw_session *session, stream *events, tw_arena *arena,
                          const char **page_token, tw_error *error) {
    tw_call call = tw_call_to(arena, events->flight_id ? "/v1/flights/" : "/v1/flights");
    if (events->flight_id) {
        tw_target_escape(&call.target, events->flight_id);
    } else {
        tw_target_query(&call.target, "live", "true");
        tw_target_query(&call.target, "page-token", *page_token);
    }
    tw_buffer answer;
    json_t *page = tw_client_call(&session->client, &call, arena, &answer, error)
                       ? tw_answer_parse(&answer, error)
                       : NULL;
    if (!page) {
        return false;
    }
    const json_t *flights = json_object_get(page, "flights");
    for (size_t i = 0; i < json_array_size(flights); i++) {
        print_flight(events, json_array_get(flights, i));
    }
    if (events->flight_id) {
        print_flight(events, page);
    }
    *page_token = tw_arena_printf(arena, "%s", tw_answer_text(page, "next_page_token"));
    json_decref(page);
    return *page_token || tw_no_memory(error);
}

static bool list_flights(const tw_session *session, stream *events, tw_error *error) {
    tw_arena arena = {0};
    const char *page_token = "";
    bool ok;
    do {
        ok = print_flights(session, events, &arena, &page_token, error);
    } while (ok && *page_token);
    tw_arena_free(&arena);
    events->must_list = !ok;
    return ok;
}

static int watch_events(const tw_session *session) {
    const char *format = tw_arguments_find(&session->arguments, "format");
    stream events = {.flight_id = tw_arguments_find(&session->arguments, "flight-id"),
                     .as_json = format && strcasecmp(format, "json") == 0};
    tw_error error;
    if (format && !events.as_json && strcasecmp(format, "summary") != 0) {
        tw_error_set(&error, TW_ERROR_INVALID, "invalid_argument", "--format",
                     "events come as summary or json");
        return tw_report_error(NULL, &error);
    }
    for (bool has_connected = false;;) {
        events.connected = false;
        bool listing = events.must_list;
        bool ok = listing ? list_flights(session, &events, &error)
                          : read_stream(session, &events, &error);
        has_connected |= events.connected;
        if (events.ended) {
            return TW_EXIT_OK;
        }
        if (!ok && !(has_connected && error.kind == TW_ERROR_UNAVAILABLE)) {
            return tw_report_error(NULL, &error);
        }
        if (listing ? ok : events.must_list) {
            continue;
        }
        if (events.connected) {
            tw_print_line(stderr, "talweg: the stream was dropped; reconnecting");
        }
        sleep(1);
    }
}

static int run(tw_session *session) {
    return session->operands.count ? tw_follow_job(session, session->operands.items[0])
                                   : watch_events(session);
}

int tw_command_watch(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 0, 1, run}, argc, argv);
}
