// `talweg fetch-terrain`: Copernicus tiles from their publisher to a server or a folder.
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/cli/commands.h"
#include "api/client/command.h"
#include "api/client/copernicus.h"
#include "api/client/download.h"
#include "api/client/upload.h"
#include "api/formats/json.h"
#include "api/formats/text.h"
#include "api/local_file.h"
#include "service/engine/engine.h"
#include "service/engine/profiles.h"
#include "storage/system/clock.h"

static const char USAGE[] =
    "Usage: talweg fetch-terrain REQUEST.json [OPTION]...\n"
    "       talweg fetch-terrain --box SOUTH,WEST,NORTH,EAST [OPTION]...\n"
    "\n"
    "Downloads the Copernicus DEM tiles under a box, or under everywhere that a job request\n"
    "may fly, and stores them on a server or saves them. If it is interrupted, run it again\n"
    "and it goes on where it stopped. The open sea has no tiles, and stays unknown ground.\n";

static const tw_flag FLAGS[] = {
    {"box", "S,W,N,E", "The area, in degrees."},
    {"save", "DIR", "Keep the tiles in this folder, and upload nothing."},
    {"resolution-m", "30|90", "Default 30, which is up to 50 MB a tile."},
    {"source", "URL", "Where the tiles are. Default: TALWEG_TERRAIN_SOURCE,\nor their AWS bucket."},
    {"max-tiles", "N", "Refuse an area that needs more. Default 25."},
    {"list", NULL, "Print the tiles' addresses, and fetch nothing."},
    TW_SERVER_FLAGS,
};

enum {
    DEFAULT_MAX_TILES = 25
};

typedef struct {
    tw_session *session;
    const char *source;
    const char *folder;
    bool saves;
    tw_copernicus_tiles tiles;
    size_t found_count;
} fetch;

static const char *flag(const fetch *job, const char *name) {
    return tw_arguments_find(&job->session->arguments, name);
}

static bool read_box(const char *text, tw_bounds *box, tw_error *error) {
    bool read = tw_text_take_number(&text, &box->south) && tw_text_take(&text, ",") &&
                tw_text_take_number(&text, &box->west) && tw_text_take(&text, ",") &&
                tw_text_take_number(&text, &box->north) && tw_text_take(&text, ",") &&
                tw_text_take_number(&text, &box->east) && tw_text_is_blank(text);
    if (!read || box->south < -90 || box->south > box->north || box->north > 90 ||
        fabs(box->west) > 180 || fabs(box->east) > 180) {
        return tw_invalid(error, "--box",
                          "must be south,west,north,east in degrees, such as 46.5,9.5,47,10");
    }
    box->east += box->east < box->west ? 360 : 0;
    return true;
}

static bool read_request_region(const char *path, tw_arena *arena, tw_bounds *bounds,
                                tw_error *error) {
    tw_file file;
    tw_text text;
    tw_job_region region;
    if (!tw_local_file_read(strcmp(path, "-") == 0 ? "/dev/stdin" : path, arena, &file, error) ||
        !tw_text_decode(file.data, file.size, arena, &text, error)) {
        return false;
    }
    Talweg__V1__JobRequest *request =
        tw_json_read(arena, &talweg__v1__job_request__descriptor, text.chars, text.size, error);
    if (!request || !tw_profiles_apply(request, arena, error) || !tw_job_validate(request, error) ||
        !tw_job_find_region(request, tw_now_s(), &region, error)) {
        return false;
    }
    *bounds = region.bounds;
    return true;
}

// NaN if the flag is not a number.
static double number_flag(const fetch *job, const char *name, double otherwise) {
    const char *text = flag(job, name);
    double value = otherwise;
    return !text || (tw_text_take_number(&text, &value) && tw_text_is_blank(text)) ? value : NAN;
}

static bool choose_tiles(fetch *job, tw_error *error) {
    tw_session *session = job->session;
    const char *box = flag(job, "box");
    double resolution_m = number_flag(job, "resolution-m", 30);
    double most = number_flag(job, "max-tiles", DEFAULT_MAX_TILES);
    if ((box != NULL) == (session->operands.count == 1)) {
        return tw_invalid(error, NULL, "give either a request or --box");
    }
    if (resolution_m != 30 && resolution_m != 90) {
        return tw_invalid(error, "--resolution-m", "must be 30 or 90");
    }
    tw_bounds bounds;
    if (!(box ? read_box(box, &bounds, error)
              : read_request_region(session->operands.items[0], &session->arena, &bounds, error)) ||
        !tw_copernicus_tiles_within(bounds, (int)resolution_m, &session->arena, &job->tiles,
                                    error)) {
        return false;
    }
    job->source = flag(job, "source") ? flag(job, "source") : getenv("TALWEG_TERRAIN_SOURCE");
    job->source = job->source ? job->source : tw_copernicus_address((int)resolution_m);
    if (strncasecmp(job->source, "http://", 7) != 0 &&
        strncasecmp(job->source, "https://", 8) != 0) {
        return tw_invalid(error, "--source", "must begin with http:// or https://");
    }
    return (double)job->tiles.count <= most ||
           tw_invalid(error, "--max-tiles", "must be at least %zu for this area", job->tiles.count);
}

static bool make_folders(char *path, tw_error *error) {
    for (char *end = path; *end;) {
        end += 1 + strcspn(end + 1, "/");
        char kept = *end;
        *end = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST) {
            return tw_invalid(error, NULL, "cannot make the folder %s: %m", path);
        }
        *end = kept;
    }
    return true;
}

// Tiles on their way to a server wait in the user's cache.
static bool choose_folder(fetch *job, tw_error *error) {
    const char *chosen = flag(job, "save"), *cache = getenv("XDG_CACHE_HOME");
    const char *home = getenv("HOME");
    tw_arena *arena = &job->session->arena;
    job->saves = chosen;
    char *folder = chosen ? tw_arena_printf(arena, "%s", *chosen ? chosen : ".")
                   : cache && *cache
                       ? tw_arena_printf(arena, "%s/talweg", cache)
                       : tw_arena_printf(arena, "%s/.cache/talweg", home ? home : ".");
    job->folder = folder;
    return (folder || tw_no_memory(error)) && make_folders(folder, error);
}

static char *address_of(const fetch *job, const tw_copernicus_tile *tile, tw_arena *arena) {
    int length = (int)strlen(job->source);
    length -= job->source[length - 1] == '/';
    return tw_arena_printf(arena, "%.*s/%s/%s.tif", length, job->source, tile->name, tile->name);
}

// The file gets its name only once it has been read whole.
static bool download_tile(const fetch *job, const tw_copernicus_tile *tile, const char *path,
                          tw_arena *arena, bool *found, tw_error *error) {
    size_t number = (size_t)(tile - job->tiles.items) + 1;
    tw_download download = {
        .url = address_of(job, tile, arena),
        .path = tw_arena_printf(arena, "%s.part", path),
        .label = tw_arena_printf(arena, "%s (%zu of %zu)", tile->name, number, job->tiles.count)};
    if (!download.url || !download.path || !download.label) {
        return tw_no_memory(error);
    }
    if (!tw_download_file(&download, arena, found, error)) {
        return false;
    }
    tw_file file;
    if (*found && (!tw_local_file_read(download.path, arena, &file, error) ||
                   !tw_copernicus_check(tile, &file, error))) {
        unlink(download.path);
        error->kind = TW_ERROR_UNAVAILABLE;
        return tw_fail_at(error, "%s is not that tile", download.url);
    }
    return !*found || rename(download.path, path) == 0 ||
           tw_fail(error, TW_ERROR_INTERNAL, "write_failed", NULL, "cannot write %s: %m", path);
}

static int fetch_tile(fetch *job, const tw_copernicus_tile *tile, tw_arena *arena) {
    tw_error error;
    const char *path = tw_arena_printf(arena, "%s/%s.tif", job->folder, tile->name);
    bool found = true;
    if (!(path || tw_no_memory(&error)) ||
        (access(path, F_OK) != 0 && !download_tile(job, tile, path, arena, &found, &error))) {
        return tw_report_error(NULL, &error);
    }
    if (!found) {
        tw_print_line(stderr,
                      "talweg: warning: there is no %s, so the ground there stays unknown; it is "
                      "open sea, or is published only at 90 m",
                      tile->name);
        return TW_EXIT_OK;
    }
    job->found_count++;
    if (job->saves) {
        tw_print_line(stdout, "%s", path);
        return TW_EXIT_OK;
    }
    int status = tw_upload_file(job->session, path, arena);
    if (status == TW_EXIT_OK) {
        unlink(path);
    }
    return status;
}

static bool give_credit(const fetch *job, tw_error *error) {
    fprintf(stderr, "%s\n", TW_COPERNICUS_CREDIT);
    if (!job->saves) {
        return true;
    }
    const char *path = tw_arena_printf(&job->session->arena, "%s/COPERNICUS.txt", job->folder);
    FILE *file = path ? fopen(path, "we") : NULL;
    bool written = file && fprintf(file, "%s\n", TW_COPERNICUS_CREDIT) > 0;
    return (file && fclose(file) == 0 && written) ||
           tw_invalid(error, NULL, "cannot write in %s: %m", job->folder);
}

// Nothing is downloaded for a server that is not there to take it.
static bool check_server(tw_session *session, tw_error *error) {
    tw_call call = tw_call_to(&session->arena, "/readyz");
    tw_buffer answer;
    if (tw_client_call(&session->client, &call, &session->arena, &answer, error)) {
        return true;
    }
    return tw_fail_at(error, "no server can take the tiles, and --save is not given");
}

static int list_tiles(const fetch *job) {
    for (size_t i = 0; i < job->tiles.count; i++) {
        tw_error error;
        const char *address = address_of(job, &job->tiles.items[i], &job->session->arena);
        if (!address && !tw_no_memory(&error)) {
            return tw_report_error(NULL, &error);
        }
        tw_print_line(stdout, "%s", address);
    }
    return TW_EXIT_OK;
}

// One tile that fails does not hold back the rest.
static int run(tw_session *session) {
    fetch job = {.session = session};
    tw_error error;
    if (!choose_tiles(&job, &error)) {
        return tw_report_error(session->operands.count ? session->operands.items[0] : NULL, &error);
    }
    if (flag(&job, "list")) {
        return list_tiles(&job);
    }
    if (!choose_folder(&job, &error) || (!job.saves && !check_server(session, &error)) ||
        !give_credit(&job, &error)) {
        return tw_report_error(NULL, &error);
    }
    int worst = TW_EXIT_OK;
    for (size_t i = 0; i < job.tiles.count; i++) {
        tw_arena arena = {0};
        int status = fetch_tile(&job, &job.tiles.items[i], &arena);
        worst = status > worst ? status : worst;
        tw_arena_free(&arena);
    }
    if (worst == TW_EXIT_OK && job.found_count == 0) {
        tw_print_line(stderr, "talweg: %s has no tile for this area", job.source);
        return TW_EXIT_FAILED;
    }
    return worst;
}

int tw_command_fetch_terrain(int argc, char **argv) {
    return tw_client_command_run(&(tw_client_command){USAGE, FLAGS, 0, 1, run}, argc, argv);
}
