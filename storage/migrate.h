// Brings a database up to the schema in storage/migrations, whose files are applied in name order.
#pragma once

#include "storage/db.h"

// In one transaction, under a lock, so that replicas that start together migrate once. It refuses a
// database that has a migration which this build lacks.
bool tw_migrate(tw_db *db, size_t *applied_count, tw_error *error);
