// Followers plan alone, in order of priority. Each keeps a horizon ahead of the next, so that it is
// a known moving obstacle to all that come after it.
#include "planners/plan/points.h"
#include "planners/rendezvous/guide.h"
#include "planners/rendezvous/pursuit.h"
#include "planners/verify/path.h"

enum {
    MOST_CAUTION = 3
};

static tw_pursuer *ranked(tw_formation *formation, size_t rank) {
    return &formation->pursuers[formation->order[rank]];
}

// The leader's plan from the departure to `end_s`, on the formation's clock.
static bool cut_leader(const tw_formation *formation, double end_s, tw_arena *arena, tw_plan *plan,
                       tw_error *error) {
    const tw_trajectory *leader = &formation->leader;
    const double shortest_s = 0.05;
    tw_trajectory part = {0};
    bool stored = TW_PUSH(arena, &part, tw_xyz_at(tw_trajectory_at(leader, 0), 0));
    for (size_t i = 0; stored && formation->request->leader_plan && i < leader->count; i++) {
        double t_s = leader->items[i].t;
        stored =
            t_s < shortest_s || t_s > end_s - shortest_s || TW_PUSH(arena, &part, leader->items[i]);
    }
    if (!stored || !TW_PUSH(arena, &part, tw_xyz_at(tw_trajectory_at(leader, end_s), end_s))) {
        return tw_no_memory(error);
    }
    const tw_plan *whole = &formation->leader_plan;
    *plan = (tw_plan){.vehicle_id = whole->vehicle_id,
                      .depart_s = formation->request->depart_s,
                      .error = whole->error};
    if (!tw_plan_from_trajectory(&part, &formation->frame,
                                 formation->settings.rules.sample_spacing_m, arena, plan, error)) {
        return false;
    }
    // Slots hang on the heading, so it stays what the whole plan says.
    for (size_t i = 0; i < plan->count; i++) {
        double position =
            tw_plan_position(whole, plan->points[i].t_s + (plan->depart_s - whole->depart_s));
        size_t step = tw_plan_step(whole, position);
        double from_deg = whole->points[step].heading_deg;
        double turn_deg = remainder(whole->points[step + 1].heading_deg - from_deg, 360);
        plan->points[i].heading_deg =
            tw_rounded_heading_deg(from_deg + turn_deg * (position - (double)step));
    }
    return true;
}

// Whether each member's start is clear of the airspace and of the members before it.
static bool check_starts(const tw_formation *formation, tw_outcome *outcome, tw_error *error) {
    const tw_rendezvous *request = formation->request;
    tw_plan plans[1 + TW_MAX_FOLLOWERS];
    for (size_t i = 0; i <= request->follower_count && outcome->reason == TW_FOUND; i++) {
        tw_xyz at = i == 0 ? tw_trajectory_at(&formation->leader, 0)
                           : formation->pursuers[i - 1].states.items[0].at;
        tw_xyzt instant[] = {tw_xyz_at(at, 0), tw_xyz_at(at, 0.001)};
        plans[i] = (tw_plan){.vehicle_id = i == 0 ? formation->leader_plan.vehicle_id
                                                  : request->followers[i - 1].vehicle.id,
                             .depart_s = request->depart_s,
                             .error = i == 0 ? formation->leader_plan.error
                                             : request->followers[i - 1].vehicle.error};
        tw_verdict verdict = {0};
        if (!tw_plan_from_trajectory(&(tw_trajectory){.items = instant, .count = 2},
                                     &formation->frame, 0, formation->arena, &plans[i], error) ||
            ((i > 0 || !request->leader_plan) &&
             !tw_judge_member(formation, &plans[i], plans, i, formation->arena, &verdict, error))) {
            return false;
        }
        if (verdict.fault.kind != TW_FAULT_NONE) {
            tw_no_route(outcome, tw_reason_for(&verdict.fault, TW_START_BLOCKED),
                        "%s cannot start: %s", plans[i].vehicle_id, verdict.fault.message);
        }
    }
    return true;
}

// The formation must be complete before a straight leader meets anything.
static bool find_leader_fault(const tw_formation *formation, tw_fault *fault, tw_error *error) {
    tw_verdict verdict = {0};
    bool ran =
        formation->request->leader_plan || tw_judge_member(formation, &formation->leader_plan, NULL,
                                                           0, formation->arena, &verdict, error);
    *fault = verdict.fault;
    return ran;
}

// Those that can arrive first go first.
static bool rank_pursuers(tw_formation *formation, tw_outcome *outcome, tw_error *error) {
    for (size_t i = 0; i < formation->request->follower_count; i++) {
        tw_pursuer *pursuer = &formation->pursuers[i];
        if (!tw_find_guide(formation, pursuer, outcome, error)) {
            return false;
        }
        if (outcome->reason != TW_FOUND) {
            return true;
        }
        if (!tw_expect_straight_on(formation, pursuer)) {
            return tw_no_memory(error);
        }
        size_t rank = i;
        for (; rank > 0 && tw_trajectory_end_s(&ranked(formation, rank - 1)->guide) >
                               tw_trajectory_end_s(&pursuer->guide);
             rank--) {
            formation->order[rank] = formation->order[rank - 1];
        }
        formation->order[rank] = i;
    }
    return true;
}

// Decides the steps of the pursuer of `rank` up to `step`, unless it gets stuck or time runs out.
static bool advance(tw_formation *formation, size_t rank, size_t step, tw_error *error) {
    tw_pursuer *pursuer = ranked(formation, rank);
    while (tw_steps_flown(pursuer) < step && pursuer->stuck.reason == TW_FOUND &&
           !tw_should_stop(formation->settings.monitor)) {
        for (size_t before = rank; before-- > 0;) {
            size_t horizon = tw_steps_flown(pursuer) + formation->request->horizon_steps;
            if (!advance(formation, before, horizon, error)) {
                return false;
            }
        }
        if (!tw_pursue(formation, pursuer, error)) {
            return false;
        }
    }
    return true;
}

// Finds the first step at which all have held their slots for a step.
static bool gather(tw_formation *formation, size_t *end_step, tw_outcome *outcome,
                   tw_error *error) {
    size_t count = formation->request->follower_count;
    const tw_monitor *monitor = formation->settings.monitor;
    double expected_s = tw_trajectory_end_s(&ranked(formation, count - 1)->guide);
    const tw_pursuer *late = ranked(formation, count - 1);
    for (size_t step = 1; (double)step * formation->step_s <= formation->limit_s; step++) {
        late = NULL;
        for (size_t rank = 0; rank < count; rank++) {
            const tw_pursuer *pursuer = ranked(formation, rank);
            if (!advance(formation, rank, step, error)) {
                return false;
            }
            if (tw_should_stop(monitor)) {
                return tw_no_route(outcome, TW_TIME_LIMIT,
                                   "time ran out before %s reached its slot",
                                   ranked(formation, count - 1)->given->vehicle.id);
            }
            if (tw_steps_flown(pursuer) < step) {
                *outcome = pursuer->stuck;
                return true;
            }
            late = tw_holds_slot(formation, pursuer, step - 1) ? late : pursuer;
        }
        if (!late) {
            *end_step = step;
            return true;
        }
        tw_progress(monitor, tw_min((double)step * formation->step_s / expected_s, 0.99));
    }
    return tw_no_route(outcome, TW_UNREACHABLE, "%s is not in its slot after %.0f s%s",
                       late->given->vehicle.id, formation->limit_s,
                       formation->request->leader_plan ? ", when the leader's plan ends" : "");
}

static bool write_follower(const tw_formation *formation, const tw_pursuer *pursuer,
                           size_t end_step, tw_arena *arena, tw_member_result *member,
                           tw_error *error) {
    size_t arrival = 0;
    while (!tw_holds_slot(formation, pursuer, arrival)) {
        arrival++;
    }
    *member = (tw_member_result){
        .plan = {.vehicle_id = pursuer->given->vehicle.id,
                 .depart_s = formation->request->depart_s,
                 .error = pursuer->given->vehicle.error},
        .arrival_s = (double)arrival * formation->step_s,
        .solves = pursuer->solves,
        .failed_solves = pursuer->failed_solves,
    };
    tw_trajectory track = {.items = pursuer->track.items,
                           .count = end_step * formation->points_per_step + 1};
    if (!tw_plan_from_trajectory(&track, &formation->frame,
                                 formation->settings.rules.sample_spacing_m, arena, &member->plan,
                                 error)) {
        return false;
    }
    if (tw_is_wing(pursuer) && pursuer->given->start.has_heading) {
        member->plan.points[0].heading_deg =
            tw_rounded_heading_deg(pursuer->given->start.heading_deg);
    }
    return true;
}

static bool verify_member(const tw_formation *formation, const tw_plan *plans, size_t index,
                          tw_member_result *member, tw_error *error) {
    const tw_rendezvous *request = formation->request;
    tw_verdict verdict;
    if (!tw_judge_member(formation, &plans[index], plans, index, formation->arena, &verdict,
                         error)) {
        return false;
    }
    member->margins = verdict.margins;
    if (index > 0 && verdict.fault.kind == TW_FAULT_NONE) {
        const tw_follower *given = &request->followers[index - 1];
        tw_envelope envelope = tw_follower_envelope(&given->vehicle, request->wind_mps);
        if (!tw_verify_motion(&plans[index], &envelope, formation->arena, &verdict.fault, error)) {
            return false;
        }
        // A multirotor's top speed holds over the ground too.
        envelope.wind_mps = (tw_xy){0, 0};
        if (envelope.over_ground && verdict.fault.kind == TW_FAULT_NONE &&
            tw_xy_length(request->wind_mps) > 0 &&
            !tw_verify_motion(&plans[index], &envelope, formation->arena, &verdict.fault, error)) {
            return false;
        }
        member->slot_error = tw_verify_slot(&plans[index], &plans[0], given->slot, &verdict.fault);
    }
    // A committed leader answers to the rules of its own job.
    return verdict.fault.kind == TW_FAULT_NONE || (index == 0 && request->leader_plan) ||
           tw_fail(error, TW_ERROR_INTERNAL, "verifier_rejected", NULL,
                   "the verifier refused the plan for %s: %s", plans[index].vehicle_id,
                   verdict.fault.message);
}

static bool write_result(const tw_formation *formation, size_t end_step, tw_arena *arena,
                         tw_rendezvous_result *result, tw_error *error) {
    tw_plan plans[1 + TW_MAX_FOLLOWERS];
    result->step_s = formation->step_s;
    for (size_t i = 0; i <= formation->request->follower_count; i++) {
        tw_member_result *member = &result->members[i];
        bool written = i == 0 ? cut_leader(formation, (double)end_step * formation->step_s, arena,
                                           &member->plan, error)
                              : write_follower(formation, &formation->pursuers[i - 1], end_step,
                                               arena, member, error);
        plans[i] = member->plan;
        if (!written || !verify_member(formation, plans, i, member, error)) {
            return false;
        }
    }
    return true;
}

static bool plan_formation(tw_formation *formation, tw_arena *arena, tw_rendezvous_result *result,
                           tw_error *error) {
    tw_outcome *outcome = &result->outcome;
    tw_fault leader_fault = {0};
    size_t end_step = 0;
    if (!check_starts(formation, outcome, error) ||
        !find_leader_fault(formation, &leader_fault, error)) {
        return false;
    }
    if (outcome->reason != TW_FOUND) {
        return true;
    }
    if (!rank_pursuers(formation, outcome, error) ||
        (outcome->reason == TW_FOUND && !gather(formation, &end_step, outcome, error))) {
        return false;
    }
    bool leader_blocked = leader_fault.kind != TW_FAULT_NONE &&
                          (double)end_step * formation->step_s >= leader_fault.where.t_s;
    if (leader_blocked) {
        return tw_no_route(outcome, tw_reason_for(&leader_fault, TW_UNREACHABLE),
                           "the leader %s cannot fly straight until the formation is complete: %s",
                           formation->leader_plan.vehicle_id, leader_fault.message);
    }
    return outcome->reason != TW_FOUND || write_result(formation, end_step, arena, result, error);
}

// A follower that was left behind gets another try, with more time in hand.
bool tw_plan_rendezvous(const tw_rendezvous *rendezvous, const tw_route_settings *settings,
                        tw_arena *arena, tw_rendezvous_result *result, tw_error *error) {
    bool ran = true, again = true;
    for (int caution = 0; ran && again && caution <= MOST_CAUTION; caution++) {
        *result = (tw_rendezvous_result){0};
        tw_arena scratch = tw_arena_scratch(arena);
        tw_formation *formation = TW_NEW(&scratch, tw_formation, 1);
        ran = formation ? tw_formation_start(formation, rendezvous, settings, &scratch,
                                             &result->outcome, error)
                        : tw_no_memory(error);
        again = false;
        if (ran && result->outcome.reason == TW_FOUND) {
            formation->caution = caution;
            ran = plan_formation(formation, arena, result, error) &&
                  tw_scene_intact(formation->scene, error);
            for (size_t i = 0; i < rendezvous->follower_count; i++) {
                again |= formation->pursuers[i].left_behind && result->outcome.reason != TW_FOUND;
            }
        }
        tw_arena_free(&scratch);
    }
    return ran;
}
