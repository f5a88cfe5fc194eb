// Carrying out what the state machine directs, in one transaction.
#pragma once

#include "service/service.h"
#include "storage/flights.h"

// Loads a flight with all the reports that this replica has taken. A null `owner` stands for any.
bool tw_load_supervised(tw_service *service, tw_db *db, const char *owner, const char *id,
                        tw_arena *arena, tw_flight_row *row, tw_error *error);

typedef struct {
    const tw_flight_row *row; // as it was loaded, but with the new supervision and telemetry
    tw_directives directives;
    Talweg__V1__FlightState ending; // the state that it ends in, or 0
} tw_transition;

// The state in which the directives end a flight, or 0.
Talweg__V1__FlightState tw_ending_state(const tw_directives *directives);

// Stores the flight, queues the replans of those in its way and adds the events. `db` must be in no
// transaction. Nothing is `done` if the flight has changed since it was loaded.
bool tw_carry_out(tw_service *service, tw_db *db, const tw_transition *transition, tw_arena *arena,
                  bool *done, tw_error *error);

// How often a transition is worked out again when its flight keeps changing.
#define TW_TRANSITION_TRIES 8

// The error after that many. It is false.
bool tw_flight_kept_changing(tw_error *error);
