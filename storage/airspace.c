#include "storage/airspace.h"

// Keys of advisory locks. Migrations use number 1.
#define VERSION_LOCK "hashtext('talweg'), 2"
#define CHANGE_LOCK "hashtext('talweg'), 3"

bool tw_airspace_read_version(tw_db *db, tw_airspace_version *version, tw_error *error) {
    if (!tw_db_query(db, "SELECT terrain, zones FROM airspace_version", NULL, 0, error)) {
        return false;
    }
    *version = (tw_airspace_version){tw_db_int(db, 0, 0), tw_db_int(db, 0, 1)};
    return true;
}

// The version is read by a second statement, which sees what was committed during the wait.
bool tw_airspace_hold(tw_db *db, tw_airspace_version *version, tw_error *error) {
    return tw_db_query(db, "SELECT pg_advisory_xact_lock_shared(" VERSION_LOCK ")", NULL, 0,
                       error) &&
           tw_airspace_read_version(db, version, error);
}

// Caches know things by their revision. Moving the sequence up to the clock keeps a restored backup
// or a promoted standby from giving out a revision again.
bool tw_airspace_lock(tw_db *db, tw_error *error) {
    return tw_db_script(db,
                        "SELECT pg_advisory_xact_lock(" CHANGE_LOCK ");"
                        "SELECT setval('airspace_revisions', greatest("
                        "  nextval('airspace_revisions'),"
                        "  (extract(epoch FROM clock_timestamp()) * 1e6)::bigint))",
                        error);
}

bool tw_airspace_advance(tw_db *db, bool terrain, tw_error *error) {
    return tw_db_query(db, "SELECT pg_advisory_xact_lock(" VERSION_LOCK ")", NULL, 0, error) &&
           tw_db_query(db,
                       terrain
                           ? "UPDATE airspace_version SET terrain = nextval('airspace_revisions')"
                           : "UPDATE airspace_version SET zones = nextval('airspace_revisions')",
                       NULL, 0, error);
}
