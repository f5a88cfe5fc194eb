#include "api/cli/settings.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_NAME_BYTES = 64,
    MAX_HELP_BYTES = 200,
};

// Even indexes are false.
static const char *const SWITCH_WORDS[] = {"false", "true", "0",  "1", "no",
                                           "yes",   "off",  "on", NULL};

static int index_of(const char *const *words, const char *word) {
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(words[i], word) == 0) {
            return i;
        }
    }
    return -1;
}

static bool parse_number(const tw_setting *setting, const char *source, const char *text,
                         double *number, tw_error *error) {
    char *end;
    *number = strtod(text, &end);
    bool whole = setting->type == TW_SETTING_COUNT;
    if (end == text || *end || !(*number >= setting->least && *number <= setting->most) ||
        (whole && *number != floor(*number))) {
        return tw_invalid(error, NULL, "%s must be a %snumber from %.10g to %.10g, not '%s'",
                          source, whole ? "whole " : "", setting->least, setting->most, text);
    }
    return true;
}

// `source` is the flag or variable as the user wrote it.
static bool assign(const tw_setting *setting, const char *source, const char *text, void *values,
                   tw_error *error) {
    void *member = (char *)values + setting->offset;
    double number;
    int index;
    switch (setting->type) {
    case TW_SETTING_TEXT:
        *(const char **)member = *text ? text : NULL;
        return true;
    case TW_SETTING_COUNT:
        if (!parse_number(setting, source, text, &number, error)) {
            return false;
        }
        *(unsigned *)member = (unsigned)number;
        return true;
    case TW_SETTING_NUMBER:
        return parse_number(setting, source, text, member, error);
    case TW_SETTING_SWITCH:
        index = index_of(SWITCH_WORDS, text);
        *(bool *)member = index % 2 == 1;
        return index >= 0 ||
               tw_invalid(error, NULL, "%s must be true or false, not '%s'", source, text);
    case TW_SETTING_CHOICE:
        index = index_of(setting->choices, text);
        *(unsigned *)member = (unsigned)index;
        return index >= 0 ||
               tw_invalid(error, NULL, "%s cannot be '%s'; --help lists the choices", source, text);
    }
    return true;
}

static bool read_variable(const tw_setting *setting, void *values, tw_error *error) {
    char name[MAX_NAME_BYTES];
    snprintf(name, sizeof name, "TALWEG_%s", setting->flag.name);
    for (char *letter = name; *letter; letter++) {
        *letter = (char)(*letter == '-' ? '_' : toupper(*letter));
    }
    const char *text = getenv(name);
    return !text || !*text || assign(setting, name, text, values, error);
}

static bool read_flag(const tw_setting *setting, const tw_arguments *arguments, void *values,
                      tw_error *error) {
    char name[MAX_NAME_BYTES];
    snprintf(name, sizeof name, "--%s", setting->flag.name);
    const char *text = tw_arguments_find(arguments, setting->flag.name);
    return text ? assign(setting, name, text, values, error)
                : read_variable(setting, values, error);
}

bool tw_settings_parse(const tw_setting *table, int argc, char **argv, tw_arena *arena,
                       void *values, tw_arguments *arguments, tw_error *error) {
    struct {
        tw_flag *items;
        size_t count, capacity;
    } flags = {0};
    for (const tw_setting *setting = table; setting->flag.help; setting++) {
        if (setting->flag.name && !TW_PUSH(arena, &flags, setting->flag)) {
            return tw_no_memory(error);
        }
    }
    if (!TW_PUSH(arena, &flags, (tw_flag){0})) {
        return tw_no_memory(error);
    }
    if (!tw_arguments_parse(flags.items, argc, argv, arena, arguments, error)) {
        return false;
    }
    for (const tw_setting *setting = table; setting->flag.help; setting++) {
        if (setting->flag.name && !read_flag(setting, arguments, values, error)) {
            return false;
        }
    }
    return true;
}

static void describe(const tw_setting *setting, const void *defaults, char help[MAX_HELP_BYTES]) {
    const void *member = (const char *)defaults + setting->offset;
    const char *text = NULL;
    double number = 0;
    if (setting->type == TW_SETTING_TEXT) {
        text = *(const char *const *)member;
    } else if (setting->type == TW_SETTING_CHOICE) {
        text = setting->choices[*(const unsigned *)member];
    } else if (setting->type == TW_SETTING_COUNT) {
        number = *(const unsigned *)member;
    } else if (setting->type == TW_SETTING_NUMBER) {
        number = *(const double *)member;
    }
    if (text) {
        snprintf(help, MAX_HELP_BYTES, "%s [%s]", setting->flag.help, text);
    } else if (number > 0) {
        snprintf(help, MAX_HELP_BYTES, "%s [%.10g]", setting->flag.help, number);
    } else {
        snprintf(help, MAX_HELP_BYTES, "%s", setting->flag.help);
    }
}

void tw_settings_print(const tw_setting *table, const void *defaults) {
    for (const tw_setting *setting = table; setting->flag.help; setting++) {
        if (setting->flag.name) {
            char help[MAX_HELP_BYTES];
            describe(setting, defaults, help);
            tw_flags_print((tw_flag[]){{setting->flag.name, setting->flag.value, help}, {0}});
        } else {
            printf("\n%s:\n", setting->flag.help);
        }
    }
}
