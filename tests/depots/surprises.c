// Near misses are too rare in the simulated hour to be measured by it. So each moment at which one
// aircraft could cause one is played out apart, in a child process, whose memory is a free copy of
// the world. An hour then holds as many such moments as thousands of plain hours do.
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/depots/world.h"

// A surprise is played if, with no reaction, it would end in a near miss within so many seconds.
// The service has time to spare for one that is further off.
enum {
    FORESEEN_S = 11
};
// It is played for this long, with the aircraft that are this near.
static const double PLAYED_S = 24, NEARBY_M = 800;

const char *const SURPRISE_NAMES[] = {"turns home", "leaves out of turn"};

typedef struct {
    tw_xyz at[FORESEEN_S];
} track;

static bool is_near(const aircraft *own, const aircraft *other) {
    return tw_xy_distance(tw_xyz_flat(own->at), tw_xyz_flat(other->at)) < NEARBY_M;
}

static bool stays_down(const world *all, const aircraft *own) {
    return !own->airborne &&
           (own->waiting_count == 0 || own->waiting[0].depart_s > all->now_s + PLAYED_S);
}

// An obedient aircraft that `changed` would nearly hit, or the size of the fleet if there is none.
static size_t find_victim(const world *all, const track *tracks, size_t index,
                          const aircraft *changed) {
    track own;
    foresee(all, *changed, own.at, FORESEEN_S);
    for (size_t i = 0; i < all->setup.aircraft; i++) {
        const aircraft *other = &all->fleet[i];
        if (i == index || other->behaviour != OBEDIENT || !is_near(changed, other)) {
            continue;
        }
        for (size_t k = 0; k < FORESEEN_S; k++) {
            tw_xyz gap = tw_xyz_sub(own.at[k], tracks[i].at[k]);
            if (!isnan(gap.z) && share_of_minima(gap) < NEAR_MISS_SHARE) {
                return i;
            }
        }
    }
    return all->setup.aircraft;
}

// The closest that any judged pair comes, as a share of the minima; NaN if the service fails.
static double play(world *all, size_t step, size_t index, surprise kind) {
    spring_surprise(all, &all->fleet[index], kind);
    for (size_t i = 0; i < all->setup.aircraft; i++) {
        if (!is_near(&all->fleet[index], &all->fleet[i]) || stays_down(all, &all->fleet[i])) {
            all->fleet[i] = (aircraft){.at = {INFINITY, INFINITY, 0}};
            all->flights[i] = (stored_flight){0};
        }
        all->fleet[i].ready_s = INFINITY;
    }
    all->results->closest_share = INFINITY;
    all->setup.verbose = is_traced(all, index);
    for (double until_s = all->now_s + PLAYED_S; all->now_s < until_s;) {
        if (!step_world(all, ++step)) {
            fprintf(stderr, "%s\n", all->error->message);
            return NAN;
        }
    }
    judge_end(all);
    return all->results->closest_share;
}

static bool play_apart(world *all, size_t step, size_t index, surprise kind, double *share) {
    int ends[2];
    *share = NAN;
    if (pipe(ends) == 0) {
        pid_t child = fork();
        if (child == 0) {
            *share = play(all, step, index, kind);
            _exit(write(ends[1], share, sizeof *share) != sizeof *share);
        }
        close(ends[1]);
        if (child < 0 || read(ends[0], share, sizeof *share) != sizeof *share) {
            *share = NAN;
        }
        close(ends[0]);
        waitpid(child, NULL, 0);
    }
    return !isnan(*share) || tw_fail(all->error, TW_ERROR_INTERNAL, "internal", NULL,
                                     "the world in which %zu %s at %.2f s could not be played",
                                     index, SURPRISE_NAMES[kind], all->now_s - all->start_s);
}

static bool try_surprise(world *all, const track *tracks, size_t step, size_t index,
                         surprise kind) {
    aircraft changed = all->fleet[index];
    if (!spring_surprise(all, &changed, kind)) {
        return true;
    }
    size_t victim = find_victim(all, tracks, index, &changed);
    double share;
    if (victim == all->setup.aircraft) {
        return true;
    }
    if (!play_apart(all, step, index, kind, &share)) {
        return false;
    }
    surprise_results *tally = &all->results->surprises[kind];
    tally->played++;
    tally->close_passes += share < CLOSE_SHARE;
    tally->near_misses += share < NEAR_MISS_SHARE;
    tally->closest_share = tw_min(tally->closest_share, share);
    if (share >= NEAR_MISS_SHARE || !all->setup.verbose) {
        return true;
    }
    fprintf(stderr, "%.2f s: if %zu %s, towards %zu, a pair comes within %.2f of the minima\n",
            all->now_s - all->start_s, index, SURPRISE_NAMES[kind], victim, share);
    // It is played once more, to tell its story.
    depot_setup setup = all->setup;
    all->setup.traced[0] = index + 1;
    all->setup.traced[1] = victim + 1;
    bool ok = play_apart(all, step, index, kind, &share);
    all->setup = setup;
    return ok;
}

bool play_surprises(world *all, size_t step) {
    track *tracks = calloc(all->setup.aircraft, sizeof *tracks);
    bool ok = tracks || tw_no_memory(all->error);
    for (size_t i = 0; tracks && i < all->setup.aircraft; i++) {
        foresee(all, all->fleet[i], tracks[i].at, FORESEEN_S);
    }
    for (size_t i = 0; tracks && ok && i < all->setup.aircraft * SURPRISES; i++) {
        ok = try_surprise(all, tracks, step, i / SURPRISES, (surprise)(i % SURPRISES));
    }
    free(tracks);
    return ok;
}
