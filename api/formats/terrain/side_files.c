// The small files that travel beside a raster: a world file, a .prj and GDAL's .aux.xml.
#include <float.h>
#include <string.h>

#include "api/formats/terrain/crs.h"
#include "api/formats/terrain/raster.h"
#include "api/formats/text.h"

const char *const TW_SIDE_FILE_EXTENSIONS[] = {TW_SIDE_FILE_LIST, NULL};

bool tw_is_side_file(const char *name) {
    for (const char *const *each = TW_SIDE_FILE_EXTENSIONS; *each; each++) {
        if (tw_name_ends_in(name, *each)) {
            return true;
        }
    }
    return false;
}

// Six numbers: the step along a row as x and y, the step down a column, and the first sample.
static bool read_world_file(const char *text, tw_raster *raster, tw_error *error) {
    tw_xy *pairs[] = {&raster->along, &raster->down, &raster->origin};
    raster->placed = true;
    for (size_t i = 0; raster->placed && i < 3; i++) {
        raster->placed =
            tw_text_take_number(&text, &pairs[i]->x) && tw_text_take_number(&text, &pairs[i]->y);
    }
    return (raster->placed && tw_text_is_blank(text)) ||
           tw_invalid(error, NULL, "a world file is six numbers with decimal points, one a line");
}

// ESRI's older .prj is a list of keys, whose coordinate system must be given as an option. Its
// "Zunits" is a name, NO, or a number that no unit's name matches and that is therefore refused.
static void read_projection(char *text, tw_raster *raster) {
    text = tw_text_trim(text);
    if (tw_crs_is_plain_wkt(text)) {
        if (!raster->crs || strcasestr(text, "VERTCS") || strcasestr(text, "VERT_CS")) {
            raster->crs = text;
            raster->crs_is_in_metres = false;
        }
        return;
    }
    for (char *line; (line = tw_text_next_line(&text));) {
        const char *value = line;
        if (tw_text_take(&value, "Zunits") && !tw_text_is(value, "NO")) {
            tw_raster_state_unit(raster, tw_text_trim(line + (value - line)));
        }
    }
}

// The text of the first element of that name, or null.
static const char *element_text(const char *xml, const char *opening) {
    const char *start = strcasestr(xml, opening);
    start = start ? strchr(start, '>') : NULL;
    return start ? start + 1 : NULL;
}

// Leaves `*value` alone if there is no such element, or if it says "nan".
static bool read_element_number(const char *xml, const char *opening, double *value,
                                tw_error *error) {
    const char *text = element_text(xml, opening);
    return !text ||
           ((tw_text_take_number(&text, value) || tw_text_take(&text, "nan")) &&
            tw_text_take(&text, "<")) ||
           tw_invalid(error, NULL, "%s> needs a number, with a decimal point", opening);
}

static bool read_auxiliary(const char *xml, tw_arena *arena, tw_raster *raster, tw_error *error) {
    const char *unit = element_text(xml, "<UnitType");
    if (unit) {
        char *copy = tw_arena_text(arena, unit, strcspn(unit, "<"));
        if (!copy) {
            return tw_no_memory(error);
        }
        tw_raster_state_unit(raster, tw_text_trim(copy));
    }
    double nodata = NAN;
    bool read = read_element_number(xml, "<NoDataValue", &nodata, error) &&
                read_element_number(xml, "<Scale", &raster->scale, error) &&
                read_element_number(xml, "<Offset", &raster->offset, error);
    raster->nodata = fabs(nodata) <= FLT_MAX ? (float)nodata : NAN;
    return read;
}

bool tw_side_file_read(const tw_file *file, tw_arena *arena, tw_raster *raster, tw_error *error) {
    tw_text text;
    bool read = tw_text_decode(file->data, file->size, arena, &text, error) &&
                (!tw_text_is_blank(text.chars) || tw_invalid(error, NULL, "the file is empty"));
    if (read && tw_name_ends_in(file->name, ".prj")) {
        read_projection(text.chars, raster);
    } else if (read && tw_name_ends_in(file->name, ".aux.xml")) {
        read = read_auxiliary(text.chars, arena, raster, error);
    } else if (read && !raster->placed) {
        read = read_world_file(text.chars, raster, error);
    }
    return read || tw_fail_at(error, "%s", file->name);
}
