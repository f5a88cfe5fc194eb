#include "api/formats/zone_file.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "api/formats/archive.h"
#include "api/formats/json.h"
#include "api/formats/zones/ogr.h"
#include "api/formats/zones/projection.h"
#include "api/formats/zones/properties.h"
#include "api/formats/zones/readers.h"
#include "api/utf8.h"
#include "service/engine/validate.h"
#include "service/engine/zones.h"

enum {
    MOST_SLUG_BYTES = 72
};
static const double MOST_FLIGHT_LEVEL_MARGIN_M = 3000, MOST_DEFAULT_HEIGHT_M = 10000;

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

// When most of a file cannot be placed, the fault is the file's, and the rest is in doubt too.
static bool check_most_is_read(tw_import *import) {
    size_t unreadable = import->unreadable_count;
    if (unreadable <= import->zones.count + import->unchosen_count) {
        return true;
    }
    *import->error = import->first_unreadable;
    return unreadable > 1 &&
           tw_fail_at(import->error, "%zu shapes, most of the file, cannot be placed; the first",
                      unreadable);
}

static bool check_something_is_left(tw_import *import) {
    if (import->zones.count == 0 && import->unchosen_count > 0) {
        return tw_invalid(import->error, "classes",
                          "none of the file's %zu records has such a class",
                          import->unchosen_count);
    }
    return import->zones.count > 0 || import->shapeless_count == 0 ||
           tw_invalid(import->error, NULL,
                      "the file has no polygon or circle: only points, lines or links; the option "
                      "buffer_m gives points and lines an area");
}

static void sum_up(tw_import *import) {
    size_t unlimited = 0;
    for (size_t i = 0; !import->strict && i < import->zones.count; i++) {
        const Talweg__V1__Zone *zone = import->zones.items[i];
        unlimited += !zone->floor && !zone->ceiling && !zone->keep_in;
    }
    if (unlimited) {
        tw_warn(import->warnings,
                "no floor or ceiling is known for %zu of the %zu zones, so they "
                "reach from the ground to any height",
                unlimited, import->zones.count);
    }
    if (import->unchosen_count) {
        tw_warn(import->warnings, "%zu records of other classes were left out",
                import->unchosen_count);
    }
    if (import->unreadable_count) {
        tw_warn(import->warnings,
                "%zu shapes could not be placed, and are missing from the airspace",
                import->unreadable_count);
    }
    tw_property_map_check(import);
}

static bool finish_foreign(const tw_file *file, tw_import *import) {
    sum_up(import);
    return check_most_is_read(import) && check_something_is_left(import) &&
           give_ids(file, import, false) && number_repeats(import);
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

// Sets `*is_foreign` unless the file is Talweg's own, which it then leaves unread.
static bool read_foreign_json(tw_import *import, const json_t *root, bool *is_foreign) {
    static const struct {
        bool (*recognises)(const json_t *root);
        bool (*read)(tw_import *import, const json_t *root);
    } FORMATS[] = {{tw_is_qgc_plan, tw_qgc_fence_read}, {tw_is_esri_json, tw_esri_json_read},
                   {tw_is_openaip, tw_openaip_read},    {tw_is_ed269, tw_ed269_read},
                   {tw_is_ed318, tw_ed318_read},        {tw_is_geojson, tw_geojson_read},
                   {tw_is_f3548, tw_f3548_read}};
    for (size_t i = 0; !tw_member(root, "zones") && i < sizeof FORMATS / sizeof *FORMATS; i++) {
        if (FORMATS[i].recognises(root)) {
            *is_foreign = true;
            return tw_download_check(import, root) && FORMATS[i].read(import, root);
        }
    }
    *is_foreign = false;
    return true;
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

static bool read_xml(tw_import *import, const tw_text *text) {
    const tw_element *root;
    return tw_xml_parse(text, import->scratch, &root, import->error) &&
           (tw_text_is(root->name, "gpx") ? tw_gpx_zones_read(import, root)
                                          : tw_kml_read(import, root));
}

static bool read_lines(tw_import *import, char *text) {
    return tw_is_wpl(text)                     ? tw_wpl_fence_read(import, text)
           : tw_is_obstacle_list(import, text) ? tw_obstacle_list_read(import, text)
           : tw_is_fence_points(text)          ? tw_fence_points_read(import, text)
                                               : tw_openair_read(import, text);
}

// `*is_foreign` is false for Talweg's own JSON, which only a file that stands `alone` may be.
static bool read_one(const tw_file *file, tw_import *import, bool alone, bool *is_foreign) {
    tw_text text;
    *is_foreign = true;
    tw_import_close_crs(import);
    if (tw_is_geopackage(file)) {
        return tw_geopackage_read(import, file);
    }
    if (tw_file_begins_with(file, "\0\0\x27\x0A", 4)) {
        return tw_unrecognised(import->error,
                               "send a shapefile as a ZIP archive, with its .shx, .dbf and .prj");
    }
    if (!decode(file, import, &text)) {
        return false;
    }
    if (!tw_text_is_json(&text)) {
        bool is_xml = tw_text_take(&(const char *){text.chars}, "<");
        return is_xml ? read_xml(import, &text) : read_lines(import, text.chars);
    }
    json_t *root = tw_json_parse(text.chars, text.size, import->error);
    bool read = root && read_foreign_json(import, root, is_foreign) &&
                (*is_foreign || (alone ? read_native(file, import, root)
                                       : tw_unrecognised(import->error, "it is not GeoJSON")));
    json_decref(root);
    return read;
}

static bool read_archive(const tw_file *file, tw_import *import) {
    // The first four hold zones, and the rest are parts of a shapefile.
    static const char *const ENDINGS[] = {".shp", ".kml", ".gpkg", ".geojson", ".shx",
                                          ".dbf", ".cpg", ".prj",  NULL};
    tw_files members = {0};
    if (!tw_archive_read(file, ENDINGS, import->scratch, &members, import->error)) {
        return false;
    }
    bool has_zones = false, is_foreign;
    for (size_t i = 0; i < members.count; i++) {
        const tw_file *member = &members.items[i];
        for (size_t kind = 0; kind < 4; kind++) {
            if (!tw_name_ends_in(member->name, ENDINGS[kind])) {
                continue;
            }
            has_zones = true;
            if (!(kind == 0 ? tw_shapefile_read(import, &members, i)
                            : read_one(member, import, false, &is_foreign))) {
                return tw_fail_at(import->error, "%s", member->name);
            }
        }
    }
    return has_zones || tw_unrecognised(import->error,
                                        "the archive holds no .kml, .shp, .gpkg or .geojson file");
}

static bool read_file(const tw_file *file, tw_import *import) {
    bool is_foreign = true;
    bool read = tw_property_map_read(import) &&
                (tw_is_archive(file) ? read_archive(file, import)
                                     : read_one(file, import, true, &is_foreign)) &&
                (!is_foreign || finish_foreign(file, import));
    tw_import_close_crs(import);
    return read;
}

static bool check_arguments(const tw_file *file, const Talweg__V1__ZoneOptions *options,
                            tw_error *error) {
    size_t length = strlen(file->name);
    if (length > TW_MAX_ZONE_TEXT_BYTES || !tw_utf8_is_text(file->name, length)) {
        return tw_invalid(error, "name", "must be UTF-8, at most %d bytes long",
                          TW_MAX_ZONE_TEXT_BYTES);
    }
    return tw_validate_between(TW_GET(options, flight_level_margin_m, 0), 0,
                               MOST_FLIGHT_LEVEL_MARGIN_M, "flight_level_margin_m", error) &&
           tw_validate_between(TW_GET(options, buffer_m, 1), 0.1, TW_MAX_CORRIDOR_REACH_M,
                               "buffer_m", error) &&
           tw_validate_between(TW_GET(options, default_height_m, 1), 0.1, MOST_DEFAULT_HEIGHT_M,
                               "default_height_m", error);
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
    bool read = check_arguments(file, options, error) && read_file(file, &import);
    tw_arena_free(&scratch);
    if (!read) {
        return false;
    }
    // A fault that was mended leaves nothing behind.
    *error = (tw_error){0};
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
