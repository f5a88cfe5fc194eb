#include "api/formats/archive.h"

#include <endian.h>
#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>
#include <zip.h>

#include "api/formats/pages.h"
#include "api/utf8.h"

static const uint64_t MOST_BYTES = (uint64_t)TW_MAX_UNZIPPED_MIB << 20;

bool tw_is_archive(const tw_file *file) {
    return tw_file_begins_with(file, "PK\3\4", 4);
}

static bool too_much(tw_error *error) {
    return tw_too_large(error, "the archive unzips to more than %d MiB", TW_MAX_UNZIPPED_MIB);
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

static bool list_members(tw_archive *archive, const char *const *extensions, tw_arena *arena,
                         tw_error *error) {
    zip_uint64_t count = (zip_uint64_t)zip_get_num_entries(archive->zip, 0);
    if (count > TW_MAX_ARCHIVE_MEMBERS) {
        return tw_too_large(error, "a ZIP archive holds at most %d files", TW_MAX_ARCHIVE_MEMBERS);
    }
    for (zip_uint64_t i = 0; i < count; i++) {
        zip_stat_t entry;
        if (zip_stat_index(archive->zip, i, 0, &entry) != 0) {
            return tw_invalid(error, NULL, "the ZIP archive is damaged: %s",
                              zip_strerror(archive->zip));
        }
        const char *slash = strrchr(entry.name, '/'), *name = slash ? slash + 1 : entry.name;
        if (!is_wanted(name, extensions)) {
            continue;
        }
        if (entry.size > MOST_BYTES) {
            return too_much(error);
        }
        const char *path = tw_arena_text(arena, entry.name, strlen(entry.name));
        if (!path ||
            !TW_PUSH(arena, archive,
                     (tw_archive_entry){path, path + (name - entry.name), i, entry.size})) {
            return tw_no_memory(error);
        }
    }
    return true;
}

bool tw_archive_open(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_archive *archive, tw_error *error) {
    *archive = (tw_archive){0};
    zip_source_t *source = zip_source_buffer_create(file->data, file->size, 0, NULL);
    if (!source) {
        return tw_no_memory(error);
    }
    archive->zip = zip_open_from_source(source, ZIP_RDONLY, NULL);
    if (!archive->zip) {
        zip_source_free(source);
        return tw_invalid(error, NULL, "the ZIP archive is truncated or damaged");
    }
    return list_members(archive, extensions, arena, error);
}

void tw_archive_close(tw_archive *archive) {
    if (archive->zip) {
        zip_discard(archive->zip);
    }
    archive->zip = NULL;
}

// libdeflate is about three times as fast as the zlib that libzip uses. This is false for whatever
// is unusual or damaged, which libzip then reads or describes.
static bool inflate_quickly(zip_t *zip, const tw_archive_entry *entry, void *data) {
    zip_stat_t packing;
    if (zip_stat_index(zip, entry->index, 0, &packing) != 0 ||
        packing.comp_method != ZIP_CM_DEFLATE || packing.encryption_method != ZIP_EM_NONE ||
        packing.comp_size > entry->size) {
        return false;
    }
    void *packed = malloc(packing.comp_size + 1);
    zip_file_t *stream = zip_fopen_index(zip, entry->index, ZIP_FL_COMPRESSED);
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    bool whole = packed && stream && inflater &&
                 zip_fread(stream, packed, packing.comp_size) == (zip_int64_t)packing.comp_size &&
                 libdeflate_deflate_decompress(inflater, packed, packing.comp_size, data,
                                               entry->size, NULL) == LIBDEFLATE_SUCCESS &&
                 libdeflate_crc32(0, data, entry->size) == packing.crc;
    libdeflate_free_decompressor(inflater);
    if (stream) {
        zip_fclose(stream);
    }
    free(packed);
    return whole;
}

bool tw_archive_unzip(const tw_archive *archive, const tw_archive_entry *entry, tw_arena *arena,
                      tw_file *member, tw_error *error) {
    void *data = tw_arena_reserve(arena, entry->size, 1);
    if (!data) {
        return tw_no_memory(error);
    }
    tw_prefer_huge_pages(data, entry->size);
    *member = (tw_file){entry->name, data, entry->size};
    if (inflate_quickly(archive->zip, entry, data)) {
        return true;
    }
    zip_file_t *stream = zip_fopen_index(archive->zip, entry->index, 0);
    if (!stream) {
        return tw_invalid(error, NULL, "%s cannot be unzipped: %s", entry->name,
                          zip_strerror(archive->zip));
    }
    // Only a read past the end makes libzip test the checksum.
    char extra;
    bool whole = zip_fread(stream, data, entry->size) == (zip_int64_t)entry->size &&
                 zip_fread(stream, &extra, 1) == 0;
    zip_fclose(stream);
    return whole || tw_invalid(error, NULL, "%s is damaged in the ZIP archive", entry->name);
}

bool tw_archive_read(const tw_file *file, const char *const *extensions, tw_arena *arena,
                     tw_files *members, tw_error *error) {
    tw_archive archive;
    bool read = tw_archive_open(file, extensions, arena, &archive, error);
    uint64_t total = 0;
    for (size_t i = 0; read && i < archive.count; i++) {
        tw_file member;
        total += archive.items[i].size;
        read = (total <= MOST_BYTES || too_much(error)) &&
               tw_archive_unzip(&archive, &archive.items[i], arena, &member, error) &&
               (TW_PUSH(arena, members, member) || tw_no_memory(error));
    }
    tw_archive_close(&archive);
    return read;
}

bool tw_is_gzip(const tw_file *file) {
    const size_t shortest = 18;
    return file->size >= shortest && tw_file_begins_with(file, "\x1f\x8b\x08", 3);
}

bool tw_gunzip(const tw_file *file, tw_arena *arena, tw_file *content, tw_error *error) {
    // The content's size ends the file, so a file that is cut short claims any size.
    uint32_t size;
    memcpy(&size, (const char *)file->data + file->size - sizeof size, sizeof size);
    size = le32toh(size);
    if (size > MOST_BYTES) {
        return tw_invalid(error, NULL, "the gzip file is truncated, or unzips to more than %d MiB",
                          TW_MAX_UNZIPPED_MIB);
    }
    size_t name_length = strlen(file->name) - (tw_name_ends_in(file->name, ".gz") ? 3 : 0), used;
    const char *name = tw_arena_text(arena, file->name, name_length);
    void *data = tw_arena_reserve(arena, size, 1);
    struct libdeflate_decompressor *inflater =
        name && data ? libdeflate_alloc_decompressor() : NULL;
    if (!inflater) {
        return tw_no_memory(error);
    }
    bool whole = libdeflate_gzip_decompress_ex(inflater, file->data, file->size, data, size, &used,
                                               NULL) == LIBDEFLATE_SUCCESS &&
                 used == file->size;
    libdeflate_free_decompressor(inflater);
    *content = (tw_file){name, data, size};
    return whole || tw_invalid(error, NULL, "the gzip file is truncated or damaged");
}
