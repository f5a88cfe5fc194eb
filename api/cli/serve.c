#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "api/cli/commands.h"
#include "api/cli/serve_flags.h"
#include "api/server.h"
#include "service/version.h"

static void print_help(void) {
    tw_serve_settings defaults = tw_serve_defaults();
    fputs("Usage: talweg serve [--data-dir DIR | --database-url URL] [FLAG]...\n\n"
          "Runs the service until SIGTERM or Ctrl-C, and logs JSON lines to standard error.\n"
          "Every flag has a variable, which it overrides: --data-dir has TALWEG_DATA_DIR.\n",
          stdout);
    tw_settings_print(TW_SERVE_FLAGS, &defaults);
}

// Of --data-dir and --database-url, one given as a flag overrides the other's variable.
static bool choose_storage(tw_config *config, const tw_arguments *arguments, tw_error *error) {
    if (config->data_dir && config->database_url) {
        bool dir_is_flag = tw_arguments_find(arguments, "data-dir");
        bool url_is_flag = tw_arguments_find(arguments, "database-url");
        if (dir_is_flag && url_is_flag) {
            return tw_invalid(error, NULL, "give --data-dir or --database-url, not both");
        }
        if (dir_is_flag) {
            config->database_url = NULL;
        }
    }
    if (!config->data_dir) {
        config->data_dir = TW_DEFAULT_DATA_DIR;
    }
    return true;
}

static bool complete_settings(tw_serve_settings *settings, const tw_arguments *arguments,
                              tw_error *error) {
    for (size_t i = 0; i < arguments->count; i++) {
        if (!arguments->items[i].flag) {
            return tw_invalid(error, NULL, "unexpected argument '%s'", arguments->items[i].value);
        }
    }
    tw_config *config = &settings->service;
    if (config->role == TW_ROLE_API) {
        config->workers = config->long_workers = config->replan_workers = 0;
    }
    tw_api_config *api = &settings->api;
    api->probes_only = config->role == TW_ROLE_WORKER;
    if (api->probes_only || (api->grpc_address && strcmp(api->grpc_address, "off") == 0)) {
        api->grpc_address = NULL;
    }
    return choose_storage(config, arguments, error);
}

// Each open stream takes a descriptor, and the usual soft limit is 1,024.
static void raise_descriptor_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static sigset_t stop_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    return signals;
}

// A second signal then ends the process at once, which loses nothing that was accepted.
static void await_stop_signal(void) {
    sigset_t signals = stop_signals();
    int number = 0;
    sigwait(&signals, &number);
    tw_log(TW_LOG_INFO, "stopping", TW_LOG_TEXT("signal", sigabbrev_np(number)));
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
}

static int serve(const tw_serve_settings *settings) {
    // Threads inherit the mask, so only sigwait sees these.
    sigset_t signals = stop_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    raise_descriptor_limit();
    tw_log_set_level(settings->log_level);
    tw_log(TW_LOG_INFO, "starting", TW_LOG_TEXT("version", tw_version()));

    tw_error error;
    tw_service *service = tw_service_start(&settings->service, &error);
    tw_server *server = service ? tw_server_start(&settings->api, service, &error) : NULL;
    if (!server) {
        tw_log(TW_LOG_ERROR, "start_failed", TW_LOG_CAUSE(&error));
        tw_service_stop(service);
        return error.kind == TW_ERROR_INVALID ? TW_EXIT_BAD_INPUT : TW_EXIT_FAILED;
    }
    tw_log(TW_LOG_INFO, "listening", TW_LOG_TEXT("url", tw_server_url(server)),
           TW_LOG_NUMBER("http_port", tw_server_http_port(server)),
           TW_LOG_NUMBER("grpc_port", tw_server_grpc_port(server)));

    await_stop_signal();
    tw_service_drain(service);
    tw_server_stop(server);
    tw_service_stop(service);
    tw_log(TW_LOG_INFO, "stopped", TW_LOG_TEXT("version", tw_version()));
    return TW_EXIT_OK;
}

int tw_command_serve(int argc, char **argv) {
    tw_serve_settings settings = tw_serve_defaults();
    tw_arguments arguments;
    tw_error error;
    tw_arena arena = {0};
    bool valid =
        tw_settings_parse(TW_SERVE_FLAGS, argc, argv, &arena, &settings, &arguments, &error) &&
        complete_settings(&settings, &arguments, &error);
    tw_arena_free(&arena);
    if (!valid) {
        return tw_report_error(NULL, &error);
    }
    if (arguments.help) {
        print_help();
        return TW_EXIT_OK;
    }
    return serve(&settings);
}
