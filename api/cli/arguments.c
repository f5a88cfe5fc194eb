#include "api/cli/arguments.h"

#include <stdio.h>
#include <string.h>

#include "api/cli/commands.h"

enum {
    HELP_COLUMN = 30
};

static const tw_flag *find_flag(const tw_flag *flags, const char *name, size_t length) {
    for (; flags->name; flags++) {
        if (strlen(flags->name) == length && strncmp(flags->name, name, length) == 0) {
            return flags;
        }
    }
    return NULL;
}

// Reads the flag at argv[*index], and moves on if its value is the next word.
static bool read_flag(const tw_flag *flags, int argc, char **argv, int *index,
                      tw_argument *argument, tw_error *error) {
    const char *word = argv[*index], *end = strchrnul(word, '=');
    const tw_flag *flag =
        word[1] == '-' ? find_flag(flags, word + 2, (size_t)(end - word) - 2) : NULL;
    if (!flag) {
        return tw_invalid(error, NULL, "unknown option %.*s; 'talweg %s --help' lists the options",
                          (int)(end - word), word, argv[0]);
    }
    if (!flag->value) {
        *argument = (tw_argument){flag->name, "true"};
        return !*end || tw_invalid(error, NULL, "--%s takes no value", flag->name);
    }
    if (!*end && *index + 1 == argc) {
        return tw_invalid(error, NULL, "--%s needs a value: %s", flag->name, flag->value);
    }
    *argument = (tw_argument){flag->name, *end ? end + 1 : argv[++*index]};
    return true;
}

bool tw_arguments_parse(const tw_flag *flags, int argc, char **argv, tw_arena *arena,
                        tw_arguments *arguments, tw_error *error) {
    *arguments = (tw_arguments){.items = TW_NEW(arena, tw_argument, (size_t)argc)};
    if (!arguments->items) {
        return tw_no_memory(error);
    }
    bool flags_ended = false;
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (flags_ended || word[0] != '-' || !word[1]) {
            arguments->items[arguments->count++] = (tw_argument){NULL, word};
        } else if (strcmp(word, "--") == 0) {
            flags_ended = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            arguments->help = true;
        } else if (!read_flag(flags, argc, argv, &i, &arguments->items[arguments->count++],
                              error)) {
            return false;
        }
    }
    return true;
}

const char *tw_arguments_find(const tw_arguments *arguments, const char *flag) {
    for (size_t i = arguments->count; i-- > 0;) {
        if (arguments->items[i].flag && strcmp(arguments->items[i].flag, flag) == 0) {
            return arguments->items[i].value;
        }
    }
    return NULL;
}

void tw_flags_print(const tw_flag *flags) {
    for (; flags->name; flags++) {
        int column = printf("  --%s %s", flags->name, flags->value ? flags->value : "");
        for (const char *line = flags->help; line; column = 0) {
            const char *end = strchrnul(line, '\n');
            printf("%*s%.*s\n", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "",
                   (int)(end - line), line);
            line = *end ? end + 1 : NULL;
        }
    }
}

bool tw_print_result(const char *data, size_t size, tw_error *error) {
    return (fwrite(data, 1, size, stdout) == size && fflush(stdout) == 0) ||
           tw_fail(error, TW_ERROR_INTERNAL, "write_failed", NULL, "cannot write the result: %m");
}

int tw_report_error(const char *source, const tw_error *error) {
    fprintf(stderr, "talweg: %s%s%s%s%s\n", source ? source : "", source ? ": " : "", error->field,
            *error->field ? ": " : "", error->message);
    bool bad_input = error->kind == TW_ERROR_INVALID || error->kind == TW_ERROR_TOO_LARGE ||
                     error->kind == TW_ERROR_UNSUPPORTED || error->kind == TW_ERROR_NOT_FOUND;
    return bad_input ? TW_EXIT_BAD_INPUT : TW_EXIT_FAILED;
}
