#include "storage/holdings.h"

// An error in time stretches a flight along its path. The disc counts once more for each span of
// this length, in which a typical aircraft flies a little less than its width.
static const double CROSSING_S = 5;

// The sum is a second statement, which sees what was committed during the wait for the lock.
bool tw_holdings_lock_and_measure(tw_db *db, const char *owner, tw_range radius_m,
                                  tw_holdings *holdings, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT pg_advisory_xact_lock(hashtext('talweg_owners'), hashtext($1))",
                  tw_param_text(owner)) ||
        !TW_QUERY(
            db, error,
            "SELECT count(*), coalesce(sum("
            "    pi() * ((least(greatest(horizontal_m, $2), $3) + error_horizontal_m) / 1000) ^ 2"
            "    * date_part('epoch', ends_at - greatest(course_from, now())) / 3600"
            "    * (1 + error_time_s / $4))"
            "  FILTER (WHERE isfinite(ends_at) AND ends_at > greatest(course_from, now())), 0)"
            " FROM flights WHERE owner = $1 AND ended_at IS NULL",
            tw_param_text(owner), tw_param_double(radius_m.low), tw_param_double(radius_m.high),
            tw_param_double(CROSSING_S))) {
        return false;
    }
    *holdings = (tw_holdings){tw_db_int(db, 0, 0), tw_db_double(db, 0, 1)};
    return true;
}
