#include "api/formats/zones/xml.h"

#include <expat.h>
#include <string.h>

#include "api/formats/file.h"

enum {
    PIECE_BYTES = 4 << 20,
    KEPT_ATTRIBUTES = 3
};

typedef struct {
    XML_Parser parser;
    tw_arena *arena;
    tw_error *error;
    tw_element *open;
    size_t depth, count, lines_skipped;
    bool failed;
} builder;

static size_t current_line(const builder *tree) {
    return XML_GetCurrentLineNumber(tree->parser) + tree->lines_skipped;
}

static void go_on_if(builder *tree, bool sound) {
    if (!sound) {
        tree->failed = true;
        XML_StopParser(tree->parser, XML_FALSE);
    }
}

static bool add_element(builder *tree, const char *name) {
    if (++tree->depth > TW_XML_MAX_DEPTH || ++tree->count > TW_XML_MAX_ELEMENTS) {
        return tw_too_large(tree->error, "XML is read to %d levels and %d elements",
                            TW_XML_MAX_DEPTH, TW_XML_MAX_ELEMENTS);
    }
    const char *colon = strchr(name, ':'), *local = colon ? colon + 1 : name;
    tw_element *element = TW_NEW(tree->arena, tw_element, 1), *parent = tree->open;
    if (!element || !(element->name = tw_arena_text(tree->arena, local, strlen(local)))) {
        return tw_no_memory(tree->error);
    }
    element->line = current_line(tree);
    element->text.arena = tree->arena;
    element->parent = parent;
    *(parent->last_child ? &parent->last_child->next : &parent->first_child) = element;
    tree->open = parent->last_child = element;
    return true;
}

static size_t attribute_index(const char *name) {
    static const char *const KEPT[KEPT_ATTRIBUTES] = {"name", "lat", "lon"};
    size_t index = 0;
    while (index < KEPT_ATTRIBUTES && !tw_text_is(name, KEPT[index])) {
        index++;
    }
    return index;
}

// `pairs` holds names and values in turn.
static bool add_attributes(builder *tree, const char **pairs) {
    const char ***kept = &tree->open->attributes;
    for (; *pairs; pairs += 2) {
        size_t index = attribute_index(pairs[0]);
        if (index == KEPT_ATTRIBUTES) {
            continue;
        }
        *kept = *kept ? *kept : TW_NEW(tree->arena, const char *, KEPT_ATTRIBUTES);
        if (!*kept || !((*kept)[index] = tw_arena_text(tree->arena, pairs[1], strlen(pairs[1])))) {
            return tw_no_memory(tree->error);
        }
    }
    return true;
}

static void on_start(void *context, const char *name, const char **attributes) {
    go_on_if(context, add_element(context, name) && add_attributes(context, attributes));
}

static void on_end(void *context, const char *name) {
    (void)name;
    builder *tree = context;
    if (!tree->failed) {
        tree->open = tree->open->parent;
        tree->depth--;
    }
}

static void on_text(void *context, const char *text, int size) {
    builder *tree = context;
    if (!tree->failed && !tree->open->first_child) {
        tw_buffer_add(&tree->open->text, text, (size_t)size);
        go_on_if(tree, tw_buffer_check(&tree->open->text, tree->error));
    }
}

static void on_doctype(void *context, const char *name, const char *system_id,
                       const char *public_id, int has_subset) {
    (void)name, (void)system_id, (void)public_id, (void)has_subset;
    builder *tree = context;
    go_on_if(tree, tw_invalid(tree->error, NULL, "XML with a DOCTYPE is not read"));
}

// Expat copies what it is given, so it gets a piece at a time.
static bool feed(builder *tree, const char *text, size_t size) {
    for (; size > PIECE_BYTES; text += PIECE_BYTES, size -= PIECE_BYTES) {
        if (!XML_Parse(tree->parser, text, PIECE_BYTES, XML_FALSE)) {
            return false;
        }
    }
    return XML_Parse(tree->parser, text, (int)size, XML_TRUE);
}

bool tw_xml_parse(const tw_text *text, tw_arena *arena, const tw_element **root, tw_error *error) {
    // The text is UTF-8 by now, whatever it declares.
    builder tree = {.arena = arena, .error = error, .open = TW_NEW(arena, tw_element, 1)};
    if (!tree.open || !(tree.parser = XML_ParserCreate("UTF-8"))) {
        return tw_no_memory(error);
    }
    const tw_element *document = tree.open;
    XML_SetUserData(tree.parser, &tree);
    XML_SetElementHandler(tree.parser, on_start, on_end);
    XML_SetCharacterDataHandler(tree.parser, on_text);
    XML_SetStartDoctypeDeclHandler(tree.parser, on_doctype);
    size_t start = strcspn(text->chars, "<");
    for (size_t i = 0; i < start; i++) {
        tree.lines_skipped += text->chars[i] == '\n';
    }
    bool parsed = feed(&tree, text->chars + start, text->size - start);
    enum XML_Error cause = XML_GetErrorCode(tree.parser);
    if (!parsed && !tree.failed) {
        (void)(cause == XML_ERROR_NO_MEMORY
                   ? tw_no_memory(error)
                   : tw_invalid(error, NULL, "broken XML: %s", XML_ErrorString(cause)));
    }
    parsed = parsed || tw_fail_at(error, "line %zu", current_line(&tree));
    XML_ParserFree(tree.parser);
    *root = document->first_child;
    return parsed;
}

const tw_element *tw_xml_child(const tw_element *element, const char *name) {
    const tw_element *child = element ? element->first_child : NULL;
    while (child && !tw_text_is(child->name, name)) {
        child = child->next;
    }
    return child;
}

const char *tw_xml_text(const tw_element *element, const char *name) {
    const tw_element *child = tw_xml_child(element, name);
    return child && child->text.data ? child->text.data : "";
}

const char *tw_xml_attribute(const tw_element *element, const char *name) {
    size_t index = attribute_index(name);
    const char *value =
        element->attributes && index < KEPT_ATTRIBUTES ? element->attributes[index] : NULL;
    return value ? value : "";
}
