// What the subcommands share: flags, and the report of an error.
#pragma once

#include "planners/base/arena.h"

// A table of these ends with a null `name`.
typedef struct {
    const char *name;  // without the dashes
    const char *value; // its name in the help, such as "FILE"; null for a switch
    const char *help;  // may hold newlines
} tw_flag;

typedef struct {
    const char *flag;  // null for an operand
    const char *value; // "true" for a switch
} tw_argument;

typedef struct {
    tw_argument *items; // in the order given
    size_t count;
    bool help; // --help or -h
} tw_arguments;

// Takes "--name value" and "--name=value" from argv[1] on; all after "--" are operands.
bool tw_arguments_parse(const tw_flag *flags, int argc, char **argv, tw_arena *arena,
                        tw_arguments *arguments, tw_error *error);
// The last value of a flag, or null.
const char *tw_arguments_find(const tw_arguments *arguments, const char *flag);
// One aligned entry for each flag, on standard output.
void tw_flags_print(const tw_flag *flags);

// Writes to standard output, and fails if not all of it got there.
bool tw_print_result(const char *data, size_t size, tw_error *error);

// Prints "talweg: SOURCE: FIELD: MESSAGE" on standard error, and gives the exit status for it.
// `source`, such as a file's path, may be null.
int tw_report_error(const char *source, const tw_error *error);
