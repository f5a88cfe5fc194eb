#include "api/cli/commands.h"

int main(int argc, char **argv) {
    return tw_command_version(argc, argv);
}
