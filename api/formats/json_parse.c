#include "api/formats/json.h"

#include "api/utf8.h"

// What jansson allocates, rounded up: a few bytes of text can cost a hundred times as much.
enum {
    OBJECT_BYTES = 224,
    ARRAY_BYTES = 128,
    MEMBER_BYTES = 80,
    ITEM_BYTES = 56,
};

typedef struct {
    bool is_array;
    size_t index;
    const char *key;
    int key_length;
} level;

// The objects and arrays that are open at some point of a text, found without building anything.
typedef struct {
    level levels[TW_JSON_MAX_DEPTH];
    int depth;
    bool too_deep;
    size_t tree_bytes;
} outline;

static size_t string_end(const char *text, size_t size, size_t opening_quote) {
    size_t at = opening_quote + 1;
    while (at < size && text[at] != '"') {
        at += text[at] == '\\' ? 2 : 1;
    }
    return at < size ? at : size;
}

static void open_level(outline *shape, bool is_array) {
    shape->too_deep = shape->depth == TW_JSON_MAX_DEPTH;
    if (!shape->too_deep) {
        shape->levels[shape->depth++] = (level){.is_array = is_array};
        shape->tree_bytes += ITEM_BYTES + (is_array ? ARRAY_BYTES : OBJECT_BYTES);
    }
}

static void trace(const char *text, size_t size, outline *shape) {
    *shape = (outline){0};
    for (size_t at = 0; at < size && !shape->too_deep; at++) {
        level *inner = &shape->levels[shape->depth > 0 ? shape->depth - 1 : 0];
        if (text[at] == '"') {
            size_t end = string_end(text, size, at);
            if (!inner->key && end < size) {
                inner->key = text + at + 1;
                inner->key_length = (int)(end - at - 1);
            }
            at = end;
        } else if (text[at] == '{' || text[at] == '[') {
            open_level(shape, text[at] == '[');
        } else if (text[at] == '}' || text[at] == ']') {
            shape->depth -= shape->depth > 0;
        } else if (text[at] == ':') {
            shape->tree_bytes += MEMBER_BYTES;
        } else if (text[at] == ',') {
            shape->tree_bytes += ITEM_BYTES;
            inner->index++;
            inner->key = NULL;
        }
    }
}

static void name_path(const outline *shape, tw_error *error) {
    for (int i = shape->depth - 1; i >= 0; i--) {
        const level *open = &shape->levels[i];
        if (open->is_array) {
            tw_error_prefix(error, "[%zu]", open->index);
        } else if (open->key) {
            tw_error_prefix(error, "%.*s", open->key_length, open->key);
        }
    }
}

static void explain(const json_error_t *fault, tw_error *error) {
    switch (json_error_code(fault)) {
    case json_error_out_of_memory:
        (void)tw_no_memory(error);
        break;
    case json_error_duplicate_key:
        tw_error_set(error, TW_ERROR_INVALID, "duplicate_field", NULL,
                     "the field is given twice, again at line %d, column %d", fault->line,
                     fault->column);
        break;
    default:
        tw_error_set(error, TW_ERROR_INVALID, "invalid_json", NULL,
                     "broken JSON at line %d, column %d: %s", fault->line, fault->column,
                     json_error_code(fault) == json_error_null_character
                         ? "a string contains \\u0000"
                         : fault->text);
    }
}

json_t *tw_json_parse(const char *text, size_t size, tw_error *error) {
    if (size == 0) {
        tw_error_set(error, TW_ERROR_INVALID, "invalid_json", NULL, "expected JSON, got nothing");
        return NULL;
    }
    outline shape;
    trace(text, size, &shape);
    if (shape.too_deep) {
        tw_error_set(error, TW_ERROR_INVALID, "too_deep", NULL,
                     "the JSON is nested more than %d levels deep", TW_JSON_MAX_DEPTH);
        return NULL;
    }
    if (shape.tree_bytes > (size_t)TW_JSON_MAX_TREE_MIB << 20) {
        tw_error_set(error, TW_ERROR_TOO_LARGE, "too_large", NULL,
                     "the JSON has too many values: parsed, it would take more than %d MiB",
                     TW_JSON_MAX_TREE_MIB);
        return NULL;
    }
    json_error_t fault;
    json_t *value = json_loadb(text, size, JSON_REJECT_DUPLICATES, &fault);
    if (!value) {
        explain(&fault, error);
        // The position is just past the token at fault, which may be a key but opens nothing.
        size_t position = (size_t)fault.position;
        size_t end = position > 0 && position < size ? position : size;
        trace(text, end - (text[end - 1] != '"'), &shape);
        name_path(&shape, error);
        tw_utf8_mend(error->field);
        tw_utf8_mend(error->message);
    }
    return value;
}
