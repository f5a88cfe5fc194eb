// Searches that are longer than one battery. Each sortie is a flight of its own, which leaves from
// the base that the one before it came back to.
#pragma once

#include "service/engine/kind.h"

enum {
    TW_MAX_SORTIES = 100 // of one flight
};

// As tw_run_routes, but plans more sorties for as long as a search has lines postponed. The run's
// request and flights then have one flight for each plan, and `*paths` has each plan's points.
bool tw_run_sorties(tw_run *run, const tw_plan **paths, tw_error *error);

// A request with one flight for each of a finished job's plans. It is `asked` itself unless the job
// has sorties or stages, and null when memory runs out.
const Talweg__V1__JobRequest *tw_request_of_sorties(const Talweg__V1__JobRequest *asked,
                                                    const Talweg__V1__Job *job, tw_arena *arena);
