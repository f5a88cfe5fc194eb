#include "api/link/feed.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

#include "api/formats/exports/writers.h"
#include "api/link/commands.h"
#include "service/log.h"
#include "storage/system/clock.h"

enum {
    CALL_TIMEOUT_S = 5,
    EXPORT_TIMEOUT_S = 40,
};
static const double REPORT_EVERY_S = 1, ASK_EVERY_S = 5, EXPORT_AGAIN_AFTER_S = 3;

// What only a feed's own thread uses.
typedef struct {
    tw_feed *feed;
    tw_arena arena;
    uint32_t newest_revision, fetched_revision;
    double reported_at_s, asked_at_s, export_at_s;
    bool has_ended, has_plan, is_urgent, reported_landing;
    char trouble[sizeof(tw_error){0}.message];
} courier;

// Null on failure.
static json_t *ask(const tw_client *client, tw_call *call, tw_arena *arena, tw_error *error) {
    tw_buffer answer;
    call->timeout_s = call->timeout_s ? call->timeout_s : CALL_TIMEOUT_S;
    return tw_client_call(client, call, arena, &answer, error) ? tw_answer_parse(&answer, error)
                                                               : NULL;
}

static tw_call call_to_flight(const char *flight_id, const char *rest, tw_arena *arena) {
    tw_call call = tw_call_to(arena, "/v1/flights/");
    tw_target_escape(&call.target, flight_id);
    tw_buffer_text(&call.target, rest);
    return call;
}

static bool is_ended(const json_t *answer) {
    const char *state = tw_answer_text(answer, "state");
    return strcmp(state, "completed") == 0 || strcmp(state, "cancelled") == 0 ||
           strcmp(state, "expired") == 0;
}

// The same trouble is logged once.
static void note_trouble(courier *work, const char *event, const tw_error *error) {
    if (strcmp(work->trouble, error->message) != 0) {
        memcpy(work->trouble, error->message, sizeof work->trouble);
        tw_log(TW_LOG_WARN, event, TW_LOG_TEXT("flight_id", work->feed->flight_id),
               TW_LOG_TEXT("error", error->message));
    }
}

static const char *status_of(const tw_feed *seen) {
    if (!tw_aircraft_is_airborne(&seen->aircraft)) {
        return seen->has_flown && !seen->aircraft.armed ? "landed" : "on_ground";
    }
    return seen->aircraft.mode == TW_MODE_RETURN ? "returning" : "airborne";
}

static void write_report(const tw_feed *seen, tw_buffer *body) {
    const tw_linked_aircraft *aircraft = &seen->aircraft;
    tw_xyz velocity = aircraft->velocity_mps;
    tw_buffer_printf(body,
                     "{\"lat\":%.7f,\"lon\":%.7f,\"alt_m\":%.3f,\"alt_ref\":\"amsl\","
                     "\"heading_deg\":%.2f,\"speed_mps\":%.2f,\"climb_mps\":%.2f,\"status\":\"%s\"",
                     aircraft->place.lat, aircraft->place.lon, aircraft->alt_m,
                     fmod(atan2(velocity.x, velocity.y) / TW_RAD + 360, 360),
                     hypot(velocity.x, velocity.y), velocity.z, status_of(seen));
    if (seen->flown_revision) {
        tw_buffer_printf(body, ",\"revision\":%u", seen->flown_revision);
    }
    if (seen->capacity_wh > 0 && aircraft->battery_share > 0) {
        tw_buffer_printf(body, ",\"remaining_wh\":%.3f",
                         seen->capacity_wh * aircraft->battery_share);
    }
    tw_buffer_text(body, ",\"measured_at\":\"");
    tw_export_time(body, aircraft->position.at_s);
    tw_buffer_text(body, "\"}");
}

// False if the answer shows that the flight should be looked at.
static bool report(courier *work, const tw_feed *seen) {
    tw_buffer body = {.arena = &work->arena};
    write_report(seen, &body);
    tw_call call = call_to_flight(seen->flight_id, "/telemetry", &work->arena);
    call.body = body.data;
    call.body_size = body.size;
    call.header = "Content-Type: application/json";
    tw_error error;
    json_t *receipt =
        tw_buffer_check(&body, &error) ? ask(seen->client, &call, &work->arena, &error) : NULL;
    work->reported_at_s = seen->aircraft.position.at_s;
    if (!receipt && !work->has_ended) {
        note_trouble(work, "report_failed", &error);
    }
    work->reported_landing |=
        strcmp(status_of(seen), "landed") == 0 && (receipt || error.kind != TW_ERROR_UNAVAILABLE);
    bool is_as_known = receipt && is_ended(receipt) == work->has_ended &&
                       tw_answer_number(receipt, "revision") == work->newest_revision;
    json_decref(receipt);
    return is_as_known;
}

static void look_at_flight(courier *work, double now_s) {
    tw_call call = call_to_flight(work->feed->flight_id, "", &work->arena);
    tw_error error;
    json_t *flight = ask(work->feed->client, &call, &work->arena, &error);
    work->asked_at_s = now_s;
    if (!flight) {
        note_trouble(work, "server_failed", &error);
        return;
    }
    if (is_ended(flight) && !work->has_ended) {
        tw_log(TW_LOG_INFO, "flight_ended", TW_LOG_TEXT("flight_id", work->feed->flight_id),
               TW_LOG_TEXT("state", tw_answer_text(flight, "state")));
    }
    uint32_t revision = (uint32_t)json_integer_value(json_object_get(flight, "revision"));
    work->export_at_s = revision == work->newest_revision ? work->export_at_s : 0;
    work->newest_revision = revision;
    work->has_ended = is_ended(flight);
    work->has_plan = json_object_get(flight, "plan") != NULL;
    work->is_urgent = json_is_true(json_object_get(flight, "voids_previous"));
    json_decref(flight);
}

// A `room` of 0 allows all that the autopilot holds.
static tw_orders *export_mission(courier *work, const tw_feed *seen, size_t room, tw_error *error) {
    tw_call call = call_to_flight(seen->flight_id, "/export?format=mission", &work->arena);
    tw_buffer_printf(&call.target, "&autopilot=%s&max_waypoints=%zu",
                     seen->aircraft.firmware == TW_FIRMWARE_PX4 ? "px4" : "ardupilot", room);
    // In flight, a mission with a warning is safer than keeping one that is out of date.
    tw_buffer_text(&call.target, tw_aircraft_is_airborne(&seen->aircraft) ? "&force=true" : "");
    call.timeout_s = EXPORT_TIMEOUT_S;
    json_t *mission = ask(seen->client, &call, &work->arena, error);
    tw_orders *orders = mission ? tw_orders_read(mission, error) : NULL;
    const json_t *warnings = json_object_get(mission, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        tw_log(TW_LOG_WARN, "mission_warning", TW_LOG_TEXT("flight_id", seen->flight_id),
               TW_LOG_TEXT("warning", json_string_value(json_array_get(warnings, i))));
    }
    json_decref(mission);
    return orders;
}

static tw_orders *fetch_orders(courier *work, const tw_feed *seen, double now_s) {
    bool is_grounded = work->has_ended || !work->has_plan;
    uint32_t revision = work->has_ended ? UINT32_MAX : work->newest_revision;
    if (!seen->aircraft.firmware || revision == 0 || revision == work->fetched_revision ||
        now_s < work->export_at_s) {
        return NULL;
    }
    work->fetched_revision = revision;
    if (is_grounded) {
        return tw_orders_to_stay(work->newest_revision);
    }
    tw_error error;
    tw_orders *orders = export_mission(work, seen, seen->room, &error);
    // A long first mission is better than none, though it leaves less room for a replan.
    if (!orders && error.kind == TW_ERROR_INVALID && !seen->aircraft.armed) {
        orders = export_mission(work, seen, 0, &error);
    }
    if (orders) {
        orders->is_urgent = work->is_urgent && orders->revision == revision;
        work->fetched_revision = work->newest_revision = orders->revision;
        return orders;
    }
    note_trouble(work, "export_failed", &error);
    work->fetched_revision = 0;
    work->export_at_s = now_s + EXPORT_AGAIN_AFTER_S;
    // What is on board is out of date, so an aircraft that has not left must not leave on it.
    return error.kind == TW_ERROR_INVALID && !seen->aircraft.armed && seen->flown_revision
               ? tw_orders_to_stay(0)
               : NULL;
}

static tw_orders *do_round(courier *work, const tw_feed *seen) {
    double now_s = tw_now_s();
    bool must_look = seen->has_news || now_s - work->asked_at_s > ASK_EVERY_S;
    if (!seen->has_news && seen->aircraft.position.at_s > work->reported_at_s) {
        must_look = !report(work, seen);
    }
    if (must_look) {
        look_at_flight(work, now_s);
    }
    if (seen->needs_smaller) {
        work->fetched_revision = 0;
    }
    tw_orders *orders = fetch_orders(work, seen, now_s);
    tw_arena_free(&work->arena);
    return orders;
}

static void *run_feed(void *context) {
    tw_feed *feed = context;
    courier work = {.feed = feed};
    pthread_mutex_lock(&feed->lock);
    while (!feed->must_stop) {
        const tw_feed seen = *feed;
        feed->has_news = feed->needs_smaller = false;
        pthread_mutex_unlock(&feed->lock);
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (time_t)REPORT_EVERY_S;
        tw_orders *orders = do_round(&work, &seen);
        pthread_mutex_lock(&feed->lock);
        if (orders) {
            tw_orders_free(feed->orders);
            feed->orders = orders;
        }
        feed->has_ended = work.has_ended;
        feed->is_done = work.reported_landing;
        if (!feed->has_news && !feed->must_stop) {
            pthread_cond_timedwait(&feed->woken, &feed->lock, &until);
        }
    }
    pthread_mutex_unlock(&feed->lock);
    return NULL;
}

static bool start_thread(pthread_t *thread, void *(*run)(void *), void *context, tw_error *error) {
    return pthread_create(thread, NULL, run, context) == 0 ||
           tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "a thread could not be started");
}

bool tw_feed_start(tw_feed *feed, const tw_client *client, const char *flight_id, tw_error *error) {
    tw_arena arena = {0};
    tw_call call = call_to_flight(flight_id, "", &arena);
    json_t *flight = ask(client, &call, &arena, error);
    bool is_live = flight && (!is_ended(flight) || tw_invalid(error, NULL, "the flight is %s",
                                                              tw_answer_text(flight, "state")));
    json_decref(flight);
    tw_arena_free(&arena);
    *feed = (tw_feed){.client = client,
                      .flight_id = flight_id,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .woken = PTHREAD_COND_INITIALIZER};
    return is_live && start_thread(&feed->thread, run_feed, feed, error);
}

// The caller holds the lock.
static void wake(tw_feed *feed) {
    feed->has_news = true;
    pthread_cond_signal(&feed->woken);
}

bool tw_feed_exchange(tw_feed *feed, tw_linked_vehicle *link) {
    const tw_orders *flying = link->flying.orders;
    pthread_mutex_lock(&feed->lock);
    if (link->aircraft.firmware != feed->aircraft.firmware) {
        wake(feed);
    }
    feed->aircraft = link->aircraft;
    feed->flown_revision = flying && flying->items.count ? flying->revision : 0;
    feed->capacity_wh = flying ? flying->capacity_wh : feed->capacity_wh;
    feed->has_flown = link->has_flown;
    feed->needs_smaller |= link->needs_smaller;
    feed->room = tw_vehicle_room(link);
    link->needs_smaller = false;
    if (feed->orders) {
        tw_vehicle_give(link, feed->orders);
        feed->orders = NULL;
    }
    if (feed->has_ended && !link->is_over) {
        tw_link_restore_speed(link);
    }
    link->is_over = feed->has_ended;
    // A flight that ends before it has left is done once its mission is off the aircraft.
    bool is_grounded = !link->has_flown && flying && flying->items.count == 0;
    bool is_done = feed->is_done || (feed->has_ended && (is_grounded || link->is_silent));
    pthread_mutex_unlock(&feed->lock);
    return is_done;
}

void tw_feed_stop(tw_feed *feed) {
    pthread_mutex_lock(&feed->lock);
    feed->must_stop = true;
    wake(feed);
    pthread_mutex_unlock(&feed->lock);
    pthread_join(feed->thread, NULL);
    tw_orders_free(feed->orders);
}

// An event's data names its flight, and a needless look at a flight does no harm.
static bool on_event_line(void *context, const char *line) {
    const tw_event_listener *listener = context;
    for (size_t i = 0; i < listener->count; i++) {
        tw_feed *feed = &listener->feeds[i];
        if (strstr(line, feed->flight_id)) {
            pthread_mutex_lock(&feed->lock);
            wake(feed);
            pthread_mutex_unlock(&feed->lock);
        }
    }
    return true;
}

static void *run_listener(void *context) {
    tw_event_listener *listener = context;
    while (!listener->must_stop) {
        tw_arena arena = {0};
        tw_call call = tw_call_to(&arena, "/v1/events");
        call.on_line = on_event_line;
        call.context = listener;
        call.must_stop = &listener->must_stop;
        tw_buffer rest;
        tw_error error;
        (void)tw_client_call(listener->client, &call, &arena, &rest, &error);
        tw_arena_free(&arena);
        sleep(!listener->must_stop);
    }
    return NULL;
}

bool tw_event_listener_start(tw_event_listener *listener, tw_error *error) {
    return start_thread(&listener->thread, run_listener, listener, error);
}

void tw_event_listener_stop(tw_event_listener *listener) {
    listener->must_stop = true;
    pthread_join(listener->thread, NULL);
}
