#include "api/formats/zones/properties.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

// Those from FIRST_CONSTANT on may be given as a value, such as "ft", in place of a name.
static const char *const MEANINGS[] = {
    "id",     "name",       "category",  "floor",        "ceiling",      "height",
    "radius", "lat",        "lon",       "active_from",  "active_until", "unit",
    "ref",    "floor_unit", "floor_ref", "ceiling_unit", "ceiling_ref",  "radius_unit"};
enum {
    MEANING_COUNT = sizeof MEANINGS / sizeof *MEANINGS,
    FIRST_CONSTANT = 11
};

struct tw_property_map {
    const char *names[MEANING_COUNT];
    bool found[MEANING_COUNT];
};

// Stops at a "|" if `one_of_several`. Gives the rest of the name.
static const char *make_key(const char *name, bool one_of_several, char *key) {
    size_t length = 0;
    for (; *name && !(one_of_several && *name == '|'); name++) {
        unsigned char letter = (unsigned char)*name;
        if ((!isascii(letter) || isalnum(letter)) && length + 1 < TW_MAX_PROPERTY_NAME_BYTES) {
            key[length++] = (char)(isascii(letter) ? tolower(letter) : letter);
        }
    }
    key[length] = '\0';
    return name;
}

void tw_property_key(const char *name, char key[static TW_MAX_PROPERTY_NAME_BYTES]) {
    make_key(name, false, key);
}

static size_t meaning_index(const char *meaning) {
    size_t i = 0;
    while (i < MEANING_COUNT && !tw_text_is(meaning, MEANINGS[i])) {
        i++;
    }
    return i;
}

bool tw_property_map_read(tw_import *import) {
    const char *option = import->options->properties;
    char *rest = tw_arena_text(import->scratch, option, strlen(option));
    struct tw_property_map *map = TW_NEW(import->scratch, struct tw_property_map, 1);
    if (!rest || !map) {
        return tw_no_memory(import->error);
    }
    import->property_map = map;
    for (char *name; (name = strsep(&rest, ","));) {
        const char *meaning = strsep(&name, "=");
        size_t index = meaning_index(meaning);
        if (!name && tw_text_is_blank(meaning)) {
            continue;
        }
        if (!name || tw_text_is_blank(name) || index == MEANING_COUNT || map->names[index]) {
            return tw_invalid(
                import->error, "properties",
                "\"%s\" is not understood. Give pairs such as "
                "ceiling=TOP,unit=ft,ref=amsl, each once, for id, name, category, "
                "floor, ceiling, height, radius, lat, lon, active_from, active_until, "
                "unit, ref, floor_unit, floor_ref, ceiling_unit, ceiling_ref and "
                "radius_unit",
                meaning);
        }
        map->names[index] = tw_text_trim(name);
    }
    return true;
}

void tw_property_map_check(const tw_import *import) {
    const struct tw_property_map *map = import->property_map;
    for (size_t i = 0; import->has_properties && i < FIRST_CONSTANT; i++) {
        if (map->names[i] && !map->found[i]) {
            tw_warn(import->warnings, "no record has the property \"%s\", which was to be its %s",
                    map->names[i], MEANINGS[i]);
        }
    }
}

const char *tw_property_mapped(const tw_import *import, const char *meaning) {
    return *import->options->properties ? import->property_map->names[meaning_index(meaning)]
                                        : NULL;
}

// Of two names with one key, the plain one wins, and else the first.
static bool add_members(json_t *index, const json_t *object, bool may_replace) {
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)object, name, value) {
        char key[TW_MAX_PROPERTY_NAME_BYTES];
        tw_property_key(name, key);
        bool is_blank = json_is_null(value) ||
                        (json_is_string(value) && tw_text_is_blank(json_string_value(value)));
        bool is_taken = json_object_get(index, key) && !(may_replace && strcmp(key, name) == 0);
        if (!is_blank && !is_taken && json_object_set_nocheck(index, key, value) != 0) {
            return false;
        }
    }
    return true;
}

json_t *tw_properties_index(const json_t *properties) {
    // Flattened ED-269 and ED-318 nest their limits, and OpenStreetMap its tags.
    static const char *const NESTS[] = {"geometry", "layer", "tags"};
    json_t *index = json_object();
    bool made = index && add_members(index, properties, true);
    for (size_t i = 0; made && i < sizeof NESTS / sizeof *NESTS; i++) {
        const json_t *nest = json_object_get(index, NESTS[i]);
        made =
            add_members(index, json_array_size(nest) == 1 ? json_array_get(nest, 0) : nest, false);
    }
    if (!made) {
        json_decref(index);
        return NULL;
    }
    return index;
}

const json_t *tw_property(const json_t *index, const char *names) {
    const json_t *value = NULL;
    for (; !value && *names; names += *names == '|') {
        char key[TW_MAX_PROPERTY_NAME_BYTES];
        names = make_key(names, true, key);
        value = json_object_get(index, key);
    }
    return value;
}

const json_t *tw_property_for(tw_import *import, const json_t *index, const char *meaning,
                              const char *names) {
    const char *mapped = tw_property_mapped(import, meaning);
    const json_t *value = tw_property(index, mapped ? mapped : names);
    import->has_properties = true;
    if (mapped && value) {
        import->property_map->found[meaning_index(meaning)] = true;
    }
    return value;
}

tw_scalar_text tw_scalar_text_of(const json_t *value) {
    tw_scalar_text scalar = {""};
    if (json_is_number(value)) {
        snprintf(scalar.text, sizeof scalar.text, "%.15g", json_number_value(value));
    } else if (value) {
        snprintf(scalar.text, sizeof scalar.text, "%s",
                 json_is_string(value) ? json_string_value(value) : "?");
        tw_trim_partial_utf8(scalar.text);
    }
    return scalar;
}
