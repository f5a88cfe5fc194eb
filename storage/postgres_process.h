// Running PostgreSQL's programs on one cluster directory.
#pragma once

#include <sys/types.h>

#include "planners/base/error.h"

// How those programs name the directory. Going through a descriptor lets it have a path of any
// length and spelling, below folders that only root may enter.
#define TW_CLUSTER_PATH "/proc/self/fd/3"

// Where Debian keeps the programs of a major version, or with 0 of the newest that has PostGIS.
bool tw_postgres_find(long major, char *bin_dir, size_t capacity, tw_error *error);

// Makes an empty directory that PostgreSQL accepts. It refuses to run as root, so root's directory
// goes to the user postgres, or else to nobody.
bool tw_postgres_make_directory(int parent_fd, const char *name, tw_error *error);

// Opens a cluster directory once every process that an earlier start left there has ended.
// -1 on failure.
int tw_postgres_claim_directory(int parent_fd, const char *name, tw_error *error);

// Runs `arguments[0]` of `bin_dir` as the owner of a claimed directory, with its output in
// `log_fd`. The claim passes to it and its children. It gets SIGINT when the calling thread ends.
// -1 on failure.
pid_t tw_postgres_spawn(const char *bin_dir, char *const *arguments, int directory_fd, int log_fd,
                        tw_error *error);

// False, with what errno says about an action on a file.
bool tw_cluster_failure(tw_error *error, const char *action, const char *name);
