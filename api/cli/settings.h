// Flags that fill a struct, each with an environment variable: --data-dir has TALWEG_DATA_DIR.
// A flag overrides its variable, which overrides the default.
#pragma once

#include "api/cli/arguments.h"

typedef enum {
    TW_SETTING_TEXT,   // const char *; an empty value gives null
    TW_SETTING_COUNT,  // unsigned
    TW_SETTING_NUMBER, // double
    TW_SETTING_SWITCH, // bool
    TW_SETTING_CHOICE, // an enum, as an index into `choices`
} tw_setting_type;

// A table ends with a null `flag.help`. A row with a null `flag.name` is a heading.
typedef struct {
    tw_flag flag;
    tw_setting_type type;
    size_t offset;              // in the struct
    double least, most;         // of a count or a number
    const char *const *choices; // ends with null
} tw_setting;

// `values` holds the defaults going in, and borrows from `argv` and the environment. An error's
// message names the flag or variable.
bool tw_settings_parse(const tw_setting *table, int argc, char **argv, tw_arena *arena,
                       void *values, tw_arguments *arguments, tw_error *error);

// Lists the flags on standard output, with the defaults that are not zero.
void tw_settings_print(const tw_setting *table, const void *defaults);
