#include "api/console/console.h"

#include <string.h>

#include "planners/base/embedded.h"

extern const tw_embedded_file tw_console_files[], tw_leaflet_files[];

static const char PREFIX[] = "/console/";

static const char *content_type(const char *name) {
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
    };
    const char *extension = strrchr(name, '.');
    for (size_t i = 0; extension && i < sizeof types / sizeof *types; i++) {
        if (strcmp(extension, types[i][0]) == 0) {
            return types[i][1];
        }
    }
    return "application/octet-stream";
}

static bool find_in(const tw_embedded_file *table, const char *name, tw_console_file *file) {
    for (const tw_embedded_file *each = table; each->name; each++) {
        if (strcmp(each->name, name) == 0) {
            *file = (tw_console_file){content_type(name), each->data, each->end - each->data};
            return true;
        }
    }
    return false;
}

bool tw_console_find(const char *url_path, tw_console_file *file) {
    if (strcmp(url_path, "/") == 0) {
        return find_in(tw_console_files, "index.html", file);
    }
    if (strncmp(url_path, PREFIX, strlen(PREFIX)) != 0) {
        return false;
    }
    const char *name = url_path + strlen(PREFIX);
    return find_in(tw_console_files, name, file) || find_in(tw_leaflet_files, name, file);
}
