#include "api/formats/zones/f3548_notice.h"

#include <string.h>

#include "api/formats/json.h"
#include "api/formats/members.h"
#include "api/formats/text.h"

// A notice holds only an id and a list of subscriptions, so larger files need not be parsed twice.
enum {
    MOST_NOTICE_BYTES = 256 << 10
};

static const struct {
    const char *id, *entity;
} KINDS[] = {{"operational_intent_id", "operational_intent"}, {"constraint_id", "constraint"}};

// Any other member may be a misspelt entity, and must not lead to the deletion of its zones.
static bool has_only(const json_t *root, const char *id, const char *entity) {
    size_t known = 1 + (json_object_get(root, "subscriptions") != NULL) +
                   json_is_null(json_object_get(root, entity));
    return json_is_string(json_object_get(root, id)) && json_object_size(root) == known;
}

bool tw_f3548_read_deletion(const tw_file *file, tw_arena *arena, const char **id,
                            tw_error *error) {
    *id = NULL;
    tw_arena scratch = tw_arena_scratch(arena);
    tw_text text;
    tw_error left_to_the_zone_readers;
    bool is_json =
        file->size <= MOST_NOTICE_BYTES &&
        tw_text_decode(file->data, file->size, &scratch, &text, &left_to_the_zone_readers) &&
        tw_text_is_json(&text);
    json_t *root = is_json ? tw_json_parse(text.chars, text.size, &left_to_the_zone_readers) : NULL;
    bool read = true;
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        if (has_only(root, KINDS[i].id, KINDS[i].entity)) {
            *id =
                tw_arena_printf(arena, "%s", json_string_value(json_object_get(root, KINDS[i].id)));
            read = *id ? **id || tw_invalid(error, KINDS[i].id, "is empty") : tw_no_memory(error);
        }
    }
    json_decref(root);
    tw_arena_free(&scratch);
    return read;
}
