// The track points of a GPX file. Their elevations are above sea level.
#include "api/formats/tracks/readers.h"
#include "api/formats/zones/readers.h"

static bool read_point(const tw_track_reader *reader, const tw_element *element) {
    tw_geo place;
    tw_point point = {0};
    const char *elevation = tw_xml_text(element, "ele");
    if (!tw_gpx_place(element, &place, reader->error)) {
        return false;
    }
    if (!tw_text_take_number(&elevation, &point.alt_m) || !tw_text_is_blank(elevation) ||
        !tw_track_time_read(tw_xml_text(element, "time"), &point.t_s)) {
        return tw_invalid(reader->error, NULL,
                          "a track point needs a number as its ele, and a time such as "
                          "2030-06-01T12:00:00Z");
    }
    point.lat = place.lat;
    point.lon = place.lon;
    return tw_track_add(reader, point, TALWEG__V1__ALT_REF__ALT_REF_AMSL);
}

static bool read_points(const tw_track_reader *reader, const tw_element *parent) {
    bool read = true;
    for (const tw_element *child = parent->first_child; read && child; child = child->next) {
        read = tw_text_is(child->name, "trkpt")
                   ? read_point(reader, child) || tw_fail_at(reader->error, "line %zu", child->line)
                   : read_points(reader, child);
    }
    return read;
}

bool tw_gpx_track_read(const tw_track_reader *reader, const tw_text *text) {
    const tw_element *root;
    return tw_xml_parse(text, reader->arena, &root, reader->error) &&
           (tw_text_is(root->name, "gpx") ||
            tw_unrecognised(reader->error, "the file is XML, but not GPX")) &&
           read_points(reader, root);
}
