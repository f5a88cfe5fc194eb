#include "api/client/command.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "api/cli/commands.h"
#include "api/formats/text.h"
#include "api/local_file.h"

static const char DEFAULT_SERVER[] = "http://127.0.0.1:8080";
static const char WHITESPACE[] = " \t\r\n";

static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static const char *flag_or_variable(const tw_session *session, const char *flag, const char *name) {
    const char *value = tw_arguments_find(&session->arguments, flag);
    return value ? value : variable(name);
}

// A token is never a flag's value, where other users of the machine could read it.
static bool read_token(tw_session *session, tw_error *error) {
    const char *path = flag_or_variable(session, "token-file", "TALWEG_TOKEN_FILE");
    const char *token = variable("TALWEG_TOKEN");
    if (path) {
        tw_file file;
        tw_text text;
        if (!tw_local_file_read(path, &session->arena, &file, error) ||
            !tw_text_decode(file.data, file.size, &session->arena, &text, error)) {
            return false;
        }
        token = text.chars;
    }
    if (!token) {
        return true;
    }
    token += strspn(token, WHITESPACE);
    session->client.token = tw_arena_text(&session->arena, token, strcspn(token, WHITESPACE));
    return session->client.token || tw_no_memory(error);
}

static bool open_session(const tw_client_command *command, const char *name, tw_session *session,
                         tw_error *error) {
    for (size_t i = 0; i < session->arguments.count; i++) {
        const tw_argument *argument = &session->arguments.items[i];
        if (!argument->flag && !TW_PUSH(&session->arena, &session->operands, argument->value)) {
            return tw_no_memory(error);
        }
    }
    size_t count = session->operands.count;
    if (count < command->least_operands || count > command->most_operands) {
        return tw_invalid(error, NULL, "too %s arguments; see 'talweg %s --help'",
                          count < command->least_operands ? "few" : "many", name);
    }
    const char *server = flag_or_variable(session, "server", "TALWEG_SERVER");
    session->client.server = server ? server : DEFAULT_SERVER;
    session->client.ca_file = flag_or_variable(session, "ca-file", "TALWEG_CA_FILE");
    return read_token(session, error);
}

int tw_client_command_run(const tw_client_command *command, int argc, char **argv) {
    tw_session session = {0};
    tw_error error;
    int status = TW_EXIT_OK;
    bool parsed =
        tw_arguments_parse(command->flags, argc, argv, &session.arena, &session.arguments, &error);
    if (parsed && session.arguments.help) {
        printf("%s\nOptions:\n", command->usage);
        tw_flags_print(command->flags);
    } else if (parsed && open_session(command, argv[0], &session, &error)) {
        status = command->run(&session);
    } else {
        status = tw_report_error(NULL, &error);
    }
    tw_arena_free(&session.arena);
    return status;
}

void tw_session_forward(const tw_session *session, const char *const *flags, tw_buffer *target) {
    for (; *flags; flags++) {
        tw_target_query(target, *flags, tw_arguments_find(&session->arguments, *flags));
    }
}

void tw_print_line(FILE *out, const char *format, ...) {
    char *line = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&line, format, arguments);
    va_end(arguments);
    if (length < 0) {
        return;
    }
    for (int i = 0; i < length; i++) {
        fputc(iscntrl((unsigned char)line[i]) ? '?' : line[i], out);
    }
    fputc('\n', out);
    fflush(out);
    free(line);
}

void tw_print_warnings(const char *source, const json_t *answer) {
    const json_t *warnings = json_object_get(answer, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *warning = json_string_value(json_array_get(warnings, i));
        tw_print_line(stderr, "talweg: %s: warning: %s", source, warning ? warning : "");
    }
}
