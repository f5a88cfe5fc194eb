#include "service/jobs/shares.h"

#include <math.h>
#include <string.h>

#include "storage/system/clock.h"

// While regular workers take jobs at least this often, the owners' turns in the queue serve them
// all. Most jobs take a few milliseconds, so a busy pool of those never calls on the spare workers.
static const double STALL_S = 0.1;

void tw_shares_init(tw_shares *shares, unsigned workers, const tw_config *config) {
    *shares = (tw_shares){.workers = workers,
                          .assured = (unsigned)ceil(config->owner_worker_share * workers),
                          .most = config->max_owner_workers};
    if (shares->most && shares->assured > shares->most) {
        shares->assured = shares->most;
    }
    pthread_mutex_init(&shares->claiming, NULL);
    pthread_mutex_init(&shares->lock, NULL);
}

void tw_shares_destroy(tw_shares *shares) {
    pthread_mutex_destroy(&shares->lock);
    pthread_mutex_destroy(&shares->claiming);
}

static bool is_stalled(const tw_shares *shares) {
    return shares->regular_seats == shares->workers &&
           tw_monotonic_s() - shares->last_regular_claim_s > STALL_S;
}

bool tw_shares_stalled(tw_shares *shares) {
    pthread_mutex_lock(&shares->lock);
    bool stalled = is_stalled(shares);
    pthread_mutex_unlock(&shares->lock);
    return stalled;
}

bool tw_shares_limited(const tw_shares *shares, const tw_seat *seat) {
    return seat->spare || shares->most > 0;
}

// An owner is listed once: at the seat that, with those after it, makes up the limit.
static void list_owners_at(const tw_shares *shares, unsigned limit, tw_array *owners) {
    for (const tw_seat *seat = LIST_FIRST(&shares->seats); seat; seat = LIST_NEXT(seat, link)) {
        unsigned count = 0;
        for (const tw_seat *other = seat; other; other = LIST_NEXT(other, link)) {
            count += strcmp(other->owner, seat->owner) == 0;
        }
        if (count == limit) {
            tw_array_add(owners, tw_param_text(seat->owner));
        }
    }
}

bool tw_shares_begin_claim(tw_shares *shares, const tw_seat *seat, tw_array *passed_over) {
    if (!tw_shares_limited(shares, seat)) {
        return true;
    }
    pthread_mutex_lock(&shares->claiming);
    pthread_mutex_lock(&shares->lock);
    bool needed = !seat->spare || is_stalled(shares);
    if (needed) {
        list_owners_at(shares, seat->spare ? shares->assured : shares->most, passed_over);
    }
    pthread_mutex_unlock(&shares->lock);
    if (!needed) {
        pthread_mutex_unlock(&shares->claiming);
    }
    return needed;
}

void tw_shares_end_claim(tw_shares *shares, tw_seat *seat, const char *owner) {
    if (owner) {
        seat->owner = owner;
        pthread_mutex_lock(&shares->lock);
        LIST_INSERT_HEAD(&shares->seats, seat, link);
        if (!seat->spare) {
            shares->regular_seats++;
            shares->last_regular_claim_s = tw_monotonic_s();
        }
        pthread_mutex_unlock(&shares->lock);
    }
    if (tw_shares_limited(shares, seat)) {
        pthread_mutex_unlock(&shares->claiming);
    }
}

void tw_shares_leave(tw_shares *shares, tw_seat *seat) {
    pthread_mutex_lock(&shares->lock);
    LIST_REMOVE(seat, link);
    shares->regular_seats -= !seat->spare;
    pthread_mutex_unlock(&shares->lock);
}
