#include "api/formats/forecast_file.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "api/formats/archive.h"
#include "api/formats/forecasts/confine.h"
#include "api/formats/forecasts/readers.h"

enum {
    MAX_DECODERS = 2, // at once, which bounds their memory
    MAX_VARIABLES = 8,
};

static sem_t free_decoders;

static void count_decoders(void) {
    sem_init(&free_decoders, 0, MAX_DECODERS);
}

bool tw_is_forecast_file(const tw_file *file) {
    static const char *const ENDINGS[] = {".grib2", ".grb2", ".grib", ".grb", ".nc", ".grib2.bz2"};
    bool named = false;
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS; i++) {
        named |= tw_name_ends_in(file->name, ENDINGS[i]);
    }
    return named || tw_is_netcdf(file) || tw_file_begins_with(file, "GRIB", 4);
}

static bool recognise(const tw_file *file, tw_error *error) {
    if (tw_is_archive(file) || tw_file_begins_with(file, "BZh", 3) ||
        tw_file_begins_with(file, "\x1f\x8b", 2)) {
        return tw_unrecognised(error, "the file is compressed; unpack the GRIB2 or NetCDF first");
    }
    return tw_is_netcdf(file) || tw_is_grib(file) ||
           tw_unrecognised(error, "the file is neither GRIB2 nor NetCDF");
}

static bool cannot_decode(int cause, tw_error *error) {
    return tw_fail(error, TW_ERROR_UNAVAILABLE, "decoder_unavailable", NULL,
                   "the forecast decoder could not be run: %s", strerrordesc_np(cause));
}

// The decoder sees no secret of the server's, only what tells it where its libraries are.
static void choose_variables(char *variables[MAX_VARIABLES + 1]) {
    size_t count = 0;
    variables[count++] = "NCRCENV_IGNORE=1";
    for (char **each = environ; *each && count < MAX_VARIABLES; each++) {
        if (strncmp(*each, "LD_LIBRARY_PATH=", strlen("LD_LIBRARY_PATH=")) == 0 ||
            strncmp(*each, "ECCODES_DEFINITION_PATH=", strlen("ECCODES_DEFINITION_PATH=")) == 0) {
            variables[count++] = *each;
        }
    }
    variables[count] = NULL;
}

// Gives 0 or an errno value.
static int spawn(int input, int output, pid_t *child) {
    char *arguments[] = {"talweg", TW_DECODE_FORECAST_COMMAND, NULL}, *variables[MAX_VARIABLES + 1];
    choose_variables(variables);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    bool listed =
        !posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) &&
        !posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) &&
        !posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0) &&
        !posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    int cause = listed ? posix_spawn(child, "/proc/self/exe", &actions, NULL, arguments, variables)
                       : ENOMEM;
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

static bool run_decoder(int input, int output, tw_error *error) {
    pid_t child;
    int status = 0, cause = spawn(input, output, &child);
    if (cause) {
        return cannot_decode(cause, error);
    }
    // Where the process ignores SIGCHLD there is no status, and the reply alone decides.
    TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
    int stopped_by = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    if (stopped_by == SIGXCPU || stopped_by == SIGKILL || stopped_by == SIGALRM) {
        return tw_too_large(error, "the file is damaged, or takes over %d s or %d MiB to decode",
                            TW_DECODER_CPU_S, TW_DECODER_MIB);
    }
    if (stopped_by == SIGTERM || stopped_by == SIGINT) {
        return cannot_decode(EINTR, error);
    }
    return status == 0 || tw_invalid(error, NULL, "the file is damaged: its decoder crashed on it");
}

static bool read_all(int descriptor, void *into, size_t size, size_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(descriptor, (char *)into + done, size - done, (off_t)(offset + done));
        if (count <= 0) {
            return false;
        }
        done += (size_t)count;
    }
    return true;
}

static bool read_reply(int output, tw_forecast_reply *reply, tw_forecast **forecast,
                       tw_error *error) {
    struct stat status;
    if (fstat(output, &status) != 0 || !read_all(output, reply, sizeof *reply, 0)) {
        return tw_invalid(error, NULL, "the file is damaged: its decoder gave up on it");
    }
    if (!tw_forecast_reply_check(reply, error)) {
        return false;
    }
    size_t size = (size_t)status.st_size - sizeof *reply;
    *forecast = malloc(size + 1);
    return *forecast && read_all(output, *forecast, size, sizeof *reply)
               ? tw_forecast_check(*forecast, size, error)
               : tw_no_memory(error);
}

static bool decode(const tw_file *file, tw_forecast_reply *reply, tw_forecast **forecast,
                   tw_error *error) {
    int input = memfd_create("forecast", MFD_CLOEXEC), output = memfd_create("winds", MFD_CLOEXEC);
    bool decoded =
        input >= 0 && output >= 0 && tw_write_all(input, file->data, file->size)
            ? run_decoder(input, output, error) && read_reply(output, reply, forecast, error)
            : cannot_decode(errno, error);
    if (input >= 0) {
        close(input);
    }
    if (output >= 0) {
        close(output);
    }
    return decoded;
}

bool tw_forecast_file_read(const tw_file *file, tw_arena *arena, tw_forecast **forecast,
                           Talweg__V1__Forecast **summary, tw_error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    *forecast = NULL;
    if (!recognise(file, error)) {
        return false;
    }
    pthread_once(&once, count_decoders);
    tw_forecast_reply reply;
    TEMP_FAILURE_RETRY(sem_wait(&free_decoders));
    bool decoded = decode(file, &reply, forecast, error);
    sem_post(&free_decoders);
    *summary = decoded ? tw_forecast_summary(&reply, *forecast, file->name, arena) : NULL;
    if (!*summary) {
        free(*forecast);
        *forecast = NULL;
        return decoded && tw_no_memory(error);
    }
    return true;
}
