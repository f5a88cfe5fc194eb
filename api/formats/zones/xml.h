// A small XML tree, from Expat. Namespaces are dropped, and all attributes but name, lat and lon.
#pragma once

#include "api/buffer.h"
#include "api/formats/text.h"

enum {
    TW_XML_MAX_DEPTH = 64,
    TW_XML_MAX_ELEMENTS = 2000000
};

typedef struct tw_element {
    const char *name; // without its prefix
    size_t line;
    const char **attributes; // null, or a value or null for each of those three
    tw_buffer text;          // all that comes before its first child
    struct tw_element *parent, *first_child, *last_child, *next;
} tw_element;

// A document type is refused, so no entity is ever expanded or fetched.
bool tw_xml_parse(const tw_text *text, tw_arena *arena, const tw_element **root, tw_error *error);

// The first child of that name, in any letter case, or null. `element` may be null.
const tw_element *tw_xml_child(const tw_element *element, const char *name);
// That child's text, or else empty.
const char *tw_xml_text(const tw_element *element, const char *name);
// The value of an attribute that is kept, or else empty.
const char *tw_xml_attribute(const tw_element *element, const char *name);
