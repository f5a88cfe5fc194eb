// What the subcommands that talk to a server share.
#pragma once

#include <stdio.h>

#include "api/cli/arguments.h"
#include "api/client/client.h"

// The last rows of each command's flags.
// clang-format off
#define TW_SERVER_FLAGS \
    {"server", "URL", "Default: TALWEG_SERVER, or http://127.0.0.1:8080."}, \
    {"token-file", "FILE", "Holds an API key or bearer token. Default: the\nvalue of TALWEG_TOKEN."}, \
    {"ca-file", "FILE", "The PEM authority to trust. Default: TALWEG_CA_FILE,\nor the system's."}, \
    {0}
// clang-format on

typedef struct {
    tw_client client;
    tw_arguments arguments;
    struct {
        const char **items;
        size_t count, capacity;
    } operands;
    tw_arena arena;
} tw_session;

typedef struct {
    const char *usage; // the help, up to its list of options
    const tw_flag *flags;
    size_t least_operands, most_operands;
    int (*run)(tw_session *session); // gives the exit status
} tw_client_command;

// Reads the arguments, then runs the command or prints its help. Gives the exit status.
int tw_client_command_run(const tw_client_command *command, int argc, char **argv);

// Passes each flag named in `flags`, a null-ended list, as the query parameter of the same name.
void tw_session_forward(const tw_session *session, const char *const *flags, tw_buffer *target);

// Prints one line. Names come from other people, so control characters are shown as '?'.
void tw_print_line(FILE *out, const char *format, ...) TW_PRINTF(2);
// Prints the `warnings` of an answer on standard error.
void tw_print_warnings(const char *source, const json_t *answer);
