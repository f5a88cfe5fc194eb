// What the parts of the simulation share. Positions are metres in one frame, over level ground at
// 0.
#pragma once

#include "planners/base/random.h"
#include "planners/world/frame.h"
#include "service/flights/revise.h"
#include "tests/depots/depots.h"

#define STEP_S 0.25
#define MINIMUM_ACROSS_M 100.0
#define MINIMUM_UP_M 30.0

typedef enum {
    OBEDIENT,
    LATE,       // it is not ready on time, and may then leave without waiting for a new slot
    SLOW,       // it takes 10% longer than each plan says
    NOISY,      // its reports are metres out, and say neither status nor revision
    SILENT,     // for a minute it neither reports nor receives
    DEAF,       // it flies its first plan whatever it is told
    GOING_HOME, // it turns back on the way, and lands without asking
    BEHAVIOURS
} behaviour;

// A plan as an aircraft has it.
typedef struct {
    tw_xyzt *points; // from malloc; times count from `depart_s`
    size_t count;
    double depart_s;
    uint32_t revision;
} onboard_plan;

enum {
    MAX_ONBOARD_PLANS = 16
};

// An aircraft as it truly is. The service sees only its reports.
typedef struct {
    bool has_wings; // it is launched and caught at the ends of its plan, in the air
    tw_xy pad;
    tw_xyz at, velocity;
    bool on_trip, airborne;
    double ready_s; // for its next trip

    behaviour behaviour;
    bool terse;     // its reports say neither status nor revision
    bool bare;      // nor heading, speed or rate of climb
    bool impatient; // when it is late, it leaves on the plan that it had
    double trouble_s,
        trouble_share; // when its misbehaviour begins, and how far into its first plan
    bool homing, landed_unheard;
    double trip_s; // the length of the plan that it left on

    onboard_plan flying, waiting[MAX_ONBOARD_PLANS];
    size_t waiting_count;
    double clock_s; // how far along `flying` it is

    double lift_off_s, reporting_s; // the second is since when it has reported from the air
} aircraft;

// What the service's database would hold of one flight.
typedef struct {
    bool exists;
    tw_flight_row row;
    tw_flight flight;
    Talweg__V1__JobRequest *request;
    tw_legs legs;
    tw_arena trip, paths;
    bool queued;
    tw_replan replan;
    double danger_s;
} stored_flight;

// What the judge remembers of one aircraft.
typedef struct {
    double still_s; // since when it has waited in the air; infinite if it is not waiting
    double
        unexplained_s; // when a wait began that nothing in the air has explained yet, or infinite
    double lag_revisions_s[8]; // when its latest ones came
    size_t lag_revisions;
    // Its latest pass within two thirds of the minima of another: when that was last so, and when
    // and how it was closest. The share is 0 between passes.
    struct {
        double latest_s, time_s, share;
        tw_xyz gap;
        size_t other;
        behaviour behaviour;
    } pass;
} judged_aircraft;

typedef struct {
    depot_setup setup;
    tw_random random;
    tw_frame frame;
    tw_config config;
    double start_s, now_s;
    aircraft *fleet;
    stored_flight *flights;
    judged_aircraft *judged;
    double slow_airborne_s, slow_revisions, ground_delay_s;
    depot_results *results;
    tw_error *error;
} world;

static inline bool is_traced(const world *all, size_t index) {
    return index + 1 == all->setup.traced[0] || index + 1 == all->setup.traced[1];
}

// Shares of the minima.
#define NEAR_MISS_SHARE 0.5
#define CLOSE_SHARE (2.0 / 3)

static inline double share_of_minima(tw_xyz gap) {
    return tw_max(tw_xy_length(tw_xyz_flat(gap)) / MINIMUM_ACROSS_M, fabs(gap.z) / MINIMUM_UP_M);
}

// depots.c
bool step_world(world *all, size_t step);

// surprises.c
bool play_surprises(world *all, size_t step);

// aircraft.c
void begin_trip(world *all, aircraft *own);
void receive_revision(world *all, aircraft *own, const Talweg__V1__Revision *revision);
void move_aircraft(world *all, aircraft *own);
// False if it makes no report now.
bool make_report(world *all, aircraft *own, tw_report *report);
void forget_plans(aircraft *own);
// Whether the surprise can happen now. If so, it does. It frees nothing, so `own` may be a copy.
bool spring_surprise(const world *all, aircraft *own, surprise kind);
// Where the aircraft will be each second from now on if it gets no new plan; NaN on the ground.
void foresee(const world *all, aircraft own, tw_xyz *track, size_t seconds);

// service.c
bool commit_trip(world *all, size_t index);
bool take_report(world *all, size_t index, const tw_report *report);
// Lets time pass for the flights, and runs the replans that are due.
bool run_service(world *all);

// judge.c
void judge_positions(world *all);
void judge_revision(world *all, size_t index, const Talweg__V1__Revision *revision);
void judge_landing(world *all, size_t index);
// Counts the passes that are still under way, and works out the means.
void judge_end(world *all);
