// From a job's plans to flights that are ready to be stored.
#pragma once

#include "service/flights/publish.h"
#include "service/service.h"

typedef struct {
    tw_service *service;
    tw_db *db;
    const char *owner, *job_id;
    const Talweg__V1__JobRequest *request;
    Talweg__V1__Job *job;
    const tw_airspace_version *verified_at; // may be null
    tw_arena *arena;
} tw_enrolment;

// Gives each plan a `flight_id` and appends its first revision to `changes`. `*kept` is the request
// to replan from. TW_ERROR_CONFLICT if a plan is over, or today's terrain or zones forbid it.
bool tw_enrol(const tw_enrolment *enrolment, const Talweg__V1__JobRequest **kept,
              tw_changes *changes, tw_error *error);

#define tw_conflict(error, ...) tw_fail(error, TW_ERROR_CONFLICT, "conflict", NULL, __VA_ARGS__)
