#include "api/local_file.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum {
    READ_BYTES = 64 * 1024
};
static const size_t MAX_FILE_BYTES = (size_t)2 << 30;

static bool read_stream(FILE *stream, tw_arena *arena, tw_file *file, tw_error *error) {
    // A pipe has no size, so its buffer grows as it is read.
    struct stat status;
    size_t expected = fstat(fileno(stream), &status) == 0 ? (size_t)status.st_size : 0;
    char *data = NULL;
    size_t size = 0, capacity = 0;
    do {
        size_t wanted = (size > expected ? size : expected) + READ_BYTES;
        if (wanted > MAX_FILE_BYTES + READ_BYTES) {
            return tw_too_large(error, "the file is larger than %zu GiB", MAX_FILE_BYTES >> 30);
        }
        if (!tw_arena_grow(arena, &data, &capacity, wanted + 1, 1)) {
            return tw_no_memory(error);
        }
        size += fread(data + size, 1, wanted - size, stream);
        if (ferror(stream)) {
            return tw_invalid(error, NULL, "%m");
        }
    } while (!feof(stream));
    data[size] = '\0';
    file->data = data;
    file->size = size;
    return true;
}

bool tw_local_file_read(const char *path, tw_arena *arena, tw_file *file, tw_error *error) {
    FILE *stream = fopen(path, "rbe");
    if (!stream) {
        return tw_invalid(error, NULL, "cannot open %s: %m", path);
    }
    file->name = basename(path);
    bool read = read_stream(stream, arena, file, error);
    fclose(stream);
    return read || tw_fail(error, error->kind, error->code, NULL, "cannot read %s: %s", path,
                           error->message);
}
