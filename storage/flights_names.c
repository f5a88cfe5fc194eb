#include "storage/flights_names.h"

#include <ctype.h>
#include <string.h>

// All of an enum's names begin as that of its value 0 does, up to "UNSPECIFIED".
static const char *short_name(const ProtobufCEnumDescriptor *descriptor,
                              const ProtobufCEnumValue *value) {
    return value->name + strlen(descriptor->values[0].name) - strlen("UNSPECIFIED");
}

tw_word tw_enum_word(const ProtobufCEnumDescriptor *descriptor, int value) {
    tw_word word = {0};
    const char *name =
        value ? short_name(descriptor, protobuf_c_enum_descriptor_get_value(descriptor, value))
              : "";
    for (size_t i = 0; name[i] && i + 1 < sizeof word.text; i++) {
        word.text[i] = (char)tolower((unsigned char)name[i]);
    }
    return word;
}

int tw_enum_of_word(const ProtobufCEnumDescriptor *descriptor, const char *word) {
    for (unsigned i = 0; i < descriptor->n_values; i++) {
        if (strcasecmp(short_name(descriptor, &descriptor->values[i]), word) == 0) {
            return descriptor->values[i].value;
        }
    }
    return 0;
}
