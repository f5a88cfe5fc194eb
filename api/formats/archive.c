#include "api/formats/archive.h"

#include <string.h>
#include <zip.h>

#include "api/utf8.h"

bool tw_is_archive(const tw_file *file) {
    return tw_file_begins_with(file, "PK\3\4", 4);
}

static bool is_wanted(const char *name, const char *const *extensions) {
    // macOS adds a "._" twin of each file, which holds only its attributes.
    if (strncmp(name, "._", 2) == 0 || !tw_utf8_is_text(name, strlen(name))) {
        return false;
    }
    while (*extensions && !tw_name_ends_in(name, *extensions)) {
        extensions++;
    }
    return *extensions;
}

static bool unzip(zip_t *zip, zip_uint64_t index, const tw_file *member, void *data,
                  tw_error *error) {
    zip_file_t *stream = zip_fopen_index(zip, index, 0);
    if (!stream) {
        return tw_invalid(error, NULL, "%s cannot be unzipped: %s", member->name,
                          zip_strerror(zip));
    }
    // Only a read past the end makes libzip test the checksum.
    char extra;
    bool whole = zip_fread(stream, data, member->size) == (zip_int64_t)member->size &&
                 zip_fread(stream, &extra, 1) == 0;
    zip_fclose(stream);
    return whole || tw_invalid(error, NULL, "%s is damaged in the ZIP archive", member->name);
}

static bool read_members(zip_t *zip, const char *const *extensions, tw_arena *arena,
                         tw_files *members, tw_error *error) {
    zip_uint64_t count = (zip_uint64_t)zip_get_num_entries(zip, 0);
    if (count > TW_MAX_ARCHIVE_MEMBERS) {
        return tw_too_large(error, "a ZIP archive holds at most %d files", TW_MAX_ARCHIVE_MEMBERS);
    }
    size_t room = (size_t)TW_MAX_UNZIPPED_MIB << 20;
    for (zip_uint64_t i = 0; i < count; i++) {
        zip_stat_t entry;
        if (zip_stat_index(zip, i, 0, &entry) != 0) {
            return tw_invalid(error, NULL, "the ZIP archive is damaged: %s", zip_strerror(zip));
        }
        const char *slash = strrchr(entry.name, '/'), *name = slash ? slash + 1 : entry.name;
        if (!is_wanted(name, extensions)) {
            continue;
        }
        if (entry.size > room) {
            return tw_too_large(error, "the archive unzips to more than %d MiB",
                                TW_MAX_UNZIPPED_MIB);
        }
        room -= entry.size;
        void *data = tw_arena_reserve(arena, entry.size, 1);
        tw_file member = {tw_arena_text(arena, name, strlen(name)), data, entry.size};
        if (!data || !member.name || !TW_PUSH(arena, members, member)) {
            return tw_no_memory(error);
        }
        if (!unzip(zip, i, &member, data, error)) {
            return false;
        }
    }
    return true;
}

bool tw_archive_read(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_files *members, tw_error *error) {
    zip_source_t *source = zip_source_buffer_create(file->data, file->size, 0, NULL);
    if (!source) {
        return tw_no_memory(error);
    }
    zip_t *zip = zip_open_from_source(source, ZIP_RDONLY, NULL);
    if (!zip) {
        zip_source_free(source);
        return tw_invalid(error, NULL, "the ZIP archive is truncated or damaged");
    }
    bool read = read_members(zip, extensions, arena, members, error);
    zip_discard(zip);
    return read;
}
