// Room to react for the plans of a job. The job is first run with the minima alone, so the room
// never costs it its plans.
#include "planners/plan/progress.h"
#include "service/engine/convert.h"
#include "service/engine/stopwatch.h"
#include "service/flights/hooks.h"
#include "service/flights/outlook.h"
#include "service/flights/room.h"

// The second run may take a multiple of the first one's time and so much more, up to a limit.
static const double TIME_MULTIPLE = 4, EXTRA_S = 0.25, LONGEST_S = 2;

static bool has_succeeded(const Talweg__V1__Job *job) {
    return job->state == TALWEG__V1__JOB_STATE__JOB_STATE_SUCCEEDED;
}

static bool lacks_room(const Talweg__V1__Job *job, const tw_airspace *roomy, tw_arena *arena) {
    tw_route_settings settings = {.airspace = roomy};
    for (size_t i = 0; i < job->n_plans; i++) {
        tw_plan plan;
        tw_error ignored;
        if (tw_plan_from_proto(job->plans[i], arena, &plan, &ignored) &&
            !tw_is_clear_of_traffic(&plan, &settings)) {
            return true;
        }
    }
    return false;
}

typedef struct {
    double total_s, still_s;
} air_time;

// The mean over the job's plans.
static air_time time_in_air(const Talweg__V1__Job *job, tw_arena *arena) {
    air_time mean = {0};
    for (size_t i = 0; i < job->n_plans; i++) {
        tw_plan plan;
        tw_error ignored;
        if (!tw_plan_from_proto(job->plans[i], arena, &plan, &ignored)) {
            return (air_time){NAN, NAN};
        }
        mean.total_s += tw_plan_duration_s(&plan) / (double)job->n_plans;
        mean.still_s += tw_plan_waits(&(tw_flight){0}, &plan).total_s / (double)job->n_plans;
    }
    return mean;
}

// No aircraft is sent up to wait in the air for the sake of the room.
static bool is_worth_it(const Talweg__V1__Job *roomy, const Talweg__V1__Job *first,
                        tw_arena *arena) {
    tw_arena scratch = tw_arena_scratch(arena);
    air_time with = time_in_air(roomy, &scratch), without = time_in_air(first, &scratch);
    tw_arena_free(&scratch);
    return roomy->n_plans == first->n_plans &&
           with.total_s <= without.total_s + TW_WORTH_OF_ROOM_S &&
           with.still_s <= without.still_s + TW_BRIEF_WAIT_S;
}

void tw_flights_leave_room(const Talweg__V1__JobRequest *request, const tw_job_context *context,
                           const tw_job_room *room, double taken_s, tw_arena *arena,
                           Talweg__V1__Job **job) {
    double limit_s = tw_min(TIME_MULTIPLE * taken_s + EXTRA_S, LONGEST_S);
    if (TW_HAS(request, time_limit_ms)) {
        limit_s = tw_min(limit_s, request->time_limit_ms / 1000.0 - taken_s);
    }
    if (!room->traffic || !has_succeeded(*job)) {
        return;
    }
    // The job's progress has been told once already.
    tw_monitor outer = context->monitor ? *context->monitor : (tw_monitor){0};
    outer.progress = NULL;
    tw_stopwatch stopwatch;
    tw_stopwatch_start(&stopwatch, &outer, 1000 * limit_s);
    tw_job_context roomy = *context;
    roomy.airspace.traffic = room->traffic;
    roomy.monitor = &stopwatch.monitor;

    tw_arena memory = tw_arena_scratch(arena);
    if (lacks_room(*job, &roomy.airspace, &memory)) {
        Talweg__V1__Job *second;
        tw_error ignored;
        bool has_time = limit_s >= taken_s;
        bool ran = has_time && tw_job_run(request, &roomy, &memory, &second, &ignored);
        if (!has_time || tw_should_stop(roomy.monitor)) {
            // A faster machine might have found the room.
            (*job)->time_limited = true;
        } else if (ran && has_succeeded(second) && is_worth_it(second, *job, arena)) {
            *job = second;
            tw_arena_adopt(arena, &memory);
        }
    }
    tw_arena_free(&memory);
}
