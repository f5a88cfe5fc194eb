#include "api/local_file.h"

#include <stdio.h>
#include <string.h>

#include "api/buffer.h"

bool tw_local_file_read(const char *path, tw_arena *arena, tw_file *file, tw_error *error) {
    FILE *stream = fopen(path, "re");
    if (!stream) {
        return tw_invalid(error, NULL, "cannot open %s: %m", path);
    }
    tw_buffer content = {.arena = arena};
    char block[BUFSIZ];
    size_t size;
    do {
        size = fread(block, 1, sizeof block, stream);
        tw_buffer_add(&content, block, size);
    } while (size > 0 && !content.failed);
    bool read = !ferror(stream) || tw_invalid(error, NULL, "cannot read %s: %m", path);
    fclose(stream);
    *file = (tw_file){.name = basename(path), .data = content.data, .size = content.size};
    return read && tw_buffer_check(&content, error);
}
