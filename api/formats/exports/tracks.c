// Plans as lines, for maps and spreadsheets. Altitudes are AMSL.
#include <string.h>

#include "api/formats/exports/writers.h"
#include "api/formats/json.h"
#include "api/rfc3339.h"

void tw_export_time(tw_buffer *out, double unix_s) {
    const Google__Protobuf__Timestamp *time = tw_timestamp_new(out->arena, unix_s);
    if (time) {
        tw_rfc3339_write(out, time);
    }
    out->failed |= !time;
}

static void write_after(tw_buffer *out, const char *text, double value, int decimals) {
    tw_buffer_text(out, text);
    tw_buffer_fixed(out, value, decimals);
}

static void write_lon_lat_alt(tw_buffer *out, const char *before, tw_point point) {
    write_after(out, before, point.lon, TW_DEGREE_DECIMALS);
    write_after(out, ",", point.lat, TW_DEGREE_DECIMALS);
    write_after(out, ",", point.alt_m, TW_METRE_DECIMALS);
}

static double duration_s(const tw_plan *plan) {
    return plan->points[plan->count - 1].t_s;
}

static bool crosses_antimeridian(const tw_plan *plan, size_t step) {
    return fabs(plan->points[step + 1].lon - plan->points[step].lon) > 180;
}

// Ends the line at the antimeridian and begins another on its far side, as RFC 7946 asks.
static void write_cut(tw_buffer *out, tw_point from, tw_point to) {
    double edge = copysign(180, from.lon), east_deg = tw_wrap_lon(to.lon - from.lon);
    double share = east_deg != 0 ? (edge - from.lon) / east_deg : 0;
    tw_point cut = {.lat = tw_mix(from.lat, to.lat, share),
                    .lon = edge,
                    .alt_m = tw_mix(from.alt_m, to.alt_m, share)};
    write_lon_lat_alt(out, ",[", cut);
    cut.lon = -edge;
    write_lon_lat_alt(out, "]],[[", cut);
    tw_buffer_text(out, "]");
}

static void write_geometry(tw_buffer *out, const tw_plan *plan) {
    bool is_cut = false;
    for (size_t i = 0; i + 1 < plan->count; i++) {
        is_cut |= crosses_antimeridian(plan, i);
    }
    tw_buffer_printf(out, "{\"type\":\"%sLineString\",\"coordinates\":%s", is_cut ? "Multi" : "",
                     is_cut ? "[[" : "[");
    for (size_t i = 0; i < plan->count; i++) {
        write_lon_lat_alt(out, i ? ",[" : "[", plan->points[i]);
        tw_buffer_text(out, "]");
        if (i + 1 < plan->count && crosses_antimeridian(plan, i)) {
            write_cut(out, plan->points[i], plan->points[i + 1]);
        }
    }
    tw_buffer_text(out, is_cut ? "]]}" : "]}");
}

bool tw_geojson_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    tw_buffer_text(out, "{\"type\":\"FeatureCollection\",\"features\":[");
    for (size_t i = 0; i < job->count; i++) {
        const tw_plan *plan = &job->plans[i];
        tw_buffer_text(out, i ? ",\n" : "\n");
        tw_buffer_text(out, "{\"type\":\"Feature\",\"properties\":{\"vehicle_id\":");
        tw_json_write_string(out, plan->vehicle_id);
        tw_buffer_text(out, ",\"depart_at\":\"");
        tw_export_time(out, plan->depart_s);
        write_after(out, "\",\"length_m\":", plan->length_m, TW_METRE_DECIMALS);
        write_after(out, ",\"duration_s\":", duration_s(plan), TW_METRE_DECIMALS);
        tw_buffer_text(out, ",\"alt_ref\":\"amsl\"},\"geometry\":");
        write_geometry(out, plan);
        tw_buffer_text(out, "}");
    }
    tw_buffer_text(out, "\n]}\n");
    return tw_buffer_check(out, error);
}

// XML cannot hold control characters, or U+FFFE and U+FFFF, in any form.
static void write_xml_text(tw_buffer *out, const char *text) {
    for (; *text; text++) {
        bool is_noncharacter =
            strncmp(text, "\xEF\xBF\xBE", 3) == 0 || strncmp(text, "\xEF\xBF\xBF", 3) == 0;
        if (is_noncharacter || (unsigned char)*text < ' ') {
            tw_buffer_text(out, "\xEF\xBF\xBD");
            text += is_noncharacter ? 2 : 0;
        } else if (*text == '<' || *text == '>' || *text == '&') {
            tw_buffer_text(out, *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;");
        } else {
            tw_buffer_add(out, text, 1);
        }
    }
}

bool tw_kml_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    tw_buffer_text(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                        "<kml xmlns=\"http://www.opengis.net/kml/2.2\">\n<Document>\n"
                        "<Style id=\"route\"><LineStyle><color>ff0080ff</color><width>3</width>"
                        "</LineStyle></Style>\n");
    for (size_t i = 0; i < job->count; i++) {
        const tw_plan *plan = &job->plans[i];
        tw_buffer_text(out, "<Placemark>\n<name>");
        write_xml_text(out, plan->vehicle_id);
        tw_buffer_text(out, "</name>\n<TimeSpan><begin>");
        tw_export_time(out, plan->depart_s);
        tw_buffer_text(out, "</begin><end>");
        tw_export_time(out, plan->depart_s + duration_s(plan));
        tw_buffer_text(out, "</end></TimeSpan>\n<styleUrl>#route</styleUrl>\n"
                            "<LineString>\n<altitudeMode>absolute</altitudeMode>\n<coordinates>");
        for (size_t j = 0; j < plan->count; j++) {
            write_lon_lat_alt(out, "\n", plan->points[j]);
        }
        tw_buffer_text(out, "\n</coordinates>\n</LineString>\n</Placemark>\n");
    }
    tw_buffer_text(out, "</Document>\n</kml>\n");
    return tw_buffer_check(out, error);
}

// An apostrophe keeps a spreadsheet from running the text as a formula.
static void write_csv_text(tw_buffer *out, const char *text) {
    char first = text[strspn(text, " \t\r\n")];
    tw_buffer_text(out, first && strchr("=+-@", first) ? "\"'" : "\"");
    for (; *text; text++) {
        tw_buffer_add(out, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    }
    tw_buffer_text(out, "\"");
}

bool tw_csv_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    tw_buffer_text(out, "vehicle_id,time,t_s,lat,lon,alt_m,heading_deg\r\n");
    for (size_t i = 0; i < job->count; i++) {
        const tw_plan *plan = &job->plans[i];
        for (const tw_point *point = plan->points; point < plan->points + plan->count; point++) {
            write_csv_text(out, plan->vehicle_id);
            tw_buffer_text(out, ",");
            tw_export_time(out, plan->depart_s + point->t_s);
            write_after(out, ",", point->t_s, TW_METRE_DECIMALS);
            write_after(out, ",", point->lat, TW_DEGREE_DECIMALS);
            write_after(out, ",", point->lon, TW_DEGREE_DECIMALS);
            write_after(out, ",", point->alt_m, TW_METRE_DECIMALS);
            write_after(out, ",", point->heading_deg, TW_METRE_DECIMALS);
            tw_buffer_text(out, "\r\n");
        }
    }
    return tw_buffer_check(out, error);
}
