// `talweg link`: connects committed flights to MAVLink autopilots.
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "api/cli/commands.h"
#include "api/client/command.h"
#include "api/formats/text.h"
#include "api/link/channel.h"
#include "api/link/feed.h"
#include "api/local_file.h"
#include "service/log.h"
#include "storage/system/clock.h"

enum {
    MAX_OPERANDS = 500,
    TICK_MS = 20,
    AUTOPILOT_COMPONENT = 1,
    PLANNER_COMPONENT = 190,
    // 255 is the pilot's ground station, whose loss the autopilot must still be able to notice.
    DEFAULT_SYSTEM = 254,
    SHORTEST_PASSPHRASE = 8,
};
static const double COMPLAIN_EVERY_S = 30;

static const char USAGE[] =
    "Usage: talweg link CHANNEL FLIGHT_ID[@SYSTEM]... [CHANNEL FLIGHT_ID[@SYSTEM]...]...\n"
    "\n"
    "Puts committed flights on board ArduPilot or PX4 aircraft, reports their telemetry,\n"
    "holds them to their timetables and uploads each replan in flight. It never arms an\n"
    "aircraft or changes its mode. It ends when all have landed.\n"
    "\n"
    "A channel is udpin:HOST:PORT (listen), udpout:HOST:PORT, tcp:HOST:PORT or\n"
    "serial:DEVICE[:BAUD]. SYSTEM is the aircraft's MAVLink system id, by default 1.\n"
    "\n"
    "Examples:\n"
    "  talweg link serial:/dev/ttyUSB0:57600 $FLIGHT\n"
    "  talweg link udpin:127.0.0.1:14551 $FIRST@1 $SECOND@2 --signing-key-file key.txt\n";

static const tw_flag FLAGS[] = {
    {"fence", NULL, "Also replace the aircraft's fence and rally points."},
    {"signing-key-file", "FILE",
     "Sign messages, and ignore unsigned ones. It holds a\npassphrase or 64 hexadecimal digits."},
    {"system-id", "N", "The link's own MAVLink system id. Default 254."},
    TW_SERVER_FLAGS,
};

typedef struct linker linker;

typedef struct {
    tw_channel channel;
    tw_mavlink_signing signing;
    linker *owner;
    double complained_at_s;
} port;

typedef struct {
    tw_linked_vehicle link;
    port *port;
    bool is_done;
} aircraft_slot;

struct linker {
    port *ports;
    aircraft_slot *slots;
    tw_feed *feeds; // one for each slot
    size_t port_count, slot_count, started_count;
};

static volatile sig_atomic_t was_signalled;

static void on_signal(int number) {
    was_signalled = number;
}

static void send_message(void *context, tw_mavlink_message *message) {
    aircraft_slot *slot = context;
    tw_channel_send(&slot->port->channel, slot->link.uplink.target.system, message);
}

// An autopilot's answers to another ground station on the same channel are not for us.
static bool is_for(const tw_mavlink_message *message, tw_mavlink_address own) {
    tw_mavlink_address target = {0};
    if (message->id == TW_MSG_MISSION_ITEM_INT) {
        target = message->payload.item.target;
    } else if (message->id == TW_MSG_MISSION_ACK) {
        target = message->payload.ack.target;
    } else if (message->id == TW_MSG_MISSION_COUNT || message->id == TW_MSG_MISSION_REQUEST ||
               message->id == TW_MSG_MISSION_REQUEST_INT) {
        target = message->payload.numbered.target;
    }
    return (target.system == 0 || target.system == own.system) &&
           (target.component == 0 || target.component == own.component);
}

static void receive_message(void *context, const tw_mavlink_message *message) {
    port *from = context;
    if (message->sender.component != AUTOPILOT_COMPONENT || !is_for(message, from->channel.own)) {
        return;
    }
    for (size_t i = 0; i < from->owner->slot_count; i++) {
        aircraft_slot *slot = &from->owner->slots[i];
        if (slot->port == from && slot->link.uplink.target.system == message->sender.system &&
            !slot->is_done) {
            tw_channel_heard(&from->channel, message->sender.system);
            tw_vehicle_receive(&slot->link, message, tw_now_s());
        }
    }
}

static bool read_system(const char *text, const char *field, uint8_t *system, tw_error *error) {
    char *end;
    long number = strtol(text, &end, 10);
    *system = (uint8_t)number;
    return (end != text && !*end && number >= 1 && number <= UINT8_MAX) ||
           tw_invalid(error, field, "a system id is a whole number from 1 to 255");
}

static bool read_key(tw_session *session, const char *path, tw_mavlink_signing *signing,
                     tw_error *error) {
    tw_file file;
    tw_text text;
    if (!tw_local_file_read(path, &session->arena, &file, error) ||
        !tw_text_decode(file.data, file.size, &session->arena, &text, error)) {
        return false;
    }
    const char *phrase = tw_text_trim(text.chars);
    tw_mavlink_key_of(phrase, signing->key);
    return strlen(phrase) >= SHORTEST_PASSPHRASE ||
           tw_invalid(error, "--signing-key-file", "a passphrase needs at least %d characters",
                      SHORTEST_PASSPHRASE);
}

static bool add_port(tw_session *session, linker *work, const char *name, tw_error *error) {
    port *added = &work->ports[work->port_count];
    const char *key_path = tw_arguments_find(&session->arguments, "signing-key-file");
    const char *system = tw_arguments_find(&session->arguments, "system-id");
    added->owner = work;
    added->channel.own = (tw_mavlink_address){DEFAULT_SYSTEM, PLANNER_COMPONENT};
    added->channel.reader =
        (tw_mavlink_reader){receive_message, added, key_path ? &added->signing : NULL, 0};
    if ((system && !read_system(system, "--system-id", &added->channel.own.system, error)) ||
        (key_path && !read_key(session, key_path, &added->signing, error)) ||
        !tw_channel_open(&added->channel, name, error)) {
        return false;
    }
    work->port_count++;
    return true;
}

static bool add_slot(tw_session *session, linker *work, const char *operand, tw_error *error) {
    if (work->port_count == 0) {
        return tw_invalid(error, NULL, "a channel comes first, such as udpin:127.0.0.1:14551");
    }
    aircraft_slot *slot = &work->slots[work->slot_count];
    size_t length = strcspn(operand, "@");
    slot->port = &work->ports[work->port_count - 1];
    slot->link.flight_id = tw_arena_text(&session->arena, operand, length);
    slot->link.uplink = (tw_uplink){send_message, slot, {1, AUTOPILOT_COMPONENT}};
    slot->link.writes_fence = tw_arguments_find(&session->arguments, "fence");
    slot->link.is_silent = true;
    uint8_t *system = &slot->link.uplink.target.system;
    if (!slot->link.flight_id) {
        return tw_no_memory(error);
    }
    if (operand[length] && !read_system(operand + length + 1, NULL, system, error)) {
        return false;
    }
    for (const aircraft_slot *other = work->slots; other < slot; other++) {
        if (strcmp(other->link.flight_id, slot->link.flight_id) == 0) {
            return tw_invalid(error, NULL, "this flight is named twice");
        }
        if (other->port == slot->port && other->link.uplink.target.system == *system) {
            return tw_invalid(error, NULL, "system %d on this channel already has a flight",
                              *system);
        }
    }
    work->slot_count++;
    return true;
}

// `*source` is the operand at fault.
static bool prepare(tw_session *session, linker *work, const char **source, tw_error *error) {
    size_t count = session->operands.count;
    work->ports = TW_NEW(&session->arena, port, count);
    work->slots = TW_NEW(&session->arena, aircraft_slot, count);
    work->feeds = TW_NEW(&session->arena, tw_feed, count);
    if (!work->ports || !work->slots || !work->feeds) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        *source = session->operands.items[i];
        bool is_channel = tw_is_channel_name(*source);
        if (is_channel && (i + 1 == count || tw_is_channel_name(session->operands.items[i + 1]))) {
            return tw_invalid(error, NULL, "no flight follows this channel");
        }
        if (!(is_channel ? add_port : add_slot)(session, work, *source, error)) {
            return false;
        }
    }
    for (; work->started_count < work->slot_count; work->started_count++) {
        *source = work->slots[work->started_count].link.flight_id;
        if (!tw_feed_start(&work->feeds[work->started_count], &session->client, *source, error)) {
            return false;
        }
    }
    *source = NULL;
    return true;
}

static void read_ports(linker *work) {
    struct pollfd waits[MAX_OPERANDS];
    for (size_t i = 0; i < work->port_count; i++) {
        waits[i] = (struct pollfd){.fd = work->ports[i].channel.fd, .events = POLLIN};
    }
    poll(waits, work->port_count, TICK_MS);
    double now_s = tw_now_s();
    for (size_t i = 0; i < work->port_count; i++) {
        port *each = &work->ports[i];
        tw_mavlink_set_time(&each->signing, now_s);
        tw_channel_read(&each->channel, tw_monotonic_s());
        size_t *untrusted = &each->channel.reader.untrusted_count;
        if (*untrusted > 0 && now_s - each->complained_at_s > COMPLAIN_EVERY_S) {
            tw_log(TW_LOG_WARN, "untrusted_messages", TW_LOG_TEXT("channel", each->channel.name),
                   TW_LOG_NUMBER("count", *untrusted));
            each->complained_at_s = now_s;
            *untrusted = 0;
        }
    }
}

static void serve(linker *work) {
    for (size_t busy = work->slot_count; busy > 0 && !was_signalled;) {
        read_ports(work);
        for (size_t i = 0; i < work->slot_count; i++) {
            aircraft_slot *slot = &work->slots[i];
            if (!slot->is_done) {
                tw_vehicle_tick(&slot->link, tw_now_s());
                slot->is_done = tw_feed_exchange(&work->feeds[i], &slot->link);
                busy -= slot->is_done;
            }
        }
    }
}

static int run(tw_session *session) {
    linker work = {0};
    const char *source = NULL;
    tw_error error;
    bool ready = prepare(session, &work, &source, &error);
    tw_event_listener listener = {
        .client = &session->client, .feeds = work.feeds, .count = work.slot_count};
    ready = ready && tw_event_listener_start(&listener, &error);
    if (ready) {
        sigaction(SIGINT, &(struct sigaction){.sa_handler = on_signal}, NULL);
        sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_signal}, NULL);
        tw_log(TW_LOG_INFO, "linking", TW_LOG_NUMBER("flights", work.slot_count));
        serve(&work);
        for (size_t i = 0; i < work.slot_count; i++) {
            tw_vehicle_release(&work.slots[i].link);
        }
        tw_event_listener_stop(&listener);
    }
    for (size_t i = 0; i < work.started_count; i++) {
        tw_feed_stop(&work.feeds[i]);
    }
    for (size_t i = 0; i < work.port_count; i++) {
        tw_channel_close(&work.ports[i].channel);
    }
    return ready ? TW_EXIT_OK : tw_report_error(source, &error);
}

int tw_command_link(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 2, MAX_OPERANDS, run}, argc,
                                 argv);
}
