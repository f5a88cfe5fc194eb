// Services hand out long lists in pages, and say so in the answer. One page is not the airspace.
#include <stdio.h>

#include "api/formats/zones/readers.h"

static bool links_to_more(const json_t *root) {
    const json_t *links = tw_member(root, "links");
    for (size_t i = 0; i < json_array_size(links); i++) {
        if (tw_text_is(tw_member_text(json_array_get(links, i), "rel"), "next")) {
            return true;
        }
    }
    return tw_member(root, "nextPage") || *tw_member_text(root, "next");
}

static bool is_true(const json_t *value) {
    return json_is_true(value) ||
           (json_is_string(value) && tw_text_is(json_string_value(value), "true"));
}

// Writes how the file says that it is cut short, if it does.
static bool find_sign(const json_t *root, char *sign, size_t size) {
    // WFS and OGC API Features, GeoServer, and OpenAIP.
    static const char *const TOTALS[] = {"numberMatched", "numberReturned", "totalFeatures",
                                         "totalCount"};
    const json_t *records = tw_member(root, "features");
    size_t count = json_array_size(records ? records : tw_member(root, "items"));
    if (is_true(tw_member(root, "exceededTransferLimit")) ||
        is_true(tw_member(tw_member(root, "properties"), "exceededTransferLimit"))) {
        return snprintf(sign, size, "exceededTransferLimit is set") > 0;
    }
    bool is_known_whole = false;
    for (size_t i = 0; i < sizeof TOTALS / sizeof *TOTALS; i++) {
        double total = tw_number_of(tw_member(root, TOTALS[i]));
        if (total > (double)count && (records || tw_member(root, "items"))) {
            return snprintf(sign, size, "%s is %.9g, and it holds %zu", TOTALS[i], total, count) >
                   0;
        }
        is_known_whole |= i != 1 && total == (double)count;
    }
    return !is_known_whole && links_to_more(root) &&
           snprintf(sign, size, "it links to a next page") > 0;
}

bool tw_download_check(tw_import *import, const json_t *root) {
    char sign[100];
    if (!find_sign(root, sign, sizeof sign)) {
        return true;
    }
    tw_warn(import->warnings, "the download is cut short (%s), so zones are missing", sign);
    return import->options->partial ||
           tw_fail(import->error, TW_ERROR_INVALID, "incomplete_file", NULL,
                   "the download is cut short (%s), so zones are missing. Get it whole, or send "
                   "each page under a name of its own with the option partial",
                   sign);
}
