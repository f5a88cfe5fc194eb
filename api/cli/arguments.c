#include "api/cli/arguments.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "api/cli/commands.h"

enum {
    HELP_COLUMN = 30,
    READ_BYTES = 64 * 1024
};
static const size_t MAX_FILE_BYTES = (size_t)2 << 30;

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

static bool read_stream(FILE *stream, tw_arena *arena, tw_file *file, tw_error *error) {
    // A pipe has no size, so its buffer grows as it is read.
    struct stat status;
    size_t expected = fstat(fileno(stream), &status) == 0 ? (size_t)status.st_size : 0;
    char *data = NULL;
    size_t size = 0, capacity = 0;
    while (!feof(stream)) {
        size_t wanted = (size > expected ? size : expected) + READ_BYTES;
        if (wanted > MAX_FILE_BYTES + READ_BYTES) {
            return tw_too_large(error, "the file is larger than %zu GiB", MAX_FILE_BYTES >> 30);
        }
        if (!tw_arena_grow(arena, &data, &capacity, wanted, 1)) {
            return tw_no_memory(error);
        }
        size += fread(data + size, 1, wanted - size, stream);
        if (ferror(stream)) {
            return tw_invalid(error, NULL, "cannot be read: %s", strerror(errno));
        }
    }
    file->data = data;
    file->size = size;
    return true;
}

bool tw_file_load(const char *path, tw_arena *arena, tw_file *file, tw_error *error) {
    const char *slash = strrchr(path, '/');
    file->name = slash ? slash + 1 : path;
    if (strcmp(path, "-") == 0) {
        return read_stream(stdin, arena, file, error);
    }
    FILE *stream = fopen(path, "rb");
    if (!stream) {
        return tw_invalid(error, NULL, "cannot be opened: %s", strerror(errno));
    }
    bool ok = read_stream(stream, arena, file, error);
    fclose(stream);
    return ok;
}

int tw_report_error(const char *source, const tw_error *error) {
    fprintf(stderr, "talweg: %s%s%s%s%s\n", source ? source : "", source ? ": " : "", error->field,
            *error->field ? ": " : "", error->message);
    bool bad_input = error->kind == TW_ERROR_INVALID || error->kind == TW_ERROR_TOO_LARGE ||
                     error->kind == TW_ERROR_UNSUPPORTED || error->kind == TW_ERROR_NOT_FOUND;
    return bad_input ? TW_EXIT_BAD_INPUT : TW_EXIT_FAILED;
}
