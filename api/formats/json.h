// One JSON codec for every message. Fields keep their proto names, enum values are lower case
// without their prefix, and times are RFC 3339. Input may also be spelt as standard proto3 JSON.
#pragma once

#include <jansson.h>

#include "api/buffer.h"
#include "proto/message.h"

enum {
    TW_JSON_MAX_DEPTH = 64,
    TW_JSON_MAX_TREE_MIB = 256, // the memory that a parsed document may take
};

// Parses UTF-8 within the limits above. Broken JSON and duplicate keys are refused with their
// path, line and column. The caller releases the result with json_decref. Null on failure.
json_t *tw_json_parse(const char *text, size_t size, tw_error *error);

// A message in `arena`, or null with an error that names the field at fault. Unknown fields are
// refused, and a JSON null counts as absent.
void *tw_json_decode(tw_arena *arena, const ProtobufCMessageDescriptor *type, const json_t *value,
                     tw_error *error);
// Parses, then decodes.
void *tw_json_read(tw_arena *arena, const ProtobufCMessageDescriptor *type, const char *text,
                   size_t size, tw_error *error);

// Sets one field from text, as a query parameter or a flag gives it. `path` may reach into nested
// messages ("options.crs"). A repeated field takes values separated by commas.
bool tw_json_set(tw_arena *arena, ProtobufCMessage *message, const char *path, const char *text,
                 tw_error *error);

// Appends the message on one line. Numbers, booleans and lists are always written; empty strings,
// unspecified enums, absent fields and numbers that are not finite are left out. Degrees of
// latitude and longitude get 8 decimals, metres and seconds up to 3, other numbers up to 6.
void tw_json_write(tw_buffer *out, const ProtobufCMessage *message);
// Appends a quoted string. Bytes that are not UTF-8 become U+FFFD.
void tw_json_write_string(tw_buffer *out, const char *text);
