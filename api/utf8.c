#include "api/utf8.h"

#include <stdint.h>
#include <string.h>

size_t tw_utf8_character_size(const char *text, size_t size) {
    static const uint32_t least_code[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) {
        return 1;
    }
    size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8 || length > size) {
        return 0;
    }
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3F);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= least_code[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

bool tw_utf8_is_text(const char *text, size_t size) {
    for (size_t at = 0, step; at < size; at += step) {
        step = tw_utf8_character_size(text + at, size - at);
        if (step == 0 || text[at] == '\0') {
            return false;
        }
    }
    return true;
}

char *tw_utf8_mend(char *text) {
    for (size_t at = 0, size = strlen(text); at < size;) {
        size_t step = tw_utf8_character_size(text + at, size - at);
        if (step == 0) {
            text[at] = '?';
        }
        at += step;
    }
    return text;
}
