// The subcommands. Each takes the arguments from its own name on and returns the exit status.
#pragma once

enum {
    TW_EXIT_OK = 0,
    TW_EXIT_FAILED = 1, // the work was tried and did not succeed
    TW_EXIT_BAD_INPUT = 2,
};

int tw_command_serve(int argc, char **argv);
int tw_command_plan(int argc, char **argv);
int tw_command_upload(int argc, char **argv);
int tw_command_fetch_terrain(int argc, char **argv);
int tw_command_submit(int argc, char **argv);
int tw_command_watch(int argc, char **argv);
int tw_command_link(int argc, char **argv);
int tw_command_compare(int argc, char **argv);
int tw_command_key(int argc, char **argv);
int tw_command_version(int argc, char **argv);
