// OpenAir, as WinPilot defined it and Naviter extended it. A record runs from one AC line to the
// next.
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "api/formats/zones/arcs.h"
#include "api/formats/zones/openair_values.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"
#include "service/engine/polygon.h"

static const double NAUTICAL_MILE_M = 1852, WIDEST_AIRWAY_M = 200000;

typedef struct {
    tw_geo centre;
    double radius_m;
} circle;

typedef struct {
    size_t line; // 0 before the first record
    const char *class_name, *type;
    bool has_floor, has_ceiling, anticlockwise, has_centre, has_unknown_times;
    bool in_drawing; // within a terrain outline, which is scenery and not airspace
    tw_geo centre;
    double width_m;
    tw_arc_outline outline;
    tw_point_list airway;
    struct {
        circle *items;
        size_t count, capacity;
    } circles;
    struct {
        Talweg__V1__Period **items;
        size_t count, capacity;
    } periods;
} record;

static bool at_end(tw_import *import, const char *rest) {
    return tw_text_is_blank(rest) ||
           tw_invalid(import->error, NULL, "\"%s\" is left over at the end of the line", rest);
}

static bool read_place(tw_import *import, const char *text, tw_geo *place) {
    return tw_openair_take_place(&text, place, import->error) && at_end(import, text);
}

static bool read_numbers(tw_import *import, const char *text, size_t count, double *numbers) {
    for (size_t i = 0; i < count; i++) {
        if ((i > 0 && !tw_text_take(&text, ",")) || !tw_text_take_number(&text, &numbers[i])) {
            return tw_invalid(import->error, NULL, "a number is missing");
        }
    }
    tw_text_take(&text, "NM");
    return at_end(import, text);
}

static bool need_centre(tw_import *import, const record *zone) {
    return zone->has_centre ||
           tw_invalid(import->error, NULL, "a circle or an arc needs a V X= line before it");
}

static bool read_name(tw_import *import, record *zone, char *text) {
    (void)zone;
    return tw_import_text(import, text, &import->traits.name);
}

static bool read_type(tw_import *import, record *zone, char *text) {
    (void)import;
    zone->type = text;
    return true;
}

static bool only_once(tw_import *import, bool *seen) {
    bool first = !*seen;
    *seen = true;
    return first || tw_invalid(import->error, NULL,
                               "the record already has this limit; is an AC line missing?");
}

static bool read_floor(tw_import *import, record *zone, char *text) {
    return only_once(import, &zone->has_floor) && tw_openair_read_limit(import, text, false);
}

static bool read_ceiling(tw_import *import, record *zone, char *text) {
    return only_once(import, &zone->has_ceiling) && tw_openair_read_limit(import, text, true);
}

static bool read_activation(tw_import *import, record *zone, char *text) {
    char *until = strchr(text, '/');
    if (!until) {
        zone->has_unknown_times = true;
        return true;
    }
    *until++ = '\0';
    Talweg__V1__Period *period = TW_MESSAGE(import->arena, period);
    if (!period || !TW_PUSH(import->arena, &zone->periods, period)) {
        return tw_no_memory(import->error);
    }
    return (tw_text_is(text, "NONE") || tw_import_time(import, text, &period->active_from)) &&
           (tw_text_is(until, "NONE") || tw_import_time(import, until, &period->active_until));
}

static bool read_variable(tw_import *import, record *zone, char *text) {
    const char *value = text + (*text != '\0');
    int name = tw_text_take(&value, "=") ? toupper((unsigned char)*text) : 0;
    if (name == 'X') {
        zone->has_centre = true;
        return read_place(import, value, &zone->centre);
    }
    if (name == 'D' && (tw_text_is(value, "+") || tw_text_is(value, "-"))) {
        zone->anticlockwise = tw_text_is(value, "-");
        return true;
    }
    if (name == 'W') {
        double width = 0;
        bool read = read_numbers(import, value, 1, &width);
        zone->width_m = tw_max(zone->width_m, width * NAUTICAL_MILE_M);
        return read;
    }
    return name == 'Z' || tw_invalid(import->error, NULL, "V must set X=, D=+, D=-, W= or Z=");
}

static bool read_point(tw_import *import, record *zone, char *text) {
    tw_geo place;
    return read_place(import, text, &place) &&
           tw_import_point(import, &zone->outline.points, place);
}

static bool read_airway_point(tw_import *import, record *zone, char *text) {
    tw_geo place;
    return read_place(import, text, &place) && tw_import_point(import, &zone->airway, place);
}

static bool read_circle(tw_import *import, record *zone, char *text) {
    double radius;
    return need_centre(import, zone) && read_numbers(import, text, 1, &radius) &&
           (TW_PUSH(import->scratch, &zone->circles,
                    (circle){zone->centre, radius * NAUTICAL_MILE_M}) ||
            tw_no_memory(import->error));
}

static bool read_arc_by_bearings(tw_import *import, record *zone, char *text) {
    double values[3];
    if (!need_centre(import, zone) || !read_numbers(import, text, 3, values)) {
        return false;
    }
    double radius_m = values[0] * NAUTICAL_MILE_M, from_deg = values[1], to_deg = values[2];
    if (!(radius_m > 0 && radius_m <= TW_MAX_SHAPE_RADIUS_M) || fabs(from_deg) > 360 ||
        fabs(to_deg) > 360) {
        return tw_invalid(import->error, NULL, "DA needs a radius and two bearings up to 360");
    }
    tw_arc arc = {zone->centre, tw_geo_travel(zone->centre, from_deg, radius_m),
                  tw_geo_travel(zone->centre, to_deg, radius_m), !zone->anticlockwise,
                  fmod(to_deg - from_deg, 360) == 0};
    return tw_arc_outline_add_arc(import, &zone->outline, arc);
}

static bool read_arc_by_ends(tw_import *import, record *zone, char *text) {
    const char *at = text;
    tw_arc arc = {.centre = zone->centre, .clockwise = !zone->anticlockwise};
    if (!need_centre(import, zone) || !tw_openair_take_place(&at, &arc.from, import->error) ||
        !read_place(import, at, &arc.to)) {
        return false;
    }
    arc.whole = tw_same_place(arc.from, arc.to);
    return tw_arc_outline_add_arc(import, &zone->outline, arc);
}

static bool begin_drawing(tw_import *import, record *zone, char *text) {
    tw_import_warn(import, "the terrain drawing \"%s\" after it is not airspace", text);
    zone->in_drawing = true;
    return true;
}

static bool is_chosen(const char *classes, const char *name) {
    for (const char *at = classes; *name && *at; at += strcspn(at, ",")) {
        at += *at == ',';
        const char *rest = at;
        if (tw_text_take(&rest, name) && (tw_text_is_blank(rest) || tw_text_take(&rest, ","))) {
            return true;
        }
    }
    return tw_text_is_blank(classes);
}

static bool add_shapes(tw_import *import, record *zone) {
    if (!zone->circles.count && !zone->airway.count && !zone->outline.points.count) {
        return tw_invalid(import->error, NULL, "the record has no points, arcs or circles");
    }
    for (size_t i = 0; i < zone->circles.count; i++) {
        const circle *each = &zone->circles.items[i];
        if (!tw_import_circle(import, each->centre, each->radius_m)) {
            return false;
        }
    }
    if (zone->airway.count) {
        if (zone->width_m <= 0 || zone->width_m > WIDEST_AIRWAY_M) {
            return tw_invalid(import->error, NULL, "an airway needs a V W= width of up to %.0f km",
                              WIDEST_AIRWAY_M / 1000);
        }
        tw_import_warn(import, "the airway is drawn 2%% wider than given, with round ends");
        if (!tw_import_corridor(import, &zone->airway, zone->width_m / 2)) {
            return false;
        }
    }
    return !zone->outline.points.count || tw_arc_outline_finish(import, &zone->outline);
}

static bool finish_record(tw_import *import, record *zone, size_t *unchosen) {
    const char *classes = import->options->classes;
    if (!is_chosen(classes, zone->class_name) && !is_chosen(classes, zone->type)) {
        ++*unchosen;
        return true;
    }
    if (!zone->has_floor || !zone->has_ceiling) {
        tw_import_warn(import, "AL or AH is missing, so the zone has no limit on that side");
    }
    if (zone->has_unknown_times) {
        tw_import_warn(import, "its activation times are not given, so it is always active");
    } else {
        tw_import_schedule(import, zone->periods.items, zone->periods.count);
    }
    const char *category = tw_arena_printf(import->scratch, "%s %s", zone->class_name, zone->type);
    import->traits.id = import->traits.name;
    return ((category || tw_no_memory(import->error)) &&
            tw_import_text(import, category, &import->traits.category) &&
            add_shapes(import, zone)) ||
           tw_fail_at(import->error, "line %zu", zone->line);
}

// Labels, colours, frequencies and the like have no reader.
static bool read_command(tw_import *import, record *zone, const char *command, char *text) {
    static const struct {
        const char *name;
        bool (*read)(tw_import *import, record *zone, char *text);
    } COMMANDS[] = {{"AN", read_name},
                    {"AY", read_type},
                    {"AL", read_floor},
                    {"AH", read_ceiling},
                    {"AA", read_activation},
                    {"V", read_variable},
                    {"DP", read_point},
                    {"DY", read_airway_point},
                    {"DC", read_circle},
                    {"DA", read_arc_by_bearings},
                    {"DB", read_arc_by_ends},
                    {"TO", begin_drawing},
                    {"TC", begin_drawing},
                    {"AF", NULL},
                    {"AG", NULL},
                    {"AI", NULL},
                    {"AR", NULL},
                    {"AT", NULL},
                    {"AX", NULL},
                    {"SB", NULL},
                    {"SP", NULL}};
    for (size_t i = 0; i < sizeof COMMANDS / sizeof *COMMANDS; i++) {
        if (strcasecmp(command, COMMANDS[i].name) != 0) {
            continue;
        }
        if (!COMMANDS[i].read || zone->in_drawing) {
            return true;
        }
        return (zone->line || tw_invalid(import->error, NULL, "a record must begin with AC")) &&
               COMMANDS[i].read(import, zone, text);
    }
    // The format's dialects add attributes, all of two letters that begin with A.
    if (strlen(command) == 2 && toupper((unsigned char)*command) == 'A') {
        tw_warn(import->warnings, "%s lines are not known, and are ignored", command);
        return true;
    }
    // Any other line within a record could be a mistyped part of its shape.
    if (zone->line) {
        return tw_invalid(import->error, NULL, "\"%s\" is not an OpenAir command", command);
    }
    tw_warn(import->warnings, "text before the first AC line is ignored");
    return true;
}

// Cuts off the comment, copies the command, and gives the rest.
static char *split_line(char *line, char command[static 16]) {
    size_t length = 0;
    for (; length < 15 && isalpha((unsigned char)line[length]); length++) {
        command[length] = line[length];
    }
    command[length] = '\0';
    // A name may hold the characters that begin a comment elsewhere.
    line[strcspn(line, strcasecmp(command, "AN") == 0 ? "" : "*;#")] = '\0';
    return tw_text_trim(line + length);
}

bool tw_openair_read(tw_import *import, char *text) {
    record zone = {0};
    size_t number = 0, unchosen = 0;
    import->mend = true;
    for (char *line; (line = tw_text_next_line(&text));) {
        char command[16], *rest = split_line(line, command);
        number++;
        if (strcasecmp(command, "AC") == 0) {
            if (zone.line && !finish_record(import, &zone, &unchosen)) {
                return false;
            }
            tw_import_begin(import, "line %zu", number);
            zone = (record){.line = number, .class_name = rest, .type = ""};
        } else if (*line && !read_command(import, &zone, *command ? command : line, rest)) {
            return tw_fail_at(import->error, "line %zu", number);
        }
    }
    if (!zone.line) {
        return tw_unrecognised(import->error, "the file is not JSON or KML, which begin with { or "
                                              "<, nor OpenAir, which has AC lines");
    }
    if (!finish_record(import, &zone, &unchosen)) {
        return false;
    }
    if (unchosen) {
        tw_warn(import->warnings, "%zu records of other classes were left out", unchosen);
    }
    return import->zones.count > 0 ||
           tw_invalid(import->error, "classes", "none of the file's %zu records has such a class",
                      unchosen);
}
