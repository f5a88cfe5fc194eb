// The subcommands. Each takes the arguments from its own name on and returns the exit status.
#pragma once

int tw_command_version(int argc, char **argv);
int tw_command_serve(int argc, char **argv);
int tw_command_plan(int argc, char **argv);
