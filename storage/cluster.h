// A PostgreSQL server of the daemon's own, in a data directory, on a Unix socket only.
//
//   DIR/postgres/      the cluster and its socket
//   DIR/postgres.log   the server's log
//   DIR/database-url   how psql and pg_dump reach it while it runs
#pragma once

#include <stddef.h>

#include "planners/base/error.h"

typedef struct tw_cluster tw_cluster;

// Creates the cluster if need be, starts it and waits until it answers. Null on failure, as when
// another daemon has the directory. `bin_dir` holds initdb and postgres; null looks where Debian
// puts them. The server is stopped by the end of the thread that started it, so that it never
// outlives the daemon.
tw_cluster *tw_cluster_start(const char *data_dir, const char *bin_dir, tw_error *error);
const char *tw_cluster_url(const tw_cluster *cluster);

// Starts the server again if it has died, and says whether it had.
bool tw_cluster_revive(tw_cluster *cluster, bool *had_died, tw_error *error);

// TW_ERROR_STORAGE_FULL unless the disk can take `bytes` more and keep a reserve. A server whose
// write-ahead log meets a full disk stops, and live flights would lose their replans. A null
// cluster passes.
bool tw_cluster_check_space(const tw_cluster *cluster, size_t bytes, tw_error *error);

// Stops the server and frees. Null is allowed.
void tw_cluster_stop(tw_cluster *cluster);
