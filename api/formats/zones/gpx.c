// GPX as obstacles: each waypoint is a point, and each route and each segment of a track a line.
#include "api/formats/zones/readers.h"
#include "proto/message.h"

bool tw_gpx_place(const tw_element *point, tw_geo *place, tw_error *error) {
    const char *lat = tw_xml_attribute(point, "lat"), *lon = tw_xml_attribute(point, "lon");
    if (!tw_text_take_number(&lat, &place->lat) || !tw_text_is_blank(lat) ||
        !tw_text_take_number(&lon, &place->lon) || !tw_text_is_blank(lon)) {
        *place = (tw_geo){NAN, NAN};
    }
    return tw_place_check(*place, error);
}

static bool read_line(tw_import *import, const tw_element *line) {
    tw_point_list path = {0};
    bool is_whole = true;
    for (const tw_element *point = line->first_child; point; point = point->next) {
        tw_geo place;
        if (!tw_text_is(point->name, "rtept") && !tw_text_is(point->name, "trkpt")) {
            continue;
        }
        if (!tw_gpx_place(point, &place, import->error)) {
            is_whole = false;
        } else if (!tw_import_point(import, &path, place)) {
            return false;
        }
    }
    if (!is_whole) {
        return tw_import_stand_in(import, &path);
    }
    return path.count == 0 || tw_import_corridor(import, &path, import->options->buffer_m);
}

static bool read_shapes(tw_import *import, const tw_element *record) {
    tw_geo place;
    if (tw_text_is(record->name, "wpt")) {
        return tw_gpx_place(record, &place, import->error)
                   ? tw_import_circle(import, place, import->options->buffer_m)
                   : tw_import_leave_out(import);
    }
    bool read = read_line(import, record);
    for (const tw_element *part = record->first_child; read && part; part = part->next) {
        read = !tw_text_is(part->name, "trkseg") || read_line(import, part);
    }
    return read;
}

bool tw_gpx_zones_read(tw_import *import, const tw_element *root) {
    if (!TW_HAS(import->options, buffer_m)) {
        return tw_invalid(import->error, "buffer_m",
                          "is required to make zones of GPX; send a route to fly as a mission");
    }
    for (const tw_element *record = root->first_child; record; record = record->next) {
        if (!tw_text_is(record->name, "wpt") && !tw_text_is(record->name, "rte") &&
            !tw_text_is(record->name, "trk")) {
            continue;
        }
        tw_import_begin(import, "line %zu", record->line);
        if (!tw_import_text(import, tw_xml_text(record, "name"), &import->traits.name)) {
            return false;
        }
        import->traits.id = import->traits.name;
        if (!tw_import_default_height(import) || !read_shapes(import, record)) {
            return tw_fail_at(import->error, "%s", import->place);
        }
    }
    return true;
}
