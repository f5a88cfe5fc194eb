// The judge. It reads true positions and the revisions that aircraft are sent, and nothing of the
// service's state.
#include <float.h>
#include <stdio.h>

#include "tests/depots/world.h"

static const double REPORTING_S = 5;
// An aircraft on rotors waits while it is slower than this, and a wait counts once it is this long.
static const double WAITING_MPS = 0.3, WAIT_S = 10, LONG_WAIT_S = 240;
// Another aircraft explains a wait if it was up by this long after the wait began, and then comes
// this near to the waiter or its pad. One that misbehaves is given a wider berth, and one that
// has landed in silence is still up for all that anyone knows.
static const double ALREADY_UP_S = 5, IN_THE_WAY_M = 2 * MINIMUM_ACROSS_M, WIDE_BERTH_M = 800;
// Samples of one pass count once, and it is over after so long.
static const double PASS_OVER_S = 5;

static const char *const BEHAVIOUR_NAMES[] = {"obedient", "late", "slow",      "noisy",
                                              "silent",   "deaf", "going home"};

static void judge_pair(world *all, size_t index, const aircraft *other) {
    const aircraft *own = &all->fleet[index];
    judged_aircraft *judged = &all->judged[index];
    tw_xyz gap = tw_xyz_sub(own->at, other->at);
    double across_m = tw_xy_length(tw_xyz_flat(gap));
    if (other->lift_off_s <= judged->unexplained_s + ALREADY_UP_S &&
        isfinite(judged->unexplained_s) &&
        tw_min(across_m, tw_xy_distance(own->pad, tw_xyz_flat(other->at))) <
            (other->behaviour == OBEDIENT || other->behaviour == SLOW ? IN_THE_WAY_M
                                                                      : WIDE_BERTH_M)) {
        judged->unexplained_s = INFINITY;
    }
    if (!other->airborne || all->now_s < other->reporting_s + REPORTING_S) {
        return;
    }
    double share = share_of_minima(gap);
    all->results->closest_share = tw_min(all->results->closest_share, share);
    if (share >= CLOSE_SHARE) {
        return;
    }
    judged->pass.latest_s = all->now_s;
    if (judged->pass.share == 0 || share < judged->pass.share) {
        judged->pass.time_s = all->now_s;
        judged->pass.share = tw_max(share, DBL_MIN);
        judged->pass.gap = gap;
        judged->pass.other = (size_t)(other - all->fleet);
        judged->pass.behaviour = other->behaviour;
    }
}

static void count_pass(world *all, size_t index, double over_s) {
    judged_aircraft *judged = &all->judged[index];
    if (judged->pass.share == 0 || judged->pass.latest_s > over_s) {
        return;
    }
    all->results->close_passes++;
    all->results->near_misses += judged->pass.share < NEAR_MISS_SHARE;
    if (all->setup.verbose) {
        fprintf(stderr,
                "%.2f s: %zu passed %.0f m across and %.0f m up from %zu, which is %s: %.2f of the "
                "minima\n",
                judged->pass.time_s - all->start_s, index,
                tw_xy_length(tw_xyz_flat(judged->pass.gap)), judged->pass.gap.z, judged->pass.other,
                BEHAVIOUR_NAMES[judged->pass.behaviour], judged->pass.share);
    }
    judged->pass.share = 0;
}

static void judge_wait(world *all, size_t index) {
    judged_aircraft *judged = &all->judged[index];
    bool still = tw_xyz_length(all->fleet[index].velocity) < WAITING_MPS;
    if (still && isinf(judged->still_s)) {
        judged->still_s = all->now_s;
        judged->unexplained_s = tw_min(judged->unexplained_s, all->now_s);
    } else if (!still) {
        bool brief =
            judged->unexplained_s == judged->still_s && all->now_s <= judged->still_s + WAIT_S;
        judged->unexplained_s = brief ? INFINITY : judged->unexplained_s;
        judged->still_s = INFINITY;
    }
    double waited_s = all->now_s - judged->still_s;
    all->results->longest_wait_s = tw_max(all->results->longest_wait_s, waited_s);
    if (waited_s == LONG_WAIT_S && all->setup.verbose) {
        fprintf(stderr, "%.2f s: %zu has waited for %g s\n", all->now_s - all->start_s, index,
                waited_s);
    }
    if (waited_s >= WAIT_S && waited_s < WAIT_S + STEP_S) {
        all->results->waits++;
    }
}

void judge_positions(world *all) {
    const aircraft *end = all->fleet + all->setup.aircraft;
    for (const aircraft *own = all->fleet; own < end; own++) {
        count_pass(all, (size_t)(own - all->fleet), all->now_s - PASS_OVER_S);
        all->results->airborne_s += own->airborne ? STEP_S : 0;
        all->slow_airborne_s += own->airborne && own->behaviour == SLOW ? STEP_S : 0;
        if (!own->airborne || (own->behaviour != OBEDIENT && !all->setup.slow_depot)) {
            continue;
        }
        size_t index = (size_t)(own - all->fleet);
        judge_wait(all, index);
        double reach_m = isinf(all->judged[index].unexplained_s) ? MINIMUM_ACROSS_M : INFINITY;
        for (const aircraft *other = all->fleet; other < end; other++) {
            if ((other->airborne || other->landed_unheard) && other != own &&
                fabs(own->at.x - other->at.x) < reach_m) {
                judge_pair(all, index, other);
            }
        }
    }
}

void judge_revision(world *all, size_t index, const Talweg__V1__Revision *revision) {
    const aircraft *own = &all->fleet[index];
    judged_aircraft *judged = &all->judged[index];
    all->results->revisions += revision->revision > 1;
    all->results->planner_failures +=
        revision->reason->code == TALWEG__V1__REASON_CODE__REASON_CODE_INTERNAL;
    if (own->behaviour != SLOW || !own->airborne) {
        return;
    }
    all->slow_revisions++;
    if (revision->cause->kind == TW_CAUSE(STRAYED)) {
        size_t kept = sizeof judged->lag_revisions_s / sizeof(double), recent = 0;
        judged->lag_revisions_s[judged->lag_revisions++ % kept] = all->now_s;
        for (size_t i = 0; i < kept; i++) {
            recent += judged->lag_revisions_s[i] > all->now_s - 60;
        }
        if (recent > all->results->most_lag_revisions) {
            all->results->most_lag_revisions = recent;
        }
        if (recent > 2 && all->setup.verbose) {
            fprintf(stderr, "%.2f s: lag gave %zu its revision %u\n", all->now_s - all->start_s,
                    index, revision->revision);
        }
    }
}

void judge_landing(world *all, size_t index) {
    judged_aircraft *judged = &all->judged[index];
    all->results->trips++;
    all->ground_delay_s += all->fleet[index].lift_off_s - all->flights[index].row.first_depart_s;
    if (judged->unexplained_s < judged->still_s) {
        all->results->waits_for_ground++;
        if (all->setup.verbose) {
            fprintf(stderr, "%.2f s: %zu waited, and nothing in the air explains it\n",
                    judged->unexplained_s - all->start_s, index);
        }
    }
    judged->unexplained_s = judged->still_s = INFINITY;
}

void judge_end(world *all) {
    depot_results *results = all->results;
    for (size_t i = 0; i < all->setup.aircraft; i++) {
        count_pass(all, i, INFINITY);
    }
    results->slow_revisions_per_min = 60 * all->slow_revisions / tw_max(all->slow_airborne_s, 1);
    results->ground_delay_s = all->ground_delay_s / tw_max((double)results->trips, 1);
}
