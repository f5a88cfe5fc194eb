#include "api/access/identity.h"

#include <ctype.h>
#include <string.h>

#include "api/utf8.h"

const char *tw_scope_name(tw_scope scope) {
    return scope == TW_SCOPE_READ       ? "read"
           : scope == TW_SCOPE_PLAN     ? "plan"
           : scope == TW_SCOPE_AIRSPACE ? "airspace"
                                        : "permit";
}

tw_scope tw_scope_named(const char *name, size_t length) {
    for (tw_scope scope = TW_SCOPE_READ; scope & TW_SCOPE_ALL; scope <<= 1) {
        const char *known = tw_scope_name(scope);
        if (strlen(known) == length && memcmp(known, name, length) == 0) {
            return scope;
        }
    }
    return TW_SCOPE_NONE;
}

bool tw_identity_set_owner(tw_identity *identity, const char *owner, tw_error *error) {
    size_t size = strlen(owner);
    bool valid = size > 0 && size <= TW_OWNER_MAX_BYTES && tw_utf8_is_text(owner, size);
    for (size_t i = 0; valid && i < size; i++) {
        valid = !iscntrl((unsigned char)owner[i]);
    }
    if (!valid) {
        return tw_invalid(error, NULL, "an owner's name is 1 to %d bytes of printable text",
                          TW_OWNER_MAX_BYTES);
    }
    memcpy(identity->owner, owner, size + 1);
    return true;
}
