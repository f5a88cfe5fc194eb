#include "api/formats/zone_file.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "api/formats/archive.h"
#include "api/formats/json.h"
#include "api/formats/zones/readers.h"
#include "api/utf8.h"
#include "service/engine/validate.h"
#include "service/engine/zones.h"

enum {
    MOST_SLUG_BYTES = 72
};
static const double MOST_FLIGHT_LEVEL_MARGIN_M = 3000;

// The text with "_" for each run of characters that would need escaping in a URL.
static void make_slug(const char *text, char slug[static MOST_SLUG_BYTES + 1]) {
    size_t length = 0;
    for (; *text && length < MOST_SLUG_BYTES; text++) {
        if ((isascii(*text) && isalnum(*text)) || *text == '.' || *text == '-') {
            slug[length++] = *text;
        } else if (length == 0 || slug[length - 1] != '_') {
            slug[length++] = '_';
        }
    }
    slug[length] = '\0';
}

// Differs between files of different names, and between nameless files of different content.
static const char *id_prefix(const tw_file *file, tw_arena *arena) {
    char slug[MOST_SLUG_BYTES + 1];
    make_slug(file->name, slug);
    if (*slug && strcmp(slug, file->name) == 0) {
        return file->name;
    }
    uint64_t hash = *slug ? tw_hash_bytes(file->name, strlen(file->name))
                          : tw_hash_bytes(file->data, file->size);
    return tw_arena_printf(arena, "%s~%016" PRIx64, *slug ? slug : "zones", hash);
}

// Turns keys into ids. A zone without a key is known by its number.
static bool give_ids(const tw_file *file, tw_import *import, bool keys_are_ids) {
    const char *prefix = id_prefix(file, import->scratch);
    for (size_t i = 0; prefix && i < import->zones.count; i++) {
        Talweg__V1__Zone *zone = import->zones.items[i];
        char key[MOST_SLUG_BYTES + 1];
        make_slug(zone->id, key);
        if (!*key) {
            zone->id = tw_arena_printf(import->arena, "%s:%zu", prefix, i + 1);
        } else if (!keys_are_ids) {
            zone->id = tw_arena_printf(import->arena, "%s:%s", prefix, key);
        }
        if (!zone->id) {
            return tw_no_memory(import->error);
        }
    }
    return prefix || tw_no_memory(import->error);
}

// Of zones that share an id, the second gets "~2", and so on.
static bool number_repeats(tw_import *import) {
    Talweg__V1__Zone **zones = import->zones.items;
    const size_t *order = tw_zones_order_by_id(zones, import->zones.count, import->scratch);
    for (size_t i = 1, first = 0; order && i < import->zones.count; i++) {
        char **id = &zones[order[i]]->id;
        if (strcmp(*id, zones[order[first]]->id) != 0) {
            first = i;
        } else if (!(*id = tw_arena_printf(import->arena, "%s~%zu", *id, i - first + 1))) {
            return tw_no_memory(import->error);
        }
    }
    return order || tw_no_memory(import->error);
}

static bool finish_foreign(const tw_file *file, tw_import *import) {
    if (import->zones.count == 0 && import->shapeless_count > 0) {
        return tw_invalid(import->error, NULL,
                          "the file has no polygon or circle: only points, lines or links");
    }
    return give_ids(file, import, false) && number_repeats(import);
}

static bool read_native(const tw_file *file, tw_import *import, const json_t *root) {
    if (tw_member(root, "circle") || tw_member(root, "polygon")) {
        Talweg__V1__Zone *zone =
            tw_json_decode(import->arena, &talweg__v1__zone__descriptor, root, import->error);
        return zone && tw_zone_validate(zone, import->error) &&
               (TW_PUSH(import->arena, &import->zones, zone) || tw_no_memory(import->error)) &&
               give_ids(file, import, true);
    }
    Talweg__V1__ZoneList *list =
        tw_json_decode(import->arena, &talweg__v1__zone_list__descriptor, root, import->error);
    if (!list) {
        return false;
    }
    import->zones.items = list->zones;
    import->zones.count = list->n_zones;
    return (tw_member(root, "zones") || tw_invalid(import->error, "zones", "is required")) &&
           give_ids(file, import, true) &&
           tw_zones_validate(list->zones, list->n_zones, import->error);
}

static bool read_json(const tw_file *file, tw_import *import, const json_t *root) {
    static const struct {
        bool (*recognises)(const json_t *root);
        bool (*read)(tw_import *import, const json_t *root);
    } FORMATS[] = {{tw_is_qgc_plan, tw_qgc_fence_read},
                   {tw_is_ed269, tw_ed269_read},
                   {tw_is_ed318, tw_ed318_read},
                   {tw_is_geojson, tw_geojson_read},
                   {tw_is_f3548, tw_f3548_read}};
    for (size_t i = 0; !tw_member(root, "zones") && i < sizeof FORMATS / sizeof *FORMATS; i++) {
        if (FORMATS[i].recognises(root)) {
            return FORMATS[i].read(import, root) && finish_foreign(file, import);
        }
    }
    return read_native(file, import, root);
}

static bool decode(const tw_file *file, tw_import *import, tw_text *text) {
    if (!tw_text_decode(file->data, file->size, import->scratch, text, import->error)) {
        return false;
    }
    if (text->legacy) {
        tw_warn(import->warnings, "the file is not Unicode, so names are read as Windows-1252");
    }
    return true;
}

static bool read_text(const tw_file *file, tw_import *import) {
    tw_text text;
    if (!decode(file, import, &text)) {
        return false;
    }
    if (tw_text_is_json(&text)) {
        json_t *root = tw_json_parse(text.chars, text.size, import->error);
        bool read = root && read_json(file, import, root);
        json_decref(root);
        return read;
    }
    bool is_xml = tw_text_take(&(const char *){text.chars}, "<");
    return (is_xml ? tw_kml_read(import, &text) : tw_openair_read(import, text.chars)) &&
           finish_foreign(file, import);
}

static bool read_kmz(const tw_file *file, tw_import *import) {
    tw_files members = {0};
    if (!tw_archive_read(file, (const char *[]){".kml", NULL}, import->scratch, &members,
                         import->error)) {
        return false;
    }
    for (size_t i = 0; i < members.count; i++) {
        tw_text text;
        if (!decode(&members.items[i], import, &text) || !tw_kml_read(import, &text)) {
            return tw_fail_at(import->error, "%s", members.items[i].name);
        }
    }
    return (members.count > 0 ||
            tw_unrecognised(import->error, "the archive holds no .kml file")) &&
           finish_foreign(file, import);
}

static bool check_arguments(const tw_file *file, const Talweg__V1__ZoneOptions *options,
                            tw_error *error) {
    size_t length = strlen(file->name);
    if (length > TW_MAX_ZONE_TEXT_BYTES || !tw_utf8_is_text(file->name, length)) {
        return tw_invalid(error, "name", "must be UTF-8, at most %d bytes long",
                          TW_MAX_ZONE_TEXT_BYTES);
    }
    return tw_validate_between(TW_GET(options, flight_level_margin_m, 0), 0,
                               MOST_FLIGHT_LEVEL_MARGIN_M, "flight_level_margin_m", error);
}

bool tw_zone_file_read(const tw_file *file, const Talweg__V1__ZoneOptions *options, tw_arena *arena,
                       Talweg__V1__ZoneList **list, tw_error *error) {
    static const Talweg__V1__ZoneOptions DEFAULTS = TALWEG__V1__ZONE_OPTIONS__INIT;
    char *source = tw_arena_text(arena, file->name, strlen(file->name));
    *list = TW_MESSAGE(arena, zone_list);
    if (!source || !*list) {
        return tw_no_memory(error);
    }
    tw_arena scratch = tw_arena_scratch(arena);
    tw_warnings warnings = {.arena = arena};
    tw_import import = {.arena = arena,
                        .scratch = &scratch,
                        .error = error,
                        .warnings = &warnings,
                        .options = options ? options : &DEFAULTS};
    bool read = check_arguments(file, options, error) &&
                (tw_is_archive(file) ? read_kmz(file, &import) : read_text(file, &import));
    tw_arena_free(&scratch);
    if (!read) {
        return false;
    }
    if (import.zones.count == 0) {
        tw_warn(&warnings, "the file holds no zones");
    }
    (*list)->zones = import.zones.items;
    (*list)->n_zones = import.zones.count;
    for (size_t i = 0; i < import.zones.count; i++) {
        import.zones.items[i]->source = source;
    }
    return tw_warnings_finish(&warnings, &(*list)->warnings, &(*list)->n_warnings, error);
}
