// Delivers the database's NOTIFY messages, from this replica and all others.
// They are hints: what they announce is in a table, and a subscriber also polls for it slowly.
#pragma once

#include "planners/base/error.h"

typedef struct tw_bus tw_bus;

// It must not block. `payload` is null after each connection, when messages may have been missed.
typedef void tw_subscriber(void *context, const char *payload);

// Null when memory runs out.
tw_bus *tw_bus_create(const char *database_url);
// Only before tw_bus_start. `channel` is a literal SQL name.
bool tw_bus_subscribe(tw_bus *bus, const char *channel, tw_subscriber *subscriber, void *context,
                      tw_error *error);
bool tw_bus_start(tw_bus *bus, tw_error *error);
// No subscriber is called after this. Null is allowed in both.
void tw_bus_stop(tw_bus *bus);
void tw_bus_free(tw_bus *bus);

// Tells this replica's subscribers at once, on this thread, and other replicas' within moments. A
// NOTIFY inside a transaction does the same, but makes all such commits wait for the disk in turn.
void tw_bus_publish(tw_bus *bus, const char *channel, const char *payload);

// Whether the database has answered within the last few seconds, and takes writes.
bool tw_bus_connected(const tw_bus *bus);
