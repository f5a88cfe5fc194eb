// Warnings about committed flights. They refuse nothing.
#pragma once

#include "service/flights/change.h"

// The `warnings` and `n_warnings` of some message.
typedef struct {
    char ***items;
    size_t *count;
} tw_warning_field;

#define TW_WARNINGS_OF(message) ((tw_warning_field){&(message)->warnings, &(message)->n_warnings})

// Of a job's new flights, once they are stored: a vehicle that is booked twice, and a departure
// that has passed.
bool tw_warn_of_commit(tw_db *db, const Talweg__V1__JobRequest *request, const tw_changes *added,
                       tw_warning_field warnings, tw_arena *arena, tw_error *error);

// Names the owner's live flights over terrain that is being deleted, and counts those of others.
bool tw_warn_of_lost_terrain(tw_db *db, const char *owner, tw_bounds bounds,
                             tw_warning_field warnings, tw_arena *arena, tw_error *error);
