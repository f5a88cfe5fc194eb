#include "storage/migrate.h"

#include <stdlib.h>

#include "planners/base/embedded.h"

#define MIGRATION_TIMEOUT_S 3600.0

extern const tw_embedded_file tw_migrations[];

static const char PREAMBLE[] = "SELECT pg_advisory_xact_lock(hashtext('talweg'), 1);"
                               "CREATE TABLE IF NOT EXISTS schema_migrations ("
                               "  version integer PRIMARY KEY,"
                               "  name text NOT NULL,"
                               "  applied_at timestamptz NOT NULL DEFAULT now())";

static bool read_version(tw_db *db, int64_t *version, tw_error *error) {
    if (!tw_db_query(db, "SELECT max(version) FROM schema_migrations", NULL, 0, error)) {
        return false;
    }
    *version = tw_db_int(db, 0, 0);
    return true;
}

// Only a superuser can install PostGIS, so the usual failure of a first start gets its remedy.
static bool require_postgis(tw_db *db, tw_error *error) {
    return tw_db_script(db, "CREATE EXTENSION IF NOT EXISTS postgis", error) ||
           (error->kind == TW_ERROR_INTERNAL &&
            tw_fail(error, TW_ERROR_UNSUPPORTED, "postgis_missing", NULL,
                    "the database lacks PostGIS; have a superuser run CREATE EXTENSION postgis in "
                    "it (%s)",
                    error->message));
}

static bool apply(tw_db *db, const tw_embedded_file *file, int64_t version, tw_error *error) {
    return tw_db_script(db, file->data, error) &&
           TW_QUERY(db, error, "INSERT INTO schema_migrations (version, name) VALUES ($1, $2)",
                    tw_param_int(version), tw_param_text(file->name));
}

bool tw_migrate(tw_db *db, size_t *applied_count, tw_error *error) {
    tw_db_set_timeout(db, MIGRATION_TIMEOUT_S);
    int64_t stored, latest = 0;
    if (!tw_db_begin(db, error) || !tw_db_script(db, PREAMBLE, error) ||
        !read_version(db, &stored, error) || (stored == 0 && !require_postgis(db, error))) {
        return false;
    }
    *applied_count = 0;
    for (const tw_embedded_file *file = tw_migrations; file->name; file++) {
        latest = strtol(file->name, NULL, 10);
        if (latest > stored) {
            if (!apply(db, file, latest, error)) {
                return false;
            }
            ++*applied_count;
        }
    }
    if (stored > latest) {
        return tw_fail(error, TW_ERROR_UNSUPPORTED, "schema_too_new", NULL,
                       "the database has schema version %lld, and this release knows only up to "
                       "%lld; run a newer talweg, or restore a backup from before the upgrade",
                       (long long)stored, (long long)latest);
    }
    return tw_db_commit(db, error);
}
