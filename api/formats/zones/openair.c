// OpenAir, as WinPilot defined it and Naviter extended it. A record runs from one AC line to the
// next.
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "api/formats/zones/arcs.h"
#include "api/formats/zones/limits.h"
#include "api/formats/zones/openair_values.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"
#include "service/engine/polygon.h"

static const double NAUTICAL_MILE_M = 1852;

typedef struct {
    tw_geo centre;
    double radius_m;
} circle;

typedef struct {
    size_t line; // 0 before the first record
    const char *class_name, *type;
    bool has_floor, has_ceiling, anticlockwise, has_centre, has_unknown_times;
    bool has_name;
    tw_error flaw;   // of the first line of its shape that could not be read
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
    zone->has_name = true;
    return tw_import_text(import, text, &import->traits.name);
}

static bool read_type(tw_import *import, record *zone, char *text) {
    (void)import;
    zone->type = text;
    return true;
}

static bool read_limit(tw_import *import, bool *seen, const char *text, bool is_ceiling) {
    bool is_repeated = *seen;
    *seen = true;
    *(is_ceiling ? &import->traits.ceiling : &import->traits.floor) = NULL;
    return (is_repeated
                ? tw_invalid(import->error, NULL, "the record already has this limit")
                : tw_import_limit_text(import, (tw_limit_text){text, "ft", NULL}, is_ceiling)) ||
           tw_import_tolerate(import, "the zone has no %s", is_ceiling ? "ceiling" : "floor");
}

static bool read_floor(tw_import *import, record *zone, char *text) {
    return read_limit(import, &zone->has_floor, text, false);
}

static bool read_ceiling(tw_import *import, record *zone, char *text) {
    return read_limit(import, &zone->has_ceiling, text, true);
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
    return (tw_text_is(text, "NONE") || tw_import_time(import, text, &period->active_from) ||
            tw_import_untimed(import, &period->active_from)) &&
           (tw_text_is(until, "NONE") || tw_import_time(import, until, &period->active_until) ||
            tw_import_untimed(import, &period->active_until));
}

static bool read_variable(tw_import *import, record *zone, char *text) {
    const char *value = text + (*text != '\0');
    int name = tw_text_take(&value, "=") ? toupper((unsigned char)*text) : 0;
    if (name == 'X') {
        zone->has_centre = read_place(import, value, &zone->centre);
        return zone->has_centre;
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

static bool has_shape(const record *zone) {
    return zone->circles.count || zone->airway.count || zone->outline.points.count ||
           zone->flaw.kind;
}

// What is known of the place of a record that has a flaw.
static bool add_stand_in(tw_import *import, record *zone) {
    tw_point_list *known = &zone->outline.points;
    for (size_t i = 0; i < zone->airway.count; i++) {
        if (!tw_import_point(import, known, zone->airway.items[i])) {
            return false;
        }
    }
    if (known->count == 0 && zone->has_centre && !tw_import_point(import, known, zone->centre)) {
        return false;
    }
    *import->error = zone->flaw;
    return tw_import_stand_in(import, known);
}

static bool add_shapes(tw_import *import, record *zone) {
    for (size_t i = 0; i < zone->circles.count; i++) {
        const circle *each = &zone->circles.items[i];
        if (!tw_import_circle(import, each->centre, each->radius_m)) {
            return false;
        }
    }
    if (zone->flaw.kind) {
        return add_stand_in(import, zone);
    }
    if (zone->airway.count) {
        tw_import_warn(import, "the airway is drawn 2%% wider than given, with round ends");
        if (!tw_import_corridor(import, &zone->airway, zone->width_m / 2)) {
            return false;
        }
    }
    return !zone->outline.points.count || tw_arc_outline_finish(import, &zone->outline);
}

static bool finish_record(tw_import *import, record *zone) {
    const char *category = tw_arena_printf(import->scratch, "%s %s", zone->class_name, zone->type);
    if (!(category || tw_no_memory(import->error)) ||
        !tw_import_text(import, category, &import->traits.category)) {
        return false;
    }
    if (*zone->class_name && !tw_import_is_chosen(import)) {
        return true;
    }
    if (!has_shape(zone)) {
        tw_import_shapeless(import, "a record with no points, arcs or circles");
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
    import->traits.id = import->traits.name;
    return add_shapes(import, zone) || tw_fail_at(import->error, "line %zu", zone->line);
}

// A centre that is set before the first record holds for it.
static bool begin_record(tw_import *import, record *zone, size_t line, const char *class_name) {
    if (zone->line && !finish_record(import, zone)) {
        return false;
    }
    tw_import_begin(import, "line %zu", line);
    *zone = (record){.line = line,
                     .class_name = class_name,
                     .type = "",
                     .has_centre = zone->has_centre && !zone->line,
                     .centre = zone->centre};
    return true;
}

// Whether the command can only belong to a record whose AC line is missing.
static bool lacks_class_line(const record *zone, const char *command) {
    bool is_name = strcasecmp(command, "AN") == 0, is_floor = strcasecmp(command, "AL") == 0;
    bool is_ceiling = strcasecmp(command, "AH") == 0;
    if (!zone->line) {
        return is_name || is_floor || is_ceiling ||
               (strlen(command) == 2 && toupper((unsigned char)*command) == 'D' &&
                strchr("PYCAB", toupper((unsigned char)command[1])));
    }
    return has_shape(zone) && ((is_name && zone->has_name) || (is_floor && zone->has_floor) ||
                               (is_ceiling && zone->has_ceiling));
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
        return COMMANDS[i].read(import, zone, text);
    }
    // The format's dialects add attributes, all of two letters that begin with A.
    if (strlen(command) == 2 && toupper((unsigned char)*command) == 'A') {
        tw_warn(import->warnings, "%s lines are not known, and are ignored", command);
        return true;
    }
    if (!zone->line) {
        tw_warn(import->warnings, "text before the first AC line is ignored");
        return true;
    }
    (void)tw_invalid(import->error, NULL, "\"%s\" is not an OpenAir command", command);
    // With figures in it, the line could be a mistyped part of the shape.
    return !strpbrk(text, "0123456789") && !strpbrk(command, "0123456789") &&
           tw_import_tolerate(import, "the line is ignored");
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

static bool read_line(tw_import *import, record *zone, char *line, size_t number) {
    char command[16] = "", *rest = split_line(line, command);
    if (strcasecmp(command, "AC") == 0) {
        return begin_record(import, zone, number, rest);
    }
    if (!zone->in_drawing && lacks_class_line(zone, command)) {
        if (!begin_record(import, zone, number, "")) {
            return false;
        }
        tw_import_warn(import, "a record begins here without an AC line, so it has no class");
    }
    if (!*line || read_command(import, zone, *command ? command : line, rest)) {
        return true;
    }
    (void)tw_fail_at(import->error, "line %zu", number);
    zone->flaw = zone->flaw.kind ? zone->flaw : *import->error;
    return tw_import_is_records_fault(import);
}

static bool has_class_line(const char *text) {
    for (; *text; text += strspn(text, "\r\n")) {
        if (tw_text_take(&text, "AC")) {
            return true;
        }
        text += strcspn(text, "\r\n");
    }
    return false;
}

bool tw_openair_read(tw_import *import, char *text) {
    if (!has_class_line(text)) {
        return tw_unrecognised(
            import->error, "the file is not JSON or KML, which begin with { or <, nor OpenAir, "
                           "which has AC lines, nor a fence or a list with columns for latitude "
                           "and longitude");
    }
    record zone = {0};
    size_t number = 1;
    for (char *line; (line = tw_text_next_line(&text)); number++) {
        if (!read_line(import, &zone, line, number)) {
            return false;
        }
    }
    return !zone.line || finish_record(import, &zone);
}
