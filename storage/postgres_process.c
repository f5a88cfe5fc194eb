#include "storage/postgres_process.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/system/clock.h"

#define CLAIM_TIMEOUT_S 60.0
#define CLAIM_INTERVAL_S 0.02

enum {
    OLDEST_MAJOR = 14,
    NEWEST_MAJOR = 40,
    CLUSTER_FD = 3, // as in TW_CLUSTER_PATH
    EXIT_NOT_RUN = 127,
};

bool tw_cluster_failure(tw_error *error, const char *action, const char *name) {
    return tw_fail(error, TW_ERROR_UNAVAILABLE, "data_dir", NULL, "cannot %s %s: %s", action, name,
                   strerror(errno));
}

static bool is_installed(long major, char *bin_dir, size_t capacity) {
    char program[PATH_MAX], extension[PATH_MAX];
    snprintf(bin_dir, capacity, "/usr/lib/postgresql/%ld/bin", major);
    snprintf(program, sizeof program, "%s/postgres", bin_dir);
    snprintf(extension, sizeof extension, "/usr/share/postgresql/%ld/extension/postgis.control",
             major);
    return access(program, X_OK) == 0 && access(extension, R_OK) == 0;
}

bool tw_postgres_find(long major, char *bin_dir, size_t capacity, tw_error *error) {
    if (major) {
        return is_installed(major, bin_dir, capacity) ||
               tw_fail(error, TW_ERROR_UNAVAILABLE, "no_postgres", NULL,
                       "the data directory needs PostgreSQL %ld: install postgresql-%ld-postgis-3",
                       major, major);
    }
    for (major = NEWEST_MAJOR; major >= OLDEST_MAJOR; major--) {
        if (is_installed(major, bin_dir, capacity)) {
            return true;
        }
    }
    return tw_fail(error, TW_ERROR_UNAVAILABLE, "no_postgres", NULL,
                   "PostgreSQL with PostGIS is not installed: install postgresql-postgis, or give "
                   "--postgres-bin-dir or --database-url");
}

bool tw_postgres_make_directory(int parent_fd, const char *name, tw_error *error) {
    if (mkdirat(parent_fd, name, S_IRWXU) != 0) {
        return tw_cluster_failure(error, "create", name);
    }
    if (geteuid() != 0) {
        return true;
    }
    const struct passwd *user = getpwnam("postgres");
    user = user ? user : getpwnam("nobody");
    if (!user) {
        return tw_fail(error, TW_ERROR_UNAVAILABLE, "no_postgres", NULL,
                       "PostgreSQL cannot run as root, and there is no user postgres or nobody");
    }
    return fchownat(parent_fd, name, user->pw_uid, user->pw_gid, AT_SYMLINK_NOFOLLOW) == 0 ||
           tw_cluster_failure(error, "change the owner of", name);
}

// The lock belongs to the open directory, which every server process inherits. So it is free
// exactly when all of them have ended, however they ended.
int tw_postgres_claim_directory(int parent_fd, const char *name, tw_error *error) {
    int fd = openat(parent_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) {
        tw_cluster_failure(error, "open", name);
        return -1;
    }
    double deadline_s = tw_monotonic_s() + CLAIM_TIMEOUT_S;
    while (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        if (tw_monotonic_s() > deadline_s) {
            tw_cluster_failure(error, "wait for an earlier server to leave", name);
            close(fd);
            return -1;
        }
        tw_sleep_s(CLAIM_INTERVAL_S);
    }
    return fd;
}

static bool arrange_descriptors(int directory_fd, int log_fd) {
    // The log may itself be descriptor 3, so that is filled last.
    bool done = dup2(log_fd, STDOUT_FILENO) >= 0 && dup2(log_fd, STDERR_FILENO) >= 0 &&
                dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0 &&
                dup2(directory_fd, CLUSTER_FD) >= 0 && fcntl(CLUSTER_FD, F_SETFD, 0) == 0;
    closefrom(CLUSTER_FD + 1);
    return done;
}

static bool become(const struct stat *owner) {
    return geteuid() != 0 ||
           (setgroups(0, NULL) == 0 && setgid(owner->st_gid) == 0 && setuid(owner->st_uid) == 0);
}

// Between fork and exec, in a program with threads: only system calls are safe here.
static _Noreturn void run_child(const char *path, char *const *arguments, int directory_fd,
                                int log_fd, pid_t parent) {
    static const char FAILED[] = "FATAL: the program could not be run\n";
    char *const environment[] = {"PATH=/usr/bin:/bin", "LC_ALL=C", "TZ=UTC", NULL};
    struct stat owner;
    sigset_t none;
    sigemptyset(&none);
    // A session of its own keeps the terminal's Ctrl-C from stopping the server before the daemon.
    // A change of user clears the death signal, so that is set after.
    if (fstat(directory_fd, &owner) == 0 && arrange_descriptors(directory_fd, log_fd) &&
        setsid() >= 0 && chdir("/") == 0 && become(&owner) && signal(SIGINT, SIG_DFL) != SIG_ERR &&
        prctl(PR_SET_PDEATHSIG, SIGINT) == 0 && getppid() == parent &&
        sigprocmask(SIG_SETMASK, &none, NULL) == 0) {
        execve(path, arguments, environment);
    }
    (void)!write(STDERR_FILENO, FAILED, sizeof FAILED - 1);
    _exit(EXIT_NOT_RUN);
}

pid_t tw_postgres_spawn(const char *bin_dir, char *const *arguments, int directory_fd, int log_fd,
                        tw_error *error) {
    enum {
        MAX_ARGUMENTS = 32
    };
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", bin_dir, arguments[0]);
    // The programs find their other files from their own full path.
    char *full_arguments[MAX_ARGUMENTS + 1] = {path};
    for (size_t i = 1; i < MAX_ARGUMENTS && arguments[i]; i++) {
        full_arguments[i] = arguments[i];
    }
    pid_t parent = getpid();
    pid_t child = access(path, X_OK) == 0 ? fork() : -1;
    if (child == 0) {
        run_child(path, full_arguments, directory_fd, log_fd, parent);
    }
    if (child < 0) {
        tw_cluster_failure(error, "run", path);
    }
    return child;
}
