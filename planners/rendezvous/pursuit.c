#include "planners/rendezvous/pursuit.h"

#include <string.h>

#include "planners/plan/points.h"
#include "planners/rendezvous/dodge.h"
#include "planners/rendezvous/guide.h"
#include "planners/rendezvous/horizon.h"

// Of each horizon, this share is flown before the next solve.
#define FLOWN_SHARE 0.3
#define IN_SLOT_M 1.0
#define IN_SLOT_MPS 0.25
#define IN_SLOT_EXACTLY_M 0.1
// Each solve may bring a known arrival forward by this many steps.
enum {
    EARLIER_STEPS = 2,
    REFINEMENTS = 4
};
#define FIRST_MARGIN_M 1.0

// When a solve fails, the next holds closer to the guide, then dodges other ways, then slows down.
static const struct {
    double pull;
    size_t dodge;
    double speed_share; // of the way from the least speed to the top
} TACTICS[] = {{0.02, 0, 1}, {0.5, 0, 1}, {0.5, 1, 1}, {0.5, 2, 1}, {0.5, 0, 0.4}};
#define HOLDING_PULL 1.0

static bool is_in_slot(const tw_formation *formation, const tw_pursuer *pursuer,
                       const tw_air_state *state, size_t step) {
    tw_air_state slot = tw_slot_at(formation, pursuer, (double)step * formation->step_s);
    return tw_xyz_distance(state->at, slot.at) <= IN_SLOT_M &&
           tw_xyz_distance(state->air_mps, slot.air_mps) <= IN_SLOT_MPS;
}

static bool stays_in_slot(const tw_formation *formation, const tw_pursuer *pursuer,
                          const tw_air_state *states, size_t step) {
    return is_in_slot(formation, pursuer, &states[0], step) &&
           is_in_slot(formation, pursuer, &states[1], step + 1);
}

bool tw_holds_slot(const tw_formation *formation, const tw_pursuer *pursuer, size_t step) {
    return stays_in_slot(formation, pursuer, &pursuer->states.items[step], step);
}

static size_t arrival_of(const tw_formation *formation, const tw_pursuer *pursuer,
                         const tw_horizon_states *manoeuvre) {
    for (size_t i = 1; i < manoeuvre->steps; i++) {
        if (stays_in_slot(formation, pursuer, &manoeuvre->states[i], tw_steps_flown(pursuer) + i)) {
            return i;
        }
    }
    return 0;
}

static size_t flown_steps(const tw_formation *formation) {
    return (size_t)lround(FLOWN_SHARE * (double)formation->request->horizon_steps);
}

static tw_horizon_states straight_on(const tw_formation *formation, const tw_pursuer *pursuer) {
    tw_horizon_states coast = {.steps = formation->request->horizon_steps};
    coast.states[0] = pursuer->tail.states[0];
    for (size_t i = 0; i < coast.steps; i++) {
        coast.states[i + 1].air_mps = coast.states[i].air_mps;
        coast.states[i + 1].at = tw_within_step(formation, &coast.states[i], 1);
    }
    return coast;
}

bool tw_expect_straight_on(const tw_formation *formation, tw_pursuer *pursuer) {
    tw_horizon_states coast = straight_on(formation, pursuer);
    return tw_append_steps(formation, &coast, 0, flown_steps(formation), formation->arena,
                           &pursuer->track);
}

static size_t decided_points(const tw_formation *formation, const tw_pursuer *pursuer) {
    return tw_steps_flown(pursuer) * formation->points_per_step + 1;
}

static bool judge_in(const tw_formation *formation, const tw_pursuer *pursuer,
                     const tw_horizon_states *manoeuvre, tw_arena *arena, tw_verdict *verdict,
                     tw_error *error) {
    const tw_rendezvous *request = formation->request;
    size_t first = decided_points(formation, pursuer) - 1, mate_count = 1;
    tw_trajectory track = {0};
    if (!TW_PUSH(arena, &track, pursuer->track.items[first]) ||
        !tw_append_steps(formation, manoeuvre, tw_steps_flown(pursuer), manoeuvre->steps, arena,
                         &track)) {
        return tw_no_memory(error);
    }
    tw_plan plan = {0}, mates[1 + TW_MAX_FOLLOWERS] = {formation->leader_plan};
    for (size_t i = 0; i < request->follower_count; i++) {
        const tw_pursuer *member = &formation->pursuers[i];
        // An error in time brings in that much more of the other's track on either side.
        double slip_s = member->given->vehicle.error.time_s + pursuer->given->vehicle.error.time_s;
        size_t slip = (size_t)ceil(slip_s / formation->step_s) * formation->points_per_step;
        size_t from = first > slip ? first - slip : 0, wanted = first - from + track.count + slip;
        if (member != pursuer && member->track.count < from + 2) {
            continue;
        }
        tw_trajectory part = track;
        if (member != pursuer) {
            size_t left = member->track.count - from;
            part = (tw_trajectory){.items = member->track.items + from,
                                   .count = left < wanted ? left : wanted};
        }
        tw_plan *into = member == pursuer ? &plan : &mates[mate_count++];
        *into = (tw_plan){.vehicle_id = member->given->vehicle.id,
                          .depart_s = request->depart_s,
                          .error = member->given->vehicle.error};
        if (!tw_plan_from_trajectory(&part, &formation->frame, 0, arena, into, error)) {
            return false;
        }
    }
    return tw_judge_member(formation, &plan, mates, mate_count, arena, verdict, error);
}

// The verifier's word on a manoeuvre, beside what the other members have decided.
static bool judge(const tw_formation *formation, const tw_pursuer *pursuer,
                  const tw_horizon_states *manoeuvre, tw_fault *fault, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(formation->arena);
    tw_verdict verdict = {0};
    bool ran = judge_in(formation, pursuer, manoeuvre, &scratch, &verdict, error);
    tw_arena_free(&scratch);
    *fault = verdict.fault;
    return ran;
}

// The tail, and after it the aim. A fixed wing's heading turns no faster than the aircraft can.
static tw_horizon_states seed_from(const tw_formation *formation, const tw_pursuer *pursuer,
                                   const tw_horizon_states *aim, size_t tail_steps) {
    tw_horizon_states seed = *aim;
    memcpy(seed.states, pursuer->tail.states, (tail_steps + 1) * sizeof *seed.states);
    const tw_envelope *limits = &pursuer->limits;
    double speed_mps =
        tw_max(sqrt(limits->accel_mps2 * limits->turn_radius_m), limits->speed_mps.low);
    double max_turn_rad = limits->accel_mps2 / speed_mps * formation->step_s;
    for (size_t i = tail_steps + 1; tw_is_wing(pursuer) && i <= seed.steps; i++) {
        tw_xy air_mps = tw_xyz_flat(seed.states[i].air_mps);
        double turn_rad =
            tw_wrap(tw_xy_yaw(air_mps) - tw_xy_yaw(tw_xyz_flat(seed.states[i - 1].air_mps)));
        air_mps = tw_xy_turned(
            air_mps, tw_xy_unit(tw_clamp(turn_rad, -max_turn_rad, max_turn_rad) - turn_rad));
        seed.states[i].air_mps = (tw_xyz){air_mps.x, air_mps.y, seed.states[i].air_mps.z};
    }
    return seed;
}

// Solves, and while the verifier objects, solves again round the answer with a wider margin.
// `safe->steps` is 0 if nothing passed. `fault` keeps the last objection.
static bool solve_safely(const tw_formation *formation, tw_pursuer *pursuer, tw_horizon horizon,
                         size_t tail_steps, tw_horizon_states *safe, tw_fault *fault,
                         tw_error *error) {
    tw_horizon_states seed = seed_from(formation, pursuer, horizon.aim, tail_steps);
    horizon.seed = &seed;
    horizon.margin_m = FIRST_MARGIN_M;
    for (int i = 0; i < REFINEMENTS && !tw_should_stop(formation->settings.monitor); i++) {
        tw_fault objection = {0};
        pursuer->solves++;
        if (!tw_solve_horizon(formation, pursuer, &horizon, safe, error) ||
            (safe->steps > 0 && !judge(formation, pursuer, safe, &objection, error))) {
            return false;
        }
        if (safe->steps > 0 && objection.kind == TW_FAULT_NONE) {
            return true;
        }
        pursuer->failed_solves++;
        if (safe->steps == 0) {
            break;
        }
        *fault = objection;
        seed = *safe;
        horizon.margin_m += i * FIRST_MARGIN_M;
    }
    safe->steps = 0;
    return true;
}

// While the slot flies straight, so may the pursuer, and nothing needs solving.
static bool hold_slot(const tw_formation *formation, tw_pursuer *pursuer, tw_horizon_states *safe,
                      tw_fault *fault, tw_error *error) {
    tw_horizon_states aim = *safe = straight_on(formation, pursuer);
    double drift_m = 0;
    for (size_t i = 1; i <= aim.steps; i++) {
        aim.states[i] = tw_slot_at(formation, pursuer,
                                   (double)(tw_steps_flown(pursuer) + i) * formation->step_s);
        drift_m = tw_max(drift_m, tw_xyz_distance(aim.states[i].at, safe->states[i].at));
    }
    if (drift_m < IN_SLOT_EXACTLY_M) {
        if (!judge(formation, pursuer, safe, fault, error)) {
            return false;
        }
        if (fault->kind == TW_FAULT_NONE) {
            return true;
        }
    }
    tw_horizon horizon = {.aim = &aim, .pull = HOLDING_PULL, .holding = true};
    return solve_safely(formation, pursuer, horizon, 0, safe, fault, error);
}

// Arrivals are offered from a little before the guide's end, or round the one that is known.
static void offer_arrivals(const tw_formation *formation, const tw_pursuer *pursuer,
                           tw_horizon *horizon) {
    double now_s = tw_pursuer_time_s(formation, pursuer), step_s = formation->step_s;
    size_t known = arrival_of(formation, pursuer, &pursuer->tail);
    double expected =
        known > 0 ? (double)known : (tw_trajectory_end_s(&pursuer->guide) - now_s) / step_s;
    double last =
        tw_min((double)horizon->aim->steps - 1, (formation->limit_s - now_s) / step_s - 1);
    horizon->first_arrival = (size_t)tw_max(expected - EARLIER_STEPS, 1);
    horizon->last_arrival = (size_t)tw_max(known > 0 ? tw_min((double)known, last) : last, 0);
    horizon->may_arrive_later = known == 0;
}

static bool chase_slot(const tw_formation *formation, tw_pursuer *pursuer, tw_horizon_states *safe,
                       tw_fault *fault, tw_error *error) {
    bool arriving = arrival_of(formation, pursuer, &pursuer->tail) > 0;
    size_t tactics = arriving ? 1 : sizeof TACTICS / sizeof *TACTICS;
    for (size_t i = 0; i < tactics && safe->steps == 0; i++) {
        tw_range speeds = pursuer->limits.speed_mps;
        double speed_mps = tw_mix(speeds.low, speeds.high, TACTICS[i].speed_share);
        tw_horizon_states aim = tw_aim_along_guide(formation, pursuer, speed_mps);
        if (!tw_dodge(formation, pursuer, TACTICS[i].dodge, &aim) && TACTICS[i].dodge > 0) {
            continue;
        }
        tw_horizon horizon = {
            .aim = &aim, .pull = TACTICS[i].pull, .first_arrival = 1, .may_arrive_later = true};
        if (i == 0) {
            offer_arrivals(formation, pursuer, &horizon);
        }
        if (!solve_safely(formation, pursuer, horizon, i == 0 ? pursuer->tail.steps : 0, safe,
                          fault, error)) {
            return false;
        }
    }
    return true;
}

static bool fly_tail(const tw_formation *formation, tw_pursuer *pursuer, size_t steps) {
    tw_horizon_states *tail = &pursuer->tail;
    pursuer->track.count = decided_points(formation, pursuer);
    bool stored = tw_append_steps(formation, tail, tw_steps_flown(pursuer), steps, formation->arena,
                                  &pursuer->track);
    for (size_t i = 1; stored && i <= steps; i++) {
        stored = TW_PUSH(formation->arena, &pursuer->states, tail->states[i]);
    }
    tail->steps -= steps;
    memmove(tail->states, tail->states + steps, (tail->steps + 1) * sizeof *tail->states);
    return stored;
}

static void give_up(const tw_formation *formation, tw_pursuer *pursuer, const tw_fault *fault) {
    tw_geo place = tw_frame_to_geo(&formation->frame, tw_xyz_flat(pursuer->tail.states[0].at));
    tw_no_route(&pursuer->stuck, tw_reason_for(fault, TW_UNREACHABLE),
                "%s finds no safe way on from %.6f, %.6f at %.1f s%s%s", pursuer->given->vehicle.id,
                place.lat, place.lon, tw_pursuer_time_s(formation, pursuer),
                *fault->message ? ": " : "", fault->message);
}

// A pursuer that has strayed from its guide gets another. If there is none it keeps the old one,
// unless it has missed a slot that it cannot catch up with.
static bool renew_guide(const tw_formation *formation, tw_pursuer *pursuer, bool arriving,
                        tw_error *error) {
    double now_s = tw_pursuer_time_s(formation, pursuer);
    bool missed =
        now_s > tw_trajectory_end_s(&pursuer->guide) &&
        tw_is_hardly_faster(formation, pursuer, tw_slot_at(formation, pursuer, now_s).air_mps);
    bool guided = tw_follow_guide(formation, pursuer) && !pursuer->failed_last && !missed;
    tw_outcome outcome = {0};
    if (!arriving && !guided && !tw_find_guide(formation, pursuer, &outcome, error)) {
        return false;
    }
    pursuer->left_behind = missed && outcome.reason != TW_FOUND;
    pursuer->stuck = pursuer->left_behind ? outcome : pursuer->stuck;
    return true;
}

bool tw_pursue(const tw_formation *formation, tw_pursuer *pursuer, tw_error *error) {
    tw_horizon_states safe = {0};
    tw_fault fault = {0};

    bool holding = is_in_slot(formation, pursuer, pursuer->tail.states, tw_steps_flown(pursuer));
    if (holding) {
        pursuer->guide_s =
            tw_max(tw_pursuer_time_s(formation, pursuer), tw_trajectory_end_s(&pursuer->guide));
        if (!hold_slot(formation, pursuer, &safe, &fault, error)) {
            return false;
        }
    } else {
        bool arriving = arrival_of(formation, pursuer, &pursuer->tail) > 0;
        if (!renew_guide(formation, pursuer, arriving, error) ||
            (!pursuer->left_behind && !chase_slot(formation, pursuer, &safe, &fault, error))) {
            return false;
        }
        if (pursuer->left_behind) {
            return true;
        }
    }
    pursuer->failed_last = safe.steps == 0;
    pursuer->tail = safe.steps > 0 ? safe : pursuer->tail;
    if (pursuer->tail.steps == 0) {
        give_up(formation, pursuer, &fault);
        return true;
    }
    // After a failure it follows the tail of the last safe manoeuvre, and soon tries again.
    size_t arrival = holding ? 0 : arrival_of(formation, pursuer, &pursuer->tail);
    size_t steps = safe.steps > 0 || arrival > 0 ? flown_steps(formation) : 1;
    steps = arrival > 0 && arrival <= steps ? arrival + 1 : steps;
    return fly_tail(formation, pursuer, steps) || tw_no_memory(error);
}
