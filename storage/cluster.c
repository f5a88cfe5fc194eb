#include "storage/cluster.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storage/postgres_process.h"
#include "storage/system/clock.h"

#define CLUSTER "postgres"
#define UNFINISHED_CLUSTER "postgres.new"
#define LOG_FILE "postgres.log"
#define URL_FILE "database-url"
#define PID_FILE "postmaster.pid"
#define SOCKET_FILE ".s.PGSQL.5432"

#define START_TIMEOUT_S 600.0 // recovery after a crash may have much to replay
#define STOP_TIMEOUT_S 20.0
#define LOCK_TIMEOUT_S 2.0 // a daemon that has just been killed may not be gone yet
#define POLL_INTERVAL_S 0.02

enum {
    OPEN_FOLDERS = 8,
    RESERVE_BYTES = 40 << 20, // two segments of the write-ahead log, and a little more
};

struct tw_cluster {
    char data_dir[PATH_MAX], bin_dir[PATH_MAX];
    char url[256];
    int data_fd; // locked for as long as this daemon has the directory
    int log_fd, cluster_fd;
    off_t log_start; // where the output of the last program to be run begins
    pid_t server;    // 0 while there is none
};

static bool make_folders(const char *path, tw_error *error) {
    char parent[PATH_MAX];
    snprintf(parent, sizeof parent, "%s", path);
    for (char *slash = parent; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(parent, ACCESSPERMS);
        *slash = '/';
    }
    return mkdir(path, S_IRWXU) == 0 || errno == EEXIST ||
           tw_cluster_failure(error, "create", path);
}

static bool take_data_dir(tw_cluster *cluster, const char *path, tw_error *error) {
    if (!make_folders(path, error)) {
        return false;
    }
    cluster->data_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (cluster->data_fd < 0 || !realpath(path, cluster->data_dir)) {
        return tw_cluster_failure(error, "open", path);
    }
    double deadline_s = tw_monotonic_s() + LOCK_TIMEOUT_S;
    while (flock(cluster->data_fd, LOCK_EX | LOCK_NB) != 0) {
        if (tw_monotonic_s() > deadline_s) {
            return tw_fail(error, TW_ERROR_CONFLICT, "data_dir", NULL,
                           "another talweg is using %s; replicas share a --database-url", path);
        }
        tw_sleep_s(POLL_INTERVAL_S);
    }
    cluster->log_fd = openat(cluster->data_fd, LOG_FILE,
                             O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
    return cluster->log_fd >= 0 || tw_cluster_failure(error, "write in", path);
}

typedef struct {
    char text[1024];
} excerpt;

// Empty if the file cannot be read.
static excerpt read_excerpt(int directory_fd, const char *name, off_t offset) {
    excerpt read = {""};
    int fd = openat(directory_fd, name, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)!pread(fd, read.text, sizeof read.text - 1, offset);
        close(fd);
    }
    return read;
}

// The number that a file starts with, or 0.
static long read_number(int directory_fd, const char *name) {
    return strtol(read_excerpt(directory_fd, name, 0).text, NULL, 10);
}

// Quotes what the last program to be run gave as the cause, or else its first words.
static bool fail_with_log(const tw_cluster *cluster, const char *what, tw_error *error) {
    static const char *const MARKS[] = {"PANIC:", "FATAL:", "error:", ""};
    excerpt log = read_excerpt(cluster->data_fd, LOG_FILE, cluster->log_start);
    const char *cause = NULL;
    for (size_t i = 0; !cause; i++) {
        cause = strstr(log.text, MARKS[i]);
    }
    return tw_fail(error, TW_ERROR_UNAVAILABLE, "postgres_failed", NULL,
                   "%s (%.*s); see %s/" LOG_FILE, what, (int)strcspn(cause, "\n"), cause,
                   cluster->data_dir);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

static bool discard_unfinished_cluster(const tw_cluster *cluster, tw_error *error) {
    if (faccessat(cluster->data_fd, UNFINISHED_CLUSTER, F_OK, 0) != 0) {
        return true;
    }
    int fd = tw_postgres_claim_directory(cluster->data_fd, UNFINISHED_CLUSTER, error);
    if (fd < 0) {
        return false;
    }
    close(fd);
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d/" UNFINISHED_CLUSTER, cluster->data_fd);
    return nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS) == 0 ||
           tw_cluster_failure(error, "remove", UNFINISHED_CLUSTER);
}

static pid_t spawn_in(tw_cluster *cluster, int directory_fd, char *const *arguments,
                      tw_error *error) {
    cluster->log_start = lseek(cluster->log_fd, 0, SEEK_END);
    pid_t child =
        tw_postgres_spawn(cluster->bin_dir, arguments, directory_fd, cluster->log_fd, error);
    close(directory_fd);
    return child;
}

// The cluster gets its name only when it is whole. Nobody else can reach its socket, which lies
// inside it, so it needs no password.
static bool create_cluster(tw_cluster *cluster, tw_error *error) {
    char *arguments[] = {"initdb",
                         "--pgdata",
                         TW_CLUSTER_PATH,
                         "--username=talweg",
                         "--auth-local=trust",
                         "--auth-host=reject",
                         "--encoding=UTF8",
                         "--locale=C",
                         "--data-checksums",
                         "--no-instructions",
                         NULL};
    if (!discard_unfinished_cluster(cluster, error) ||
        !tw_postgres_make_directory(cluster->data_fd, UNFINISHED_CLUSTER, error)) {
        return false;
    }
    int fd = tw_postgres_claim_directory(cluster->data_fd, UNFINISHED_CLUSTER, error);
    pid_t child = fd < 0 ? -1 : spawn_in(cluster, fd, arguments, error);
    if (child < 0) {
        return false;
    }
    int status;
    if (waitpid(child, &status, 0) != child || status != 0) {
        return fail_with_log(cluster, "initdb failed", error);
    }
    return (renameat(cluster->data_fd, UNFINISHED_CLUSTER, cluster->data_fd, CLUSTER) == 0 &&
            fsync(cluster->data_fd) == 0) ||
           tw_cluster_failure(error, "rename", UNFINISHED_CLUSTER);
}

// The socket's folder goes by its own path where libpq can take that, and else by a descriptor.
static bool publish_url(tw_cluster *cluster, tw_error *error) {
    char folder[sizeof((struct sockaddr_un){0}.sun_path) - sizeof SOCKET_FILE];
    int length = snprintf(folder, sizeof folder, "%s/" CLUSTER, cluster->data_dir);
    if (length >= (int)sizeof folder || strpbrk(folder, ",'\\")) {
        snprintf(folder, sizeof folder, "/proc/%d/fd/%d", getpid(), cluster->cluster_fd);
    }
    snprintf(cluster->url, sizeof cluster->url,
             "host='%s' hostaddr='' port=5432 user=talweg dbname=postgres", folder);
    int fd = openat(cluster->data_fd, URL_FILE,
                    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0) {
        return tw_cluster_failure(error, "write", URL_FILE);
    }
    dprintf(fd, "%s\n", cluster->url);
    close(fd);
    return true;
}

static bool open_cluster(tw_cluster *cluster, const char *bin_dir, tw_error *error) {
    if (bin_dir && !realpath(bin_dir, cluster->bin_dir)) {
        return tw_cluster_failure(error, "find", bin_dir);
    }
    long major = read_number(cluster->data_fd, CLUSTER "/PG_VERSION");
    if (!bin_dir && !tw_postgres_find(major, cluster->bin_dir, sizeof cluster->bin_dir, error)) {
        return false;
    }
    if (faccessat(cluster->data_fd, CLUSTER, F_OK, 0) != 0 && !create_cluster(cluster, error)) {
        return false;
    }
    cluster->cluster_fd = openat(cluster->data_fd, CLUSTER, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (cluster->cluster_fd < 0) {
        return tw_cluster_failure(error, "open", CLUSTER " in the data directory");
    }
    return publish_url(cluster, error);
}

// PostgreSQL will not start while any process has the id in its old lock files, as happens in
// containers. They stay only if that process works in the cluster: a server started by hand.
static void clear_stale_locks(int cluster_fd) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/cwd", read_number(cluster_fd, PID_FILE));
    struct stat theirs, ours;
    if (stat(path, &theirs) == 0 && fstat(cluster_fd, &ours) == 0 && theirs.st_dev == ours.st_dev &&
        theirs.st_ino == ours.st_ino) {
        return;
    }
    unlinkat(cluster_fd, PID_FILE, 0);
    unlinkat(cluster_fd, SOCKET_FILE ".lock", 0);
}

static bool is_running(tw_cluster *cluster) {
    if (cluster->server && waitpid(cluster->server, NULL, WNOHANG) != 0) {
        cluster->server = 0;
    }
    return cluster->server != 0;
}

// The server keeps its status on the last line of its lock file.
static bool is_ready(const tw_cluster *cluster) {
    excerpt lock = read_excerpt(cluster->cluster_fd, PID_FILE, 0);
    return strtol(lock.text, NULL, 10) == cluster->server && strstr(lock.text, "\nready");
}

static bool start_server(tw_cluster *cluster, tw_error *error) {
    char socket_setting[] = "--unix_socket_directories=" TW_CLUSTER_PATH;
    char *arguments[] = {"postgres",
                         "-D",
                         TW_CLUSTER_PATH,
                         socket_setting,
                         "--listen_addresses=",
                         "--port=5432",
                         "--max_connections=300",
                         "--autovacuum_naptime=15s",
                         "--log_checkpoints=off",
                         NULL};
    int fd = tw_postgres_claim_directory(cluster->data_fd, CLUSTER, error);
    if (fd < 0) {
        return false;
    }
    clear_stale_locks(fd);
    pid_t child = spawn_in(cluster, fd, arguments, error);
    if (child < 0) {
        return false;
    }
    cluster->server = child;
    double deadline_s = tw_monotonic_s() + START_TIMEOUT_S;
    while (is_running(cluster) && tw_monotonic_s() < deadline_s) {
        if (is_ready(cluster)) {
            return true;
        }
        tw_sleep_s(POLL_INTERVAL_S);
    }
    return fail_with_log(cluster, "PostgreSQL did not start", error);
}

tw_cluster *tw_cluster_start(const char *data_dir, const char *bin_dir, tw_error *error) {
    tw_cluster *cluster = malloc(sizeof *cluster);
    if (!cluster) {
        (void)tw_no_memory(error);
        return NULL;
    }
    *cluster = (tw_cluster){.data_fd = -1, .log_fd = -1, .cluster_fd = -1};
    if (!take_data_dir(cluster, data_dir, error) || !open_cluster(cluster, bin_dir, error) ||
        !start_server(cluster, error)) {
        tw_cluster_stop(cluster);
        return NULL;
    }
    return cluster;
}

const char *tw_cluster_url(const tw_cluster *cluster) {
    return cluster->url;
}

bool tw_cluster_revive(tw_cluster *cluster, bool *had_died, tw_error *error) {
    *had_died = !is_running(cluster);
    return !*had_died || start_server(cluster, error);
}

bool tw_cluster_check_space(const tw_cluster *cluster, size_t bytes, tw_error *error) {
    struct statvfs disk;
    if (!cluster || fstatvfs(cluster->cluster_fd, &disk) != 0 || !disk.f_blocks) {
        return true;
    }
    // Everything is written twice: to the log, and to its table.
    size_t free_bytes = disk.f_bavail * disk.f_frsize, needed_bytes = 2 * bytes + RESERVE_BYTES;
    return free_bytes >= needed_bytes ||
           tw_fail(error, TW_ERROR_STORAGE_FULL, "storage_full", NULL,
                   "the database's disk is full: %zu MiB are free, and this needs %zu MiB",
                   free_bytes >> 20, needed_bytes >> 20);
}

// SIGINT asks for a checkpoint first. After SIGQUIT the next start recovers from the log.
static void stop_server(tw_cluster *cluster) {
    static const int SIGNALS[] = {SIGINT, SIGQUIT, SIGKILL};
    for (size_t i = 0; i < sizeof SIGNALS / sizeof *SIGNALS && is_running(cluster); i++) {
        kill(cluster->server, SIGNALS[i]);
        double deadline_s = tw_monotonic_s() + STOP_TIMEOUT_S;
        while (is_running(cluster) && tw_monotonic_s() < deadline_s) {
            tw_sleep_s(POLL_INTERVAL_S);
        }
    }
}

void tw_cluster_stop(tw_cluster *cluster) {
    if (!cluster) {
        return;
    }
    stop_server(cluster);
    if (cluster->url[0]) {
        unlinkat(cluster->data_fd, URL_FILE, 0);
    }
    int descriptors[] = {cluster->cluster_fd, cluster->log_fd, cluster->data_fd};
    for (size_t i = 0; i < sizeof descriptors / sizeof *descriptors; i++) {
        if (descriptors[i] >= 0) {
            close(descriptors[i]);
        }
    }
    free(cluster);
}
