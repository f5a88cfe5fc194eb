#include "service/flights/owners.h"

#include <math.h>

#include "service/engine/convert.h"
#include "storage/holdings.h"

// Others keep their own minimum from a flight however little it asks for. This is their default.
static const double LEAST_HELD_RADIUS_M = 100;

static tw_separation imposed_limit = {INFINITY, INFINITY};
static double imposed_time_s = INFINITY;

void tw_owners_set_imposed_limit(const tw_config *config) {
    imposed_limit =
        (tw_separation){config->max_imposed_horizontal_m, config->max_imposed_vertical_m};
    imposed_time_s = config->max_imposed_time_s;
}

tw_separation tw_imposed_minima(tw_separation asked) {
    return (tw_separation){tw_min(asked.horizontal_m, imposed_limit.horizontal_m),
                           tw_min(asked.vertical_m, imposed_limit.vertical_m)};
}

bool tw_owner_may_impose(const char *owner, const tw_plan *plan, tw_error *error) {
    tw_tracking_error tube = plan->error;
    return !*owner ||
           (tube.horizontal_m <= imposed_limit.horizontal_m &&
            tube.vertical_m <= imposed_limit.vertical_m && tube.time_s <= imposed_time_s) ||
           tw_fail(error, TW_ERROR_CONFLICT, "owner_limit", NULL,
                   "the error of %s would take too much room from other operators: the limits are "
                   "%g m sideways, %g m in height and %g s (the --max-imposed flags)",
                   plan->vehicle_id, imposed_limit.horizontal_m, imposed_limit.vertical_m,
                   imposed_time_s);
}

bool tw_owner_warn_of_minima(const char *owner, const Talweg__V1__JobRequest *request,
                             Talweg__V1__Job *job, tw_arena *arena, tw_error *error) {
    tw_separation asked = tw_rules_from_proto(request).separation, kept = tw_imposed_minima(asked);
    if (!*owner || job->n_plans == 0 ||
        (kept.horizontal_m == asked.horizontal_m && kept.vertical_m == asked.vertical_m)) {
        return true;
    }
    size_t capacity = job->n_warnings;
    char *warning = tw_arena_printf(arena,
                                    "once these flights are committed, other operators' flights "
                                    "need only keep %g m or %g m from them",
                                    kept.horizontal_m, kept.vertical_m);
    if (!warning ||
        !tw_arena_grow(arena, &job->warnings, &capacity, capacity + 1, sizeof(char *))) {
        return tw_no_memory(error);
    }
    job->warnings[job->n_warnings++] = warning;
    return true;
}

bool tw_owner_check_holdings(tw_db *db, const tw_config *config, const char *owner,
                             tw_error *error) {
    unsigned most_flights = config->max_owner_flights;
    double most_km2h = config->max_owner_airspace_km2h;
    if (most_flights == 0 && most_km2h == 0) {
        return true;
    }
    tw_holdings held;
    tw_range radius_m = {LEAST_HELD_RADIUS_M, imposed_limit.horizontal_m};
    if (!tw_holdings_lock_and_measure(db, owner, radius_m, &held, error)) {
        return false;
    }
    if (most_flights > 0 && held.flights > most_flights) {
        return tw_fail(error, TW_ERROR_CONFLICT, "owner_limit", NULL,
                       "you would have %lld live flights, and the limit is %u "
                       "(--max-owner-flights)",
                       (long long)held.flights, most_flights);
    }
    return most_km2h == 0 || held.airspace_km2h <= most_km2h ||
           tw_fail(error, TW_ERROR_CONFLICT, "owner_limit", NULL,
                   "your flights would hold %.4g km²·h of airspace, and the limit is %g "
                   "(--max-owner-airspace-km2h)",
                   held.airspace_km2h, most_km2h);
}
