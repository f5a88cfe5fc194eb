
#include <stdio.h>
#include <string.h>

#include "api/cli/allocator.h"
#include "api/cli/commands.h"
#include "api/formats/forecast_file.h"

typedef struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} command;

static const command COMMANDS[] = {
    {"serve", tw_command_serve, "Run the service: REST, gRPC and the map console"},
    {"plan", tw_command_plan, "Run one job from files, with no server or database"},
    {"upload", tw_command_upload, "Store terrain, zones and forecasts on a server"},
    {"fetch-terrain", tw_command_fetch_terrain, "Download terrain for a box or a request"},
    {"submit", tw_command_submit, "Run a job on a server"},
    {"watch", tw_command_watch, "Follow a server's flight events, or one job"},
    {"link", tw_command_link, "Put committed flights on board MAVLink autopilots"},
    {"compare", tw_command_compare, "Hold a flown track against its plan on a server"},
    {"key", tw_command_key, "Make an API key"},
    {"version", tw_command_version, "Print the version"},
    {0},
};

static void print_help(FILE *out) {
    fputs("Talweg plans safe, near-shortest routes for civil UAV fleets.\n\n"
          "Usage: talweg COMMAND [OPTION]...\n\n"
          "Commands:\n",
          out);
    for (const command *each = COMMANDS; each->name; each++) {
        fprintf(out, "  %-14s %s\n", each->name, each->summary);
    }
    fputs("\nExamples:\n"
          "  talweg plan request.json --terrain N46E009.hgt --zones airspace.kml\n"
          "  talweg serve --data-dir talweg-data       then open http://127.0.0.1:8080/\n"
          "  talweg upload N46E009.hgt airspace.kml\n"
          "  talweg submit request.json --format qgc > flight.plan\n\n"
          "'talweg COMMAND --help' lists a command's options.\n",
          out);
}

static int run_command(const char *name, int argc, char **argv) {
    for (const command *each = COMMANDS; each->name; each++) {
        if (strcmp(each->name, name) == 0) {
            return each->run(argc, argv);
        }
    }
    fprintf(stderr, "talweg: unknown command '%s'; 'talweg --help' lists the commands\n", name);
    return TW_EXIT_BAD_INPUT;
}

int main(int argc, char **argv) {
    tw_keep_freed_memory();
    if (argc < 2) {
        print_help(stderr);
        return TW_EXIT_BAD_INPUT;
    }
    const char *name = argv[1];
    if (strcmp(name, TW_DECODE_FORECAST_COMMAND) == 0) {
        tw_forecast_decoder_main();
    }
    if (strcmp(name, "help") == 0 && argc > 2) {
        return run_command(argv[2], 2, (char *[]){argv[2], "--help", NULL});
    }
    if (strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0) {
        print_help(stdout);
        return TW_EXIT_OK;
    }
    return run_command(strcmp(name, "--version") == 0 ? "version" : name, argc - 1, argv + 1);
}
