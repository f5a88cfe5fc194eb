#include <stdio.h>

#include "api/access/keys.h"
#include "api/cli/arguments.h"
#include "api/cli/commands.h"

static const tw_flag FLAGS[] = {
    {"file", "FILE", "Add the key's hash to this file, which `serve --api-keys` reads"},
    {"scopes", "LIST", "Some of read, plan, airspace and permit. Default: read,plan"},
    {"expires", "TIME", "An RFC 3339 time. Default: never"},
    {0},
};

static void print_help(void) {
    fputs("Usage: talweg key OWNER --file FILE [OPTION]...\n\n"
          "Makes an API key and prints it, once: only its hash is stored. Keys of one owner\n"
          "share their jobs and flights. To revoke a key, delete its line from the file.\n\n",
          stdout);
    tw_flags_print(FLAGS);
}

static bool find_owner(const tw_arguments *arguments, const char **owner, tw_error *error) {
    size_t count = 0;
    for (size_t i = 0; i < arguments->count; i++) {
        if (!arguments->items[i].flag) {
            *owner = arguments->items[i].value;
            count++;
        }
    }
    return count == 1 || tw_invalid(error, NULL, "name one owner: talweg key OWNER --file FILE");
}

static bool append_line(const char *path, const char *line, tw_error *error) {
    FILE *file = fopen(path, "a+e");
    if (!file) {
        return tw_invalid(error, NULL, "%s cannot be opened: %m", path);
    }
    bool line_open = fseek(file, -1, SEEK_END) == 0 && fgetc(file) != '\n';
    fseek(file, 0, SEEK_END);
    bool written = fprintf(file, "%s%s\n", line_open ? "\n" : "", line) > 0;
    return (fclose(file) == 0 && written) ||
           tw_fail(error, TW_ERROR_INTERNAL, "internal", NULL, "%s cannot be written: %m", path);
}

static bool make_key(const tw_arguments *arguments, tw_arena *arena, tw_error *error) {
    const char *path = tw_arguments_find(arguments, "file");
    const char *scopes = tw_arguments_find(arguments, "scopes");
    const char *owner = NULL, *key, *line;
    if (!find_owner(arguments, &owner, error) ||
        !(path || tw_invalid(error, NULL, "give --file, where the key's hash is kept")) ||
        !tw_key_make(arena, owner, scopes ? scopes : "read,plan",
                     tw_arguments_find(arguments, "expires"), &key, &line, error) ||
        !append_line(path, line, error)) {
        return false;
    }
    puts(key);
    return true;
}

int tw_command_key(int argc, char **argv) {
    tw_arena arena = {0};
    tw_arguments arguments;
    tw_error error;
    bool done = tw_arguments_parse(FLAGS, argc, argv, &arena, &arguments, &error);
    if (done && arguments.help) {
        print_help();
    } else if (done) {
        done = make_key(&arguments, &arena, &error);
    }
    tw_arena_free(&arena);
    return done ? TW_EXIT_OK : tw_report_error(NULL, &error);
}
