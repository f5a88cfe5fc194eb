#include "api/cli/plan_terrain.h"

#include <ctype.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/formats/terrain/raster.h"
#include "api/formats/terrain_file.h"
#include "api/local_file.h"
#include "proto/message.h"
#include "storage/system/clock.h"

enum {
    READERS = 4
};
// Most routes stay this near to the box round their stops.
static const double MARGIN_AHEAD_M = 2000;
// Reading ahead stops at this many samples of one file, since a long route over a fine raster
// touches only a strip of that box.
static const double MOST_SAMPLES_AHEAD = 64e6;

typedef struct {
    const char *path;
    tw_file file;
    bool mapped;
    tw_files side_files;
    pthread_mutex_t lock; // guards all below, and the tiles of the file's pieces
    tw_arena arena;
    tw_terrain_file *terrain;
    double reading_s;
    bool failed;
    tw_error failure;
} opened_file;

typedef struct {
    opened_file *file;
    size_t index; // in that file
    tw_tile *tile;
} lazy_piece;

struct tw_plan_terrain {
    tw_arena arena;
    Talweg__V1__TerrainOptions options;
    opened_file *files;
    size_t file_count;
    struct {
        lazy_piece *items;
        size_t count, capacity;
    } pieces;
    // For reading ahead: the area, and the next file that no thread has taken.
    tw_bounds ahead;
    atomic_size_t next_file;
};

// Mapping a file reads only the pages that are used, however large it is.
static bool map_file(opened_file *opened) {
    int descriptor = open(opened->path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    struct stat status;
    void *data = fstat(descriptor, &status) == 0
                     ? mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0)
                     : MAP_FAILED;
    close(descriptor);
    opened->mapped = data != MAP_FAILED;
    if (opened->mapped) {
        opened->file = (tw_file){basename(opened->path), data, (size_t)status.st_size};
    }
    return opened->mapped;
}

static bool read_bytes(opened_file *opened, tw_arena *arena, tw_error *error) {
    const char *path = strcmp(opened->path, "-") == 0 ? "/dev/stdin" : opened->path;
    // A pipe can be opened only once.
    struct stat status;
    return (path == opened->path && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
            map_file(opened)) ||
           tw_local_file_read(path, arena, &opened->file, error);
}

// Looks for the first `length` bytes of the path with the extension, in small or capital letters.
static bool read_side_file(opened_file *opened, int length, const char *extension, tw_arena *arena,
                           tw_error *error) {
    char *path = tw_arena_printf(arena, "%.*s%s", length, opened->path, extension);
    if (!path) {
        return tw_no_memory(error);
    }
    if (access(path, F_OK) != 0) {
        for (char *letter = path + length; *letter; letter++) {
            *letter = (char)toupper(*letter);
        }
    }
    tw_file file;
    return access(path, F_OK) != 0 ||
           (tw_local_file_read(path, arena, &file, error) &&
            (TW_PUSH(arena, &opened->side_files, file) || tw_no_memory(error)));
}

static bool read_side_files(opened_file *opened, tw_arena *arena, tw_error *error) {
    const char *dot = strrchr(basename(opened->path), '.');
    for (const char *const *each = TW_SIDE_FILE_EXTENSIONS; dot && *each; each++) {
        if (!read_side_file(opened, (int)(dot - opened->path), *each, arena, error) ||
            !read_side_file(opened, (int)strlen(opened->path), *each, arena, error)) {
            return false;
        }
    }
    return true;
}

static bool open_file(tw_plan_terrain *files, const char *path, const char **source,
                      tw_error *error) {
    opened_file *opened = &files->files[files->file_count++];
    tw_arena *arena = &opened->arena;
    pthread_mutex_init(&opened->lock, NULL);
    opened->path = path;
    *source = NULL;
    if (!read_bytes(opened, arena, error) || !read_side_files(opened, arena, error)) {
        return false;
    }
    *source = path;
    if (!tw_terrain_file_open(&opened->file, &opened->side_files, &files->options, arena,
                              &opened->terrain, error)) {
        return false;
    }
    for (size_t i = 0; i < tw_terrain_file_piece_count(opened->terrain); i++) {
        if (!TW_PUSH(&files->arena, &files->pieces, (lazy_piece){opened, i, NULL})) {
            return tw_no_memory(error);
        }
    }
    return true;
}

static const tw_tile *load_piece(void *context, size_t index) {
    tw_plan_terrain *files = context;
    lazy_piece *piece = &files->pieces.items[index];
    opened_file *file = piece->file;
    bool has_ground;
    pthread_mutex_lock(&file->lock);
    if (!piece->tile && !file->failed) {
        double began_s = tw_monotonic_s();
        file->failed = !tw_terrain_file_read_piece(file->terrain, piece->index, &piece->tile,
                                                   &has_ground, &file->failure);
        file->reading_s += tw_monotonic_s() - began_s;
    }
    const tw_tile *tile = piece->tile;
    pthread_mutex_unlock(&file->lock);
    return tile;
}

static void *read_files_ahead(void *context) {
    tw_plan_terrain *files = context;
    for (size_t next; (next = files->next_file++) < files->file_count;) {
        double samples = 0;
        for (size_t i = 0; i < files->pieces.count && samples < MOST_SAMPLES_AHEAD; i++) {
            const lazy_piece *piece = &files->pieces.items[i];
            const tw_grid *grid = tw_terrain_file_grid(piece->file->terrain, piece->index);
            if (piece->file == &files->files[next] &&
                tw_bounds_overlap(grid->bounds, files->ahead)) {
                load_piece(files, i);
                samples += (double)grid->cols * grid->rows;
            }
        }
    }
    return NULL;
}

static tw_bounds with_stop(tw_bounds bounds, const Talweg__V1__Stop *stop) {
    return stop ? tw_bounds_with(bounds, (tw_geo){stop->lat, stop->lon}) : bounds;
}

void tw_plan_terrain_read_ahead(tw_plan_terrain *files, const Talweg__V1__JobRequest *request) {
    const Talweg__V1__Stop *first = request->flights[0]->start;
    if (!first || TW_HAS(request, flat_terrain_m)) {
        return;
    }
    tw_bounds bounds = tw_bounds_of((tw_geo){first->lat, first->lon});
    for (size_t i = 0; i < request->n_flights; i++) {
        const Talweg__V1__FlightRequest *flight = request->flights[i];
        bounds = with_stop(with_stop(bounds, flight->start), flight->goal);
        for (size_t j = 0; j < flight->n_via; j++) {
            bounds = with_stop(bounds, flight->via[j]);
        }
    }
    files->ahead = tw_bounds_grown(bounds, MARGIN_AHEAD_M);
    pthread_t others[READERS - 1];
    size_t started = 0;
    while (started + 1 < READERS && started + 1 < files->file_count &&
           pthread_create(&others[started], NULL, read_files_ahead, files) == 0) {
        started++;
    }
    read_files_ahead(files);
    while (started > 0) {
        pthread_join(others[--started], NULL);
    }
    for (size_t i = 0; i < files->file_count; i++) {
        files->files[i].reading_s = 0;
    }
}

double tw_plan_terrain_late_ms(const tw_plan_terrain *files) {
    double total_s = 0;
    for (size_t i = 0; i < files->file_count; i++) {
        total_s += files->files[i].reading_s;
    }
    return 1000 * total_s;
}

bool tw_plan_terrain_open(const tw_arguments *arguments, const Talweg__V1__TerrainOptions *options,
                          tw_plan_terrain **result, tw_terrain **terrain, const char **source,
                          tw_error *error) {
    tw_plan_terrain *files = *result = calloc(1, sizeof *files);
    if (!files) {
        return tw_no_memory(error);
    }
    files->options = *options;
    files->files = TW_NEW(&files->arena, opened_file, arguments->count);
    if (!files->files) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < arguments->count; i++) {
        const tw_argument *argument = &arguments->items[i];
        if (argument->flag && strcmp(argument->flag, "terrain") == 0 &&
            !open_file(files, argument->value, source, error)) {
            return false;
        }
    }
    tw_grid *grids = TW_NEW(&files->arena, tw_grid, files->pieces.count);
    for (size_t i = 0; grids && i < files->pieces.count; i++) {
        const lazy_piece *piece = &files->pieces.items[i];
        grids[i] = *tw_terrain_file_grid(piece->file->terrain, piece->index);
    }
    *terrain = grids ? tw_terrain_lazy(&files->arena, grids, files->pieces.count, load_piece, files)
                     : NULL;
    return *terrain || tw_no_memory(error);
}

bool tw_plan_terrain_finish(tw_plan_terrain *files, const char **source, tw_error *error) {
    for (size_t i = 0; files && i < files->file_count; i++) {
        Talweg__V1__Tile *summary;
        *source = files->files[i].path;
        if (files->files[i].failed) {
            *error = files->files[i].failure;
            return false;
        }
        if (!tw_terrain_file_summarise(files->files[i].terrain, &summary, error)) {
            return false;
        }
        for (size_t j = 0; j < summary->n_warnings; j++) {
            fprintf(stderr, "talweg: %s: warning: %s\n", *source, summary->warnings[j]);
        }
    }
    return true;
}

void tw_plan_terrain_free(tw_plan_terrain *files) {
    if (!files) {
        return;
    }
    for (size_t i = 0; i < files->pieces.count; i++) {
        tw_tile_free(files->pieces.items[i].tile);
    }
    for (size_t i = 0; i < files->file_count; i++) {
        opened_file *opened = &files->files[i];
        tw_terrain_file_close(opened->terrain);
        if (opened->mapped) {
            munmap((void *)opened->file.data, opened->file.size);
        }
        tw_arena_free(&opened->arena);
        pthread_mutex_destroy(&opened->lock);
    }
    tw_arena_free(&files->arena);
    free(files);
}
