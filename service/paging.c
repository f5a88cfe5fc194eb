#include "service/paging.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_SERIAL_DIGITS = 18
};

bool tw_page_limit(uint32_t *limit, tw_error *error) {
    if (*limit > TW_MAX_PAGE_LIMIT) {
        return tw_invalid(error, "limit", "must be at most %d", TW_MAX_PAGE_LIMIT);
    }
    if (*limit == 0) {
        *limit = TW_DEFAULT_PAGE_LIMIT;
    }
    return true;
}

bool tw_bad_page_token(tw_error *error) {
    return tw_invalid(error, "page_token", "is not a next_page_token of this list");
}

bool tw_page_serial(const char *token, int64_t *serial, tw_error *error) {
    size_t digits = strspn(token, "0123456789");
    if (token[digits] || digits > MAX_SERIAL_DIGITS) {
        return tw_bad_page_token(error);
    }
    *serial = strtoll(token, NULL, 10);
    return true;
}
