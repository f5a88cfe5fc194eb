#include "storage/uuid.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "storage/system/clock.h"

// RFC 9562, section 5.7.
tw_uuid tw_uuid_new(void) {
    uint64_t millis = (uint64_t)(tw_now_s() * 1000);
    uint16_t random[5];
    arc4random_buf(random, sizeof random);
    tw_uuid id;
    snprintf(id.text, sizeof id.text, "%08x-%04x-7%03x-%04x-%04x%04x%04x", (uint32_t)(millis >> 16),
             (uint16_t)millis, random[0] & 0xfff, (random[1] & 0x3fff) | 0x8000, random[2],
             random[3], random[4]);
    return id;
}

bool tw_is_uuid(const char *text) {
    static const char FORM[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    if (strlen(text) != strlen(FORM)) {
        return false;
    }
    for (size_t i = 0; FORM[i]; i++) {
        if (!strchr(FORM[i] == 'x' ? "0123456789abcdef" : "-", text[i])) {
            return false;
        }
    }
    return true;
}
