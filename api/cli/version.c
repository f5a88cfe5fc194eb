#include <stdio.h>

#include "api/cli/commands.h"
#include "service/version.h"

int tw_command_version(int argc, char **argv) {
    (void)argc;
    (void)argv;
    printf("talweg %s\n", tw_version());
    return 0;
}
