// The words under which the enums of flight.proto are stored: those that clients see in JSON.
#pragma once

#include "storage/params.h"

typedef struct {
    char text[32];
} tw_word;

tw_word tw_enum_word(const ProtobufCEnumDescriptor *descriptor, int value);
// 0 for a word that the enum does not have.
int tw_enum_of_word(const ProtobufCEnumDescriptor *descriptor, const char *word);

// TW_PARAM_WORD(flight_state, state) lasts to the end of the enclosing block.
#define TW_PARAM_WORD(name, value)                                                                 \
    tw_param_text((tw_word[]) { tw_enum_word(&talweg__v1__##name##__descriptor, (int)(value)) }    \
                  -> text)
#define TW_OF_WORD(name, word) tw_enum_of_word(&talweg__v1__##name##__descriptor, word)
