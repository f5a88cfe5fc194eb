// Notices aircraft that have stopped reporting.
#pragma once

#include "service/service.h"

typedef struct {
    tw_service *service;
    double listening_s; // since when the database has answered without a break; 0 if it has not
} tw_silence_watch;

// Gives the state machine the time for each aircraft that is overdue. `more` says that some are
// left.
bool tw_review_silent_aircraft(tw_silence_watch *watch, bool *more, tw_error *error);
